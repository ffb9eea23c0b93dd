"""What a row of a readings file does: it adds a reading, repeats one, or differs from one."""

from collections.abc import Mapping, Sequence
from datetime import date

from django.db import transaction
from django.utils.translation import gettext as _

from common import formats
from common.files.report import Report
from common.files.table import Row
from common.refusals import Refusal
from customers.contracts.boundaries import move_end
from customers.contracts.opening import contracts_by_connection
from customers.imports.columns import whole_or_none
from customers.metering.checks import reading_before
from customers.metering.dial import use_between
from customers.metering.keeping import Kind, Logbook, Status, figures_of, repeats, save_logbooks
from customers.metering.mending import correct_figures
from customers.models import Contract, Meter, Reading
from customers.models.contracts import CONNECTION_DIGITS


class Shelf:
    """The logbooks of the supplies in a part of the file. Lock their customers first."""

    def __init__(
        self, contracts: Mapping[str, Sequence[Contract]], report: Report, today: date
    ) -> None:
        self._contracts, self._report, self._today = dict(contracts), report, today
        self._logbooks = Logbook.of_many(each for some in contracts.values() for each in some)

    def take(self, row: Row) -> None:
        logbook = self._logbook_for(row)
        if row["kind"] == Kind.OPENING:
            added = _start_new_meter(logbook, row)
            self._report.count("meters exchanged" if added else "readings already there")
            return
        new = logbook.draft(
            day=row["date"],
            kind=row["kind"],
            day_reading=int(row["day_reading"]),
            night_reading=whole_or_none(row["night_reading"]),
            demand_kw=row["demand_kw"],
            power_factor=row["power_factor"],
        )
        rival = logbook.rival(new)
        if rival and repeats(new, rival):
            self._report.count("readings already there")
            return
        if not row["corrects"]:
            _check_not_withdrawn(logbook, new, rival)
        moves_end = new.kind == Kind.FINAL and logbook.contract.end_date not in (None, new.date)
        if row["corrects"] and moves_end:
            self._mend(row, new, None)
        elif rival and new.kind != Kind.SELF and _may_change(rival, new, row):
            self._mend(row, new, rival)
        else:
            logbook.add(new, today=self._today)
            self._report.count("readings added")
            if row["confirmed"] and logbook.contract.is_incoming:
                _confirm(logbook, new)
            if new.status == Status.WAITING:
                note = _("Row %(row)s is below the reading before it, so it waits for staff.")
                self._report.note(note % {"row": row.number})
            elif new.kind != Kind.SELF and logbook.is_beyond_the_supply(new):
                note = _("Row %(row)s shows more use than its supply can deliver. Check it.")
                self._report.note(note % {"row": row.number})

    def save(self) -> None:
        self._report.change.take_in(save_logbooks(self._logbooks.values()))

    def _logbook_for(self, row: Row) -> Logbook:
        contracts = self._contracts.get(row["supply_number"][:CONNECTION_DIGITS])
        if not contracts:
            raise Refusal(_("No contract has this supply number."), field="supply_number")
        for contract in contracts:
            if contract.stage == Contract.Stage.SUPPLIED and contract.period.covers(row["date"]):
                return self._logbooks[contract.pk]
        raise Refusal(_("No contract supplied this meter on that date."), field="date")

    def _mend(self, row: Row, new: Reading, rival: Reading | None) -> None:
        """This can reach the next tenant too, so it works on what is stored."""
        connection = row["supply_number"][:CONNECTION_DIGITS]
        logbooks = [self._logbooks[each.pk] for each in self._contracts[connection]]
        self._report.change.take_in(save_logbooks(logbooks))
        try:
            with transaction.atomic():
                if rival:
                    self._correct(rival, new)
                else:
                    registers = new.day, new.night
                    move_end(
                        new.contract, last_day=new.date, registers=registers, today=self._today
                    )
        finally:
            self._contracts |= contracts_by_connection([connection])
            self._logbooks |= Logbook.of_many(self._contracts[connection])
        self._report.count("readings corrected")

    def _correct(self, rival: Reading, new: Reading) -> None:
        given = {"demand_kw": new.demand_kw, "power_factor": new.power_factor}
        measured = {name: figure for name, figure in given.items() if figure is not None}
        change = correct_figures(
            rival, day_reading=new.day, night_reading=new.night, measured=measured
        )
        if (rival.kind, new.kind) == (Kind.CERTIFIED, Kind.FINAL):
            logbook = Logbook(rival.contract)
            logbook.add(new, today=self._today)
            change.take_in(logbook.save())
        self._report.change.take_in(change)


def _start_new_meter(logbook: Logbook, row: Row) -> bool:
    """Record an exchange that another system knew of. Return false if it is known here."""
    contract, day = logbook.contract, row["date"]
    figures = {"day": int(row["day_reading"]), "night": whole_or_none(row["night_reading"])}
    first = Reading(contract=contract, date=day, kind=Kind.OPENING, **figures)
    if logbook.knows(first):
        return False
    if not contract.is_incoming:
        raise Refusal(_("Record the meter's exchange in the back office."), field="kind")
    last = logbook.standing()[-1]
    if (last.date, last.kind, last.status) != (day, Kind.CERTIFIED, Status.ACCEPTED):
        cause = _("The old meter needs a certified reading of the same day, and none later.")
        raise Refusal(cause, field="date")
    digits = whole_or_none(row["meter_digits"])
    first.meter = Meter.objects.create(supply_id=contract.supply_id, digits=digits)
    logbook.readings.append(first)
    return True


def _confirm(logbook: Logbook, new: Reading) -> None:
    """The other system billed it, however high it is, or although the dial wrapped round."""
    new.released = True
    if new.status == Status.WAITING and new.kind != Kind.SELF:
        before = reading_before(new.as_mark(), logbook.certified())
        if min(use_between(before, new.as_mark())) >= 0:
            logbook.accept(new)


def _may_change(rival: Reading, new: Reading, row: Row) -> bool:
    """Demand and cos φ are put right at once. A register needs the row to say that it corrects."""
    if (rival.day, rival.night) != (new.day, new.night):
        return bool(row["corrects"])
    return (rival.kind, new.kind) != (Kind.CERTIFIED, Kind.FINAL)


def _check_not_withdrawn(logbook: Logbook, new: Reading, rival: Reading | None) -> None:
    """An old file that comes again must not undo what a person has since put right."""
    gone = (Status.SUPERSEDED, Status.REFUSED)
    if not any(each.status in gone and repeats(new, each) for each in logbook.readings):
        return
    cause = _(
        "The reading %(given)s of %(date)s was replaced or taken back, and that day now has: "
        "%(stored)s. To restore it, put yes in the column corrects."
    )
    stored = figures_of(rival) if rival else "–"
    facts = {"given": figures_of(new), "date": formats.day(new.date), "stored": stored}
    raise Refusal(cause % facts, field="day_reading")

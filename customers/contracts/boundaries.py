"""Putting right the day on which supply started or ended."""

from datetime import date
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from common import formats
from common.changes import Change, announce
from common.periods import DAY
from common.refusals import Refusal
from customers.figures.register import Register
from customers.mail.notices import notify
from customers.metering import checks, handovers
from customers.metering.keeping import Kind, Logbook, Status, save_logbooks
from customers.metering.mending import lock_supply
from customers.models import Contract, DatedFigure, Reading
from customers.models.figures import PERSONAL
from tariffs.pricing.lines import CannotPrice

Registers = tuple[int, int | None]
DAYS_CHANGED = gettext_noop("The first or last day of your supply was corrected.")


@transaction.atomic
def move_start(contract: Contract, *, start_date: date, registers: Registers, today: date) -> Any:
    """`registers` are of the day before. A tenant who handed over to this one moves with it."""
    lock_supply(contract)
    if contract.stage != Contract.Stage.SUPPLIED:
        raise Refusal(_("Supply has not started on this contract."))
    before = contract.supply.contracts.supplied().filter(end_date=contract.start_date - DAY).first()
    return _move(before, contract, day=start_date - DAY, registers=registers, today=today)


@transaction.atomic
def move_end(contract: Contract, *, last_day: date, registers: Registers, today: date) -> Any:
    """A tenant who took over from this one moves with it."""
    lock_supply(contract)
    if contract.end_date is None:
        raise Refusal(_("This contract has not ended."))
    after = contract.supply.contracts.supplied().filter(start_date=contract.end_date + DAY).first()
    return _move(contract, after, day=last_day, registers=registers, today=today)


@transaction.atomic
def undo_start(contract: Contract, *, today: date) -> Any:
    """Make the contract await supply again. The correction cancels any bills that it has had."""
    lock_supply(contract)
    if not contract.is_running:
        raise Refusal(_("The contract must be running. Take back any final reading first."))
    _check_started_here(contract)
    logbook = Logbook(contract)
    for reading in logbook.standing():
        if reading.date < contract.start_date:
            logbook.supersede(reading)
        else:
            logbook.detach(reading)
    logbook.save()
    contract.last_site, contract.own_address = contract.site, contract.address
    contract.stage, contract.ending, contract.leave_date = Contract.Stage.AWAITING, "", None
    contract.save()
    contract.enrolments.filter(start_date__gt=contract.start_date).delete()
    register = Register([contract.supply_id])
    for row in _brought_by(contract):
        register.remove(row)
    register.save(today=today)
    change = Change(boundaries={contract.pk: contract.start_date})
    reason = gettext_noop("Your supply had not started, so its bills are cancelled.")
    return announce(change, reason=reason, today=today)


def _check_started_here(contract: Contract) -> None:
    if contract.history_from:
        raise Refusal(_("This contract started in the earlier system, so its first day stays."))


def _move(
    old: Contract | None, new: Contract | None, *, day: date, registers: Registers, today: date
) -> Any:
    sides = [each for each in (old, new) if each]
    if new:
        _check_started_here(new)
    was = old.period.last_day if old else sides[0].start_date - DAY
    _check_day(old, new, day=day, was=was, today=today)
    logbooks = {each: Logbook(each) for each in sides}
    logbooks[sides[0]].check_not_settled_elsewhere(min(day, was))
    ends = {
        each: next(r for r in book.standing() if r.date == was and r.kind != Kind.SELF)
        for each, book in logbooks.items()
    }
    # Stored in the order in which the two never overlap.
    for contract in sides if day < was else reversed(sides):
        logbooks[contract].supersede(ends[contract])
        if contract is old:
            contract.end_date = day
        else:
            _start_on(contract, day + DAY, today=today)
        contract.save()
    for contract, logbook in logbooks.items():
        for reading in logbook.standing(
            after=contract.metered.first_day - DAY if contract is old else date.min
        ):
            if reading.date == day and reading.kind == Kind.OPENING:
                raise Refusal(_("The meter was exchanged on that day. Undo the exchange first."))
            if reading.date == day and reading.kind != Kind.SELF:
                logbook.supersede(reading)
            elif not contract.period.covers(reading.date):
                logbook.detach(reading)
    save_logbooks(logbooks.values())
    change = Change()
    for contract in sides:
        _read_on(day, contract, like=ends[contract], registers=registers)
        change.add(min(day, was), contract.pk, boundary=True)
        notify("days_corrected", contract, key=ends[contract].pk, **_days_of(contract))
    Register([sides[0].supply_id]).save(today=today)
    return announce(change, reason=DAYS_CHANGED, today=today)


def _check_day(
    old: Contract | None, new: Contract | None, *, day: date, was: date, today: date
) -> None:
    if day == was:
        raise Refusal(
            _("That is the day that it has. To change only the figures, correct the reading.")
        )
    if day > today:
        raise Refusal(_("The date is in the future."))
    if (old and day < old.start_date) or (new and day >= new.period.last_day):
        raise Refusal(_("That would leave a contract with no days."))
    sides = [each for each in (old, new) if each]
    others = sides[0].supply.contracts.supplied().exclude(pk__in=[each.pk for each in sides])
    for other in others:
        if other.start_date <= max(day, was) and other.period.last_day > min(day, was):
            cause = _("Another contract holds the supply from %(date)s.")
            raise Refusal(cause % {"date": formats.day(other.start_date)})


def _start_on(contract: Contract, start_date: date, *, today: date) -> None:
    was = contract.start_date
    first, *later = contract.enrolments.select_related("programme").order_by("start_date")
    if later and later[0].start_date <= start_date:
        cause = _("Its programme changed on %(date)s. Undo that change first.")
        raise Refusal(cause % {"date": formats.day(later[0].start_date)})
    try:
        first.programme.terms.version_on(start_date)
    except CannotPrice as error:
        raise Refusal(error.reason) from error
    first.start_date = start_date
    for enrolment in (first, *later):
        enrolment.since = start_date if enrolment.since == was else enrolment.since
        enrolment.save()
    for row in _brought_by(contract):
        contract.supply.figures.filter(name=row.name, from_date=start_date).delete()
        row.from_date = start_date
        row.save()
    contract.start_date = start_date


def _brought_by(contract: Contract) -> list[DatedFigure]:
    return list(contract.figures.filter(from_date=contract.start_date).exclude(name__in=PERSONAL))


def _read_on(day: date, contract: Contract, *, like: Reading, registers: Registers) -> None:
    logbook = Logbook(contract)
    end = Reading(
        contract=contract,
        meter=like.meter,
        date=day,
        kind=like.kind,
        day=registers[0],
        night=registers[1],
        demand_kw=like.demand_kw,
        power_factor=like.power_factor,
    )
    if end.kind == Kind.OPENING:
        logbook.readings.append(end)
    handovers.adopt_detached(logbook)
    if end.kind == Kind.FINAL:
        logbook.readings.append(end)
        end.meter = logbook.opening_for(day).meter
    neighbours = [r for r in logbook.standing() if r is not end and r.kind != Kind.SELF]
    if any(each.status == Status.WAITING for each in neighbours) and end.kind == Kind.FINAL:
        raise Refusal(_("A reading before that day waits for a decision. Decide it first."))
    checks.check_registers(
        end.as_mark(), (neighbours[-1] if end.kind == Kind.FINAL else end).as_mark()
    )
    if end.kind == Kind.OPENING and neighbours:
        checks.check_registers(end.as_mark(), neighbours[0].as_mark())
    logbook.readings.remove(end)
    logbook.check_fits(end)
    logbook.readings.append(end)
    logbook.save()


def _days_of(contract: Contract) -> dict[str, str]:
    last_day = formats.day(contract.end_date) if contract.end_date else "…"
    return {"days": f"{formats.day(contract.start_date)} – {last_day}"}

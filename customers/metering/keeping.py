"""A contract's readings, and the one way that a reading gets among them."""

from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from datetime import date
from decimal import Decimal
from itertools import takewhile

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from common import formats
from common.changes import Change
from common.database import chunks
from common.refusals import Refusal
from customers.metering import checks
from customers.metering.dial import Mark, goes_back, in_order, is_ordinary_wrap, use_between
from customers.models import Contract, Meter, Reading, User
from tariffs.pricing.exit_fees import Ending

Kind, Status = Reading.Kind, Reading.Status
STANDING = (Status.ACCEPTED, Status.WAITING)
READINGS_CHANGED = gettext_noop("A reading of your meter was corrected.")
_MISDATED_BY_DAYS = 7


class Logbook:
    """Takes readings in memory, and stores them all with `save`. Lock the customer first."""

    def __init__(self, contract: Contract, readings: Iterable[Reading] | None = None) -> None:
        self.contract = contract
        self.readings = list(
            contract.readings.select_related("meter") if readings is None else readings
        )
        self.change = Change()
        self._changed: list[Reading] = []
        self._ended = False

    @classmethod
    def of_many(cls, contracts: Iterable[Contract]) -> dict[int, "Logbook"]:
        by_key = {contract.pk: contract for contract in contracts}
        readings = defaultdict(list)
        for keys in chunks(by_key):
            for reading in Reading.objects.filter(contract__in=keys).select_related("meter"):
                readings[reading.contract_id].append(reading)
        return {key: cls(contract, readings[key]) for key, contract in by_key.items()}

    def accepted(self, *, without: Reading | None = None) -> list[Mark]:
        return in_order(
            each.as_mark()
            for each in self.readings
            if each.status == Status.ACCEPTED and each is not without
        )

    def certified(self, *, without: Reading | None = None) -> list[Mark]:
        return [mark for mark in self.accepted(without=without) if mark.certified]

    def is_beyond_the_supply(self, new: Reading) -> bool:
        """Tell whether an accepted certified reading shows more use than could be delivered."""
        mark = new.as_mark()
        before = checks.reading_before(mark, self.certified())
        return checks.is_beyond_the_supply(mark, before=before, kva=self.contract.site.kva)

    def standing(self, *, after: date = date.min) -> list[Reading]:
        later = (r for r in self.readings if r.status in STANDING and r.date > after)
        return sorted(later, key=lambda reading: reading.as_mark().position)

    def opening_for(self, day: date) -> Reading:
        """Return the first reading of the meter that was in place on `day`."""
        openings = sorted(
            (r for r in self.readings if r.kind == Kind.OPENING and r.status == Status.ACCEPTED),
            key=lambda reading: reading.date,
        )
        return next((each for each in reversed(openings) if each.date < day), openings[0])

    def draft(
        self,
        *,
        day: date,
        kind: str,
        day_reading: int,
        night_reading: int | None,
        demand_kw: Decimal | None = None,
        power_factor: Decimal | None = None,
    ) -> Reading:
        """Return an unsaved reading of the meter that was in place on `day`."""
        if self.contract.stage != Contract.Stage.SUPPLIED:
            raise Refusal(_("Supply has not started on this contract."), field="date")
        if self.contract.start_date <= day < self.contract.metered.first_day:
            cause = _("The history that was handed over starts later, on %(date)s.")
            first_day = formats.day(self.contract.metered.first_day)
            raise Refusal(cause % {"date": first_day}, field="date")
        if kind == Kind.FINAL and day != self.contract.end_date:
            self.check_not_settled_elsewhere(day)
        opening = self.opening_for(day)
        return Reading(
            contract=self.contract,
            meter=opening.meter,
            date=day,
            kind=kind,
            day=day_reading,
            # Spreadsheets fill the night column of a one-register meter with zeros.
            night=None if opening.night is None and not night_reading else night_reading,
            demand_kw=demand_kw,
            power_factor=power_factor,
        )

    def check_not_settled_elsewhere(self, day: date) -> None:
        """Revma's first settlement starts where the earlier system's last one ended."""
        if (until := self.contract.settled_elsewhere) and day <= until:
            cause = _(
                "The earlier system settled the days up to %(date)s, and its bills do not change. "
                "The next settlement makes up for a wrong reading. Otherwise, credit or charge "
                "the difference by hand."
            )
            raise Refusal(cause % {"date": formats.day(until)}, field="date")

    def knows(self, new: Reading) -> bool:
        """Tell whether the same reading was ever recorded, even if it was corrected since."""
        content = new.date, new.kind, new.day, new.night
        return any((old.date, old.kind, old.day, old.night) == content for old in self.readings)

    def rival(self, new: Reading) -> Reading | None:
        """Return the reading that holds the same place: the same day and the same reader."""
        position = new.as_mark().position
        return next(
            (
                old
                for old in self.readings
                if old.date == new.date
                and old.status in STANDING
                and old.as_mark().position == position
            ),
            None,
        )

    def check(self, new: Reading, *, today: date, replacing: Reading | None = None) -> None:
        checks.check_reading(
            new.as_mark(),
            accepted=self.accepted(without=replacing),
            supplied=self.contract.metered,
            kva=self.contract.supply.kva,
            today=today,
        )

    def add(self, new: Reading, *, today: date, replacing: Reading | None = None) -> None:
        """A reading that may be another meter's is kept, but waits for staff."""
        rival = self.rival(new)
        if rival and rival is not replacing:
            if new.kind == Kind.SELF and replacing:
                self.supersede(rival)
            elif new.kind == Kind.SELF or _turns_final(rival, new):
                replacing = rival
            else:
                raise Refusal(
                    _(
                        "That day already has the reading %(stored)s, not %(given)s. "
                        "To change it, correct it."
                    )
                    % {"stored": figures_of(rival), "given": figures_of(new)},
                    field="day_reading",
                )
        mark = new.as_mark()
        if mark.certified:
            checks.check_date(mark, supplied=self.contract.metered, today=today)
            among = self.certified(without=replacing)
            checks.check_registers(mark, checks.reading_before(mark, among))
            if new.kind == Kind.FINAL and self.contract.end_date not in (None, new.date):
                cause = _("The contract's final reading is of %(date)s. Move its last day instead.")
                raise Refusal(
                    cause % {"date": formats.day(self.contract.period.last_day)}, field="date"
                )
        else:
            self.check(new, today=today, replacing=replacing)
            among = self.accepted(without=replacing)
        if self._drops(mark, among, replacing):
            new.status = Status.WAITING
        elif mark.certified:
            self._check_later(mark, among, replacing)
        if replacing:
            _keep_measured(replacing, new)
            self._replace(replacing, new)
        else:
            self.readings.append(new)
        if new.status == Status.ACCEPTED and mark.certified:
            self._take_effect(new)
            self.reconsider()

    def correct(
        self,
        old: Reading,
        *,
        day_reading: int,
        night_reading: int | None,
        by: User | None,
        **measured: Decimal | None,
    ) -> None:
        """Put the right figures in the place of a reading of any kind and age."""
        new = copy(old)
        new.pk, new.day, new.night = None, day_reading, night_reading
        new.released, new.recorded_by, new.status = False, by, Status.ACCEPTED
        for name, figure in measured.items():
            setattr(new, name, figure)
        if (old.night is None) != (new.night is None):
            raise Refusal(_("Give the same registers as the reading has."), field="night_reading")
        checks.check_registers(new.as_mark(), old.as_mark())
        self.check_fits(new, replacing=old)
        if self._blocks_a_later(old):
            old.status = Status.WAITING  # So that it can give up its place.
        self._replace(old, new)
        if new.as_mark().certified:
            self._take_effect(new)
            self.reconsider()

    def check_fits(self, new: Reading, *, replacing: Reading | None = None) -> None:
        """Refuse a reading that would have the meter run backwards, before it or after it."""
        mark, among = new.as_mark(), self.certified(without=replacing)
        if self._drops(mark, among, replacing):
            before = checks.reading_before(mark, among)
            if mark.day < before.day:
                raise checks.too_low(before, value=before.day, field="day_reading")
            raise checks.too_low(before, value=before.night, field="night_reading")
        self._check_later(mark, among, replacing)

    def accept(self, waiting: Reading) -> None:
        self.set_status(waiting, Status.ACCEPTED)
        if waiting.kind != Kind.SELF:
            self._take_effect(waiting)

    def reconsider(self) -> None:
        """Accept the certified readings that were waiting, if they now fit."""
        waiting = (r for r in self.readings if r.status == Status.WAITING and r.kind != Kind.SELF)
        for reading in sorted(waiting, key=lambda each: each.date):
            opening = self.opening_for(reading.date)
            self.set_meter(reading, opening.meter)
            if reading.status != Status.WAITING or (opening.night is None) != (
                reading.night is None
            ):
                continue
            if self._may_be_the_leavers(reading):
                continue
            try:
                self.check_fits(reading)
            except Refusal:
                continue
            self.accept(reading)

    def supersede(self, old: Reading) -> None:
        self.set_status(old, Status.SUPERSEDED)

    def set_status(self, reading: Reading, status: str) -> None:
        if reading.status == Status.ACCEPTED and reading.kind != Kind.SELF:
            self.check_not_settled_elsewhere(reading.date)
        reading.status = status
        self._changed.append(reading)

    def set_meter(self, reading: Reading, meter: Meter) -> None:
        reading.meter = meter
        self._changed.append(reading)

    def detach(self, reading: Reading) -> None:
        """Keep an operator's reading for whichever contract turns out to hold its day."""
        self.set_status(
            reading, Status.SUPERSEDED if reading.kind == Kind.SELF else Status.DETACHED
        )

    def find(self, reading: Reading) -> Reading:
        return next(each for each in self.readings if each.pk == reading.pk)

    def save(self) -> Change:
        return save_logbooks([self])

    def _may_be_the_leavers(self, waiting: Reading) -> bool:
        """The last tenant's final reading, dated a little late, must not end this contract."""
        days_in = (waiting.date - self.contract.start_date).days
        return waiting.kind == Kind.FINAL and days_in < _MISDATED_BY_DAYS

    def _blocks_a_later(self, settled: Reading) -> bool:
        """No settlement can make up for an earlier system's reading that is above the next."""
        later = (
            e.as_mark() for e in self.standing(after=settled.date) if e.status == Status.WAITING
        )
        is_settled = settled.date == self.contract.settled_elsewhere
        return is_settled and any(e.certified and goes_back(settled.as_mark(), e) for e in later)

    def _drops(self, mark: Mark, among: list[Mark], replacing: Reading | None) -> bool:
        earlier = [each for each in among if each.position < mark.position]
        if not earlier or not goes_back(earlier[-1], mark):
            return False
        if replacing and replacing.status == Status.ACCEPTED:
            wrapped = goes_back(earlier[-1], replacing.as_mark())
            if wrapped and min(use_between(earlier[-1], mark)) >= 0:
                return False
        return not is_ordinary_wrap(mark, earlier=earlier, kva=self.contract.site.kva)

    def _check_later(self, mark: Mark, among: list[Mark], replacing: Reading | None) -> None:
        after = next((each for each in among if each.position > mark.position), None)
        if after is None or mark.kind == Kind.FINAL or not goes_back(mark, after):
            return
        earlier = [each for each in among if each.position < mark.position]
        was = (
            [replacing.as_mark()] if replacing and replacing.status == Status.ACCEPTED else earlier
        )
        wrapped = was and goes_back(was[-1], after) and min(use_between(mark, after)) >= 0
        kva = self.contract.site.kva
        if not wrapped and not is_ordinary_wrap(after, earlier=[*earlier, mark], kva=kva):
            raise checks.too_high(after)

    def _replace(self, old: Reading, new: Reading) -> None:
        if old.status == Status.ACCEPTED and figures_of(old) != figures_of(new):
            self.change.add(old.date, self.contract.pk)
        self.supersede(old)
        self.readings.append(new)

    def _take_effect(self, reading: Reading) -> None:
        contract = self.contract
        if reading.kind == Kind.FINAL and contract.end_date is None:
            contract.end_date = reading.date
            contract.ending = contract.ending or Ending.CUSTOMER
            contract.last_site = contract.supply.as_site()
            contract.own_address = contract.supply.address
            self._ended = True
            self.change.add(reading.date, contract.pk, boundary=True)
            for later in self.standing():
                if later.as_mark().position > reading.as_mark().position:
                    self.detach(later)
        elif reading.demand_kw is not None and self.certified()[-1].date > reading.date:
            # A settlement adds up the demand of all its readings.
            self.change.add(reading.date, contract.pk)


def figures_of(reading: Reading) -> str:
    registers = " / ".join(str(each) for each in (reading.day, reading.night) if each is not None)
    measured = (("{} kW", reading.demand_kw), ("cos φ {}", reading.power_factor))
    shown = [form.format(formats.number(value)) for form, value in measured if value is not None]
    return ", ".join([registers, *shown])


def repeats(new: Reading, old: Reading) -> bool:
    """Tell whether `new` says nothing that `old` does not. An empty figure says nothing."""
    same_kind = new.kind == old.kind or (new.kind, old.kind) == (Kind.CERTIFIED, Kind.FINAL)
    return (
        same_kind
        and (new.date, new.day, new.night) == (old.date, old.day, old.night)
        and new.demand_kw in (None, old.demand_kw)
        and new.power_factor in (None, old.power_factor)
    )


def _turns_final(rival: Reading, new: Reading) -> bool:
    same = (rival.day, rival.night) == (new.day, new.night)
    return (rival.kind, new.kind) == (Kind.CERTIFIED, Kind.FINAL) and (same or rival.pk is None)


def _keep_measured(old: Reading, new: Reading) -> None:
    new.demand_kw = old.demand_kw if new.demand_kw is None else new.demand_kw
    new.power_factor = new.power_factor or old.power_factor
    new.released = old.released and (old.day, old.night) == (new.day, new.night)


def save_logbooks(logbooks: Iterable[Logbook]) -> Change:
    """Store the readings, and return what issued bills may rest on, for `announce`."""
    new, change = [], Change()
    changed: dict[int, Reading] = {}
    for logbook in logbooks:
        new += [reading for reading in logbook.readings if reading.pk is None]
        changed |= {reading.pk: reading for reading in logbook._changed if reading.pk}
        change.take_in(logbook.change)
        if logbook._ended:
            logbook.contract.save()
        logbook._changed, logbook._ended = [], False
    # Those that give up their place go first, since a day has room for one of each kind.
    for accepted in (False, True):
        some = [each for each in changed.values() if (each.status == Status.ACCEPTED) == accepted]
        Reading.objects.bulk_update(some, ["status", "meter", "contract", "released"], 500)
    Reading.objects.bulk_create(new, batch_size=2000)
    return change


def readings_until_exchange(logbook: Logbook, *, after: date) -> list[Reading]:
    return list(takewhile(lambda each: each.kind != Kind.OPENING, logbook.standing(after=after)))

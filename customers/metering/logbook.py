"""A contract's readings, and the one way that a reading gets among them."""

from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from datetime import date
from decimal import Decimal

from django.db import transaction

from common.database import chunks
from common.refusals import Refusal
from customers.locking import lock_contract
from customers.mail.notices import notify
from customers.metering.checks import check_order, check_reading
from customers.metering.dial import Mark, in_order
from customers.models import Contract, Meter, Reading, User
from tariffs.pricing.exit_fees import Ending

Kind, Status = Reading.Kind, Reading.Status


class Logbook:
    """Takes readings in memory, and stores them all with `save`. Lock the customer first."""

    def __init__(self, contract: Contract, readings: Iterable[Reading] | None = None) -> None:
        self.contract = contract
        self.readings = list(
            contract.readings.select_related("meter") if readings is None else readings
        )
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
            raise Refusal("Supply has not started on this contract.", field="date")
        openings = sorted(
            (r for r in self.readings if r.kind == Kind.OPENING and r.status == Status.ACCEPTED),
            key=lambda reading: reading.date,
        )
        opening = next((each for each in reversed(openings) if each.date < day), openings[0])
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
                and old.status in (Status.ACCEPTED, Status.WAITING)
                and old.as_mark().position == position
            ),
            None,
        )

    def check(self, new: Reading, *, today: date, replacing: Reading | None = None) -> None:
        check_reading(
            new.as_mark(),
            accepted=self.accepted(without=replacing),
            supplied=self.contract.period,
            kva=self.contract.supply.kva,
            today=today,
        )

    def add(self, new: Reading, *, today: date, replacing: Reading | None = None) -> None:
        rival = self.rival(new)
        if rival and rival is not replacing:
            if new.kind == Kind.SELF and replacing:
                self.supersede(rival)
            elif new.kind == Kind.SELF or (new.kind == Kind.FINAL and rival.pk is None):
                replacing = rival
            else:
                raise Refusal(
                    f"That day already has the {rival.kind} reading {rival.day}. To change it, "
                    "correct it in the back office. A final reading needs a day of its own.",
                    field="day_reading",
                )
        self.check(new, today=today, replacing=replacing)
        if replacing:
            self.supersede(replacing)
        self.readings.append(new)
        if new.kind == Kind.FINAL:
            self.contract.end_date = new.date
            self.contract.ending = self.contract.ending or Ending.CUSTOMER
            self.contract.last_site = self.contract.supply.as_site()
            self.contract.own_address = self.contract.supply.address
            self._ended = True

    def correct(
        self, old: Reading, *, day_reading: int, night_reading: int | None, by: User | None
    ) -> None:
        """Put the right figures in the place of a reading of any kind and age."""
        new = copy(old)
        new.pk, new.day, new.night, new.released, new.recorded_by = (
            None,
            day_reading,
            night_reading,
            False,
            by,
        )
        if (old.night is None) != (new.night is None):
            raise Refusal("Give the same registers as the reading has.", field="night_reading")
        mark = new.as_mark()
        certified = [each for each in self.accepted(without=old) if each.certified]
        check_order(mark, among=certified)
        self.supersede(old)
        self.readings.append(new)

    def supersede(self, old: Reading) -> None:
        old.status = Status.SUPERSEDED
        self._changed.append(old)

    def find(self, reading: Reading) -> Reading:
        return next(each for each in self.readings if each.pk == reading.pk)

    def save(self) -> None:
        save_logbooks([self])


def save_logbooks(logbooks: Iterable[Logbook]) -> None:
    new, superseded = [], []
    for logbook in logbooks:
        new += [reading for reading in logbook.readings if reading.pk is None]
        superseded += [reading.pk for reading in logbook._changed if reading.pk]
        if logbook._ended:
            logbook.contract.save()
    for keys in chunks(superseded):
        Reading.objects.filter(pk__in=keys).update(status=Status.SUPERSEDED)
    Reading.objects.bulk_create(new, batch_size=2000)


@transaction.atomic
def record_reading(
    contract: Contract,
    *,
    day: date,
    kind: str,
    day_reading: int,
    night_reading: int | None = None,
    today: date,
    by: User | None = None,
    **measured: Decimal | None,
) -> Reading:
    """Record a reading that staff or the operator give. Recording it again changes nothing."""
    lock_contract(contract)
    logbook = Logbook(contract)
    new = logbook.draft(
        day=day, kind=kind, day_reading=day_reading, night_reading=night_reading, **measured
    )
    new.recorded_by = by
    rival = logbook.rival(new)
    if rival and rival.as_mark()[:4] == new.as_mark()[:4]:
        return rival
    logbook.add(new, today=today)
    logbook.save()
    return new


@transaction.atomic
def exchange_meter(
    contract: Contract,
    *,
    day: date,
    closing: tuple[int, int | None],
    opening: tuple[int, int | None],
    serial: str = "",
    digits: int | None = None,
    today: date,
) -> Meter:
    """Record the old meter's last reading and the new one's first, both at the end of `day`."""
    lock_contract(contract)
    readings = contract.readings.filter(status=Status.ACCEPTED)
    later = readings.filter(date__gt=day) | readings.filter(date=day, kind=Kind.OPENING)
    if later.exclude(kind=Kind.SELF).exists() or not contract.is_running:
        raise Refusal("The exchange must come after the contract's last certified reading.")
    record_reading(
        contract,
        day=day,
        kind=Kind.CERTIFIED,
        day_reading=closing[0],
        night_reading=closing[1],
        today=today,
    )
    # The customer's later readings were checked against a meter that had already gone.
    later.update(status=Status.SUPERSEDED)
    meter = Meter.objects.create(supply=contract.supply, serial=serial, digits=digits)
    contract.readings.create(
        meter=meter, date=day, kind=Kind.OPENING, day=opening[0], night=opening[1]
    )
    return meter


@transaction.atomic
def decide_reading(reading: Reading, *, accept: bool, today: date) -> None:
    """Accept or refuse a customer's reading that waits for staff."""
    lock_contract(reading.contract)
    logbook = Logbook(reading.contract)
    waiting = logbook.find(reading)
    if waiting.status != Status.WAITING:
        raise Refusal("This reading is not waiting for a decision.")
    if accept:
        logbook.check(waiting, today=today)
    reading.status = Status.ACCEPTED if accept else Status.REFUSED
    reading.save(update_fields=["status"])
    notify(
        "reading_accepted" if accept else "reading_refused",
        reading.contract,
        key=reading.pk,
        reading_date=reading.date,
    )

"""Recording readings and exchanges, and deciding the readings that wait."""

from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from common.changes import announce
from common.periods import DAY
from common.refusals import Refusal
from customers.locking import lock_contract
from customers.mail.notices import notify
from customers.metering import checks
from customers.metering.dial import goes_back, use_between
from customers.metering.keeping import (
    READINGS_CHANGED,
    Kind,
    Logbook,
    Status,
    readings_until_exchange,
    repeats,
    save_logbooks,  # noqa: F401
)
from customers.models import Contract, Meter, Reading, User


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
    lock_contract(contract, even_incoming=True)
    logbook = Logbook(contract)
    new = logbook.draft(
        day=day, kind=kind, day_reading=day_reading, night_reading=night_reading, **measured
    )
    new.recorded_by = by
    rival = logbook.rival(new)
    if rival and repeats(new, rival):
        return rival
    logbook.add(new, today=today)
    announce(logbook.save(), reason=READINGS_CHANGED, today=today)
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
    """Record the old meter's last reading and the new one's first, both at the end of `day`.

    Any later readings become the new meter's.
    """
    lock_contract(contract, even_incoming=True)
    logbook = Logbook(contract)
    last = logbook.draft(
        day=day, kind=Kind.CERTIFIED, day_reading=closing[0], night_reading=closing[1]
    )
    checks.check_date(last.as_mark(), supplied=contract.metered, today=today)
    logbook.check_not_settled_elsewhere(day + DAY)
    if any(r.date == day and r.kind in (Kind.OPENING, Kind.FINAL) for r in logbook.standing()):
        raise Refusal(_("That day already has an exchange or the final reading."), field="day")
    meter = Meter.objects.create(supply=contract.supply, serial=serial, digits=digits)
    first = Reading(
        contract=contract,
        meter=meter,
        date=day,
        kind=Kind.OPENING,
        day=opening[0],
        night=opening[1],
    )
    checks.check_registers(first.as_mark(), first.as_mark())
    for later in readings_until_exchange(logbook, after=day):
        if later.status == Status.ACCEPTED:
            logbook.change.add(day, contract.pk)
        if later.kind == Kind.SELF:
            # It was checked against a meter that had already gone.
            logbook.supersede(later)
        else:
            logbook.set_meter(later, meter)
            if later.status == Status.ACCEPTED:
                checks.check_registers(later.as_mark(), first.as_mark())
    logbook.check_fits(first)
    logbook.readings.append(first)
    rival = logbook.rival(last)
    if not (rival and rival.status == Status.ACCEPTED and repeats(last, rival)):
        checks.check_registers(last.as_mark(), logbook.opening_for(day).as_mark())
        _check_closing_fits(logbook, last, rival)
        logbook.add(last, today=today, replacing=rival)
    logbook.reconsider()
    announce(logbook.save(), reason=gettext_noop("Your meter was exchanged."), today=today)
    return meter


def _check_closing_fits(logbook: Logbook, last: Reading, rival: Reading | None) -> None:
    try:
        logbook.check_fits(last, replacing=rival)
    except Refusal as refusal:
        earlier = [each for each in logbook.standing() if each.date < last.date]
        if last.meter.digits or not earlier or max(earlier, key=attrgetter("date")).day <= last.day:
            raise
        way_out = _("If the old dial wrapped round, first add this as a reading, and accept it.")
        raise Refusal(f"{refusal.cause} {way_out}", field=refusal.field) from refusal


@transaction.atomic
def decide_reading(
    reading: Reading, *, accept: bool, today: date, digits: int | None = None
) -> Any:
    """Accept or refuse a reading that waits for staff.

    Accepting one that is below the last confirms that a dial of `digits` wrapped round.
    """
    lock_contract(reading.contract, even_incoming=True)
    logbook = Logbook(reading.contract)
    waiting = logbook.find(reading)
    if waiting.status != Status.WAITING:
        raise Refusal(_("This reading is not waiting for a decision."))
    if accept:
        _confirm_wrap(logbook, waiting, digits)
        if waiting.kind == Kind.SELF:
            logbook.check(waiting, today=today)
            waiting.released = True
        logbook.accept(waiting)
        logbook.reconsider()
    else:
        logbook.set_status(waiting, Status.REFUSED)
    correction = announce(logbook.save(), reason=READINGS_CHANGED, today=today)
    reading.status = waiting.status
    if reading.kind == Kind.SELF:
        notify(
            "reading_accepted" if accept else "reading_refused",
            reading.contract,
            key=reading.pk,
            reading_date=reading.date,
        )
    return correction


def _confirm_wrap(logbook: Logbook, waiting: Reading, digits: int | None) -> None:
    among = logbook.accepted() if waiting.kind == Kind.SELF else logbook.certified()
    before = checks.reading_before(waiting.as_mark(), among)
    if goes_back(before, waiting.as_mark()):
        shown = len(str(max(before.day, before.night or 0)))
        meter = waiting.meter
        meter.digits = digits or meter.digits or shown
        if meter.digits < shown or min(use_between(before, waiting.as_mark())) < 0:
            cause = _(
                "A dial of %(digits)s digits cannot have wrapped from %(before)s to %(after)s."
            )
            was, now = (
                " / ".join(str(value) for value in (each.day, each.night) if value is not None)
                for each in (before, waiting.as_mark())
            )
            facts = {"digits": meter.digits, "before": was, "after": now}
            raise Refusal(cause % facts, field="digits")
        meter.save()
        for each in logbook.readings:
            each.meter = meter if each.meter_id == meter.pk else each.meter
    checks.check_registers(waiting.as_mark(), before)
    if waiting.kind == Kind.CERTIFIED:
        checks.check_order(waiting.as_mark(), among=logbook.certified())

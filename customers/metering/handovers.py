"""One tenant's final reading and the next one's opening reading are one fact."""

from collections.abc import Iterable

from django.db.models import Exists, OuterRef, Q, QuerySet

from customers.metering.keeping import Kind, Logbook, Status
from customers.models import Contract, Reading


def other_side(reading: Reading) -> Reading | None:
    """Return the same meter's reading of the same day on the contract before or after."""
    wanted = {Kind.FINAL: Kind.OPENING, Kind.OPENING: Kind.FINAL}.get(Kind(reading.kind))
    if wanted is None:
        return None
    rows = Reading.objects.filter(
        contract__supply=reading.contract.supply_id,
        date=reading.date,
        kind=wanted,
        status=Status.ACCEPTED,
    )
    other = rows.exclude(contract=reading.contract_id).select_related("meter", "contract").first()
    if other is None or (other.night is None) != (reading.night is None):
        return None
    serials = {other.meter.serial, reading.meter.serial} - {""}
    return other if len(serials) < 2 else None


def disagreeing(readings: QuerySet[Reading]) -> QuerySet[Reading]:
    """Keep the final readings that differ from the next tenant's opening one."""
    finals = readings.filter(kind=Kind.FINAL, status=Status.ACCEPTED)
    openings = Reading.objects.filter(
        contract__supply=OuterRef("contract__supply"),
        date=OuterRef("date"),
        kind=Kind.OPENING,
        status=Status.ACCEPTED,
    )
    differ = (
        ~Q(day=OuterRef("day")) | Q(night__lt=OuterRef("night")) | Q(night__gt=OuterRef("night"))
    )
    suspects = finals.filter(Exists(openings.filter(differ))).select_related("meter", "contract")
    return readings.filter(pk__in=[each.pk for each in suspects if other_side(each)])


def adopt_detached(logbook: Logbook) -> None:
    """Take in the supply's readings that belonged to no contract, if this one holds their day."""
    contract = logbook.contract
    detached = Reading.objects.filter(
        contract__supply=contract.supply_id, status=Status.DETACHED, date__range=contract.period
    )
    for stored in detached.select_related("meter").order_by("date", "pk"):
        reading = next((each for each in logbook.readings if each.pk == stored.pk), stored)
        if logbook.rival(reading):
            logbook.supersede(reading)
            continue
        if reading is stored:
            logbook.readings.append(reading)
        reading.contract = contract
        is_exchange = reading.kind == Kind.OPENING
        logbook.set_status(reading, Status.ACCEPTED if is_exchange else Status.WAITING)
    logbook.reconsider()


def adopt_for_new(contracts: Iterable[Contract]) -> None:
    by_supply = {each.supply_id: each for each in contracts}
    left = Reading.objects.filter(contract__supply__in=by_supply, status=Status.DETACHED)
    for supply_id in set(left.values_list("contract__supply", flat=True)):
        logbook = Logbook(by_supply[supply_id])
        adopt_detached(logbook)
        logbook.save()

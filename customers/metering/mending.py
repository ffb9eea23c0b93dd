"""Correcting a reading, and taking one back."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from common.changes import Change, announce
from common.refusals import Refusal
from customers.locking import lock_customers
from customers.metering import handovers
from customers.metering.keeping import (
    READINGS_CHANGED,
    STANDING,
    Kind,
    Logbook,
    Status,
    readings_until_exchange,
)
from customers.models import Contract, Reading, User


def lock_supply(contract: Contract) -> None:
    """Lock everybody who has held the supply, and read the contract again."""
    holders = Contract.objects.filter(supply=contract.supply_id)
    lock_customers(holders.values_list("customer", flat=True))
    contract.refresh_from_db()


def correct_figures(
    reading: Reading,
    *,
    day_reading: int,
    night_reading: int | None,
    measured: Mapping[str, Decimal | None],
    by: User | None = None,
) -> Change:
    """Store the right figures, on both sides if the reading is a hand-over's."""
    lock_supply(reading.contract)
    change, mended = Change(), False
    for side, own_figures in ((reading, measured), (handovers.other_side(reading), {})):
        if side is None:
            continue
        logbook = Logbook(side.contract)
        old = logbook.find(side)
        if old.status not in STANDING:
            raise Refusal(_("Only an accepted reading can be corrected."))
        wanted = {"day": day_reading, "night": night_reading, **own_figures}
        if any(getattr(old, name) != figure for name, figure in wanted.items()):
            logbook.correct(
                old, day_reading=day_reading, night_reading=night_reading, by=by, **own_figures
            )
            change.take_in(logbook.save())
            mended = True
    if not mended:
        raise Refusal(_("These are the figures that it already has."), field="day_reading")
    return change


@transaction.atomic
def take_back(
    reading: Reading, *, today: date, keep_as_certified: bool = False, reason: str = ""
) -> Any:
    """Undo a reading. A final one's contract runs on, and an exchange's old meter stays."""
    contract = reading.contract
    lock_supply(contract)
    logbook = Logbook(contract)
    old = logbook.find(reading)
    if old.status not in STANDING:
        raise Refusal(_("This reading no longer counts."))
    if old.date < contract.metered.first_day:
        raise Refusal(_("This is the contract's first reading. Correct it, or undo the start."))
    if old.status == Status.ACCEPTED:
        is_boundary = old.kind != Kind.SELF
        logbook.change.add(old.date, contract.pk, boundary=is_boundary)
        if old.kind == Kind.OPENING:
            logbook.change.add(old.date, contract.pk)
    was_accepted = old.status == Status.ACCEPTED
    logbook.supersede(old)
    if was_accepted and old.kind == Kind.OPENING:
        _undo_exchange(logbook, old)
    if was_accepted and old.kind == Kind.FINAL:
        _run_on(contract)
    if keep_as_certified and old.kind == Kind.FINAL:
        figures = {"demand_kw": old.demand_kw, "power_factor": old.power_factor}
        kept = logbook.draft(
            day=old.date,
            kind=Kind.CERTIFIED,
            day_reading=old.day,
            night_reading=old.night,
            **figures,
        )
        logbook.add(kept, today=today)
    handovers.adopt_detached(logbook)
    return announce(logbook.save(), reason=reason or READINGS_CHANGED, today=today)


def _undo_exchange(logbook: Logbook, opening: Reading) -> None:
    for later in readings_until_exchange(logbook, after=opening.date):
        if later.kind == Kind.FINAL and later.status == Status.ACCEPTED:
            raise Refusal(
                _(
                    "The contract ended on the new meter. Correct this reading, or take the final "
                    "one back first."
                )
            )
        if later.kind == Kind.SELF:
            logbook.supersede(later)
        else:
            logbook.set_status(later, Status.WAITING)


def _run_on(contract: Contract) -> None:
    if contract.supply.contracts.supplied().filter(start_date__gt=contract.start_date).exists():
        raise Refusal(
            _("A later contract has the supply. Correct the last day, or undo its start.")
        )
    supply = contract.supply
    supply.ert_exempt = contract.site.ert_exempt
    supply.save()
    contract.end_date = contract.last_site = contract.own_address = None
    contract.ending = contract.ending if contract.leave_date else ""
    contract.save()

"""A discount that is credited late meets the guarantee's cap that it would have met on time."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from billing.drafting.history import PastBill, spans
from common.money import ZERO, total
from tariffs.pricing.lines import DISCOUNTS, Code, Line, given


def caps_missed(bills: Sequence[PastBill], earned: Mapping[int, date | None]) -> dict[int, int]:
    """Map each bill whose discount comes late to the settlement that should have taken it in."""
    known: dict[int, bool] = {}
    for bill in bills:
        known |= bill.carry.on_time
    news = {key: day for key, day in earned.items() if day and known.get(key) is False}
    if not news:
        return {}
    settled = [(estimates, settlement) for estimates, settlement in spans(bills) if settlement]

    def first_settled_after(day: date) -> PastBill | None:
        return next((each for _, each in settled if each.issue_date > day), None)

    missed = {key: first_settled_after(day) for key, day in news.items()}
    for estimates, settlement in settled:
        # What its estimates earned comes off a settlement's own discount, or is charged back on it.
        if any(missed.get(each.id) for each in estimates):
            day = earned.get(settlement.id)
            missed[settlement.id] = first_settled_after(day) if day else settlement
    return {key: each.id for key, each in missed.items() if each and _cap_is_known(each)}


def cap_lines(
    bills: Sequence[PastBill], *, discounts: Sequence[Line], late: Mapping[int, int]
) -> Iterator[Line]:
    """Take back the part of each settlement's guarantee credit that a late discount replaces."""
    for settlement in (each for each in bills if each.id in late.values()):
        if settlement.carry.over_cap is None:
            continue
        over = settlement.carry.over_cap + total(
            amount
            for bill in bills
            for about, code, amount in bill.carry.given
            if code in DISCOUNTS and bill.carry.late.get(about) == settlement.id
        )
        now = total(
            each.amount
            for each in discounts
            if late.get(int(each.inputs["bill_id"])) == settlement.id
        )
        yield given(
            Code.GUARANTEE_DISCOUNT,
            max(ZERO, over) - max(ZERO, over + now),
            bill=settlement.number,
            bill_id=settlement.id,
            late_discount=True,
        )


def _cap_is_known(settlement: PastBill) -> bool:
    """Bills stored in format 1 say only whether their cap was biting."""
    return settlement.carry.over_cap is not None or not settlement.carry.capped

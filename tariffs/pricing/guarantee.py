"""The optional guarantee: a monthly fee for a cap on the price of a kWh."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from common.money import ZERO, cents, total
from common.periods import Period
from tariffs.pricing.facts import Consumption
from tariffs.pricing.lines import Code, Formula, Line, line, monthly
from tariffs.pricing.programme import Guarantee
from tariffs.pricing.terms import Stretch, slices

_CAPPED = (Code.ENERGY, Code.MARKET_VARIATION, Code.SUBSIDY)


def guarantee(
    *, consumption: Consumption, lines: Sequence[Line], discounts: Decimal
) -> Iterator[Line]:
    """Yield the fee, and the credit that brings the capped lines and `discounts` to the cap."""
    stretches = consumption.stretches
    for period, fee, _ in slices(stretches, lambda s: terms.fee if (terms := _chosen(s)) else None):
        yield monthly(Code.GUARANTEE_FEE, period, fee)
    for period, cap, _ in slices(stretches, lambda s: terms.cap if (terms := _chosen(s)) else None):
        charged = discounts + total(
            _part_within(each, period) for each in lines if each.code in _CAPPED
        )
        kwh = consumption.usage.kwh_in(period)
        yield line(
            Code.GUARANTEE_DISCOUNT,
            -max(ZERO, charged - cents(cap * kwh)),
            Formula.GUARANTEE,
            period,
            kwh,
            cap,
            charged=charged,
        )
        discounts = ZERO


def over_cap(lines: Sequence[Line]) -> Decimal | None:
    """Return how far the slice that takes in discounts is above its cap, or below it."""
    for each in lines:
        if each.formula is Formula.GUARANTEE and each.quantity is not None and each.unit_price:
            return Decimal(each.inputs["charged"]) - cents(each.unit_price * each.quantity)
    return None


def _part_within(charge: Line, period: Period) -> Decimal:
    """Share a line by days where a renewal changes the cap but not that line's own price."""
    whole = charge.period or period
    shared = whole.overlap(period)
    return cents(charge.amount * shared.days / whole.days) if shared else ZERO


def _chosen(stretch: Stretch) -> Guarantee | None:
    return stretch.version.guarantee if stretch.guarantee else None

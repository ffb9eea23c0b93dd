"""Why is this bill different? The change from a comparable bill, split by cause."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from billing.drafting.draft import is_correction
from billing.models import Bill
from common.money import ZERO, cents, total
from tariffs.pricing.lines import DISCOUNTS, MUNICIPAL, REGULATED, Code, Formula, Line

_REDUCTIONS = (
    *DISCOUNTS,
    Code.FREE_QUANTITY,
    Code.PROMOTION,
    Code.GUARANTEE_DISCOUNT,
    Code.SUBSIDY,
    Code.SOCIAL_DISCOUNT,
)
_BY_DAY = (
    Formula.MONTHLY,
    Formula.YEARLY,
    Formula.YEARLY_PER_KVA,
    Formula.YEARLY_PER_M2,
    Formula.PROPERTY_TAX,
)
_FROM_THE_MARKET = ("clearing_price", "unit_cost", "market_cost", "adjustment")
_GROUP_OF = {
    **dict.fromkeys((Code.ENERGY, Code.SUPPLIER_FEE, Code.EXCISE, *REGULATED), "by_kwh"),
    **dict.fromkeys((Code.MARKET_VARIATION, Code.COST_CLAUSE, Code.CO2), "by_market"),
    **dict.fromkeys((Code.STANDING, Code.GUARANTEE_FEE, Code.ERT, *MUNICIPAL), "by_day"),
}


class Makeup(NamedTuple):
    """A bill's total, grouped by what each part depends on."""

    days: int
    kwh: int
    by_kwh: Decimal
    by_market: Decimal
    by_day: Decimal
    reductions: Decimal
    refund: Decimal
    total: Decimal


def comparable_bill(bill: Bill) -> Bill | None:
    """Return the last bill of the same kind, or else the last of any."""
    if not bill.period or bill.corrects_id:
        return None
    earlier = (
        bill.contract.bills.periodic().filter(issue_date__lt=bill.issue_date).order_by("issue_date")
    )
    alike = (
        earlier.filter(kind=bill.kind)
        if bill.kind == Bill.Kind.ESTIMATED
        else earlier.settlements()
    )
    return alike.last() or earlier.last()


def makeup(*, lines: Sequence[Line], days: int, kwh: int, by_code: bool = False) -> Makeup:
    """An earlier system's lines have no arithmetic, so they are grouped `by_code`."""
    parts = dict.fromkeys(Makeup._fields[2:-1], ZERO)
    for line in lines:
        if group := _group(line, by_code=by_code):
            parts[group] += line.amount
    return Makeup(days, kwh, total=total(line.amount for line in lines), **parts)


def causes(*, old: Makeup, new: Makeup) -> dict[str, Decimal]:
    """Change one thing at a time: the days, then the daily use, then the market price.

    `rest` takes taxes, changed rates and rounding, so that the parts add up to the cent.
    """
    longer = Decimal(new.days - old.days) / old.days
    priced_by = old if old.kwh else new
    per_kwh, market_per_kwh = (
        amount / priced_by.kwh if priced_by.kwh else ZERO
        for amount in (priced_by.by_kwh + priced_by.by_market, priced_by.by_market)
    )
    parts = {
        "use": cents(per_kwh * (new.kwh - old.kwh * (1 + longer))),
        "market": cents(new.by_market - market_per_kwh * new.kwh),
        "days": cents((old.by_kwh + old.by_market + old.by_day) * longer),
        "discounts": new.reductions - old.reductions,
        "catching_up": new.refund - old.refund,
    }
    return parts | {"rest": new.total - old.total - total(parts.values())}


def difference(*, old: Bill, new: Bill) -> dict[str, Decimal]:
    def of(bill: Bill) -> Makeup:
        days = bill.period.days if bill.period else 1
        return makeup(lines=bill.lines, days=days, kwh=bill.kwh, by_code=old.is_past)

    return causes(old=of(old), new=of(new))


def _group(line: Line, *, by_code: bool) -> str | None:
    if is_correction(line):
        return None
    if line.code in _REDUCTIONS:
        return "reductions"
    if line.code is Code.ON_ACCOUNT_REFUND:
        return "refund"
    if by_code:
        return _GROUP_OF.get(line.code)
    if any(name in line.inputs for name in _FROM_THE_MARKET):
        return "by_market"
    if line.formula in (Formula.PER_KWH, Formula.POWER_FACTOR):
        return "by_kwh"
    return "by_day" if line.formula in _BY_DAY else None

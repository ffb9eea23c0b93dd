"""Why is this bill different? The change from the bill before it, split by cause."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from types import MappingProxyType
from typing import NamedTuple

from django.db.models import Q

from billing.drafting.draft import is_correction
from billing.models import Bill
from common.money import ZERO, cents, total
from tariffs.pricing.lines import DISCOUNTS, MUNICIPAL, REGULATED, Code, Formula, Line

# An estimate has these too, and its settlement takes them back with the rest of it.
_RETURNED_REDUCTIONS = (Code.FREE_QUANTITY, Code.PROMOTION, Code.SUBSIDY, Code.SOCIAL_DISCOUNT)
_REDUCTIONS = (*DISCOUNTS, Code.GUARANTEE_DISCOUNT, *_RETURNED_REDUCTIONS)
_BY_DAY = (
    Formula.MONTHLY,
    Formula.YEARLY,
    Formula.YEARLY_PER_KVA,
    Formula.YEARLY_PER_M2,
    Formula.PROPERTY_TAX,
)
_FROM_THE_MARKET = ("clearing_price", "unit_cost", "market_cost", "adjustment")
_GROUPS = ("by_kwh", "by_market", "by_day", "reductions", "refund")
_GROUP_OF = {
    **dict.fromkeys((Code.ENERGY, Code.SUPPLIER_FEE, *REGULATED), "by_kwh"),
    **dict.fromkeys((Code.MARKET_VARIATION, Code.COST_CLAUSE, Code.CO2), "by_market"),
    **dict.fromkeys((Code.STANDING, Code.GUARANTEE_FEE, *MUNICIPAL), "by_day"),
}
# What only some bills have, so that each is a cause of its own.
_APART = {
    **dict.fromkeys((Code.DEPOSIT, Code.DEPOSIT_OFFSET), "deposit"),
    **dict.fromkeys((Code.EXCISE, Code.ERT), "settlement_only"),
    **dict.fromkeys((Code.OPERATOR_SERVICE, Code.OPERATOR_CREDIT), "operator"),
    Code.EXIT_FEE: "exit_fee",
    Code.INTEREST: "interest",
    Code.ADJUSTMENT: "adjustments",
    Code.COST_TRUE_UP: "true_up",
}
# A smaller change of price comes of rounding the lines.
_LEAST_PRICE_CHANGE = Decimal("0.05")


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
    # Of `days`, those that the estimates which it replaces had billed.
    estimated_days: int = 0
    # Parts of `by_kwh`, `by_day` and `reductions`, in that order.
    energy: Decimal = ZERO
    municipal: Decimal = ZERO
    returned_reductions: Decimal = ZERO
    apart: Mapping[str, Decimal] = MappingProxyType({})

    @property
    def new_days(self) -> int:
        return self.days - self.estimated_days

    @property
    def daily_kwh(self) -> Decimal:
        return Decimal(self.kwh) / self.days

    @property
    def discounts(self) -> Decimal:
        """The reductions, less those of the days that are billed again."""
        return self.reductions - self._again(self.returned_reductions)

    @property
    def catching_up(self) -> Decimal:
        """What the estimated days really cost, less what the estimates charged for them."""
        return self._again(self._running + self.returned_reductions) + self.refund

    @property
    def daily_cost(self) -> Decimal:
        # Municipal charges are never billed again, so they are all for the new days.
        municipal = self.municipal / self.new_days if self.new_days else ZERO
        return self._running / self.days + municipal

    def with_one_price(self) -> "Makeup":
        """Count the market's part as energy."""
        return self._replace(
            by_kwh=self.by_kwh + self.by_market, energy=self.energy + self.by_market, by_market=ZERO
        )

    @property
    def _running(self) -> Decimal:
        return self.by_kwh + self.by_market + self.by_day - self.municipal

    def _again(self, amount: Decimal) -> Decimal:
        return cents(amount * self.estimated_days / self.days)


def comparable_bill(bill: Bill) -> Bill | None:
    """Return the bill for use that the customer last got, as it stood when this one was issued.

    A reissue is compared with the bill that it replaces.
    """
    if not bill.period:
        return None
    documents = bill.contract.bills.defer("lines", "carry")
    corrections = documents.exclude(corrects=None).order_by("pk")
    if bill.corrects_id:
        earlier = corrections.filter(corrects=bill.corrects_id, pk__lt=bill.pk)
        replaced = earlier.exclude(kind=Bill.Kind.CREDIT_NOTE).last() or bill.corrects
        return replaced if replaced and replaced.period else None
    known = corrections.none() if bill.is_past else corrections.filter(pk__lt=bill.pk)
    last_word = {each.corrects_id: each for each in known}
    same_day = Q(issue_date=bill.issue_date, last_day__lt=bill.last_day)
    before = documents.periodic().filter(Q(issue_date__lt=bill.issue_date) | same_day)
    versions = (
        last_word.get(each.pk, each) for each in before.order_by("-issue_date", "-last_day")
    )
    # One that a credit note cancelled for good has no days.
    return next((each for each in versions if each.period), None)


def makeup(
    *, lines: Sequence[Line], days: int, kwh: int, by_code: bool = False, estimated_days: int = 0
) -> Makeup:
    """An earlier system's lines have no arithmetic, so they are grouped `by_code`."""
    sums: dict[str, Decimal] = defaultdict(lambda: ZERO)
    apart: dict[str, Decimal] = defaultdict(lambda: ZERO)
    for line in lines:
        if cause := _cause_apart(line):
            apart[cause] += line.amount
        elif group := _group(line, by_code=by_code):
            sums[group] += line.amount
            if line.code is Code.ENERGY and group == "by_kwh":
                sums["energy"] += line.amount
            elif line.code in MUNICIPAL:
                sums["municipal"] += line.amount
            elif line.code in _RETURNED_REDUCTIONS:
                sums["returned_reductions"] += line.amount
    return Makeup(
        days=days,
        kwh=kwh,
        total=total(line.amount for line in lines),
        estimated_days=min(days, estimated_days),
        apart=dict(apart),
        **dict.fromkeys(_GROUPS, ZERO) | sums,
    )


def causes(*, old: Makeup, new: Makeup) -> dict[str, Decimal]:
    """Change one thing at a time: the days, then the daily use, then the prices.

    Only days that are billed for the first time count there; the others are `catching_up`.
    `rest` takes taxes, changed rates and rounding, so that the parts add up to the cent.
    """
    priced_by = old if old.kwh else new
    per_kwh, market_per_kwh, energy_per_kwh = (
        amount / priced_by.kwh if priced_by.kwh else ZERO
        for amount in (
            priced_by.by_kwh + priced_by.by_market,
            priced_by.by_market,
            priced_by.energy,
        )
    )
    new_share = Decimal(new.new_days) / new.days
    parts = {
        "use": cents(per_kwh * (new.daily_kwh - old.daily_kwh) * new.new_days),
        "market": cents((new.by_market - market_per_kwh * new.kwh) * new_share),
        "days": cents(old.daily_cost * (new.new_days - old.new_days)),
        "discounts": new.discounts - old.discounts,
        "catching_up": new.catching_up - old.catching_up,
    }
    price = cents((new.energy - energy_per_kwh * new.kwh) * new_share)
    if abs(price) >= _LEAST_PRICE_CHANGE:
        parts["price"] = price
    for cause in {**new.apart, **old.apart}:
        parts[cause] = new.apart.get(cause, ZERO) - old.apart.get(cause, ZERO)
    return parts | {"rest": new.total - old.total - total(parts.values())}


def makeups(*, old: Bill, new: Bill) -> tuple[Makeup, Makeup]:
    def of(bill: Bill) -> Makeup:
        return makeup(
            lines=bill.lines,
            days=bill.period.days if bill.period else 1,
            kwh=bill.kwh,
            by_code=old.is_past or new.is_past,
            # A reissue and the bill that it replaces are compared over all their days.
            estimated_days=0 if new.corrects_id else _estimated_days(bill),
        )

    before, after = of(old), of(new)
    if old.is_past and not before.by_market:
        # Its one price for energy may hold what later bills show apart, as the market's.
        return before, after.with_one_price()
    return before, after


def difference(*, old: Bill, new: Bill) -> dict[str, Decimal]:
    before, after = makeups(old=old, new=new)
    return causes(old=before, new=after)


def _estimated_days(bill: Bill) -> int:
    refunds = [
        each.period
        for each in bill.lines
        if each.code is Code.ON_ACCOUNT_REFUND and not is_correction(each)
    ]
    if not (refunds and bill.period):
        return 0
    if bill.is_past:
        # An earlier system's line does not say which days it returns.
        estimates = bill.contract.bills.past().filter(
            kind=Bill.Kind.ESTIMATED, issue_date__lte=bill.issue_date
        )
        refunds = [each.period for each in estimates.defer("lines", "carry")]
    shared = (each.overlap(bill.period) for each in refunds if each)
    return sum(each.days for each in shared if each)


def _cause_apart(line: Line) -> str | None:
    if is_correction(line):
        return "corrections"
    # An earlier system's unnamed amounts could be anything.
    return None if "other" in line.inputs else _APART.get(line.code)


def _group(line: Line, *, by_code: bool) -> str | None:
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

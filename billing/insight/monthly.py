"""Use and cost by calendar month, with certified use kept apart from estimated."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q

from billing.drafting.draft import is_correction
from billing.models import Bill, Restatement
from billing.models.bills import FIRST_PAST_ID
from common.money import ZERO, cents
from common.periods import add_months
from tariffs.pricing.lines import Code, sum_of
from tariffs.pricing.usage import Usage

_NOT_A_COST = (Code.DEPOSIT, Code.DEPOSIT_OFFSET)


@dataclass
class Month:
    first_day: date
    certified_kwh: int = 0
    estimated_kwh: int = 0
    certified_cost: Decimal = ZERO
    estimated_cost: Decimal = ZERO

    @property
    def kwh(self) -> int:
        return self.certified_kwh + self.estimated_kwh

    @property
    def cost(self) -> Decimal:
        return self.certified_cost + self.estimated_cost


def monthly_use(contract_id: int, *, up_to: Bill | None = None) -> dict[date, Month]:
    """Spread each bill over its days. With `up_to`, only as things stood at that bill."""
    bills = Bill.objects.periodic().filter(contract=contract_id).order_by("issue_date", "pk")
    restatements = Restatement.objects.filter(contract=contract_id).order_by("pk")
    if up_to:
        earlier = Q(pk__lte=up_to.pk) | Q(pk__gte=FIRST_PAST_ID)
        bills = bills.filter(earlier, issue_date__gte=add_months(up_to.issue_date, -18))
        restatements = restatements.filter(correction__opened_date__lte=up_to.issue_date)
    restated = {
        pk: (carry, lines)
        for pk, carry, lines in restatements.values_list("bill", "carry", "lines")
    }
    months: dict[date, Month] = {}
    estimates: list[tuple[Usage, Decimal]] = []
    for pk, kind, *stored in bills.values_list("pk", "kind", "carry", "lines"):
        carry, lines = restated.get(pk, stored)
        cost = sum_of(
            line for line in lines if line.code not in _NOT_A_COST and not is_correction(line)
        )
        if carry.usage is None:
            continue
        if kind == Bill.Kind.ESTIMATED:
            estimates.append((carry.usage, cost))
            continue
        # A settlement nets off its estimates, so its days cost what all of them came to.
        for month, kwh, part in _spread(months, carry.usage, cost + sum(c for _, c in estimates)):
            month.certified_kwh += kwh
            month.certified_cost += part
        estimates = []
    for usage, cost in estimates:
        for month, kwh, part in _spread(months, usage, cost):
            month.estimated_kwh += kwh
            month.estimated_cost += part
    return dict(sorted(months.items()))


def twelve_months(months: dict[date, Month], *, ending: date) -> Sequence[Month]:
    firsts = (add_months(ending.replace(day=1), -back) for back in range(11, -1, -1))
    return [months.get(first_day, Month(first_day)) for first_day in firsts]


def _spread(
    months: dict[date, Month], usage: Usage, cost: Decimal
) -> Iterator[tuple[Month, int, Decimal]]:
    days, shared = 0, ZERO
    for piece in usage.period.by_month():
        first_day, days = piece.first_day.replace(day=1), days + piece.days
        part = cents(cost * days / usage.period.days) - shared
        shared += part
        yield months.setdefault(first_day, Month(first_day)), usage.kwh_in(piece), part

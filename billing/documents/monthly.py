"""Use and cost by calendar month, with certified use kept apart from estimated."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import QuerySet

from billing.drafting.draft import is_correction
from billing.drafting.history import Carry
from billing.models import Bill, Restatement
from billing.models.bills import FIRST_PAST_ID
from common.money import ZERO, cents
from common.periods import add_months, month_of
from tariffs.pricing.lines import Code, Line, sum_of
from tariffs.pricing.usage import Usage

_NOT_A_COST = (Code.DEPOSIT, Code.DEPOSIT_OFFSET)
_MONTHS_BACK = 18


@dataclass
class Month:
    first_day: date
    certified_kwh: int = 0
    estimated_kwh: int = 0
    certified_cost: Decimal = ZERO
    estimated_cost: Decimal = ZERO
    # How many of its days have been billed.
    days: int = 0

    @property
    def is_part(self) -> bool:
        return 0 < self.days < month_of(self.first_day).days

    @property
    def kwh(self) -> int:
        return self.certified_kwh + self.estimated_kwh

    @property
    def cost(self) -> Decimal:
        return self.certified_cost + self.estimated_cost


class _Figures(NamedTuple):
    """What a bill said, or what a correction found that it should have said, and when."""

    bill: int
    kind: str
    date: date
    carry: Carry
    lines: Sequence[Line] = ()


_ByContract = dict[int, list[_Figures]]


def monthly_use(contract_id: int, *, up_to: Bill | None = None) -> dict[date, Month]:
    """Spread each bill over its days. With `up_to`, only as things stood at that bill."""
    if up_to:
        return monthly_use_at([up_to])[up_to.pk]
    bills, restatements = _history([contract_id], since=date.min)
    return _by_month(bills[contract_id], restatements[contract_id])


def monthly_use_at(shown: Sequence[Bill], *, costs: bool = True) -> dict[int, dict[date, Month]]:
    """Return each bill's months as things stood at it, by its id, in two queries.

    Without `costs` the bills' lines, which are most of their size, are not read.
    """
    since = {bill.pk: add_months(bill.issue_date, -_MONTHS_BACK) for bill in shown}
    bills, restatements = _history(
        [bill.contract_id for bill in shown],
        since=min(since.values(), default=date.max),
        costs=costs,
    )
    return {
        bill.pk: _by_month(
            (
                each
                for each in bills[bill.contract_id]
                if each.date >= since[bill.pk] and not bill.pk < each.bill < FIRST_PAST_ID
            ),
            (each for each in restatements[bill.contract_id] if each.date <= bill.issue_date),
        )
        for bill in shown
    }


def _history(
    contract_ids: Sequence[int], *, since: date, costs: bool = True
) -> tuple[_ByContract, _ByContract]:
    bills = Bill.objects.periodic().filter(contract__in=contract_ids, issue_date__gte=since)
    restatements = Restatement.objects.filter(contract__in=contract_ids).order_by("pk")
    figures = ("carry", "lines") if costs else ("carry",)
    return (
        _grouped(bills.order_by("issue_date", "pk"), "pk", "kind", "issue_date", *figures),
        _grouped(restatements, "bill", "bill__kind", "correction__opened_date", *figures),
    )


def _grouped(rows: QuerySet[Any], *columns: str) -> _ByContract:
    found = defaultdict(list)
    for contract_id, *figures in rows.values_list("contract", *columns):
        found[contract_id].append(_Figures(*figures))
    return found


def _by_month(bills: Iterable[_Figures], restatements: Iterable[_Figures]) -> dict[date, Month]:
    restated = {each.bill: each for each in restatements}
    months: dict[date, Month] = {}
    estimates: list[tuple[Usage, Decimal]] = []
    for issued in bills:
        _, kind, _, carry, lines = restated.get(issued.bill, issued)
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
        month = months.setdefault(first_day, Month(first_day))
        month.days += piece.days
        yield month, usage.kwh_in(piece), part

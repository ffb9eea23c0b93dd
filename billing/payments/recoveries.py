"""Money that comes after a write-off first recovers it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from uuid import uuid4

from django.db.models import Max, Sum

from billing.models import Bill, Payment
from common.database import chunks, exact
from common.money import ZERO, total
from customers.models import Contract

Method, Status = Payment.Method, Payment.Status


def recoveries_due(contract_ids: Iterable[int]) -> list[Payment]:
    """Return the unsaved movements that bring these contracts' recoveries up to date.

    They are worked out from the whole account, so the order of arrival makes no difference.
    """
    due: list[Payment] = []
    for keys in chunks(set(contract_ids)):
        written_off = Payment.objects.filter(contract__in=keys, method=Method.WRITE_OFF)
        for contract in Contract.objects.filter(pk__in=written_off.values("contract")):
            due += _movements(contract, list(contract.payments.order_by("date", "pk")))
    return due


def written_off(contract: Contract) -> Decimal:
    """Return what is written off and not recovered."""
    rows = contract.payments.filter(method__in=(Method.WRITE_OFF, Method.RECOVERY))
    return exact(rows.aggregate(sum=Sum("amount"))["sum"])


def _movements(contract: Contract, payments: Sequence[Payment]) -> Iterator[Payment]:
    recovered: dict[date, Decimal] = defaultdict(Decimal)
    for each in (each for each in payments if each.method == Method.RECOVERY):
        recovered[each.date] -= each.amount
    wanted = _wanted(contract, payments)
    for day in sorted({*recovered, *wanted}):
        if amount := recovered[day] - wanted[day]:
            yield Payment(
                contract=contract,
                date=day,
                amount=amount,
                method=Method.RECOVERY,
                key=f"recovery:{uuid4()}",
            )


def _wanted(contract: Contract, payments: Sequence[Payment]) -> dict[date, Decimal]:
    standing = [p for p in payments if p.status == Status.MATCHED and p.method != Method.RECOVERY]
    wanted: dict[date, Decimal] = defaultdict(Decimal)
    left = ZERO
    for each in standing:
        if each.method == Method.WRITE_OFF:
            left += each.amount
        elif each.amount > 0 and not each.past:
            wanted[each.date] += min(left, each.amount)
            left -= min(left, each.amount)
    if left:
        # A credit from a bill, or from money that was heard of late, is not the debtor's either.
        bills = Bill.objects.filter(contract=contract)
        billed = bills.aggregate(sum=Sum("total"), last=Max("issue_date", default=date.min))
        credit = total(each.amount for each in standing) - total(wanted.values())
        credit -= exact(billed["sum"])
        wanted[max(billed["last"], standing[-1].date)] += max(ZERO, min(left, credit))
    return wanted

"""Credit that must go back to customers whose contracts have ended."""

from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Case, F, Min, OuterRef, Q, QuerySet, Subquery, Sum, Value, When
from django.db.models.functions import Coalesce

from billing.models import Bill, Payment
from billing.payments.recoveries import written_off
from common.database import exact, money_field
from common.money import HALF_A_CENT
from common.periods import add_months
from customers.models import Contract
from customers.models.contracts import INCOMING

_AFTER_THE_END = timedelta(days=60)


class RefundDue(NamedTuple):
    contract: Contract
    amount: Decimal
    deadline: date


def with_balance(contracts: QuerySet[Contract], *, on: date) -> QuerySet[Any]:
    """Add `balance`, the bills less the payments. Pass it through `exact` before use."""

    def summed(rows: QuerySet[Any], column: str) -> Coalesce:
        own = rows.filter(contract=OuterRef("pk")).values("contract").annotate(sum=Sum(column))
        return Coalesce(Subquery(own.values("sum")), Value(0), output_field=money_field())

    billed = summed(Bill.objects.filter(issue_date__lte=on), "total")
    owed = billed - summed(Payment.objects.filter(date__lte=on), "amount")
    # An earlier system's debts come into the books on the day that they are taken over.
    not_yet = When(INCOMING | Q(taken_over_date__gt=on), then=Value(0))
    return contracts.annotate(balance=Case(not_yet, default=owed, output_field=money_field()))


def refund_deadline(*, end_date: date, final_date: date) -> date:
    return min(add_months(final_date, 1), end_date + _AFTER_THE_END)


def refunds_due(*, today: date, contracts: QuerySet[Contract] | None = None) -> list[RefundDue]:
    settles = Q(bills__kind__in=(Bill.Kind.FINAL, Bill.Kind.SETTLEMENT), bills__corrects=None)
    closing = settles & Q(bills__last_day__gte=F("end_date")) | Q(
        stage=Contract.Stage.CANCELLED, bills__kind__in=(Bill.Kind.CLOSING, Bill.Kind.CREDIT_NOTE)
    )
    ended = (Contract.objects.all() if contracts is None else contracts).filter(
        Q(end_date__isnull=False) | Q(stage=Contract.Stage.CANCELLED)
    )
    found = []
    in_credit = with_balance(ended, on=today).filter(balance__lt=-HALF_A_CENT)
    for each in in_credit.annotate(closed=Min("bills__issue_date", filter=closing)).select_related(
        "customer"
    ):
        credit = -exact(each.balance) - written_off(each)
        if (closed := each.closed) and credit > 0:
            deadline = refund_deadline(end_date=each.end_date or closed, final_date=closed)
            found.append(RefundDue(each, credit, deadline))
    return sorted(found, key=lambda each: each.deadline)

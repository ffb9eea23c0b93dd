"""The gateway pays out whole days of takings, less its fees. That clears their claims."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.conf import settings
from django.db.models import QuerySet, Sum

from billing import ledger
from billing.models import Payment
from common.database import exact
from common.periods import Period

_PAID_OUT_WITHIN = timedelta(days=35)


def awaited(days: Period) -> QuerySet[Payment]:
    claims = Payment.objects.filter(awaited=True, clearing=ledger.GATEWAY_CLEARING)
    return claims.filter(date__range=days).order_by("date", "pk")


def days_paid_out(amount: Decimal, *, day: date) -> Period | None:
    """Return the days that a payout can be of, if only one run of days fits."""
    rows = awaited(Period(day - _PAID_OUT_WITHIN, day)).order_by("date")
    takings = [
        (each, exact(gross)) for each, gross in rows.values_list("date").annotate(Sum("amount"))
    ]
    fitting = [
        Period(takings[first][0], takings[last][0])
        for first in range(len(takings))
        for last in range(first, len(takings))
        if _fits(amount, takings[first : last + 1])
    ]
    # Payouts come in order, so the oldest takings are likeliest.
    oldest = [each for each in fitting if each.first_day == takings[0][0]]
    return next((each[0] for each in (oldest, fitting) if len(each) == 1), None)


def _fits(amount: Decimal, takings: Sequence[tuple[date, Decimal]]) -> bool:
    gross = sum(each for _day, each in takings)
    return 0 <= gross - amount <= gross * settings.REVMA_GATEWAY_MOST_FEE_PERCENT / 100

"""The home page: what needs a person, and how the money is moving."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.cache import cache
from django.db.models import Count, Max, QuerySet, Sum
from django.db.models.functions import TruncMonth
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop
from redis import RedisError

from billing import models as billing
from billing.accounting import reconciliation
from billing.declaring.sending import failing
from billing.deposits.refunds import refunds_due
from billing.documents.drawing import Bar, bar_chart, month_name
from billing.documents.printable import with_unprintable_details
from billing.jobs import record
from common.database import exact
from common.periods import DAY, Period, add_months
from customers import notes
from customers.figures.municipalities import without_figures
from customers.mail import pausing
from customers.metering.handovers import disagreeing
from customers.models import (
    Contract,
    Customer,
    DatedFigure,
    Reading,
    Supply,
)
from revma.access.powers import powers_of
from revma.access.rights import May
from revma.backoffice.tiles import LONG_UNBILLED, PRICE_LOOK_BACK, Task, all_tasks, long_unbilled

__all__ = ["LONG_UNBILLED", "PRICE_LOOK_BACK", "Task", "context", "long_unbilled"]

FOLLOW_UPS_SHOWN = 10


def context(request: Any, shown: dict[str, Any]) -> dict[str, Any]:
    if not powers_of(request).allow(May.SEE_STAFF_WORK):
        return shown
    today = timezone.localdate()
    # These scan the whole book, so they are worked out again only when it has moved.
    moved = [
        model.objects.aggregate(last=Max("pk"))["last"]
        for model in (billing.LedgerEntry, Contract, billing.OverdueTotal)
    ]
    slow = _remembered(f"home:{today}:{moved}", lambda: _whole_book(today))
    edited = [
        model.history.aggregate(last=Max("pk"))["last"] for model in (Customer, Supply, Contract)
    ]
    unprintable = with_unprintable_details(Customer.objects.all())
    slow["unprintable"] = _remembered(f"unprintable:{edited}", unprintable.count)
    figures = DatedFigure.history.aggregate(last=Max("pk"))["last"]
    key = f"incomplete:{today}:{edited}:{figures}"
    slow["incomplete"] = _remembered(key, lambda: len(without_figures(today=today)))
    read = Reading.objects.aggregate(last=Max("pk"))["last"]
    slow["hand_overs"] = _remembered(
        f"hand_overs:{read}", lambda: disagreeing(Reading.objects.all()).count()
    )
    lines = billing.BankLine.objects.aggregate(last=Max("pk"))["last"]
    statements = list(
        billing.BankStatement.objects.values_list("state").annotate(Count("pk")).order_by("state")
    )
    key = f"bank:{today}:{moved}:{lines}:{statements}"
    slow["differences"], slow["gaps"] = _remembered(key, lambda: _bank_findings(today))
    tasks = list(all_tasks(today, slow, reads_reports=powers_of(request).allow(May.READ_REPORTS)))
    charts = [_chart(_(title), sums) for title, sums in slow["charts"].items()]
    follow_ups = notes.follow_ups_of(request.user).select_related("contract__customer")
    return shown | {
        "tasks": [each for each in tasks if each.number],
        "clear": [each for each in tasks if not each.number],
        "charts": charts,
        "follow_ups": follow_ups[:FOLLOW_UPS_SHOWN],
        "follow_up_count": follow_ups.count(),
        "today": today,
        "jobs": record.health(now=timezone.now()),
        "mail_pause": pausing.present_pause(),
        "failing_channels": failing(),
        "may_resume": powers_of(request).allow(May.SEND_BILLS),
    }


def _chart(title: str, sums: dict[date, Decimal]) -> tuple[str, str]:
    *whole, last = (Bar(month_name(month), amount) for month, amount in sums.items())
    return title, bar_chart([*whole, last._replace(label=f"{last.label}*")], title=title)


def _remembered(key: str, work_out: Callable[[], Any]) -> Any:
    try:
        return cache.get_or_set(key.replace(" ", ""), work_out, 600)
    except RedisError:
        return work_out()  # This page must open when Redis is down, to show the late jobs.


def _bank_findings(today: date) -> tuple[int, int]:
    found = reconciliation.reconcile(Period(today - reconciliation.LATELY + DAY, today))
    return sum(len(each.differences) for each in found), sum(len(each.gaps) for each in found)


def _whole_book(today: date) -> dict[str, Any]:
    months = [add_months(today.replace(day=1), -back) for back in range(11, -1, -1)]
    collected = billing.Payment.objects.counted().exclude(method__in=("write_off", "recovery"))
    overdue = billing.OverdueTotal.objects.filter(date__gte=months[0]).order_by("date")
    series = {
        gettext_noop("Billed, €"): _by_month(
            billing.Bill.objects.own(), "issue_date", "total", months[0]
        ),
        gettext_noop("Collected, €"): _by_month(
            collected.filter(past=False), "date", "amount", months[0]
        ),
        gettext_noop("Overdue at the month's last count, €"): {
            each.date.replace(day=1): each.amount for each in overdue
        },
    }
    return {
        "unbilled": long_unbilled(Contract.objects.all(), today=today).count(),
        "refunds": len(refunds_due(today=today)),
        "charts": {
            title: {month: sums.get(month, 0) for month in months} for title, sums in series.items()
        },
    }


def _by_month(rows: QuerySet[Any], day: str, amount: str, since: date) -> dict[date, Decimal]:
    sums = (
        rows.filter(**{f"{day}__gte": since}).values_list(TruncMonth(day)).annotate(sum=Sum(amount))
    )
    return {month: exact(summed) for month, summed in sums}

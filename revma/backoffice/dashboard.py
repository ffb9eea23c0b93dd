"""The home page: what needs a person, and how the money is moving."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.core.cache import cache
from django.db.models import Count, Exists, Max, OuterRef, QuerySet, Sum
from django.db.models.functions import TruncMonth
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop
from redis import RedisError

from billing import models as billing
from billing.accounting import reconciliation
from billing.corrections.opening import with_problems
from billing.declaring.sending import failing
from billing.deposits.refunds import refunds_due
from billing.documents.drawing import Bar, bar_chart, month_name
from billing.documents.printable import with_unprintable_details
from billing.jobs import record
from billing.payments import mandates
from billing.payments.online import orders
from common import formats
from common.database import exact
from common.periods import DAY, Period, add_months
from customers import notes
from customers.figures.municipalities import without_figures
from customers.mail import pausing
from customers.metering.handovers import disagreeing
from customers.models import (
    Application,
    Contract,
    Customer,
    DatedFigure,
    Note,
    Notice,
    Reading,
    Supply,
)
from customers.models.contracts import INCOMING
from revma import readiness
from revma.access.powers import powers_of
from revma.access.rights import May
from revma.models import Upload, lately_stopped
from tariffs.loading import load_market
from tariffs.models import Rate

LONG_UNBILLED = timedelta(days=70)
FOLLOW_UPS_SHOWN = 10
PRICE_LOOK_BACK = timedelta(days=150)


class Task(NamedTuple):
    title: str
    number: int
    url: str
    detail: str = ""


def long_unbilled(contracts: QuerySet[Contract], *, today: date) -> QuerySet[Contract]:
    since = today - LONG_UNBILLED
    bills = billing.Bill.objects.filter(contract=OuterRef("pk"))
    billed = Exists(bills.periodic().filter(issue_date__gte=since)) | Exists(
        bills.settlements().filter(last_day__gte=OuterRef("end_date"))
    )
    return contracts.exclude(INCOMING).filter(
        ~billed, stage=Contract.Stage.SUPPLIED, start_date__lt=since
    )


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
    tasks = [*_tasks(today, slow), *_bank_tasks(today, slow), *_lawful_tasks(today)]
    if not powers_of(request).allow(May.READ_REPORTS):
        tasks = list(_without_reports(tasks))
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


def _without_reports(tasks: list[Task]) -> Iterator[Task]:
    """No tile may lead to a page that its reader cannot open."""
    for task in tasks:
        if task.url == reverse("desk_report", args=["refunds"]):
            yield task._replace(url=_list(Contract, "state=ended&debt=credit"))
        elif task.url != reverse("desk_reconciliation"):
            yield task


def _chart(title: str, sums: dict[date, Decimal]) -> tuple[str, str]:
    *whole, last = (Bar(month_name(month), amount) for month, amount in sums.items())
    return title, bar_chart([*whole, last._replace(label=f"{last.label}*")], title=title)


def _remembered(key: str, work_out: Callable[[], Any]) -> Any:
    try:
        return cache.get_or_set(key.replace(" ", ""), work_out, 600)
    except RedisError:
        return work_out()  # This page must open when Redis is down, to show the late jobs.


def _tasks(today: date, slow: dict[str, Any]) -> Iterator[Task]:
    yield _listed(_("Held bills"), billing.Hold.objects.all())
    yield _listed(
        _("Readings to review"), Reading.objects.filter(status="waiting"), "status__exact=waiting"
    )
    yield _listed(
        _("Bills that could not be e-mailed"),
        billing.Bill.objects.filter(delivery__state="failed"),
        "delivery__state__exact=failed",
    )
    yield _listed(
        _("Notices that could not be e-mailed"),
        Notice.objects.filter(state="failed"),
        "state__exact=failed",
    )
    yield Task(
        _("Names or addresses that cannot be printed"),
        slow["unprintable"],
        _list(Customer, "problem=unprintable"),
    )
    yield Task(
        _("Supplies without municipal figures"),
        slow["incomplete"],
        _list(Supply, "figures=missing"),
    )
    yield Task(
        _("Hand-overs whose readings differ"),
        slow["hand_overs"],
        _list(Reading, "problem=hand_over"),
    )
    yield _listed(_("Imports that stopped"), lately_stopped(Upload.objects.all()), "state=stopped")
    yield _listed(
        _("Corrections that stopped"),
        billing.Correction.objects.filter(status="failed"),
        "status__exact=failed",
    )
    yield _listed(
        _("Follow-ups whose owner has left"),
        notes.without_an_owner(Note.objects.all()),
        "state=unowned",
    )
    to_print = sum(
        model.objects.filter(state="to_print").count() for model in (billing.Delivery, Notice)
    )
    yield Task(_("Documents to print"), to_print, _list(billing.PrintBatch))
    market = load_market()
    missing = [
        day
        for day in Period(today - PRICE_LOOK_BACK, today - DAY).each_day()
        if not market.has_price(day)
    ]
    detail = formats.span(Period(missing[0], missing[-1])) if missing else ""
    yield Task(
        _("Days without a market price"),
        len(missing),
        reverse("admin:tariffs_marketday_changelist"),
        detail,
    )
    yield _listed(_("Unconfirmed rates in use"), Rate.doubtful_on(today), "check=in_use")
    yield Task(_("Contracts long unbilled"), slow["unbilled"], _list(Contract, "state=unbilled"))
    yield _listed(
        _("Applications to decide"),
        Application.objects.filter(status="received"),
        "status__exact=received",
    )
    yield _listed(
        _("Contracts awaiting supply"), Contract.objects.filter(stage="awaiting"), "state=awaiting"
    )
    yield _listed(
        _("Closing readings to ask for"),
        Contract.objects.running().filter(leave_date__lte=today),
        "state=leaving",
    )
    yield _listed(
        _("Requests to answer"), billing.Case.objects.filter(answered_date=None), "state=open"
    )
    yield _listed(
        _("Unmatched payments"),
        billing.Payment.objects.filter(status="unmatched"),
        "status__exact=unmatched",
    )
    yield _listed(
        _("Debit files to send to the bank"), billing.DebitFile.objects.filter(downloaded_date=None)
    )
    yield _listed(
        _("Collection steps to confirm"),
        billing.CollectionStep.objects.filter(status="proposed"),
        "status__exact=proposed",
    )
    yield _listed(
        _("Deposit reviews to decide"),
        billing.DepositReview.objects.filter(status="waiting"),
        "status__exact=waiting",
    )
    yield Task(_("Refunds due"), slow["refunds"], reverse("desk_report", args=["refunds"]))
    yield _listed(
        _("Corrections to decide"),
        billing.Correction.objects.filter(status="ready"),
        "status__exact=ready",
    )
    yield _listed(
        _("Corrections that could not price some bills"),
        with_problems(billing.Correction.objects.all()),
        "problem=unpriced",
    )


def _bank_tasks(today: date, slow: dict[str, Any]) -> Iterator[Task]:
    page, refunds = reverse("desk_reconciliation"), billing.Refund.objects
    yield Task(_("Days that differ from the bank"), slow["differences"], page)
    yield Task(_("Missing statements"), slow["gaps"], page)
    yield _listed(
        _("Likely duplicates"), billing.BankLine.objects.filter(place="doubt"), "place__exact=doubt"
    )
    statements = billing.BankStatement.objects
    yield _listed(
        _("Statements that do not add up"),
        statements.filter(state="waiting"),
        "state__exact=waiting",
    )
    if statements.exists():
        yield _listed(
            _("Unconfirmed by the bank"), reconciliation.unconfirmed(today=today), "bank=late"
        )
    yield Task(
        _("Mandates that cannot be used"),
        mandates.unusable().count(),
        _list(Contract, "state=bad_mandate"),
    )
    yield _listed(
        _("Refunds to approve"), refunds.filter(status="requested"), "status__exact=requested"
    )
    approved = refunds.filter(status="approved", card_payment=None)
    yield Task(_("Refunds to put in a file"), approved.count(), _list(billing.RefundFile))
    yield _listed(
        _("Refund files to send to the bank"),
        billing.RefundFile.objects.filter(downloaded_date=None, refunds__status="sent").distinct(),
    )
    unanswered = refunds.filter(status="sent", card_payment__isnull=False, sent_date__lt=today)
    yield _listed(_("Refunds that the gateway has not confirmed"), unanswered, "status__exact=sent")
    yield _listed(_("Online payments that need a look"), orders.needing_a_person(), "look=yes")


def _lawful_tasks(today: date) -> Iterator[Task]:
    documents, orders = billing.TaxDocument.objects, billing.OperatorOrder.objects
    for title, rows, state in (
        (_("Tax documents that were refused"), documents, "refused"),
        (_("Tax documents to send or file"), documents, "waiting"),
        (_("Tax documents whose MARK is to be imported"), documents, "filed"),
        (_("Tax documents with no answer yet"), documents, "unsure"),
        (_("Orders to lodge"), orders, "to_lodge"),
        (_("Orders in a table, not yet lodged"), orders, "in_table"),
        (_("Orders to recall"), orders, "to_recall"),
        (_("Orders that the operator refused"), orders, "refused"),
    ):
        yield _listed(title, rows.filter(state=state), f"state__exact={state}")
    yield Task(
        _("Bills that wait for their MARK"),
        billing.Delivery.objects.filter(state=billing.Delivery.UNMARKED).count(),
        _list(billing.Bill, f"delivery__state__exact={billing.Delivery.UNMARKED}"),
    )
    to_do = sum(bool(each.to_do) for each in readiness.steps(today=today))
    yield Task(_("Steps before real bills"), to_do, reverse("desk_readiness"))


def _bank_findings(today: date) -> tuple[int, int]:
    found = reconciliation.reconcile(Period(today - reconciliation.LATELY + DAY, today))
    return sum(len(each.differences) for each in found), sum(len(each.gaps) for each in found)


def _listed(title: str, rows: QuerySet[Any], query: str = "") -> Task:
    return Task(title, rows.count(), _list(rows.model, query))


def _list(model: Any, query: str = "") -> str:
    address = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
    return f"{address}?{query}" if query else address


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

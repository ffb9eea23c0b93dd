"""The home page's tiles: each counts some work that needs a person, and leads to it."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db.models import Exists, OuterRef, QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from billing import models as billing
from billing.accounting import reconciliation
from billing.corrections.opening import with_problems
from billing.payments import mandates
from billing.payments.online import orders
from common import formats
from common.periods import DAY, Period
from customers import notes
from customers.models import (
    Application,
    Contract,
    Customer,
    Note,
    Notice,
    Reading,
    Supply,
)
from customers.models.contracts import INCOMING
from revma import readiness
from revma.backoffice.links import list_of
from revma.models import Upload, lately_stopped
from tariffs.loading import load_market
from tariffs.models import MarketDay, Rate

LONG_UNBILLED = timedelta(days=70)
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


def all_tasks(today: date, slow: dict[str, Any], *, reads_reports: bool) -> Iterator[Task]:
    """`slow` has the counts that scan the whole book. No tile leads where its reader may not go."""
    yield from _billing_tasks(today, slow, reads_reports=reads_reports)
    if reads_reports:
        yield from _reconciling_tasks(slow)
    yield from _bank_tasks(today)
    yield from _lawful_tasks(today)


def _billing_tasks(today: date, slow: dict[str, Any], *, reads_reports: bool) -> Iterator[Task]:
    yield _listed(_("Held bills"), billing.Hold.objects.all())
    yield _listed(
        _("Readings to review"), Reading.objects.filter(status="waiting"), status__exact="waiting"
    )
    yield _listed(
        _("Bills that could not be e-mailed"),
        billing.Bill.objects.filter(delivery__state="failed"),
        delivery__state__exact="failed",
    )
    yield _listed(
        _("Notices that could not be e-mailed"),
        Notice.objects.filter(state="failed"),
        state__exact="failed",
    )
    yield Task(
        _("Names or addresses that cannot be printed"),
        slow["unprintable"],
        list_of(Customer, problem="unprintable"),
    )
    yield Task(
        _("Supplies without municipal figures"),
        slow["incomplete"],
        list_of(Supply, figures="missing"),
    )
    yield Task(
        _("Hand-overs whose readings differ"),
        slow["hand_overs"],
        list_of(Reading, problem="hand_over"),
    )
    yield _listed(_("Imports that stopped"), lately_stopped(Upload.objects.all()), state="stopped")
    yield _listed(
        _("Corrections that stopped"),
        billing.Correction.objects.filter(status="failed"),
        status__exact="failed",
    )
    yield _listed(
        _("Follow-ups whose owner has left"),
        notes.without_an_owner(Note.objects.all()),
        state="unowned",
    )
    to_print = sum(
        model.objects.filter(state="to_print").count() for model in (billing.Delivery, Notice)
    )
    yield Task(_("Documents to print"), to_print, list_of(billing.PrintBatch))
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
        list_of(MarketDay),
        detail,
    )
    yield _listed(_("Unconfirmed rates in use"), Rate.doubtful_on(today), check="in_use")
    yield Task(_("Contracts long unbilled"), slow["unbilled"], list_of(Contract, state="unbilled"))
    yield _listed(
        _("Applications to decide"),
        Application.objects.filter(status="received"),
        status__exact="received",
    )
    yield _listed(
        _("Contracts awaiting supply"), Contract.objects.filter(stage="awaiting"), state="awaiting"
    )
    yield _listed(
        _("Closing readings to ask for"),
        Contract.objects.running().filter(leave_date__lte=today),
        state="leaving",
    )
    yield _listed(
        _("Requests to answer"), billing.Case.objects.filter(answered_date=None), state="open"
    )
    yield _listed(
        _("Unmatched payments"),
        billing.Payment.objects.filter(status="unmatched"),
        status__exact="unmatched",
    )
    yield _listed(
        _("Debit files to send to the bank"), billing.DebitFile.objects.filter(downloaded_date=None)
    )
    yield _listed(
        _("Collection steps to confirm"),
        billing.CollectionStep.objects.filter(status="proposed"),
        status__exact="proposed",
    )
    yield _listed(
        _("Deposit reviews to decide"),
        billing.DepositReview.objects.filter(status="waiting"),
        status__exact="waiting",
    )
    in_credit = list_of(Contract, state="ended", debt="credit")
    report = reverse("desk_report", args=["refunds"])
    yield Task(_("Refunds due"), slow["refunds"], report if reads_reports else in_credit)
    yield _listed(
        _("Corrections to decide"),
        billing.Correction.objects.filter(status="ready"),
        status__exact="ready",
    )
    yield _listed(
        _("Corrections that could not price some bills"),
        with_problems(billing.Correction.objects.all()),
        problem="unpriced",
    )


def _reconciling_tasks(slow: dict[str, Any]) -> Iterator[Task]:
    page = reverse("desk_reconciliation")
    yield Task(_("Days that differ from the bank"), slow["differences"], page)
    yield Task(_("Missing statements"), slow["gaps"], page)


def _bank_tasks(today: date) -> Iterator[Task]:
    refunds = billing.Refund.objects
    yield _listed(
        _("Likely duplicates"), billing.BankLine.objects.filter(place="doubt"), place__exact="doubt"
    )
    statements = billing.BankStatement.objects
    yield _listed(
        _("Statements that do not add up"),
        statements.filter(state="waiting"),
        state__exact="waiting",
    )
    if statements.exists():
        yield _listed(
            _("Unconfirmed by the bank"), reconciliation.unconfirmed(today=today), bank="late"
        )
    yield Task(
        _("Mandates that cannot be used"),
        mandates.unusable().count(),
        list_of(Contract, state="bad_mandate"),
    )
    yield _listed(
        _("Refunds to approve"), refunds.filter(status="requested"), status__exact="requested"
    )
    approved = refunds.filter(status="approved", card_payment=None)
    yield Task(_("Refunds to put in a file"), approved.count(), list_of(billing.RefundFile))
    yield _listed(
        _("Refund files to send to the bank"),
        billing.RefundFile.objects.filter(downloaded_date=None, refunds__status="sent").distinct(),
    )
    unanswered = refunds.filter(status="sent", card_payment__isnull=False, sent_date__lt=today)
    yield _listed(_("Refunds that the gateway has not confirmed"), unanswered, status__exact="sent")
    yield _listed(_("Online payments that need a look"), orders.needing_a_person(), look="yes")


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
        yield _listed(title, rows.filter(state=state), state__exact=state)
    yield Task(
        _("Bills that wait for their MARK"),
        billing.Delivery.objects.filter(state=billing.Delivery.UNMARKED).count(),
        list_of(billing.Bill, delivery__state__exact=billing.Delivery.UNMARKED),
    )
    to_do = sum(bool(each.to_do) for each in readiness.steps(today=today))
    yield Task(_("Steps before real bills"), to_do, reverse("desk_readiness"))


def _listed(title: str, rows: QuerySet[Any], **filters: str) -> Task:
    return Task(title, rows.count(), list_of(rows.model, **filters))

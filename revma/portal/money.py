"""Payments, discounts, the deposit and direct debit."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import accumulate
from typing import Any

from django import forms
from django.conf import settings
from django.core.paginator import Paginator
from django.db.models import Min
from django.http import HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext_lazy
from django.views.decorators.http import require_POST

from billing.documents.drawing import qr_code
from billing.documents.labels import LABELS
from billing.insight.standing import Standing
from billing.models import DepositReview
from billing.payments import direct_debit, sepa
from billing.payments.asking import Ask, ask_of
from common.files import cells
from common.money import ZERO, total
from customers.locking import lock_contract
from revma import fields
from revma.access.rights import May
from revma.portal.access import Visit, page_for, supply_page
from revma.portal.next_step import next_step
from tariffs.pricing.lines import Code


class MandateForm(forms.Form):
    holder_name = fields.text_field(70, label=pgettext_lazy("who pays", "Account holder"))
    iban = fields.ReadField(cells.iban, label="IBAN", attrs={"autocomplete": "off"})
    street = fields.text_field(70, label=gettext_lazy("Street and number"), required=False)
    postcode = fields.text_field(16, label=gettext_lazy("Postcode"), required=False)
    town = fields.text_field(35, label=gettext_lazy("Town"), required=False)
    country = fields.text_field(2, label=gettext_lazy("Country, as two letters"), required=False)
    agreed = forms.BooleanField(label=gettext_lazy("I give this mandate"))

    def visible_fields(self) -> list[forms.BoundField]:
        """The address is asked for only once the IBAN shows that the bank needs it."""
        country = getattr(self, "cleaned_data", {}).get("iban", "GR")[:2]
        abroad = country in sepa.COUNTRIES - sepa.EEA
        for name in sepa.ADDRESS:
            self.fields[name].required = abroad
        return [
            each for each in super().visible_fields() if abroad or each.name not in sepa.ADDRESS
        ]


@supply_page
def payments(visit: Visit) -> HttpResponse:
    contract = visit.contract
    entries = sorted(_movements(visit), key=lambda entry: (entry["date"], entry["booked"] or 0))
    rows = list(zip(entries, accumulate(entry["amount"] for entry in entries), strict=True))
    now = next_step(contract, Standing(contract, today=visit.today))
    return visit.page(
        "payments",
        "payments",
        page=Paginator(rows[::-1], 40).get_page(visit.request.GET.get("page")),
        now=now,
        qr=qr_code(contract.payment_code),
        mandate=now.ask.mandate,
        debit_offered=direct_debit.is_offered() and not now.has_ended,
        instalments=list(_instalments(now.ask)),
    )


def _movements(visit: Visit) -> Iterator[dict[str, Any]]:
    """`booked` orders a day's bills and payments as the ledger took them."""
    bills = visit.contract.bills.only("contract", "issue_date", "kind", "number", "total")
    for bill in bills.annotate(booked=Min("entries__pk")).order_by("pk"):
        yield {
            "date": bill.issue_date,
            "booked": bill.booked,
            "title": bill.get_kind_display(),
            "amount": bill.total,
            "bill": bill.pk,
            "is_past": bill.is_past,
        }
    payments = visit.contract.payments.filter(date__lte=visit.today)
    for each in payments.annotate(booked=Min("entries__pk")).order_by("pk"):
        yield {
            "date": each.date,
            "booked": each.booked,
            "title": _("Cancelled payment") if each.reverses_id else each.get_method_display(),
            "amount": -each.amount,
            "is_past": each.past,
            "receipt": each.has_receipt and each.pk,
        }


def _instalments(ask: Ask) -> Iterator[tuple[date, Decimal, Decimal]]:
    """Yield each instalment's day, its amount, and what is still owed of it."""
    for number, (day, amount) in enumerate(ask.plan.schedule() if ask.plan else (), 1):
        yield day, amount, total(e.amount for e in ask.dues.debts if e.instalment == number)


@supply_page
def discounts(visit: Visit) -> HttpResponse:
    standing = Standing(visit.contract, today=visit.today, whole_history=True)
    ask, stories = ask_of(standing), list(standing.discount_stories())
    stories.sort(key=lambda each: each.bill.issue_date, reverse=True)

    def summed(*states: str) -> Decimal:
        return total(each.amount for each in stories if each.state in states)

    return visit.page(
        "discounts",
        "discounts",
        stories=[(LABELS[each.code].name, each) for each in stories],
        earned=summed("credited", "earned"),
        in_time=_collected_in_time(ask),
        behind_plan=bool(ask.bills_in_plan),
        pending=summed("pending"),
        missed=summed("late", "arrears"),
    )


def _collected_in_time(ask: Ask) -> set[int | None]:
    """Return the bills whose discount the customer need do nothing to earn."""
    return {each.bill_id for each in ask.dues.debts if ask.collects_by(each.due_date)}


@supply_page
def deposit(visit: Visit) -> HttpResponse:
    contract = visit.contract
    standing = Standing(contract, today=visit.today)
    pending = [
        each.line for each in contract.pending_charges.all() if each.line.code is Code.DEPOSIT
    ]
    to_come = total(line.amount for line in pending)
    return visit.page(
        "deposit",
        "deposit",
        is_closed=next_step(contract, standing).is_closed,
        held=standing.deposit_held,
        due=standing.deposit_due,
        to_charge=max(ZERO, to_come),
        to_credit=max(ZERO, -to_come),
        reviews=contract.deposit_reviews.filter(status=DepositReview.Status.APPLIED).order_by(
            "-date"
        ),
    )


@page_for(May.SIGN_MANDATES)
def mandate(visit: Visit) -> HttpResponse:
    now = next_step(visit.contract, Standing(visit.contract, today=visit.today))
    if now.has_ended:
        return visit.page("mandate", "payments", now=now)
    form = MandateForm(visit.posted, initial={"holder_name": visit.contract.customer.name[:70]})
    if form.is_valid():
        with fields.refusals_on(form):
            _sign_once(visit, form.cleaned_data)
            return visit.done(_("Your direct debit is set up"), "payments")
    outside_plan = total(each.amount for each in now.dues.debts if not each.instalment)
    return visit.page(
        "mandate",
        "payments",
        form=form,
        now=now,
        owed=max(ZERO, outside_plan - now.ask.with_the_bank),
        notice_days=settings.REVMA_DEBIT_NOTICE_DAYS,
    )


def _sign_once(visit: Visit, data: dict[str, Any]) -> None:
    """A form sent twice would otherwise cancel the mandate that it had just given."""
    account = {"holder_name": data["holder_name"], "iban": data["iban"]}
    lock_contract(visit.contract)
    todays = visit.contract.mandates.filter(signed_date=visit.today, revoked_date=None, problem="")
    if data["iban"][:2] not in sepa.EEA or not todays.filter(**account).exists():
        direct_debit.sign_mandate(visit.contract, **account, today=visit.today, address=data)


@require_POST
@page_for(May.CANCEL_MANDATES)
def revoke_mandate(visit: Visit) -> HttpResponse:
    direct_debit.revoke_mandate(visit.contract, today=visit.today)
    return visit.done(
        _(
            "We will collect no more bills. "
            "A collection that this page still shows is with the bank, and takes place."
        ),
        "payments",
    )

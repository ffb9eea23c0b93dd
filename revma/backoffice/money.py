"""Payments: matching them to contracts, and undoing them."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.http import Http404, HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.accounting.reconciliation import unconfirmed
from billing.documents.pdf import receipt_pdf
from billing.models import Payment
from billing.payments import recording
from billing.payments.matching import suggestions
from common.database import sum_money
from common.refusals import Refusal
from customers.models import Contract
from revma import fields
from revma.access.rights import May
from revma.backoffice.bank import BankEntryAdmin  # noqa: F401  (importable here since format 1)
from revma.backoffice.columns import TotalledAdmin, bank_words, euros, supply_column
from revma.backoffice.debits import DebitFileAdmin  # noqa: F401
from revma.backoffice.debts import CollectionStepAdmin, DepositReviewAdmin  # noqa: F401
from revma.backoffice.desk import Act, operation
from revma.backoffice.filters import date_filter, state_filter
from revma.backoffice.ledger_entries import LedgerEntryAdmin  # noqa: F401
from revma.backoffice.payment_forms import above_the_debt, one_contract
from revma.backoffice.placing import PlacingOperations
from revma.backoffice.sentences import long_ago, said
from revma.downloads import download

_REVERSED = _("The payment of %(amount)s is reversed. %(supply)s now has a balance of %(balance)s.")
_AWAITED = state_filter(
    "bank",
    {
        "awaited": (_("Awaited at the bank"), lambda rows: rows.filter(awaited=True)),
        "late": (
            _("Unconfirmed by the bank"),
            lambda rows: rows & unconfirmed(today=timezone.localdate()),
        ),
    },
    title=_("Bank"),
)


class MatchForm(forms.Form):
    own_template = "desk/parts/placing.html"

    suggested = forms.TypedChoiceField(
        label=_("A suggestion"), coerce=one_contract, required=False, widget=forms.RadioSelect
    )
    other = fields.ReadField(
        one_contract, label=_("Or a payment code, supply number or bill number"), required=False
    )

    def __init__(self, *args: Any, payment: Payment, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choices = [
            (c.payment_code, f"{c.customer.name}, {c.supply_number}. {why}.")
            for c, why in suggestions(payment)
        ]
        self.fields["suggested"].choices = choices  # type: ignore[attr-defined]
        if not choices:
            del self.fields["suggested"]
            self.fields["other"].label = _("Payment code, supply number or bill number")
            self.fields["other"].required = True

    def clean(self) -> None:
        if not self.errors and not any(self.cleaned_data.values()):
            raise forms.ValidationError(_("Choose a contract."))

    @property
    def contract(self) -> Contract:
        return self.cleaned_data["other"] or self.cleaned_data["suggested"]


class ReverseForm(forms.Form):
    day = fields.day_field(label=_("Date of the reversal"))


def _reversed_long_ago(act: Act) -> Iterator[str]:
    if act.data["day"] >= act.record.date:
        yield from long_ago(act.data["day"], today=act.today, back=60)


def _with_balance(sentence: Any, contract: Contract, act: Act) -> str:
    balance = recording.balance_of(contract, today=act.today)
    return said(sentence, amount=abs(act.record.amount), supply=contract, balance=balance)


@admin.register(Payment)
class PaymentAdmin(PlacingOperations, TotalledAdmin):
    contract_path = "contract"
    list_display = [
        "date",
        "its_amount",
        supply_column,
        "who",
        "method",
        "status",
        "its_reference",
    ]
    list_select_related = ["contract__customer"]
    list_filter = ["status", "method", date_filter("date"), _AWAITED]
    fields = [
        *("contract", "holder", "date", "its_amount", "method", "status", "payer", "its_reference"),
        *("end_to_end_id", "reverses", "reversed_date", "bank_entry", "source", "recorded_by"),
        *("origin", "order", "past"),
    ]
    panel = "desk/panels/payment.html"

    its_reference = bank_words("reference", _("Reference"))
    its_amount = euros("amount", _("Amount"))

    @admin.display(description=_("Customer or payer"))
    def who(self, payment: Payment) -> str:
        return payment.contract.customer.name if payment.contract else payment.payer

    def totals(self, request: HttpRequest, rows: Any) -> list[tuple[Any, Decimal]]:
        # A split sum would count twice beside its shares.
        one_state = "status__exact" in request.GET
        label = _("Total") if one_state else _("Total of customers' money")
        return [(label, sum_money(rows if one_state else rows.counted()))]

    def panel_context(self, request: HttpRequest, record: Payment) -> dict[str, Any]:
        return {
            "lines": (record.origin or record).lines.order_by("pk")[:20],
            "heirs": record.heirs.filter(reverses=None).select_related("contract").order_by("pk"),
        }

    def downloads(self) -> dict[str, Any]:
        def receipt(request: HttpRequest, payment: Payment) -> Any:
            if not payment.has_receipt:
                raise Http404
            return download(receipt_pdf(payment), name=f"{payment.receipt_number}.pdf")

        return {"receipt": receipt}

    @operation(
        _("Match"),
        needs=May.MOVE_MONEY,
        form=MatchForm,
        prepare=lambda payment, today: {"payment": payment},
        help=_("It counts from its own value date, so the next bill mends interest and discounts."),
        when=lambda p: p.status == Payment.Status.UNMATCHED,
        doubts=lambda act: above_the_debt(act.form.contract, act.record.amount, today=act.today),
    )
    def match(self, act: Act) -> str:
        recording.match(act.record, act.form.contract, by=act.user)
        sentence = (
            gettext("%(amount)s is matched to %(supply)s, whose balance is now %(balance)s.")
            if act.record.amount > 0
            else _REVERSED
        )
        return _with_balance(sentence, act.form.contract, act)

    @operation(
        _("Reverse"),
        needs=May.MOVE_MONEY,
        form=ReverseForm,
        prepare=lambda _, today: {"initial": {"day": today}},
        help=_("Undoes it with an opposite entry: for a mistake, or money sent back to its payer."),
        when=lambda payment: (
            payment.status in (Payment.Status.MATCHED, Payment.Status.UNMATCHED)
            and payment.method != Payment.Method.RECOVERY
            and not payment.order_id
        ),
        doubts=_reversed_long_ago,
    )
    def reverse(self, act: Act) -> str:
        payment, day = act.record, act.data["day"]
        if day > act.today:
            raise Refusal(gettext("The date is in the future."), field="day")
        # A direct debit is dated ahead, and can be called off before its day.
        if day < min(payment.date, act.today):
            cause = gettext("It is before the payment, which was on %(date)s.")
            raise Refusal(said(cause, date=payment.date), field="day")
        recording.reverse(payment, day=day, by=act.user)
        if not payment.contract:
            return said(gettext("The payment of %(amount)s is reversed."), amount=payment.amount)
        sentence = _REVERSED
        return _with_balance(sentence, payment.contract, act)

    @operation(
        _("Take off this contract"),
        needs=May.MOVE_MONEY,
        help=_(
            "For money that went to the wrong contract. "
            "It returns to the queue, to be matched again."
        ),
        when=lambda p: p.status == Payment.Status.MATCHED and p.method == Payment.Method.BANK,
    )
    def unmatch(self, act: Act) -> Any:
        waiting = recording.unmatch(act.record, by=act.user)
        sentence = gettext(
            "%(amount)s is taken off %(supply)s, whose balance is now %(balance)s. "
            "It waits to be matched."
        )
        return _with_balance(sentence, act.record.contract, act), waiting

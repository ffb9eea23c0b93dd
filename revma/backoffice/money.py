"""Payments, direct debits, collections, deposit reviews and the ledger."""

from collections import Counter
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.http import Http404, HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing import ledger
from billing.accounting.reconciliation import unconfirmed
from billing.collections.steps import (
    can_withdraw_step,
    confirm_step,
    disconnection_was_lodged,
    withdraw_step,
)
from billing.deposits.review import decide_review
from billing.documents.pdf import receipt_pdf
from billing.jobs.record import done_by_hand
from billing.models import (
    CollectionStep,
    DebitFile,
    DepositReview,
    LedgerEntry,
    Payment,
)
from billing.payments import direct_debit, recording
from billing.payments.matching import suggestions
from common.formats import counted, tally
from common.money import cents
from common.refusals import Refusal
from revma import fields
from revma.access.powers import powers_of, require
from revma.access.rights import May
from revma.backoffice.bank import BankEntryAdmin  # noqa: F401  (importable here since format 1)
from revma.backoffice.contract_forms import DepositForm
from revma.backoffice.desk import Act, DeskAdmin, euros_column, operation, state_filter
from revma.backoffice.payment_forms import one_contract
from revma.backoffice.placing import PlacingOperations
from revma.downloads import download

_AWAITED = state_filter(
    "bank",
    {
        "awaited": (_("Awaited at the bank"), lambda rows: rows.filter(awaited=True)),
        "late": (
            _("Unconfirmed by the bank"),
            lambda rows: rows & unconfirmed(today=timezone.localdate()),
        ),
    },
)


class MatchForm(forms.Form):
    suggested = forms.TypedChoiceField(
        label="A suggestion", coerce=one_contract, required=False, widget=forms.RadioSelect
    )
    other = fields.ReadField(
        one_contract, label="Or a payment code, supply number or bill number", required=False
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

    def clean(self) -> None:
        if not self.errors and not any(self.cleaned_data.values()):
            raise forms.ValidationError("Choose a contract.")


class ReverseForm(forms.Form):
    day = fields.day_field(label="Date of the reversal")


@admin.register(Payment)
class PaymentAdmin(PlacingOperations, DeskAdmin):
    contract_path = "contract"
    list_display = [
        "date",
        euros_column("amount"),
        "contract",
        "method",
        "status",
        "payer",
        "reference",
    ]
    list_select_related = ["contract"]
    list_filter = ["status", "method", _AWAITED]
    exclude = ["key"]
    panel = "desk/panels/payment.html"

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
        "Match",
        needs=May.MOVE_MONEY,
        form=MatchForm,
        prepare=lambda payment, today: {"payment": payment},
        when=lambda p: p.status == Payment.Status.UNMATCHED,
    )
    def match(self, act: Act) -> None:
        """It counts from its own value date, so the next bill mends interest and discounts."""
        recording.match(act.record, act.data["other"] or act.data["suggested"], by=act.user)

    @operation(
        "Reverse",
        needs=May.MOVE_MONEY,
        form=ReverseForm,
        prepare=lambda _, today: {"initial": {"day": today}},
        when=lambda payment: (
            payment.status in (Payment.Status.MATCHED, Payment.Status.UNMATCHED)
            and payment.method != Payment.Method.RECOVERY
            and not payment.order_id
        ),
    )
    def reverse(self, act: Act) -> None:
        """Undoes it with an opposite entry: for a mistake, or money sent back to its payer."""
        if act.data["day"] > act.today:
            raise Refusal("The date is in the future.", field="day")
        recording.reverse(act.record, by=act.user, **act.data)

    @operation(
        "Take off this contract",
        needs=May.MOVE_MONEY,
        when=lambda p: p.status == Payment.Status.MATCHED and p.method == Payment.Method.BANK,
    )
    def unmatch(self, act: Act) -> Any:
        """For money that went to the wrong contract.

        It returns to the queue, to be matched again.
        """
        return recording.unmatch(act.record, by=act.user)


@admin.register(DebitFile)
class DebitFileAdmin(DeskAdmin):
    list_display = ["message_id", "created_date", euros_column("total"), "downloaded_date"]
    exclude = ["xml"]
    panel = "desk/panels/debit_file.html"

    def panel_context(self, request: HttpRequest, record: DebitFile) -> dict[str, Any]:
        debits = record.debits.select_related("payment__contract", "bill")[:200]
        return {"debits": debits, "may_download": powers_of(request).allow(May.COLLECT_DEBTS)}

    def downloads(self) -> dict[str, Any]:
        def xml(request: HttpRequest, file: DebitFile) -> Any:
            require(request, May.COLLECT_DEBTS)
            DebitFile.objects.filter(pk=file.pk, downloaded_date=None).update(
                downloaded_date=timezone.localdate()
            )
            return download(file.xml.encode(), name=f"{file.message_id}.xml")

        return {"xml": xml}

    @operation("Prepare today's file", needs=May.COLLECT_DEBTS, on_list=True)
    def prepare(self, act: Act) -> Any:
        started_at, done = timezone.now(), Counter[str]()
        file = direct_debit.prepare_file(today=act.today, done=done)
        done["files written"] += bool(file)
        done_by_hand("prepare_debits", act.today, +done, started_at=started_at)
        return file, f"{tally(+done)}." if +done else "No bill needs collecting today."

    @operation("Cancel the whole file", needs=May.COLLECT_DEBTS)
    def cancel(self, act: Act) -> str:
        """For a file that never reached the bank.

        Its bills are open again, and the customers are told.
        """
        debits = list(act.record.debits.all())
        count = direct_debit.reject(debits, today=act.today, tell="debit_cancelled")
        return f"{counted(count, 'debits')} reversed."


@admin.register(CollectionStep)
class CollectionStepAdmin(DeskAdmin):
    contract_path = "contract"
    list_display = ["__str__", "proposed_date", euros_column("overdue"), "status", "decided_date"]
    list_select_related = ["contract"]
    list_filter = ["status", "kind"]

    @operation(
        "Confirm",
        needs=May.COLLECT_DEBTS,
        when=lambda step: step.status == CollectionStep.Status.PROPOSED,
    )
    def confirm(self, act: Act) -> None:
        """The account is checked again, and the customer is told.

        The order then waits under Orders to the operator.
        """
        terminates = act.record.kind == CollectionStep.Kind.TERMINATION
        if terminates and not disconnection_was_lodged(act.record.contract):
            raise Refusal(str(_("The order to disconnect has not been lodged. Lodge it first.")))
        confirm_step(act.record, today=act.today, by=act.user)

    @operation(
        _("Withdraw the order"),
        needs=May.COLLECT_DEBTS,
        help=_("For one given by mistake. The customer is told, and the order is to be recalled."),
        when=can_withdraw_step,
    )
    def withdraw(self, act: Act) -> None:
        withdraw_step(act.record, today=act.today, by=act.user)


def _waits(review: DepositReview) -> bool:
    return review.status == DepositReview.Status.WAITING


def _proposed(review: DepositReview, today: date) -> dict[str, Any]:
    return {"initial": {"amount": review.result or cents(review.working.average)}}


@admin.register(DepositReview)
class DepositReviewAdmin(DeskAdmin):
    contract_path = "contract"
    list_display = ["contract", "date", euros_column("result"), "status"]
    list_select_related = ["contract"]
    list_filter = ["status"]
    panel = "desk/panels/deposit_review.html"

    @operation(
        "Approve", needs=May.DECIDE_DEPOSITS, form=DepositForm, prepare=_proposed, when=_waits
    )
    def approve(self, act: Act) -> None:
        given = {**act.data, "reason": act.data["reason"] or ""}
        decide_review(act.record, today=act.today, by=act.user, **given)

    @operation("Leave the deposit as it is", needs=May.DECIDE_DEPOSITS, when=_waits)
    def decline(self, act: Act) -> None:
        decide_review(act.record, amount=None, today=act.today, by=act.user)


@admin.register(LedgerEntry)
class LedgerEntryAdmin(DeskAdmin):
    list_display = ["date", "debited", "credited", euros_column("amount"), "bill", "payment"]

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).prefetch_related("bill", "payment")

    def get_list_select_related(self, request: HttpRequest) -> list[str]:
        return []

    def debited(self, entry: LedgerEntry) -> str:
        return ledger.name_of(entry.debit)

    def credited(self, entry: LedgerEntry) -> str:
        return ledger.name_of(entry.credit)

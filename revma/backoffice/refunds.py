"""Refunds and their files, and online payments."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from billing.models import OnlineOrder, Payment, Refund, RefundFile
from billing.payments import paying_back
from billing.payments.online import gateway, orders
from common import formats
from common.database import sum_money
from common.files import cells
from common.tasks import nudge
from customers.models import Contract
from revma import fields
from revma.access.powers import powers_of, require
from revma.access.rights import May
from revma.backoffice.columns import (
    RecordAdmin,
    TotalledAdmin,
    customer_column,
    euros,
    supply_column,
    words,
)
from revma.backoffice.debits import DOWNLOADED
from revma.backoffice.desk import Act, operation
from revma.backoffice.filters import date_filter, state_filter
from revma.backoffice.sentences import said
from revma.downloads import download


class _OnlinePaymentField(forms.ModelChoiceField):
    def label_from_instance(self, obj: Payment) -> str:
        return f"{formats.day(obj.date)}, {formats.euros(obj.amount)}"


class RefundForm(forms.Form):
    amount = fields.money_field(label=_("Amount, €"))
    holder_name = fields.text_field(70, label=_("Account holder"), required=False)
    iban = fields.ReadField(cells.iban, label="IBAN", required=False)
    card_payment = _OnlinePaymentField(
        Payment.objects.none(), label=_("Or back to the card of this payment"), required=False
    )

    def __init__(self, *args: Any, contract: Contract, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        paid = contract.payments.standing().filter(order__isnull=False, amount__gt=0)
        self.fields["card_payment"].queryset = paid.order_by("-pk")  # type: ignore[attr-defined]
        if not (gateway.is_offered() and paid.exists()):
            del self.fields["card_payment"]
            self.fields["holder_name"].required = self.fields["iban"].required = True


class ApprovalForm(forms.Form):
    own_template = "desk/parts/approving_refunds.html"


def _refund_of_credit(contract: Contract, today: date) -> dict[str, Any]:
    mandate = contract.mandates.filter(revoked_date=None).exclude(iban="").first()
    initial = {
        "amount": paying_back.refundable(contract, today=today) or None,
        "holder_name": mandate.holder_name if mandate else contract.customer.name[:70],
        "iban": mandate.iban if mandate else "",
    }
    return {"contract": contract, "initial": initial}


def _destination(refund: Refund) -> str:
    return formats.in_fours(refund.iban) or gettext("the customer's card")


class RefundOperations:
    @operation(
        _("Ask for a refund"),
        needs=May.MOVE_MONEY,
        form=RefundForm,
        prepare=_refund_of_credit,
        help=_("A second person must approve it. A direct debit counts once a statement shows it."),
    )
    def request_refund(self, act: Act) -> Any:
        given: dict[str, Any] = act.data | {
            name: act.data[name] or "" for name in ("holder_name", "iban")
        }
        refund = paying_back.request_refund(act.record, today=act.today, by=act.user, **given)
        sentence = gettext(
            "A refund of %(amount)s to %(where)s is asked for. A second person must approve it."
        )
        return said(sentence, amount=refund.amount, where=_destination(refund)), refund


@admin.register(Refund)
class RefundAdmin(TotalledAdmin):
    contract_path = "contract"
    list_display = [
        supply_column,
        customer_column,
        "its_amount",
        "paid_to",
        "status",
        "requested_date",
    ]
    list_select_related = ["contract__customer"]
    list_filter = ["status", date_filter("requested_date", title=_("Date"))]
    fields = [
        *("contract", "holder", "its_amount", "paid_to"),
        *("status", "why", "requested_date", "requested_by"),
        *("approved_by", "sent_date", "file", "card_payment", "payment"),
    ]

    its_amount = euros("amount", _("Amount"))
    why = words("cause", _("Reason"))

    @admin.display(description=_("Paid to"))
    def paid_to(self, refund: Refund) -> str:
        iban = formats.in_fours(refund.iban)
        return f"{refund.holder_name}, {iban}" if iban else gettext("Card")

    @operation(
        _("Approve"),
        needs=May.MOVE_MONEY,
        form=ApprovalForm,
        help=_("Check the amount and the account against what the customer gave us."),
        when=lambda refund: refund.status == Refund.Status.REQUESTED,
        bulk=True,
    )
    def approve(self, act: Act) -> str:
        paying_back.approve(act.record, today=act.today, by=act.user)
        sentence = gettext("The refund of %(amount)s to %(where)s is approved.")
        return said(sentence, amount=act.record.amount, where=_destination(act.record))

    @operation(
        _("Cancel the refund"),
        needs=May.MOVE_MONEY,
        help=_("The credit stays on the customer's account."),
        when=lambda refund: paying_back.can_cancel(refund, today=timezone.localdate()),
        bulk=True,
    )
    def cancel(self, act: Act) -> str:
        paying_back.cancel(act.record, today=act.today)
        sentence = gettext(
            "The refund of %(amount)s is cancelled. The credit stays with %(supply)s."
        )
        return said(sentence, amount=act.record.amount, supply=act.record.contract)


def _is_open(file: RefundFile) -> bool:
    return file.refunds.filter(status=Refund.Status.SENT).exists()


@admin.register(RefundFile)
class RefundFileAdmin(RecordAdmin):
    list_display = fields = ["message_id", "created_date", "its_total", "downloaded_date"]
    list_filter = [DOWNLOADED, date_filter("created_date")]
    panel = "desk/panels/refund_file.html"

    its_total = euros("total", _("Total"))

    def panel_context(self, request: HttpRequest, record: RefundFile) -> dict[str, Any]:
        return {
            "refunds": record.refunds.select_related("contract")[:200],
            # A file that is cancelled or paid must not go to the bank again.
            "may_download": powers_of(request).allow(May.MOVE_MONEY) and _is_open(record),
        }

    def downloads(self) -> dict[str, Any]:
        def xml(request: HttpRequest, file: RefundFile) -> Any:
            require(request, May.MOVE_MONEY)
            unsent = RefundFile.objects.filter(pk=file.pk, downloaded_date=None)
            unsent.update(downloaded_date=timezone.localdate())
            return download(file.xml.encode(), name=f"{file.message_id}.xml")

        return {"xml": xml}

    @operation(
        _("Make a file of the approved refunds"),
        needs=May.MOVE_MONEY,
        help=_("Each then counts against its customer, who is told once a statement shows it."),
        on_list=True,
    )
    def prepare(self, act: Act) -> Any:
        if (file := paying_back.prepare_file(today=act.today)) is None:
            return gettext("No approved refund can be paid.")
        count = file.refunds.count()
        sentence = ngettext(
            "The file has %(count)s refund, for %(amount)s. Download it for the bank.",
            "The file has %(count)s refunds, for %(amount)s. Download it for the bank.",
            count,
        )
        return said(sentence, count=count, amount=file.total), file

    @operation(
        _("Cancel the whole file"),
        needs=May.MOVE_MONEY,
        help=_("For a file that never reached the bank. The credits are the customers' again."),
        when=_is_open,
    )
    def cancel(self, act: Act) -> str:
        amount = sum_money(act.record.refunds.filter(status=Refund.Status.SENT))
        paying_back.cancel_file(act.record, today=act.today)
        sentence = gettext("The file is cancelled, and %(amount)s is the customers' credit again.")
        return said(sentence, amount=amount)


@admin.register(OnlineOrder)
class OnlineOrderAdmin(RecordAdmin):
    contract_path = "contract"
    list_display = ["created_at", supply_column, customer_column, "its_amount", "state", "problem"]
    list_select_related = ["contract__customer"]
    list_filter = [
        "state",
        state_filter(
            "look",
            {"yes": (_("Needs a look"), lambda rows: rows & orders.needing_a_person())},
            title=_("Problem"),
        ),
        date_filter("created_at", title=_("Date")),
    ]
    fields = [
        *("contract", "holder", "its_amount", "state", "reference", "code"),
        *("created_at", "checked_at", "check_at"),
    ]
    panel = "desk/panels/online_order.html"

    its_amount = euros("amount", _("Amount"))

    def panel_context(self, request: HttpRequest, record: OnlineOrder) -> dict[str, Any]:
        return {"payments": record.payments.select_related("contract").order_by("pk")}

    @operation(
        _("Ask the gateway now"),
        needs=(May.TAKE_CASH_OR_CARDS, May.MOVE_MONEY),
        help=_("Whatever it has taken or given back is booked."),
        bulk=True,
    )
    def ask(self, act: Act) -> str:
        orders.prompt(act.record.pk, now=timezone.now())
        nudge("billing.tasks.check_order", act.record.pk)
        sentence = gettext("The gateway is being asked about the payment of %(amount)s.")
        return said(sentence, amount=act.record.amount)

    @operation(
        _("I have dealt with it"),
        needs=May.MOVE_MONEY,
        when=lambda order: order.problem and not order.problem_seen,
        bulk=True,
    )
    def seen(self, act: Act) -> str:
        OnlineOrder.objects.filter(pk=act.record.pk).update(problem_seen=True)
        sentence = gettext("The payment of %(amount)s no longer needs a look.")
        return said(sentence, amount=act.record.amount)

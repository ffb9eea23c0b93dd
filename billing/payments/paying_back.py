"""Refunds: one person asks, a second approves, and the bank or the gateway confirms."""

from datetime import date
from decimal import Decimal
from uuid import uuid4

from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing import ledger
from billing.models import OnlineOrder, Payment, Refund, RefundFile
from billing.payments import recording, sepa, status_reports
from billing.payments.recoveries import written_off
from common import formats
from common.database import sum_money
from common.money import ZERO, total
from common.phrases import Phrase
from common.refusals import Refusal
from common.tasks import nudge
from customers.locking import lock_contract, lock_customers
from customers.models import Contract, User

Status = Refund.Status
# Promised, and not yet taken off the customer's balance.
UNBOOKED = Q(status__in=(Status.REQUESTED, Status.APPROVED, Status.SENT), payment=None)
CREDIT_GONE = Phrase(gettext_noop("The credit is no longer there."))


def refundable(contract: Contract, *, today: date, besides: Refund | None = None) -> Decimal:
    """Return the credit that is really the customer's, and that no other refund has taken."""
    payments = contract.payments.filter(status=Payment.Status.MATCHED)
    unproved = payments.filter(awaited=True, clearing=ledger.DEBIT_CLEARING, date__lte=today)
    disputed = payments.filter(order__problem=OnlineOrder.Problem.DISPUTED)
    promised = contract.refunds.filter(UNBOOKED).exclude(pk=besides.pk if besides else 0)
    credit = -recording.balance_of(contract, today=today) - written_off(contract)
    return max(ZERO, credit - sum_money(unproved | disputed) - sum_money(promised))


def left_on_card(payment: Payment) -> Decimal:
    """Return how much of an online payment can still go back."""
    own = Payment.objects.filter(Q(pk=payment.pk) | Q(key__startswith=f"{payment.key}:"))
    return sum_money(own) - sum_money(Refund.objects.filter(UNBOOKED, card_payment=payment))


@transaction.atomic
def request_refund(
    contract: Contract,
    *,
    amount: Decimal,
    today: date,
    by: User,
    holder_name: str = "",
    iban: str = "",
    card_payment: Payment | None = None,
) -> Refund:
    lock_contract(contract)
    if not 0 < amount <= (credit := refundable(contract, today=today)):
        raise Refusal(
            _("Up to %(amount)s can be refunded.") % {"amount": formats.euros(credit)},
            field="amount",
        )
    if card_payment:
        own = card_payment.contract_id == contract.pk and card_payment.order_id
        if amount > (left := left_on_card(card_payment) if own else ZERO):
            raise Refusal(
                _("Up to %(amount)s can go back to that card.") % {"amount": formats.euros(left)},
                field="amount",
            )
        holder_name = iban = ""
    else:
        sepa.check_account(holder_name=holder_name, iban=iban)
    return contract.refunds.create(
        amount=amount,
        holder_name=holder_name,
        iban=iban,
        card_payment=card_payment,
        status=Status.REQUESTED,
        requested_date=today,
        requested_by=by,
    )


@transaction.atomic
def approve(refund: Refund, *, today: date, by: User) -> None:
    _lock(refund, Status.REQUESTED)
    if by.pk == refund.requested_by_id:
        raise Refusal(_("Somebody other than the person who asked must approve it."))
    if not is_covered(refund, today=today):
        raise Refusal(_(CREDIT_GONE))
    refund.status, refund.approved_by = Status.APPROVED, by
    refund.save()
    if refund.card_payment_id:
        nudge("billing.tasks.refund_to_card", refund.pk)


def can_cancel(refund: Refund, *, today: date) -> bool:
    """One that the gateway never answered can be given up from the next day."""
    unanswered = refund.status == Status.SENT and refund.card_payment_id is not None
    if unanswered and refund.sent_date:
        return refund.sent_date < today
    return refund.status in (Status.REQUESTED, Status.APPROVED)


@transaction.atomic
def cancel(refund: Refund, *, today: date) -> None:
    _lock(refund, *Status.values)
    if not can_cancel(refund, today=today):
        raise Refusal(_("Somebody has already dealt with this refund."))
    refund.status = Status.CANCELLED
    refund.save()


def is_covered(refund: Refund, *, today: date) -> bool:
    if refund.card_payment and left_on_card(refund.card_payment) < 0:
        return False
    return refund.amount <= refundable(refund.contract, today=today, besides=refund)


@transaction.atomic
def prepare_file(*, today: date) -> RefundFile | None:
    """Write a pain.001 file of the approved transfers. Each then counts against its customer."""
    approved = Refund.objects.filter(status=Status.APPROVED, card_payment=None)
    lock_customers(approved.values_list("contract__customer", flat=True))
    transfers = []
    for refund in approved.select_related("contract").order_by("-pk"):
        if is_covered(refund, today=today):
            transfers.append((refund, _claim(refund, today)))
        else:
            refund.status, refund.cause = Status.FAILED, CREDIT_GONE
            refund.save()
    if not transfers:
        return None
    if not settings.REVMA_SUPPLIER["iban"]:
        raise Refusal(_("Set REVMA_SUPPLIER_IBAN and REVMA_SUPPLIER_BIC to send refunds."))
    written = sepa.pain001(transfers)
    file = RefundFile.objects.create(
        message_id=written.message_id,
        created_date=today,
        xml=written.xml,
        total=total(refund.amount for refund, _payment in transfers),
    )
    recording.store([payment for _refund, payment in transfers])
    for refund, payment in transfers:
        refund.status, refund.sent_date, refund.payment = Status.SENT, today, payment
        refund.file, refund.batch_id = file, written.batch_ids[payment.end_to_end_id]
        refund.save()
    return file


def cancel_file(file: RefundFile, *, today: date) -> int:
    return status_reports.reject(list(file.refunds.all()), today=today)


def _claim(refund: Refund, today: date) -> Payment:
    name = f"RT{refund.pk:010d}{uuid4().hex[:4].upper()}"
    return Payment(
        contract=refund.contract,
        date=today,
        amount=-refund.amount,
        method=Payment.Method.REFUND,
        key=f"refund:{refund.pk}",
        reference=f"{refund.contract.payment_code} {name}",
        end_to_end_id=name,
        clearing=ledger.OUTGOING_CLEARING,
        awaited=True,
        recorded_by=refund.approved_by,
    )


def _lock(refund: Refund, *statuses: str) -> None:
    lock_contract(refund.contract)
    refund.refresh_from_db()
    if refund.status not in statuses:
        raise Refusal(_("Somebody has already dealt with this refund."))

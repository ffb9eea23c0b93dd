"""What staff do with money besides matching it: splitting it, and setting it aside."""

from collections.abc import Sequence
from decimal import Decimal
from uuid import uuid4

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _

from billing import ledger
from billing.models import Payment
from billing.payments import recording
from common import formats
from common.money import total
from common.refusals import Refusal
from customers.locking import lock_customers
from customers.models import Contract, User

Status = Payment.Status


@transaction.atomic
def split(
    payment: Payment, shares: Sequence[tuple[Contract, Decimal]], *, by: User | None = None
) -> list[Payment]:
    """Share a bank payment among contracts, from its own date. Any rest waits to be matched."""
    owners = [contract for contract, _amount in shares]
    lock_customers(each.customer_id for each in (*owners, payment.contract) if each)
    recording.lock(payment)
    if not can_split(payment):
        raise Refusal(_("Only a bank payment that stands can be split."))
    if not shares or any(amount <= 0 for _contract, amount in shares):
        raise Refusal(_("Give each contract an amount above zero."))
    if (rest := payment.amount - total(amount for _contract, amount in shares)) < 0:
        raise Refusal(
            _("The shares come to %(amount)s more than the payment.")
            % {"amount": formats.euros(-rest)}
        )
    if payment.contract:
        payment = recording.take_off(payment, tell="payment_moved", by=by)
    pieces = cut(payment, [*shares, *([(None, rest)] if rest else [])], by=by)
    recording.store(pieces)
    return pieces


def can_split(payment: Payment) -> bool:
    stands = payment.status in (Status.MATCHED, Status.UNMATCHED)
    return stands and payment.method == Payment.Method.BANK and payment.amount > 0


def cut(
    payment: Payment, shares: Sequence[tuple[Contract | None, Decimal]], *, by: User | None = None
) -> list[Payment]:
    """Mark unmatched money as split, and return its pieces unsaved."""
    payment.status = Status.SPLIT
    payment.save()
    pieces = []
    for contract, amount in shares:
        piece = recording.heir_of(payment, key=f"split:{uuid4()}", by=by)
        # The payer's words may name the other contracts, whose holders must not read of each other.
        if contract:
            piece.reference, piece.payer = contract.payment_code, ""
        piece.contract, piece.amount = contract, amount
        pieces.append(piece)
    return pieces


@transaction.atomic
def set_aside(payment: Payment, *, takings: bool = False, by: User | None = None) -> None:
    """Mark unmatched money as not a customer's, or as the counter's `takings` paid in."""
    recording.lock(payment)
    if payment.status != Status.UNMATCHED:
        raise Refusal(_("This payment is not waiting to be matched."))
    payment.recorded_by = by
    account = ledger.TILL if takings else ledger.OTHER_MONEY
    recording.leave_suspense(payment, status=Status.SET_ASIDE, account=account)


@transaction.atomic
def bring_back(payment: Payment) -> None:
    recording.lock(payment)
    if payment.status != Status.SET_ASIDE:
        raise Refusal(_("This money is not set aside."))
    recording.return_to_suspense(payment)


@transaction.atomic
def keep_after_all(reversal: Payment, *, by: User | None = None) -> Payment:
    """Put money that was to be sent back to its payer in the queue again."""
    recording.lock(reversal)
    if not is_to_be_sent_back(reversal):
        raise Refusal(_("This money is not waiting to be sent back."))
    assert reversal.reverses
    waiting = recording.heir_of(reversal.reverses, key=f"again:{reversal.pk}", by=by)
    recording.store([waiting])
    reversal.awaited = False
    reversal.save()
    moved = ledger.movement(ledger.OUTGOING_CLEARING, ledger.SUSPENSE, waiting.amount)
    ledger.post([ledger.Entry(reversal.date, *moved, None, None, waiting.pk)])
    return waiting


def is_to_be_sent_back(payment: Payment) -> bool:
    outgoing = payment.awaited and payment.clearing == ledger.OUTGOING_CLEARING
    return outgoing and payment.reverses_id is not None


def family(payment: Payment) -> list[Payment]:
    """Return where a payment's money is now: itself, or what staff made of it."""
    rows = Payment.objects.filter(Q(pk=payment.pk) | Q(origin=payment))
    present = (Status.MATCHED, Status.UNMATCHED, Status.SET_ASIDE)
    return list(rows.filter(status__in=present).select_related("contract").order_by("pk"))


def is_whole(payment: Payment) -> bool:
    """None of its money has been returned, or reversed by staff."""
    return total(each.amount for each in family(payment)) == payment.amount


def withdraw(payment: Payment, *, tell: str = "") -> None:
    """Take a bank payment out of the books, wherever its money has gone."""
    account = ledger.TAKE_OVER if payment.past else ledger.BANK
    for each in family(payment):
        if each.status == Status.SET_ASIDE:
            recording.return_to_suspense(each)
        waiting = recording.take_off(each, tell=tell) if each.contract else each
        recording.leave_suspense(waiting, status=Status.WITHDRAWN, account=account)

"""Calls that move money: a standing order's charge, and a refund to a card.

The gateway cannot tell a repeated call from a new one. So each is marked as sent before it is
made, and is made again only if it certainly never arrived. Its result is booked by a check.
"""

import logging
from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.utils import timezone, translation

from billing.models import OnlineOrder, Refund
from billing.payments import paying_back, recording
from billing.payments.online import orders
from billing.payments.online.booking import transaction_id_of
from billing.payments.online.gateway import (
    LEAST_AMOUNT,
    Declined,
    GatewayError,
    NotSent,
    gateway,
)
from billing.payments.planning import Collection
from common.periods import DAY
from common.phrases import Phrase, gettext_noop
from common.tasks import nudge
from customers.locking import lock_contract
from customers.mail.notices import notify

logger = logging.getLogger(__name__)
State = OnlineOrder.State


def order_charges(due: Sequence[Collection]) -> int:
    """Record the charges to make. One too small for a card waits for the next bill."""
    possible = [each for each in due if each.amount >= LEAST_AMOUNT]
    for each in possible:
        order = orders.new_order(
            each.mandate.contract,
            amount=each.amount,
            now=timezone.now(),
            mandate=each.mandate,
            bill_id=each.bill_id,
            state=State.TO_CHARGE,
        )
        order.save()
        nudge("billing.tasks.check_order", order.pk)
    return len(possible)


def charge(order_id: int, *, now: datetime) -> None:
    if (order := _take_charge(order_id, now)) is None:
        return
    assert order.mandate
    row, name = OnlineOrder.objects.filter(pk=order_id, state=State.PENDING), ""
    try:
        with translation.override(order.contract.customer.language):
            name = gateway().charge_again(
                order.mandate.card_transaction,
                amount=order.amount,
                reference=order.reference,
                description=orders.description_of(order.contract),
            )
    except NotSent as error:
        logger.warning("The card of order %s was not charged: %s", order_id, error)
        row.update(state=State.TO_CHARGE)
        return
    except Declined:
        row.update(state=State.FAILED)
    except GatewayError as error:
        logger.warning("The charge of order %s got no answer: %s", order_id, error)
    orders.prompt(order_id, now=now, transaction_id=name)


def tell_if_refused(order_id: int) -> None:
    refused = OnlineOrder.objects.filter(pk=order_id, state=State.FAILED, mandate__isnull=False)
    if order := refused.select_related("contract__customer").first():
        facts = {"amount": order.amount, "payment_code": order.contract.payment_code}
        notify("card_refused", order.contract, key=order.pk, **facts)


def refund_to_card(refund_id: int, *, now: datetime) -> None:
    if not _is_up_to_date(refund_id, now) or (refund := _take_refund(refund_id, now)) is None:
        return
    assert refund.card_payment
    assert refund.card_payment.order_id
    row = Refund.objects.filter(pk=refund_id, status=Refund.Status.SENT)
    try:
        gateway().refund(transaction_id_of(refund.card_payment), amount=refund.amount)
    except NotSent as error:
        logger.warning("Refund %s was not sent: %s", refund_id, error)
        row.update(status=Refund.Status.APPROVED, sent_date=None)
        return
    except Declined as error:
        code = str(error) or "–"
        declined = Phrase(gettext_noop("The gateway declined it (%(code)s)."), code=code)
        row.update(status=Refund.Status.FAILED, cause=declined)
    except GatewayError as error:
        logger.warning("Refund %s got no answer: %s", refund_id, error)
    orders.prompt(refund.card_payment.order_id, now=now)
    nudge("billing.tasks.check_order", refund.card_payment.order_id)


def _is_up_to_date(refund_id: int, now: datetime) -> bool:
    """The money may have gone back already, from the gateway's own pages or by a chargeback."""
    approved = Refund.objects.filter(pk=refund_id, status=Refund.Status.APPROVED)
    order = OnlineOrder.objects.filter(pk__in=approved.values("card_payment__order")).first()
    if order is None or orders.bring_up_to_date(order, now=now) is None:
        return False
    return order.problem != OnlineOrder.Problem.UNCLEAR or order.problem_seen


@transaction.atomic
def _take_charge(order_id: int, now: datetime) -> OnlineOrder | None:
    waiting = OnlineOrder.objects.filter(pk=order_id, state=State.TO_CHARGE)
    if (order := waiting.select_related("contract__customer").first()) is None:
        return None
    lock_contract(order.contract)
    own = order.contract.online_orders.filter(mandate=None, created_at__gt=now - DAY)
    if own.filter(state=State.PENDING).exists():
        return None  # The customer has paid, and their bank has yet to confirm it.
    # The gateway may have been away for days, in which the customer paid or cancelled.
    owed = recording.balance_of(order.contract, today=timezone.localdate(now))
    order.amount = min(order.amount, owed)
    if order.amount < LEAST_AMOUNT or not waiting.filter(mandate__revoked_date=None).exists():
        waiting.update(state=State.CLOSED, check_at=None)
        return None
    taken = waiting.update(
        state=State.PENDING, amount=order.amount, created_at=now, prompted_at=now
    )
    return order if taken else None


@transaction.atomic
def _take_refund(refund_id: int, now: datetime) -> Refund | None:
    waiting = Refund.objects.filter(pk=refund_id, status=Refund.Status.APPROVED)
    if (refund := waiting.exclude(card_payment=None).select_related("contract").first()) is None:
        return None
    lock_contract(refund.contract)
    today = timezone.localdate(now)
    if not paying_back.is_covered(refund, today=today):
        waiting.update(status=Refund.Status.FAILED, cause=paying_back.CREDIT_GONE)
        return None
    return refund if waiting.update(status=Refund.Status.SENT, sent_date=today) else None

"""Orders at the gateway. A webhook, a returning customer and the sweep each only prompt a check."""

import logging
from datetime import datetime, timedelta
from decimal import Decimal
from uuid import uuid4

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from billing.models import OnlineOrder, Payment
from billing.payments.online import booking
from billing.payments.online.gateway import (
    LEAST_AMOUNT,
    Gateway,
    GatewayError,
    Status,
    Transaction,
    gateway,
)
from common import formats
from common.periods import DAY
from common.refusals import Refusal
from customers.models import Contract

logger = logging.getLogger(__name__)
State = OnlineOrder.State
# Somebody who comes back within this time is sent to the same order, which can be paid only once.
_REUSED_FOR = timedelta(minutes=15)
_BETWEEN_CHECKS = timedelta(seconds=2)
_FIRST_WAIT, _AFTER_A_FAULT, _LONGEST_WAIT = timedelta(minutes=1), timedelta(minutes=5), 30 * DAY
# A card's bank can take money back for months, and its webhook may never come.
_WATCHED_FOR: dict[str, timedelta] = {State.PAID: 200 * DAY, State.PENDING: 30 * DAY}
_UNPAID_WATCHED_FOR = 3 * DAY
_MOST_HINTS = 5


def start(
    contract: Contract, *, amount: Decimal, now: datetime, keeps_card: bool = False
) -> OnlineOrder:
    """Return an order for the customer to pay. Call it outside a transaction."""
    if amount < LEAST_AMOUNT:
        least = formats.euros(LEAST_AMOUNT)
        raise Refusal(
            _("The least that can be paid online is %(amount)s.") % {"amount": least},
            field="amount",
        )
    recent = contract.online_orders.filter(
        state=State.OPEN, amount=amount, keeps_card=keeps_card, created_at__gt=now - _REUSED_FOR
    )
    if order := recent.last():
        return order
    order = new_order(contract, amount=amount, now=now, keeps_card=keeps_card)
    try:
        order.code = gateway().create_order(
            amount=amount,
            reference=order.reference,
            description=description_of(contract),
            language=translation.get_language() or contract.customer.language,
            repeatable=keeps_card,
        )
    except GatewayError as error:
        logger.warning("No order was made: %s", error)
        raise Refusal(
            _(
                "Paying online is not possible just now, and nothing was charged. "
                "Try again later, or use the payment code."
            )
        ) from None
    order.save()
    return order


def new_order(contract: Contract, *, amount: Decimal, now: datetime, **more: object) -> OnlineOrder:
    times = {"created_at": now, "prompted_at": now, "check_at": now + _FIRST_WAIT}
    return OnlineOrder(contract=contract, amount=amount, reference=uuid4().hex, **times, **more)


def description_of(contract: Contract) -> str:
    return _("Electricity, supply ending in %(digits)s") % {"digits": contract.supply_number[-6:]}


@transaction.atomic
def prompt(order_id: int, *, now: datetime, transaction_id: str = "") -> None:
    """Ask for a check soon. However often it is asked, the gateway is not flooded."""
    order = OnlineOrder.objects.select_for_update(no_key=True).get(pk=order_id)
    if transaction_id and transaction_id not in order.hints:
        order.hints = [*order.hints, transaction_id][-_MOST_HINTS:]
    order.prompted_at = now
    order.check_at = max(now, order.checked_at + _BETWEEN_CHECKS) if order.checked_at else now
    order.save(update_fields=["hints", "prompted_at", "check_at"])


def due(*, now: datetime) -> QuerySet[OnlineOrder]:
    return OnlineOrder.objects.filter(check_at__lte=now)


def check(order_id: int, *, now: datetime) -> None:
    """If a check is due, ask the gateway, and book what it says."""
    row = OnlineOrder.objects.filter(pk=order_id).exclude(state=State.TO_CHARGE)
    # If this worker dies or the gateway fails, the sweep comes back at this time.
    retry_at = now + _AFTER_A_FAULT
    if not row.filter(check_at__lte=now).update(check_at=retry_at, checked_at=now):
        return
    order = row.select_related("contract__customer").get()
    if (found := bring_up_to_date(order, now=now)) is None:
        return
    age = now - order.created_at
    unanswered = order.mandate_id and not found and order.state == State.PENDING
    watched = (
        _UNPAID_WATCHED_FOR if unanswered else _WATCHED_FOR.get(order.state, _UNPAID_WATCHED_FOR)
    )
    quiet_for = now - order.prompted_at
    if age < watched or quiet_for < DAY:
        least = DAY if order.state == State.PAID and quiet_for > 10 * _FIRST_WAIT else _FIRST_WAIT
        row.filter(check_at=retry_at).update(
            check_at=now + min(max(quiet_for, least), _LONGEST_WAIT)
        )
    elif row.filter(check_at=retry_at).update(check_at=None) and order.state in (
        State.OPEN,
        State.PENDING,
    ):
        problem = OnlineOrder.Problem.UNANSWERED if order.state == State.PENDING else ""
        row.update(state=State.CLOSED, problem=order.problem or problem)


def bring_up_to_date(order: OnlineOrder, *, now: datetime) -> list[Transaction] | None:
    """Book what the gateway says of an order, and return it. None means that it did not answer."""
    try:
        found = _transactions(gateway(), order)
    except GatewayError as error:
        logger.warning("Order %s could not be checked: %s", order.pk, error)
        return None
    booking.book(order, found, today=timezone.localdate(now))
    return found


def needing_a_person() -> QuerySet[OnlineOrder]:
    return OnlineOrder.objects.exclude(problem="").filter(problem_seen=False)


def _transactions(client: Gateway, order: OnlineOrder) -> list[Transaction]:
    if order.code:
        listed = client.transactions_of(order.code)
    else:
        # The answer to a card's charge was lost, so it is looked for by our own reference.
        first_day = timezone.localdate(order.created_at)
        days = {first_day, timezone.localdate(order.prompted_at), first_day + DAY}
        listed = (
            []
            if order.hints
            else [each for day in sorted(days) for each in client.transactions_on(day)]
        )
    found = {each.id: each for each in listed if each.amount < 0 or _belongs(each, order)}
    booked = set(Payment.objects.filter(order=order).values_list("key", flat=True))
    unproved = [name for name, each in found.items() if each.amount > 0] + order.hints
    for name in dict.fromkeys(unproved):
        # A payment is booked only on the word of the call that Viva names for checking one.
        if booking.key_of(name) not in booked and (name not in found or found[name].amount > 0):
            proved = client.transaction(name)
            if proved and proved.amount > 0 and _belongs(proved, order):
                found[name] = proved
            elif name in found:
                found[name] = found[name]._replace(status=_unproved(found[name].status))
    return list(found.values())


def _unproved(status: Status) -> Status:
    return status if status is Status.FAILED else Status.PENDING


def _belongs(found: Transaction, order: OnlineOrder) -> bool:
    """A card's later charge may be listed under the first one's order, so it goes by reference."""
    if order.mandate_id:
        return found.reference == order.reference
    others = OnlineOrder.objects.filter(reference=found.reference).exclude(pk=order.pk)
    return found.order_code == order.code and not others.exists()

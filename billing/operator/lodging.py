"""What staff record of an order. The customer hears of it only once it is lodged."""

from collections.abc import Collection
from datetime import date

from django.db import transaction
from django.utils.translation import gettext as _

from billing.models import OperatorOrder
from billing.operator.orders import Verdict, follow, verdict_on
from common.refusals import Refusal
from customers.locking import lock_contract
from customers.mail.notices import notify
from customers.models import Notice

State = OperatorOrder.State
CAN_BE_LODGED = (State.TO_LODGE, State.IN_TABLE)
CAN_START_OVER = (State.IN_TABLE, State.LODGED, State.DONE, State.REFUSED, State.CANCELLED)


@transaction.atomic
def record_lodged(
    order: OperatorOrder, *, lodged_date: date, today: date, reference: str = ""
) -> None:
    _lock(order, CAN_BE_LODGED)
    if not order.created_date <= lodged_date <= today:
        raise Refusal(_("It must be between the order's making and today."), field="lodged_date")
    order.state, order.lodged_date, order.reference = State.LODGED, lodged_date, reference
    order.save()
    if follow(order, today=today) is Verdict.WANTED:
        facts = {"lodged_date": lodged_date, "payment_code": order.contract.payment_code}
        notify(f"order_{order.kind}", order.contract, key=f"{order.pk} {lodged_date}", **facts)


@transaction.atomic
def record_outcome(order: OperatorOrder, *, refusal: str = "") -> None:
    """The operator has carried it out, or gave this reason for refusing."""
    _lock(order, [State.LODGED])
    order.state, order.remark = State.REFUSED if refusal else State.DONE, refusal
    order.save()


@transaction.atomic
def record_recalled(order: OperatorOrder) -> None:
    _lock(order, [State.TO_RECALL])
    order.state = State.CANCELLED
    order.save()


@transaction.atomic
def start_over(order: OperatorOrder, *, today: date) -> None:
    """Have it lodged afresh: after a refusal, or a record made by mistake."""
    _lock(order, CAN_START_OVER)
    order.state, order.table, order.lodged_date, order.reference = State.TO_LODGE, None, None, ""
    others = order.contract.operator_orders.exclude(pk=order.pk)
    twin = others.filter(kind=order.kind, case=order.case, state__in=(*CAN_BE_LODGED, State.LODGED))
    if twin.exists() or verdict_on(order, today=today) is not Verdict.WANTED:
        raise Refusal(_("The contract no longer calls for this order."))
    order.save()
    told = order.contract.notices.filter(
        key__startswith=f"order_{order.kind} {order.contract_id} {order.pk} "
    )
    told.exclude(state=Notice.State.SENT).delete()


def _lock(order: OperatorOrder, states: Collection[str]) -> None:
    lock_contract(order.contract)
    order.refresh_from_db()
    if order.state not in states:
        raise Refusal(_("The order has changed meanwhile. Open it again."))

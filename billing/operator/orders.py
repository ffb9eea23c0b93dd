"""Keeps the orders in step with the contracts, whichever door changed those."""

from datetime import date
from enum import Enum, auto

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet

from billing.collections.steps import obstacle, step_due
from billing.deposits.first import owed_before_supply
from billing.models import CollectionStep, OperatorOrder
from billing.runs.loading import statement_of
from customers.locking import lock_contract
from customers.models import Contract
from tariffs.pricing.exit_fees import Ending

Kind, State, Stage = OperatorOrder.Kind, OperatorOrder.State, Contract.Stage
OPEN = (State.TO_LODGE, State.IN_TABLE, State.LODGED, State.REFUSED)


class Verdict(Enum):
    WANTED = auto()
    # It should not be lodged now, but need not be recalled if it has been.
    NOT_YET = auto()
    UNWANTED = auto()
    DONE = auto()


def refresh(*, today: date, contract_id: int | None = None) -> None:
    """Add the starts and ends that are due, and close or cancel what events have overtaken."""
    contracts = Contract.objects.ours().select_related("customer")
    contracts = contracts.filter(pk=contract_id) if contract_id else contracts
    watched = _watched()
    keys = {
        *_lacking_an_order(contracts).values_list("pk", flat=True),
        *contracts.filter(pk__in=watched.values("contract")).values_list("pk", flat=True),
        *contracts.filter(pk__in=_put_off().values("contract")).values_list("pk", flat=True),
    }
    for key in sorted(keys):
        with transaction.atomic():
            contract = contracts.get(pk=key)
            lock_contract(contract)
            for order in watched.filter(contract=contract):
                follow(order, today=today)
            if _lacking_an_order(contracts.filter(pk=key)).exists():
                _add_if_due(contract, today)
            for step in _put_off().filter(contract=contract):
                _add(OperatorOrder(contract=contract, kind=step.kind, step=step), today)


def follow(order: OperatorOrder, *, today: date) -> Verdict:
    verdict = verdict_on(order, today=today)
    with_us = order.state in (State.TO_LODGE, State.REFUSED)
    if verdict is Verdict.DONE:
        order.state = State.DONE
    elif verdict is Verdict.UNWANTED:
        order.state = State.CANCELLED if with_us else State.TO_RECALL
    elif verdict is Verdict.NOT_YET and order.state == State.TO_LODGE:
        order.state = State.CANCELLED
    else:
        return verdict
    order.save()
    return verdict


def verdict_on(order: OperatorOrder, *, today: date) -> Verdict:
    contract = order.contract
    if order.kind == Kind.START:
        if contract.stage != Stage.AWAITING:
            return Verdict.DONE if contract.stage == Stage.SUPPLIED else Verdict.UNWANTED
        return Verdict.NOT_YET if owed_before_supply(contract, today=today) else Verdict.WANTED
    if order.kind == Kind.END:
        if contract.end_date or contract.leave_date != order.for_date:
            return Verdict.DONE if contract.end_date else Verdict.UNWANTED
        waits = contract.notice_waits_for_payment
        owes = waits and statement_of(contract, today=today).overdue(today) > 0
        return Verdict.NOT_YET if owes else Verdict.WANTED
    if order.case:
        tested = Verdict.UNWANTED if order.case.meter_accurate is None else Verdict.DONE
        return tested if order.case.answered_date else Verdict.WANTED
    return _on_a_step(order, today)


def _on_a_step(order: OperatorOrder, today: date) -> Verdict:
    contract, step = order.contract, order.step
    assert step
    if step.status != CollectionStep.Status.CONFIRMED:
        return Verdict.UNWANTED
    later = contract.collection_steps.filter(pk__gt=step.pk, status=step.status)
    if not contract.is_running or later.exclude(kind=CollectionStep.Kind.TERMINATION).exists():
        return Verdict.DONE if order.state == State.LODGED else Verdict.UNWANTED
    if order.kind == Kind.RECONNECTION:
        return Verdict.WANTED
    due = step_due(contract, statement_of(contract, today=today), day=today)
    barred = due == CollectionStep.Kind.RECONNECTION or obstacle(contract, day=today)
    return Verdict.UNWANTED if barred else Verdict.WANTED


def _watched() -> QuerySet[OperatorOrder]:
    """The open orders, and those carried out for a customer who then turned back."""
    withdrew = Q(kind=Kind.START, contract__stage=Stage.CANCELLED)
    same_day = Q(contract__leave_date__isnull=False, contract__leave_date=F("for_date"))
    stayed = Q(~same_day, kind=Kind.END, contract__end_date=None)
    return OperatorOrder.objects.filter(Q(state__in=OPEN) | Q(withdrew | stayed, state=State.DONE))


def _put_off() -> QuerySet[CollectionStep]:
    """Disconnections that still stand, although their order was cancelled, as for a stay."""
    steps = CollectionStep.objects.filter(status=CollectionStep.Status.CONFIRMED)
    orders = OperatorOrder.objects.filter(step=OuterRef("pk"))
    return steps.filter(
        Exists(orders),
        ~Exists(orders.exclude(state=State.CANCELLED)),
        ~Exists(steps.filter(contract=OuterRef("contract"), pk__gt=OuterRef("pk"))),
        kind=CollectionStep.Kind.DISCONNECTION,
        contract__end_date=None,
    )


def _lacking_an_order(contracts: QuerySet[Contract]) -> QuerySet[Contract]:
    standing = OperatorOrder.objects.filter(contract=OuterRef("pk")).exclude(
        state__in=(State.CANCELLED, State.TO_RECALL)
    )
    start = Exists(standing.filter(kind=Kind.START))
    end = Exists(standing.filter(kind=Kind.END, for_date=OuterRef("leave_date")))
    # After a switch it is the new supplier that asks.
    leaving = Q(
        ~Q(ending=Ending.SWITCHING), stage=Stage.SUPPLIED, end_date=None, leave_date__isnull=False
    )
    return contracts.filter(Q(~start, stage=Stage.AWAITING) | Q(leaving, ~end))


def _add_if_due(contract: Contract, today: date) -> None:
    starts = contract.stage == Stage.AWAITING
    kind, for_date = (Kind.START, None) if starts else (Kind.END, contract.leave_date)
    _add(OperatorOrder(contract=contract, kind=kind, for_date=for_date), today)


def _add(order: OperatorOrder, today: date) -> None:
    order.created_date = today
    if verdict_on(order, today=today) is Verdict.WANTED:
        order.save()

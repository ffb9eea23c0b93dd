"""Disconnection, termination and reconnection: proposed here, confirmed by a person."""

from datetime import date

from django.conf import settings
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from billing.collections import rules
from billing.drafting.statement import Statement
from billing.models import CollectionStep, OperatorOrder, Stay
from billing.runs.loading import statement_of
from common.refusals import Refusal
from common.tasks import nudge
from common.wording import in_words
from customers.contracts.ending import set_to_end
from customers.locking import lock_contract
from customers.mail.notices import notify
from customers.models import Contract, User
from tariffs.pricing.exit_fees import Ending
from tariffs.pricing.usage import Use

Kind, Status = CollectionStep.Kind, CollectionStep.Status


def step_due(contract: Contract, statement: Statement, *, day: date) -> str | None:
    """Return the kind of step that the account now calls for."""
    last = contract.collection_steps.filter(status=Status.CONFIRMED).order_by("pk").last()
    if not contract.is_running or (last and last.kind == Kind.TERMINATION and contract.leave_date):
        return None
    cut_off = last if last and last.kind != Kind.RECONNECTION else None
    has_plan = contract.plans.filter(ended_date=None).exists()
    overdue = rules.overdue_and_sent(statement, day=day)
    if has_plan or not overdue or overdue < settings.REVMA_MINIMUM_DEBT:
        return Kind.RECONNECTION if cut_off else None
    if obstacle(contract, day=day):
        return None
    if cut_off:
        told_date = cut_off.notice and cut_off.notice.sent_date
        return Kind.TERMINATION if told_date and day >= told_date + rules.TERMINATION_WAIT else None
    return Kind.DISCONNECTION if rules.two_due_dates_missed(statement, day=day) else None


def obstacle(contract: Contract, *, day: date) -> str:
    if contract.cases.filter(Q(pay_by_date__gte=day)).exists():
        return _("The answer to an objection gave a deadline that has not passed.")
    protection = rules.protection(
        day=day,
        vulnerable_home=contract.use == Use.HOUSEHOLD and contract.is_vulnerable_on(day),
        stays=[stay.period for stay in Stay.objects.filter(contract=contract)],
    )
    return in_words(protection)


def update_proposal(contract: Contract, statement: Statement, *, day: date) -> str:
    """Make the contract's open proposal fit its account. Return what changed, if anything."""
    due = step_due(contract, statement, day=day)
    proposals = contract.collection_steps.filter(status=Status.PROPOSED)
    withdrawn = proposals.exclude(kind=due or "").update(status=Status.WITHDRAWN, decided_date=day)
    if due and not proposals.exists():
        overdue = rules.overdue_and_sent(statement, day=day)
        contract.collection_steps.create(kind=due, overdue=overdue, proposed_date=day)
        return f"{due}s proposed"
    return "proposals withdrawn" if withdrawn else ""


@transaction.atomic
def confirm_step(step: CollectionStep, *, today: date, by: User | None = None) -> None:
    """Carry out a proposal, if the account still calls for it today."""
    contract = step.contract
    lock_contract(contract)
    step.refresh_from_db(fields=["status"])
    if step.status != Status.PROPOSED:
        raise Refusal(_("This step is no longer proposed."))
    statement = statement_of(contract, today=today)
    if step_due(contract, statement, day=today) != step.kind:
        raise Refusal(
            obstacle(contract, day=today) or _("The account no longer calls for this step.")
        )
    step.overdue = rules.overdue_and_sent(statement, day=today)
    if step.kind == Kind.DISCONNECTION:
        notify(
            "disconnection",
            contract,
            key=step.pk,
            amount=step.overdue,
            payment_code=contract.payment_code,
            deadline_date=today + rules.TERMINATION_WAIT,
        )
        step.notice = contract.notices.filter(kind="disconnection").latest("pk")
    elif step.kind == Kind.TERMINATION:
        set_to_end(contract, why=Ending.DEBT, leave_date=today, amount=step.overdue)
    else:
        notify("reconnection", contract, key=step.pk)
    if step.kind == Kind.DISCONNECTION or (step.kind == Kind.RECONNECTION and _is_cut(contract)):
        step.orders.create(contract=contract, kind=step.kind, created_date=today)
    step.status, step.decided_date, step.decided_by = Status.CONFIRMED, today, by
    step.save()
    nudge("billing.tasks.refresh_orders", contract.pk)


def _is_cut(contract: Contract) -> bool:
    """Tell whether the latest order to disconnect may have reached the operator."""
    orders = _orders_to_disconnect(contract)
    left = orders.exclude(state=OperatorOrder.State.REFUSED).exclude(table=None, lodged_date=None)
    return left.exists() or not orders.exists()


def disconnection_was_lodged(contract: Contract) -> bool:
    """A step from before orders were kept is taken to have been."""
    orders, states = _orders_to_disconnect(contract), OperatorOrder.State
    return orders.filter(state__in=(states.LODGED, states.DONE)).exists() or not orders.exists()


def _orders_to_disconnect(contract: Contract) -> QuerySet[OperatorOrder]:
    confirmed = contract.collection_steps.filter(kind=Kind.DISCONNECTION, status=Status.CONFIRMED)
    return OperatorOrder.objects.filter(step__in=confirmed.order_by("-pk")[:1])


def can_withdraw_step(step: CollectionStep) -> bool:
    """Only the latest order can be withdrawn, and only while the contract runs."""
    orders = step.contract.collection_steps.filter(status=Status.CONFIRMED).order_by("pk")
    return step.kind != Kind.RECONNECTION and step.contract.is_running and step == orders.last()


@transaction.atomic
def withdraw_step(step: CollectionStep, *, today: date, by: User | None = None) -> None:
    """Take back an order that should not have been given. It no longer counts in a review."""
    contract = step.contract
    lock_contract(contract)
    if not can_withdraw_step(step):
        raise Refusal(_("Only the latest order on a running contract can be withdrawn."))
    step.status, step.decided_date, step.decided_by = Status.WITHDRAWN, today, by
    step.save()
    contract.collection_steps.filter(status=Status.PROPOSED).update(
        status=Status.WITHDRAWN, decided_date=today
    )
    if step.kind == Kind.TERMINATION and contract.ending == Ending.DEBT:
        contract.ending, contract.leave_date = "", None
        contract.save()
    notify("step_withdrawn", contract, key=step.pk)
    carried_out = step.orders.filter(state=OperatorOrder.State.DONE)
    carried_out.update(state=OperatorOrder.State.TO_RECALL)
    nudge("billing.tasks.refresh_orders", contract.pk)

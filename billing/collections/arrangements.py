"""What staff can agree or charge on an account: plans, transfers, waivers and operator's items."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from billing.collections.steps import update_proposal
from billing.drafting.draft import plain_document
from billing.drafting.history import Kind
from billing.drafting.statement import Statement
from billing.models import Bill, Delivery, InstalmentPlan
from billing.payments.recording import balance_of
from billing.runs.context import run_facts
from billing.runs.loading import load_contract, void_checkpoints
from billing.runs.posting import issue
from common import formats
from common.money import ZERO
from common.periods import DAY, add_months
from common.refusals import Refusal
from customers.locking import lock_contract
from customers.mail.notices import notify
from customers.models import Contract
from tariffs.pricing.lines import Code, given

MAX_INSTALMENTS = 36


@transaction.atomic
def agree_plan(contract: Contract, *, count: int, first_date: date, today: date) -> InstalmentPlan:
    lock_contract(contract)
    statement = Statement(load_contract(contract, before=today + DAY).account)
    if contract.plans.filter(ended_date=None).exists():
        raise Refusal("The contract already has a plan.")
    if not (overdue := statement.overdue(today)):
        raise Refusal("Nothing is overdue.")
    if not 2 <= count <= MAX_INSTALMENTS:
        raise Refusal(f"A plan has from 2 to {MAX_INSTALMENTS} instalments.", field="count")
    if not today <= first_date <= add_months(today, 2):
        raise Refusal("The first instalment is due within two months.", field="first_date")
    plan = contract.plans.create(
        agreed_date=today,
        amount=overdue,
        count=count,
        first_date=first_date,
        interest_free=contract.vulnerable,
    )
    update_proposal(contract, statement, day=today)
    facts = {"amount": overdue, "count": count, "payment_code": contract.payment_code}
    notify("plan_agreed", contract, key=plan.pk, first_date=plan.schedule()[0][0], **facts)
    return plan


@transaction.atomic
def transfer_debt(*, source: Contract, target: Contract, amount: Decimal, today: date) -> None:
    """Move debt to another contract of the same customer, whose credit, if any, then pays it."""
    if source == target or source.customer_id != target.customer_id:
        raise Refusal("Choose another contract of the same customer.", field="target")
    lock_contract(source)
    owed = balance_of(source, today=today)
    if not 0 < amount <= owed:
        raise Refusal(f"The contract owes {formats.euros(max(owed, ZERO))}.", field="amount")
    run = run_facts(today)
    issue(
        [
            plain_document(
                kind=Kind.TRANSFER,
                contract=load_contract(contract, before=today + DAY),
                lines=[given(Code.TRANSFER, moved, other_supply=other.supply_number)],
                run=run,
            )
            for contract, other, moved in ((source, target, -amount), (target, source, amount))
        ]
    )


@transaction.atomic
def waive_interest(bill: Bill) -> None:
    """Charge no interest on the bill. The next bill returns any already charged."""
    lock_contract(bill.contract)
    Delivery.objects.filter(bill=bill).update(interest_waived=True)
    void_checkpoints([bill.contract.customer_id])


@transaction.atomic
def add_operator_item(
    contract: Contract, *, amount: Decimal, credit: bool, title: str, today: date
) -> None:
    """Pass on the operator's works, or its guaranteed-service payment, on the next bill."""
    if amount <= 0:
        raise Refusal("The amount must be above zero.", field="amount")
    lock_contract(contract)
    line = (
        given(Code.OPERATOR_CREDIT, -amount, title=title)
        if credit
        else given(Code.OPERATOR_SERVICE, amount, title=title)
    )
    contract.pending_charges.create(line=line, created_date=today)

"""What staff can agree or charge on an account: plans, transfers, waivers and operator's items."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from billing.collections.steps import update_proposal
from billing.drafting.draft import is_correction, plain_document
from billing.drafting.history import Carry, Kind, MovedDebt
from billing.drafting.statement import Statement
from billing.models import Bill, Delivery, InstalmentPlan, PendingCharge, Restatement
from billing.payments.recording import balance_of
from billing.runs.context import run_facts
from billing.runs.loading import load_contract, statement_of, void_checkpoints
from billing.runs.posting import issue
from common import formats
from common.money import ZERO, cents
from common.periods import DAY, add_months
from common.refusals import Refusal
from customers.locking import lock_contract
from customers.mail.notices import notify
from customers.models import Contract
from tariffs.pricing.lines import Code, given

MAX_INSTALMENTS = 36
_BY_HAND = (Code.ADJUSTMENT, Code.OPERATOR_SERVICE, Code.OPERATOR_CREDIT)


@transaction.atomic
def agree_plan(contract: Contract, *, count: int, first_date: date, today: date) -> InstalmentPlan:
    lock_contract(contract)
    statement = statement_of(contract, today=today)
    if contract.plans.filter(ended_date=None).exists():
        raise Refusal(_("The contract already has a plan."))
    if not (overdue := statement.overdue(today)):
        raise Refusal(_("Nothing is overdue."))
    if not 2 <= count <= MAX_INSTALMENTS:
        cause = _("A plan has from 2 to %(most)s instalments.") % {"most": MAX_INSTALMENTS}
        raise Refusal(cause, field="count")
    if not today <= first_date <= add_months(today, 2):
        raise Refusal(_("The first instalment is due within two months."), field="first_date")
    plan = contract.plans.create(
        agreed_date=today,
        amount=overdue,
        count=count,
        first_date=first_date,
        interest_free=contract.is_vulnerable_on(today),
    )
    update_proposal(contract, statement, day=today)
    facts = {"amount": overdue, "count": count, "payment_code": contract.payment_code}
    notify("plan_agreed", contract, key=plan.pk, first_date=plan.schedule()[0][0], **facts)
    return plan


@transaction.atomic
def cancel_plan(contract: Contract, *, today: date) -> None:
    lock_contract(contract)
    if (plan := contract.plans.filter(ended_date=None).first()) is None:
        raise Refusal(_("The contract has no instalment plan."))
    plan.ended_date = today
    plan.save()
    notify("plan_cancelled", contract, key=plan.pk)


@transaction.atomic
def transfer_debt(*, source: Contract, target: Contract, amount: Decimal, today: date) -> None:
    """Move debt to another contract of the same customer, whose credit, if any, then pays it."""
    if source == target or source.customer_id != target.customer_id:
        raise Refusal(_("Choose another contract of the same customer."), field="target")
    lock_contract(source)
    owed = balance_of(source, today=today)
    if not 0 < amount <= owed:
        cause = _("The contract owes %(amount)s.") % {"amount": formats.euros(max(owed, ZERO))}
        raise Refusal(cause, field="amount")
    run = run_facts(today)
    giver, taker = (load_contract(each, before=today + DAY) for each in (source, target))
    moved = _debts_in(amount, Statement(giver.account), today)
    unearned = max(ZERO, amount - max(ZERO, -taker.balance()))
    drafts = [
        plain_document(
            kind=Kind.TRANSFER,
            contract=facts,
            lines=[given(Code.TRANSFER, carry.owed, other_supply=other.supply_number)],
            carry=carry,
            run=run,
        )
        for facts, other, carry in (
            (giver, target, Carry(-amount, unearned=unearned)),
            (taker, source, Carry(amount, moved=moved)),
        )
    ]
    drafts[1].due_date = max(today, min(each.due_date for each in moved))
    issue(drafts, awaited=True)


def return_credit(customer_ids: Iterable[int], *, today: date) -> None:
    """Credit that arises where a debt came from goes to pay it where it went."""
    transfers = Bill.objects.filter(contract__customer__in=customer_ids, kind=Kind.TRANSFER)
    gone: dict[tuple[Contract, str], Decimal] = defaultdict(Decimal)
    for each in transfers.select_related("contract"):
        gone[each.contract, each.lines[0].inputs["other_supply"]] -= each.total
    for (source, number), amount in gone.items():
        # Where no bill was corrected, a credit is the customer's own overpayment.
        if amount <= 0 or not Restatement.objects.filter(contract=source).exists():
            continue
        for target in source.customer.contracts.filter(supply_number=number).exclude(pk=source.pk):
            credit, debt = -balance_of(source, today=today), balance_of(target, today=today)
            if (back := min(amount, credit, debt)) > 0:
                transfer_debt(source=target, target=source, amount=back, today=today)
                amount -= back


def _debts_in(amount: Decimal, statement: Statement, today: date) -> list[MovedDebt]:
    """The oldest debts move. Each takes along what still bore interest of it."""
    debts = []
    for bill in statement.unpaid_bills():
        if part := min(amount, statement.unpaid(bill)):
            base = ZERO if bill.interest_waived else bill.carry.interest_base - statement.paid(bill)
            debts.append(
                MovedDebt(bill.demand.number, bill.pay_by_date, part, min(part, max(ZERO, base)))
            )
            amount -= part
    return [*debts, MovedDebt("", today, amount, ZERO)] if amount else debts


@transaction.atomic
def waive_interest(bill: Bill, *, waived: bool = True) -> None:
    """Charge no interest on the bill. The next bill returns any already charged."""
    lock_contract(bill.contract)
    Delivery.objects.filter(bill=bill).update(interest_waived=waived)
    void_checkpoints([bill.contract.customer_id])


@transaction.atomic
def add_adjustment(
    contract: Contract, *, amount: Decimal, credit: bool, taxed: bool, reason: str, today: date
) -> PendingCharge:
    """Credit or charge an amount on the next bill. If it is `taxed`, VAT follows it."""
    if amount <= 0:
        raise Refusal(_("The amount must be above zero."), field="amount")
    lock_contract(contract)
    signed = cents(-amount if credit else amount)
    line = given(Code.ADJUSTMENT, signed, title=reason, taxed=signed if taxed else None)
    return contract.pending_charges.create(line=line, created_date=today)


def can_cancel(charge: PendingCharge) -> bool:
    """A deposit or a correction is undone at its source, which then posts its own line."""
    return charge.line.code in _BY_HAND and not is_correction(charge.line)


@transaction.atomic
def cancel_charge(charge: PendingCharge) -> None:
    lock_contract(charge.contract)
    if not (can_cancel(charge) and PendingCharge.objects.filter(pk=charge.pk).delete()[0]):
        raise Refusal(_("It is already on a bill. Undo it with an opposite credit or charge."))


@transaction.atomic
def add_operator_item(
    contract: Contract, *, amount: Decimal, credit: bool, title: str, today: date
) -> None:
    """Pass on the operator's works, or its guaranteed-service payment, on the next bill."""
    if amount <= 0:
        raise Refusal(_("The amount must be above zero."), field="amount")
    lock_contract(contract)
    line = (
        given(Code.OPERATOR_CREDIT, -amount, title=title)
        if credit
        else given(Code.OPERATOR_SERVICE, amount, title=title)
    )
    contract.pending_charges.create(line=line, created_date=today)

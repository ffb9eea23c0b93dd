"""The daily pass over every account. Repeating it for a date adds nothing."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction

from billing.collections import rules
from billing.collections.steps import update_proposal
from billing.drafting.discounts import promised
from billing.drafting.draft import Draft, draft_bill, statements_of
from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.statement import Statement
from billing.models import Checkpoint, CollectionStep, InstalmentPlan, OverdueTotal
from billing.runs.context import run_facts
from billing.runs.loading import load_customers
from billing.runs.posting import issue
from common.database import chunks
from common.money import ZERO
from common.periods import DAY, Period, add_months
from common.refusals import Refusal
from customers.locking import lock_customers
from customers.mail.notices import notify
from customers.models import Contract, Customer
from tariffs.pricing.lines import CannotPrice


def run_collections(
    day: date, *, today: date, track: Callable[[Sequence[list[int]]], Iterable[list[int]]] = iter
) -> Counter[str]:
    if day > today:
        raise Refusal(f"{day} is after today, so nothing is done.")
    run, done, overdue = run_facts(day), Counter[str](), ZERO
    for some in track(
        list(chunks(Customer.objects.order_by("pk").values_list("pk", flat=True), 500))
    ):
        with transaction.atomic():
            lock_customers(some)
            overdue += _chase(some, day, done)
            _close_accounts(some, run, done)
    OverdueTotal.objects.update_or_create(date=day, defaults={"amount": overdue})
    del done[""]
    return +done


def _chase(customer_ids: list[int], day: date, done: Counter[str]) -> Decimal:
    """Remind and propose, and return how much these customers have overdue."""
    overdue, ours = ZERO, {"contract__customer__in": customer_ids}
    with_steps = set(CollectionStep.objects.filter(**ours).values_list("contract", flat=True))
    plans = {
        each.contract_id: each for each in InstalmentPlan.objects.filter(**ours, ended_date=None)
    }
    contracts = (
        Contract.objects.filter(customer__in=customer_ids).select_related("customer").in_bulk()
    )
    # Today's payments count here: nobody should be chased for what they have just paid.
    for of_customer in load_customers(customer_ids, before=day + DAY):
        statements, arrears = statements_of(of_customer)
        for facts in of_customer:
            contract, statement = contracts[facts.id], statements[facts.id]
            overdue += statement.overdue(day)
            on_plan = facts.id in plans and _follow_plan(
                plans[facts.id], contract, statement, day, done
            )
            if not on_plan:
                done["reminders"] += _remind(contract, facts, statement, arrears, day)
            if facts.id in with_steps or rules.two_due_dates_missed(statement, day=day):
                done[update_proposal(contract, statement, day=day)] += 1
    return overdue


def _follow_plan(
    plan: InstalmentPlan, contract: Contract, statement: Statement, day: date, done: Counter[str]
) -> bool:
    """End a plan that is paid off or broken. Return whether it goes on."""
    if day <= plan.agreed_date:
        return True
    overdue = statement.overdue(max(plan.agreed_date, day - rules.REMIND_AFTER))
    if overdue and rules.plan_is_kept(schedule=plan.schedule(), overdue=overdue, day=day):
        return True
    plan.ended_date, plan.broken = day, bool(overdue)
    plan.save()
    if plan.broken:
        notify("plan_broken", contract, key=plan.pk, amount=overdue)
    done["plans broken" if plan.broken else "plans completed"] += 1
    return False


def _remind(
    contract: Contract,
    facts: ContractFacts,
    statement: Statement,
    arrears: Sequence[Period],
    day: date,
) -> int:
    sent = 0
    for bill in (each for each in statement.unpaid_bills() if each.sent):
        about = {
            "number": bill.number,
            "due_date": bill.due_date,
            "payment_code": contract.payment_code,
        }
        if day > bill.due_date + rules.REMIND_AFTER:
            sent += notify("overdue", contract, key=bill.id, amount=statement.unpaid(bill), **about)
        elif bill.due_date - rules.REMIND_BEFORE <= day <= bill.due_date and not facts.direct_debit:
            discount = promised(statement, arrears, bill, before=day + DAY)
            kind = "due_soon_discount" if discount else "due_soon"
            amount = statement.needed_for(bill)
            sent += notify(
                kind, contract, key=bill.id, amount=amount, discount_amount=discount, **about
            )
    return sent


def _close_accounts(customer_ids: list[int], run: RunFacts, done: Counter[str]) -> None:
    ended = Contract.objects.filter(customer__in=customer_ids).exclude(
        end_date=None, stage__in=(Contract.Stage.SUPPLIED, Contract.Stage.AWAITING)
    )
    drafts = []
    for contracts in load_customers(
        list(ended.values_list("customer", flat=True)), before=run.date
    ):
        statements, arrears = statements_of(contracts)
        for facts in contracts:
            try:
                drafts += _closing_statement(facts, statements[facts.id], arrears, run)
            except CannotPrice as error:
                done[f"closing statements held ({error})"] += 1
    issue(drafts)
    done["closing statements"] += len(drafts)


def _closing_statement(
    facts: ContractFacts, statement: Statement, arrears: Sequence[Period], run: RunFacts
) -> list[Draft]:
    bills = facts.account.bills
    cancelled = facts.stage == Contract.Stage.CANCELLED
    if not bills or not (cancelled or (facts.position().ended and bills[-1].issue_date < run.date)):
        return []
    draft = draft_bill(plan=None, contract=facts, statement=statement, arrears=arrears, run=run)
    unpaid = bool(statement.unpaid_bills())
    may_yet_earn = any(bill.due_date >= run.date for bill in bills)
    if not (draft.lines or unpaid or may_yet_earn or facts.account.reversal_ahead):
        # Nothing more can happen here, so runs for the customer's other contracts may skip it.
        if facts.account.reviewed:
            Checkpoint.objects.filter(contract=facts.id, as_of__lte=run.date).update(
                review_from=run.date, as_of=run.date
            )
        return []
    # Interest grows daily on an unpaid account, and one statement a month is enough for that.
    waits = unpaid and draft.total > 0 and run.date < add_months(bills[-1].issue_date, 1)
    return [draft] if draft.lines and not waits else []

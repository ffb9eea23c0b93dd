"""The daily pass over every account. Repeating it for a date adds nothing."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal

from django.conf import settings
from django.db import transaction

from billing.collections import rules
from billing.collections.arrangements import return_credit
from billing.collections.closing import close_accounts
from billing.collections.steps import update_proposal
from billing.drafting.discounts import promised
from billing.drafting.draft import statements_of
from billing.drafting.facts import ContractFacts
from billing.drafting.history import Demand, PastBill
from billing.drafting.statement import Statement
from billing.models import CollectionStep, DebitNotice, InstalmentPlan, OverdueTotal
from billing.payments.recording import recover_write_offs
from billing.runs.context import run_facts
from billing.runs.loading import load_customers
from common.database import chunks
from common.money import ZERO, total
from common.periods import DAY, Period
from common.phrases import Phrase, gettext_noop
from common.refusals import Refusal
from customers.locking import lock_customers
from customers.mail.notices import notify
from customers.models import Contract, Customer


def run_collections(
    day: date, *, today: date, track: Callable[[Sequence[list[int]]], Iterable[list[int]]] = iter
) -> Counter[str]:
    if day > today:
        raise Refusal(Phrase(gettext_noop("%(day)s is after today, so nothing is done."), day=day))
    run, done, overdue = run_facts(day), Counter[str](), ZERO
    for some in track(
        list(chunks(Customer.objects.order_by("pk").values_list("pk", flat=True), 500))
    ):
        with transaction.atomic():
            lock_customers(some)
            contracts = Contract.objects.filter(customer__in=some).values_list("pk", flat=True)
            recover_write_offs(contracts)
            overdue += _chase(some, day, done)
            close_accounts(some, run, done)
            return_credit(some, today=day)
            recover_write_offs(contracts)  # Those two may have brought credit.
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
    told = DebitNotice.objects.filter(
        mandate__contract__customer__in=customer_ids, mandate__revoked_date=None, date__gte=day
    )
    collection_dates = dict(told.values_list("bill", "date"))
    # Today's payments count here: nobody should be chased for what they have just paid.
    for of_customer in load_customers(customer_ids, before=day + DAY):
        statements, arrears = statements_of(of_customer)
        for facts in (each for each in of_customer if each.ours_from <= day):
            contract, statement = contracts[facts.id], statements[facts.id]
            overdue += statement.overdue(day)
            on_plan = facts.id in plans and _follow_plan(
                plans[facts.id], contract, statement, day, done
            )
            if not on_plan:
                done["reminders"] += _remind(
                    contract, facts, statement, arrears, day, collection_dates
                )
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
    collection_dates: dict[int, date],
) -> int:
    sent, minimum = 0, settings.REVMA_MINIMUM_DEBT
    demands: dict[Demand, list[PastBill]] = defaultdict(list)
    for bill in (each for each in statement.unpaid_bills() if each.demand.sent):
        # A balance brought forward is asked for by the bill that shows it.
        same = (e for e in demands if (e.number, e.due_date) == bill.demand[1:3])
        demands[next(same, bill.demand)].append(bill)
    for (key, number, due_date, _), bills in demands.items():
        about = {"number": number, "due_date": due_date, "payment_code": contract.payment_code}
        # A debit that needs longer notice comes too late to keep a discount.
        collected = facts.direct_debit and collection_dates.get(key, due_date) <= due_date
        if day > due_date + rules.REMIND_AFTER:
            if statement.overdue(day) >= minimum:
                amount = total(map(statement.unpaid, bills))
                sent += notify("overdue", contract, key=key, amount=amount, **about)
        elif due_date - rules.REMIND_BEFORE <= day <= due_date and not collected:
            bill, amount = bills[0], statement.needed_for(bills[-1])
            in_time = bill.due_date == due_date
            discount = in_time and promised(statement, arrears, bill, before=day + DAY)
            kind = "due_soon_discount" if discount else "due_soon"
            if discount or amount >= minimum:
                facts_told = {"amount": amount, "discount_amount": discount or ZERO, **about}
                sent += notify(kind, contract, key=key, **facts_told)
    return sent

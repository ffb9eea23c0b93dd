"""Where to see each thing that the demo shows. What staff have since dealt with is left out."""

from collections.abc import Iterator
from datetime import date

from django.urls import reverse

from billing.accounting.reconciliation import Finding, reconcile
from billing.collections.rules import plan_is_kept
from billing.models import BankStatement, Bill, Hold, InstalmentPlan, Mandate
from billing.runs.loading import statement_of
from common.periods import Period
from customers.models import Contract, Note
from revma.backoffice.links import page_of
from revma.demo.environment import LOGINS

Sight = tuple[str, str]


def sights(*, today: date) -> Iterator[Sight]:
    """Yield what there is to see, and the address of its page."""
    if contract := Contract.objects.exclude(taken_over_date=None).first():
        count = Bill.objects.past().filter(contract=contract).count()
        yield f"A taken-over customer, with {count} past bills", page_of(contract)
    if _is_reconciled(BankStatement.objects.order_by("first_date").first()):
        yield "A reconciled bank statement", reverse("desk_reconciliation")
    if hold := Hold.objects.exclude(daily_kwh=None).first():
        yield "A held unusual bill", page_of(hold)
    for plan in InstalmentPlan.objects.filter(ended_date=None)[:1]:
        overdue = statement_of(plan.contract, today=today).overdue(today)
        if plan_is_kept(schedule=plan.schedule(), overdue=overdue, day=today):
            yield "An instalment plan that is being kept", page_of(plan.contract)
    if mandate := Mandate.objects.filter(revoked_date=None).first():
        yield "A direct-debit mandate", page_of(mandate.contract)
    if note := Note.objects.filter(pinned=True).first():
        yield "A pinned note", page_of(note.contract)
    if Note.objects.to_follow_up().filter(owner__email=LOGINS["staff"]).exists():
        yield "A follow-up for the staff login", reverse("admin:index")


def _is_reconciled(statement: BankStatement | None) -> bool:
    found = reconcile(Period(statement.first_date, statement.last_date)) if statement else []
    days = [day for account in found for day in account.days]
    agrees = all(day.finding == Finding.AGREES for day in days)
    return agrees and any(day.customers for day in days) and not any(each.gaps for each in found)

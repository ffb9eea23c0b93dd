"""What a new supplier may be told of a customer who switches."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Count, Max
from django.template.loader import render_to_string
from django.utils import translation

from billing.documents.engines import ACCESSIBLE
from billing.documents.pdf import letterhead, render
from billing.drafting.statement import Statement
from billing.models import CollectionStep
from billing.payments.recoveries import written_off
from billing.runs.loading import load_contract
from common.periods import DAY, Period, add_months
from customers.models import Contract


class LateBill(NamedTuple):
    """`paid_date` is None if it is unpaid, or was written off or moved."""

    number: str
    due_date: date
    late: Decimal
    paid_date: date | None
    unpaid: Decimal


class Arrears(NamedTuple):
    period: Period
    bills: list[LateBill]
    overdue: Decimal
    written_off: Decimal
    disconnection_dates: list[date]
    on_plan: bool


def arrears_of(contract: Contract, *, today: date) -> Arrears:
    """Take the bills that were overdue on some day of the last twelve months."""
    period = Period(add_months(today, -12) + DAY, today)
    facts = load_contract(contract, before=today + DAY, whole_history=True)
    statement = Statement(facts.account)
    bills = [
        LateBill(
            bill.demand.number,
            bill.pay_by_date,
            late,
            statement.paid_dates[bill.id] if statement.paid_by_customer(bill) else None,
            statement.unpaid(bill),
        )
        for bill in facts.account.bills
        if bill.demand.sent
        and bill.pay_by_date < today
        and (late := statement.unpaid(bill, by=bill.pay_by_date))
        and (statement.paid_dates[bill.id] or today) >= period.first_day
    ]
    overdue = sum((each.unpaid for each in bills), statement.overpaid_refunds())
    dates = _disconnections(contract, period)
    return Arrears(period, bills, overdue, written_off(contract), dates, facts.on_plan)


def arrears_pdf(contract: Contract, *, today: date) -> bytes:
    with translation.override(contract.customer.language):
        context = {"contract": contract, "arrears": arrears_of(contract, today=today)}
        html = render_to_string("documents/arrears.html", context | letterhead())
    return render(html, engine=ACCESSIBLE)


def _disconnections(contract: Contract, period: Period) -> list[date]:
    """Count what reached the operator. A step from before orders were kept is taken to have."""
    steps = contract.collection_steps.filter(
        kind=CollectionStep.Kind.DISCONNECTION, status=CollectionStep.Status.CONFIRMED
    )
    days = (
        step.lodged_date if step.order_count else step.decided_date
        for step in steps.annotate(
            order_count=Count("orders"), lodged_date=Max("orders__lodged_date")
        )
    )
    return sorted(day for day in days if day and period.covers(day))

"""Where an account stands today, and where its next bill is heading."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from billing.documents.labels import basis_of
from billing.drafting import discounts
from billing.drafting.draft import Draft, deposit_due, draft_bill, statements_of
from billing.drafting.history import PastBill, already_given, spans
from billing.drafting.schedule import next_estimate_date, plan_bill
from billing.models import Hold
from billing.runs.context import forecast_facts
from billing.runs.loading import load_customers
from common.money import ZERO
from common.periods import DAY, add_months
from customers.models import Contract
from tariffs.pricing.lines import CannotPrice, Code
from tariffs.pricing.terms import stretch_on


class Offer(NamedTuple):
    pay_by_date: date
    amount: Decimal
    # Another of the customer's contracts is overdue, and that must be paid too.
    blocked: bool


class DiscountStory(NamedTuple):
    """`state` is credited, earned, pending, or why it was missed: late, arrears or replaced."""

    bill: PastBill
    code: Code
    amount: Decimal
    state: str
    paid_date: date | None


class Standing:
    def __init__(self, contract: Contract, *, today: date, whole_history: bool = False) -> None:
        (contracts,) = load_customers(
            [contract.customer_id], before=today + DAY, whole_history=whole_history
        )
        self._statements, self._arrears = statements_of(contracts)
        self.today = today
        self.facts = next(each for each in contracts if each.id == contract.pk)
        self.statement = self._statements[contract.pk]
        self.balance = self.facts.balance()
        self.overdue = self.statement.overdue(today)
        self.deposit_due = deposit_due(self.facts, self.statement)
        self.deposit_held = self.facts.deposit_held - self.deposit_due

    @property
    def next_due(self) -> PastBill | None:
        return next((b for b in self.statement.unpaid_bills() if b.pay_by_date >= self.today), None)

    @cached_property
    def offering_bill(self) -> PastBill | None:
        """The first bill that can still earn a discount. An earlier one may have none to earn."""
        open_bills = (each for each in self.statement.unpaid_bills() if each.due_date >= self.today)
        return next((each for each in open_bills if self._promised(each)), None)

    @property
    def offer(self) -> Offer | None:
        if not (bill := self.offering_bill):
            return None
        others = (each for key, each in self._statements.items() if key != self.facts.id)
        blocked = any(each.overdue(self.today) for each in others)
        return Offer(bill.due_date, self._promised(bill), blocked)

    def _promised(self, bill: PastBill) -> Decimal:
        return discounts.promised(self.statement, self._arrears, bill, before=self.today + DAY)

    def outlook(self) -> "Outlook | None":
        """Draft the next bill as it would be with no more readings and a steady market."""
        position, tomorrow = self.facts.position(), self.today + DAY
        is_ours = self.facts.ours_from <= tomorrow
        if position.ended or self.facts.stage != Contract.Stage.SUPPLIED or not is_ours:
            return None
        run = forecast_facts(tomorrow, until=add_months(max(tomorrow, self.facts.start_date), 3))
        try:
            bill_date = max(
                tomorrow,
                next_estimate_date(self.facts, position, run.tariffs, run.estimate_delay_days),
            )
            stretch = stretch_on(
                enrolments=self.facts.enrolments, programmes=run.tariffs.programmes, day=tomorrow
            )
        except CannotPrice:
            return None
        if any(mark.certified and mark.date > position.settled_until for mark in self.facts.marks):
            bill_date = tomorrow
        run = replace(run, date=bill_date)
        try:
            # A bill that staff doubt is not one to tell the customer of.
            doubted = Hold.objects.filter(contract=self.facts.id).exclude(daily_kwh=None).exists()
            plan = None if doubted else plan_bill(self.facts, position, run)
            draft = plan and draft_bill(
                plan=plan,
                contract=self.facts,
                statement=self.statement,
                arrears=self._arrears,
                run=run,
                money_before=tomorrow,
            )
        except CannotPrice:
            draft = None
        return Outlook(bill_date, draft, stretch.programme.code, bool(stretch.version.dynamic))

    def discount_stories(self) -> Iterator[DiscountStory]:
        bills, statement = self.facts.account.reviewed, self.statement
        on_time = discounts.paid_on_time(
            statement=statement, arrears=self._arrears, before=self.today + DAY
        )
        printed = already_given(bills)
        replaced = {
            b.id: span.settlement.issue_date
            for span in spans(bills)
            if span.settlement and not span.settlement.promises_nothing
            for b in span.estimates
        }
        for each in discounts.entitlements(bills, on_time):
            bill, paid_date = each.bill, statement.paid_dates[each.bill.id]
            if each.amount:
                state = (
                    "credited"
                    if printed.get((bill.id, each.code), ZERO) == -each.amount
                    else "earned"
                )
            elif not each.on_offer:
                continue
            elif bill.id in replaced and replaced[bill.id] <= min(
                bill.due_date, paid_date or date.max
            ):
                state = "replaced"
            elif bill.due_date >= self.today and bill.id not in replaced:
                state = "pending"
            else:
                unpaid = statement.was_late(bill) or not statement.paid_by_customer(bill)
                state = "late" if unpaid else "arrears"
            yield DiscountStory(bill, each.code, each.amount or each.on_offer, state, paid_date)


@dataclass(frozen=True)
class Outlook:
    bill_date: date
    draft: Draft | None
    programme: str
    dynamic: bool

    @property
    def basis(self) -> str:
        return basis_of(self.draft.method if self.draft else None)

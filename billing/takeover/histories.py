"""Loads what was handed over for a batch of customers, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from billing.drafting.facts import ContractFacts
from billing.drafting.history import Account, Carry, Kind, Money, PastBill
from billing.drafting.statement import Statement
from billing.models import ImportedBill, Payment
from billing.runs.loading import load_customers
from billing.takeover.results import OTHER
from common.periods import FOREVER, Period
from customers.models import Contract


class Paid(NamedTuple):
    """A payment, or with `reverses` the undoing of one. A write-off has no id until taken over."""

    id: int
    reversed_date: date | None
    date: date
    amount: Decimal
    method: str
    key: str
    reverses: int | None
    past: bool


@dataclass
class History:
    contract: Contract
    facts: ContractFacts
    # In the order in which they were issued.
    imported: list[ImportedBill]
    payments: list[Paid]
    # The ids of payments that are in the opening balance already.
    older: Sequence[int] = ()

    def without_older_payments(self) -> "History":
        first_date = min((each.issue_date for each in self.imported), default=date.min)
        older = [e.id for e in self.payments if e.past and e.id and e.date < first_date]
        kept = [each for each in self.payments if each.id not in older]
        return replace(self, payments=kept, older=older)

    @property
    def documents(self) -> list[ImportedBill]:
        """Return the bills, after an unsaved one for the balance that the first brought forward."""
        if not (amount := self.contract.opening_balance):
            return self.imported
        first = next(iter(self.imported), None)
        day = first.issue_date if first else self.contract.metered.first_day
        opening = ImportedBill(
            number=first.number if first else "–",
            kind=Kind.OPENING.value,
            issue_date=day,
            due_date=first.due_date if first else day,
            day_kwh=0,
            total=amount,
            amounts={OTHER: amount},
        )
        return [opening, *self.imported]

    def statement(self, bills: Sequence[PastBill], *, on: date) -> Statement:
        """Return the account as a run on that day would have seen it."""
        money = [
            Money(each.date, each.amount, each.method == "write_off", each.method == "recovery")
            for each in self.payments
            if each.date < on <= (each.reversed_date or on) and not each.reverses
        ]
        return Statement(Account(bills=list(bills), money=money))

    def arrears(self, *, on: date) -> Iterator[Period]:
        bills = self.facts.account.bills
        if self.contract.is_incoming:
            bills = [
                PastBill(key, "", each.kind, each.issue_date, each.due_date, Carry(each.total))
                for key, each in enumerate(self.documents, 1)
            ]
        return self.statement([each for each in bills if each.issue_date < on], on=on).arrears()


def load_histories(customer_ids: Sequence[int]) -> Iterator[list[History]]:
    """Yield each customer's contracts, since arrears on one cost discounts on the others."""
    contracts = Contract.objects.filter(customer__in=customer_ids).in_bulk()
    imported, payments = defaultdict(list), defaultdict(list)
    for bill in ImportedBill.objects.filter(contract__in=contracts):
        if bill.kind != Payment.Method.WRITE_OFF:
            imported[bill.contract_id].append(bill)
        elif contracts[bill.contract_id].is_incoming:
            as_money = None, bill.issue_date, -bill.total, bill.kind, f"past:{bill.pk}", None, True
            payments[bill.contract_id].append(Paid(0, *as_money))
    rows = Payment.objects.filter(contract__in=contracts).order_by("date", "pk")
    for key, *fields in rows.values_list("contract", *Paid._fields):
        payments[key].append(Paid._make(fields))
    for some in payments.values():
        some.sort(key=attrgetter("date"))
    for of_customer in load_customers(customer_ids, before=FOREVER, whole_history=True):
        yield [
            History(
                contracts[each.id], each, sorted(imported[each.id], key=_turn), payments[each.id]
            )
            for each in of_customer
            if each.id in contracts
        ]


def _turn(bill: ImportedBill) -> tuple[date, date, bool, int]:
    return bill.issue_date, bill.last_day or FOREVER, bill.kind != Kind.ESTIMATED, bill.pk

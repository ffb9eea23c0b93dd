"""The amounts that a customer is offered to pay."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.insight.standing import Standing
from billing.payments.planning import Coming, coming
from common.money import ZERO, total
from customers.models import Contract

# Anything further above what is owed is more likely a slip than a wish.
MOST_IN_ADVANCE = Decimal(1000)


class Payable(NamedTuple):
    """`owed` leaves out the debits that are with the bank already."""

    owed: Decimal
    due_date: date | None
    instalment: Decimal
    instalment_date: date | None
    collections: list[Coming]

    @property
    def most(self) -> Decimal:
        return self.owed + MOST_IN_ADVANCE


def payable(contract: Contract, *, today: date) -> Payable:
    standing, collections = Standing(contract, today=today), coming(contract, today=today)
    owed = max(
        ZERO, standing.balance - total(each.amount for each in collections if each.presented)
    )
    due_date = standing.next_due.pay_by_date if standing.next_due and not standing.overdue else None
    plan = contract.plans.filter(ended_date=None).first()
    schedule = list(plan.schedule()) if plan else []
    for place, (day, _part) in enumerate(schedule, 1):
        if (needed := standing.overdue - total(part for _day, part in schedule[place:])) > 0:
            return Payable(owed, due_date, min(needed, owed), day, collections)
    return Payable(owed, due_date, ZERO, None, collections)

"""What a customer is asked to pay, and by when. Every page that asks for money reads it here."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum, auto
from typing import NamedTuple

from common.money import ZERO, total


class Way(StrEnum):
    """What is to become of a debt."""

    BY_HAND = auto()
    COLLECTED = auto()
    # Its bill has not been sent, so its time to pay has not begun.
    WAITS = auto()
    # An instalment after the next.
    LATER = auto()


class Step(StrEnum):
    """The answer to "what do I do now?"."""

    PAY_NOW = auto()
    PAY = auto()
    LEAVE_IT_TO_US = auto()
    WAIT = auto()
    IN_CREDIT = auto()
    NOTHING = auto()


class Debt(NamedTuple):
    """What is unpaid of a bill or of an instalment, which are numbered from 1."""

    amount: Decimal
    due_date: date
    bill_id: int | None = None
    instalment: int = 0
    way: Way = Way.BY_HAND
    # The bank or the card's issuer refused its collection.
    refused: bool = False


@dataclass(frozen=True)
class Dues:
    """All that is owed, in the order in which it falls due."""

    debts: Sequence[Debt]
    credit: Decimal
    today: date

    @property
    def step(self) -> Step:
        if self.asked:
            return Step.PAY_NOW if self.overdue else Step.PAY
        if self.collected:
            return Step.LEAVE_IT_TO_US
        if self.waiting:
            return Step.WAIT
        return Step.IN_CREDIT if self.credit else Step.NOTHING

    @property
    def headline(self) -> Decimal:
        """The amount that the step is about."""
        return self.to_pay or self.collected or self.waiting or self.credit

    @property
    def asked(self) -> list[Debt]:
        return [each for each in self.debts if each.way is Way.BY_HAND]

    @property
    def to_pay(self) -> Decimal:
        return self._sum(Way.BY_HAND)

    @property
    def overdue(self) -> Decimal:
        return total(each.amount for each in self.asked if each.due_date < self.today)

    @property
    def late_bills(self) -> Decimal:
        """What is overdue, but for missed instalments."""
        missed = (each for each in self.asked if each.instalment and each.due_date < self.today)
        return self.overdue - total(each.amount for each in missed)

    @property
    def due_date(self) -> date | None:
        """The one coming day by which all that is asked for is due, if there is one."""
        days = {each.due_date for each in self.asked}
        return days.pop() if len(days) == 1 and not self.overdue else None

    @property
    def collected(self) -> Decimal:
        return self._sum(Way.COLLECTED)

    @property
    def collected_late(self) -> Decimal:
        """What is overdue, and is left to a collection."""
        left = (each for each in self.debts if each.way is Way.COLLECTED)
        return total(each.amount for each in left if each.due_date < self.today)

    @property
    def waiting(self) -> Decimal:
        return self._sum(Way.WAITS)

    @property
    def later(self) -> Decimal:
        return self._sum(Way.LATER)

    @property
    def owed(self) -> Decimal:
        return total(each.amount for each in self.debts)

    def of_bill(self, bill_id: int) -> "Dues":
        return Dues([each for each in self.debts if each.bill_id == bill_id], ZERO, self.today)

    def _sum(self, way: Way) -> Decimal:
        return total(each.amount for each in self.debts if each.way is way)


def decide(
    *,
    balance: Decimal,
    bills: Sequence[Debt],
    today: date,
    schedule: Sequence[tuple[date, Decimal]] = (),
    collecting: Decimal = ZERO,
) -> Dues:
    """Share the balance out between the customer's hand, their mandate and later days.

    `bills` are the unpaid ones outside any plan, `schedule` is the plan's, and `collecting` is
    what the collections that have a date come to.
    """
    instalments = [
        Debt(amount, day, instalment=number) for number, (day, amount) in enumerate(schedule, 1)
    ]
    debts = _in_order(_still_owed(balance, [*instalments, *bills]))
    next_day = next((each.due_date for each in debts if each.instalment), today)
    debts = [
        each._replace(way=Way.LATER)
        if each.instalment and each.due_date > max(next_day, today)
        else each
        for each in debts
    ]
    return Dues(_in_order(_less_collections(debts, collecting)), max(ZERO, -balance), today)


def _in_order(debts: Iterable[Debt]) -> list[Debt]:
    return sorted(debts, key=lambda each: each.due_date)


def _still_owed(balance: Decimal, debts: Sequence[Debt]) -> Iterator[Debt]:
    """Money has met whatever fell due first, which is also how a plan is judged to be kept."""
    for each in reversed(_in_order(debts)):
        if (part := min(each.amount, balance)) > 0:
            balance -= part
            yield each._replace(amount=part)
    if balance > 0:
        # Such as a refund of money that the bank then took back.
        yield Debt(balance, date.min)


def _less_collections(debts: Sequence[Debt], collecting: Decimal) -> Iterator[Debt]:
    """A collection is for its own bill before it is for a refused one, or for an instalment."""
    for each in sorted(debts, key=lambda debt: (debt.bill_id is None, debt.refused)):
        part = ZERO if each.way is Way.WAITS else min(each.amount, collecting)
        collecting -= part
        if part:
            yield each._replace(amount=part, way=Way.COLLECTED)
        if part < each.amount:
            yield each._replace(amount=each.amount - part)

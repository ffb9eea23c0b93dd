"""An account's past, in the small form that the next bill needs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum, auto
from typing import NamedTuple

from msgspec import Struct, structs

from common.money import ZERO, total
from common.periods import Period
from tariffs.pricing.discounts import Worth
from tariffs.pricing.lines import Code
from tariffs.pricing.usage import Usage
from tariffs.pricing.wholesale import CostedSlice

# A bill is numbered last, so while it is drafted it refers to itself by this id.
THIS_BILL = 0
_MOST_PARTS = 10_000


class Kind(StrEnum):
    ESTIMATED = auto()
    SETTLEMENT = auto()
    FINAL = auto()
    CLOSING = auto()
    CREDIT_NOTE = auto()
    DEPOSIT = auto()
    TRANSFER = auto()
    OPENING = auto()
    OTHER = auto()


PERIODIC = (Kind.ESTIMATED, Kind.SETTLEMENT, Kind.FINAL)


class MovedDebt(NamedTuple):
    """What was unpaid of one bill when it moved to another contract."""

    number: str
    due_date: date
    owed: Decimal
    interest_base: Decimal


class Carry(Struct, frozen=True, omit_defaults=True, gc=False):
    """What later bills need to know of this one. A correction restates it."""

    # What counts as debt. It differs from the total only where a correction is involved.
    owed: Decimal
    interest_base: Decimal = ZERO
    usage: Usage | None = None
    # Α and Β without the two discounts, and the third parties' parts of that sum.
    refundable: Decimal = ZERO
    passed_on: dict[Code, Decimal] = {}
    vat_rate: Decimal = ZERO
    worth: list[Worth] = []
    discounts_printed: Decimal = ZERO
    # The guarantee's cap was biting, so it would swallow a discount and none is promised.
    capped: bool = False
    # The discount and interest lines on this bill: (the bill they are for, code, amount).
    given: list[tuple[int, Code, Decimal]] = []
    # Which earlier bills had earned their discounts, as far as was known on the issue date.
    on_time: dict[int, bool] = {}
    municipal_until: date | None = None
    costed: list[CostedSlice] = []
    # A settlement's charges less its guarantee's cap.
    over_cap: Decimal | None = None
    # Discounts printed here late: the bill they are for, and the settlement whose cap they met.
    late: dict[int, int] = {}
    # What the bill became, if a correction moved the contract's end to or from its last day.
    became: str = ""
    # A transfer's two sides: the debts that came, and the credit that nobody has paid in.
    moved: list[MovedDebt] = []
    unearned: Decimal = ZERO
    # The later due date of a home that proved to have been vulnerable.
    due_date: date | None = None


class Demand(NamedTuple):
    """The document that the customer was last asked to pay a debt by."""

    id: int
    number: str
    due_date: date
    sent: bool


class PastBill(Struct, frozen=True, gc=False):
    id: int
    number: str
    kind: str
    issue_date: date
    due_date: date
    carry: Carry
    sent: bool = False
    interest_waived: bool = False
    reissue: Demand | None = None

    @property
    def demand(self) -> Demand:
        return self.reissue or Demand(document_of(self.id), self.number, self.due_date, self.sent)

    @property
    def pay_by_date(self) -> date:
        """A reissue moves the day from which a bill is chased, but not that of its discount."""
        return self.reissue.due_date if self.reissue else self.due_date

    @property
    def promises_nothing(self) -> bool:
        return self.kind == Kind.FINAL and not self.carry.became


def debts_moved(transfer: PastBill) -> list[PastBill]:
    """Give each debt that a transfer brought its own due date, under an id that no bill has."""
    return [
        structs.replace(
            transfer,
            id=-(transfer.id * _MOST_PARTS + place) if place else transfer.id,
            number=each.number or transfer.number,
            due_date=each.due_date,
            carry=Carry(each.owed, each.interest_base),
        )
        for place, each in enumerate(transfer.carry.moved)
    ]


def document_of(past_bill_id: int) -> int:
    return past_bill_id if past_bill_id >= 0 else -past_bill_id // _MOST_PARTS


class Money(NamedTuple):
    """A payment that stands, or (negative) a refund."""

    date: date
    amount: Decimal
    written_off: bool = False
    # It takes money back to undo a write-off.
    recovers: bool = False


class Span(NamedTuple):
    """Estimated bills and the settlement that replaced them, which the last span lacks."""

    estimates: list[PastBill]
    settlement: PastBill | None


@dataclass(slots=True)
class Account:
    """Bills and money in date order. Whatever was not loaded is in `opening_balance`.

    Bills issued before `review_from` can earn or owe nothing more.
    """

    bills: list[PastBill] = field(default_factory=list)
    money: list[Money] = field(default_factory=list)
    opening_balance: Decimal = ZERO
    loaded_from: date = date.min
    review_from: date = date.min
    # A payment among `money` is reversed on a later day, so it must not be folded away.
    reversal_ahead: bool = False
    interest_free: Sequence[Period] = ()

    @property
    def reviewed(self) -> list[PastBill]:
        return [bill for bill in self.bills if bill.issue_date >= self.review_from]

    def balance(self, *, before: date = date.max) -> Decimal:
        owed = total([bill.carry.owed for bill in self.bills if bill.issue_date < before])
        paid = total([each.amount for each in self.money if each.date < before])
        return self.opening_balance + owed - paid


def spans(bills: Iterable[PastBill]) -> list[Span]:
    found: list[Span] = []
    estimates: list[PastBill] = []
    for bill in bills:
        if bill.carry.usage is None:
            continue
        if bill.kind == Kind.ESTIMATED:
            estimates.append(bill)
        else:
            found.append(Span(estimates, bill))
            estimates = []
    return [*found, Span(estimates, None)]


def usage_of(bill: PastBill) -> Usage:
    assert bill.carry.usage, f"{bill.number} bills no use"
    return bill.carry.usage


class Position(NamedTuple):
    """How far a contract has been billed."""

    last_settlement: PastBill | None
    unreplaced: list[PastBill]
    settled_until: date
    billed_until: date

    @property
    def ended(self) -> bool:
        return self.last_settlement is not None and self.last_settlement.kind == Kind.FINAL


def position_of(bills: Sequence[PastBill], *, day_before_start: date) -> Position:
    *settled, (unreplaced, _) = spans(bills)
    last = settled[-1].settlement if settled else None
    settled_until = usage_of(last).period.last_day if last else day_before_start
    billed_until = usage_of(unreplaced[-1]).period.last_day if unreplaced else settled_until
    return Position(last, unreplaced, settled_until, billed_until)


def already_given(bills: Iterable[PastBill]) -> dict[tuple[int, Code], Decimal]:
    """Sum the discount and interest lines printed so far, by the bill they are for."""
    sums: dict[tuple[int, Code], Decimal] = {}
    for bill in bills:
        for about, code, amount in bill.carry.given:
            key = about or bill.id, code
            sums[key] = sums.get(key, ZERO) + amount
    return sums

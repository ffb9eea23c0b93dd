"""Punctuality and loyalty discounts: who earned them, and what is still to credit.

Each bill works out what every open bill should have had by now, and prints the difference.
So a late import, a reversal or a correction needs no case of its own.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from billing.drafting.history import THIS_BILL, PastBill, already_given, spans
from billing.drafting.statement import Statement
from common.money import ZERO, total
from common.periods import DAY, FOREVER, Period
from tariffs.pricing.discounts import full_discount
from tariffs.pricing.lines import DISCOUNTS, Code, Formula, Line, given, line


class Entitlement(NamedTuple):
    """A bill's full discount of one kind, and the part that the bills it replaced had earned."""

    bill: PastBill
    code: Code
    full: Decimal
    earned_before: Decimal
    on_time: bool

    @property
    def on_offer(self) -> Decimal:
        return ZERO if self.bill.promises_nothing else max(ZERO, self.full - self.earned_before)

    @property
    def amount(self) -> Decimal:
        """What it has earned; negative if the replaced bills earned more than the full discount."""
        net = self.full - self.earned_before
        return net if net < 0 or self.on_time else ZERO


def paid_on_time(
    *, statement: Statement, arrears: Sequence[Period], before: date
) -> dict[int, bool]:
    """Say for each bill with a discount whether it had earned it by the end of `before` − 1.

    `arrears` are the overdue days of all the customer's contracts, in order.
    """
    earned = earning_days(statement=statement, arrears=arrears, before=before)
    return {bill_id: day is not None for bill_id, day in earned.items()}


def earning_days(
    *, statement: Statement, arrears: Sequence[Period], before: date
) -> dict[int, date | None]:
    """Return the day on which each bill with a discount earned it, if it has."""
    days = {}
    for estimates, settlement in spans(statement.account.reviewed):
        for bill in [*estimates, settlement] if settlement else estimates:
            if not bill.carry.worth or bill.promises_nothing:
                continue
            until = before
            if settlement and bill is not settlement and not settlement.promises_nothing:
                until = min(before, settlement.issue_date)
            day = statement.paid_dates[bill.id] or FOREVER
            for overdue in arrears:
                if overdue.covers(day):
                    day = overdue.last_day + DAY
            earns = day <= bill.due_date and day < until and statement.paid_by_customer(bill)
            days[bill.id] = day if earns else None
    return days


def entitlements(bills: Sequence[PastBill], on_time: Mapping[int, bool]) -> Iterator[Entitlement]:
    if not any(bill.carry.worth for bill in bills):
        return
    for estimates, settlement in spans(bills):
        for code in DISCOUNTS:
            earned = ZERO
            for bill in estimates:
                if full := full_discount(bill.carry.worth, code):
                    entitlement = Entitlement(bill, code, full, ZERO, on_time.get(bill.id, False))
                    earned += entitlement.amount
                    yield entitlement
            if settlement and ((full := full_discount(settlement.carry.worth, code)) or earned):
                yield Entitlement(settlement, code, full, earned, on_time.get(settlement.id, False))


def discount_lines(bills: Sequence[PastBill], owed: Sequence[Entitlement]) -> Iterator[Line]:
    printed = {key: amount for key, amount in already_given(bills).items() if key[1] in DISCOUNTS}
    for entitlement in owed:
        credited = -printed.pop((entitlement.bill.id, entitlement.code), ZERO)
        if credited != entitlement.amount:
            yield _line(entitlement, credited)
    # A corrected bill can lose a discount altogether.
    numbers = {bill.id: bill.number for bill in bills}
    for (about, code), amount in printed.items():
        if about in numbers:
            yield given(code, -amount, bill=numbers[about], bill_id=about, taken_back=True)


def on_offer(owed: Sequence[Entitlement], bill_id: int) -> Decimal:
    return total([each.on_offer for each in owed if each.bill.id == bill_id])


def promised(
    statement: Statement, arrears: Sequence[Period], bill: PastBill, *, before: date
) -> Decimal:
    """Return the discount that paying the bill on time would still bring."""
    bills = statement.account.reviewed
    replaced_by = next((span.settlement for span in spans(bills) if bill in span.estimates), None)
    if bill.carry.capped or (replaced_by and not replaced_by.promises_nothing):
        return ZERO
    on_time = paid_on_time(statement=statement, arrears=arrears, before=before)
    if not replaced_by:
        return on_offer(list(entitlements(bills, on_time)), bill.id)
    # The final bill's own use limits what the bills that it replaced can earn together.
    unpaid, paid = (
        total(each.amount for each in entitlements(bills, on_time | {bill.id: verdict}))
        for verdict in (False, True)
    )
    return paid - unpaid


def _line(entitlement: Entitlement, credited: Decimal) -> Line:
    bill, code, full, earned_before, _ = entitlement
    about: dict[str, Any] = {
        "bill": bill.number if bill.id != THIS_BILL else None,
        "bill_id": bill.id,
    }
    worth = [each for each in bill.carry.worth if each.code is code]
    if not entitlement.amount:
        return given(code, credited, taken_back=True, **about)
    if len(worth) == 1 and not (earned_before or credited):
        _, rate, kwh, price = worth[0]
        return line(code, -full, Formula.SHARE_OF_ENERGY, None, kwh, price, rate=-rate, **about)
    return given(
        code,
        earned_before + credited - full,
        formula=Formula.DIFFERENCE,
        plus=earned_before + credited,
        minus=full,
        worth=" ".join(f"{each.rate:f}*{each.kwh}*{each.price:f}" for each in worth),
        **about,
    )

"""Which money paid which bill, and when: the oldest bill is always paid first."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import accumulate

from billing.drafting.history import Account, Money, PastBill
from common.money import ZERO, total
from common.periods import DAY, FOREVER, Period


class Statement:
    def __init__(self, account: Account) -> None:
        self.account = account
        incoming, refunds = _flows(account)
        self._dates = [each.date for each in incoming]
        self._paid_in = list(accumulate((each.amount for each in incoming), initial=ZERO))
        self._not_paid_in = [
            self._paid_in[place : place + 2]
            for place, each in enumerate(incoming)
            if each.written_off
        ]

        # A refund takes its turn among the debts, so the money received only ever grows.
        self._ahead_of: dict[int, Decimal] = {}
        self.paid_dates: dict[int, date | None] = {}
        debt = account.opening_balance
        for bill in account.bills:
            while refunds and refunds[0].date <= bill.issue_date:
                debt -= refunds.pop(0).amount
            self._ahead_of[bill.id] = debt
            if bill.carry.owed <= 0:
                self.paid_dates[bill.id] = bill.issue_date
                continue
            debt += bill.carry.owed
            reached = bisect_left(self._paid_in, debt)
            if reached == len(self._paid_in):
                self.paid_dates[bill.id] = None
            else:
                paid_date = self._dates[reached - 1] if reached else date.min
                self.paid_dates[bill.id] = max(paid_date, bill.issue_date)

    def paid(self, bill: PastBill, *, by: date = FOREVER) -> Decimal:
        """Return how much of the bill was paid at the end of the day `by`."""
        available = self._paid_in[bisect_right(self._dates, by)] - self._ahead_of[bill.id]
        return max(ZERO, min(available, bill.carry.owed))

    def unpaid(self, bill: PastBill, *, by: date = FOREVER) -> Decimal:
        return max(ZERO, bill.carry.owed) - self.paid(bill, by=by)

    def paid_by_customer(self, bill: PastBill) -> bool:
        """Tell whether none of the bill was written off or moved away."""
        return not self.given_up(bill)

    def given_up(self, bill: PastBill) -> Decimal:
        """Return how much of the bill was written off or moved away."""
        ahead = self._ahead_of[bill.id]
        return total(
            max(ZERO, min(end, ahead + bill.carry.owed) - max(start, ahead))
            for start, end in self._not_paid_in
        )

    def needed_for(self, bill: PastBill) -> Decimal:
        """Return what it takes to pay the bill, which means every older one too."""
        return max(ZERO, self._ahead_of[bill.id] + bill.carry.owed - self._paid_in[-1])

    def unpaid_bills(self) -> list[PastBill]:
        return [bill for bill in self.account.bills if self.paid_dates[bill.id] is None]

    def overpaid_refunds(self) -> Decimal:
        """Return what was refunded out of money that the bank then took back."""
        unpaid = total(self.unpaid(bill) for bill in self.unpaid_bills())
        return max(ZERO, self.account.balance() - unpaid)

    def overdue(self, today: date) -> Decimal:
        late = total(self.unpaid(b) for b in self.unpaid_bills() if b.pay_by_date < today)
        refunded = any(each.amount < 0 for each in self.account.money)
        return (
            late + self.overpaid_refunds() if refunded or self.account.opening_balance > 0 else late
        )

    def was_late(self, bill: PastBill) -> bool:
        return (self.paid_dates[bill.id] or FOREVER) > bill.due_date

    def arrears(self) -> Iterator[Period]:
        """Yield the runs of days at whose end something was overdue."""
        for bill in self.account.bills:
            paid_date = self.paid_dates[bill.id] or FOREVER
            if paid_date > bill.due_date + DAY:
                yield Period(bill.due_date + DAY, paid_date - DAY)

    def days_after_payments(self) -> list[date]:
        return [day + DAY for day in self._dates]


def _flows(account: Account) -> tuple[list[Money], list[Money]]:
    """Return what pays bills, and what was paid out, each in date order."""
    money = account.money
    if any(each.recovers for each in money):
        money = _less_recoveries(money)
    incoming = [each for each in money if each.amount > 0]
    for bill in account.bills:
        if bill.carry.owed < 0:
            unearned = bill.carry.unearned
            incoming.append(Money(bill.issue_date, -bill.carry.owed - unearned))
            incoming += [Money(bill.issue_date, unearned, True)] if unearned else []
    incoming.sort(key=lambda each: (each.date, each.written_off))
    return incoming, [each for each in money if each.amount < 0]


def _less_recoveries(money: list[Money]) -> list[Money]:
    """Money that went to recover a write-off is not there to pay a bill."""
    recovered: dict[date, Decimal] = defaultdict(Decimal)
    for each in money:
        recovered[each.date] -= each.amount if each.recovers else 0
    left = []
    for each in (each for each in money if not each.recovers):
        taken = ZERO if each.written_off else max(ZERO, min(each.amount, recovered[each.date]))
        recovered[each.date] -= taken
        left.append(each._replace(amount=each.amount - taken))
    left += [Money(day, -rest) for day, rest in recovered.items() if rest]
    return sorted(left, key=lambda each: each.date)

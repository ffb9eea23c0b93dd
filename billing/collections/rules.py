"""When a collection step is allowed. Pure."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from billing.drafting.history import PastBill
from billing.drafting.statement import Statement
from common.money import total
from common.periods import Period
from common.phrases import Phrase, gettext_noop

REMIND_BEFORE = timedelta(days=5)
# A payment made on the due date takes a few days to show on a bank statement.
REMIND_AFTER = timedelta(days=3)
TERMINATION_WAIT = timedelta(days=10)
_PROTECTED_MONTHS = frozenset({11, 12, 1, 2, 3, 7, 8})


def protection(*, day: date, vulnerable_home: bool, stays: Sequence[Period]) -> str:
    """Return why the supply may not be cut off or terminated on `day`, or nothing."""
    if vulnerable_home and day.month in _PROTECTED_MONTHS:
        return Phrase(
            gettext_noop(
                "A vulnerable household is protected from November to March, "
                "and in July and August."
            )
        )
    if any(stay.covers(day) for stay in stays):
        return Phrase(gettext_noop("A stay is in force."))
    return ""


def overdue_and_sent(statement: Statement, *, day: date) -> Decimal:
    """Collections leave alone a bill that the customer was never sent."""
    return total(statement.unpaid(bill) for bill in statement.unpaid_bills() if _missed(bill, day))


def _missed(bill: PastBill, day: date) -> bool:
    return bill.demand.sent and bill.pay_by_date < day


def two_due_dates_missed(statement: Statement, *, day: date) -> bool:
    unpaid = next((bill for bill in statement.unpaid_bills() if _missed(bill, day)), None)
    return unpaid is not None and any(
        bill.carry.usage and bill.issue_date > unpaid.issue_date and _missed(bill, day)
        for bill in statement.account.bills
    )


def plan_is_kept(*, schedule: Sequence[tuple[date, Decimal]], overdue: Decimal, day: date) -> bool:
    """All that may still be overdue is the instalments that have not yet fallen due."""
    return overdue <= total(part for due_date, part in schedule if day <= due_date + REMIND_AFTER)

"""What must be true of a contract's history before Revma builds on it."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from billing.drafting.history import Kind
from billing.drafting.lines import REFUNDABLE
from billing.models import ImportedBill
from billing.takeover.histories import History
from common import formats
from common.money import ZERO, total
from common.periods import DAY

# A contract that is older than this has surely had a bill.
_FIRST_BILL_WITHIN = timedelta(days=150)


class Stated(NamedTuple):
    """The earlier system's figures at the start of the day."""

    balance: Decimal
    deposit: Decimal | None = None


def obstacles(history: History, stated: Stated, *, day: date) -> Iterator[str]:
    yield from _days(history, day)
    yield from _balance(history, stated, day)
    held = history.contract.deposit_required
    if stated.deposit not in (None, held):
        text = _("The deposit is %(stated)s in the balances, but %(held)s in the contracts.")
        yield text % {"stated": formats.euros(stated.deposit or 0), "held": formats.euros(held)}


def _balance(history: History, stated: Stated, day: date) -> Iterator[str]:
    opening = history.contract.opening_balance or ZERO
    billed = total(each.total for each in history.imported)
    paid = total(each.amount for each in history.payments if each.date < day)
    if gap := stated.balance - (worked := opening + billed - paid):
        figures = {"opening": opening, "billed": billed, "paid": paid, "worked": worked}
        figures |= {"stated": stated.balance, "gap": abs(gap)}
        text = _(
            "The opening balance of %(opening)s, plus bills of %(billed)s, less payments of "
            "%(paid)s, is %(worked)s. The earlier system has %(stated)s: they differ by %(gap)s."
        )
        shown = {name: formats.euros(amount) for name, amount in figures.items()}
        yield " ".join([text % shown, *_hints(history, gap, day)])


def _hints(history: History, gap: Decimal, day: date) -> Iterator[str]:
    first_date = min((each.issue_date for each in history.imported), default=date.min)
    for each in history.payments:
        if each.date < first_date:
            text = _("The payment of %(date)s is before the first bill, so it may count twice.")
        elif each.amount == (gap if each.date < day else -gap):
            text = _("That is the amount of the payment of %(date)s.")
        else:
            continue
        yield text % {"date": formats.day(each.date)}
        return


def _days(history: History, day: date) -> Iterator[str]:
    contract = history.contract
    settled = billed = contract.metered.first_day - DAY
    last: ImportedBill | None = None
    estimates: list[ImportedBill] = []
    for bill in history.imported:
        if bill.issue_date >= day:
            yield _about(bill, _("It is dated on or after the take-over."))
        if not (period := bill.period):
            continue
        is_estimate = bill.kind == Kind.ESTIMATED
        if last and last.kind == Kind.FINAL:
            yield _about(bill, _("It comes after the final bill."))
        elif period.first_day != (expected := (billed if is_estimate else settled) + DAY):
            text = (
                _("It starts on %(first)s, so the days from %(expected)s are left out.")
                if period.first_day > expected
                else _("It starts on %(first)s, but the days before %(expected)s are billed.")
            )
            days = {"first": formats.day(period.first_day), "expected": formats.day(expected)}
            yield _about(bill, text % days)
        billed, estimates = period.last_day, [*estimates, bill] if is_estimate else []
        if not is_estimate:
            settled, last = billed, bill
    for bill in estimates:
        if bill.day_kwh and REFUNDABLE.isdisjoint(bill.amounts):
            text = _("It has no charges by name, so the next settlement could not refund them.")
            yield _about(bill, text)
    is_new = contract.start_date == contract.history_from and day - billed <= _FIRST_BILL_WITHIN
    if not (last or estimates or is_new):
        yield _("No past bills were imported for it.")
    if billed >= day:
        yield _("Its history reaches past the day of the take-over.")
    yield from _ending(history, last)


def _ending(history: History, last: ImportedBill | None) -> Iterator[str]:
    kinds = {mark.date: mark.kind for mark in history.facts.marks if mark.certified}
    end_date = history.contract.end_date
    last_day = (last and last.last_day) or date.min
    if last and last_day not in kinds:
        text = _("It ends on %(date)s, a day with no accepted certified reading.")
        yield _about(last, text % {"date": formats.day(last_day)})
    elif last and (last.kind == Kind.FINAL) != (kinds[last_day] == "final"):
        yield _about(last, _("A final bill, and no other, must end on the final reading."))
    elif end_date and kinds.get(end_date) != "final":
        text = _("Its last day is %(date)s, but that day has no final reading.")
        yield text % {"date": formats.day(end_date)}


def _about(bill: ImportedBill, fault: str) -> str:
    text = _("Bill %(number)s (%(file)s, row %(row)s): %(fault)s")
    return text % {"number": bill.number, "file": bill.source, "row": bill.row, "fault": fault}

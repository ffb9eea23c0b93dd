"""What must be true of a contract's history before Revma builds on it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from billing.drafting.history import Kind
from billing.drafting.schedule import plan_settlement
from billing.models import ImportedBill, Mandate
from billing.payments.mandates import LAPSES_AFTER_MONTHS
from billing.takeover.histories import History
from common import formats
from common.money import ZERO, total
from common.periods import DAY, add_months
from common.phrases import Euros, Phrase, joined
from common.phrases import gettext_noop as _
from tariffs.pricing.lines import CannotPrice, Code

# A contract that is older than this has surely had a bill.
_FIRST_BILL_WITHIN = timedelta(days=150)
_FOR_ENERGY = frozenset({Code.ENERGY, Code.COST_CLAUSE, Code.SUPPLIER_FEE})


class Stated(NamedTuple):
    """The earlier system's figures at the start of the day."""

    balance: Decimal
    deposit: Decimal | None = None


def obstacles(history: History, stated: Stated, *, day: date) -> Iterator[Phrase]:
    yield from _days(history, day)
    yield from _balance(history, stated, day)
    held, last = history.contract.deposit_required, history.imported[-2:]
    if held and any(
        each.kind == Kind.FINAL and Code.DEPOSIT_OFFSET in each.amounts for each in last
    ):
        yield Phrase(_("Its final bill returned the deposit, but the contracts still give one."))
    if stated.deposit not in (None, held):
        text = _("The deposit is %(stated)s in the balances, but %(held)s in the contracts.")
        yield Phrase(text, stated=Euros(stated.deposit or ZERO), held=Euros(held))


def _balance(history: History, stated: Stated, day: date) -> Iterator[Phrase]:
    opening = history.contract.opening_balance or ZERO
    billed = total(each.total for each in history.imported)
    paid = total(each.amount for each in history.payments if each.date < day)
    if gap := stated.balance - (worked := opening + billed - paid):
        figures = {"opening": opening, "billed": billed, "paid": paid, "worked": worked}
        figures |= {"stated": stated.balance, "gap": abs(gap)}
        text = _(
            "The opening balance of %(opening)s, plus bills of %(billed)s, less "
            "payments of %(paid)s, is %(worked)s. The earlier system has %(stated)s: "
            "they differ by %(gap)s."
        )
        shown = {name: Euros(amount) for name, amount in figures.items()}
        yield joined([Phrase(text, **shown), *_hints(history, gap, day)], " ")


def _hints(history: History, gap: Decimal, day: date) -> Iterator[Phrase]:
    first_date = min((each.issue_date for each in history.imported), default=date.min)
    for each in history.payments:
        if each.date < first_date:
            text = _(
                "The payment of %(date)s is before the first bill, so it may be in the "
                "opening balance, or be an earlier tenant's."
            )
        elif each.amount == (gap if each.date < day else -gap):
            text = _("That is the amount of the payment of %(date)s.")
        else:
            continue
        yield Phrase(text, date=formats.day(each.date))
        return


def _days(history: History, day: date) -> Iterator[Phrase]:
    contract = history.contract
    settled = billed = contract.metered.first_day - DAY
    last: ImportedBill | None = None
    estimates: list[ImportedBill] = []
    for bill in history.imported:
        if bill.issue_date >= day:
            yield _about(bill, Phrase(_("It is dated on or after the take-over.")))
        if not (period := bill.period):
            continue
        is_estimate = bill.kind == Kind.ESTIMATED
        if last and last.kind == Kind.FINAL:
            yield _about(bill, Phrase(_("It comes after the final bill.")))
        elif period.first_day != (expected := (billed if is_estimate else settled) + DAY):
            text = (
                _("It starts on %(first)s, so the days from %(expected)s are left out.")
                if period.first_day > expected
                else _("It starts on %(first)s, but the days before %(expected)s are billed.")
            )
            days = {"first": formats.day(period.first_day), "expected": formats.day(expected)}
            yield _about(bill, Phrase(text, **days))
        billed, estimates = period.last_day, [*estimates, bill] if is_estimate else []
        if not is_estimate:
            settled, last = billed, bill
    yield from _open_estimates(history, estimates)
    is_new = contract.start_date == contract.history_from and day - billed <= _FIRST_BILL_WITHIN
    if not (last or estimates or is_new):
        yield Phrase(_("No past bills were imported for it."))
    if billed >= day:
        yield Phrase(_("Its history reaches past the day of the take-over."))
    yield from _ending(history, last)


def _open_estimates(history: History, estimates: Sequence[ImportedBill]) -> Iterator[Phrase]:
    """The next settlement refunds these by their named charges."""
    for bill in estimates:
        if bill.day_kwh and _FOR_ENERGY.isdisjoint(bill.amounts):
            text = Phrase(
                _("It has no energy charge by name, so the next settlement could not refund it.")
            )
            yield _about(bill, text)
    for bill in history.imported if estimates else ():
        is_later = bill.kind == Kind.CREDIT_NOTE and bill.issue_date >= estimates[0].issue_date
        if is_later and not _FOR_ENERGY.isdisjoint(bill.amounts):
            text = Phrase(
                _(
                    "It may undo an estimate that the next settlement would refund again. "
                    "Give that estimate as it now stands, or put a credit for anything else "
                    "under other."
                )
            )
            yield _about(bill, text)


def warnings(history: History, mandate: Mandate | None, *, day: date) -> Iterator[Phrase]:
    """What a person should look at, although it stops nothing."""
    settled = [each for each in history.imported if each.period and each.kind != Kind.ESTIMATED]
    for bill in settled[-1:]:
        assert bill.period
        ends = (bill.period.first_day - DAY, bill.period.last_day)
        if {each.date for each in history.facts.marks if each.certified}.issuperset(ends):
            with suppress(CannotPrice):
                read = plan_settlement(history.facts, bill.period).usage.kwh
                if read != (billed := bill.day_kwh + (bill.night_kwh or 0)):
                    text = _("It bills %(billed)s kWh, but its readings give %(read)s.")
                    yield _about(bill, Phrase(text, billed=billed, read=read))
    used = mandate and (mandate.last_collection_date or mandate.signed_date)
    if used and used <= add_months(day, -LAPSES_AFTER_MONTHS):
        yield Phrase(
            _("Its mandate has no collection in 36 months, so Revma will end it as lapsed.")
        )
    elif mandate and (mandate.last_collection_date or date.min) >= day:
        yield Phrase(
            _("A debit of the earlier system is under way. Import its statement without delay.")
        )


def _ending(history: History, last: ImportedBill | None) -> Iterator[Phrase]:
    kinds = {mark.date: mark.kind for mark in history.facts.marks if mark.certified}
    end_date = history.contract.end_date
    last_day = (last and last.last_day) or date.min
    if last and last_day not in kinds:
        text = _("It ends on %(date)s, a day with no accepted certified reading.")
        yield _about(last, Phrase(text, date=formats.day(last_day)))
    elif last and (last.kind == Kind.FINAL) != (kinds[last_day] == "final"):
        yield _about(last, Phrase(_("A final bill, and no other, must end on the final reading.")))
    elif end_date and kinds.get(end_date) != "final":
        text = _("Its last day is %(date)s, but that day has no final reading.")
        yield Phrase(text, date=formats.day(end_date))


def _about(bill: ImportedBill, fault: Phrase) -> Phrase:
    text = _("Bill %(number)s (%(file)s, row %(row)s): %(fault)s")
    return Phrase(text, number=bill.number, file=bill.source, row=str(bill.row), fault=fault)

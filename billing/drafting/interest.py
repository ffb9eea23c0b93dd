"""Late interest: each overdue bill's interest to date, less what was already charged for it."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from billing.drafting.history import PastBill, already_given
from billing.drafting.statement import Statement
from common.money import ZERO, cents, total
from common.periods import DAY, FOREVER, Period
from tariffs.pricing.lines import Code, Formula, Line, given
from tariffs.pricing.rates import Rates

DAYS_IN_YEAR = 360


def interest_lines(*, statement: Statement, rates: Rates, use: str, before: date) -> Iterator[Line]:
    bills = statement.account.reviewed
    charged = already_given(bills)
    written_off = {each.date for each in statement.account.money if each.written_off}
    for bill in (each for each in bills if statement.paid_dates[each.id] not in written_off):
        already = charged.get((bill.id, Code.INTEREST), ZERO)
        if not already and not statement.was_late(bill):
            continue
        runs = [] if bill.interest_waived else list(_runs(bill, statement, rates, use, before))
        to_date = cents(total(base * rate * run.days for run, base, rate in runs) / DAYS_IN_YEAR)
        if to_date != already:
            yield given(
                Code.INTEREST,
                to_date - already,
                formula=Formula.INTEREST,
                period=Period(runs[0][0].first_day, runs[-1][0].last_day) if runs else None,
                runs=" ".join(f"{base:f}*{rate:f}*{run.days}" for run, base, rate in runs),
                charged=already,
                bill=bill.number,
                bill_id=bill.id,
            )


def _runs(
    bill: PastBill, statement: Statement, rates: Rates, use: str, before: date
) -> Iterator[tuple[Period, Decimal, Decimal]]:
    """Yield the overdue days in runs that share an amount bearing interest and a rate."""
    last_day = min(before - DAY, statement.paid_dates[bill.id] or FOREVER)
    # Moved debt is due before its transfer, but the contract that it left charges those days.
    free_until = max(bill.due_date, bill.issue_date)
    if last_day <= free_until or bill.carry.interest_base <= 0:
        return
    free = statement.account.interest_free
    cuts = statement.days_after_payments()
    cuts += [day for spell in free for day in (spell.first_day, spell.last_day + DAY)]
    pieces: list[tuple[Period, Decimal]] = []
    for piece in Period(free_until + DAY, last_day).cut(cuts):
        base = bill.carry.interest_base - statement.paid(bill, by=piece.first_day - DAY)
        if base <= 0 or any(spell.covers(piece.first_day) for spell in free):
            continue
        if pieces and pieces[-1][1] == base and pieces[-1][0].last_day + DAY == piece.first_day:
            piece = Period(pieces.pop()[0].first_day, piece.last_day)
        pieces.append((piece, base))
    for piece, base in pieces:
        for run, (band,) in rates.slices("late_interest", use, piece):
            yield run, base, band.value

"""Statements as Greek banks' own sites export them, in CSV or XLSX."""

import re
from decimal import Decimal
from itertools import pairwise

from django.utils.translation import gettext as _

from billing.models import BankEntry
from billing.models.bank import UNNAMED
from billing.payments.bank import columns
from billing.payments.bank.blocks import CLOSING, IBAN, OPENING, TITLE, Block, statement_blocks
from billing.payments.bank.columns import COLUMNS
from billing.payments.bank.entries import Entry, Part, Statement, real, require_euros
from billing.payments.keys import content_key
from common.files.report import Report
from common.files.source import Source
from common.files.table import Row, Table, positions_of
from common.greek import fold, latin_capitals
from common.money import total
from common.refusals import Refusal

# An entry's amount, and the balance after it.
Step = tuple[Decimal, Decimal]
_NUMBERED = re.compile(r"(?:λογαριασμ\w*|account\D{0,10})\W+([0-9][0-9 ./-]{6,30}[0-9])")
_FOOTER_OF_ACCOUNT = re.compile(r"(αριθμοσ|αρ\.) λογαριασμου|account (number|no)|iban")
_DATE = re.compile(
    r"(?<![0-9./-])([0-3]?[0-9][./-][01]?[0-9][./-](20)?[0-9]{2}|20[0-9]{2}[./-]?[01][0-9][./-]?"
    r"[0-3][0-9])(?![0-9])"
)
_STATED = re.compile(r"(-?[0-9][0-9.,]*)\s*(?:eur|€)?\s*([χπ]?)\s*$")


def read_statements(source: Source, report: Report) -> list[Statement] | None:
    """Return the file's statements, or None if it is no statement but a plain table."""
    blocks = statement_blocks(source)
    worded = [each for each in blocks if each.text_places]
    if source.is_workbook and worded and worded != blocks:
        report.note(_("A table with no descriptions was left unread, as a summary."))
        blocks = worded
    return [_statement(each, source, report) for each in blocks] or None


def _statement(block: Block, source: Source, report: Report) -> Statement:
    header = columns.with_unnamed(COLUMNS, block.header, block.rows)
    places = positions_of(header, COLUMNS)
    _check_currency(block)
    if block.summaries:
        rows = ", ".join(map(str, block.summaries[:20]))
        report.note(_("Rows taken for balances or totals, not entries: %(rows)s.") % {"rows": rows})
    # A bank's fee may have no text, but an amount without its direction means nothing.
    table = Table(
        columns.with_plain_amounts(block.rows, places),
        header,
        columns.strict(COLUMNS, *places.keys() & {"direction"}),
        report,
    )
    account = (
        _account(block, source.name) or UNNAMED + content_key(columns.layout_of(block.header))[:12]
    )
    read: list[tuple[Entry, Decimal | None]] = []

    def take(row: Row) -> None:
        balance = row["balance"]
        if balance is not None and row["balance_sign"]:
            balance = abs(balance) * row["balance_sign"]
        read.append((_entry(row, account), balance))

    table.each(take)
    entries = tuple(entry for entry, _balance in read)
    amounts = [each.amount for each in entries]
    if len(block.totals) == 1 and not table.has_problems:
        for column in columns.AMOUNTS:
            columns.check_total(block.totals[0], amounts, places.get(column.name))
    words = [*block.before, *block.after]
    stated = _stated(OPENING, words), _stated(CLOSING, words[::-1])
    order = _in_order(read)
    if not places.keys() & {"direction", "debit", "credit"} and min(amounts, default=-1) >= 0:
        _check_all_came_in(amounts, order, *stated)
    opening, closing = (order[0][1] - order[0][0], order[-1][1]) if order else stated
    if opening is None or closing is None:
        opening = closing = None
    return Statement(account, BankEntry.Format.EXPORT, entries, opening=opening, closing=closing)


def _entry(row: Row, account: str) -> Entry:
    amount = columns.signed_amount(row)
    booking_date = row["booking_date"] or row["value_date"]
    if not booking_date:
        raise Refusal(_("It must not be empty."), field="booking_date")
    text = " ".join(filter(None, (row[each.name] for each in columns.TEXTS)))
    part = Part(amount, text=text, payer=row["payer"] or "").with_our_debit()
    return Entry(
        account=account,
        reference=real(row["bank_id"] or ""),
        amount=amount,
        value_date=row["value_date"] or booking_date,
        booking_date=booking_date,
        parts=(part,),
        booked=row["status"] is not False,
    )


def _in_order(rows: list[tuple[Entry, Decimal | None]]) -> list[Step]:
    """Return the running balances, oldest first, or nothing unless every entry has one."""
    booked = [(entry, balance) for entry, balance in rows if entry.booked]
    known = [(entry.amount, balance) for entry, balance in booked if balance is not None]
    if not known or len(known) < len(booked):
        return []
    # Some banks list the newest first. Within one day only the balances tell.
    days = booked[0][0].booking_date, booked[-1][0].booking_date
    orders = (
        [known, known[::-1]] if days[0] == days[1] else [known[:: 1 if days[0] < days[1] else -1]]
    )
    return max(orders, key=lambda each: sum(amount == rise for amount, rise in _rises(each)))


def _rises(order: list[Step]) -> list[tuple[Decimal, Decimal]]:
    return [(amount, after - before) for (_a, before), (amount, after) in pairwise(order)]


def _check_all_came_in(
    amounts: list[Decimal], order: list[Step], opening: Decimal | None, closing: Decimal | None
) -> None:
    """Amounts with no signs are money in, unless the balances say otherwise."""
    start = [] if opening is None else [(opening, opening)]
    falls = any(amount and rise == -amount for amount, rise in _rises([*start, *order]))
    if opening is not None and closing is not None and (gap := opening + total(amounts) - closing):
        falls |= closing < opening or gap / 2 in amounts
    if falls:
        raise Refusal(_("The balance falls, but no column says which rows are money out."))


def _stated(label: re.Pattern[str], lines: list[str]) -> Decimal | None:
    for line in map(fold, lines):
        if label.search(line) and (found := _STATED.search(line)):
            amount = columns.figure(found[1])
            return -amount if amount and found[2] == "χ" else amount
    return None


def _check_currency(block: Block) -> None:
    for line in (*block.before, *block.after):
        if named := re.search(r"(?:νομισμα|currency)\W+([a-z]{3})\b", fold(line)):
            require_euros(named[1].upper())
    for line in block.before:
        if TITLE.search(fold(line)) or IBAN.search(line):
            for code in sorted(columns.CURRENCIES.intersection(re.findall(r"\w+", line))):
                require_euros(code)


def _account(block: Block, file_name: str) -> str:
    """A wrong account would make known money new. A payer's may stand under an entry."""
    footers = [each for each in block.after if _FOOTER_OF_ACCOUNT.match(fold(each))]
    for line in (*block.before, file_name, *footers):
        if found := IBAN.search(latin_capitals(line)):
            return found[0].replace(" ", "")
    for line in (*block.before, *footers):
        found = _NUMBERED.search(_DATE.sub("date", fold(line)))
        if found and sum(map(str.isdigit, found[1])) >= 9:
            return found[1]
    return ""

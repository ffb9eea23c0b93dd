"""Statements as Greek banks' own sites export them, in CSV or XLSX."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import chain, islice, pairwise

from django.utils.translation import gettext as _

from billing.models import BankEntry
from billing.models.bank import UNNAMED
from billing.payments import table as plain
from billing.payments.bank import columns
from billing.payments.bank.columns import COLUMNS
from billing.payments.bank.entries import Entry, Part, Statement, real, require_euros
from billing.payments.keys import content_key
from common.files import source as limits
from common.files.cells import as_text
from common.files.grid import Cells, NumberedRows, layouts
from common.files.report import Report
from common.files.source import Source
from common.files.table import (
    HEADER_SEARCH_ROWS,
    Row,
    Table,
    cell_at,
    header_keys,
    is_blank,
    positions_of,
)
from common.greek import fold, latin_capitals
from common.refusals import Refusal

_HEADERS = {column.name: column.headers for column in COLUMNS}
_IBAN = re.compile(r"(?<![A-Z0-9])GR[0-9]{2}(?: ?[0-9]){23}(?![0-9])")
_NUMBERED = re.compile(r"(?:λογαριασμ\w*|account\D{0,10})\W+([0-9][0-9 ./-]{6,30}[0-9])")
_TITLE = re.compile(r"κινησ\w+ λογαριασμου|account (statement|transactions)|extrait")
_OPENING = re.compile(r"(προηγουμενο|αρχικο)\D* υπολοιπο|εκ μεταφορασ|(opening|previous) balance")
_CLOSING = re.compile(r"(νεο|τελικο)\D* υπολοιπο|(closing|new) balance")
_STATED = re.compile(r"(-?[0-9][0-9.,]*)\s*(?:eur|€)?\s*([χπ]?)\s*$")


@dataclass
class _Block:
    """A header, the rows under it, and the words above and below them."""

    header: Cells
    before: list[str]
    rows: list[tuple[int, Cells]] = field(default_factory=list)
    after: list[str] = field(default_factory=list)
    totals: list[tuple[int, Cells]] = field(default_factory=list)


def read_statements(source: Source, report: Report) -> list[Statement] | None:
    """Return the file's statements, or None if it is no statement but a plain table."""
    blocks = list(_blocks(source))
    if not any(_is_statement(each) for each in blocks):
        return None
    return [statement for each in blocks for statement in _statements(each, source, report)]


def _blocks(source: Source) -> Iterator[_Block]:
    for rows in layouts(source):
        try:
            above = []
            for _number, cells in islice(rows, HEADER_SEARCH_ROWS):
                if _is_header(cells):
                    break
                above.append(_line(cells))
            else:
                continue
        except Refusal:
            continue  # Another delimiter may fit, or else the plain reader names the fault.
        yield from _blocks_under(_Block(columns.without_repeats(cells), above), rows)
        if not source.is_workbook:
            return


def _blocks_under(block: _Block, rows: NumberedRows) -> Iterator[_Block]:
    places = positions_of(block.header, COLUMNS)
    first = list(islice(rows, 500))
    sample = [each for each in first if not is_blank(each[1]) and not _is_header(each[1])]
    if not _is_statement(replace(block, rows=sample)):
        yield block  # A plain table can be long, and its own reader will read it.
        return
    for number, cells in chain(first, rows):
        if is_blank(cells):
            continue
        day, amount = (
            "".join(str(cell_at(cells, places.get(each.name))) for each in group)
            for group in (columns.DATES, columns.AMOUNTS)
        )
        dated = any(map(str.isdigit, day[:12])) and not re.search(r"[^\W\d]{9}", day)
        if dated and amount:
            block.rows.append((number, cells))
        elif _is_header(cells):
            # The words between two tables close the first up to its last total or balance.
            titles = [at for at, each in enumerate(block.after) if _TITLE.search(fold(each))]
            cut = titles[0] if titles else 0
            block.after, above = block.after[:cut], block.after[cut:]
            yield block
            block = _Block(columns.without_repeats(cells), above)
            places = positions_of(block.header, COLUMNS)
        elif columns.is_total(cells):
            block.totals.append((number, cells))
        elif _is_remark(cells, dated=dated, amount=amount):
            (block.after if block.rows else block.before).append(_line(cells))
        else:
            block.rows.append((number, cells))
    yield block


def _is_remark(cells: Cells, *, dated: bool, amount: str) -> bool:
    """A row with a date or an amount is a faulty entry, unless it states a balance."""
    words = fold(_line(cells))
    if _OPENING.search(words) or _CLOSING.search(words):
        return True
    return not dated and columns.figure(amount) is None


def _is_header(cells: Cells) -> bool:
    keys = {key for cell in cells[: limits.MAX_COLUMNS] for key in header_keys(cell)}
    return all(
        any(keys & _HEADERS[each.name] for each in group)
        for group in (columns.DATES, columns.AMOUNTS)
    )


def _is_statement(block: _Block) -> bool:
    found = positions_of(columns.with_unnamed(COLUMNS, block.header, block.rows), COLUMNS)
    if found.keys() & {"direction", "debit", "credit"}:
        return True
    as_plain = positions_of(block.header, plain.COLUMNS)
    if all(each.name in as_plain for each in plain.COLUMNS if each.required):
        # Beside a payment code, a balance may well be the customer's.
        has_balance = "balance" in found and "payment_code" not in found
        return has_balance or any(_TITLE.search(fold(each)) for each in block.before)
    has_text = any(each.name in found for each in columns.TEXTS)
    return "balance" in found or has_text


def _statements(block: _Block, source: Source, report: Report) -> Iterator[Statement]:
    header = columns.with_unnamed(COLUMNS, block.header, block.rows)
    places = positions_of(header, COLUMNS)
    words = [*block.before, *block.after]
    for each in words:
        if named := re.search(r"(?:νομισμα|currency)\W+([a-z]{3})\b", fold(each)):
            require_euros(named[1].upper())
    # A bank's fee may have no text, but an amount without its direction means nothing.
    table = Table(
        iter(block.rows), header, columns.strict(COLUMNS, *places.keys() & {"direction"}), report
    )
    account = (
        _account([*words, source.name])
        or UNNAMED + content_key(columns.layout_of(block.header))[:12]
    )
    by_account: dict[str, list[tuple[Entry, Decimal | None]]] = defaultdict(list)

    def take(row: Row) -> None:
        entry = _entry(row, account)
        balance = row["balance"]
        if balance is not None and row["balance_sign"]:
            balance = abs(balance) * row["balance_sign"]
        by_account[entry.account].append((entry, balance))

    table.each(take)
    if len(block.totals) == 1 and not table.has_problems:
        amounts = [entry.amount for rows in by_account.values() for entry, _balance in rows]
        columns.check_total(block.totals[0], amounts, places.get("amount"))
    signed = bool(places.keys() & {"direction", "debit", "credit"})
    for number, rows in (by_account or {account: []}).items():
        entries = tuple(entry for entry, _balance in rows)
        opening, closing = _running_balances(rows, signed=signed) or _stated_balances(words)
        yield Statement(number, BankEntry.Format.EXPORT, entries, opening=opening, closing=closing)


def _entry(row: Row, account: str) -> Entry:
    amount = columns.signed_amount(row)
    booking_date = row["booking_date"] or row["value_date"]
    if not booking_date:
        raise Refusal("It must not be empty.", field="booking_date")
    text = " ".join(filter(None, (row[each.name] for each in columns.TEXTS)))
    part = Part(amount, text=text, payer=row["payer"] or "").with_our_debit()
    return Entry(
        account=row["account"] if _is_number(row["account"] or "") else account,
        reference=real(row["bank_id"] or ""),
        amount=amount,
        value_date=row["value_date"] or booking_date,
        booking_date=booking_date,
        parts=(part,),
        booked=row["status"] is not False,
    )


def _running_balances(
    rows: list[tuple[Entry, Decimal | None]], *, signed: bool
) -> tuple[Decimal, Decimal] | None:
    booked = [(entry, balance) for entry, balance in rows if entry.booked]
    known = [(entry.amount, balance) for entry, balance in booked if balance is not None]
    if not known or len(known) < len(booked):
        return None

    def steps(order: list[tuple[Decimal, Decimal]]) -> list[tuple[Decimal, Decimal]]:
        return [(amount, after - before) for (_a, before), (amount, after) in pairwise(order)]

    # Some banks list the newest first. Within one day only the balances tell.
    days = booked[0][0].booking_date, booked[-1][0].booking_date
    orders = (
        [known, known[::-1]] if days[0] == days[1] else [known[:: 1 if days[0] < days[1] else -1]]
    )
    order = max(orders, key=lambda each: sum(amount == step for amount, step in steps(each)))
    unsigned = not signed and all(amount >= 0 for amount, _balance in known)
    if unsigned and any(amount and step == -amount for amount, step in steps(order)):
        raise Refusal(_("The balance falls, but no column says which rows are money out."))
    return order[0][1] - order[0][0], order[-1][1]


def _stated_balances(lines: list[str]) -> tuple[Decimal | None, Decimal | None]:
    def stated(label: re.Pattern[str]) -> Decimal | None:
        for line in map(fold, lines):
            if label.search(line) and (found := _STATED.search(line)):
                amount = columns.figure(found[1])
                return -amount if amount and found[2] == "χ" else amount
        return None

    opening, closing = stated(_OPENING), stated(_CLOSING)
    return (None, None) if opening is None or closing is None else (opening, closing)


def _account(lines: list[str]) -> str:
    for line in lines:
        if found := _IBAN.search(latin_capitals(line)):
            return found[0].replace(" ", "")
    numbers = (found[1] for line in lines if (found := _NUMBERED.search(fold(line))))
    return next(filter(_is_number, numbers), "")


def _is_number(text: str) -> bool:
    """Enough digits for an account, and more than a date has."""
    return sum(map(str.isdigit, text)) >= 9 and text.count("/") < 3


def _line(cells: Cells) -> str:
    return " ".join(filter(None, map(as_text, cells[: limits.MAX_COLUMNS])))[:500]

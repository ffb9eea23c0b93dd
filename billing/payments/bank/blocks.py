"""Finds the tables in a bank's export, and tells their entries from all that is around them."""

import re
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise

from django.utils.translation import gettext as _

from billing.payments import table as plain
from billing.payments.bank import columns
from billing.payments.bank.columns import COLUMNS, Rows
from billing.payments.bank.entries import OUR_ID
from billing.payments.matching import clues_in
from common.files import source as limits
from common.files.cells import as_text
from common.files.grid import Cells, NumberedRows, layouts
from common.files.source import Source
from common.files.table import HEADER_SEARCH_ROWS, cell_at, header_keys, is_blank, positions_of
from common.greek import fold, latin_capitals
from common.refusals import Refusal

TITLE = re.compile(r"κινησ\w+ λογαριασμου|account (statement|transactions)|extrait")
OPENING = re.compile(r"(προηγουμενο|αρχικο)\D* υπολοιπο|εκ μεταφορασ|(opening|previous) balance")
CLOSING = re.compile(r"(νεο|τελικο)\D* υπολοιπο|(closing|new) balance")
IBAN = re.compile(r"(?<![A-Z0-9])GR[0-9]{2}(?: ?[0-9]){23}(?![0-9])")
_HEADERS = {column.name: column.headers for column in COLUMNS}
_FOOTER = re.compile(r"υπολοιπο|εκ μεταφορασ|balance|πληθοσ|εκτυπωσ|printed|(σελιδα|page) [0-9]")
# A payer chooses an entry's words, so a dated row is a summary only by a whole cell like these.
_SUMMARY = re.compile(
    r"((προηγουμενο|αρχικο|νεο|τελικο)( λογιστικο)? υπολοιπο|υπολοιπο (εκ μεταφορασ|εισ μεταφορα)|"
    r"συνολ[οα] (ημερασ|σελιδασ|περιοδου)|(opening|previous|closing) balance|(daily|page) total):?"
)
_MAY_BE_SUMMARY = re.compile(r"λοιπο|νολ[οα]|balance|total", re.IGNORECASE)


@dataclass
class Block:
    """A header, the entries under it, and the words above and below them."""

    header: Cells
    before: list[str]
    rows: list[tuple[int, Cells]] = field(default_factory=list)
    after: list[str] = field(default_factory=list)
    totals: list[tuple[int, Cells]] = field(default_factory=list)
    # The rows with a date and an amount that are no entries.
    summaries: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.places = positions_of(self.header, COLUMNS)
        self.text_places = [self.places[e.name] for e in columns.TEXTS if e.name in self.places]

    def take(self, number: int, cells: Cells) -> bool:
        """Put a row where it belongs. Return false for a header, which belongs to no block."""
        day, amount = (
            "".join(str(cell_at(cells, self.places.get(each.name))) for each in group)
            for group in (columns.DATES, columns.AMOUNTS)
        )
        dated = any(map(str.isdigit, day[:12])) and not re.search(r"[^\W\d]{9}", day)
        if dated and amount and not self._is_summary(cells):
            self.rows.append((number, cells))
            return True
        if _is_header(cells):
            return False
        words = _line(cells)
        names_a_payment = bool(clues_in(words).codes or OUR_ID.search(words))
        has_figure = re.search(r"\d", amount) and not re.search(r"[^\W\d]{5}", amount)
        is_footer = (dated and amount) or _FOOTER.search(fold(words))
        if columns.is_total(cells):
            self.totals.append((number, cells))
        elif names_a_payment and not (day or amount) and self.rows and self.text_places:
            self._continue_last(words)
        elif names_a_payment or ((dated or has_figure) and not is_footer):
            self.rows.append((number, cells))  # It is a faulty entry, and its reader says how.
        else:
            (self.after if self.rows else self.before).append(words)
            self.summaries += [number] if dated and amount else []
        return True

    def _is_summary(self, cells: Cells) -> bool:
        texts = [as_text(cell_at(cells, each)) for each in self.text_places]
        if not any(map(_MAY_BE_SUMMARY.search, texts)):
            return False
        own = (cell_at(cells, self.places.get(name)) for name in ("bank_id", "payer"))
        return not any(own) and bool(_SUMMARY.fullmatch(fold(" ".join(filter(None, texts)))))

    def _continue_last(self, words: str) -> None:
        number, cells = self.rows[-1]
        place = self.text_places[0]
        longer = [*cells, *[""] * (place + 1 - len(cells))]
        longer[place] = f"{as_text(longer[place])} {words}"
        self.rows[-1] = number, longer


def statement_blocks(source: Source) -> list[Block]:
    """Return the tables of a statement, or nothing if the file is not one."""
    sheets, headless, is_statement = [], False, False
    for rows in layouts(source):
        try:
            above, header = _up_to_the_header(rows)
        except Refusal:
            continue  # Another delimiter may fit, or else the plain reader names the fault.
        if header is None:
            headless |= source.is_workbook and any(map(_is_entry, above))
            continue
        block = Block(columns.without_repeats(header), [_line(each) for each in above])
        first = list(islice(rows, 500))
        sample = [each for each in first if not is_blank(each[1]) and not _is_header(each[1])]
        is_statement |= _is_statement(block, sample)
        sheets.append((block, chain(first, rows)))
        if not source.is_workbook:
            break
    if not is_statement:
        return []
    if headless:
        raise Refusal(_("A sheet has entries but no header. Give it one, or remove it."))
    blocks: list[Block] = []
    for block, rows in sheets:
        _add(block, blocks)
        for number, cells in rows:
            if not (is_blank(cells) or blocks[-1].take(number, cells)):
                _add(Block(columns.without_repeats(cells), _cut_heading(blocks[-1])), blocks)
    return blocks


def _up_to_the_header(rows: NumberedRows) -> tuple[list[Cells], Cells | None]:
    above: list[Cells] = []
    for _number, cells in islice(rows, HEADER_SEARCH_ROWS):
        if _is_header(cells):
            return above, cells
        above.append(cells)
    return above, None


def _add(block: Block, blocks: list[Block]) -> None:
    """A header that is only repeated, as on a new page, starts no new statement."""
    if not blocks or blocks[-1].header != block.header or any(map(_is_heading, block.before)):
        blocks.append(block)


def _cut_heading(block: Block) -> list[str]:
    """The words between two tables close the first, up to the second one's heading."""
    cut = next((at for at, each in enumerate(block.after) if _is_heading(each)), len(block.after))
    block.after, heading = block.after[:cut], block.after[cut:]
    return heading


def _is_heading(line: str) -> bool:
    words = fold(line)
    labelled = re.match(r"(αριθμοσ |αρ\. )?λογαριασμ|account|iban|gr[0-9]{2}", words)
    return bool(TITLE.search(words) or (labelled and IBAN.search(latin_capitals(line))))


def _is_header(cells: Cells) -> bool:
    keys = {key for cell in cells[: limits.MAX_COLUMNS] for key in header_keys(cell)}
    return all(
        any(keys & _HEADERS[each.name] for each in group)
        for group in (columns.DATES, columns.AMOUNTS)
    )


def _is_entry(cells: Cells) -> bool:
    filled = [each for each in cells[: limits.MAX_COLUMNS] if each != ""]
    has_figure = any(columns.figure(each) is not None for each in filled)
    return len(filled) > 2 and has_figure and any(map(columns.is_date, filled))


def _is_statement(block: Block, sample: Rows) -> bool:
    found = positions_of(columns.with_unnamed(COLUMNS, block.header, sample), COLUMNS)
    sides = found.keys() & {"debit", "credit"}
    if "direction" in found or any(TITLE.search(fold(each)) for each in block.before):
        return True
    as_plain = positions_of(block.header, plain.COLUMNS)
    if not all(each.name in as_plain for each in plain.COLUMNS if each.required):
        return bool(sides or "balance" in found or block.text_places)
    # Beside a code, what was charged and what is left may well be the customer's.
    coded = as_plain["reference"] in (found.get("reference"), found.get("payment_code"))
    if len(sides) == 2 or any(_gives_a_side(sample, found[each], coded=coded) for each in sides):
        return True
    if "balance" not in found or "payment_code" in found:
        return False
    return not coded or _runs_on(sample, found["reference"], found["amount"], found["balance"])


def _gives_a_side(sample: Rows, place: int, *, coded: bool) -> bool:
    figures = [columns.figure(cell_at(cells, place)) for _number, cells in sample]
    return any(figures) and not (coded and all(figures))


def _runs_on(sample: Rows, text: int, amount: int, balance: int) -> bool:
    """An account's balance follows from one row to the next, whoever the payer is."""
    rows = [
        (cell_at(cells, text), moved, left)
        for _number, cells in sample
        if (moved := columns.figure(cell_at(cells, amount)))
        and (left := columns.figure(cell_at(cells, balance))) is not None
    ]
    return len(rows) > 1 and any(
        all(
            after - before == moved or (before - after == moved and payer != other)
            for (other, _moved, before), (payer, moved, after) in pairwise(order)
        )
        for order in (rows, rows[::-1])
    )


def _line(cells: Cells) -> str:
    return " ".join(filter(None, map(as_text, cells[: limits.MAX_COLUMNS])))[:500]

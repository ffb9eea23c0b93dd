"""The columns of a bank's own export, known by what they mean."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from common import formats
from common.files import cells, dates
from common.files.grid import Cells, NumberedRows
from common.files.numbers import BALANCE, SIGNED_MONEY, Number
from common.files.table import Column, Row, cell_at, header_key, optional, positions_of
from common.greek import fold, latin_capitals
from common.refusals import Refusal

Rows = Sequence[tuple[int, Cells]]
SIGN = cells.Choice(
    {
        1: "Π|πίστωση|πιστ|πιστ.|πιστωτικό|πιστωτική|κατάθεση|εισερχόμενο|εισερχόμενη|"
        "C|CR|CRDT|credit|in|incoming|deposit|+",
        -1: "Χ|χρέωση|χρ|χρ.|χρεωστικό|χρεωστική|ανάληψη|εξερχόμενο|εξερχόμενη|"
        "D|DR|DB|DBIT|debit|out|outgoing|withdrawal|-|−",
    }
)
_BOOKED = cells.Choice(
    {
        True: "booked|book|completed|executed|posted|settled|paid|ok|success|successful|"
        "εκτελεσμένη|εκτελέστηκε|ολοκληρωμένη|ολοκληρώθηκε|επιτυχής|πληρώθηκε|εξοφλήθηκε|"
        "εισπράχθηκε",
        False: "pending",
    }
)
_NOT_MADE = re.compile(
    r"(σε )?(εκκρεμ|αναμονη|ακυρ[ωηο]|απορρι[φψ]|αποτυχ|απετυχ|ανεπιτυχ)\w*|"
    r"pending|pdng|failed|rejected|declined|cancell?ed|reverted|unsuccessful"
)
CURRENCIES = frozenset("EUR USD GBP CHF BGN RON SEK NOK DKK PLN CZK HUF TRY AUD CAD JPY".split())
_WITH_SIDE = re.compile(r"([0-9.,\s]*[0-9])\s*([ΠΧX]|CR|DR)")
_KIND_HEADER = re.compile(r"|.*(type|kind|ind|flag|dc|cd|direction|τυποσ|ειδοσ|ενδειξη|κινηση).*")
_DASHES = ("-", "–", "−")
_TOTAL = re.compile(r"((γενικο|grand) )?(συνολ[οα]|totals?|sum|αθροισμα)\b[^0-9]*")


def euros_only(cell: Any) -> str:
    if not _is_euro(cell):
        raise Refusal(_("Only euros can be imported."))
    return "EUR"


def _booked(cell: Any) -> bool:
    return _may_be_made(cell) and bool(_BOOKED(cell))


def _may_be_made(cell: Any) -> bool:
    return not _NOT_MADE.match(fold(cells.as_text(cell)))


def _text(name: str, aliases: str) -> Column:
    return optional(name, cells.Text(2000), aliases)


CURRENCY = optional("currency", euros_only, "Νόμισμα|Νόμισμα συναλλαγής|Νομ|Ccy")
STATUS = optional("status", _booked, "Κατάσταση συναλλαγής|Κατάσταση")
# A plain table lists payments that were made, in whatever words, unless it says otherwise.
PLAIN_STATUS = replace(STATUS, read=_may_be_made)
DIRECTION = optional(
    "direction",
    SIGN,
    "Πρόσημο ποσού|Χρέωση / Πίστωση|Πίστωση / Χρέωση|Χ/Π|Π/Χ|Πρόσημο|sign|D/C|C/D|Dr/Cr|Cr/Dr|"
    "debit/credit|credit/debit",
)
DATES = (
    optional(
        "booking_date",
        dates.day,
        "Ημερομηνία κίνησης|Ημ/νία κίνησης|Ημερομηνία λογιστικοποίησης|Ημερομηνία|Ημ/νία|"
        "Ημερομηνία συναλλαγής|Ημ/νία συναλλαγής|Ημερομηνία/Ώρα συναλλαγής|Ημερομηνία πληρωμής|"
        "date|transaction date|posting date",
    ),
    optional("value_date", dates.day, "Ημερομηνία αξίας|Ημ/νία αξίας|Τοκισμός από|Valeur|Βαλέρ"),
)
AMOUNTS = (
    optional("amount", SIGNED_MONEY, "Ποσό|Ποσό συναλλαγής|Ποσό κίνησης|Ποσό σε EUR"),
    optional(
        "debit",
        SIGNED_MONEY,
        "Χρέωση|Χρεώσεις|Ποσό χρέωσης|Χρεωστικό ποσό|Ανάληψη|debit amount|money out",
    ),
    optional(
        "credit",
        SIGNED_MONEY,
        "Πίστωση|Πιστώσεις|Ποσό πίστωσης|Πιστωτικό ποσό|Κατάθεση|credit amount|money in",
    ),
)
TEXTS = (
    _text("description", "Περιγραφή|Περιγραφή συναλλαγής|Περιγραφή κίνησης|details|narrative"),
    _text("purpose", "Αιτιολογία|Σκοπός συναλλαγής|remittance information"),
    _text("comments", "Σχόλια / Κωδικός αναφοράς|Σχόλια|Επιπρόσθετες πληροφορίες|Πληροφορίες"),
    _text("reference", "Αναφορά"),
    _text("payment_code", "Κωδικός πληρωμής|Αριθμός παροχής|supply_number"),
)
COLUMNS = (
    *DATES,
    *AMOUNTS,
    DIRECTION,
    CURRENCY,
    STATUS,
    optional(
        "balance",
        BALANCE,
        "Λογιστικό υπόλοιπο|Προοδευτικό λογιστικό υπόλοιπο|Προοδευτικό υπόλοιπο|Υπόλοιπο|"
        "Νέο υπόλοιπο|running balance",
    ),
    optional("balance_currency", euros_only, "Νόμισμα υπολοίπου|Νόμισμα λογαριασμού"),
    optional("balance_sign", SIGN, "Πρόσημο υπολοίπου"),
    optional(
        "bank_id",
        cells.Code(80),
        "Αρ. συναλλαγής|Αριθμός συναλλαγής|Κωδικός συναλλαγής|Αριθμός αναφοράς|Αρ. αναφοράς|"
        "Κωδικός τράπεζας|transaction id|transaction number",
    ),
    _text("payer", "Ονοματεπώνυμο αντισυμβαλλόμενου|Αντισυμβαλλόμενος|Εντολέας|counterparty"),
    *TEXTS,
)


def without_repeats(header: Cells) -> Cells:
    """A currency or a sign that is headed twice is the amount's first, and then the balance's."""
    named = list(header)
    for column, second in ((CURRENCY, "balance_currency"), (DIRECTION, "balance_sign")):
        keys = [header_key(each) for each in header]
        for place, key in enumerate(keys):
            if key in column.headers and key in keys[:place]:
                named[place] = second
    return named


def with_unnamed(columns: Sequence[Column], header: Cells, body: Rows) -> Cells:
    """Return the header with a name for each column whose values alone show what it means."""
    named, positions = list(header), positions_of(header, columns)
    amounts = (figure(cell_at(row, positions.get("amount"))) for _number, row in body[:500])
    signed = {"debit", "credit"} <= positions.keys() or any(each and each < 0 for each in amounts)
    width = max(len(header), len(body[0][1]) if body else 0)
    for place in sorted(set(range(width)) - {*positions.values()}):
        values = {cells.as_text(cell_at(row, place)) for _number, row in body[:500]} - {""}
        shown = {
            "currency": _are_currencies(values),
            "status": any(_NOT_MADE.fullmatch(fold(each)) for each in values) and len(values) < 10,
        }
        for name in (each.name for each in columns if each.name not in positions):
            if shown.get(name) or (
                name == "direction" and _are_sides(values, cell_at(header, place), signed=signed)
            ):
                named += [""] * (place + 1 - len(named))
                named[place], positions[name] = name, place
                break
    return named


def with_plain_amounts(rows: Rows, places: dict[str, int]) -> NumberedRows:
    """Read a dash as an empty cell, and `84,20 Χ` as money out."""
    own = [places[name] for name in ("amount", "debit", "credit", "balance") if name in places]
    for number, row in rows:
        tidy = list(row)
        for place in own:
            cell = cell_at(row, place)
            if cell in _DASHES:
                tidy[place] = ""
            elif isinstance(cell, str) and (found := _WITH_SIDE.fullmatch(cell)):
                tidy[place] = found[1] if SIGN(found[2]) > 0 else f"-{found[1]}"
        yield number, tidy


def strict(columns: Sequence[Column], *names: str) -> list[Column]:
    return [replace(each, required=True) if each.name in names else each for each in columns]


def is_total(row: Cells) -> bool:
    """A row that says "Total" and has no date."""
    texts = [each for each in row if isinstance(each, str)]
    if not any(_TOTAL.fullmatch(fold(each)) for each in texts):
        return False
    return not any(is_date(each) for each in row)


def check_total(row: tuple[int, Cells], amounts: Sequence[Decimal], place: int | None) -> None:
    """A total that is not the rows' means that some are missing. It may ignore their signs."""
    if (cell := cell_at(row[1], place)) == "":
        return
    stated = figure(cell)
    sums = (
        sum(amounts),
        sum(map(abs, amounts)),
        *(sum(each for each in amounts if (each > 0) == positive) for positive in (True, False)),
    )
    if stated is not None and abs(stated) not in map(abs, sums):
        raise Refusal(
            _("Row %(row)s gives a total of %(stated)s, but the rows come to %(sum)s.")
            % {"row": row[0], "stated": formats.brief(stated), "sum": formats.brief(sums[0])}
        )


def figure(cell: Any, read: Number = BALANCE) -> Decimal | None:
    try:
        return read(cell)
    except Refusal:
        return None


def signed_amount(row: Row) -> Decimal:
    """Return a row's amount, with money out negative."""
    amount, debit, credit = (row[each.name] for each in AMOUNTS)
    if debit and credit:
        raise Refusal(_("It has both a debit and a credit."), field="debit")
    if debit or credit:
        moved = credit or -abs(debit)
        if amount is not None and abs(amount) != abs(moved):
            raise Refusal(_("It differs from the debit or credit beside it."), field="amount")
        amount = moved
    if amount is None and debit is None and credit is None:
        raise Refusal(_("It must not be empty."), field="amount")
    if not amount:
        return Decimal("0.00")
    if row["direction"] == 1 and amount < 0:
        raise Refusal(_("It is negative, but is marked as money in."), field="amount")
    return abs(amount) * row["direction"] if row["direction"] else amount


def layout_of(header: Cells) -> str:
    return "|".join(filter(None, map(header_key, header)))


def _is_euro(cell: Any) -> bool:
    return latin_capitals(fold(cells.as_text(cell))) in ("EUR", "€", "978", "EURO", "EYPΩ")


def _are_currencies(values: set[str]) -> bool:
    others = {each.upper() for each in values if not _is_euro(each)}
    return bool(others) and others <= CURRENCIES


def _are_sides(values: set[str], heading: Any, *, signed: bool) -> bool:
    """Where amounts have no signs, one word for money out is enough, and the rest must fit."""
    sides = {}
    for each in values:
        with suppress(Refusal):
            sides[each] = SIGN(each)
    # A dash alone marks an empty cell, and a Latin x alone is a tick.
    telling = sides.keys() - {*_DASHES, "x", "X"}
    if len(sides) < len(values):
        out = [each for each in telling if sides[each] < 0 and each.upper() not in ("D", "DR")]
        return not signed and bool(out or ({"C", "D"} <= telling and len(values) == 3))
    unsure = values <= {"C", "D"} and not _KIND_HEADER.fullmatch(header_key(heading))
    if not telling or (unsure and "D" not in values):
        return False
    if set(sides.values()) == {-1} and not signed:
        cause = _("A column seems to mark every row as money out.")
    elif unsure:
        cause = _("A column seems to mark money in as C, and money out as D.")
    else:
        return True
    raise Refusal(cause + " " + _("Head it Χ/Π if so, or else remove it."))


def is_date(cell: Any) -> bool:
    if isinstance(cell, int | float) or (isinstance(cell, str) and figure(cell) is not None):
        return False
    try:
        dates.day(cell)
    except Refusal:
        return False
    return True

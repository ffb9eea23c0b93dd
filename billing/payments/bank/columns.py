"""The columns of a bank's own export, known by what they mean."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from common.files import cells, dates
from common.files.grid import Cells
from common.files.numbers import BALANCE, SIGNED_MONEY, Number
from common.files.table import Column, Row, cell_at, header_key, optional, positions_of
from common.greek import fold, latin_capitals
from common.refusals import Refusal

Rows = Sequence[tuple[int, Cells]]
SIGN = cells.Choice(
    {
        1: "Π|πίστωση|πιστ|πιστωτικό|C|CR|CRDT|credit|in|+",
        -1: "Χ|χρέωση|χρ|χρεωστικό|D|DR|DB|DBIT|debit|out|-|−",
    }
)
BOOKED = cells.Choice(
    {
        True: "booked|book|completed|executed|posted|settled|paid|ok|success|successful|"
        "εκτελεσμένη|εκτελέστηκε|ολοκληρωμένη|ολοκληρώθηκε|επιτυχής|πληρώθηκε|εξοφλήθηκε",
        False: "pending|pdng|failed|rejected|declined|cancelled|canceled|reverted|"
        "εκκρεμεί|εκκρεμής|σε εκκρεμότητα|σε αναμονή|ακυρωμένη|ακυρώθηκε|απορρίφθηκε|απέτυχε",
    }
)
_CURRENCIES = frozenset("EUR USD GBP CHF BGN RON SEK NOK DKK PLN CZK HUF TRY AUD CAD JPY".split())
_TOTAL = re.compile(r"((γενικο|grand) )?(συνολ[οα]|totals?|sum|αθροισμα)\b[^0-9]*")


def euros_only(cell: Any) -> str:
    if latin_capitals(fold(cells.as_text(cell))) not in ("EUR", "€", "978", "EURO", "EYPΩ"):
        raise Refusal(_("Only euros can be imported."))
    return "EUR"


def _text(name: str, aliases: str) -> Column:
    return optional(name, cells.Text(2000), aliases)


CURRENCY = optional("currency", euros_only, "Νόμισμα|Νόμισμα συναλλαγής|Νομ|Ccy")
STATUS = optional("status", BOOKED, "Κατάσταση συναλλαγής|Κατάσταση|state")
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
    optional("debit", SIGNED_MONEY, "Χρέωση|Χρεώσεις|Ποσό χρέωσης|Ανάληψη|debit amount|money out"),
    optional(
        "credit", SIGNED_MONEY, "Πίστωση|Πιστώσεις|Ποσό πίστωσης|Κατάθεση|credit amount|money in"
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
    _text("account", "Αριθμός λογαριασμού|account number"),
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
    for place in set(range(max(len(header), len(body[0][1]) if body else 0))) - {
        *positions.values()
    }:
        values = {cell_at(row, place) for _number, row in body[:500]} - {""}
        for column in (each for each in columns if each.name not in positions):
            if values and _all_mean(column, values):
                named += [""] * (place + 1 - len(named))
                named[place], positions[column.name] = column.name, place
                break
    return named


def strict(columns: Sequence[Column], *names: str) -> list[Column]:
    return [replace(each, required=True) if each.name in names else each for each in columns]


def is_total(row: Cells) -> bool:
    """A row that says "Total" and has no date."""
    texts = [each for each in row if isinstance(each, str)]
    if not any(_TOTAL.fullmatch(fold(each)) for each in texts):
        return False
    return not any(_is_date(each) for each in row)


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
            % {"row": row[0], "stated": stated, "sum": sums[0]}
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
        raise Refusal("It must not be empty.", field="amount")
    if not amount:
        return Decimal("0.00")
    if row["direction"] == 1 and amount < 0:
        raise Refusal(_("It is negative, but is marked as money in."), field="amount")
    return abs(amount) * row["direction"] if row["direction"] else amount


def layout_of(header: Cells) -> str:
    return "|".join(filter(None, map(header_key, header)))


def _all_mean(column: Column, values: set[Any]) -> bool:
    if column is CURRENCY:
        return all(str(each).upper() in _CURRENCIES for each in values)
    # A dash alone marks an empty cell, and a Latin x alone is a tick.
    if column not in (DIRECTION, STATUS) or values <= {"-", "−", "x", "X"}:
        return False
    try:
        meanings = {column.read(each) for each in values}
    except Refusal:
        return False
    if column is DIRECTION and meanings == {-1}:
        raise Refusal(
            _(
                "A column seems to mark every row as money out. "
                "Head it Χ/Π if so, or else remove it."
            )
        )
    return True


def _is_date(cell: Any) -> bool:
    if isinstance(cell, int | float) or (isinstance(cell, str) and figure(cell) is not None):
        return False
    try:
        dates.day(cell)
    except Refusal:
        return False
    return True

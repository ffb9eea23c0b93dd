"""Readings and the operator's monthly estimates, from tables."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from common.database import analysed, chunks
from common.files import dates
from common.files.cells import Choice, yes_no
from common.files.numbers import Number
from common.files.report import Report
from common.files.source import Source
from common.files.table import Column, Row, Table, optional, read_in_groups, read_table
from common.memory import collector_paused
from common.refusals import Refusal
from customers.contracts.opening import contracts_by_connection
from customers.imports.columns import DATE, SUPPLY_NUMBER, register_columns
from customers.imports.intervals import INTERVAL_COLUMNS, import_intervals
from customers.imports.reading_rows import Shelf
from customers.locking import lock_customers
from customers.models import Contract, OperatorEstimate, Reading
from customers.models.contracts import CONNECTION_DIGITS

# Programs written for the first release import these from here.
__all__ = ["INTERVAL_COLUMNS", "import_intervals"]
_KIND = Choice(
    {
        "certified": "certified|πιστοποιημένη|ΔΕΔΔΗΕ|καταμέτρηση",
        "self": "self|πελάτη|πελάτης|αυτομέτρηση|μέτρα μόνος σου",
        "final": "final|τελική",
        "opening": "new_meter|νέος μετρητής",
    }
)
DEMAND = Number(places=3, maximum=999_999, small=True)
POWER_FACTOR = Number(places=4, minimum=Decimal("0.1"), maximum=1, small=True)
READING_COLUMNS = (
    SUPPLY_NUMBER,
    DATE,
    Column("kind", _KIND, "Είδος|Τύπος|Είδος ένδειξης", "πιστοποιημένη"),
    *register_columns("1320"),
    optional("demand_kw", DEMAND, "Χρεωστέα ζήτηση|demand"),
    optional(
        "power_factor",
        POWER_FACTOR,
        "Συντελεστής ισχύος|συνφ|cos φ|cos_phi",
    ),
    optional("corrects", yes_no, "Διόρθωση|Ορθή επανάληψη"),
    # For a history that is handed over.
    optional("meter_digits", Number(places=0, minimum=4, maximum=9), "Ψηφία μετρητή"),
    optional("confirmed", yes_no, "Επιβεβαιωμένη"),
)
ESTIMATE_COLUMNS = (
    SUPPLY_NUMBER,
    Column("month", dates.month, "Μήνας", "01/2026"),
    Column("kwh", Number(places=3), "Κατανάλωση|Ενέργεια|Εκτίμηση", "320"),
)
_CUSTOMERS_AT_ONCE = 2000
_TURN = {Reading.Kind.SELF: 0, Reading.Kind.OPENING: 2}

ByConnection = dict[str, list[Contract]]


def import_readings(source: Source, *, report: Report, today: date) -> None:
    parts = read_in_groups(source, READING_COLUMNS, report, group_of=_connection)
    for table in analysed(parts, Reading):
        _import_supplies_readings(table, report, today)


def _connection(cell: object) -> str:
    try:
        return str(SUPPLY_NUMBER.read(cell))[:CONNECTION_DIGITS]
    except Refusal:
        return ""


def _import_supplies_readings(table: Table, report: Report, today: date) -> None:
    rows_of = defaultdict(list)
    for row in sorted(table.rows, key=lambda row: (row["date"], _TURN.get(row["kind"], 1))):
        rows_of[row["supply_number"][:CONNECTION_DIGITS]].append(row)
    lock_customers(
        key
        for connections in chunks(rows_of)
        for key in Contract.objects.filter(supply__connection__in=connections).values_list(
            "customer", flat=True
        )
    )
    for connections in report.track(list(chunks(rows_of, _CUSTOMERS_AT_ONCE))):
        _add_readings(table, [row for each in connections for row in rows_of[each]], report, today)


@collector_paused()
def _add_readings(table: Table, rows: list[Row], report: Report, today: date) -> None:
    contracts = contracts_by_connection(row["supply_number"] for row in rows)
    shelf = Shelf(contracts, report, today)
    # A customer's later reading of a day takes the place of the earlier one.
    own = {(r["supply_number"], r["date"]): r for r in rows if r["kind"] == Reading.Kind.SELF}
    for row in rows:
        if row["kind"] == Reading.Kind.SELF and own[row["supply_number"], row["date"]] is not row:
            report.count("readings replaced by a later row")
            continue
        try:
            shelf.take(row)
        except Refusal as refusal:
            table.refuse(row, refusal)
    shelf.save()


def import_estimates(source: Source, *, report: Report, today: date) -> None:
    table = read_table(source, ESTIMATE_COLUMNS, report)
    contracts = contracts_by_connection(row["supply_number"] for row in table.rows)
    figures: dict[tuple[int, date], Decimal] = {}

    def take(row: Row) -> None:
        key = _contracts_of(row, contracts)[0].supply_id, row["month"]
        if figures.setdefault(key, row["kwh"]) != row["kwh"]:
            raise Refusal(
                _("An earlier row gives this supply and month another figure."), field="kwh"
            )

    table.each(take)
    OperatorEstimate.objects.bulk_create(
        (
            OperatorEstimate(supply_id=supply_id, month=month, kwh=kwh)
            for (supply_id, month), kwh in figures.items()
        ),
        batch_size=2000,
        update_conflicts=True,
        update_fields=["kwh"],
        unique_fields=["supply", "month"],
    )
    report.count("estimates stored", len(figures))


def _contracts_of(row: Row, contracts: ByConnection) -> list[Contract]:
    if found := contracts.get(row["supply_number"][:CONNECTION_DIGITS]):
        return found
    raise Refusal(_("No contract has this supply number."), field="supply_number")

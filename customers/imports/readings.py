"""Readings, the operator's monthly estimates, and interval readings from tables."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from decimal import Decimal

from common.database import chunks
from common.files import dates
from common.files.cells import Choice
from common.files.intervals import interval_minutes, quarters
from common.files.numbers import Number
from common.files.report import Report
from common.files.source import Source
from common.files.table import Column, Row, Table, optional, read_table
from common.memory import collector_paused
from common.refusals import Refusal
from customers.contracts.opening import contracts_by_connection
from customers.imports.columns import DATE, SUPPLY_NUMBER, register_columns, whole_or_none
from customers.locking import lock_customers
from customers.metering.logbook import Logbook, save_logbooks
from customers.models import Contract, IntervalReading, OperatorEstimate, Reading
from customers.models.contracts import CONNECTION_DIGITS

_KIND = Choice(
    {
        "certified": "certified|πιστοποιημένη|ΔΕΔΔΗΕ|καταμέτρηση",
        "self": "self|πελάτη|πελάτης|αυτομέτρηση|μέτρα μόνος σου",
        "final": "final|τελική",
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
)
ESTIMATE_COLUMNS = (
    SUPPLY_NUMBER,
    Column("month", dates.month, "Μήνας", "01/2026"),
    Column("kwh", Number(places=3), "Κατανάλωση|Ενέργεια|Εκτίμηση", "320"),
)
INTERVAL_COLUMNS = (
    SUPPLY_NUMBER,
    Column("start", dates.instant, "Έναρξη|Αρχή", "2026-01-01T00:00+02:00"),
    Column(
        "kwh",
        Number(places=4, maximum=99_999, small=True, rounds=True),
        "Κατανάλωση|Ενέργεια",
        "0,25",
    ),
    optional("minutes", Choice({15: "15", 30: "30", 60: "60"}), "Λεπτά", "60"),
)
_CUSTOMERS_AT_ONCE = 2000

ByConnection = dict[str, list[Contract]]


def import_readings(source: Source, *, report: Report, today: date) -> None:
    table = read_table(source, READING_COLUMNS, report)
    rows_of = defaultdict(list)
    for row in sorted(table.rows, key=lambda row: (row["date"], row["kind"] != Reading.Kind.SELF)):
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
    logbooks = Logbook.of_many(each for on_supply in contracts.values() for each in on_supply)
    for row in rows:
        try:
            logbook = logbooks[_contract_on(row, contracts).pk]
            new = logbook.draft(
                day=row["date"],
                kind=row["kind"],
                day_reading=int(row["day_reading"]),
                night_reading=whole_or_none(row["night_reading"]),
                demand_kw=row["demand_kw"],
                power_factor=row["power_factor"],
            )
            if logbook.knows(new):
                report.count("readings already there")
            else:
                logbook.add(new, today=today)
                report.count("readings added")
        except Refusal as refusal:
            table.refuse(row, refusal)
    save_logbooks(logbooks.values())


def import_estimates(source: Source, *, report: Report, today: date) -> None:
    table = read_table(source, ESTIMATE_COLUMNS, report)
    contracts = contracts_by_connection(row["supply_number"] for row in table.rows)
    figures: dict[tuple[int, date], Decimal] = {}

    def take(row: Row) -> None:
        key = _contracts_of(row, contracts)[0].supply_id, row["month"]
        if figures.setdefault(key, row["kwh"]) != row["kwh"]:
            raise Refusal("An earlier row gives this supply and month another figure.", field="kwh")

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


def import_intervals(source: Source, *, report: Report, today: date) -> None:
    table = read_table(source, INTERVAL_COLUMNS, report)
    contracts = contracts_by_connection(row["supply_number"] for row in table.rows)
    rows_of: dict[int, dict[datetime, Row]] = defaultdict(dict)

    def take(row: Row) -> None:
        rows = rows_of[_contracts_of(row, contracts)[0].supply_id]
        if row["minutes"] and row["start"].minute % row["minutes"]:
            raise Refusal("An interval of that length cannot start then.", field="start")
        if rows.setdefault(row["start"], row)["kwh"] != row["kwh"]:
            raise Refusal("An earlier row gives this interval another figure.", field="kwh")

    table.each(take)
    for supply_id, rows in rows_of.items():
        _store_intervals(supply_id, rows, table)
        report.count("intervals stored", len(rows))


def _store_intervals(supply_id: int, rows: dict[datetime, Row], table: Table) -> None:
    inferred, new = interval_minutes(rows, rows_left_out=table.has_problems), []
    taken: set[datetime] = set()
    for start_at in sorted(rows):
        row = rows[start_at]
        minutes = row["minutes"] or inferred[start_at]
        reading = IntervalReading(
            supply_id=supply_id, start_at=start_at, minutes=minutes, kwh=row["kwh"]
        )
        if taken.isdisjoint(quarters(start_at, reading.minutes)):
            taken.update(quarters(start_at, reading.minutes))
            new.append(reading)
        else:
            table.refuse(row, Refusal("It overlaps the interval before it.", field="start"))
    if not new:
        return
    nearby = IntervalReading.objects.filter(
        supply=supply_id, start_at__range=(min(taken) - timedelta(hours=1), max(taken))
    )
    replaced = [
        key
        for key, start_at, minutes in nearby.values_list("pk", "start_at", "minutes")
        if not taken.isdisjoint(quarters(start_at, minutes))
    ]
    for keys in chunks(replaced):
        IntervalReading.objects.filter(pk__in=keys).delete()
    IntervalReading.objects.bulk_create(new, batch_size=2000)


def _contracts_of(row: Row, contracts: ByConnection) -> list[Contract]:
    if found := contracts.get(row["supply_number"][:CONNECTION_DIGITS]):
        return found
    raise Refusal("No contract has this supply number.", field="supply_number")


def _contract_on(row: Row, contracts: ByConnection) -> Contract:
    for contract in _contracts_of(row, contracts):
        if contract.stage == Contract.Stage.SUPPLIED and contract.period.covers(row["date"]):
            return contract
    raise Refusal("No contract supplied this meter on that date.", field="date")

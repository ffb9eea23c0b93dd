"""Smart meters' intervals, from a table of any length or from ΔΕΔΔΗΕ's load curves.

The rows may come in any order. They are first sorted into piles on disk that each have whole
supplies, and then stored a supply at a time.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

from django.utils.translation import gettext as _

from common.files import cells, dates
from common.files.cells import Choice
from common.files.numbers import Number
from common.files.piles import Piles
from common.files.repetitive import Part, RepetitiveTable
from common.files.report import Report
from common.files.source import Source
from common.files.table import Column, find_either, optional
from common.memory import collector_paused
from common.periods import ATHENS
from customers.imports.columns import SUPPLY_NUMBER
from customers.imports.interval_rows import BLANK, Rows, days_of
from customers.locking import lock_customers
from customers.metering.intervals import finest_lengths, store_days
from customers.models.contracts import CONNECTION_DIGITS, Contract
from tariffs.pricing.curve import PLACES, QUARTERS, date_of, quarter_of


def _connection(cell: Any) -> str:
    """ΔΕΔΔΗΕ names a supply without the digits of its tenant."""
    digits = cells.identifier(cell)
    return digits if len(digits) == CONNECTION_DIGITS else cells.supply_number(cell)


_KWH = Number(places=PLACES, maximum=99_999, small=True, rounds=True, never_in="kw")
_LENGTHS = {None: 0, 15: 1, 30: 2, 60: 4}
INTERVAL_COLUMNS = (
    SUPPLY_NUMBER,
    Column("start", dates.instant, "Έναρξη|Αρχή", "2026-01-01T00:00+02:00"),
    Column("kwh", _KWH, "Κατανάλωση|Ενέργεια", "0,25"),
    optional("minutes", Choice({15: "15", 30: "30", 60: "60"}), "Λεπτά", "60"),
)
# Each time is its interval's end, on the clocks of Athens. An unknown figure is left empty.
CURVE_COLUMNS = (
    Column("supply_number", _connection, f"{SUPPLY_NUMBER.aliases}|supply"),
    Column("meterDate", dates.clock_time, "meterDate"),
    Column("consumption", _KWH, "Κατανάλωση|kwh", may_be_empty=True),
)


def import_intervals(source: Source, *, report: Report, today: date) -> None:
    rows, header, columns = find_either(source, INTERVAL_COLUMNS, CURVE_COLUMNS, any_length=True)
    table, is_curve = RepetitiveTable(rows, header, columns, report), columns is CURVE_COLUMNS
    supplies = _Supplies(report)
    with Piles(width=len(Rows._fields)) as piles:
        with collector_paused():
            for part in table.parts():
                piles.add(supplies.of(part), _as_numbers(part, is_curve=is_curve))
        lock_customers(supplies.customer_ids)
        left_out = table.has_problems
        for pile in report.track(piles.numbers()):
            with collector_paused():
                rows_of = {key: Rows(*own) for key, own in piles.read(pile)}
                finest = finest_lengths(rows_of, *_span(rows_of.values()))
                days = {
                    key: days_of(
                        own, report, is_curve=is_curve, left_out=left_out, finest=finest[key]
                    )
                    for key, own in rows_of.items()
                }
                changed = store_days(days)
            for key, changed_at in changed.items():
                for contract_id in supplies.contract_ids[key]:
                    report.change.add(changed_at.astimezone(ATHENS).date(), contract_id)


class _Supplies:
    """The supplies that the file has named so far."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._by_number: dict[str, int | None] = {}
        self.contract_ids: dict[int, set[int]] = defaultdict(set)
        self.customer_ids: set[int] = set()

    def of(self, part: Part) -> list[int | None]:
        """Return each row's supply, and refuse the rows that have none."""
        numbers = part.values["supply_number"]
        new = set(numbers).difference(self._by_number)
        connections = {number[:CONNECTION_DIGITS] for number in new}
        contracts = Contract.objects.filter(supply__connection__in=connections)
        supply_ids = {}
        for connection, supply_id, key, customer_id in contracts.values_list(
            "supply__connection", "supply", "pk", "customer"
        ):
            supply_ids[connection] = supply_id
            self.contract_ids[supply_id].add(key)
            self.customer_ids.add(customer_id)
        self._by_number |= {number: supply_ids.get(number[:CONNECTION_DIGITS]) for number in new}
        keys = list(map(self._by_number.__getitem__, numbers))
        for at in (at for at, key in enumerate(keys) if key is None) if None in keys else ():
            place = {"row": part.numbers[at], "column": "supply_number", "value": numbers[at]}
            self._report.refuse(_("No contract has this supply number."), **place)
        return keys


def _span(rows: Collection[Rows]) -> tuple[date, date]:
    first, last = min(min(e.quarters) for e in rows), max(max(e.quarters) for e in rows)
    return date_of(first // QUARTERS - 1), date_of(last // QUARTERS + 1)


def _as_numbers(part: Part, *, is_curve: bool) -> Rows:
    times = part.values["meterDate" if is_curve else "start"]
    kwh = part.values["consumption" if is_curve else "kwh"]
    minutes: Sequence[int | None] = part.values.get("minutes") or [None] * len(kwh)
    return Rows(
        numbers=part.numbers,
        quarters=list(map(_quarter, times)),
        units=list(map(_units, kwh)),
        lengths=list(map(_LENGTHS.__getitem__, minutes)),
    )


@lru_cache(maxsize=50_000)
def _quarter(moment: datetime) -> int:
    """A time with no zone is numbered as if it were UTC."""
    return quarter_of(moment if moment.tzinfo else moment.replace(tzinfo=UTC))


@lru_cache(maxsize=50_000)
def _units(kwh: Decimal | None) -> int:
    return BLANK if kwh is None else int(kwh.scaleb(PLACES))

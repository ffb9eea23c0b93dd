"""Market prices from a plain table or from a publisher's own file."""

import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from django.utils.translation import gettext as _
from simple_history.utils import bulk_create_with_history

from common import formats
from common.files import dates
from common.files.grid import Cells, NumberedRows, layouts
from common.files.intervals import interval_minutes
from common.files.report import Report
from common.files.source import Source
from common.files.table import HEADER_SEARCH_ROWS, Column, Row, Table, header_key, is_blank
from common.refusals import Refusal
from tariffs.imports import entsoe
from tariffs.imports.henex import read_exchange_workbook
from tariffs.imports.price_store import PRICE, Interval, store_intervals
from tariffs.imports.units import INTERVALS_IN_A_DAY, SMALLEST_MEAN, check_per_mwh
from tariffs.models import EnteredPrice

_WHEN = {
    "start": Column("start", dates.instant, "Έναρξη|Αρχή|Ώρα"),
    "date": Column("date", dates.day, "Ημερομηνία|Ημέρα|day", "31/01/2027"),
    "month": Column("month", dates.month, "Μήνας"),
}
_PRICE = Column("price", PRICE, "Τιμή|ΤΕΑ|price_eur_mwh", "104,50")
COLUMNS = (_WHEN["date"], _PRICE)


def import_prices(source: Source, *, report: Report, today: date) -> None:
    if source.is_xml:
        store_intervals(entsoe.read_xml(source), report=report)
    elif source.is_workbook and (published := read_exchange_workbook(source)):
        store_intervals(published.intervals, report=report, edition=published.edition)
    elif (intervals := entsoe.read_csv(source, report=report)) is not None:
        store_intervals(intervals, report=report)
    else:
        _import_table(source, report)


def _import_table(source: Source, report: Report) -> None:
    when, table = _find_table(source, report)
    prices: dict[Any, Decimal] = {}
    has_real_prices = any(abs(row["price"]) >= SMALLEST_MEAN for row in table.rows)

    def take(row: Row) -> None:
        # One day among real prices may well have cleared at about zero.
        if when == "month" or (when == "date" and not has_real_prices):
            check_per_mwh([row["price"]], field="price")
        if prices.setdefault(row[when], row["price"]) != row["price"]:
            raise Refusal(
                _("An earlier row gives it the price %(price)s.")
                % {"price": formats.brief(prices[row[when]])},
                field=when,
            )

    table.each(take)
    if when == "start":
        if len(prices) >= INTERVALS_IN_A_DAY:
            check_per_mwh(prices.values())
        minutes = interval_minutes(prices, rows_left_out=table.has_problems)
        store_intervals([Interval(at, minutes[at], prices[at]) for at in prices], report=report)
    else:
        store_entered(prices, span="month" if when == "month" else "day", report=report)


def store_entered(prices: dict[date, Decimal], *, span: str, report: Report) -> None:
    stored = {each.date: each for each in EnteredPrice.objects.filter(span=span)}
    source = report.file[:200]
    added = []
    for day, price in prices.items():
        if day not in stored or stored[day].price != price:
            report.changes(day)
        if day not in stored:
            added.append(EnteredPrice(span=span, date=day, price=price, source=source))
        elif stored[day].price == price:
            report.count(f"{span}s unchanged")
        else:
            stored[day].price, stored[day].source = price, source
            stored[day].save()
            report.count(f"{span}s replaced")
    bulk_create_with_history(added, EnteredPrice, batch_size=500)
    report.count(f"{span}s added", len(added))


def _find_table(source: Source, report: Report) -> tuple[str, Table]:
    """Columns go by their headers where those are known, and otherwise by position."""
    for rows in layouts(source):
        try:
            head = [row for row in islice(rows, HEADER_SEARCH_ROWS) if not is_blank(row[1])]
        except Refusal:
            continue
        if found := _by_header(head) or _by_position(head):
            index, header, when_at = found
            body = list(chain(head[index:], rows))
            when = _kind(
                [cells[when_at] for _number, cells in body if len(cells) > when_at], header[when_at]
            )
            header[when_at] = when
            numbered: NumberedRows = iter(body)
            return when, Table(numbered, header, (_WHEN[when], _PRICE), report)
    raise Refusal(_("No prices were found. Use two columns: a start, date or month, and a price."))


Found = tuple[int, list[Any], int]


def _by_header(head: list[tuple[int, Cells]]) -> Found | None:
    for index, (_number, cells) in enumerate(head):
        keys = [header_key(cell) for cell in cells]
        for column in _WHEN.values():
            places = [at for at, key in enumerate(keys) if key in column.headers]
            if places and _PRICE.headers & set(keys):
                return index + 1, list(cells), places[0]
    return None


def _by_position(head: list[tuple[int, Cells]]) -> Found | None:
    for index, (_number, cells) in enumerate(head):
        filled = [at for at, cell in enumerate(cells) if cell != ""]
        if len(filled) != 2 or not any(_reads(c.read, cells[filled[0]]) for c in _WHEN.values()):
            continue
        # Rows just above that hold figures are damaged data, not a title: report them too.
        while index and re.match(r"\s*\d", str(head[index - 1][1][0])):
            index -= 1
        above = head[index - 1][1] if index else ()
        header: list[Any] = [""] * len(cells)
        header[filled[0]] = above[filled[0]] if len(above) > filled[0] else ""
        unit = above[filled[1]] if len(above) > filled[1] else ""
        header[filled[1]] = f"price [{re.sub(r'[][()]', ' ', str(unit))}]"
        return index, header, filled[0]
    return None


def _kind(cells: list[Any], header: Any) -> str:
    if any(map(dates.has_time, cells)):
        return "start"
    if header_key(header) in _WHEN["month"].headers or any(map(dates.is_month, cells)):
        return "month"
    days = {dates.day(cell) for cell in cells if cell != "" and _reads(dates.day, cell)}
    if (
        len(days) > 1
        and all(day.day == 1 for day in days)
        and header_key(header) not in _WHEN["date"].headers
    ):
        raise Refusal(
            _("Every date is a 1st, so these may be months. Head the column month or date.")
        )
    return "date"


def _reads(read: Callable[[Any], Any], cell: Any) -> bool:
    try:
        read(cell)
    except Refusal:
        return dates.has_time(cell)
    return True

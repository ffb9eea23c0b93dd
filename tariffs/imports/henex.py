"""The Hellenic Energy Exchange's daily Results and ResultsSummary workbooks."""

import re
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from common import formats
from common.files import dates
from common.files.grid import sheets
from common.files.numbers import WHOLE
from common.files.report import cell_name
from common.files.source import Source
from common.periods import minutes_between
from common.phrases import joined
from common.refusals import Refusal
from tariffs.imports.price_store import PRICE, Interval, day_span

Sheet = list[list[Any]]


class Publication(NamedTuple):
    intervals: list[Interval]
    edition: int


def read_exchange_workbook(source: Source) -> Publication | None:
    """Return None if the workbook is not one of the exchange's."""
    named = re.search(r"_v(\d{1,3})(?!\d)", source.name, re.IGNORECASE)
    edition = int(named[1]) if named else 1
    for rows in sheets(source):
        header = [str(cell).strip() for cell in rows[0]] if rows else []
        if {"MCP", "SORT", "DDAY"} <= set(header):
            if "NET_POSITION" in header or "prelim" in source.name.lower():
                raise Refusal(
                    _("These are preliminary results. Import the day's Results workbook.")
                )
            return _results([dict(zip(header, row, strict=True)) for row in rows[1:]], edition)
        labels = [str(row[0]).strip() for row in rows if row]
        if "Market Clearing Price" in labels[:-1]:
            if "Day-Ahead" not in labels[0]:
                raise Refusal(
                    _("This summary is of '%(name)s', not of the day-ahead market.")
                    % {"name": labels[0]}
                )
            return Publication(_summary(rows, labels.index("Market Clearing Price") + 1), edition)
    return None


def _results(rows: list[dict[str, Any]], edition: int) -> Publication:
    # Every traded asset repeats its interval's price, so only one is kept for each SORT.
    days: dict[date, dict[int, Decimal]] = {}
    for number, row in enumerate(rows, 2):
        if not any(row.values()):
            continue
        if row.get("TARGET", "DAM") != "DAM":
            raise Refusal(
                _("Row %(row)s is of the %(market)s market, not the day-ahead one.")
                % {"row": number, "market": row["TARGET"]}
            )
        if "Greece" not in str(row.get("BIDDING_ZONE_DESCR", "Greece")):
            continue
        prices = days.setdefault(_read(dates.day, row["DDAY"], number, "DDAY"), {})
        position = int(_read(WHOLE, row["SORT"], number, "SORT"))
        price = _read(PRICE, row["MCP"], number, "MCP")
        if prices.setdefault(position, price) != price:
            raise Refusal(
                _("Row %(row)s gives interval %(number)s a second price, %(price)s.")
                % {"row": number, "number": position, "price": formats.brief(price)}
            )
        edition = max(edition, min(999, int(_read(WHOLE, row.get("VER") or 1, number, "VER"))))
    if not days:
        raise Refusal(_("The workbook has no prices for mainland Greece."))
    return Publication([each for day in days for each in _intervals(day, days[day])], edition)


def _summary(rows: Sheet, price_row: int) -> list[Interval]:
    header = next((row for row in rows[:price_row] if isinstance(row[0], date)), None)
    if header is None:
        raise Refusal(_("The summary does not name its delivery day."))
    label = _("interval %(number)s")
    prices = {
        int(position): _read(PRICE, cell, price_row + 1, label % {"number": f"{position:.0f}"})
        for position, cell in zip(header[1:], rows[price_row][1:], strict=True)
        if isinstance(position, int | float) and cell != ""
    }
    return _intervals(dates.day(header[0]), prices)


def _intervals(day: date, prices: dict[int, Decimal]) -> list[Interval]:
    # Positions count from midnight without a break, so clock changes need no special case.
    start_at, end_at = day_span(day)
    length = minutes_between(start_at, end_at)
    count = len(prices)
    if count not in (length // 15, length // 60) or set(prices) != set(range(1, count + 1)):
        raise Refusal(
            ngettext(
                "%(date)s has %(count)s price, which does not cover its %(hours)s hours.",
                "%(date)s has %(count)s prices, which do not cover its %(hours)s hours.",
                count,
            )
            % {"date": formats.brief(day), "count": count, "hours": length // 60}
        )
    step = length // count
    return [
        Interval(start_at + timedelta(minutes=step * (position - 1)), step, price)
        for position, price in prices.items()
    ]


def _read(read: Any, cell: Any, row: int, column: str) -> Any:
    try:
        return read(cell)
    except Refusal as refusal:
        place = joined(cell_name(row=row, column=column, value=cell))
        raise Refusal(joined([place, refusal.reason], ": ")) from refusal

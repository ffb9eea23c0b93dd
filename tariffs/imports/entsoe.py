"""Day-ahead prices from the ENTSO-E transparency platform: its XML and both CSV layouts."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import islice
from xml.etree.ElementTree import Element

from django.utils.translation import gettext as _

from common import formats
from common.files import dates, xml
from common.files.cells import as_text
from common.files.grid import Cells, NumberedRows, layouts
from common.files.intervals import quarters
from common.files.numbers import WHOLE
from common.files.report import Report
from common.files.source import Source
from common.files.table import HEADER_SEARCH_ROWS, is_blank
from common.periods import ATHENS, CENTRAL_EUROPE, minutes_between
from common.refusals import Refusal
from tariffs.imports.price_store import GREECE, PRICE, Interval

_RESOLUTIONS = {"PT15M": 15, "PT30M": 30, "PT60M": 60, "PT1H": 60}
_ZONES: dict[str, tzinfo] = {"CET": CENTRAL_EUROPE, "EET": ATHENS, "UTC": UTC}
_MOMENT = r"(\d\d[./]\d\d[./]\d{4}) (\d\d):(\d\d)(?::\d\d)?(?: \((\w+)\))?"
_SPAN = re.compile(f"{_MOMENT} - {_MOMENT}")
_UNPUBLISHED = ("", "-", "n/e", "N/A")
_LONGEST_PERIOD_MINUTES = 370 * 24 * 60


def read_xml(source: Source, *, zone: str = GREECE) -> list[Interval]:
    offered: list[tuple[int, Interval]] = []
    for series in xml.elements(source, "TimeSeries"):
        if (found := xml.text_at(series, "in_Domain.mRID")) != zone:
            raise Refusal(_other_zone(found, zone))
        unit = "/".join(
            xml.text_at(series, f"{n}_Unit.name") for n in ("currency", "price_Measure")
        )
        if unit != "EUR/MWH":
            raise Refusal(_("The prices are in %(unit)s, not in EUR/MWH.") % {"unit": unit})
        if xml.text_at(series, "contract_MarketAgreement.type") not in ("", "A01"):
            continue
        auction = xml.text_at(series, "classificationSequence_AttributeInstanceComponent.position")
        repeats_omitted = xml.text_at(series, "curveType") == "A03"
        for period in series.iter("Period"):
            rank = 0 if auction in ("", "1") else 1
            offered += [(rank, interval) for interval in _points(period, repeats_omitted)]
    if not offered:
        raise Refusal(_("The XML holds no day-ahead prices."))
    return _one_price_per_instant(offered)


def _other_zone(found: str, wanted: str) -> str:
    cause = _("These prices are for the zone '%(found)s', not for Greece (%(wanted)s).")
    return cause % {"found": found or _("unnamed"), "wanted": wanted}


def _points(period: Element, repeats_omitted: bool) -> Iterator[Interval]:
    start_at, end_at = (dates.instant(xml.text_at(period, f"*/{e}")) for e in ("start", "end"))
    minutes = _RESOLUTIONS.get(xml.text_at(period, "resolution"))
    length = minutes_between(start_at, end_at)
    if minutes is None or not 0 < length <= _LONGEST_PERIOD_MINUTES:
        raise Refusal(
            _("The period from %(date)s has an unknown resolution or length.")
            % {"date": formats.brief(start_at.date())}
        )
    prices = {
        int(WHOLE(xml.text_at(point, "position"))): PRICE(xml.text_at(point, "price.amount"))
        for point in period.iter("Point")
    }
    price = None
    for position in range(1, length // minutes + 1):
        price = prices.get(position, price if repeats_omitted else None)
        if price is None:
            raise Refusal(
                _("The period from %(date)s %(time)s UTC lacks point %(number)s.")
                % {
                    "date": formats.brief(start_at.date()),
                    "time": f"{start_at:%H:%M}",
                    "number": position,
                }
            )
        yield Interval(start_at + timedelta(minutes=minutes * (position - 1)), minutes, price)


def _one_price_per_instant(offered: list[tuple[int, Interval]]) -> list[Interval]:
    """Where series overlap, keep the first auction's, and of those the finest."""
    taken: set[datetime] = set()
    kept = []
    for _rank, interval in sorted(offered, key=lambda each: (each[0], each[1].minutes)):
        covered = quarters(interval.start_at, interval.minutes)
        if taken.isdisjoint(covered):
            taken.update(covered)
            kept.append(interval)
    return sorted(kept)


def read_csv(source: Source, *, report: Report, area: str = "GR") -> list[Interval] | None:
    """Return None if the table is not one of the platform's."""
    for rows in layouts(source):
        try:
            for _number, cells in islice(rows, HEADER_SEARCH_ROWS):
                header = [as_text(cell).upper() for cell in cells]
                if len(header) > 1 and (
                    mtu := re.fullmatch(r"MTU \((CET|EET|UTC)[/\w]*\)", header[0])
                ):
                    break
            else:
                continue
        except Refusal:
            continue
        return _csv_intervals(rows, header, _ZONES[mtu[1]], area, report)
    return None


def _csv_intervals(
    rows: NumberedRows, header: list[str], zone: tzinfo, area: str, report: Report
) -> list[Interval]:
    price_at = next((at for at, name in enumerate(header) if "DAY-AHEAD PRICE" in name), None)
    if price_at is None or "EUR" not in header[price_at]:
        raise Refusal(_("The table has no day-ahead price in EUR/MWh."))
    intervals, seen = [], set()
    for number, cells in rows:
        if is_blank(cells):
            continue
        row = dict(zip(header, map(as_text, cells), strict=False))
        # The older layout names its zone only in a header with no cells below it.
        found = row.get("AREA") or next((name for name in header if "BZN|" in name), "")
        if found.removeprefix("BZN|") not in (area, "Greece (GR)"):
            raise Refusal(_other_zone(found, "BZN|GR"))
        if re.search(r"[2-9]", row.get("SEQUENCE", "")):
            continue
        repeated = cells[0] in seen
        seen.add(cells[0])
        if (price := row.get(header[price_at], "")) in _UNPUBLISHED:
            continue
        column, value = "MTU", cells[0]
        try:
            start_at, minutes = _span(cells, zone, repeated)
            column, value = "Day-ahead Price", price
            intervals.append(Interval(start_at, minutes, PRICE(price)))
        except Refusal as refusal:
            report.refuse(refusal.cause, row=number, column=column, value=value)
    return intervals


def _span(cells: Cells, zone: tzinfo, repeated: bool) -> tuple[datetime, int]:
    match = _SPAN.fullmatch(as_text(cells[0]))
    if not match or int(match[2]) > 23 or int(match[3]) not in (0, 15, 30, 45):
        raise Refusal(
            _("It is not a span of time, such as 01/01/2026 00:00:00 - 01/01/2026 00:15:00.")
        )
    day, hour, minute, season = dates.day(match[1]), int(match[2]), int(match[3]), match[4]
    # The autumn hour comes twice: the newer layout marks the second as winter time.
    second = not season.endswith("ST") if season else repeated
    start = datetime(day.year, day.month, day.day, hour, minute, tzinfo=zone, fold=second)
    minutes = (int(match[7]) - minute) % 60 or 60
    if minutes not in _RESOLUTIONS.values():
        raise Refusal(_("An interval is 15, 30 or 60 minutes long."))
    return start.astimezone(UTC), minutes

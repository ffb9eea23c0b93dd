"""ΑΔΜΗΕ's weekly IMBABE workbook: the imbalance price and the three uplifts, by quarter hour."""

import re
from collections import defaultdict
from datetime import datetime, timedelta

from django.utils.translation import gettext as _

from common.files import dates
from common.files.intervals import chosen_by_order, instants_at, why_no_instant
from common.files.numbers import Number
from common.files.report import Report
from common.files.table import Column, Row, Table
from common.periods import CENTRAL_EUROPE
from common.refusals import Refusal
from tariffs.pricing.curve import quarter_of, start_of
from tariffs.pricing.series import Step

_PRICE = Number(places=8, minimum=-99_999, maximum=99_999, small=True, rounds=True, in_mwh=True)
_HEADERS = {
    "imbalance_price": "Imbalance Price",
    **{f"uplift_{n}": f"Uplift Account {n}" for n in (1, 2, 3)},
}
COLUMNS = (
    Column("STARTDATE", dates.clock_time, "STARTDATE"),
    Column("ENDDATE", dates.clock_time, "ENDDATE"),
    *(Column(series, _PRICE, header, may_be_empty=True) for series, header in _HEADERS.items()),
)
SERIES = tuple(_HEADERS)
_QUARTER = timedelta(minutes=15)


def edition_of(file_name: str) -> int | None:
    """A week is published again with a higher number, as in 20261102_IMBABE_02.xlsx."""
    named = re.search(r"IMBABE[_ -](\d{1,3})(?!\d)", file_name, re.IGNORECASE)
    return int(named[1]) if named else None


def steps_of(table: Table, report: Report) -> dict[str, list[Step]]:
    """Times are Central European. When the clocks go back, order tells two alike apart."""
    found: dict[str, dict[datetime, Step]] = defaultdict(dict)
    candidates = [
        [quarter_of(each) for each in instants_at(row["STARTDATE"], CENTRAL_EUROPE)]
        for row in table.rows
    ]
    numbers = (row.number for row in table.rows)
    times = dict(
        zip(numbers, zip(candidates, chosen_by_order(candidates), strict=True), strict=True)
    )

    def take(row: Row) -> None:
        instants, quarter = times[row.number]
        if quarter is None:
            raise Refusal(why_no_instant(instants), field="STARTDATE")
        ends = map(quarter_of, instants_at(row["ENDDATE"], CENTRAL_EUROPE, is_end=True))
        if not any(each - 1 in instants for each in ends):
            raise Refusal(_("Each row must be one quarter hour."), field="ENDDATE")
        start_at = start_of(quarter)
        steps = {
            series: Step(start_at, start_at + _QUARTER, row[series])
            for series in SERIES
            if row[series] is not None
        }
        for series, step in steps.items():
            if found[series].get(start_at, step) != step:
                raise Refusal(_("An earlier row gives this interval another figure."), field=series)
        for series, step in steps.items():
            found[series][start_at] = step
        report.count("figures left empty", len(SERIES) - len(steps))

    table.each(take)
    return {series: sorted(steps.values()) for series, steps in found.items() if steps}

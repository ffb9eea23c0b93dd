"""Turns one supply's rows of an interval file into days."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from django.utils.translation import gettext as _

from common.files.intervals import chosen_by_order, instants_at, interval_minutes, why_no_instant
from common.files.report import Report
from common.periods import ATHENS
from tariffs.pricing.curve import QUARTERS, Day, date_of, quarter_of, start_of

# In place of the units of an interval whose use the file does not know.
BLANK = -1
_BELIEVED_QUARTERS = 6 * 4


class Rows(NamedTuple):
    """Columns of row numbers, times in quarter hours, use, and length: zero if it is not given."""

    numbers: Sequence[int]
    quarters: Sequence[int]
    units: Sequence[int]
    lengths: Sequence[int]


def days_of(
    rows: Rows, report: Report, *, is_curve: bool, left_out: bool, finest: int
) -> dict[date, Day]:
    """`left_out` says that the file had rows which could not be read.

    `finest` is the length of the supply's shortest stored interval around those days.
    """
    time_column, use_column = ("meterDate", "consumption") if is_curve else ("start", "kwh")

    def refuse(at: int, cause: str, column: str = time_column) -> None:
        report.refuse(cause, row=rows.numbers[at], column=column)

    if is_curve and len(set(rows.quarters)) > 1 and not any(e % QUARTERS for e in rows.quarters):
        refuse(0, _("This supply has a figure for each day. Ask for hours or quarter hours."))
        return {}
    row_at: dict[int, int] = {}
    for at, time in _curve_ends(rows, refuse) if is_curve else enumerate(rows.quarters):
        if (length := rows.lengths[at]) and time % length:
            refuse(at, _("An interval of that length cannot start then."))
        elif (first := row_at.setdefault(time, at)) == at or rows.units[at] == BLANK:
            continue
        elif rows.units[first] == BLANK:
            row_at[time] = at
        elif rows.units[first] != rows.units[at]:
            refuse(at, _("An earlier row gives this interval another figure."), use_column)
    times = tuple(sorted(row_at))
    days: dict[int, tuple[bytearray, list[int]]] = {}
    reached = stored = blank = 0
    for time, inferred in zip(times, _lengths(times, is_curve, left_out, finest), strict=True):
        at = row_at[time]
        length, units = rows.lengths[at] or inferred, rows.units[at]
        start = time - length if is_curve else time
        if units == BLANK:
            blank += 1
        elif start < reached:
            refuse(at, _("It overlaps the interval before it."))
        else:
            number, place = divmod(start, QUARTERS)
            day = days.get(number) or days.setdefault(number, _empty())
            day[0][place] += length
            day[1][place] = units
            reached, stored = start + length, stored + 1
    report.count("intervals stored", stored)
    report.count("intervals with no figure", blank)
    return {date_of(n): Day(lengths.decode(), units) for n, (lengths, units) in days.items()}


def _empty() -> tuple[bytearray, list[int]]:
    day = Day.empty()
    return bytearray(day.lengths.encode()), day.units


@lru_cache(maxsize=16)
def _lengths(times: tuple[int, ...], are_ends: bool, left_out: bool, finest: int) -> list[int]:
    """Most meters in a file have the same times. Ends are starts, with time run backwards."""
    starts = [start_of(-time if are_ends else time) for time in times]
    minutes = interval_minutes(starts, rows_left_out=left_out)
    inferred = [minutes[each] // 15 for each in starts]
    # From a meter that gives quarters, a few rows on the hour are quarters with gaps between.
    finest = min([finest, *inferred])
    runs = ((length, len(list(run))) for length, run in groupby(inferred))
    return [
        length if length * count >= _BELIEVED_QUARTERS else finest
        for length, count in runs
        for _ in range(count)
    ]


def _curve_ends(rows: Rows, refuse: Callable[[int, str], None]) -> Iterator[tuple[int, int]]:
    """Yield each row's place and instant."""
    candidates = list(map(_instants, rows.quarters))
    for at, instant in enumerate(chosen_by_order(candidates)):
        if instant is not None:
            yield at, instant
        elif candidates[at] or rows.units[at] > 0:
            refuse(at, why_no_instant(candidates[at]))


@lru_cache(maxsize=50_000)
def _instants(shown: int) -> list[int]:
    on_the_clock: datetime = start_of(shown).replace(tzinfo=None)
    return [quarter_of(each) for each in instants_at(on_the_clock, ATHENS, is_end=True)]

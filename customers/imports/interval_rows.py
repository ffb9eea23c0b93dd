"""Turns one supply's rows of an interval file into days."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime
from functools import lru_cache
from itertools import cycle
from typing import NamedTuple

from django.utils.translation import gettext as _

from common.files.intervals import instants_at, interval_minutes
from common.files.report import Report
from common.periods import ATHENS
from tariffs.pricing.curve import QUARTERS, Day, date_of, quarter_of, start_of

# In place of the units of an interval whose use the file does not know.
BLANK = -1


class Rows(NamedTuple):
    """Columns of row numbers, times in quarter hours, use, and length: zero if it is not given."""

    numbers: Sequence[int]
    quarters: Sequence[int]
    units: Sequence[int]
    lengths: Sequence[int]


def days_of(rows: Rows, report: Report, *, is_curve: bool, left_out: bool) -> dict[date, Day]:
    """`left_out` says that the file had rows which could not be read."""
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
    for time, inferred in zip(times, _lengths(times, is_curve, left_out), strict=True):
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
def _lengths(times: tuple[int, ...], are_ends: bool, left_out: bool) -> list[int]:
    """Most meters in a file have the same times. Ends are starts, with time run backwards."""
    starts = [start_of(-time if are_ends else time) for time in times]
    minutes = interval_minutes(starts, rows_left_out=left_out)
    return [minutes[each] // 15 for each in starts]


def _curve_ends(rows: Rows, refuse: Callable[[int, str], None]) -> Iterator[tuple[int, int]]:
    """Yield each row's place and instant. When the clocks go back, order tells two alike apart."""
    places = range(len(rows.quarters))
    twice: dict[int, list[int]] = defaultdict(list)
    for at in reversed(places) if rows.quarters[0] > rows.quarters[-1] else places:
        instants = _instants(rows.quarters[at])
        if len(instants) == 1:
            yield at, instants[0]
        elif instants:
            twice[rows.quarters[at]].append(at)
        elif rows.units[at] > 0:
            refuse(at, _("The clocks went forward, so that time did not exist."))
    for shown, found in twice.items():
        earlier, later = _instants(shown)
        # The hour's last time stands for the moment of change only if it is given twice.
        is_last = len(_instants(shown + 1)) == 1
        if len(found) == 1:
            yield found[0], later if is_last else earlier
        else:
            yield from zip(found, cycle((earlier, later)))


@lru_cache(maxsize=50_000)
def _instants(shown: int) -> list[int]:
    on_the_clock: datetime = start_of(shown).replace(tzinfo=None)
    return [quarter_of(each) for each in instants_at(on_the_clock, ATHENS, is_end=True)]

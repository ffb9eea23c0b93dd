"""A smart meter's intervals, kept and priced a day at a time."""

from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import cached_property, lru_cache
from operator import mul
from typing import NamedTuple

import msgspec

from common.money import plain
from tariffs.pricing.series import Prices, Series, Step, Use

QUARTERS = 96
PLACES = 4
NONE = "0"
_QUARTER = timedelta(minutes=15)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def quarter_of(moment: datetime) -> int:
    """Number the quarter hours from 1970, so that `divmod` by 96 gives the UTC day and place."""
    return (moment - _EPOCH) // _QUARTER


def start_of(quarter: int) -> datetime:
    return _EPOCH + quarter * _QUARTER


def date_of(day_number: int) -> date:
    return _EPOCH.date() + timedelta(days=day_number)


class Day(NamedTuple):
    """For each quarter hour of a UTC day, the interval that starts then.

    `lengths` has its length in quarters as a digit, and `units` its kWh in ten-thousandths.
    Both are zero where none starts.
    """

    lengths: str
    units: list[int]

    @classmethod
    def empty(cls) -> "Day":
        return cls(NONE * QUARTERS, [0] * QUARTERS)

    @classmethod
    def stored(cls, lengths: str, units: str) -> "Day":
        return cls(lengths, msgspec.json.decode(units))

    def columns(self) -> dict[str, str]:
        return {"lengths": self.lengths, "units": msgspec.json.encode(self.units).decode()}

    def under(self, newer: "Day") -> tuple["Day", int | None]:
        """Let the newer intervals replace those they overlap.

        Also return the place of the first interval that is thereby gone or changed.
        """
        taken = {at + n for at, length in starts(newer.lengths) for n in range(length)}
        lengths, units, first_changed = list(newer.lengths), list(newer.units), None
        for at, length in starts(self.lengths):
            old = self.lengths[at], self.units[at]
            if taken.isdisjoint(range(at, at + length)):
                lengths[at], units[at] = old
            elif first_changed is None and old != (newer.lengths[at], newer.units[at]):
                first_changed = at
        return Day("".join(lengths), units), first_changed


def starts(lengths: str) -> Iterator[tuple[int, int]]:
    return ((at, int(length)) for at, length in enumerate(lengths) if length != NONE)


class Curve(Series):
    """A series of kWh that makes no object for each interval unless it is asked for one."""

    def __init__(self, days: Mapping[date, Day]) -> None:
        self._days = days

    def priced(self, start_at: datetime, end_at: datetime, prices: Prices) -> Use | None:
        """The span must start and end on the hour, which no interval crosses."""
        pieces, quarter, end = [], quarter_of(start_at), quarter_of(end_at)
        while quarter < end:
            number, first = divmod(quarter, QUARTERS)
            day, part = self._days.get(date_of(number)), slice(first, first + end - quarter)
            if day is None or not _has_no_gap(lengths := day.lengths[part]):
                return None
            pieces.append((quarter, lengths, day.units[part]))
            quarter += len(lengths)
        units = sum(sum(each) for _, _, each in pieces)
        cost = sum(
            sum(map(mul, each, prices.by_quarter(at, lengths))) for at, lengths, each in pieces
        )
        count = sum(len(lengths) - lengths.count(NONE) for _, lengths, _ in pieces)
        return Use(_kwh(units), Decimal(cost).scaleb(-PLACES), count)

    @cached_property
    def _steps(self) -> list[Step]:  # type: ignore[override]
        return [
            Step(start_of(first + at), start_of(first + at + length), _kwh(day.units[at]))
            for first, day in (
                ((on - _EPOCH.date()).days * QUARTERS, self._days[on]) for on in sorted(self._days)
            )
            for at, length in starts(day.lengths)
        ]

    @cached_property
    def _ends(self) -> list[datetime]:  # type: ignore[override]
        return [step.end_at for step in self._steps]


def _kwh(units: int) -> Decimal:
    return plain(Decimal(units).scaleb(-PLACES))


@lru_cache(maxsize=1000)
def _has_no_gap(lengths: str) -> bool:
    return sum(length for _, length in starts(lengths)) == len(lengths)

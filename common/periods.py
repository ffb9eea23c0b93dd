"""Runs of whole days, and calendar arithmetic on them."""

from calendar import monthrange
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

DAY = timedelta(days=1)
FOREVER = date(9000, 1, 1)
ATHENS = ZoneInfo("Europe/Athens")
CENTRAL_EUROPE = ZoneInfo("Europe/Brussels")


class Period(NamedTuple):
    """A run of days in which the first and the last both count."""

    first_day: date
    last_day: date

    def __str__(self) -> str:
        return f"{self.first_day} to {self.last_day}"

    @property
    def days(self) -> int:
        return (self.last_day - self.first_day).days + 1

    def covers(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day

    def overlap(self, other: "Period") -> "Period | None":
        first_day = max(self.first_day, other.first_day)
        last_day = min(self.last_day, other.last_day)
        return Period(first_day, last_day) if first_day <= last_day else None

    def each_day(self) -> Iterator[date]:
        return (self.first_day + DAY * offset for offset in range(self.days))

    def cut(self, starts: Iterable[date]) -> list["Period"]:
        """Split the period so that each of `starts` that lies inside it begins a piece."""
        first_day, last_day = self
        pieces = []
        for start in sorted(starts):
            if first_day < start <= last_day:
                pieces.append(Period(first_day, start - DAY))
                first_day = start
        return [*pieces, Period(first_day, last_day)]

    def by_month(self) -> list["Period"]:
        start = self.first_day.replace(day=1)
        count = (self.last_day.year - start.year) * 12 + self.last_day.month - start.month
        return self.cut(add_months(start, step) for step in range(1, count + 1))


def add_months(day: date, months: int) -> date:
    """Return the same day `months` later, or that month's last day if it has no such day."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    last = 28 if day.day <= 28 else monthrange(year, month + 1)[1]
    return date(year, month + 1, min(day.day, last))


def month_of(day: date) -> Period:
    return Period(day.replace(day=1), day.replace(day=monthrange(day.year, day.month)[1]))


def instant(day: date, zone: ZoneInfo, hour: int = 0) -> datetime:
    """Return the UTC instant at which `zone` strikes `hour` on `day`."""
    return datetime.combine(day, time(hour), zone).astimezone(UTC)


def minutes_between(start_at: datetime, end_at: datetime) -> int:
    return int((end_at - start_at).total_seconds()) // 60

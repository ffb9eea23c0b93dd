"""The day-ahead clearing price (ΤΕΑ), by market day, month and interval."""

from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache, lru_cache
from math import lcm
from typing import NamedTuple

from common.money import cents, total
from common.periods import CENTRAL_EUROPE, DAY, Period, month_of
from common.phrases import Phrase, gettext_noop
from tariffs.pricing.curve import start_of, starts
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.series import Series

# Days have 23, 24 or 25 hours. Scaling by a multiple of all three keeps sums of means exact.
_SCALE = 60 * lcm(23, 24, 25)
KWH_PER_MWH = 1000


class DayTotal(NamedTuple):
    """A fully covered market day: the sum of price × minutes, and the minutes."""

    weighted: Decimal
    minutes: int


class MeanPrice(NamedTuple):
    per_mwh: Decimal
    entered: bool

    @property
    def per_kwh(self) -> Decimal:
        return self.per_mwh / KWH_PER_MWH


class Market:
    """`entered_days` and `entered_months` are staff's figures for days without intervals."""

    def __init__(
        self,
        *,
        days: Mapping[date, DayTotal],
        entered_days: Mapping[date, Decimal],
        entered_months: Mapping[date, Decimal],
        intervals_of_month: Callable[[date], Series] = lambda month: Series([]),
    ) -> None:
        self._days = days
        self._entered_days = entered_days
        self._entered_months = entered_months
        self._intervals_of_month = cache(intervals_of_month)
        self.mean = lru_cache(maxsize=20_000)(self._mean)
        self.between = lru_cache(maxsize=40_000)(self._between)
        self.by_quarter = lru_cache(maxsize=2000)(self._by_quarter)

    def has_price(self, day: date) -> bool:
        return day in self._days or self._entered(day) is not None

    def last_priced_day(self, *, until: date) -> date | None:
        months = (month_of(month).last_day for month in self._entered_months if month <= until)
        days = (day for day in (*self._days, *self._entered_days) if day <= until)
        last = max((*days, *months), default=None)
        return last and min(last, until)

    def carried_forward(self, *, until: date) -> "Market":
        """Return a market for forecasts only: days to come cost what the latest ones did."""
        last = self.last_priced_day(until=until)
        if last is None:
            return self
        recent = Period(last - DAY * 29, last)
        known = [Period(d, d) for d in recent.each_day() if self.has_price(d)]
        price = cents(total(self.mean(day).per_mwh for day in known) / len(known))
        return Market(
            days=self._days,
            entered_days={
                **self._entered_days,
                **dict.fromkeys(Period(last + DAY, until).each_day(), price),
            },
            entered_months=self._entered_months,
            intervals_of_month=self._intervals_of_month,
        )

    def month_mean(self, day: date) -> MeanPrice:
        """Return the mean of the month of `day`; a published figure wins over the days."""
        published = self._entered_months.get(day.replace(day=1))
        return self.mean(month_of(day)) if published is None else MeanPrice(published, True)

    def during(self, start_at: datetime, end_at: datetime) -> Decimal:
        """Return an interval's price, or staff's figure for its market day if it has none."""
        day = start_at.astimezone(CENTRAL_EUROPE).date()
        if day not in self._days and (figure := self._entered(day)) is not None:
            return figure
        return self._between(start_at, end_at)

    def _mean(self, period: Period) -> MeanPrice:
        scaled, entered = Decimal(0), False
        for day in period.each_day():
            if known := self._days.get(day):
                scaled += known.weighted * (_SCALE // known.minutes)
            elif (figure := self._entered(day)) is not None:
                scaled, entered = scaled + figure * _SCALE, True
            else:
                raise CannotPrice(Phrase(gettext_noop("No market price for %(day)s."), day=day))
        return MeanPrice(cents(scaled / (_SCALE * period.days)), entered)

    def _between(self, start_at: datetime, end_at: datetime) -> Decimal:
        month = start_at.astimezone(UTC).date().replace(day=1)
        price = self._intervals_of_month(month).mean(start_at, end_at)
        if price is None:
            raise CannotPrice(
                Phrase(
                    gettext_noop("No market price for the interval from %(time)s UTC."),
                    time=start_at,
                )
            )
        return price

    def _by_quarter(self, first: int, lengths: str) -> list[Decimal]:
        """A day's prices are looked up once for all the meters that share its intervals."""
        prices = [Decimal(0)] * len(lengths)
        for at, length in starts(lengths):
            prices[at] = self._between(start_of(first + at), start_of(first + at + length))
        return prices

    def _entered(self, day: date) -> Decimal | None:
        return self._entered_days.get(day, self._entered_months.get(day.replace(day=1)))

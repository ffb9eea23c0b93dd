"""Stores day-ahead intervals, and keeps each market day's sum in step with them."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from django.utils.translation import gettext as _

from common import formats
from common.database import chunks
from common.files.numbers import Number
from common.files.report import Report
from common.money import total
from common.periods import CENTRAL_EUROPE, DAY, instant, minutes_between
from common.refusals import Refusal
from tariffs.models import MarketDay, PriceInterval

PRICE = Number(places=6, minimum=-9_999, maximum=99_999, small=True, rounds=True, in_mwh=True)
GREECE = "10YGR-HTSO-----Y"


class Interval(NamedTuple):
    start_at: datetime
    minutes: int
    price: Decimal

    @property
    def end_at(self) -> datetime:
        return self.start_at + timedelta(minutes=self.minutes)


def market_day(moment: datetime) -> date:
    return moment.astimezone(CENTRAL_EUROPE).date()


def day_span(day: date) -> tuple[datetime, datetime]:
    return instant(day, CENTRAL_EUROPE), instant(day + DAY, CENTRAL_EUROPE)


def store_intervals(intervals: Sequence[Interval], *, report: Report, edition: int = 0) -> None:
    """New intervals replace those they overlap, unless the exchange's stored edition is later."""
    ordered = sorted(intervals)
    if not ordered:
        return
    for earlier, later in pairwise(ordered):
        if later.start_at < earlier.end_at:
            raise Refusal(
                _("Two prices cover %(date)s %(time)s UTC.")
                % {"date": formats.brief(later.start_at.date()), "time": f"{later.start_at:%H:%M}"}
            )
    arriving, stored = defaultdict(list), defaultdict(list)
    for interval in ordered:
        arriving[market_day(interval.start_at)].append(interval)
    span = day_span(min(arriving))[0], day_span(max(arriving))[1]
    for row in PriceInterval.objects.filter(start_at__range=span).order_by("pk"):
        stored[market_day(row.start_at)].append(row)

    changed: dict[date, list[PriceInterval]] = {}
    for day, new in arriving.items():
        old = stored[day]
        stored_edition = max((row.edition for row in old), default=0)
        same = set(new) <= set(map(_interval, old))
        if 0 < edition < stored_edition:
            report.count("days kept from a later edition")
        elif same and edition <= stored_edition:
            report.count("days unchanged")
        else:
            report.count("days unchanged" if same else "days replaced" if old else "days added")
            if not same:
                report.changes(day)
            changed[day] = [row for row in old if not _overlaps(_interval(row), new)] + [
                PriceInterval(**each._asdict(), source=report.file[:200], edition=edition)
                for each in new
            ]
    for days in chunks(changed, 100):
        PriceInterval.objects.filter(
            pk__in=[row.pk for day in days for row in stored[day]]
        ).delete()
        PriceInterval.objects.bulk_create(row for day in days for row in changed[day])
        MarketDay.objects.filter(date__in=days).delete()
        MarketDay.objects.bulk_create(filter(None, (_summed(d, changed[d], report) for d in days)))


def _interval(row: PriceInterval) -> Interval:
    return Interval(row.start_at, row.minutes, row.price)


def _overlaps(interval: Interval, others: Sequence[Interval]) -> bool:
    return any(o.start_at < interval.end_at and interval.start_at < o.end_at for o in others)


def _summed(day: date, rows: Sequence[PriceInterval], report: Report) -> MarketDay | None:
    minutes = minutes_between(*day_span(day))
    if sum(row.minutes for row in rows) != minutes:
        report.note(
            _("%(date)s is not covered in full, so it has no price yet.")
            % {"date": formats.brief(day)}
        )
        return None
    weighted = total(row.price * row.minutes for row in rows)
    return MarketDay(day, weighted, minutes, len(rows), report.file[:200])

"""Stores smart meters' days. Lock the customers first."""

from collections.abc import Collection, Mapping
from datetime import UTC, date, datetime, time, timedelta

from common.database import insert_rows, update_rows
from customers.models import MeterDay
from tariffs.pricing.curve import Day, starts


def finest_lengths(supply_ids: Collection[int], first: date, last: date) -> dict[int, int]:
    """Return each supply's shortest interval on those days, in quarters: 4 if it has none."""
    finest = dict.fromkeys(supply_ids, 4)
    stored = MeterDay.objects.filter(supply__in=supply_ids, date__range=(first, last))
    for key, lengths in stored.values_list("supply", "lengths").distinct():
        finest[key] = min([finest[key], *(length for _, length in starts(lengths))])
    return finest


def store_days(arriving: Mapping[int, Mapping[date, Day]]) -> dict[int, datetime]:
    """Return, for each supply whose stored use changes, the first instant that does."""
    new = {(key, on): day for key, days in arriving.items() for on, day in days.items()}
    if not new:
        return {}
    dates = [on for _, on in new]
    stored = MeterDay.objects.filter(supply__in=arriving, date__range=(min(dates), max(dates)))
    edited, changed = [], dict[int, datetime]()
    for row in stored.order_by("date").iterator():
        newer, old = new.pop((row.supply_id, row.date), None), row.day
        if newer is None or newer == old:
            continue
        day, place = old.under(newer)
        edited.append(MeterDay(pk=row.pk, **day.columns()))
        if place is not None:
            midnight = datetime.combine(row.date, time(), UTC)
            changed.setdefault(row.supply_id, midnight + timedelta(minutes=15 * place))
    update_rows(MeterDay, edited, ["lengths", "units"])
    rows = [(key, on, *day.columns().values()) for (key, on), day in new.items()]
    insert_rows(MeterDay, ("supply_id", "date", "lengths", "units"), rows)
    return changed

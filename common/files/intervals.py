"""When intervals start and how long they are, where a table does not say it outright."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta, tzinfo

from django.utils.translation import gettext as _

_NEAR_QUARTERS = 4
_HOUR = timedelta(hours=1)
_MOMENT = timedelta(seconds=1)


def quarters(start_at: datetime, minutes: int) -> list[datetime]:
    """Return the quarter hours that an interval covers."""
    return [start_at + timedelta(minutes=offset) for offset in range(0, minutes, 15)]


def instants_at(shown: datetime, zone: tzinfo, *, is_end: bool = False) -> list[datetime]:
    """Return when the zone's clocks showed this: twice as they go back, and never as they jump.

    An interval that ends as they change may be given by either of the two times.
    """
    found = set()
    for before in (timedelta(), _MOMENT) if is_end else (timedelta(),):
        for fold in (0, 1):
            moment = (shown - before).replace(tzinfo=zone, fold=fold).astimezone(UTC)
            if moment.astimezone(zone).replace(tzinfo=None) == shown - before:
                found.add(moment + before)
    return sorted(found)


def chosen_by_order(candidates: Sequence[Sequence[int]]) -> list[int | None]:
    """Choose each row's instant, in quarter hours, from those that its clock time may mean.

    Of two, it is the first that follows on from the row before. If that fails for any row, the
    order proves nothing, and every row with two gets None, as does one with none.
    """
    chosen: list[int | None] = []
    before = None
    for instants in candidates:
        if len(instants) == 1:
            before = instants[0]
        elif instants:
            later = (each for each in instants if before and 0 < each - before <= _NEAR_QUARTERS)
            if (before := next(later, None)) is None:
                return [each[0] if len(each) == 1 else None for each in candidates]
        chosen.append(before if instants else None)
    return chosen


def why_no_instant(instants: Sequence[int]) -> str:
    if not instants:
        return _("The clocks went forward, so that time did not exist.")
    return _(
        "The clocks went back, and the order of the rows does not show which of the two hours "
        "this is. Give the whole night, oldest first."
    )


def interval_minutes(starts: Collection[datetime], *, rows_left_out: bool) -> dict[datetime, int]:
    """Return 15, 30 or 60 for each start, hour by hour, since a file may change resolution.

    An hour coarser than those on both sides is missing quarters: that stays a gap.
    """
    if rows_left_out and any(start_at.minute for start_at in starts):
        return dict.fromkeys(starts, 15)
    by_hour = defaultdict(list)
    for start_at in starts:
        by_hour[start_at.replace(minute=0)].append(start_at)
    steps = {
        hour: {(0,): 60, (0, 30): 30}.get(tuple(sorted(each.minute for each in within)), 15)
        for hour, within in by_hour.items()
    }
    lengths: dict[datetime, int] = {}
    for hour, within in by_hour.items():
        beside = [steps[other] for other in (hour - _HOUR, hour + _HOUR) if other in steps]
        lengths |= dict.fromkeys(within, min(steps[hour], max(beside, default=60)))
    return lengths

"""Sentences about unusual values, for an operation's `doubts`."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from common import formats

Figure = Decimal | int


def far_day(day: date | None, *, today: date, back: int = 60, ahead: int = 60) -> Iterator[str]:
    """`back` and `ahead` are the days either side of today that are usual."""
    first, last = today - timedelta(days=back), today + timedelta(days=ahead)
    if day and not first <= day <= last:
        yield _("%(date)s is an unusual date here. It is usually from %(first)s to %(last)s.") % {
            "date": formats.day(day),
            "first": formats.day(first),
            "last": formats.day(last),
        }


def outside(
    what: object,
    value: Figure | None,
    *,
    low: Figure = 0,
    high: Figure,
    write: Callable[[Any], str] = formats.number,
) -> Iterator[str]:
    if value is not None and not low <= value <= high:
        yield _("%(what)s: %(value)s is unusual. It is usually from %(low)s to %(high)s.") % {
            "what": what,
            "value": write(value),
            "low": write(low),
            "high": write(high),
        }


def unlike(
    what: object,
    value: Figure | None,
    *,
    usual: Figure | None,
    times: int = 3,
    write: Callable[[Any], str] = formats.euros,
) -> Iterator[str]:
    """Doubt a value that is `times` larger or smaller than the usual one, if there is one."""
    if value and usual and not 1 <= abs(Decimal(value) * times / usual) <= times * times:
        yield _("%(what)s: %(value)s is far from the usual %(usual)s.") % {
            "what": what,
            "value": write(value),
            "usual": write(usual),
        }

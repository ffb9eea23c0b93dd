"""Puts an operation's values into the sentences that it says."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from common import formats
from revma.backoffice.doubts import far_day


def said(sentence: object, **values: object) -> str:
    """Fill a translated sentence. A `Decimal` is money."""
    return str(sentence) % {name: _written(value) for name, value in values.items()}


def _written(value: object) -> str:
    if isinstance(value, Decimal):
        return formats.euros(value)
    if isinstance(value, date):
        return formats.day(value)
    return formats.number(value) if isinstance(value, int) else str(value)


def long_ago(day: date, *, today: date, back: int) -> Iterator[str]:
    """For a date that cannot be in the future, where it is refused and not confirmed."""
    return far_day(min(day, today), today=today, back=back, ahead=0)


def far_ahead(day: date, *, today: date, ahead: int) -> Iterator[str]:
    """For a date that cannot be in the past."""
    return far_day(max(day, today), today=today, back=0, ahead=ahead)

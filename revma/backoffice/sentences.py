"""Puts an operation's values into the sentences that it says."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from common.phrases import Euros
from common.wording import written
from revma.backoffice.doubts import far_day


def said(sentence: object, **values: object) -> str:
    """Fill a translated sentence. A `Decimal` is money."""
    money = {name: Euros(each) for name, each in values.items() if isinstance(each, Decimal)}
    return str(sentence) % {name: written(each) for name, each in (values | money).items()}


def long_ago(day: date, *, today: date, back: int) -> Iterator[str]:
    """For a date that cannot be in the future, where it is refused and not confirmed."""
    return far_day(min(day, today), today=today, back=back, ahead=0)


def far_ahead(day: date, *, today: date, ahead: int) -> Iterator[str]:
    """For a date that cannot be in the past."""
    return far_day(max(day, today), today=today, back=0, ahead=ahead)

"""Money, numbers and dates as the reader's language writes them."""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import lru_cache

from django.utils.translation import get_language

from common.money import cents, plain
from common.periods import Period

_GREEK_MARKS = str.maketrans(",.", ".,")
NO_BREAK_SPACE = "\u00a0"


def number(value: Decimal | int | str, *, min_places: int = 0) -> str:
    """Write every significant digit, so that a reader can repeat a calculation."""
    return _written(value, min_places, get_language())


@lru_cache(maxsize=20_000)
def _written(value: Decimal | int | str, min_places: int, language: str | None) -> str:
    """A run's bills share most of their prices and many of their amounts."""
    figure = plain(Decimal(value))
    places = max(min_places, -int(figure.as_tuple().exponent))
    text = f"{figure + 0:,.{places}f}".replace("-", "−")
    return text.translate(_GREEK_MARKS) if (language or "el").startswith("el") else text


def euros(amount: Decimal | int | str) -> str:
    return f"{number(cents(Decimal(amount)), min_places=2)}{NO_BREAK_SPACE}€"


def percent(rate: Decimal | str) -> str:
    return f"{number(Decimal(rate) * 100)}%"


def day(value: date | str) -> str:
    on = date.fromisoformat(value) if isinstance(value, str) else value
    return f"{on.day:02d}/{on.month:02d}/{on.year}"


def span(period: Period) -> str:
    return f"{day(period.first_day)} – {day(period.last_day)}"


def is_greek() -> bool:
    return (get_language() or "el").startswith("el")


def brief(value: date | Decimal | int) -> str:
    """For an import's report. In English, which programs also read, it is 2026-12-31 or 1234.50."""
    if not is_greek():
        return str(value)
    if isinstance(value, date):
        return day(value)
    return number(value, min_places=-int(Decimal(value).as_tuple().exponent))


def in_fours(code: str) -> str:
    return " ".join(code[start : start + 4] for start in range(0, len(code), 4))


def counted(count: int, things: str) -> str:
    """For commands' English messages: "2 entries added", but "1 entry added"."""
    if count == 1:
        things = re.sub(r"(ie)?s\b", lambda ending: "y" if ending[1] else "", things, count=1)
    return f"{count} {things}"


def tally(counts: Mapping[str, int]) -> str:
    return ", ".join(counted(count, things) for things, count in counts.items())

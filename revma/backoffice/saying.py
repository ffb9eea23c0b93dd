"""The sentence in which an operation says what it did."""

from datetime import date
from decimal import Decimal

from common import formats


def said(sentence: object, **values: object) -> str:
    """Fill in a translated sentence. A Decimal is a sum of money."""
    return str(sentence) % {name: _written(value) for name, value in values.items()}


def _written(value: object) -> str:
    if isinstance(value, Decimal):
        return formats.euros(value)
    if isinstance(value, date):
        return formats.day(value)
    return formats.number(value) if isinstance(value, int) else str(value)

"""Template filters, available in every template."""

from collections.abc import Callable
from typing import Any

from django import template

from common import formats, greek
from common.money import rounded
from common.wording import in_words

register = template.Library()


def _unless_empty(write: Callable[[Any], str]) -> Callable[[Any], str]:
    return lambda value: "" if value in (None, "") else write(value)


for name in ("number", "euros", "percent", "day", "span", "in_fours"):
    register.filter(name, _unless_empty(getattr(formats, name)))
register.filter("capitals", lambda text: greek.capitals(str(text)))
register.filter(
    "places", lambda value, places: formats.number(rounded(value, places), min_places=places)
)
register.filter(
    "signed_euros", lambda amount: f"{'+' if amount > 0 else ''}{formats.euros(amount)}"
)
register.filter("in_words", in_words)
register.filter("negated", lambda amount: -amount)

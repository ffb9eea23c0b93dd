"""The use that readings show. Pure: billing's drafting builds on it."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

_USUAL_DIGITS = 5
# Use is ordinary up to this many times the meter's past, or this share of its full power.
_ORDINARY_FACTOR = 4
_ORDINARY_LOAD = Decimal("0.15")
# On one day a customer reads before the operator, and an old meter before its successor.
_ORDER_IN_DAY = {"self": 0, "certified": 1, "final": 1, "opening": 2}


class Mark(NamedTuple):
    date: date
    kind: str
    day: int
    night: int | None = None
    digits: int | None = None
    demand_kw: Decimal | None = None
    power_factor: Decimal | None = None
    released: bool = False
    serial: str = ""

    @property
    def position(self) -> "tuple[date, int]":  # type: ignore[valid-type]
        return self.date, _ORDER_IN_DAY[self.kind]

    @property
    def certified(self) -> bool:
        return self.kind != "self"


def in_order(marks: Iterable[Mark]) -> list[Mark]:
    return sorted(marks, key=lambda mark: mark.position)


def advance(before: int, after: int, digits: int | None) -> int:
    """Return the kWh between two values of a register; negative if it cannot have wrapped."""
    if after >= before:
        return after - before
    dial = 10 ** (digits or max(_USUAL_DIGITS, len(str(before))))
    wrapped = after + dial - before
    # Where the digits are only a guess, only a short way past the top is believed.
    return wrapped if wrapped <= dial // (2 if digits else 5) else after - before


def use_between(before: Mark, after: Mark) -> tuple[int, int]:
    """Return the day and night kWh. A new meter's opening reading adds nothing."""
    if after.kind == "opening":
        return 0, 0
    night = advance(before.night or 0, after.night or 0, after.digits)
    return advance(before.day, after.day, after.digits), night


def goes_back(before: Mark, after: Mark) -> bool:
    """Tell whether a register shows less than it did, on what is known as one meter."""
    lower = after.day < before.day or (after.night or 0) < (before.night or 0)
    return lower and after.kind != "opening"


def is_ordinary_wrap(after: Mark, *, earlier: Sequence[Mark], kva: Decimal) -> bool:
    """A dial is believed to have wrapped only if its digits are known and the use is ordinary."""
    before = earlier[-1]
    used = use_between(before, after)
    if not after.digits or min(used) < 0:
        return False
    days, known_days = max((after.date - before.date).days, 1), (before.date - earlier[0].date).days
    known = sum(sum(use_between(*step)) for step in pairwise(earlier))
    if known_days and sum(used) * known_days <= _ORDINARY_FACTOR * known * days:
        return True
    return sum(used) <= _ORDINARY_LOAD * most_possible(kva=kva, days=days)


def most_possible(*, kva: Decimal, days: int) -> Decimal:
    """Return the kWh of the connection's full power, day and night."""
    return kva * 24 * max(days, 1)

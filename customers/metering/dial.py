"""The use that readings show. Pure: billing's drafting builds on it."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

_USUAL_DIGITS = 5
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


def most_possible(*, kva: Decimal, days: int) -> Decimal:
    """Return the kWh of the connection's full power, day and night."""
    return kva * 24 * max(days, 1)

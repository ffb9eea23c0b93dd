"""A figure that changes over time, in steps of any length."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple, Protocol

from common.money import total
from common.periods import minutes_between


class Step(NamedTuple):
    start_at: datetime
    end_at: datetime
    value: Decimal
    provisional: bool = False


class Use(NamedTuple):
    """`cost` is the sum of each interval's kWh times its price."""

    kwh: Decimal
    cost: Decimal
    intervals: int


class Prices(Protocol):
    @property
    def between(self) -> Callable[[datetime, datetime], Decimal]: ...

    @property
    def by_quarter(self) -> Callable[[int, str], list[Decimal]]: ...


class Series:
    """Steps that do not overlap. There may be gaps between them."""

    def __init__(self, steps: Iterable[Step]) -> None:
        self._steps = sorted(steps)
        self._ends = [step.end_at for step in self._steps]

    def covering(self, start_at: datetime, end_at: datetime) -> list[Step] | None:
        """Return the steps cut to the given span, or None if any of it is missing."""
        found, reached = [], start_at
        index = bisect_right(self._ends, start_at)
        while reached < end_at:
            if index == len(self._steps) or self._steps[index].start_at > reached:
                return None
            step = self._steps[index]
            found.append(Step(reached, min(step.end_at, end_at), step.value, step.provisional))
            reached, index = step.end_at, index + 1
        return found

    def priced(self, start_at: datetime, end_at: datetime, prices: Prices) -> Use | None:
        """Take the figures for kWh, and price each step. Return None if any is missing."""
        if (steps := self.covering(start_at, end_at)) is None:
            return None
        cost = total(step.value * prices.between(step.start_at, step.end_at) for step in steps)
        return Use(total(step.value for step in steps), cost, len(steps))

    def edges(self, start_at: datetime, end_at: datetime) -> Iterator[datetime]:
        """Yield the instants inside the span at which the figure changes, starts or stops."""
        for index in range(bisect_right(self._ends, start_at), len(self._steps)):
            step = self._steps[index]
            if step.start_at >= end_at:
                return
            yield from (edge for edge in step[:2] if start_at < edge < end_at)

    def at(self, moment: datetime) -> Step | None:
        index = bisect_right(self._ends, moment)
        if index < len(self._steps) and self._steps[index].start_at <= moment:
            return self._steps[index]
        return None

    def mean(self, start_at: datetime, end_at: datetime) -> Decimal | None:
        steps = self.covering(start_at, end_at)
        if steps is None:
            return None
        weighted = sum(step.value * minutes_between(step.start_at, step.end_at) for step in steps)
        return Decimal(weighted) / minutes_between(start_at, end_at)

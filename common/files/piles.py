"""Sorts more rows of whole numbers by key than memory would hold."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice
from tempfile import TemporaryFile
from typing import Self, TypeVar

# A pile has all the rows of this many keys, in the order in which the keys first came.
KEYS_IN_A_PILE = 16
_HELD_NUMBERS = 2_000_000
T = TypeVar("T")


class Piles:
    """Each row has `width` numbers, and keeps its order among the rows of its key."""

    def __init__(self, *, width: int) -> None:
        self._width, self._held_count = width, 0
        self._pile_of: dict[int, int] = {}
        self._held: dict[int, array[int]] = defaultdict(lambda: array("q"))
        self._written: dict[int, array[int]] = defaultdict(lambda: array("q"))

    def __enter__(self) -> Self:
        self._file = TemporaryFile()
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, keys: Sequence[int | None], columns: Sequence[Sequence[int]]) -> None:
        """Rows whose key is None are dropped."""
        step = self._width + 1
        rows = array("q", bytes(8 * step * len(keys)))
        for at, column in enumerate(columns, 1):
            rows[at::step] = array("q", column)
        for key, start, end in _runs(keys):
            if key is not None:
                rows[step * start : step * end : step] = array("q", [key]) * (end - start)
                pile = self._pile_of.setdefault(key, len(self._pile_of) // KEYS_IN_A_PILE)
                self._held[pile] += rows[step * start : step * end]
        self._held_count += len(rows)
        if self._held_count > _HELD_NUMBERS:
            self._write()

    def numbers(self) -> list[int]:
        return sorted(set(self._pile_of.values()))

    def read(self, pile: int) -> Iterator[tuple[int, list[Sequence[int]]]]:
        """Yield each key of the pile, with its rows as columns."""
        numbers, places = array("q"), self._written.pop(pile, array("q"))
        for start, count in zip(places[::2], places[1::2], strict=True):
            self._file.seek(start)
            numbers.fromfile(self._file, count)
        numbers += self._held.pop(pile, array("q"))
        step = self._width + 1
        keys, *columns = (numbers[at::step] for at in range(step))
        if len(list(islice(_runs(keys), KEYS_IN_A_PILE + 1))) > len(set(keys)):
            order = sorted(range(len(keys)), key=keys.__getitem__)
            keys, *columns = (array("q", map(e.__getitem__, order)) for e in (keys, *columns))
        for key, start, end in _runs(keys):
            yield key, [column[start:end].tolist() for column in columns]

    def _write(self) -> None:
        for pile, numbers in self._held.items():
            self._written[pile].extend((self._file.tell(), len(numbers)))
            numbers.tofile(self._file)
        self._held.clear()
        self._held_count = 0


def _runs(keys: Iterable[T]) -> Iterator[tuple[T, int, int]]:
    """Yield each stretch of one key, with its start and end. Most files have long ones."""
    end = 0
    for key, run in groupby(keys):
        start, end = end, end + len(list(run))
        yield key, start, end

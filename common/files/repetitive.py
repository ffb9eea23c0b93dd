"""Reads a very long table whose cells repeat, by reading each different cell only once."""

from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from common.files.grid import Cells, NumberedRows
from common.files.report import Report
from common.files.table import Column, Table, cell_at, is_blank
from common.refusals import Refusal

_ROWS_AT_ONCE = 20_000
_REMEMBERED_CELLS = 100_000


class Part(NamedTuple):
    """Rows that could be read, column by column. One that the file lacks is None throughout."""

    numbers: Sequence[int]
    values: dict[str, Sequence[Any]]


class RepetitiveTable(Table):
    """It reads and refuses exactly as `Table` does."""

    def __init__(
        self, body: NumberedRows, header: Cells, columns: Sequence[Column], report: Report
    ) -> None:
        super().__init__(iter(()), header, columns, report)
        self._body = body
        self._known: dict[str, dict[Any, Any]] = {name: {} for name in self._positions}

    def parts(self) -> Iterator[Part]:
        while body := list(islice(self._body, _ROWS_AT_ONCE)):
            yield self._at_once(body) or self._row_by_row(body)

    def _at_once(self, body: list[tuple[int, Cells]]) -> Part | None:
        """Return None if any row is blank, ragged or faulty."""
        numbers, rows = zip(*body, strict=True)
        if not self._are_regular(rows):
            return None
        by_position = list(zip(*rows, strict=True))
        cells: dict[str, Cells] = {
            name: by_position[position] for name, position in self._positions.items()
        }
        try:
            self._learn(cells)
        except Refusal:
            return None
        values: dict[str, Sequence[Any]] = {c.name: [None] * len(rows) for c in self._columns}
        for name, column in cells.items():
            values[name] = list(map(self._known[name].__getitem__, column))
        return Part(numbers, values)

    def _are_regular(self, rows: Sequence[Cells]) -> bool:
        last, lengths = max(self._positions.values()), set(map(len, rows))
        if len(lengths) > 1 or not last < min(lengths) <= len(self._header):
            return False
        # Under a blank header, a cell may be what an unquoted comma pushed out.
        return cell_at(self._header, last + 1) != "" or not any(
            cell_at(row, last + 1) for row in (rows if last + 1 < min(lengths) else ())
        )

    def _learn(self, cells: dict[str, Cells]) -> None:
        distinct = {name: set(column) for name, column in cells.items()}
        # A workbook's TRUE is the same key as its 1.
        if any(distinct[name] & {0, 1} and bool in map(type, cells[name]) for name in cells):
            raise Refusal("A cell is a truth value.")
        for known in self._known.values():
            if len(known) > _REMEMBERED_CELLS:
                known.clear()
        marks = self._marks
        new = {name: each.difference(self._known[name]) for name, each in distinct.items()}
        for column, _, extra in self._readers(self._as_rows(new)):
            known = self._known[column.name]
            if marks.get(column.name) != self._marks.get(column.name):
                known.clear()
            for cell in distinct[column.name].difference(known):
                known[cell] = self._value(column, cell_at([cell], 0), extra)

    def _as_rows(self, cells: dict[str, set[Any]]) -> list[tuple[int, Cells]]:
        at = {position: cells[name] for name, position in self._positions.items()}
        columns = (at.get(position, ()) for position in range(max(at) + 1))
        return [(0, row) for row in zip_longest(*columns, fillvalue="")]

    def _row_by_row(self, body: list[tuple[int, Cells]]) -> Part:
        marks = self._marks
        rows = list(self._read([row for row in body if not is_blank(row[1])]))
        self.faulty.clear()
        if marks != self._marks:
            self._known = {name: {} for name in self._positions}
        values = {column.name: [row[column.name] for row in rows] for column in self._columns}
        return Part([row.number for row in rows], dict(values))

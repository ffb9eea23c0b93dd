"""A table with named columns, found in whatever was saved around it."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from common.files import source as limits
from common.files.cells import as_text
from common.files.grid import Cells, NumberedRows, layouts
from common.files.numbers import Number, decimal_mark
from common.files.report import Report
from common.files.source import Source
from common.greek import fold
from common.refusals import Refusal

HEADER_SEARCH_ROWS = 30


@dataclass(frozen=True)
class Column:
    """`aliases` are its other headers, split by `|`, with the Greek one first."""

    name: str
    read: Callable[..., Any]
    aliases: str
    example: str = ""
    required: bool = True

    @property
    def headers(self) -> set[str]:
        return {header_key(each) for each in (self.name, *self.aliases.split("|"))}


def optional(name: str, read: Callable[..., Any], aliases: str, example: str = "") -> Column:
    return Column(name, read, aliases, example, required=False)


class Row(dict[str, Any]):
    """A row's values by column name, with None for an empty optional cell."""

    __slots__ = ("cells", "number")
    number: int
    cells: Cells


class Table:
    """The rows that could be read. Every cell that could not is in the report."""

    def __init__(
        self, body: NumberedRows, header: Cells, columns: Sequence[Column], report: Report
    ) -> None:
        self._report = report
        self._columns = columns
        self._positions = _positions(header, columns)
        self._width = len(header)
        self.rows = list(self._read([row for row in body if not is_blank(row[1])]))
        known = set(self._positions.values())
        if extra := [as_text(c) for at, c in enumerate(header) if at not in known and as_text(c)]:
            report.note(f"Columns left unread: {', '.join(extra)[:200]}.")

    def each(self, take: Callable[[Row], None], rows: Sequence[Row] | None = None) -> None:
        """Hand each row to `take`, and report those that it refuses."""
        for row in self._report.track(self.rows if rows is None else rows):
            try:
                take(row)
            except Refusal as refusal:
                self.refuse(row, refusal)

    def refuse(self, row: Row, refusal: Refusal) -> None:
        value = _cell(row.cells, self._positions.get(refusal.field)) if refusal.field else None
        self._report.refuse(refusal.cause, row=row.number, column=refusal.field, value=value)

    def _read(self, body: list[tuple[int, Cells]]) -> Iterator[Row]:
        readers = self._readers(body)
        absent = dict.fromkeys(c.name for c in self._columns if c.name not in self._positions)
        for number, cells in body:
            row, faults = Row(absent), self._report.problem_count
            row.number, row.cells = number, cells
            if not is_blank(cells[self._width :]):
                cause = "It has more cells than the header. Put a value with a comma in quotes."
                self._report.refuse(cause, row=number, value=cells[self._width])
                continue
            for column, position, extra in readers:
                cell = _cell(cells, position)
                try:
                    if cell == "" and column.required:
                        raise Refusal("It must not be empty.")
                    row[column.name] = None if cell == "" else column.read(cell, *extra)
                except Refusal as refusal:
                    self.refuse(row, Refusal(refusal.cause, field=column.name))
            if faults == self._report.problem_count:
                yield row

    def _readers(self, body: list[tuple[int, Cells]]) -> list[tuple[Column, int, tuple[Any, ...]]]:
        present = [(c, self._positions[c.name]) for c in self._columns if c.name in self._positions]
        marks = {
            column.name: decimal_mark(_cell(cells, position) for _, cells in body)
            for column, position in present
            if isinstance(column.read, Number)
        }
        used = set(marks.values()) - {None}
        of_file = used.pop() if len(used) == 1 else None
        readers: list[tuple[Column, int, tuple[Any, ...]]] = []
        for column, position in present:
            if isinstance(column.read, Number):
                mark = marks[column.name] or (None if column.read.small else of_file)
                readers.append((column, position, (mark,)))
            else:
                readers.append((column, position, ()))
        return readers


def read_table(source: Source, columns: Sequence[Column], report: Report) -> Table:
    """Find the header among the first rows of any sheet, and read the rows below it."""
    required = [column for column in columns if column.required]
    closest, fault, tables = list(required), None, []
    for rows in layouts(source):
        try:
            for _, cells in islice(rows, HEADER_SEARCH_ROWS):
                keys = {header_key(cell) for cell in cells[: limits.MAX_COLUMNS]}
                missing = [column for column in required if not keys & column.headers]
                closest = min(closest, missing, key=len)
                if not missing:
                    tables.append((rows, cells))
                    break
        except Refusal as refusal:
            fault = fault or refusal
        if tables and not source.is_workbook:
            break
    if len(tables) > 1:
        raise Refusal("More than one sheet has these columns. Import each as a file of its own.")
    if tables:
        return Table(*tables[0], columns, report)
    if fault and closest == required:
        raise fault
    names = ", ".join(f"{column.name} ({column.aliases.split('|')[0]})" for column in closest)
    raise Refusal(f"No header row has the required columns. Missing: {names}.")


def header_key(cell: Any) -> str:
    """Fold a header, dropping punctuation and a unit in brackets."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", fold(as_text(cell)[:200]))


def is_blank(cells: Iterable[Any]) -> bool:
    return all(isinstance(cell, str) and not cell.strip() for cell in cells)


def _cell(cells: Cells, position: int | None) -> Any:
    if position is None or position >= len(cells):
        return ""
    cell = cells[position]
    return cell.strip() if isinstance(cell, str) else cell


def _positions(header: Cells, columns: Sequence[Column]) -> dict[str, int]:
    if len(header) > limits.MAX_COLUMNS:
        raise Refusal(f"The table has more than {limits.MAX_COLUMNS} columns.")
    keys = [header_key(cell) for cell in header]
    positions = {}
    for column in columns:
        # The column's own name wins over an alias, which an unrelated column may share.
        found = [at for at, key in enumerate(keys) if key == header_key(column.name)]
        found = found or [at for at, key in enumerate(keys) if key in column.headers]
        if len(found) > 1:
            raise Refusal(f"More than one column is headed {column.name}. Remove or rename one.")
        if found:
            positions[column.name] = found[0]
    return positions

"""A table with named columns, found in whatever was saved around it."""

import pickle
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain, islice
from tempfile import TemporaryFile
from typing import Any

from django.utils.translation import gettext

from common.files import dates
from common.files import source as limits
from common.files.cells import as_text
from common.files.grid import Cells, NumberedRows, layouts
from common.files.numbers import Number, decimal_mark
from common.files.report import Report
from common.files.source import Source
from common.greek import fold
from common.memory import collector_paused
from common.phrases import Phrase
from common.phrases import gettext_noop as _
from common.refusals import Refusal

HEADER_SEARCH_ROWS = 30
_PILES = 64
_SPREADSHEET_ERROR = re.compile(r"#(N/A|Δ/Υ|[^\W\d]+(/0)?[!?;]|#+)")


@dataclass(frozen=True)
class Column:
    """`aliases` are its other headers, split by `|`, with the Greek one first."""

    name: str
    read: Callable[..., Any]
    aliases: str
    example: str = ""
    required: bool = True
    may_be_empty: bool = False

    @property
    def ranked_headers(self) -> list[str]:
        return [header_key(each) for each in (self.name, *self.aliases.split("|"))]

    @property
    def headers(self) -> set[str]:
        return set(self.ranked_headers)


def optional(name: str, read: Callable[..., Any], aliases: str, example: str = "") -> Column:
    return Column(name, read, aliases, example, required=False)


class _NoHeader(Refusal):
    def __init__(self, columns_found: int, cause: str) -> None:
        super().__init__(cause)
        self.columns_found = columns_found


class Row(dict[str, Any]):
    """A row's values by column name, with None for an empty optional cell."""

    __slots__ = ("cells", "number")
    number: int
    cells: Cells


class Table:
    """The rows that could be read. Every cell that could not is in the report."""

    def __init__(
        self,
        body: NumberedRows,
        header: Cells,
        columns: Sequence[Column],
        report: Report,
        earlier: "Table | None" = None,
    ) -> None:
        """A long file is read in parts, and an `earlier` one may have shown its decimal marks."""
        self._marks: dict[str, str | None] = earlier._marks if earlier else {}
        # What could be read of the rows that could not.
        self.faulty: list[Row] = []
        self._report = report
        self._columns = columns
        self._positions = positions_of(header, columns)
        self._header = header
        self.rows = list(self._read([row for row in body if not is_blank(row[1])]))
        known = set(self._positions.values())
        if extra := [as_text(c) for at, c in enumerate(header) if at not in known and as_text(c)]:
            report.note(
                gettext("Columns left unread: %(names)s.") % {"names": ", ".join(extra)[:200]}
            )

    @property
    def has_problems(self) -> bool:
        return bool(self._report.problem_count)

    def each(self, take: Callable[[Row], None], rows: Sequence[Row] | None = None) -> None:
        """Hand each row to `take`, and report those that it refuses."""
        for row in self._report.track(self.rows if rows is None else rows):
            try:
                take(row)
            except Refusal as refusal:
                self.refuse(row, refusal)

    def refuse(self, row: Row, refusal: Refusal) -> None:
        position = self._positions.get(refusal.field)
        self._report.refuse(
            refusal.reason,
            row=row.number,
            column=refusal.field,
            value=cell_at(row.cells, position) if refusal.field else None,
            heading=as_text(cell_at(self._header, position)),
        )

    def _read(self, body: list[tuple[int, Cells]]) -> Iterator[Row]:
        readers = self._readers(body)
        absent = dict.fromkeys(c.name for c in self._columns if c.name not in self._positions)
        for number, cells in body:
            row, faults = Row(absent), self._report.problem_count
            row.number, row.cells = number, cells
            if (stray := self._stray_cell(cells)) is not None:
                cause = Phrase(
                    _("It has more cells than the header. Put a value with a comma in quotes.")
                )
                self._report.refuse(cause, row=number, value=stray)
                continue
            for column, position, extra in readers:
                try:
                    row[column.name] = self._value(column, cell_at(cells, position), extra)
                except Refusal as refusal:
                    self.refuse(row, Refusal(refusal.reason, field=column.name))
            if faults == self._report.problem_count:
                yield row
            else:
                self.faulty.append(row)

    def _value(self, column: Column, cell: Any, extra: tuple[Any, ...]) -> Any:
        if cell == "" and column.required and not column.may_be_empty:
            raise Refusal(Phrase(_("It must not be empty.")))
        if isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell):
            raise Refusal(Phrase(_("It is a spreadsheet's error, not a value.")))
        return None if cell == "" else column.read(cell, *extra)

    def _stray_cell(self, cells: Cells) -> Any:
        """Find what an unquoted comma pushed out: past the header, or cents under a blank one."""
        if not is_blank(cells[len(self._header) :]):
            return cells[len(self._header)]
        after = max(self._positions.values()) + 1
        cell = cell_at(cells, after)
        loose = cell_at(self._header, after) == "" and isinstance(cell, str) and cell.isdigit()
        return cell if loose else None

    def _readers(self, body: list[tuple[int, Cells]]) -> list[tuple[Column, int, tuple[Any, ...]]]:
        present = [(c, self._positions[c.name]) for c in self._columns if c.name in self._positions]
        self._marks = marks = {
            column.name: decimal_mark(cell_at(cells, position) for _number, cells in body)
            or self._marks.get(column.name)
            for column, position in present
            if isinstance(column.read, Number)
        }
        used = set(marks.values()) - {None}
        of_file = used.pop() if len(used) == 1 else None
        readers: list[tuple[Column, int, tuple[Any, ...]]] = []
        for column, position in present:
            if column.read in (dates.day, dates.clock_time) and any(
                dates.is_month_first(cell_at(c, position)) for _number, c in body
            ):
                raise Refusal(
                    Phrase(
                        _("Column %(name)s has dates with the month first. Put the day first."),
                        name=column.name,
                    )
                )
            if isinstance(column.read, Number):
                try:
                    column.read.check_unit(str(self._header[position]))
                except Refusal as refusal:
                    raise Refusal(
                        Phrase(
                            _("Column %(name)s: %(cause)s"), name=column.name, cause=refusal.reason
                        )
                    ) from refusal
                mark = marks[column.name] or (None if column.read.small else of_file)
                readers.append((column, position, (mark,)))
            else:
                readers.append((column, position, ()))
        return readers


@collector_paused()
def read_table(source: Source, columns: Sequence[Column], report: Report) -> Table:
    return Table(*find_table(source, columns), columns, report)


def read_in_parts(
    source: Source, columns: Sequence[Column], report: Report, *, size: int = 10_000
) -> Iterator[Table]:
    """Read a file of any length, with only `size` rows in memory."""
    rows, header = find_table(source, columns)
    table = None
    while (part := list(islice(rows, size))) or table is None:
        with collector_paused():
            table = Table(iter(part), header, columns, report, table)
        yield table


def read_in_groups(
    source: Source,
    columns: Sequence[Column],
    report: Report,
    *,
    group_of: Callable[[Any], str],
    size: int = 50_000,
) -> Iterator[Table]:
    """Read a long file in parts that each have whole groups, by the first column's cell."""
    rows, header = find_table(source, columns)
    first = list(islice(rows, size))
    if len(first) < size:
        with collector_paused():
            only = Table(iter(first), header, columns, report)
        del first
        yield only
        return
    place, table = positions_of(header, columns)[columns[0].name], None
    with ExitStack() as stack:
        piles = [stack.enter_context(TemporaryFile()) for _ in range(_PILES)]
        counts = [0] * _PILES
        for row in chain(first, rows):
            at = zlib.crc32(group_of(cell_at(row[1], place)).encode()) % _PILES
            pickle.dump(row, piles[at])
            counts[at] += 1
        del first
        for pile, count in zip(piles, counts, strict=True):
            pile.seek(0)
            with collector_paused():
                part = (pickle.load(pile) for _ in range(count))
                table = Table(part, header, columns, report, table)
            yield table


def find_table(
    source: Source, columns: Sequence[Column], *, any_length: bool = False
) -> tuple[NumberedRows, Cells]:
    """Find the header among the first rows of any sheet. Return the rows below it, and it."""
    required = [column for column in columns if column.required]
    closest, fault, tables = list(required), None, []
    for rows in layouts(source, any_length=any_length):
        try:
            for _number, cells in islice(rows, HEADER_SEARCH_ROWS):
                keys = {key for cell in cells[: limits.MAX_COLUMNS] for key in header_keys(cell)}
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
        raise Refusal(
            Phrase(_("More than one sheet has these columns. Import each as a file of its own."))
        )
    if tables:
        return tables[0]
    if fault and closest == required:
        raise fault
    names = ", ".join(f"{column.name} ({column.aliases.split('|')[0]})" for column in closest)
    cause = _("No header row has the required columns. Missing: %(names)s.")
    raise _NoHeader(len(required) - len(closest), Phrase(cause, names=names))


def find_either(
    source: Source, usual: Sequence[Column], other: Sequence[Column], *, any_length: bool = False
) -> tuple[NumberedRows, Cells, Sequence[Column]]:
    """Also return whose columns the file has. If neither's, say what the closer ones lack."""
    try:
        return *find_table(source, usual, any_length=any_length), usual
    except _NoHeader as first:
        try:
            return *find_table(source, other, any_length=any_length), other
        except _NoHeader as second:
            raise max(first, second, key=lambda each: each.columns_found) from None


def header_key(cell: Any) -> str:
    """Fold a header, dropping punctuation and a unit in brackets."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", fold(as_text(cell)[:200]))


def header_keys(cell: Any) -> tuple[str, str]:
    """What is in brackets may be part of the name, as in «Ένδειξη (νύχτας)», or only a unit."""
    return header_key(re.sub(r"[][()]", "", as_text(cell))), header_key(cell)


def is_blank(cells: Iterable[Any]) -> bool:
    return all(isinstance(cell, str) and not cell.strip() for cell in cells)


def cell_at(cells: Cells, position: int | None) -> Any:
    if position is None or position >= len(cells):
        return ""
    cell = cells[position]
    return cell.strip() if isinstance(cell, str) else cell


def positions_of(header: Cells, columns: Sequence[Column]) -> dict[str, int]:
    if len(header) > limits.MAX_COLUMNS:
        raise Refusal(
            Phrase(_("The table has more than %(count)s columns."), count=limits.MAX_COLUMNS)
        )
    keys = [header_keys(cell) for cell in header]
    positions = {}
    for column in columns:
        # A column's first names win over its later ones, which another column may share.
        places = (
            [at for at, each in enumerate(keys) if name in each] for name in column.ranked_headers
        )
        found = next(filter(None, places), [])
        if len(found) > 1:
            raise Refusal(
                Phrase(
                    _("More than one column is headed %(name)s. Remove or rename one."),
                    name=column.name,
                )
            )
        if found:
            positions[column.name] = found[0]
    return positions

"""Rows of cells out of CSV text or an Excel workbook."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

from django.utils.translation import gettext as _
from python_calamine import CalamineWorkbook

from common import formats
from common.files import source as limits
from common.files.libraries import explained
from common.files.source import Source
from common.refusals import Refusal

Cells = Sequence[Any]
NumberedRows = Iterator[tuple[int, Cells]]

_DELIMITERS = ",;\t|"
_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")
# A row or cell with content; one that is only formatted closes itself, and takes no memory.
_CELL_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["'][^<>]{0,200}(?<!/)>""")
_ERROR_CELL = re.compile(rb"""(\st\s*=\s*["'])e(["'])""")


def layouts(source: Source, *, any_length: bool = False) -> Iterator[NumberedRows]:
    """Yield each way the file may be a table: every sheet, or every likely delimiter."""
    if source.is_workbook:
        for rows in sheets(source):
            yield enumerate(rows, 1)
        return
    text = next(source.pieces())
    ends = (max(run.count(b"\n"), run.count(b"\r")) for run in source.runs())
    if not any_length and sum(ends) > limits.MAX_ROWS:
        raise Refusal(
            _("The file has more than %(count)s rows. Split it.")
            % {"count": formats.number(limits.MAX_ROWS)}
        )
    if stated := re.match(r'"?sep=(.)"?[^\r\n]*[\r\n]', text, re.IGNORECASE):
        if stated[1] not in _DELIMITERS:
            raise Refusal(
                _("'%(mark)s' cannot separate columns. Use a comma, semicolon or tab.")
                % {"mark": stated[1]}
            )
        yield islice(_csv_rows(source, stated[1]), 1, None)
        return
    head = text[:20_000]
    # A comma also marks decimals, so it is the delimiter only where no other one fits.
    for delimiter in sorted(_DELIMITERS, key=lambda each: (each not in head, each == ",")):
        yield _csv_rows(source, delimiter)


def sheets(source: Source) -> Iterator[list[list[Any]]]:
    try:
        _check_size(source)
        workbook = CalamineWorkbook.from_filelike(_errors_as_text(source))
        for name in workbook.sheet_names:
            yield workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except (Refusal, GeneratorExit, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust reader is not an Exception.
        raise Refusal(
            _("The workbook is damaged or is not an Excel file (%(fault)s).")
            % {"fault": explained(error)}
        ) from error


def _csv_rows(source: Source, delimiter: str) -> NumberedRows:
    lines = chain.from_iterable(_without_formulas(text, delimiter) for text in source.pieces())
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, cells
    except csv.Error as error:
        raise Refusal(
            _("Row %(row)s has a stray or unclosed quotation mark (%(fault)s).")
            % {"row": number + 1, "fault": explained(error)}
        ) from error


def _without_formulas(text: str, delimiter: str) -> Iterator[str]:
    """Banks write ="0123" so that a spreadsheet keeps the cell as text."""
    if '="' not in text:
        return _lines(text)
    mark = re.escape(delimiter)
    formula = re.compile(rf"""(?:^|(?<={mark}))(?:=("[^"]*")|"="("[^"]*")"")(?={mark}|\s*$)""")
    return (formula.sub(lambda found: found[1] or found[2], each) for each in _lines(text))


def _lines(text: str) -> Iterator[str]:
    lines = _LINE.findall(text)
    if max(map(len, lines), default=0) > limits.MEGABYTE:
        raise Refusal(_("A line is longer than 1 MB, so the file is not a table."))
    return iter(lines)


def _check_size(source: Source) -> None:
    """Refuse a workbook that is small on disk but would not fit in memory."""
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > limits.MAX_UNPACKED_BYTES:
            megabytes = limits.MAX_UNPACKED_BYTES // limits.MEGABYTE
            raise Refusal(
                _("The workbook unpacks to more than %(size)s MB. Split it.") % {"size": megabytes}
            )
        if "xl/workbook.xml" not in archive.namelist():
            raise Refusal(_("The file is not an .xlsx workbook. Save it as .xlsx or CSV."))
        for member in members:
            try:
                rows, columns = _extent(archive, member)
            except (zlib.error, EOFError) as error:
                raise zipfile.BadZipFile(member.filename) from error
            if columns > limits.MAX_COLUMNS or rows * columns > limits.MAX_SHEET_CELLS:
                raise Refusal(
                    _(
                        "A sheet reaches row %(row)s and column %(column)s. The limits are "
                        "%(columns)s columns and %(cells)s cells."
                    )
                    % {
                        "row": formats.number(rows),
                        "column": formats.number(columns),
                        "columns": limits.MAX_COLUMNS,
                        "cells": formats.number(limits.MAX_SHEET_CELLS),
                    }
                )


def _errors_as_text(source: Source) -> io.BytesIO:
    """The reader gives #N/A and its kin as empty cells, which would hide that data is missing."""
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        worksheets = [name for name in archive.namelist() if "worksheets/" in name]
        faulty = {name for name in worksheets if _ERROR_CELL.search(archive.read(name))}
        if not faulty:
            return io.BytesIO(source.content)
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as rewritten:
            for name in archive.namelist():
                content = archive.read(name)
                rewritten.writestr(
                    name, _ERROR_CELL.sub(rb"\1str\2", content) if name in faulty else content
                )
    copy.seek(0)
    return copy


def _extent(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> tuple[int, int]:
    # Reading to the end also proves that the declared size is the true one.
    rows, letters, tail = 0, {b"A"}, b""
    with archive.open(member) as file:
        while chunk := file.read(limits.MEGABYTE):
            if b"sheet" in member.filename.lower().encode():
                for column, row in _CELL_ADDRESS.findall(tail + chunk):
                    rows = max(rows, int(row[:12]))
                    letters.add(column.upper()[:4])
            tail = chunk[-300:]
    widest = max(letters, key=lambda name: (len(name), name))
    return rows, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(widest)))

"""Rows out, as JSON, as CSV for Greek Excel, or as a workbook. Text never becomes a formula."""

import codecs
import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import IO, Any, NamedTuple

import xlsxwriter
from django.utils.translation import gettext as _

from common.refusals import Refusal

Record = Mapping[str, Any]
CONTENT_TYPES = {
    "json": "application/json",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
SHEET_ROWS = 1_048_576
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
# Excel drops a leading zero, and shows twelve digits or more as 7E+11.
_DIGITS_EXCEL_KEEPS = 11


class Sheet(NamedTuple):
    header: Sequence[str]
    rows: Iterable[Sequence[Any]]
    name: str | None = None
    # In characters, by the column's place.
    widths: Mapping[int, int] = {}


def write_json(file: IO[bytes], records: Iterable[Record]) -> None:
    file.write(b"[")
    for index, record in enumerate(records):
        text = json.dumps(record, ensure_ascii=False, default=json_value)
        file.write(f"{',' if index else ''}\n{text}".encode())
    file.write(b"\n]\n")


def json_value(value: Any) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value.isoformat() if isinstance(value, date) else str(value)


def write_csv(file: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write with a byte-order mark, semicolons and decimal commas, as Greek Excel expects."""
    file.write(codecs.BOM_UTF8)
    writer = csv.writer(codecs.getwriter("utf-8")(file), delimiter=";")
    writer.writerow(header)
    writer.writerows([_csv_cell(cell) for cell in row] for row in rows)


def write_xlsx(
    file: IO[bytes],
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *,
    text_columns: bool = False,
) -> None:
    """`text_columns` formats the empty cells as text too, so that typed codes keep their digits."""
    write_sheets(file, [Sheet(header, rows)], text_columns=text_columns)


def write_sheets(file: IO[bytes], sheets: Sequence[Sheet], *, text_columns: bool = False) -> None:
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"constant_memory": True}) as workbook:
        formats = {
            name: workbook.add_format({"num_format": pattern})
            for name, pattern in (("date", "dd/mm/yyyy"), ("money", "#,##0.00"), ("text", "@"))
        }
        for header, rows, name, widths in sheets:
            sheet = workbook.add_worksheet(name)
            for position in range(len(header)):
                width = widths.get(position, 20)
                sheet.set_column(
                    position, position, width, formats["text"] if text_columns else None
                )
            sheet.freeze_panes(1, 0)
            sheet.write_row(0, 0, header, workbook.add_format({"bold": True}))
            _write_rows(sheet, rows, formats)
    file.write(packed.getvalue())


def _write_rows(sheet: Any, rows: Iterable[Sequence[Any]], formats: Mapping[str, Any]) -> None:
    for number, row in enumerate(rows, 1):
        if number >= SHEET_ROWS:
            raise Refusal(_("There are more rows than a sheet holds. Export CSV or JSON instead."))
        for position, cell in enumerate(row):
            if isinstance(cell, date):
                sheet.write_datetime(number, position, cell, formats["date"])
            elif isinstance(cell, Decimal | int) and not isinstance(cell, bool):
                money = isinstance(cell, Decimal) and cell.as_tuple().exponent == -2
                sheet.write_number(number, position, cell, formats["money"] if money else None)
            elif cell not in (None, ""):
                sheet.write_string(number, position, str(cell))


def exact_cell(cell: Any) -> str:
    """Write a CSV cell that Revma reads back unchanged, and that a spreadsheet keeps as text."""
    if cell is None or isinstance(cell, bool):
        return {None: "", True: "yes", False: "no"}[cell]
    text = json_value(cell)
    if isinstance(cell, Decimal):
        # With three decimals, the mark could be one of thousands.
        return f"{text}0" if cell.as_tuple().exponent == -3 else text
    return f"\u200b{text}" if isinstance(cell, str) and text.startswith(_FORMULA_STARTS) else text


def _csv_cell(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, date):
        return f"{cell:%d/%m/%Y}"
    if isinstance(cell, Decimal | int):
        return json_value(cell).replace(".", ",")
    text = str(cell)
    if text.isdigit() and (text.startswith("0") or len(text) > _DIGITS_EXCEL_KEEPS):
        return f"{text[:3]} {text[3:]}".strip()
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text

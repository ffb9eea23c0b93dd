"""The demo's data comes in as files, as a supplier's does."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from common.files.source import Source
from common.refusals import Refusal
from revma.importing import run_import


class Paid(NamedTuple):
    """A row of a table of payments."""

    reference: str
    date: date
    amount: Decimal


def table(name: str, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> Source:
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    return Source(f"{name}.csv", text.getvalue().encode())


def import_rows(
    kind: str, name: str, header: Sequence[str], rows: Iterable[Iterable[Any]], today: date
) -> None:
    report = run_import(kind, table(name, header, rows), today=today)
    if report.problems:
        raise Refusal(f"The sample data was refused: {report.problems[0]}")


def import_payments(payments: Iterable[Paid], today: date) -> None:
    import_rows("payments", "sample-payments", Paid._fields, payments, today)

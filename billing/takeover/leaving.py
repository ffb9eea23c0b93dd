"""Writes the whole book in the files that a take-over reads."""

import csv
import shutil
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import Any

from django.core.files.storage import default_storage
from django.db import connection, transaction
from django.db.models import Max
from django.utils.translation import gettext as _

from billing.models import Bill
from billing.runs.context import run_facts
from billing.takeover import balances, mandates, past_bills
from billing.takeover.histories import load_histories
from billing.takeover.left_out import LeftOut
from billing.takeover.outgoing import Outgoing, supply_rows
from common import formats
from common.database import chunks
from common.files.libraries import explained
from common.files.writing import exact_cell
from common.refusals import Refusal
from customers.imports import contracts, enrolments, readings, supplies
from customers.models import Customer

Track = Callable[[Sequence[list[int]]], Iterable[list[int]]]
# In the order in which they are imported.
FILES: dict[str, Sequence[str]] = {
    name: [each.name for each in columns]
    for name, columns in (
        ("contracts", contracts.COLUMNS),
        ("programme_changes", enrolments.COLUMNS),
        ("supplies", supplies.COLUMNS),
        ("readings", readings.READING_COLUMNS),
        ("estimates", readings.ESTIMATE_COLUMNS),
        ("intervals", readings.INTERVAL_COLUMNS),
        ("past_bills", past_bills.COLUMNS),
    )
} | {
    "payments": ("reference", "date", "amount", "bank_id"),
    "mandates": [each.name for each in mandates.COLUMNS],
    "balances": [each.name for each in balances.COLUMNS],
    "left_out": ("supply_number", "what"),
}


def last_issue_date() -> date:
    return Bill.objects.aggregate(last=Max("issue_date", default=date.min))["last"]


def export_book(folder: Path, *, day: date, track: Track = iter) -> Counter[str]:
    """Write the book as it stands at the start of `day`, and count each file's rows."""
    if (last := last_issue_date()) >= day:
        raise Refusal(
            _("There are bills of %(date)s. Choose a later day.") % {"date": formats.brief(last)}
        )
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise Refusal(_("%(name)s is not an empty folder.") % {"name": folder})
    fresh = not connection.in_atomic_block
    with ExitStack() as stack:
        stack.enter_context(transaction.atomic())
        if fresh and connection.vendor == "postgresql":
            connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        files, run = _Files(folder, stack), run_facts(day)
        customers = Customer.objects.order_by("pk").values_list("pk", flat=True)
        for some in track(list(chunks(customers, 200))):
            outgoing, left_out = Outgoing(some, day=day), LeftOut(some, run)
            for histories in load_histories(some):
                for history in histories:
                    number = history.contract.supply_number
                    if not (causes := left_out.whole(history)):
                        files.write(outgoing.rows(history))
                        causes = left_out.parts(history, histories)
                    files.write(("left_out", {"supply_number": number, "what": e}) for e in causes)
        files.write(supply_rows())
        files.write(("left_out", {"what": each}) for each in LeftOut.of_the_book())
    return files.counts


class _Files:
    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self.counts = Counter[str]()
        self._folder, self._writers = folder, {}
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            for name, header in FILES.items():
                file = (folder / f"{name}.csv").open("w", encoding="utf-8-sig", newline="")
                self._writers[name] = csv.DictWriter(stack.enter_context(file), header)
                self._writers[name].writeheader()
        except OSError as error:
            raise Refusal(
                _("%(name)s cannot be written: %(fault)s.")
                % {"name": folder, "fault": explained(error.strerror)}
            ) from error

    def write(self, rows: Iterable[tuple[str, Mapping[str, Any]]]) -> None:
        for name, row in rows:
            cells = {column: exact_cell(cell) for column, cell in row.items()}
            if cells.get("pdf"):
                cells["pdf"] = self._copy(row["pdf"])
            self._writers[name].writerow(cells)
            self.counts[name] += 1

    def _copy(self, stored: str) -> str:
        if not default_storage.exists(stored):
            return ""
        number = self.counts["past_bills"]
        name = f"pdfs/{number // 1000}/{number}.pdf"
        (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
        with default_storage.open(stored) as source, (self._folder / name).open("wb") as copy:
            shutil.copyfileobj(source, copy)
        return name

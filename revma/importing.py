"""Every kind of import, and the one way that they are run."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import IO, Any, NamedTuple

from django.db import IntegrityError, transaction
from django.utils import translation
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, gettext_noop

from billing.declaring import filing
from billing.imports import import_contracts, import_payments
from billing.payments import table as payments
from billing.takeover import balances, mandates, past_bills
from common import formats
from common.changes import announce
from common.files.report import Report
from common.files.source import Source
from common.files.table import Column
from common.files.writing import write_csv, write_xlsx
from common.refusals import Refusal
from customers.figures.editing import FIGURES_CHANGED
from customers.imports import contracts, enrolments, intervals, programmes, readings, supplies
from customers.metering.keeping import READINGS_CHANGED
from revma.access.rights import May
from tariffs.imports import costs, prices, rates


class Kind(NamedTuple):
    title: Any
    read: Callable[..., None]
    columns: Sequence[Column]
    permission: str = May.IMPORT_FILES.permissions[0]
    # What customers read, if the file changes what their bills rest on.
    reason: str = gettext_noop("A price or rate was corrected.")

    @property
    def required_headers(self) -> list[str]:
        """A column may be headed in either language."""
        required = (each for each in self.columns if each.required)
        return [e.aliases.partition("|")[0] if formats.is_greek() else e.name for e in required]


KINDS = {
    "contracts": Kind(gettext_lazy("Contracts"), import_contracts, contracts.COLUMNS),
    "readings": Kind(
        gettext_lazy("Meter readings"),
        readings.import_readings,
        readings.READING_COLUMNS,
        reason=READINGS_CHANGED,
    ),
    "supplies": Kind(
        gettext_lazy("Supplies' figures"),
        supplies.import_supplies,
        supplies.COLUMNS,
        reason=FIGURES_CHANGED,
    ),
    "payments": Kind(
        gettext_lazy("Payments and bank files"),
        import_payments,
        payments.COLUMNS,
        May.IMPORT_PAYMENTS.permissions[0],
    ),
    "past_bills": Kind(
        gettext_lazy("The earlier system's bills"), past_bills.import_past_bills, past_bills.COLUMNS
    ),
    "programme_changes": Kind(
        gettext_lazy("Programme changes in the earlier system"),
        enrolments.import_programme_changes,
        enrolments.COLUMNS,
    ),
    "mandates": Kind(
        gettext_lazy("Direct debit mandates"),
        mandates.import_mandates,
        mandates.COLUMNS,
        May.IMPORT_PAYMENTS.permissions[0],
    ),
    "marks": Kind(gettext_lazy("MARKs of tax documents"), filing.import_marks, filing.COLUMNS),
    "prices": Kind(gettext_lazy("Market prices"), prices.import_prices, prices.COLUMNS),
    "rates": Kind(gettext_lazy("Regulated rates"), rates.import_rates, rates.COLUMNS),
    "estimates": Kind(
        gettext_lazy("Operator's estimates"), readings.import_estimates, readings.ESTIMATE_COLUMNS
    ),
    "intervals": Kind(
        gettext_lazy("Interval readings"),
        intervals.import_intervals,
        intervals.INTERVAL_COLUMNS,
        reason=READINGS_CHANGED,
    ),
    "costs": Kind(gettext_lazy("Wholesale costs"), costs.import_costs, costs.COLUMNS),
    "programmes": Kind(gettext_lazy("Programme (TOML)"), programmes.import_programme, ()),
}
TEMPLATES = {name: each.columns for name, each in KINDS.items()} | {"balances": balances.COLUMNS}
PROGRAMME_TEMPLATE = b"""code = "flat"
name = "Flat price (sample)"
use = "household"

[[versions]]
from = 2026-01-01
standing = "5.00"
energy = "0.15600"
"""


def run_import(
    kind: str,
    source: Source,
    *,
    today: date,
    dry_run: bool = False,
    skip_invalid: bool = False,
    track: Callable[[Sequence[Any]], Iterable[Any]] = iter,
    language: str = "en",
) -> Report:
    """Import all of a file or none of it. With `skip_invalid`, keep the rows that are good."""
    report = Report(source.name, track, language=language)
    with translation.override(language), transaction.atomic():
        try:
            if source.is_blank:
                raise Refusal(_("The file is empty."))
            KINDS[kind].read(source, report=report, today=today)
            complete = skip_invalid or not report.problem_count
        except (Refusal, IntegrityError) as error:
            clash = _("It clashes with something stored meanwhile. Import it again.")
            report.refuse(error.cause if isinstance(error, Refusal) else clash)
            report.counts.clear()
            complete = False
        if report.changed_from:
            report.change.add(report.changed_from)
        if complete and announce(report.change, reason=KINDS[kind].reason, today=today):
            report.note(
                _(
                    "Issued bills may rest on the figures that change. See Corrections in the "
                    "back office."
                )
            )
        report.saved = complete and not dry_run
        for work in report.if_kept if report.saved else ():
            work()
        transaction.set_rollback(not report.saved)
    report.problems.sort(key=lambda problem: problem.row or 0)
    return report


def write_template(file: IO[bytes], kind: str, file_format: str) -> None:
    """Write the kind's headers, with one sample row."""
    columns = KINDS[kind].columns if kind in KINDS else TEMPLATES[kind]
    header, rows = [each.name for each in columns], [[each.example for each in columns]]
    if not columns:
        file.write(PROGRAMME_TEMPLATE)
    elif file_format == "csv":
        write_csv(file, header, rows)
    else:
        write_xlsx(file, header, rows, text_columns=True)

"""The programmes that a contract was on in another system, or has booked there."""

from datetime import date

from django.utils.translation import gettext as _

from common.files import dates
from common.files.cells import Text, yes_no
from common.files.report import Report
from common.files.source import Source
from common.files.table import Column, Row, Table, optional, read_in_parts
from common.refusals import Refusal
from customers.imports.columns import SUPPLY_NUMBER
from customers.imports.contracts import named_programme, programmes_by_name
from customers.imports.handed_over import PAYMENT_CODE, Contracts, check_incoming
from customers.models import Enrolment
from tariffs.imports.rates import USE

COLUMNS = (
    SUPPLY_NUMBER,
    Column("from", dates.day, "Από|Ισχύει από", "01/03/2026"),
    Column("programme", Text(100), "Πρόγραμμα|program", "yellow-free-home"),
    optional("since", dates.day, "Πρόγραμμα από|programme_since"),
    optional("use", USE, "Χρήση"),
    optional("guarantee", yes_no, "Εγγύηση τιμής|Εγγυημένη τιμή"),
    optional("forced", yes_no, "Αλλαγή χωρίς τέλος"),
    optional("fee_waived", yes_no, "Απαλλαγή από τέλος αποχώρησης"),
    PAYMENT_CODE,
)


def import_programme_changes(source: Source, *, report: Report, today: date) -> None:
    seen: set[tuple[int, date]] = set()
    for table in read_in_parts(source, COLUMNS, report):
        _import_part(table, seen, report)


def _import_part(table: Table, seen: set[tuple[int, date]], report: Report) -> None:
    contracts, programmes = Contracts(table.rows), programmes_by_name()

    def take(row: Row) -> None:
        day = row["from"]
        contract, programme = contracts.of(row, on=day), named_programme(row, programmes)
        if day < contract.start_date:
            raise Refusal(_("It is before the contract's first day."), field="from")
        if (row["since"] or day) > day:
            raise Refusal(_("It is after the day of the change."), field="since")
        if (contract.pk, day) in seen:
            raise Refusal(_("An earlier row has the same contract and day."), field="from")
        use = row["use"] or contract.use
        if programme.use not in (use, "any"):
            raise Refusal(_("The programme is not for this use."), field="programme")
        seen.add((contract.pk, day))
        terms: dict[str, object] = {
            name: bool(row[name]) for name in ("guarantee", "forced", "fee_waived")
        }
        terms |= {"programme_id": programme.code, "since": row["since"] or day, "use": use}
        if contract.enrolments.filter(start_date=day, **terms).exists():
            report.count("programme changes already there")
            return
        check_incoming(contract)
        Enrolment.objects.update_or_create(contract=contract, start_date=day, defaults=terms)
        report.count("programme changes stored")

    table.each(take)

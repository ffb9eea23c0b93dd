"""The imports that reach the ledger."""

from datetime import date

from django.utils.translation import gettext as _

from billing import ledger
from billing.documents.printable import unprintable
from billing.models.accounts import DEPOSITS
from billing.payments import direct_debit
from billing.payments.bank.camt import read_camt
from billing.payments.bank.statements import import_entries
from billing.payments.bank.swift import is_mt940, read_mt940
from billing.payments.table import import_table
from common.files.report import Report
from common.files.source import Source
from customers.imports.contracts import add_contracts


def import_contracts(source: Source, *, report: Report, today: date) -> None:
    """Add contracts, and take the deposits already held for them into the books."""
    added = add_contracts(source, report=report, today=today)
    ledger.post(
        [
            ledger.Entry(each.start_date, ledger.OPENING, DEPOSITS, each.first_deposit, each.pk)
            for each in added
            if each.first_deposit
        ]
    )
    for each in added:
        if characters := unprintable(each.customer.name + each.address):
            report.note(
                _("Supply %(number)s: bills cannot print %(characters)s in its name or address.")
                % {"number": each.supply_number, "characters": characters}
            )


def import_payments(source: Source, *, report: Report, today: date) -> None:
    if source.is_xml and direct_debit.is_status_report(source):
        direct_debit.import_rejections(source, report=report, today=today)
    elif source.is_xml:
        import_entries(read_camt(source, today=today), report=report, today=today)
    elif is_mt940(source):
        import_entries(read_mt940(source), report=report, today=today)
    else:
        import_table(source, report=report, today=today)

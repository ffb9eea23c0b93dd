"""The imports that reach the ledger."""

from datetime import date

from django.utils.translation import gettext as _

from billing import ledger
from billing.documents.printable import unprintable
from billing.models.accounts import DEPOSITS
from billing.payments import status_reports
from billing.payments.bank import camt, exports, swift
from billing.payments.bank.statements import import_statements
from billing.payments.table import import_table
from billing.takeover.handing_back import hand_back
from common.files import bundles
from common.files.report import Report
from common.files.source import Source
from common.refusals import Refusal
from customers.imports.contracts import add_in_parts
from customers.models import Contract


def import_contracts(source: Source, *, report: Report, today: date) -> None:
    """Add contracts, and take the deposits already held for them into the books."""
    for added in add_in_parts(source, report=report, today=today):
        _take_in(added, report)
    if Contract.objects.incoming().exists():
        hand_back(report)


def _take_in(added: list[Contract], report: Report) -> None:
    ledger.post(
        [
            ledger.Entry(each.start_date, ledger.OPENING, DEPOSITS, each.first_deposit, each.pk)
            for each in added
            if each.first_deposit and not each.is_incoming
        ]
    )
    for each in added:
        if characters := unprintable(each.customer.name + each.address):
            report.note(
                _("Supply %(number)s: bills cannot print %(characters)s in its name or address.")
                % {"number": each.supply_number, "characters": characters}
            )


def import_payments(source: Source, *, report: Report, today: date) -> None:
    if not bundles.is_zip(source):
        _import_bank_file(source, report, today)
        return
    taken = 0
    for member in bundles.members(source):
        # The report names the file inside the zip, also if that file is refused.
        report.file = member.name
        if bundles.is_companion(member):
            report.note(_("Left unread: %(name)s.") % {"name": member.name})
        elif bundles.is_zip(member):
            raise Refusal(_("A zip inside a zip is not read. Unpack it first."))
        else:
            _import_bank_file(member, report, today)
            taken += 1
    report.file = source.name
    if not taken:
        raise Refusal(_("The zip holds no statement or table."))


def _import_bank_file(source: Source, report: Report, today: date) -> None:
    if source.is_xml:
        for document in bundles.documents(source):
            if status_reports.is_status_report(document):
                status_reports.import_rejections(document, report=report, today=today)
            else:
                statements = camt.read_statements(document, today=today)
                import_statements(statements, report=report, today=today)
    elif swift.is_mt940(source):
        import_statements(swift.read_statements(source), report=report, today=today)
    elif (exported := exports.read_statements(source, report)) is not None:
        import_statements(exported, report=report, today=today)
    else:
        import_table(source, report=report, today=today)

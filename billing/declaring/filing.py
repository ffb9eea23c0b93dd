"""The `files` channel: documents go out in XML files, and their MARKs come back in a table."""

import re
from datetime import date, datetime
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.declaring import answers
from billing.declaring.answers import Registration
from billing.declaring.recording import accept, forget_pdf, locked
from billing.declaring.sending import record_exchange
from billing.models import TaxDocument, TaxExchange
from billing.tax import channels
from billing.tax.making import invoice_of
from billing.tax.xml import LATE_THROUGH_A_PROVIDER, invoice_xml, invoices_doc
from common.database import lock_by_name
from common.files import cells
from common.files.report import Report
from common.files.source import Source
from common.files.table import Column, Row, Table, optional, read_in_parts
from common.refusals import Refusal

State = TaxDocument.State
DOCUMENTS_IN_A_FILE = 5000
_MARK_DIGITS = 15
# A template's row that is left in must not give a real bill a made-up MARK.
_SAMPLE_SERIES = "TEMPLATEROW"


def to_file() -> QuerySet[TaxDocument]:
    classes = channels.classes_of(channels.FILES)
    return TaxDocument.objects.filter(state=State.WAITING, business__in=classes)


@transaction.atomic
def make_file(*, now: datetime) -> TaxExchange:
    """Take the next documents. Businesses' come first, and never share a file with households'."""
    waiting = to_file().filter(business=to_file().filter(business=True).exists())
    if not (documents := list(locked(waiting).select_related("bill")[:DOCUMENTS_IN_A_FILE])):
        raise Refusal(_("No document is waiting to be put in a file."))
    today = timezone.localdate(now)
    xml = invoices_doc(
        invoice_xml(invoice_of(e, late=LATE_THROUGH_A_PROVIDER if e.issue_date < today else None))
        for e in documents
    )
    file = TaxExchange(kind="file", channel=channels.FILES, started_at=now, request=xml)
    record_exchange(file, documents)
    taken = TaxDocument.objects.filter(pk__in=[each.pk for each in documents])
    taken.update(state=State.FILED, channel=channels.FILES, exchange=file)
    return file


def unanswered_in(file: TaxExchange) -> QuerySet[TaxDocument]:
    return TaxDocument.objects.filter(state=State.FILED, exchange=file)


def _digits(cell: Any) -> int:
    if not re.fullmatch("[0-9]{1,18}", digits := cells.identifier(cell)):
        raise Refusal(_("It must be a whole number, with no letters."))
    return int(digits)


def _mark(cell: Any) -> int:
    if len(str(mark := _digits(cell))) != _MARK_DIGITS:
        raise Refusal(_("A MARK has 15 digits."))
    return mark


def _type(cell: Any) -> str:
    code = cells.as_text(cell).replace(",", ".").partition(" ")[0]
    if code not in TaxDocument.Type.values:
        raise Refusal(
            _("It must be 1.1, 5.2, 11.1 or 11.4. A spreadsheet may have made it a date.")
        )
    return code


def _code(cell: Any) -> str:
    text = cells.Code(100)(cell)
    if not answers.AUTHENTICATION_CODE.fullmatch(text):
        raise Refusal(_("It has unreadable characters."))
    return text


def _url(cell: Any) -> str:
    if not answers.URL.fullmatch(text := cells.as_text(cell)):
        raise Refusal(_("It must begin with https://, have no spaces, and fit in 500 characters."))
    return text


COLUMNS = (
    Column("series", cells.identifier, "Σειρά", _SAMPLE_SERIES),
    Column("aa", _digits, "Α/Α|Αριθμός|number", "1"),
    Column("type", _type, "Τύπος|Είδος παραστατικού|Τύπος παραστατικού|invoiceType", "1.1"),
    Column("mark", _mark, "ΜΑΡΚ|invoiceMark", "400000000000001"),
    optional("uid", cells.identifier, "Αναγνωριστικό|invoiceUid"),
    optional("authentication_code", _code, "Κωδικός αυθεντικοποίησης|Υπογραφή"),
    optional("url", _url, "Σύνδεσμος|qrUrl|qrCodeUrl"),
)


def import_marks(source: Source, *, report: Report, today: date) -> None:
    lock_by_name("marks")
    for table in read_in_parts(source, COLUMNS, report, size=5000):
        _Part(table, report).take_all()


class _Part:
    def __init__(self, table: Table, report: Report) -> None:
        self._table, self._report = table, report
        named = TaxDocument.objects.filter(bill__in=[row["aa"] for row in table.rows])
        self._documents = {(e.series, e.bill_id, e.type): e for e in locked(named.defer("rows"))}
        used = TaxDocument.objects.filter(mark__in=[row["mark"] for row in table.rows])
        self._owners = {each.mark: each for each in used.defer("rows")}
        self._new: dict[int, Registration] = {}

    def take_all(self) -> None:
        self._table.each(self._take)
        accept(self._new, channel=channels.FILES, now=timezone.now())

    def _take(self, row: Row) -> None:
        if row["series"] == _SAMPLE_SERIES:
            self._report.count("sample rows passed over")
            return
        document, mark = self._named_by(row), row["mark"]
        if document.mark not in (None, mark):
            cause = _("This document already has the MARK %(mark)s.") % {"mark": document.mark}
            raise Refusal(cause, field="mark")
        if (owner := self._owners.setdefault(mark, document)) != document:
            raise Refusal(_("That is the MARK of %(other)s.") % {"other": owner}, field="mark")
        code, url = row["authentication_code"] or "", row["url"] or ""
        if document.mark is None:
            document.mark, document.authentication_code, document.url = mark, code, url
            self._new[document.pk] = Registration(mark, "", code, url)
            self._report.count("MARKs recorded")
            if document.business and not (code and url):
                note = _("Some businesses' bills will lack the authentication code or the QR code.")
                self._report.note(note)
        else:
            self._complete(document, authentication_code=code, url=url)

    def _named_by(self, row: Row) -> TaxDocument:
        document = self._documents.get((row["series"], row["aa"], row["type"]))
        if document is None:
            raise Refusal(_("No tax document has this series, number and type."), field="aa")
        if row["uid"] not in (None, document.uid.upper()):
            cause = _("This document's UID is %(uid)s, so the row is about another.")
            raise Refusal(cause % {"uid": document.uid}, field="uid")
        return document

    def _complete(self, document: TaxDocument, **given: str) -> None:
        """A later row may bring what an earlier one lacked, but may not differ from it."""
        for name, text in given.items():
            if text and getattr(document, name) not in ("", text):
                raise Refusal(_("It differs from the one that is recorded."), field=name)
        added = {name: text for name, text in given.items() if text and not getattr(document, name)}
        if added and (document.pk in self._new or document.channel == channels.FILES):
            vars(document).update(added)
            if document.pk in self._new:
                self._new[document.pk] = self._new[document.pk]._replace(**added)  # type: ignore[arg-type]
            else:
                TaxDocument.objects.filter(pk=document.pk).update(**added)
                forget_pdf(document.bill_id)
            self._report.count("MARKs completed")
        else:
            self._report.count("MARKs already there")

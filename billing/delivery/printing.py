"""Gathers the bills and notices of paper customers into PDFs of a bounded size."""

import io
from collections.abc import Iterator
from datetime import date
from functools import partial
from tempfile import TemporaryFile
from uuid import uuid4

from django.core.files import File
from django.db import Error as DatabaseError
from django.db import transaction
from django.utils.translation import gettext as _
from pypdf import PdfWriter

from billing.delivery.preparing import Prepared, prepare, sent_fields
from billing.documents.pdf import notice_pdf
from billing.models import Delivery, PrintBatch
from billing.runs.posting import BILLS_PER_TASK
from common.database import chunks, update_rows
from common.files.source import MEGABYTE
from common.refusals import Refusal
from customers.mail.faults import cause_of
from customers.mail.sending import built
from customers.models import Notice, Outgoing

DOCUMENTS_IN_A_BATCH = 200
# A batch is closed by the document that takes it past this.
BYTES_IN_A_BATCH = 20 * MEGABYTE
State = Outgoing.State
Document = tuple[Prepared | Notice, bytes]


def make_print_batch(*, today: date) -> PrintBatch:
    """Take the next documents to print, and count them as posted today."""
    with transaction.atomic():
        writer, taken, size = PdfWriter(), [], 0
        for item, content in _documents(today):
            writer.append(io.BytesIO(content), import_outline=False)
            if len(writer.pages) % 2:
                writer.add_blank_page()  # Printed on both sides, no sheet may serve two customers.
            taken.append(item)
            size += len(content)
            if len(taken) == DOCUMENTS_IN_A_BATCH or size >= BYTES_IN_A_BATCH:
                break
        if taken:
            _mark_posted(taken, today)
            return _stored(writer, documents=len(taken), today=today)
    raise Refusal(_("Nothing is waiting to be printed."))


def count_to_print() -> int:
    return sum(model.objects.filter(state=State.TO_PRINT).count() for model in (Delivery, Notice))


def _documents(today: date) -> Iterator[Document]:
    """Render a few at a time. One that cannot be rendered fails, and stops no other."""
    for keys in chunks(_next_keys(Delivery), BILLS_PER_TASK):
        for key, each in prepare(keys, today=today).items():
            if isinstance(each, Exception):
                _fail(Delivery, key, each)
            else:
                yield each, each.pdf
    notices = Notice.objects.select_related("customer", "contract__supply").order_by("pk")
    for notice in notices.filter(pk__in=_next_keys(Notice)):
        content = built(partial(notice_pdf, notice))
        if isinstance(content, Exception):
            _fail(Notice, notice.pk, content)
        else:
            yield notice, content


def _next_keys(model: type[Delivery | Notice]) -> list[int]:
    waiting = model.objects.filter(state=State.TO_PRINT).select_for_update(skip_locked=True)
    return list(waiting.order_by("pk").values_list("pk", flat=True)[:DOCUMENTS_IN_A_BATCH])


def _fail(model: type[Delivery | Notice], key: int, error: Exception) -> None:
    # A fault of the database or the file store is no document's own.
    if isinstance(error, OSError | DatabaseError | Refusal):
        raise error
    model.objects.filter(pk=key).update(state=State.FAILED, error=cause_of(error))


def _mark_posted(taken: list[Prepared | Notice], today: date) -> None:
    bills = [(each.bill, each.deadline) for each in taken if isinstance(each, Prepared)]
    posted = [
        Delivery(bill_id=key, state=State.SENT, **fields)
        for key, fields in sent_fields(bills, today=today).items()
    ]
    update_rows(Delivery, posted, ["state", "sent_date", "deadline"])
    notices = Notice.objects.filter(pk__in=[each.pk for each in taken if isinstance(each, Notice)])
    notices.update(state=State.SENT, sent_date=today)


def _stored(writer: PdfWriter, *, documents: int, today: date) -> PrintBatch:
    writer.compress_identical_objects()
    with TemporaryFile() as written:
        writer.write(written)
        file = File(written, name=f"{today}_{uuid4().hex[:12]}.pdf")
        return PrintBatch.objects.create(created_date=today, documents=documents, file=file)

"""Gathers the bills and notices of paper customers into one PDF."""

import io
from datetime import date
from uuid import uuid4

from django.core.files.base import ContentFile
from django.db import transaction
from pypdf import PdfWriter

from billing.delivery.files import deadline_if_sent, load_bill, pdf_of
from billing.delivery.sending import as_sent
from billing.documents.pdf import notice_pdf
from billing.models import Delivery, PrintBatch
from common.refusals import Refusal
from customers.models import Notice, Outgoing

DOCUMENTS_IN_A_BATCH = 200
State = Outgoing.State


@transaction.atomic
def make_print_batch(*, today: date) -> PrintBatch:
    """Take the next documents to print, and count them as posted today."""
    deliveries = Delivery.objects.filter(state=State.TO_PRINT).select_for_update(skip_locked=True)
    bill_ids = list(deliveries.order_by("pk").values_list("pk", flat=True)[:DOCUMENTS_IN_A_BATCH])
    notices = Notice.objects.filter(state=State.TO_PRINT).select_for_update(skip_locked=True)
    documents = []
    for bill in map(load_bill, bill_ids):
        deadline = deadline_if_sent(bill, today=today)
        documents.append(pdf_of(bill, deadline=deadline))
        fields = as_sent(bill, deadline=deadline, today=today)
        Delivery.objects.filter(bill=bill).update(state=State.SENT, **fields)
    for notice in notices.order_by("pk")[: DOCUMENTS_IN_A_BATCH - len(bill_ids)]:
        documents.append(notice_pdf(notice))
        notice.state, notice.sent_date = State.SENT, today
        notice.save()
    if not documents:
        raise Refusal("Nothing is waiting to be printed.")
    file = ContentFile(_joined(documents), name=f"{today}_{uuid4().hex[:12]}.pdf")
    return PrintBatch.objects.create(created_date=today, documents=len(documents), file=file)


def _joined(documents: list[bytes]) -> bytes:
    writer, written = PdfWriter(), io.BytesIO()
    for document in documents:
        writer.append(io.BytesIO(document), import_outline=False)
        if len(writer.pages) % 2:
            writer.add_blank_page()  # Printed on both sides, no sheet may serve two customers.
    writer.compress_identical_objects()
    writer.write(written)
    return written.getvalue()

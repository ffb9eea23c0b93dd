"""Keeps each bill's PDF in the file store."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from copy import copy
from datetime import date
from uuid import uuid4

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import QuerySet

from billing.documents.engines import ACCESSIBLE, chosen_engine
from billing.documents.pdf import bill_pdf
from billing.drafting.facts import Addressee
from billing.drafting.schedule import due_date
from billing.models import Bill, Delivery
from common.database import update_rows

_TAGGED = ".tagged.pdf"
_BILLS_IN_A_FOLDER = 5000


def load_bill(bill_id: int) -> Bill:
    return _bills().get(pk=bill_id)


def load_bills(bill_ids: Iterable[int]) -> list[Bill]:
    bills = _bills().filter(pk__in=bill_ids).prefetch_related("tax_documents")
    return list(bills.order_by("pk"))


def _bills() -> QuerySet[Bill]:
    return Bill.objects.select_related("delivery", "contract__customer", "corrects")


def deadline_if_sent(bill: Bill, *, today: date) -> date:
    """Time to pay runs from the day on which a bill is first sent."""
    if bill.delivery.sent_date or bill.carry.moved:
        return bill.deadline
    about = bill.particulars
    return max(bill.due_date, due_date(sent_date=today, vulnerable=about.vulnerable, use=about.use))


def for_its_holder(bill: Bill) -> Bill:
    if not bill.names_another_customer:
        return bill
    shown = copy(bill)
    shown.addressee = Addressee(supply_address=bill.addressee.supply_address)
    return shown


def pdf_of(
    bill: Bill, *, deadline: date | None = None, for_staff: bool = False, accessible: bool = False
) -> bytes:
    """Return the stored PDF, rendering it if there is none that shows this deadline.

    An `accessible` one is tagged. If the stored one is not, it is made afresh and not kept.
    A bill that waits for its MARK has none, and raises `FileNotFoundError`.
    """
    deadline = deadline or bill.deadline
    if bill.is_past:
        return _handed_over(bill, for_staff=for_staff)
    if bill.awaits_mark:
        raise FileNotFoundError
    shown = bill if for_staff else for_its_holder(bill)
    if accessible and not (shown is bill and is_tagged(bill, deadline=deadline)):
        return bill_pdf(shown, deadline=deadline, engine=ACCESSIBLE)
    if shown is not bill:
        return bill_pdf(shown, deadline=deadline)
    if (content := stored_pdf(bill, deadline=deadline)) is None:
        content = bill_pdf(bill, deadline=deadline)
        keep_files({bill: store(bill, content, deadline=deadline)})
    return content


def stored_pdf(bill: Bill, *, deadline: date) -> bytes | None:
    if is_rendered(bill, deadline=deadline):
        with suppress(FileNotFoundError), default_storage.open(bill.delivery.pdf) as file:
            content = bytes(file.read())
            return content if b"%%EOF" in content[-20:] else None  # A damaged one is made again.
    return None


def store(bill: Bill, content: bytes, *, deadline: date) -> str:
    """Write a new file, and return its name for `keep_files`."""
    # Each attempt has a name of its own, so that nobody ever reads a half-written file.
    folder = f"bills/{bill.issue_date:%Y/%m/%d}/{bill.pk // _BILLS_IN_A_FOLDER}"
    ending = _TAGGED if chosen_engine().tagged else ".pdf"
    name = f"{folder}/{bill.number}_due-{deadline}_{uuid4().hex[:12]}{ending}"
    return default_storage.save(name, ContentFile(content))


def keep_files(names: Mapping[Bill, str]) -> None:
    """Make each file its bill's PDF, unless another worker's got there first."""
    if not names:
        return
    with transaction.atomic():
        rows = Delivery.objects.filter(bill__in=names).select_for_update().order_by("pk")
        present = dict(rows.values_list("pk", "pdf"))
        won = [bill for bill in names if present[bill.pk] == bill.delivery.pdf]
        unused = [present[bill.pk] if bill in won else name for bill, name in names.items()]
        for bill in won:
            bill.delivery.pdf = names[bill]
        update_rows(Delivery, [bill.delivery for bill in won], ["pdf"])
    for name in filter(None, unused):
        default_storage.delete(name)


def _handed_over(bill: Bill, *, for_staff: bool) -> bytes:
    """Raise `FileNotFoundError` if the earlier system gave none that the reader may see."""
    if not bill.delivery.pdf or (bill.names_another_customer and not for_staff):
        raise FileNotFoundError
    with default_storage.open(bill.delivery.pdf) as file:
        return file.read()


def is_rendered(bill: Bill, *, deadline: date) -> bool:
    return f"_due-{deadline}_" in bill.delivery.pdf


def is_tagged(bill: Bill, *, deadline: date) -> bool:
    """Say whether the PDF that `pdf_of` gives is one for screen readers too."""
    if is_rendered(bill, deadline=deadline):
        return bill.delivery.pdf.endswith(_TAGGED)
    return chosen_engine().tagged

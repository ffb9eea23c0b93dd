"""Keeps each bill's PDF in the file store."""

from contextlib import suppress
from copy import copy
from datetime import date
from uuid import uuid4

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from billing.documents.pdf import bill_pdf
from billing.drafting.facts import Addressee
from billing.drafting.schedule import due_date
from billing.models import Bill, Delivery


def load_bill(bill_id: int) -> Bill:
    return Bill.objects.select_related("delivery", "contract__customer", "corrects").get(pk=bill_id)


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


def pdf_of(bill: Bill, *, deadline: date | None = None, for_staff: bool = False) -> bytes:
    """Return the stored PDF, rendering it if there is none that shows this deadline."""
    deadline, stored = deadline or bill.deadline, bill.delivery.pdf
    if bill.is_past:
        return _handed_over(bill, for_staff=for_staff)
    if not for_staff and (shown := for_its_holder(bill)) is not bill:
        return bill_pdf(shown, deadline=deadline)
    if is_rendered(bill, deadline=deadline):
        with suppress(FileNotFoundError), default_storage.open(stored) as file:
            return file.read()
    content = bill_pdf(bill, deadline=deadline)
    # Each attempt has a name of its own, so that nobody ever reads a half-written file.
    name = f"bills/{bill.issue_date:%Y/%m/%d}/{bill.number}_due-{deadline}_{uuid4().hex[:12]}.pdf"
    name = default_storage.save(name, ContentFile(content))
    won = Delivery.objects.filter(bill=bill, pdf=stored).update(pdf=name)
    if unused := stored if won else name:
        default_storage.delete(unused)
    bill.delivery.pdf = name if won else stored
    return content


def _handed_over(bill: Bill, *, for_staff: bool) -> bytes:
    """Raise `FileNotFoundError` if the earlier system gave none that the reader may see."""
    if not bill.delivery.pdf or (bill.names_another_customer and not for_staff):
        raise FileNotFoundError
    with default_storage.open(bill.delivery.pdf) as file:
        return file.read()


def is_rendered(bill: Bill, *, deadline: date) -> bool:
    return f"_due-{deadline}_" in bill.delivery.pdf

"""Makes a batch of bills ready to go out, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from functools import partial
from typing import Any, NamedTuple, TypeVar

from django.utils import translation

from billing.delivery import files
from billing.documents import pdf
from billing.documents.monthly import monthly_use_at
from billing.documents.view import bill_context
from billing.models import Bill, BillTexts
from billing.runs.loading import void_checkpoints
from customers.mail.sending import built

T = TypeVar("T")


class Prepared(NamedTuple):
    """`context` is the bill in its holder's language, and feeds both the PDF and the e-mail."""

    bill: Bill
    deadline: date
    context: dict[str, Any]
    pdf: bytes
    texts: BillTexts | None = None


def prepare(bill_ids: Iterable[int], *, today: date) -> dict[int, Prepared | Exception]:
    """Render and store the PDFs that are missing. One bill's fault does not stop the others."""
    bills = {each.pk: each for each in files.load_bills(bill_ids)}
    use = monthly_use_at(list(bills.values()), costs=False)
    named = (each.particulars.required for each in bills.values())
    texts = BillTexts.objects.in_bulk({each.texts for each in named if each})
    faults: dict[int, Exception] = {}

    def for_each(keys: Iterable[int], step: Callable[[int], T]) -> dict[int, T]:
        """One step over all the bills keeps its code in the processor's cache."""
        results = {key: built(partial(step, key)) for key in keys}
        faults.update((key, each) for key, each in results.items() if isinstance(each, Exception))
        return {key: each for key, each in results.items() if not isinstance(each, Exception)}

    def html_of(key: int) -> str:
        return pdf.bill_html(found[key].context["bill"], context=found[key].context, use=use[key])

    found = for_each(bills, lambda key: _with_stored_pdf(bills[key], today, texts))
    pages = for_each((key for key, each in found.items() if not each.pdf), html_of)
    rendered = for_each(pages, lambda key: pdf.render(pages[key]))
    # A bill that now belongs to another customer is shown without its addressee, and not kept so.
    names = for_each(
        (key for key in rendered if found[key].context["bill"] is bills[key]),
        lambda key: files.store(bills[key], rendered[key], deadline=found[key].deadline),
    )
    files.keep_files({bills[key]: name for key, name in names.items()})
    ready = {key: each._replace(pdf=rendered.get(key, each.pdf)) for key, each in found.items()}
    return ready | faults


def sent_fields(bills: Iterable[tuple[Bill, date]], *, today: date) -> dict[int, dict[str, Any]]:
    """Return the delivery fields of bills that go out today, each with this deadline."""
    fields, moved = {}, defaultdict(list)
    for bill, deadline in bills:
        if deadline != bill.deadline:
            moved[bill.issue_date].append(bill.contract.customer_id)
        later = deadline if deadline != bill.due_date else None
        fields[bill.pk] = {"sent_date": bill.delivery.sent_date or today, "deadline": later}
    for issue_date, customer_ids in moved.items():
        void_checkpoints(customer_ids, changed_date=issue_date)
    return fields


def _with_stored_pdf(bill: Bill, today: date, texts: dict[int, BillTexts]) -> Prepared:
    """Its `pdf` is empty if there is none yet."""
    shown, deadline = files.for_its_holder(bill), files.deadline_if_sent(bill, today=today)
    required = bill.particulars.required
    printed = texts[required.texts] if required else None
    with translation.override(bill.contract.customer.language):
        context = bill_context(shown, deadline=deadline, texts=printed)
    content = files.stored_pdf(bill, deadline=deadline) if shown is bill else None
    return Prepared(bill, deadline, context, content or b"", printed)

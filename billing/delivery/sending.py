"""E-mails bills, with the PDF attached."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from billing.delivery.asking import Arrangements
from billing.delivery.letters import bill_message
from billing.delivery.preparing import Prepared, prepare, sent_fields
from billing.models import Bill, Delivery, TaxDocument
from billing.runs.posting import BILLS_PER_TASK, first_state, queue_delivery
from common.database import chunks
from common.refusals import Refusal
from customers.mail import notices, pausing
from customers.mail.leases import Lease, ready
from customers.mail.sending import Letter, built, in_turn, leases_on, send_all
from customers.models import Notice

logger = logging.getLogger(__name__)
State = Delivery.State


def waiting() -> QuerySet[Delivery]:
    return ready(Delivery.objects.all())


def deliver(bill_ids: Sequence[int], *, today: date, awaited: bool = False) -> int:
    """Render and e-mail those of the bills that wait. Return how many went."""
    rows = Delivery.objects.filter(bill__in=bill_ids)
    return send_all(rows, partial(_letters, today=today), awaited=awaited)


def send(bill_id: int, *, today: date) -> bool:
    return bool(deliver([bill_id], today=today, awaited=True))


def render_unsent(bill_ids: Iterable[int], *, today: date) -> Iterator[int]:
    """Render the bills that wait to be e-mailed, and yield each one's id."""
    # Leased, so that a bill which kills its worker is counted, and at last shown as failed.
    for lease in leases_on(Delivery.objects.filter(bill__in=bill_ids)):
        found = prepare(lease.keys, today=today)
        lease.put_back()
        for bill_id, each in found.items():
            if isinstance(each, Exception):
                # Sending tries once more, and records a failure where staff will see it.
                logger.warning("Bill %s could not be rendered (%s).", bill_id, type(each).__name__)
            yield bill_id


def as_sent(bill: Bill, *, deadline: date, today: date) -> dict[str, Any]:
    """Return the delivery fields of a bill that goes out today."""
    return sent_fields([(bill, deadline)], today=today)[bill.pk]


def send_waiting(*, today: date, track: Callable[[Sequence[Any]], Iterable[Any]] = iter) -> int:
    """Render and send in this process everything that waits. Return how many went."""
    ids = list(in_turn(waiting()).values_list("pk", flat=True))
    return sum(deliver(some, today=today) for some in chunks(track(ids), BILLS_PER_TASK))


def try_paused_server(*, today: date) -> None:
    """If it is time, send the next message in turn. The fault may have been the last one's own."""
    notices.withhold_stale(Notice.objects.all())
    pending = [model.objects.filter(state=State.PENDING) for model in (Delivery, Notice)]
    if not any(rows.exists() for rows in pending):
        pausing.end_pause()  # The next message will show whether the fault is still there.
    firsts = filter(None, (in_turn(ready(rows)).first() for rows in pending))
    item = min(firsts, key=lambda each: (bool(each.busy_until), each.busy_until or 0), default=None)
    if item:
        (notices.send if isinstance(item, Notice) else send)(item.pk, today=today)


def release(bills: QuerySet[Bill]) -> int:
    """Let withheld bills go out."""
    return _send_out(Delivery.objects.filter(bill__in=bills, state=State.WITHHELD))


def retry_failed() -> int:
    return _send_out(Delivery.objects.filter(state=State.FAILED), attempts=0)


def let_go(rows: QuerySet[Delivery], **fields: Any) -> int:
    """Have the bills e-mailed or printed, as each customer now takes them."""
    on_paper = Q(bill__contract__customer__paper=True) | Q(bill__contract__customer__email="")
    printed = rows.filter(on_paper).update(state=State.TO_PRINT, **fields)
    return printed + rows.update(state=State.PENDING, **fields)


def _send_out(rows: QuerySet[Delivery], **fields: Any) -> int:
    own = TaxDocument.objects.filter(bill=OuterRef("pk"), holds_bill=True)
    going = rows.exclude(Exists(own.filter(state=TaxDocument.State.LEFT_OUT)))
    going.filter(is_held()).update(state=Delivery.UNMARKED, waited=True, **fields)
    return let_go(going, **fields)


def is_held() -> Exists:
    """A bill waits for its own MARK, and behind earlier bills, since money pays those first."""
    holding = TaxDocument.objects.holding().filter(
        bill__contract=OuterRef("bill__contract"), bill__lte=OuterRef("pk")
    )
    return Exists(holding.filter(Q(bill=OuterRef("pk")) | ~Q(state=TaxDocument.State.LEFT_OUT)))


@transaction.atomic
def resend(bill: Bill) -> None:
    """Send the bill again, the way that the customer now takes bills."""
    if bill.is_past:
        raise Refusal(_("The earlier system issued this bill, so Revma does not send it."))
    if bill.awaits_mark:
        raise Refusal(_("This bill cannot go out until it has its MARK. See its tax documents."))
    Delivery.objects.filter(bill=bill).update(
        state=first_state(by_email=_takes_mail(bill)),
        resends=F("resends") + 1,
        attempts=0,
        busy_until=None,
        error="",
    )
    queue_delivery([bill.pk], awaited=True)


def _takes_mail(bill: Bill) -> bool:
    customer = bill.contract.customer
    return bool(customer.email) and not customer.paper


def _letters(lease: Lease, *, today: date) -> dict[int, Letter | Exception]:
    found = prepare(lease.keys, today=today)
    prepared = [each for each in found.values() if isinstance(each, Prepared)]
    if on_paper := [each.bill.pk for each in prepared if not _takes_mail(each.bill)]:
        lease.rows(on_paper).update(state=State.TO_PRINT, busy_until=None, attempts=0)
    going = [each for each in prepared if each.bill.pk not in on_paper]
    fields = sent_fields(((each.bill, each.deadline) for each in going), today=today)
    faults = {key: each for key, each in found.items() if isinstance(each, Exception)}
    arrangements = Arrangements([each.bill for each in going], today=today)

    def letter(each: Prepared) -> Letter:
        resends = {"resends": each.bill.delivery.resends}
        return bill_message(each, arrangements), fields[each.bill.pk] | resends

    return faults | {each.bill.pk: built(partial(letter, each)) for each in going}

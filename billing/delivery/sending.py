"""E-mails bills, with the PDF attached."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from typing import Any

from django.core.mail import EmailMultiAlternatives
from django.db import Error as DatabaseError
from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.urls import reverse
from django.utils import translation
from django.utils.translation import gettext as _

from billing.delivery.files import deadline_if_sent, for_its_holder, is_rendered, load_bill, pdf_of
from billing.documents.view import bill_context
from billing.models import Bill, Delivery
from billing.payments.online import links
from billing.runs.loading import void_checkpoints
from billing.runs.posting import first_state, queue_delivery
from common.refusals import Refusal
from customers.mail import notices, pausing
from customers.mail.sending import compose, in_turn, put_back, ready, send_once, take
from customers.models import Notice

logger = logging.getLogger(__name__)
State = Delivery.State


def waiting() -> QuerySet[Delivery]:
    return ready(Delivery.objects.all())


def render_unsent(bill_ids: Iterable[int], *, today: date) -> Iterator[int]:
    """Render the bills that wait to be e-mailed, and yield each one's id."""
    for bill_id in list(waiting().filter(bill__in=bill_ids).values_list("bill", flat=True)):
        # Leased, so that a bill which kills its worker is counted, and at last shown as failed.
        row = Delivery.objects.filter(bill=bill_id)
        if not (lease := take(row)):
            continue
        try:
            bill = load_bill(bill_id)
            deadline = deadline_if_sent(bill, today=today)
            if not is_rendered(bill, deadline=deadline):
                pdf_of(bill, deadline=deadline, for_staff=True)
        except DatabaseError:
            raise
        except Exception as error:
            # Sending tries once more, and records a failure where staff will see it.
            logger.warning("Bill %s could not be rendered (%s).", bill_id, type(error).__name__)
        put_back(row, lease)
        yield bill_id


def send(bill_id: int, *, today: date) -> bool:
    def build() -> tuple[EmailMultiAlternatives, dict[str, Any]]:
        bill = load_bill(bill_id)
        deadline = deadline_if_sent(bill, today=today)
        return _message(bill, deadline), as_sent(bill, deadline=deadline, today=today)

    row = Delivery.objects.filter(bill=bill_id)
    ready(row).filter(bill__contract__customer__email="").update(state=State.TO_PRINT)
    return send_once(row, build)


def as_sent(bill: Bill, *, deadline: date, today: date) -> dict[str, Any]:
    """Return the delivery fields of a bill that goes out today."""
    if deadline != bill.deadline:
        void_checkpoints([bill.contract.customer_id], changed_date=bill.issue_date)
    later = deadline if deadline != bill.due_date else None
    return {"sent_date": bill.delivery.sent_date or today, "deadline": later}


def send_waiting(*, today: date, track: Callable[[Sequence[int]], Iterable[int]] = iter) -> int:
    """Render and send in this process everything that waits. Return how many went."""
    ids = list(in_turn(waiting()).values_list("pk", flat=True))
    return sum(send(bill_id, today=today) for bill_id in track(ids))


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
    withheld = Delivery.objects.filter(bill__in=bills, state=State.WITHHELD)
    on_paper = Q(bill__contract__customer__paper=True) | Q(bill__contract__customer__email="")
    return withheld.filter(on_paper).update(state=State.TO_PRINT) + withheld.update(
        state=State.PENDING
    )


def retry_failed() -> int:
    return Delivery.objects.filter(state=State.FAILED).update(state=State.PENDING, attempts=0)


@transaction.atomic
def resend(bill: Bill) -> None:
    """Send the bill again, the way that the customer now takes bills."""
    if bill.is_past:
        raise Refusal(_("The earlier system issued this bill, so Revma does not send it."))
    customer = bill.contract.customer
    Delivery.objects.filter(bill=bill).update(
        state=first_state(by_email=bool(customer.email) and not customer.paper),
        resends=F("resends") + 1,
        attempts=0,
        busy_until=None,
        error="",
    )
    queue_delivery([bill.pk])


def _message(bill: Bill, deadline: date) -> EmailMultiAlternatives:
    customer = bill.contract.customer
    if not customer.email:
        raise ValueError("The customer has no e-mail address.")
    with translation.override(customer.language):
        message = compose(
            template="mail/bill",
            subject=(
                f"{bill.get_kind_display()} {bill.number} · {bill.particulars.supplier['name']}"
            ),
            to=customer.email,
            identity=f"bill {bill.number} {bill.delivery.resends}",
            context={
                **bill_context(for_its_holder(bill), deadline=deadline),
                "path": reverse("bill", args=[bill.pk]),
                "pay_path": links.path_for(bill),
            },
        )
    message.attach(f"{bill.number}.pdf", pdf_of(bill, deadline=deadline), "application/pdf")
    return message

"""What staff do about a document that has no MARK, or a wrong one."""

from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from billing.declaring.recording import forget_pdf, free_bills, locked
from billing.drafting.tax_documents import NO_CATEGORY, reclassified
from billing.models import Delivery, TaxChannel, TaxDocument
from billing.tax import channels
from billing.tax.making import wake
from billing.tax.mapping import stored_groups
from common.refusals import Refusal

State = TaxDocument.State


def can_go_again(document: TaxDocument) -> bool:
    """One in doubt is Revma's to look for, unless its channel has been given up."""
    if document.state == State.UNSURE:
        return not channels.classes_of(document.channel)
    return document.state in (State.REFUSED, State.FILED, State.LEFT_OUT)


def can_leave_out(document: TaxDocument) -> bool:
    if document.state == State.LEFT_OUT:
        return document.holds_bill
    return document.state == State.WAITING or can_go_again(document)


@transaction.atomic
def send_again(documents: QuerySet[TaxDocument], *, now: datetime) -> int:
    """Declare the same amounts by today's mapping. Return how many documents go."""
    groups, count = {each.key: each.as_fact() for each in stored_groups()}, 0
    for each in filter(can_go_again, locked(documents).iterator(chunk_size=2000)):
        if any(row.vat_category == NO_CATEGORY for row in each.rows):
            continue
        if each.state == State.LEFT_OUT and each.holds_bill:
            _wait_again(each)
        each.rows = reclassified(each.rows, groups, business=each.business)
        each.errors, in_use = None, channels.classes_of(each.channel)
        if each.tries > 1 and each.channel in channels.LIVE and in_use:
            # An earlier try had no clear answer, so it is looked for once more.
            each.state, each.check_at, each.misses, each.tries = State.UNSURE, now, 1, 1
        else:
            each.state, each.tries = State.WAITING, 0
        each.save()
        count += 1
    try_now()
    return count


@transaction.atomic
def leave_out(document: TaxDocument, *, send_bill: bool) -> None:
    """Give up declaring it. A bill that waited for it goes out without a MARK, or is withheld."""
    document.refresh_from_db(from_queryset=TaxDocument.objects.select_for_update())
    if not can_leave_out(document):
        raise Refusal(_("It has been sent meanwhile."))
    if document.holds_bill and not send_bill:
        waiting = Delivery.objects.filter(bill=document.bill_id, state=Delivery.UNMARKED)
        waiting.update(state=Delivery.State.WITHHELD)
    elif document.state == State.LEFT_OUT:
        _wait_again(document)
    document.state, document.holds_bill = State.LEFT_OUT, document.holds_bill and not send_bill
    document.save()
    free_bills([document.bill_id])


def _wait_again(document: TaxDocument) -> None:
    withheld = Delivery.objects.filter(bill=document.bill_id, state=Delivery.State.WITHHELD)
    withheld.filter(waited=True).update(state=Delivery.UNMARKED)


def can_take_back(document: TaxDocument) -> bool:
    return document.state == State.ACCEPTED and document.channel == channels.FILES


@transaction.atomic
def take_back_mark(document: TaxDocument) -> None:
    """Forget a MARK that was imported by mistake. A bill that printed it will go out again."""
    row = TaxDocument.objects.filter(pk=document.pk, state=State.ACCEPTED, channel=channels.FILES)
    blanks = {"mark": None, "authentication_code": "", "url": "", "accepted_at": None}
    if not row.update(state=State.FILED, **blanks):
        raise Refusal(_("Only a MARK that came in a file can be taken back."))
    forget_pdf(document.bill_id)
    delivery = Delivery.objects.get(bill=document.bill_id)
    if document.holds_bill and delivery.state != Delivery.State.WITHHELD:
        delivery.state, delivery.resends = Delivery.UNMARKED, delivery.resends + 1
        delivery.attempts, delivery.busy_until = 0, None
    delivery.save()


def try_now() -> None:
    """End any wait after a fault."""
    TaxChannel.objects.update(send_at=None, look_at=None)
    for channel in {channels.channel_of(business=each) for each in (True, False)}:
        wake(channel)

"""Writes down a document's MARK, and lets its bill go out."""

import logging
from collections.abc import Collection, Mapping
from datetime import datetime
from functools import partial

from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import QuerySet

from billing.declaring.answers import Registration
from billing.delivery.sending import is_held, let_go
from billing.models import Bill, Delivery, TaxDocument
from billing.runs.posting import queue_delivery
from common.database import chunks, update_row

logger = logging.getLogger(__name__)
State = TaxDocument.State
_REGISTERED = ("state", "channel", "mark", "uid", "authentication_code", "url", "accepted_at")


def locked(documents: QuerySet[TaxDocument]) -> QuerySet[TaxDocument]:
    return documents.select_for_update(of=["self"]).order_by("pk")


@transaction.atomic
def accept(found: Mapping[int, Registration], *, channel: str, now: datetime) -> None:
    """Record each registration on the document of that key, whatever state it is in."""
    accepted = []
    for each in locked(TaxDocument.objects.filter(pk__in=found).defer("rows")):
        mark, uid, each.authentication_code, each.url = found[each.pk]
        if each.state == State.ACCEPTED:
            if mark != each.mark:
                logger.error("Tax document %s has a second MARK, %s.", each.pk, mark)
            continue
        each.state, each.channel, each.accepted_at = State.ACCEPTED, channel, now
        each.mark, each.uid = mark, uid or each.uid
        accepted.append(each)
    update_documents(accepted, _REGISTERED)
    free_bills({each.bill_id for each in accepted if each.holds_bill})


def update_documents(documents: list[TaxDocument], columns: Collection[str]) -> None:
    """`update_rows` would hand the instants to the driver unconverted."""
    for each in documents:
        values = {name: getattr(each, name) for name in columns}
        update_row(TaxDocument, each.pk, only_if={}, **values)


def free_bills(bill_ids: Collection[int] | None = None) -> None:
    """Send on their way the bills that no longer wait: all, or those of these bills' contracts."""
    rows = Delivery.objects.filter(~is_held(), state=Delivery.UNMARKED)
    if bill_ids is not None:
        contracts = Bill.objects.filter(pk__in=bill_ids).values("contract")
        rows = rows.filter(bill__contract__in=contracts)
    for keys in chunks(list(rows.order_by("pk").values_list("pk", flat=True))):
        let_go(rows.filter(pk__in=keys))
        queue_delivery(keys)


def forget_pdf(bill_id: int) -> None:
    """Have the bill rendered afresh, with its MARKs as they now are."""
    delivery = Delivery.objects.select_for_update().get(bill=bill_id)
    if delivery.pdf:
        transaction.on_commit(partial(default_storage.delete, delivery.pdf))
        Delivery.objects.filter(bill=bill_id).update(pdf="")

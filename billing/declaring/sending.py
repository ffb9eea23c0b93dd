"""Sends documents through a channel, each until it has one MARK or a refusal.

A document is put in doubt before its request leaves, and only a clear answer or a search takes
it out again. So whatever is lost, and whoever dies, nothing is sent again blindly.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial

from django.conf import settings
from django.db import transaction
from django.db.models import F, QuerySet, Value
from django.db.models.functions import Coalesce, Least
from django.utils import timezone, translation

from billing.declaring import aade, invosign, searching, stand_in
from billing.declaring.answers import Answer, read_answers
from billing.declaring.recording import accept, locked
from billing.documents.texts import texts_on
from billing.jobs.outcomes import our_failure
from billing.models import TaxChannel, TaxDocument, TaxExchange
from billing.tax import channels
from billing.tax.channels import ChannelFault, NotTaken
from billing.tax.making import invoice_of
from billing.tax.mapping import stored_groups
from billing.tax.xml import LATE_DIRECTLY, LATE_THROUGH_A_PROVIDER, invoice_xml, invoices_doc
from common.database import insert_rows
from customers.mail.leases import persist

State = TaxDocument.State
_SENDERS = {channels.AADE: aade, channels.INVOSIGN: invosign, channels.STAND_IN: stand_in}
_SENT_BEFORE = {"228", "233"}
_TRIES_ON_AN_ODD_REFUSAL = 3
_LONGEST_PAUSE_IN_RETRIES = 15
_MOST_TRIES_COUNTED = 1000


def step(name: str, *, now: datetime) -> bool:
    """Make one call, if any is due. Return whether another may be."""
    channel, _new = TaxChannel.objects.get_or_create(name=name)
    if (channel.look_at or now) <= now and searching.due(name, now=now).exists():
        try:
            searching.search_once(channel, now=now)
        except ChannelFault as fault:
            _note_fault(channel, fault, wait_for="look_at", now=now)
        else:
            if (channel.send_at or now) <= now:
                _note_success(channel)
        return True
    if (channel.send_at or now) > now or not (exchange := _take_some(name, now)):
        return False
    try:
        _send(exchange, now)
    except ChannelFault as fault:
        _note_fault(channel, fault, wait_for="send_at", now=now)
    else:
        _note_success(channel)
    return True


def channels_with_work(*, now: datetime) -> list[str]:
    return [n for n in channels.LIVE if _waiting(n).exists() or searching.due(n, now=now).exists()]


def stop(name: str, cause: str, *, now: datetime) -> None:
    """Show staff a fault of Revma's own. The sweep goes on trying."""
    fault = ChannelFault(our_failure(cause))
    _note_fault(TaxChannel.objects.get_or_create(name=name)[0], fault, wait_for="send_at", now=now)


def failing() -> QuerySet[TaxChannel]:
    """Return the channels whose last call failed, and that documents still depend on."""
    unsure = TaxDocument.objects.filter(state=State.UNSURE).values("channel")
    used = [name for name in channels.LIVE if _waiting(name).exists()]
    found = TaxChannel.objects.exclude(since=None)
    return found.filter(name__in=used) | found.filter(name__in=unsure)


def record_exchange(exchange: TaxExchange, documents: Sequence[TaxDocument]) -> None:
    exchange.count = len(documents)
    exchange.save()
    links = [(each.pk, exchange.pk) for each in documents]
    insert_rows(TaxDocument.exchanges.through, ("taxdocument_id", "taxexchange_id"), links)


def _waiting(name: str) -> QuerySet[TaxDocument]:
    return TaxDocument.objects.filter(state=State.WAITING, business__in=channels.classes_of(name))


@transaction.atomic
def _take_some(name: str, now: datetime) -> TaxExchange | None:
    most = 1 if name == channels.INVOSIGN else aade.DOCUMENTS_IN_A_REQUEST
    free = _waiting(name).select_for_update(skip_locked=True, of=["self"]).order_by("pk")
    if not (documents := list(free.select_related("bill")[:most])):
        return None
    request = _request_for(documents, name, now)
    exchange = TaxExchange(kind="sending", channel=name, started_at=now, request=request)
    record_exchange(exchange, documents)
    TaxDocument.objects.filter(pk__in=[each.pk for each in documents]).update(
        state=State.UNSURE,
        channel=name,
        exchange=exchange,
        check_at=searching.first_check_at(name, sent_at=now),
        tries=Least(F("tries") + 1, _MOST_TRIES_COUNTED),
        misses=0,
        first_sent_at=Coalesce("first_sent_at", Value(now)),
    )
    return exchange


def _request_for(documents: Sequence[TaxDocument], name: str, now: datetime) -> str:
    late = LATE_DIRECTLY if name == channels.AADE else LATE_THROUGH_A_PROVIDER
    today = timezone.localdate(now)
    invoices = [invoice_of(e, late=late if e.issue_date < today else None) for e in documents]
    if name == channels.INVOSIGN:
        return invosign.sending_request(invoices[0], _printout(documents[0], now))
    return invoices_doc(map(invoice_xml, invoices))


def _printout(document: TaxDocument, now: datetime) -> invosign.Printout:
    """The newest texts serve, so that a refusal for a missing one can be mended."""
    bill, texts = document.bill, texts_on(timezone.localdate(now))
    with translation.override("el"):
        label = str(document.get_type_display())
    return invosign.Printout(
        name=bill.particulars.supplier["name"],
        activity=texts.activity,
        tax_office=texts.tax_office,
        street=bill.particulars.supplier["address"],
        postcode=texts.postcode,
        city=texts.city,
        customer_name=bill.addressee.name,
        customer_tax_id=bill.addressee.tax_id,
        label=label,
        titles={each.key: each.title for each in stored_groups()},
    )


def _send(exchange: TaxExchange, now: datetime) -> None:
    record = TaxExchange.objects.filter(pk=exchange.pk)
    try:
        answer = _SENDERS[exchange.channel].send(exchange.request)
        persist(partial(record.update, answer=answer))
        answers = read_answers(answer)
    except ChannelFault as fault:
        persist(partial(record.update, answer=fault.answer, fault=fault.cause))
        if isinstance(fault, NotTaken):
            persist(partial(_still_out(exchange).update, state=State.WAITING, tries=F("tries") - 1))
        raise
    persist(partial(_apply, exchange, answers, now))


def _still_out(exchange: TaxExchange) -> QuerySet[TaxDocument]:
    return TaxDocument.objects.filter(state=State.UNSURE, exchange=exchange)


@transaction.atomic
def _apply(exchange: TaxExchange, answers: list[Answer], now: datetime) -> None:
    """A document that the answer passes over stays in doubt."""
    documents = list(locked(exchange.documents.defer("rows")))
    by_key = _matched(documents, answers)
    registered = {key: each.registration for key, each in by_key.items() if each.registration}
    accept(registered, channel=exchange.channel, now=now)
    for document in documents:
        answer = by_key.get(document.pk)
        if answer and answer.errors and not answer.registration:
            state = _state_after(answer, document, exchange)
            _still_out(exchange).filter(pk=document.pk).update(state=state, errors=answer.errors)


def _matched(documents: Sequence[TaxDocument], answers: list[Answer]) -> dict[int, Answer]:
    """Go by an answer's UID, or else by its place. A refusal with no place is of them all."""
    by_uid = {each.uid: each.pk for each in documents}
    by_place: dict[int | None, int] = {place: each.pk for place, each in enumerate(documents, 1)}
    if len(answers) == 1 and answers[0].place is None and (len(by_uid) == 1 or answers[0].errors):
        return dict.fromkeys(by_uid.values(), answers[0])
    found = {}
    for answer in sorted(answers, key=lambda each: bool(each.registration)):
        uid = answer.registration.uid.upper() if answer.registration else ""
        if key := by_uid.get(uid) or by_place.get(answer.place):
            found[key] = answer
    return found


def _state_after(answer: Answer, document: TaxDocument, exchange: TaxExchange) -> str:
    codes = {code for code, _words in answer.errors}
    if document.tries >= _TRIES_ON_AN_ODD_REFUSAL:
        return State.REFUSED
    if answer.technical or codes & _SENT_BEFORE:
        return State.UNSURE
    # Midnight may have passed on the way. The next request then says that it is late.
    on_time = "<transmissionFailure>" not in exchange.request
    return State.WAITING if on_time and invosign.NOT_DATED_TODAY in codes else State.REFUSED


def _note_fault(channel: TaxChannel, fault: ChannelFault, *, wait_for: str, now: datetime) -> None:
    """Wait as long as it has been failing, within bounds, or as long as the server asks."""
    retry = timedelta(seconds=settings.REVMA_TAX_RETRY_SECONDS)
    channel.since, channel.cause = channel.since or now, fault.cause
    wait = min(max(retry, now - channel.since), retry * _LONGEST_PAUSE_IN_RETRIES)
    setattr(channel, wait_for, now + max(wait, timedelta(seconds=fault.wait_seconds)))
    persist(partial(channel.save, update_fields=["since", "cause", wait_for]))


def _note_success(channel: TaxChannel) -> None:
    if channel.since:
        TaxChannel.objects.filter(pk=channel.pk).update(since=None, cause="")

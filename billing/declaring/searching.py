"""Finds out what became of documents whose answer was lost."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import TypeVar

from django.conf import settings
from django.db import transaction
from django.db.models import F, Min, QuerySet
from msgspec import structs

from billing.declaring import aade, invosign
from billing.declaring.answers import Page, Search, read_answers, read_page
from billing.declaring.recording import accept
from billing.models import TaxChannel, TaxDocument, TaxExchange
from billing.tax import channels
from billing.tax.channels import ChannelFault
from billing.tax.making import invoice_of
from common.phrases import Phrase, gettext_noop

State = TaxDocument.State
T = TypeVar("T")
# ΑΑΔΕ's listing lags, and allows about 11 calls in 5 minutes.
_MISSES_AT_AADE = 2
_CALLS_IN_A_LAG = 20
# MARKs rise with time. The search starts from one this much older than the documents.
_OLDER_BY = timedelta(minutes=2)


def due(name: str, *, now: datetime) -> QuerySet[TaxDocument]:
    return TaxDocument.objects.filter(state=State.UNSURE, channel=name, check_at__lte=now)


def first_check_at(name: str, *, sent_at: datetime) -> datetime:
    """By then the request is over, and what it registered can be seen."""
    over_at = sent_at + timedelta(seconds=3 * settings.REVMA_TAX_TIMEOUT_SECONDS)
    return over_at + _lag() if name == channels.AADE else over_at


def search_once(channel: TaxChannel, *, now: datetime) -> None:
    if channel.name == channels.AADE:
        _read_a_page(channel, now)
    elif channel.name == channels.INVOSIGN:
        _ask_for_one(now)
    else:
        due(channel.name, now=now).update(state=State.WAITING)


def _ask_for_one(now: datetime) -> None:
    waiting = due(channels.INVOSIGN, now=now)
    document = waiting.select_related("bill").earliest("pk")
    request = invosign.status_request(invoice_of(document))
    exchange, answers = _ask(channels.INVOSIGN, request, invosign.look_up, read_answers, now)
    document.exchanges.add(exchange)
    if answers and (found := answers[0].registration):
        accept({document.pk: found}, channel=channels.INVOSIGN, now=now)
    elif answers and answers[0].errors and not answers[0].technical:
        waiting.filter(pk=document.pk).update(state=State.WAITING)
    else:
        raise ChannelFault(
            Phrase(gettext_noop("The provider could not say whether it has a document."))
        )


def _read_a_page(channel: TaxChannel, now: datetime) -> None:
    search = channel.search or _new_search(now)
    row = TaxChannel.objects.filter(pk=channel.pk)
    try:
        exchange, page = _ask(
            channel.name, aade.listing_request(search), aade.look_up, read_page, now
        )
    except ChannelFault as fault:
        if not fault.wait_seconds:
            row.update(search=None)  # Its place in the listing may have run out.
        raise
    with transaction.atomic():
        _take_listed(page, search, exchange, now)
        rest = structs.replace(search, following=page.following) if page.following else None
        row.update(search=rest, look_at=now + _lag() / _CALLS_IN_A_LAG)
        missed = due(channel.name, now=search.started_at).filter(issue_date=search.day)
        if not missed.exists():
            row.update(search=None)
        elif not rest:
            missed.filter(misses__gte=_MISSES_AT_AADE - 1).update(state=State.WAITING)
            missed.update(misses=F("misses") + 1, check_at=now + _lag())


def _new_search(now: datetime) -> Search:
    documents = due(channels.AADE, now=now)
    day = documents.earliest("check_at").issue_date
    first_at = documents.filter(issue_date=day).aggregate(at=Min("first_sent_at"))["at"]
    older = TaxDocument.objects.filter(
        state=State.ACCEPTED, channel=channels.AADE, accepted_at__lt=first_at - _OLDER_BY
    )
    return Search(day, older.order_by("-pk").values_list("mark", flat=True).first() or 0, now)


def _take_listed(page: Page, search: Search, exchange: TaxExchange, now: datetime) -> None:
    listed = {(e.type, e.series, e.aa.lstrip("0")): e.registration for e in page.invoices}
    unanswered = TaxDocument.objects.exclude(state=State.ACCEPTED).filter(
        channel=channels.AADE, issue_date=search.day
    )
    found = {
        key: registration
        for key, kind, series, aa in unanswered.values_list("pk", "type", "series", "bill")
        if (registration := listed.get((kind, series, str(aa))))
    }
    exchange.documents.add(*found)
    TaxExchange.objects.filter(pk=exchange.pk).update(count=len(found))
    accept(found, channel=channels.AADE, now=now)


def _ask(
    name: str, request: str, call: Callable[[str], str], read: Callable[[str], T], now: datetime
) -> tuple[TaxExchange, T]:
    exchange = TaxExchange(kind="lookup", channel=name, started_at=now, request=request)
    try:
        exchange.answer = call(request)
        return exchange, read(exchange.answer)
    except ChannelFault as fault:
        exchange.answer, exchange.fault = fault.answer, fault.cause
        raise
    finally:
        exchange.save()


def _lag() -> timedelta:
    return timedelta(seconds=settings.REVMA_TAX_LAG_SECONDS)

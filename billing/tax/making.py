"""Stores bills' documents: as the bills are posted, or later if staff ask."""

import re
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import NamedTuple

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _

from billing.drafting.draft import Draft, Particulars
from billing.drafting.required import vat_rates_on
from billing.drafting.tax_documents import NO_CATEGORY, Document, Group, documents_of, uid_of
from billing.drafting.vat_bases import VatRates
from billing.models import Bill, Delivery, TaxDocument
from billing.tax import channels
from billing.tax.mapping import load_mapping
from billing.tax.xml import Invoice
from common.database import chunks, encode, insert_rows, lock_by_name
from common.periods import Period
from common.refusals import Refusal
from common.tasks import nudge
from tariffs.loading import rate_rows
from tariffs.pricing.lines import Code
from tariffs.pricing.rates import Rates
from tariffs.pricing.usage import Use

UNKNOWN_RATE = "vat_rate"
_COLUMNS = (
    *("bill_id", "series", "uid", "type", "issue_date", "business", "holds_bill"),
    *("net", "vat", "rows", "state", "errors"),
)


class Unnumbered(NamedTuple):
    """A bill's documents before it has its number."""

    issuer: str
    issue_date: date
    business: bool
    holds_bill: bool
    documents: list[Document]


class Maker:
    """Reads the mapping and the rates once, and only if some bill needs them."""

    def documents_for(self, bill: Draft | Bill, *, may_hold: bool = True) -> Unnumbered | None:
        about = bill.particulars
        business = about.use == Use.BUSINESS
        if channels.channel_of(business=business) == channels.OFF:
            return None
        usual = self._usual_rates(about, bill.issue_date)
        found = documents_of(bill.lines, business=business, mapping=self._mapping, usual=usual)
        holds = may_hold and (business or settings.REVMA_TAX_RETAIL_WAITS)
        made = Unnumbered(issuer_of(about), bill.issue_date, business, holds, found)
        return made if found else None

    def _usual_rates(self, about: Particulars, day: date) -> VatRates:
        return about.required.vat if about.required else vat_rates_on(day, self._rates, about.use)

    @cached_property
    def _mapping(self) -> dict[Code, Group]:
        return load_mapping()

    @cached_property
    def _rates(self) -> Rates:
        return Rates(rate_rows())


def store(numbered: Sequence[tuple[int, str, Unnumbered]]) -> None:
    """Take each bill's id and series, with its documents."""
    rows = [
        _row(number, series, made, document)
        for number, series, made in numbered
        for document in made.documents
    ]
    insert_rows(TaxDocument, _COLUMNS, rows)
    for business in {made.business for _number, _series, made in numbered}:
        wake(channels.channel_of(business=business))


def wake(channel: str) -> None:
    if channel in channels.LIVE:
        nudge("billing.tasks.send_tax_documents", channel)


def declare_earlier(period: Period, *, most: int | None = None) -> int:
    """Make the documents of bills issued while their channel was off. Return how many bills."""
    if not channels.is_on():
        raise Refusal(_("No tax channel is set."))
    declared = Exists(TaxDocument.objects.filter(bill=OuterRef("pk")))
    bills = Bill.objects.own().filter(~declared, issue_date__range=period).order_by("pk")
    maker, count = Maker(), 0
    for keys in chunks(list(bills.values_list("pk", flat=True)), 1000):
        if most and count >= most:
            break
        with transaction.atomic():
            lock_by_name("earlier tax documents")
            made = [
                (bill.pk, bill.number.rpartition("-")[0], found)
                for bill in bills.filter(pk__in=keys).select_related("delivery")
                if (found := maker.documents_for(bill, may_hold=_was_never_seen(bill.delivery)))
            ]
            store(made)
        count += len(made)
    return count


def invoice_of(document: TaxDocument, *, late: int | None = None) -> Invoice:
    bill = document.bill
    return Invoice(
        issuer=issuer_of(bill.particulars),
        counterpart=bill.addressee.tax_id if document.business else None,
        series=document.series,
        aa=bill.pk,
        issue_date=document.issue_date,
        document=document.as_fact(),
        late=late,
    )


def issuer_of(about: Particulars) -> str:
    return re.sub(r"[^0-9]", "", about.supplier.get("tax_id", ""))


def _was_never_seen(delivery: Delivery) -> bool:
    return delivery.state == Delivery.State.WITHHELD and not (delivery.pdf or delivery.sent_date)


def _row(number: int, series: str, made: Unnumbered, document: Document) -> tuple[object, ...]:
    issuer, issue_date, business, holds_bill, _documents = made
    uid = uid_of(tax_id=issuer, issue_date=issue_date, type=document.type, series=series, aa=number)
    state, errors = TaxDocument.State.WAITING, None
    if any(row.vat_category == NO_CATEGORY for row in document.rows):
        state, errors = TaxDocument.State.REFUSED, encode([[UNKNOWN_RATE, ""]])
    return (
        *(number, series, uid, document.type, issue_date, business, holds_bill),
        *(document.net, document.vat, encode(document.rows), state.value, errors),
    )

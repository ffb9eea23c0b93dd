"""What an applicant is offered, and the record of their accepting it."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from hashlib import sha256
from typing import NamedTuple

from django.conf import settings
from django.core.files.base import ContentFile
from django.db import transaction
from django.utils import timezone, translation

from billing.documents.offer import Rows, whole_price
from customers.contracts import applications
from customers.models import Application, Paper
from customers.papers.versions import InForce
from tariffs.loading import load_programmes, rate_rows
from tariffs.pricing.programme import Programme
from tariffs.pricing.rates import Rates

_PARTY = ("name", "tax_id", "address", "phone", "email")


class Offer(NamedTuple):
    programme: Programme
    parts: list[tuple[str, Rows]]
    papers: list[Paper]


def offers_on(day: date) -> list[Offer]:
    programmes, rates, in_force = load_programmes(), Rates(rate_rows()), InForce(day)
    return [
        Offer(
            each,
            whole_price(each, programmes=programmes, rates=rates, today=day),
            in_force.to_accept(each.code),
        )
        for each in in_force.open_to_applicants(programmes.values())
        if each.versions[0].from_date <= day
    ]


def fingerprint(offers: Sequence[Offer]) -> str:
    """It changes with any price or text, so that nobody accepts what they were not shown."""
    shown = [(each.programme.code, each.parts, [p.pk for p in each.papers]) for each in offers]
    return sha256(repr(shown).encode()).hexdigest()[:20]


@transaction.atomic
def sign(application: Application, documents: Mapping[str, ContentFile], *, now: datetime) -> None:
    """Submit the application, with its own copy of the price in the applicant's language."""
    today = timezone.localdate(now)
    applications.submit(application, documents, today=today)
    with translation.override(application.language):
        parts = whole_price(
            application.programme.terms,
            programmes=load_programmes(),
            rates=Rates(rate_rows()),
            today=today,
            guarantee=application.guarantee,
        )
    supplier = {key: settings.REVMA_SUPPLIER[key] for key in _PARTY}
    offer = {"supplier": supplier, "programme": application.programme.name, "parts": parts}
    version = application.programme.terms.version_on(today)
    offer["version"] = version.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    application.accepted_at, application.offer = now, offer
    Application.objects.filter(pk=application.pk).update(accepted_at=now, offer=offer)

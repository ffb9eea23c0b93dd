"""Marketing consents: every decision is kept, and the latest for each purpose stands."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from common.refusals import Refusal
from customers.locking import lock_customers
from customers.models import Consent, Customer, User


def consents_of(customer: Customer) -> dict[str, Consent]:
    return {each.purpose: each for each in customer.consents.order_by("decided_date", "pk")}


def set_consent(customer: Customer, *, purpose: str, given: bool, today: date) -> None:
    current = consents_of(customer).get(purpose)
    if given != bool(current and current.given):
        customer.consents.create(purpose=purpose, given=given, decided_date=today)


@transaction.atomic
def record_consent(
    customer: Customer,
    *,
    purpose: str,
    given: bool,
    source: str,
    decided_date: date,
    today: date,
    by: User | None = None,
) -> None:
    """Record a decision that was made elsewhere. One that comes late overrides no later one."""
    lock_customers([customer.pk])
    if decided_date > today:
        raise Refusal(_("It cannot be after today."), field="decided_date")
    if customer.erased_date:
        raise Refusal(_("This customer's marketing data was erased at their request."))
    that_day = customer.consents.filter(purpose=purpose, decided_date=decided_date)
    latest = that_day.order_by("pk").last()
    if not (latest and latest.given == given):
        customer.consents.create(
            purpose=purpose, given=given, source=source, decided_date=decided_date, recorded_by=by
        )


def consents(today: date) -> Iterator[dict[str, Any]]:
    """Export every decision, marking those that stand."""
    rows = Consent.objects.select_related("customer", "recorded_by")
    ordered = rows.order_by("customer", "purpose", "decided_date", "pk").iterator(chunk_size=2000)
    for _key, group in groupby(ordered, lambda each: (each.customer_id, each.purpose)):
        decisions = list(group)
        for each in decisions:
            yield {
                "tax_id": each.customer.tax_id,
                "name": each.customer.name,
                "email": each.customer.email,
                "phone": each.customer.phone,
                "purpose": each.purpose,
                "given": "yes" if each.given else "no",
                "stands": "yes" if each is decisions[-1] else "no",
                "decided_date": each.decided_date,
                "source": each.source,
                "recorded_by": each.recorded_by.email if each.recorded_by else None,
            }

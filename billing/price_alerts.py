"""Tomorrow's prices for customers on a dynamic programme."""

from datetime import date, datetime
from decimal import Decimal

from django.urls import reverse

from common.periods import ATHENS, DAY, instant
from customers.mail.notices import notify
from customers.models import Contract
from tariffs.loading import load_programmes, price_steps
from tariffs.pricing.series import Step

ALERT_ABOVE = Decimal(180)


def prices_of(day: date) -> list[Step]:
    """Return the published prices of an Athens day, in €/MWh."""
    return list(price_steps(instant(day, ATHENS), instant(day + DAY, ATHENS)))


def send_price_alerts(*, today: date) -> int:
    tomorrow, programmes = today + DAY, load_programmes()
    spells: list[tuple[datetime, datetime]] = []
    for step in (each for each in prices_of(tomorrow) if each.value > ALERT_ABOVE):
        joins = spells and spells[-1][1] == step.start_at
        spells.append((spells.pop()[0] if joins else step.start_at, step.end_at))
    if not spells:
        return 0
    hours = ", ".join(
        "–".join(f"{at.astimezone(ATHENS):%H:%M}" for at in spell) for spell in spells
    )
    asking = Contract.objects.running().filter(customer__price_alerts=True)
    return sum(
        notify(
            "price_alert",
            each,
            key=tomorrow,
            price_date=tomorrow,
            limit=ALERT_ABOVE,
            hours=hours,
            path=reverse("prices", args=[each.pk]),
        )
        for each in asking.select_related("customer").prefetch_related("enrolments")
        if each.stretch_on(tomorrow, programmes).version.dynamic
    )

"""The facts that all the bills of one date share."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache

from django.conf import settings
from django.core.cache import caches
from django.db.models import Count, DurationField, Exists, F, OuterRef, Subquery, Sum

from billing.drafting.facts import Announcement, Peers, RunFacts
from billing.models import Bill, Restatement
from common.periods import DAY
from customers.models import Contract, TermsChange
from tariffs.loading import load_market, load_tariffs
from tariffs.pricing.facts import Tariffs

_PEERS_SECONDS = 6 * 3600
_PRINTED = ("name", "tax_id", "address")


def run_facts(day: date, tariffs: Tariffs | None = None) -> RunFacts:
    tariffs = tariffs or load_tariffs()
    groups = cache(lambda: _peer_groups(day))
    return RunFacts(
        date=day,
        tariffs=tariffs,
        vat_rounding=settings.REVMA_VAT_ROUNDING,
        peers=lambda use, kva: groups().get((use, kva), Peers()),
        announcements=_announcements(tariffs),
        supplier={key: settings.REVMA_SUPPLIER[key] for key in _PRINTED},
    )


def forecast_facts(day: date, *, until: date) -> RunFacts:
    """Facts for a forecast, never for a bill: the market stays as it is, and peers may be stale."""
    run = run_facts(day, load_tariffs(load_market().carried_forward(until=until)))

    def peers(use: str, kva: Decimal) -> Peers:
        groups = caches["default"].get_or_set("peers", lambda: _peer_groups(day), _PEERS_SECONDS)
        return (groups or {}).get((use, kva), Peers())

    return replace(run, peers=peers)


def _peer_groups(before: date) -> dict[tuple[str, Decimal], Peers]:
    latest = Bill.objects.settlements().filter(contract=OuterRef("pk"), issue_date__lt=before)
    ids = Contract.objects.values_list(Subquery(latest.order_by("-issue_date").values("pk")[:1]))
    rows = (
        Bill.objects.filter(pk__in=ids, kind=Bill.Kind.SETTLEMENT)
        .values_list("contract__use", "contract__supply__kva")
        .annotate(
            used=Sum("kwh"),
            between=Sum(F("last_day") - F("first_day"), output_field=DurationField()),
            bills=Count("pk"),
        )
    )
    groups = {
        (use, kva): Peers(int(kwh), between.days + bills) for use, kva, kwh, between, bills in rows
    }
    later = Bill.objects.settlements().filter(
        contract=OuterRef("contract"),
        issue_date__gt=OuterRef("bill__issue_date"),
        issue_date__lt=before,
    )
    restated = Restatement.objects.filter(
        ~Exists(later), bill__kind=Bill.Kind.SETTLEMENT, bill__issue_date__lt=before
    )
    columns = ("bill", "contract__use", "contract__supply__kva", "bill__kwh", "carry")
    for _, use, kva, printed, carry in {
        row[0]: row for row in restated.order_by("pk").values_list(*columns)
    }.values():
        kwh, days = groups[use, kva]
        groups[use, kva] = Peers(kwh - printed + carry.usage.kwh, days)
    return groups


def _announcements(tariffs: Tariffs) -> list[Announcement]:
    promotions = [
        Announcement("promotion", each.programme, each.title, start, start)
        for each in tariffs.promotions
        for start in [each.period.first_day]
    ]
    return promotions + [
        Announcement(
            "prices",
            each.programme_id,
            each.summary,
            each.announced_date + DAY,
            each.effective_date,
        )
        for each in TermsChange.objects.filter(basis=TermsChange.Basis.PRICES)
    ]

"""The facts that all the bills of one date share."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from django.conf import settings
from django.core.cache import caches
from django.db.models import Count, DurationField, Exists, F, OuterRef, QuerySet, Subquery, Sum

from billing.documents.texts import texts_on
from billing.drafting.facts import Announcement, Peers, RunFacts, TextsInForce
from billing.models import Bill, Restatement
from common.periods import DAY
from customers.models import Contract, DatedFigure, TermsChange
from tariffs.loading import load_market, load_tariffs
from tariffs.pricing.facts import Tariffs

_PEERS_SECONDS = 6 * 3600
_SETTLING = (Bill.Kind.SETTLEMENT, Bill.Kind.FINAL)
_PRINTED = ("name", "tax_id", "address", "phone", "email")


def run_facts(day: date, tariffs: Tariffs | None = None) -> RunFacts:
    texts = texts_on(day)
    facts = _pricing_facts(day, tariffs or load_tariffs())
    return replace(facts, texts=TextsInForce(texts.pk, texts.reading_months))


def _pricing_facts(day: date, tariffs: Tariffs) -> RunFacts:
    groups = cache(lambda: _peer_groups(day))
    return RunFacts(
        date=day,
        tariffs=tariffs,
        vat_rounding=settings.REVMA_VAT_ROUNDING,
        peers=lambda use, kva: groups().get((use, kva), Peers()),
        announcements=_announcements(tariffs),
        supplier={key: settings.REVMA_SUPPLIER[key] for key in _PRINTED},
        estimate_delay_days=settings.REVMA_ESTIMATE_DELAY_DAYS,
    )


def forecast_facts(day: date, *, until: date) -> RunFacts:
    """Facts for a forecast, never for a bill: the market stays as it is, and peers may be stale."""
    run = _pricing_facts(day, load_tariffs(load_market().carried_forward(until=until)))

    def peers(use: str, kva: Decimal) -> Peers:
        groups = caches["default"].get_or_set("peers", lambda: _peer_groups(day), _PEERS_SECONDS)
        return (groups or {}).get((use, kva), Peers())

    return replace(run, peers=peers)


def _peer_groups(before: date) -> dict[tuple[str, Decimal], Peers]:
    latest = Bill.objects.settlements().filter(contract=OuterRef("pk"), issue_date__lt=before)
    ids = Contract.objects.values_list(Subquery(latest.order_by("-issue_date").values("pk")[:1]))
    rows = (
        _with_kva(Bill.objects.filter(pk__in=ids, kind=Bill.Kind.SETTLEMENT), before)
        .values_list("contract__use", "dated_kva", "contract__supply__kva")
        .annotate(
            used=Sum("kwh"),
            between=Sum(F("last_day") - F("first_day"), output_field=DurationField()),
            bills=Count("pk"),
        )
    )
    groups: dict[tuple[str, Decimal], Peers] = {}

    def add(use: str, kva: Decimal, kwh: int, days: int) -> None:
        so_far = groups.get((use, kva), Peers())
        groups[use, kva] = Peers(so_far.kwh + kwh, so_far.days + days)

    for use, dated, kva, kwh, between, bills in rows:
        add(use, Decimal(dated or kva), int(kwh), between.days + bills)
    later = Bill.objects.settlements().filter(
        contract=OuterRef("contract"),
        issue_date__gt=OuterRef("bill__issue_date"),
        issue_date__lt=before,
    )
    restated = Restatement.objects.filter(
        ~Exists(later), bill__kind__in=_SETTLING, bill__issue_date__lt=before
    )
    columns = ("bill", "contract__use", "dated_kva", "contract__supply__kva", "bill__kind")
    for _, use, dated, kva, kind, issued, carry in {
        row[0]: row
        for row in _with_kva(restated, before)
        .order_by("pk")
        .values_list(*columns, "bill__carry", "carry")
    }.values():
        for sign, each in ((-1, issued), (1, carry)):
            if each.usage and (each.became or kind) == Bill.Kind.SETTLEMENT:
                add(
                    use, Decimal(dated or kva), sign * each.usage.kwh, sign * each.usage.period.days
                )
    return groups


def _with_kva(rows: QuerySet[Any], day: date) -> QuerySet[Any]:
    """Add `dated_kva`: the supply's power on `day`, as text, if it has ever changed."""
    changes = DatedFigure.objects.filter(name="kva", from_date__lte=day)
    own = changes.filter(supply=OuterRef("contract__supply")).order_by("-from_date")
    return rows.annotate(dated_kva=Subquery(own.values("value")[:1]))


def _announcements(tariffs: Tariffs) -> list[Announcement]:
    promotions = [
        Announcement("promotion", each.programme, each.title, start, start, end)
        for each in tariffs.promotions
        for start, end in [each.period]
    ]
    return promotions + [
        Announcement(
            "prices",
            each.programme_id,
            each.summary,
            each.announced_date + DAY,
            each.effective_date,
            each.effective_date,
        )
        for each in TermsChange.objects.filter(basis=TermsChange.Basis.PRICES, withdrawn_date=None)
    ]

"""Spells on the social tariff, and the dated figures that say the same."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from common.periods import DAY, FOREVER, Period
from customers.models import SocialStatus
from tariffs.pricing.facts import SocialTariff

NO_CLASS = "none"
SMALLEST_LIMIT_KWH = 1400


def as_facts(stored: Iterable[SocialStatus]) -> list[SocialTariff]:
    return sorted(SocialTariff(each.period, each.category, each.limit_kwh) for each in stored)


def spells_of(classes: Mapping[date, str], limits: Mapping[date, Any]) -> list[SocialTariff]:
    spells: list[SocialTariff] = []
    category, limit = NO_CLASS, SMALLEST_LIMIT_KWH
    for day in sorted({*classes, *limits}):
        before = category, limit
        category, limit = classes.get(day, category), int(limits.get(day, limit))
        if (category, limit) == before:
            continue
        if before[0] != NO_CLASS:
            spells[-1] = spells[-1]._replace(period=Period(spells[-1].period.first_day, day - DAY))
        if category != NO_CLASS:
            spells.append(SocialTariff(Period(day, FOREVER), category, limit))
    return spells


def figures_of(spells: Iterable[SocialTariff]) -> tuple[dict[date, str], dict[date, int]]:
    classes, limits = {}, {}
    for period, category, limit in spells:
        classes[period.first_day], limits[period.first_day] = category, limit
        if period.last_day != FOREVER:
            classes[period.last_day + DAY] = NO_CLASS
    return classes, limits

"""Everything that pricing is told."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum, auto
from typing import NamedTuple, TypeVar

from msgspec import Struct

from common.periods import Period
from tariffs.pricing.costs import Costs
from tariffs.pricing.market import Market
from tariffs.pricing.programme import Programme
from tariffs.pricing.rates import Rates
from tariffs.pricing.series import Series
from tariffs.pricing.terms import Stretch
from tariffs.pricing.usage import Usage

T = TypeVar("T")


class PromotionTarget(StrEnum):
    STANDING = auto()
    ENERGY = auto()
    MULTIPLIER = auto()
    OFFSET = auto()
    LOWER = auto()
    UPPER = auto()


class Promotion(NamedTuple):
    programme: str
    period: Period
    target: str
    reduction: Decimal
    title: str


@dataclass(frozen=True)
class Tariffs:
    """The prices that all contracts share."""

    programmes: Mapping[str, Programme]
    rates: Rates
    market: Market
    costs: Costs
    promotions: Sequence[Promotion] = ()


class Site(Struct, frozen=True, omit_defaults=True, gc=False):
    """What charges depend on about the connection and the premises."""

    kva: Decimal
    tariff_type: str = ""
    island: str = ""
    ert_exempt: bool = False
    municipality: str = ""
    area_m2: Decimal | None = None
    municipal_fee_rate: Decimal | None = None
    municipal_tax_rate: Decimal | None = None
    property_area_m2: Decimal | None = None
    zone_price: Decimal | None = None
    age_factor: Decimal | None = None
    property_tax_coefficient: Decimal | None = None


class SiteChange(NamedTuple):
    from_date: date
    site: Site


def site_on(day: date, *, site: Site, changes: Sequence[SiteChange]) -> Site:
    """`changes` are in order, and `site` holds until the first of them."""
    for change in reversed(changes):
        if change.from_date <= day:
            return change.site
    return site


def site_slices(
    period: Period, figure: Callable[[Site], T], *, site: Site, changes: Sequence[SiteChange]
) -> list[tuple[Period, T]]:
    """Cut `period` only on the days when that one figure of the site changes."""
    if not changes:
        return [(period, figure(site))]
    found: list[tuple[Period, T]] = []
    for piece in period.cut(each.from_date for each in changes):
        value = figure(site_on(piece.first_day, site=site, changes=changes))
        if found and found[-1][1] == value:
            piece = Period(found.pop()[0].first_day, piece.last_day)
        found.append((piece, value))
    return found


class SocialTariff(NamedTuple):
    period: Period
    category: str
    limit_kwh: int


class Consumption(NamedTuple):
    """A period's use, with the terms and the site that it is priced on."""

    usage: Usage
    stretches: Sequence[Stretch]
    site: Site
    certified: bool
    social: Sequence[SocialTariff] = ()
    # kWh by interval, which a dynamic programme's settlement needs.
    intervals: Series | None = None
    site_changes: Sequence[SiteChange] = ()

    def by_site(self, period: Period, figure: Callable[[Site], T]) -> list[tuple[Period, T]]:
        return site_slices(period, figure, site=self.site, changes=self.site_changes)

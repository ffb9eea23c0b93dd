"""Section Δ: what is collected for the municipality."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from common.periods import DAY, Period
from tariffs.pricing.facts import Site, SiteChange, site_slices
from tariffs.pricing.lines import Code, Formula, Line, line

Figure = Decimal | None


def municipal(
    *,
    site: Site,
    period: Period,
    charged_until: date | None,
    final: bool,
    changes: Sequence[SiteChange] = (),
) -> Iterator[Line]:
    """Charge the days that no earlier bill did; a final bill returns those past its end."""
    first_day = charged_until + DAY if charged_until else period.first_day
    if first_day <= period.last_day:
        yield from _charges(site, changes, Period(first_day, period.last_day), sign=1)
    elif final and charged_until and charged_until > period.last_day:
        yield from _charges(site, changes, Period(period.last_day + DAY, charged_until), sign=-1)


def lacks_figures(site: Site) -> bool:
    """Tell whether a municipal charge is left off bills for want of a figure. Zero is a figure."""
    of_property = (site.zone_price, site.age_factor, site.property_tax_coefficient)
    by_area = None not in _fee(site) or None not in _tax(site)
    return not by_area or 0 < of_property.count(None) < len(of_property)


def _fee(site: Site) -> tuple[Figure, Figure]:
    return site.area_m2, site.municipal_fee_rate


def _tax(site: Site) -> tuple[Figure, Figure]:
    return site.area_m2, site.municipal_tax_rate


def _property(site: Site) -> tuple[Figure, Figure, Figure, Figure]:
    area = site.property_area_m2 or site.area_m2
    return area, site.zone_price, site.age_factor, site.property_tax_coefficient


def _charges(
    site: Site, changes: Sequence[SiteChange], period: Period, *, sign: int
) -> Iterator[Line]:
    for code, inputs in ((Code.MUNICIPAL_FEE, _fee), (Code.MUNICIPAL_TAX, _tax)):
        for piece, (area, rate) in site_slices(period, inputs, site=site, changes=changes):
            if area and rate:
                exact = sign * area * rate * piece.days / 365
                yield line(code, exact, Formula.YEARLY_PER_M2, piece, area, sign * rate)
    for piece, figures in site_slices(period, _property, site=site, changes=changes):
        area, zone_price, age_factor, coefficient = figures
        if area and zone_price and age_factor and coefficient:
            yearly = area * zone_price * age_factor * coefficient
            yield line(
                Code.PROPERTY_TAX,
                sign * yearly * piece.days / 365,
                Formula.PROPERTY_TAX,
                piece,
                area,
                sign * zone_price,
                age_factor=age_factor,
                coefficient=coefficient,
            )

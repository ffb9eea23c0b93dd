"""Section Δ: what is collected for the municipality."""

from collections.abc import Iterator
from datetime import date

from common.periods import DAY, Period
from tariffs.pricing.facts import Site
from tariffs.pricing.lines import Code, Formula, Line, line


def municipal(
    *, site: Site, period: Period, charged_until: date | None, final: bool
) -> Iterator[Line]:
    """Charge the days that no earlier bill did; a final bill returns those past its end."""
    first_day = charged_until + DAY if charged_until else period.first_day
    if first_day <= period.last_day:
        yield from _charges(site, Period(first_day, period.last_day), sign=1)
    elif final and charged_until and charged_until > period.last_day:
        yield from _charges(site, Period(period.last_day + DAY, charged_until), sign=-1)


def _charges(site: Site, period: Period, *, sign: int) -> Iterator[Line]:
    days = period.days
    for code, rate in (
        (Code.MUNICIPAL_FEE, site.municipal_fee_rate),
        (Code.MUNICIPAL_TAX, site.municipal_tax_rate),
    ):
        if site.area_m2 and rate:
            exact = sign * site.area_m2 * rate * days / 365
            yield line(code, exact, Formula.YEARLY_PER_M2, period, site.area_m2, sign * rate)
    area = site.property_area_m2 or site.area_m2
    if area and site.zone_price and site.age_factor and site.property_tax_coefficient:
        yearly = area * site.zone_price * site.age_factor * site.property_tax_coefficient
        yield line(
            Code.PROPERTY_TAX,
            sign * yearly * days / 365,
            Formula.PROPERTY_TAX,
            period,
            area,
            sign * site.zone_price,
            age_factor=site.age_factor,
            coefficient=site.property_tax_coefficient,
        )

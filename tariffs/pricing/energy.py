"""The `energy` lines: kWh at a listed, monthly or dynamic price."""

from collections.abc import Iterator
from decimal import Decimal

from common.money import ZERO, plain, rounded
from common.periods import ATHENS, DAY, Period, add_months, instant
from common.phrases import Phrase, gettext_noop
from tariffs.pricing.facts import Consumption, Tariffs
from tariffs.pricing.lines import CannotPrice, Code, Formula, Line, line, per_kwh
from tariffs.pricing.market import KWH_PER_MWH, Market
from tariffs.pricing.programme import MonthlyIndex
from tariffs.pricing.series import Series
from tariffs.pricing.terms import Stretch, slices
from tariffs.pricing.usage import Usage

# A unit price made from market figures is rounded to 0.01 €/MWh.
PRICE_PLACES = 5


def energy(consumption: Consumption, tariffs: Tariffs) -> Iterator[Line]:
    usage, stretches = consumption.usage, consumption.stretches
    yield from _listed(usage, consumption)
    for period, _, stretch in slices(stretches, _monthly_prices):
        yield from _monthly(usage, period, stretch, tariffs.market)
    for period, (factor, base), _ in slices(stretches, _dynamic_prices):
        if consumption.certified:
            yield _by_interval(consumption.intervals, period, factor, base, tariffs.market)
        else:
            mean = tariffs.market.mean(period)
            price = rounded(factor * mean.per_kwh + base, PRICE_PLACES)
            yield per_kwh(
                Code.ENERGY,
                period,
                usage.kwh_in(period),
                price,
                clearing_price=mean.per_mwh,
                factor=factor,
                base=base,
                entered=mean.entered or None,
            )


def monthly_adjustment(*, index: MonthlyIndex, last: Decimal, before_last: Decimal) -> Decimal:
    """Return the green tariff's adjustment per kWh, from the two previous months' mean prices."""
    excess = index.excess(last)
    if not excess:
        return ZERO
    return index.alpha * excess + index.alpha * (last - before_last)


def _listed(usage: Usage, consumption: Consumption) -> Iterator[Line]:
    two_registers = usage.night is not None
    for position, register in enumerate(("day", "night") if two_registers else ("day",)):

        def price_of(stretch: Stretch, register: str = register) -> Decimal | None:
            version = stretch.version
            if version.wholesale_cost or version.monthly_index or version.dynamic:
                return None
            return version.register_price(register)

        for period, price, _ in slices(consumption.stretches, price_of):
            kwh = usage.registers(period)[position][1]
            yield per_kwh(
                Code.ENERGY, period, kwh, price, register=register if two_registers else None
            )


def _monthly_prices(stretch: Stretch) -> tuple[object, ...] | None:
    version = stretch.version
    index = version.monthly_index
    return (index, version.energy, version.energy_night) if index else None


def _monthly(usage: Usage, period: Period, stretch: Stretch, market: Market) -> Iterator[Line]:
    index = stretch.version.monthly_index
    assert index
    for piece in period.by_month():
        month = piece.first_day
        last, before_last = (market.month_mean(add_months(month, -back)) for back in (1, 2))
        adjustment = monthly_adjustment(
            index=index, last=last.per_kwh, before_last=before_last.per_kwh
        )
        discount = index.discounts.get(f"{month:%Y-%m}", ZERO)
        for register, kwh in usage.registers(piece):
            base = stretch.version.register_price(register)
            yield per_kwh(
                Code.ENERGY,
                piece,
                kwh,
                rounded(base - discount + adjustment, PRICE_PLACES),
                register=None if usage.night is None else register,
                base=base,
                discount=discount,
                adjustment=adjustment,
                last_month=last.per_mwh,
                month_before=before_last.per_mwh,
            )


def _dynamic_prices(stretch: Stretch) -> tuple[Decimal, Decimal] | None:
    version = stretch.version
    return (version.dynamic.factor, version.list_price) if version.dynamic else None


def _by_interval(
    intervals: Series | None, period: Period, factor: Decimal, base: Decimal, market: Market
) -> Line:
    span = instant(period.first_day, ATHENS), instant(period.last_day + DAY, ATHENS)
    use = intervals.priced(*span, market) if intervals else None
    if use is None:
        raise CannotPrice(
            Phrase(gettext_noop("The interval readings have a gap in %(period)s."), period=period)
        )
    kwh, cost = use.kwh, plain(use.cost / KWH_PER_MWH)
    return line(
        Code.ENERGY,
        factor * cost + kwh * base,
        Formula.INTERVALS,
        period,
        kwh,
        base,
        factor=factor,
        market_cost=cost,
        intervals=use.intervals,
    )

"""Charges that follow wholesale costs, the supplier's stepped fee, and their later true-up."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from msgspec import Struct, structs

from common.money import ZERO, cents
from common.periods import DAY, FOREVER, Period
from tariffs.pricing.costs import Costs, UnitCost
from tariffs.pricing.facts import Consumption, Tariffs
from tariffs.pricing.lines import Code, Formula, Line, line, monthly, per_kwh
from tariffs.pricing.market import KWH_PER_MWH
from tariffs.pricing.programme import FeeBand, Limits
from tariffs.pricing.terms import slices


class CostedSlice(Struct, frozen=True, omit_defaults=True):
    """Settled kWh whose price can be republished, and all that was charged for them so far."""

    period: Period
    kwh: int
    charged: Decimal = ZERO
    island: str = ""
    administration: Decimal = ZERO
    clause: tuple[Decimal, Decimal] | None = None

    def price(self, costs: Costs) -> tuple[Decimal, UnitCost]:
        """Return the price per kWh on the newest figures, and the cost behind it."""
        if self.clause is None:
            cost = costs.energy(self.period, self.island, self.administration)
            return cost.per_mwh / KWH_PER_MWH, cost
        cost = costs.clause(self.period)
        limits = Limits.model_construct(lower=self.clause[0], upper=self.clause[1])
        return limits.excess(cost.per_mwh / KWH_PER_MWH), cost

    def at_newest(self, costs: Costs) -> "CostedSlice":
        return structs.replace(self, charged=cents(self.kwh * self.price(costs)[0]))


def costed_slices(consumption: Consumption) -> list[CostedSlice]:
    usage, stretches = consumption.usage, consumption.stretches
    return [
        CostedSlice(days, usage.kwh_in(days), island=island, administration=terms.administration)
        for period, terms, _ in slices(stretches, lambda each: each.version.wholesale_cost)
        for days, island in consumption.by_site(period, lambda site: site.island)
    ] + [
        CostedSlice(period, usage.kwh_in(period), clause=(limits.lower, limits.upper))
        for period, limits, _ in slices(stretches, lambda each: each.version.cost_clause)
    ]


def wholesale_lines(costed: Sequence[CostedSlice], costs: Costs) -> Iterator[Line]:
    for each in costed:
        price, cost = each.price(costs)
        lower, upper = each.clause or (None, None)
        yield per_kwh(
            Code.COST_CLAUSE if each.clause else Code.ENERGY,
            each.period,
            each.kwh,
            price,
            unit_cost=cost.per_mwh,
            lower=lower,
            upper=upper,
            provisional=cost.provisional or None,
            borrowed_from=cost.borrowed and cost.borrowed.first_day,
            borrowed_until=cost.borrowed and cost.borrowed.last_day,
            **{f"part_{name}": value for name, value in cost.parts.items()},
        )


def true_ups(settled: Sequence[CostedSlice], costs: Costs) -> Iterator[Line]:
    """Charge what settled days cost on the newest figures, less all charged for them so far."""
    for each in settled:
        price, cost = each.price(costs)
        yield line(
            Code.COST_TRUE_UP,
            cents(each.kwh * price) - each.charged,
            Formula.TRUE_UP,
            each.period,
            each.kwh,
            price,
            charged=each.charged,
            provisional=cost.provisional or None,
        )


def fee_steps(*, kwh: int, days: int, step_kwh: int) -> int:
    """Count the started steps in the use scaled to 30 days, and at least one."""
    return max(1, -(-kwh * 30 // (days * step_kwh)))


def fee_for_30_days(*, steps: int, bands: Sequence[FeeBand]) -> Decimal:
    fee, counted = ZERO, 0
    for band in bands:
        reached = min(steps, band.up_to or steps)
        fee, counted = fee + (reached - counted) * band.price, reached
    return fee


def supplier_fee(consumption: Consumption, tariffs: Tariffs) -> Iterator[Line]:
    usage = consumption.usage
    for period, fee, stretch in slices(consumption.stretches, lambda s: s.version.supplier_fee):
        steps = fee_steps(kwh=usage.kwh, days=usage.period.days, step_kwh=fee.step_kwh)
        start = stretch.since
        for offer in fee.periods:
            end = stretch.since + DAY * (offer.until_day - 1) if offer.until_day else FOREVER
            if piece := period.overlap(Period(start, end)):
                price = fee_for_30_days(steps=steps, bands=offer.steps)
                yield monthly(Code.SUPPLIER_FEE, piece, price, steps=steps, step_kwh=fee.step_kwh)
            start = end + DAY


def co2(consumption: Consumption, tariffs: Tariffs) -> Iterator[Line]:
    liable = slices(
        consumption.stretches, lambda each: (each.version.co2 and each.use == "business") or None
    )
    for period, _, stretch in liable:
        for piece, (band,) in tariffs.rates.slices("co2", stretch.use, period):
            yield per_kwh(Code.CO2, piece, consumption.usage.kwh_in(piece), band.value)

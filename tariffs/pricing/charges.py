"""All the lines that a period's use gives rise to, before taxes."""

from collections.abc import Sequence
from decimal import Decimal

from tariffs.pricing import supply, wholesale
from tariffs.pricing.energy import energy
from tariffs.pricing.facts import Consumption, Tariffs
from tariffs.pricing.guarantee import guarantee
from tariffs.pricing.lines import Line
from tariffs.pricing.regulated import regulated

_SUPPLY_RULES = (
    supply.standing,
    energy,
    supply.demand,
    wholesale.supplier_fee,
    supply.variation,
    supply.free_quantity,
    supply.subsidy,
    supply.social_discount,
    supply.promotions,
    wholesale.co2,
)


def charges(
    *,
    consumption: Consumption,
    costed: Sequence[wholesale.CostedSlice],
    tariffs: Tariffs,
    discounts: Decimal,
) -> list[Line]:
    """Price the use. `discounts` are the credits (negative) that a guarantee's cap takes in."""
    lines = list(wholesale.wholesale_lines(costed, tariffs.costs))
    for rule in _SUPPLY_RULES:
        lines += rule(consumption, tariffs)
    lines += list(guarantee(consumption=consumption, lines=lines, discounts=discounts))
    lines += regulated(consumption=consumption, rates=tariffs.rates)
    return lines

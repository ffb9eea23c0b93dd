"""A programme version's prices, in words."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from billing.documents.labels import LABELS
from common.formats import euros, number, percent
from tariffs.pricing.lines import Code
from tariffs.pricing.programme import SupplierFee, UnservedDaysFee, Version


def price_list(version: Version, *, guarantee: bool = True) -> list[tuple[str, str]]:
    """Return (name, price) pairs, before VAT."""
    return [(str(LABELS[code].name), text) for code, text in _prices(version, guarantee)]


def _prices(version: Version, guarantee: bool) -> Iterator[tuple[Code, str]]:
    yield (
        Code.STANDING,
        _("%(amount)s a month") % {"amount": euros(version.standing)}
        if version.standing
        else _("None"),
    )
    yield Code.ENERGY, _energy(version)
    if version.demand:
        yield Code.DEMAND, f"{number(version.demand)} €/kW"
    if version.supplier_fee:
        yield Code.SUPPLIER_FEE, _supplier_fee(version.supplier_fee)
    if band := version.variation:
        figures = {name: number(value) for name, value in band}
        yield (
            Code.MARKET_VARIATION,
            _(
                "The part of %(multiplier)s × market price + %(offset)s that is outside "
                "%(lower)s to %(upper)s €/kWh"
            )
            % figures,
        )
    if clause := version.cost_clause:
        yield (
            Code.COST_CLAUSE,
            _("Only the part outside %(lower)s to %(upper)s €/MWh counts.")
            % {name: number(value * 1000) for name, value in clause},
        )
    for code, reward in (
        (Code.PUNCTUALITY_DISCOUNT, version.punctuality),
        (Code.LOYALTY_DISCOUNT, version.loyalty),
        (Code.FREE_QUANTITY, version.free_quantity),
    ):
        if reward:
            text = (
                _("%(rate)s of the energy price, after %(months)s months")
                if reward.after_months
                else _("%(rate)s of the energy price")
            )
            yield code, text % {"rate": percent(reward.rate), "months": reward.after_months}
    if guarantee and version.guarantee:
        terms = {"cap": number(version.guarantee.cap), "fee": euros(version.guarantee.fee)}
        yield Code.GUARANTEE_DISCOUNT, _("At most %(cap)s €/kWh, for %(fee)s a month") % terms
    if isinstance(fee := version.exit_fee, UnservedDaysFee):
        yield (
            Code.EXIT_FEE,
            _("%(amount)s for each month left of the term") % {"amount": euros(fee.monthly)},
        )
    elif fee:
        months = fee.months_per_step * max(map(len, fee.amounts.values()), default=0)
        yield (
            Code.EXIT_FEE,
            _("By tariff type, in the first %(months)s months") % {"months": months},
        )


def _energy(version: Version) -> str:
    price = f"{number(version.list_price)} €/kWh"
    if version.wholesale_cost:
        return _("At our wholesale cost")
    if version.dynamic:
        return _("%(factor)s × each interval's market price + %(price)s") % {
            "factor": number(version.dynamic.factor),
            "price": price,
        }
    if version.monthly_index:
        return _("%(price)s, adjusted each month to the market") % {"price": price}
    if version.energy_night is not None:
        return f"{price} {_('day')}, {number(version.energy_night)} €/kWh {_('night')}"
    return price


def _supplier_fee(fee: SupplierFee) -> str:
    parts = []
    for period in fee.periods:
        text = (
            _("up to %(amount)s until day %(day)s")
            if period.until_day
            else _("then up to %(amount)s")
        )
        parts.append(text % {"amount": euros(period.steps[0].price), "day": period.until_day})
    return _("For each started %(kwh)s kWh a month: %(prices)s") % {
        "kwh": fee.step_kwh,
        "prices": ", ".join(parts),
    }

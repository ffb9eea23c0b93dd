"""A programme version's prices, in words."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from billing.documents.labels import LABELS
from common.formats import euros, number, percent
from tariffs.pricing.lines import Code
from tariffs.pricing.programme import Reward, SupplierFee, UnservedDaysFee, Version

_FORMULA = (Code.ENERGY, Code.MARKET_VARIATION, Code.COST_CLAUSE, Code.CO2)


def price_list(version: Version, *, guarantee: bool = True) -> list[tuple[str, str]]:
    """Return (name, price) pairs, before VAT."""
    return [(str(LABELS[code].name), text) for code, text in _prices(version, guarantee)]


def formula_list(version: Version) -> list[tuple[str, str]]:
    """Return the pairs that make up the price of a kWh."""
    parts = _prices(version, guarantee=False)
    return [(str(LABELS[code].name), text) for code, text in parts if code in _FORMULA]


def charges_list(version: Version, *, guarantee: bool | None) -> list[tuple[str, str]]:
    """Return the other charges and the discounts. `guarantee` is None until it is chosen."""
    chosen = {Code.GUARANTEE_DISCOUNT: _("Price guarantee, if you choose it")}
    names = chosen if guarantee is None else {}
    parts, apart = _prices(version, guarantee is not False), (*_FORMULA, Code.EXIT_FEE)
    return [
        (names.get(code, str(LABELS[code].name)), text) for code, text in parts if code not in apart
    ]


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
                "The price follows the wholesale market. We work out %(multiplier)s × wholesale "
                "price + %(offset)s €/kWh. What is above %(upper)s is charged, and what is below "
                "%(lower)s is credited."
            )
            % figures,
        )
    if clause := version.cost_clause:
        yield (
            Code.COST_CLAUSE,
            _(
                "A charge when the cost of supply is above %(upper)s €/MWh, and a credit when it "
                "is below %(lower)s."
            )
            % {name: number(value * 1000) for name, value in clause},
        )
    if version.co2:
        yield Code.CO2, _("For businesses only: a rate for each kWh, which is set every year.")
    for code, reward in (
        (Code.PUNCTUALITY_DISCOUNT, version.punctuality),
        (Code.LOYALTY_DISCOUNT, version.loyalty),
        (Code.FREE_QUANTITY, version.free_quantity),
    ):
        if reward:
            yield code, _reward(reward, free=code is Code.FREE_QUANTITY)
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
        most = max((amount for row in fee.amounts.values() for amount in row), default=0)
        yield (
            Code.EXIT_FEE,
            _("Up to %(amount)s plus stamp duty, by tariff type, in the first %(months)s months")
            % {"amount": euros(most), "months": months},
        )


def _reward(reward: Reward, *, free: bool) -> str:
    if free and reward.after_months:
        text = _("%(rate)s of your use is free (at the base price), after %(months)s months")
    elif free:
        text = _("%(rate)s of your use is free (at the base price)")
    elif reward.after_months:
        text = _("%(rate)s off the base price, after %(months)s months")
    else:
        text = _("%(rate)s off the base price")
    return text % {"rate": percent(reward.rate), "months": reward.after_months}


def _energy(version: Version) -> str:
    price = f"{number(version.list_price)} €/kWh"
    if version.wholesale_cost:
        return _("At our wholesale cost")
    if version.dynamic:
        return _("%(factor)s × each interval's market price + %(price)s") % {
            "factor": number(version.dynamic.factor),
            "price": price,
        }
    if version.energy_night is not None:
        price = _("%(day)s by day, %(night)s at night") % {
            "day": price,
            "night": f"{number(version.energy_night)} €/kWh",
        }
    if index := version.monthly_index:
        figures = {name: number(getattr(index, name)) for name in ("alpha", "lower", "upper")}
        return _(
            "Base price: %(price)s. If last month's wholesale price was outside %(lower)s to "
            "%(upper)s €/kWh, the price moves by %(alpha)s × (its distance from that range + its "
            "change since the month before)."
        ) % {"price": price, **figures}
    if version.variation or version.cost_clause:
        return _("Base price: %(price)s. The adjustment below is added to it.") % {"price": price}
    return price


def _supplier_fee(fee: SupplierFee) -> str:
    sentences: list[str] = []
    for period in fee.periods:
        most = max(step.price for step in period.steps)
        if period.until_day and not (most or sentences):
            text = _("Free for the first %(day)s days.")
        elif period.until_day:
            text = _("Until day %(day)s, up to %(amount)s a month for each started %(kwh)s kWh.")
        elif sentences:
            text = _("After that, up to %(amount)s a month for each started %(kwh)s kWh.")
        else:
            text = _("Up to %(amount)s a month for each started %(kwh)s kWh.")
        figures = {"amount": euros(most), "day": period.until_day, "kwh": fee.step_kwh}
        sentences.append(text % figures)
    return " ".join(sentences)

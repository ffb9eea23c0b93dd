"""All that a programme holds, in words for staff. Customers get a shorter price list."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from billing.documents.labels import COLOURS, USES
from billing.insight.recent_prices import follows_market
from common import formats
from common.formats import number, percent
from revma.backoffice.programme_rows import by_amounts
from tariffs import models
from tariffs.pricing.programme import (
    FeePeriod,
    Limits,
    Method,
    Programme,
    Reward,
    SupplierFee,
    TableFee,
    Term,
    UnservedDaysFee,
    Version,
)

USES_SERVED = {**USES, "any": _("Household and business")}
LAYOUT_NAMES = {
    "retail": _("Supply, regulated, other"),
    "standard": _("With taxes and deposit apart"),
    "wholesale": _("With cost and our charge apart"),
}
METHOD_NAMES = {
    Method.SELF_READING: _("The customer's own reading"),
    Method.LAST_YEAR: _("The same days last year"),
    Method.LAST_SETTLEMENT: _("The last settlement"),
    Method.PROFILE: _("Similar supplies"),
    Method.OPERATOR_ESTIMATE: _("The operator's estimate"),
    Method.HISTORY: _("The supply's past use"),
}
ESTIMATE_GAPS = {1: _("Every month"), 2: _("Every two months")}
MONTH_COUNTS = {None: _("Calendar months"), 30: _("Of 30 days each")}


class Fact(NamedTuple):
    """A table's first row is its heading."""

    name: Any
    text: Any
    table: Sequence[Sequence[Any]] = ()


def money(amount: Decimal) -> str:
    """Unlike an amount on a bill, a price may have more decimals than cents."""
    return f"{number(amount, min_places=2)}{formats.NO_BREAK_SPACE}€"


def per_kwh(price: Decimal) -> str:
    return f"{number(price)}{formats.NO_BREAK_SPACE}€/kWh"


def per_month(amount: Decimal) -> str:
    return gettext("%(amount)s a month") % {"amount": money(amount)}


def energy_of(version: Version) -> str:
    if version.wholesale_cost:
        return gettext("At wholesale cost")
    price = per_kwh(version.list_price)
    if version.energy_night is not None:
        prices = {"day": price, "night": per_kwh(version.energy_night)}
        price = gettext("%(day)s by day, %(night)s at night") % prices
    if follows_market(version):
        return gettext("%(price)s, and a part that follows the market") % {"price": price}
    return price


def months_of(count: int) -> str:
    return ngettext("%(count)s month", "%(count)s months", count) % {"count": count}


def details_of(programme: Programme, version: Version) -> Iterator[Fact]:
    yield Fact(_("For supplies of"), USES_SERVED[programme.use])
    if programme.max_kva is not None:
        yield Fact(_("Largest supply, kVA"), number(programme.max_kva))
    if programme.tariff_types:
        yield Fact(_("Tariff types"), ", ".join(programme.tariff_types))
    yield Fact(_("Colour label"), COLOURS[programme.colour_of(version)])
    yield Fact(_("Term"), " ".join(_term(programme.term)))
    yield Fact(_("Contract months"), MONTH_COUNTS[programme.days_in_month])
    yield Fact(_("An estimated bill comes"), ESTIMATE_GAPS[programme.months_between_estimates])
    methods = (f"{n}. {METHOD_NAMES[each]}" for n, each in enumerate(programme.estimates, 1))
    yield Fact(_("Estimating methods, in order"), "\n".join(methods))
    yield Fact(_("The bill's sections"), LAYOUT_NAMES[programme.layout])
    yield Fact(_("Offered to new customers"), _yes_or_no(programme.offered))
    yield Fact(_("It is the standard programme for its use"), _yes_or_no(programme.standard))


def prices_of(version: Version) -> Iterator[Fact]:
    yield Fact(_("Standing charge"), per_month(version.standing))
    yield Fact(_("Energy"), energy_of(version))
    if version.demand:
        yield Fact(_("Demand charge"), f"{number(version.demand)} €/kW")
    yield from _market_links(version)
    if version.supplier_fee:
        yield _supplier_fee(version.supplier_fee)
    for name, reward in (
        (_("Punctuality discount"), version.punctuality),
        (_("Loyalty discount"), version.loyalty),
        (_("Free quantity"), version.free_quantity),
    ):
        if reward:
            yield Fact(name, " ".join(_reward(reward)))
    if guarantee := version.guarantee:
        text = gettext("If chosen: at most %(cap)s, for %(fee)s a month.")
        figures = {"cap": per_kwh(guarantee.cap), "fee": money(guarantee.fee)}
        yield Fact(_("Price guarantee"), text % figures)
    yield _exit_fee(version.exit_fee)
    yield Fact(_("The state subsidy applies"), _yes_or_no(version.subsidised))
    yield Fact(_("Promotions are allowed"), _yes_or_no(version.promotions))
    yield Fact(_("Businesses pay the CO₂ charge"), _yes_or_no(version.co2))


def _yes_or_no(answer: bool) -> str:
    return gettext("Yes") if answer else gettext("No")


def _term(term: Term | None) -> Iterator[str]:
    if term is None:
        yield gettext("Open-ended, always on the prices in force.")
        return
    yield f"{months_of(term.months)}."
    if successor := term.successor:
        following = models.Programme.objects.filter(code=successor.programme).first()
        text = (
            gettext("Then %(programme)s, at its prices of %(date)s.")
            if successor.version
            else gettext("Then %(programme)s.")
        )
        day = successor.version and formats.day(successor.version)
        yield text % {"programme": following or successor.programme, "date": day}
    else:
        yield gettext("It renews by itself.") if term.renews else gettext("Then it is open-ended.")
    if term.keeps_version:
        yield gettext("A term keeps the prices of its first day.")
    else:
        yield gettext("New prices also reach a running term.")
    if term.terms_fixed:
        yield gettext("No change of terms can be announced in a term.")


def _range(limits: Limits) -> dict[str, str]:
    return {"lower": per_kwh(limits.lower), "upper": per_kwh(limits.upper)}


def _market_links(version: Version) -> Iterator[Fact]:
    if band := version.variation:
        text = gettext(
            "When %(multiplier)s × market price + %(offset)s is above %(upper)s, the excess is "
            "charged. When it is below %(lower)s, the shortfall is credited."
        )
        figures = {"multiplier": number(band.multiplier), "offset": number(band.offset)}
        yield Fact(_("Market variation"), text % (figures | _range(band)))
    if index := version.monthly_index:
        text = gettext(
            "Adjusted each month, with α = %(alpha)s, when last month's market price was below "
            "%(lower)s or above %(upper)s."
        )
        rows = [
            (f"{month[5:]}/{month[:4]}", per_kwh(discount))
            for month, discount in sorted(index.discounts.items())
        ]
        table = [(gettext("Month"), gettext("Discount")), *rows] if rows else []
        yield Fact(_("Green tariff"), text % {"alpha": number(index.alpha), **_range(index)}, table)
    if version.dynamic:
        text = gettext("%(factor)s × each interval's market price is added to the energy price.")
        yield Fact(_("Dynamic tariff"), text % {"factor": number(version.dynamic.factor)})
    if cost := version.wholesale_cost:
        yield Fact(_("Administration charge"), f"{money(cost.administration)}/MWh")
    if clause := version.cost_clause:
        text = gettext("A charge when our cost is above %(upper)s, a credit when below %(lower)s.")
        yield Fact(_("Cost clause"), text % _range(clause))


def _reward(reward: Reward) -> Iterator[str]:
    text = (
        ngettext(
            "%(rate)s of the energy charge, after %(count)s month.",
            "%(rate)s of the energy charge, after %(count)s months.",
            reward.after_months,
        )
        if reward.after_months
        else gettext("%(rate)s of the energy charge.")
    )
    yield text % {"rate": percent(reward.rate), "count": reward.after_months}
    if reward.not_before != date.min:
        yield gettext("Not before %(date)s.") % {"date": formats.day(reward.not_before)}


def _spans(limits: Sequence[int | None]) -> Iterator[str]:
    """Write rising limits as 1–90, 91–720 and 721+."""
    first = 1
    for last in limits:
        yield f"{number(first)}–{number(last)}" if last else f"{number(first)}+"
        first = (last or 0) + 1


def _steps(period: FeePeriod) -> Iterator[tuple[str, str]]:
    spans = _spans([band.up_to for band in period.steps])
    return zip(spans, (money(band.price) for band in period.steps), strict=True)


def _supplier_fee(fee: SupplierFee) -> Fact:
    table = [(gettext("Days of the contract"), gettext("Steps"), gettext("Price of a step"))]
    spans = _spans([period.until_day for period in fee.periods])
    for days, period in zip(spans, fee.periods, strict=True):
        table += [("" if n else days, *step) for n, step in enumerate(_steps(period))]
    text = gettext("Each started %(kwh)s kWh of a month's use is one step.")
    return Fact(_("Supplier's charge"), text % {"kwh": number(fee.step_kwh)}, table)


def _exit_fee(fee: UnservedDaysFee | TableFee | None) -> Fact:
    if fee is None:
        return Fact(_("Exit fee"), gettext("No"))
    if isinstance(fee, UnservedDaysFee):
        text = gettext(
            "%(amount)s for every 30 days left of the first %(days)s. None from month %(month)s."
        )
        figures = {"days": number(fee.term_days), "month": fee.free_from_month}
        return Fact(_("Exit fee"), text % {"amount": money(fee.monthly), **figures})
    steps = max(map(len, fee.amounts.values()), default=0)
    months = _spans([fee.months_per_step * (step + 1) for step in range(steps)])
    table = [[gettext("Tariff types"), *months]]
    for amounts, types in by_amounts(fee.amounts).items():
        table.append([", ".join(types), *map(money, amounts), *["–"] * (steps - len(amounts))])
    return Fact(_("Exit fee"), gettext("By tariff type, and by month of the contract."), table)

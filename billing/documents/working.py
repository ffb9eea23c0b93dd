"""Spells out a line's arithmetic, so that a pocket calculator gives the same amount."""

from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from billing.documents.labels import COST_PARTS, LABELS
from common import formats
from common.formats import euros, number, percent
from common.reasons import reason_in_words
from tariffs.pricing.lines import Code, Formula, Line

_REGISTERS = {"day": gettext_lazy("day"), "night": gettext_lazy("night")}
_VAT_ON = {
    "supply": gettext_lazy("supply"),
    "regulated": gettext_lazy("regulated"),
    "excise": gettext_lazy("excise"),
    "refund": gettext_lazy("returned"),
    "services": gettext_lazy("works"),
    "adjustments": gettext_lazy("adjustments"),
}


def title(line: Line) -> str:
    inputs = line.inputs
    if "other" in inputs:
        return _("Other amounts")
    details = (
        str(_REGISTERS.get(inputs.get("register", ""), "")),
        "band" in inputs and _("band %(number)s") % {"number": inputs["band"]},
        str(_VAT_ON.get(inputs.get("section", ""), "")),
        inputs.get("title")
        or inputs.get("other_supply")
        or inputs.get("corrects")
        or inputs.get("bill"),
        int(inputs.get("instalments", 1)) > 1 and f"{inputs['instalment']}/{inputs['instalments']}",
    )
    return ", ".join([str(LABELS[line.code].name), *(each for each in details if each)])


def arithmetic(line: Line) -> str:
    """Return nothing for an amount that is simply given."""
    inputs, days = line.inputs, line.period.days if line.period else 0
    quantity, price = number(line.quantity or 0), number(line.unit_price or 0, min_places=2)
    match line.formula:
        case Formula.PER_KWH:
            return f"{quantity} kWh × {price} €"
        case Formula.PER_KW:
            return f"{quantity} kW × {price} €"
        case Formula.MONTHLY:
            return f"{price} € × {_days(days)} ÷ 30"
        case Formula.YEARLY:
            return f"{price} € × {_days(days)} ÷ 365"
        case Formula.YEARLY_PER_KVA:
            return f"{quantity} kVA × {price} € × {_days(days)} ÷ 365"
        case Formula.YEARLY_PER_M2:
            return f"{quantity} m² × {price} € × {_days(days)} ÷ 365"
        case Formula.PROPERTY_TAX:
            factors = f"{number(inputs['age_factor'])} × {number(inputs['coefficient'])}"
            return f"{quantity} m² × {price} € × {factors} × {days} ÷ 365"
        case Formula.POWER_FACTOR:
            return f"{quantity} kWh × {price} € ÷ {number(inputs['cos_phi'])}"
        case Formula.SHARE_OF_ENERGY:
            return f"{percent(inputs['rate'])} × {quantity} kWh × {price} €"
        case Formula.PERCENTAGE:
            return f"{euros(line.quantity or 0)} × {percent(line.unit_price or Decimal(0))}"
        case Formula.MIXED_VAT:
            parts = (each.split("@") for each in inputs["bases"].split())
            return " + ".join(f"({euros(base)} × {percent(rate)})" for base, rate in parts)
        case Formula.DIFFERENCE:
            return euros(inputs["plus"]) + _less(inputs["minus"])
        case Formula.GUARANTEE | Formula.TRUE_UP:
            cost = Decimal(line.amount) + Decimal(inputs["charged"])
            return euros(cost) + _less(inputs["charged"])
        case Formula.INTERVALS:
            market = f"{number(inputs['factor'])} × {number(inputs['market_cost'])} €"
            return f"({market}) + ({quantity} kWh × {price} €)"
        case Formula.INTEREST:
            return _interest(line)
        case Formula.UNSERVED_DAYS:
            return f"{price} € × ({inputs['term_days']} − {quantity}) ÷ 30"
    return ""


def notes(line: Line) -> Iterator[str]:
    """Yield where the figures in the arithmetic come from."""
    inputs = line.inputs
    figures = {name: number(value) for name, value in inputs.items() if name in _FIGURES}
    if line.code is Code.MARKET_VARIATION and "clearing_price" in inputs:
        per_kwh = Decimal(inputs["clearing_price"]) / 1000
        limit = inputs["upper" if line.amount > 0 else "lower"]
        price = number(line.unit_price or 0)
        sums = (
            f"{figures['multiplier']} × {number(per_kwh)} + {figures['offset']} − "
            f"{number(limit)} = {price} €/kWh"
        )
        yield f"{_clearing_price(line)} {sums}"
    elif "clearing_price" in inputs:
        yield (
            f"{_clearing_price(line)} {figures['factor']} × "
            f"{number(Decimal(inputs['clearing_price']) / 1000)} + {figures['base']} €/kWh"
        )
    if "adjustment" in inputs:
        yield (
            _(
                "Base %(base)s − discount %(discount)s + adjustment "
                "%(adjustment)s €/kWh, from market "
                "prices of %(last_month)s and %(month_before)s €/MWh in the two months before."
            )
            % figures
        )
    if "market_cost" in inputs:
        yield _("%(intervals)s intervals, each at its own market price.") % figures
    if "unit_cost" in inputs:
        yield from _cost_parts(line)
    if "provisional" in inputs:
        yield _("These costs are provisional. A later settlement will put any difference right.")
    if "steps" in inputs:
        yield (
            _("Your use, scaled to 30 days, starts %(steps)s steps of %(step_kwh)s kWh.") % figures
        )
    if line.formula in (Formula.GUARANTEE, Formula.TRUE_UP):
        cost = f"{number(line.quantity or 0)} kWh × {number(line.unit_price or 0)} €"
        yield _("The cost is %(cost)s, against %(charged)s charged.") % {
            "cost": cost,
            "charged": euros(inputs["charged"]),
        }
    if "worth" in inputs:
        parts = (each.split("*") for each in inputs["worth"].split())
        full = " + ".join(
            f"{percent(rate)} × {number(kwh)} kWh × {number(price)} €" for rate, kwh, price in parts
        )
        yield _("Already credited for these days, less the full discount of %(full)s.") % {
            "full": full or euros(0)
        }
    if "taken_back" in inputs:
        yield _("Taken back, because the payment or the figures behind it changed.")
    if "late_discount" in inputs:
        yield _(
            "We learnt of your payment late. That bill's price guarantee had already "
            "given you this part of its discount."
        )
    if "until_month" in inputs:
        yield (
            _(
                "The fee for tariff type %(tariff_type)s in months "
                "%(from_month)s to %(until_month)s."
            )
            % inputs
        )
    if "new" in inputs:
        yield _("The deposit changes from %(old)s to %(new)s.") % {
            "old": euros(inputs["old"]),
            "new": euros(inputs["new"]),
        }
    if "reason" in inputs:
        yield reason_in_words(inputs["reason"])


_FIGURES = {
    *("multiplier", "offset", "factor", "base", "discount", "adjustment"),
    *("last_month", "month_before", "intervals", "steps", "step_kwh"),
}


def _days(days: int) -> str:
    return ngettext("%(days)s day", "%(days)s days", days) % {"days": number(days)}


def _less(amount: str) -> str:
    value = Decimal(amount)
    return f" − {euros(value)}" if value >= 0 else f" + {euros(-value)}"


def _interest(line: Line) -> str:
    runs = [each.split("*") for each in line.inputs["runs"].split()]
    terms = [f"{euros(base)} × {percent(rate)} × {days}" for base, rate, days in runs]
    text = (
        f"({' + '.join(terms)}) ÷ 360" if terms[1:] else f"{terms[0]} ÷ 360" if terms else euros(0)
    )
    return text + (_less(line.inputs["charged"]) if Decimal(line.inputs["charged"]) else "")


def _clearing_price(line: Line) -> str:
    price = {"price": number(line.inputs["clearing_price"], min_places=2)}
    if "entered" in line.inputs:
        return (
            _(
                "Mean market price (ΤΕΑ) %(price)s €/MWh, "
                "from daily or monthly figures that we entered:"
            )
            % price
        )
    return _("Mean market price (ΤΕΑ) %(price)s €/MWh:") % price


def _cost_parts(line: Line) -> Iterator[str]:
    inputs = line.inputs
    parts = " + ".join(
        f"{name} {number(inputs[f'part_{key}'])}"
        for key, name in COST_PARTS.items()
        if f"part_{key}" in inputs
    )
    yield _("Cost with network losses, in €/MWh: %(parts)s = %(cost)s.") % {
        "parts": parts,
        "cost": number(inputs["unit_cost"], min_places=2),
    }
    if "upper" in inputs:
        limits = {name: number(Decimal(inputs[name]) * 1000) for name in ("lower", "upper")}
        yield (
            _("What is above %(upper)s €/MWh is charged, and what is below %(lower)s is credited.")
            % limits
        )
    if "borrowed_from" in inputs:
        days = f"{formats.day(inputs['borrowed_from'])} – {formats.day(inputs['borrowed_until'])}"
        yield _("These days have no figures yet, so those of %(days)s stand in.") % {"days": days}

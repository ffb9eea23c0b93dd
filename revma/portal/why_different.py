"""Puts into words why a bill differs from the one before it."""

from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.insight.difference import Makeup, causes, comparable_bill, makeups
from billing.models import Bill
from common import formats
from common.money import ZERO, rounded

_NAMES = {
    "use": gettext_lazy("Average use a day"),
    "market": gettext_lazy("Wholesale price"),
    "price": gettext_lazy("Your programme's price"),
    "days": gettext_lazy("Days of use"),
    "discounts": gettext_lazy("Discounts and subsidies"),
    "catching_up": gettext_lazy("Catching up on estimates"),
    "settlement_only": gettext_lazy("Excise duty and ΕΡΤ fee, which only settlements charge"),
    "deposit": gettext_lazy("Deposit charged or returned"),
    "exit_fee": gettext_lazy("Exit fee"),
    "interest": gettext_lazy("Late interest"),
    "operator": gettext_lazy("Operator's works and compensation"),
    "adjustments": gettext_lazy("One-off credits and charges"),
    "true_up": gettext_lazy("Cost true-up"),
    "corrections": gettext_lazy("Corrections of earlier bills"),
    "rest": gettext_lazy("Taxes, rates and the rest"),
}


class Cause(NamedTuple):
    name: str
    figures: str
    amount: Decimal


class Explanation(NamedTuple):
    earlier: Bill
    change: Decimal
    causes: list[Cause]


def explain(bill: Bill) -> Explanation | None:
    """The largest cause comes first, and the taxes last."""
    if (earlier := comparable_bill(bill)) is None:
        return None
    old, new = makeups(old=earlier, new=bill)
    found = sorted(
        causes(old=old, new=new).items(), key=lambda each: (each[0] == "rest", -abs(each[1]))
    )
    rows = [
        Cause(str(_NAMES[key]), _figures(key, old, new), amount) for key, amount in found if amount
    ]
    return Explanation(earlier, bill.total - earlier.total, rows)


def _figures(cause: str, old: Makeup, new: Makeup) -> str:
    if cause == "catching_up":
        return _catching_up(old, new)
    now, before = _figure(cause, new), _figure(cause, old)
    text = _("Now %(now)s, before %(before)s.")
    if cause == "days" and (old.estimated_days or new.estimated_days):
        text = _("Now %(now)s, before %(before)s, without the days that estimates had billed.")
    return text % {"now": now, "before": before} if now and before else ""


def _figure(cause: str, bill: Makeup) -> str:
    match cause:
        case "use":
            return f"{formats.number(rounded(bill.daily_kwh, 1))} kWh"
        case "days":
            return formats.number(bill.new_days)
        case "price":
            priced = bill.kwh and bill.energy
            return f"{formats.number(rounded(bill.energy / bill.kwh, 4))} €/kWh" if priced else ""
        case "discounts":
            return formats.euros(bill.discounts)
        case "market" | "rest":
            return ""
    return formats.euros(bill.apart.get(cause, ZERO))


def _catching_up(old: Makeup, new: Makeup) -> str:
    sentences = (
        (new.catching_up, _("The estimated days really cost %(amount)s more than was billed.")),
        (-new.catching_up, _("The estimated days really cost %(amount)s less than was billed.")),
        (old.catching_up, _("The earlier bill added %(amount)s for estimates that were too low.")),
        (
            -old.catching_up,
            _("The earlier bill returned %(amount)s for estimates that were too high."),
        ),
    )
    return " ".join(
        text % {"amount": formats.euros(amount)} for amount, text in sentences if amount > 0
    )

"""The likely cause of a difference between two systems' bills, in words."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from statistics import median

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents.labels import LABELS
from billing.takeover.repricing import Repriced
from billing.takeover.results import OTHER, Difference, Example
from common import formats
from common.money import ZERO, plain, rounded
from tariffs.pricing.lines import DISCOUNTS, MUNICIPAL, Code

FOLLOWS, ROUNDING, UNKNOWN = "follows", "rounding", "unknown"
_ROUNDING = Decimal("0.02")
_MONTHLY = {Code.STANDING, Code.GUARANTEE_FEE, Code.ERT, Code.PROMOTION, *MUNICIPAL}
# What a difference may be in proportion to, and the decimals of a price for that.
_MEASURES: dict[str, tuple[Callable[[Example], Decimal], int]] = {
    "monthly": (lambda each: Decimal(each.days) / 30, 2),
    "per_kwh": (lambda each: Decimal(each.kwh), 5),
    "share": (lambda each: each.new, 3),
}
_WORDS = {
    "monthly+": gettext_noop("The earlier system's price is %(euros)s a month higher."),
    "monthly-": gettext_noop("The earlier system's price is %(euros)s a month lower."),
    "per_kwh+": gettext_noop("The earlier system's price is %(number)s € a kWh higher."),
    "per_kwh-": gettext_noop("The earlier system's price is %(number)s € a kWh lower."),
    "share+": gettext_noop("The earlier system's amount is %(percent)s larger."),
    "share-": gettext_noop("The earlier system's amount is %(percent)s smaller."),
    "only_old": gettext_noop("Only the earlier system has this line. Revma may lack a figure."),
    "only_new": gettext_noop("Only Revma has this line. Check the programme and the contract."),
    "timing": gettext_noop("The two systems differ over which bills were paid in time, or when."),
    "market": gettext_noop("The two systems may have different market prices, or formulas."),
    OTHER: gettext_noop("The file does not say what these amounts are for."),
    FOLLOWS: gettext_noop("It follows from the differences in other lines."),
    ROUNDING: gettext_noop("Rounding: no bill is more than two cents off."),
    UNKNOWN: gettext_noop("No one price explains it. Open the examples."),
}


def plain_cause(name: str, example: Example, repriced: Repriced) -> str:
    """Return the cause that one bill shows by itself, or nothing."""
    if name in repriced.following:
        return FOLLOWS
    if name == OTHER:
        return OTHER
    return ROUNDING if abs(example.difference) <= _ROUNDING else ""


def fitted(name: str, sample: Sequence[Example]) -> tuple[str, Decimal]:
    """Look for one price that explains nearly all of a group's differences."""
    if name in (*DISCOUNTS, Code.INTEREST):
        measures = ["share"] if all(each.old and each.new for each in sample) else []
    elif name in (Code.STANDING, Code.ENERGY):
        # A programme may price these at nothing, so a missing line is only a price.
        measures = ["monthly", "share"] if name == Code.STANDING else ["per_kwh", "share"]
    elif not any(each.new for each in sample):
        return "only_old", ZERO
    elif not any(each.old for each in sample):
        return "only_new", ZERO
    elif name in (Code.VAT, Code.SPECIAL_FEE):
        measures = ["share"]
    else:
        measures = ["monthly" if name in _MONTHLY else "per_kwh"]
        measures += ["share", "monthly"] if len(sample) > 2 else []
    for measure in measures:
        if rate := _rate(sample, *_MEASURES[measure]):
            return measure, rate
    if name in (*DISCOUNTS, Code.INTEREST):
        return "timing", ZERO
    return "market" if name in (Code.MARKET_VARIATION, Code.COST_CLAUSE) else UNKNOWN, ZERO


def in_words(difference: Difference) -> str:
    rate = abs(difference.rate)
    side = "" if not rate else "+" if difference.rate > 0 else "-"
    return _(_WORDS[difference.cause + side]) % {
        "euros": formats.euros(rate),
        "number": formats.number(rate),
        "percent": formats.percent(rate),
    }


def name_of(code: str) -> str:
    return _("Other amounts") if code == OTHER else str(LABELS[Code(code)].name)


def _rate(sample: Sequence[Example], size_of: Callable[[Example], Decimal], places: int) -> Decimal:
    """Return the shortest figure that fits four bills in five, or zero."""
    ratios = [each.difference / size for each in sample if (size := size_of(each))]
    for kept in range(2, places + 1) if ratios else ():
        rate = rounded(median(ratios), kept)
        fits = sum(abs(each.difference - rate * size_of(each)) <= _ROUNDING for each in sample)
        if rate and 5 * fits >= 4 * len(sample):
            return plain(rate)
    return ZERO

"""ΑΑΔΕ's classifications by the numbers and names that accountants know, and our channels."""

from typing import Any

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.tax import channels

_CATEGORIES = {
    "1.1": _("Sales of goods"),
    "1.2": _("Sales of products"),
    "1.3": _("Services"),
    "1.4": _("Sales of fixed assets"),
    "1.5": _("Other income and gains"),
    "1.6": _("Self-supplies and own use"),
    "1.7": _("Income on behalf of third parties"),
    "1.8": _("Income of past years"),
    "1.9": _("Income of coming years"),
    "1.10": _("Other adjustments of income"),
    "1.95": _("Other information on income"),
}
_INCOME_TYPES = {
    "561.001": _("Wholesale, to businesses"),
    "561.002": _("Wholesale, with reverse charge"),
    "561.003": _("Retail, to private customers"),
    "561.004": _("Retail, with reverse charge"),
    "561.005": _("Sales within the EU"),
    "561.006": _("Sales to third countries"),
    "561.007": _("Other sales"),
    "562": _("Other ordinary income"),
    "563": _("Interest and related income"),
    "564": _("Exchange gains"),
    "565": _("Income from holdings"),
    "566": _("Gains on disposing of non-current assets"),
    "567": _("Gains on reversing provisions and impairments"),
    "568": _("Gains on measuring at fair value"),
    "570": _("Unusual income and gains"),
    "595": _("Costs of own production"),
    "596": _("Subsidies and grants"),
    "597": _("Grants for investments or expenses"),
    "880.001": _("Fixed assets, wholesale"),
    "880.002": _("Fixed assets, retail"),
    "880.003": _("Fixed assets, within the EU"),
    "880.004": _("Fixed assets, to third countries"),
    "881.001": _("For third parties, wholesale"),
    "881.002": _("For third parties, retail"),
    "881.003": _("For third parties, within the EU"),
    "881.004": _("For third parties, to third countries"),
}
# The articles are those of the VAT Code of 2024, law 5144.
_EXEMPTING_ARTICLES = {
    **{1: "2–3", 2: "5", 3: "17", 4: "18", 5: "21", 6: "24", 7: "27", 8: "29", 9: "30", 10: "31"},
    **{11: "32", 14: "33", 15: "44", 16: "45", 17: "47", 18: "48", 19: "54", 24: "8"},
    **{28: "29.1.β", 29: "56 (OSS)", 30: "57 (OSS)", 31: "58 (IOSS)"},
}
_INCLUDING_ARTICLES = {20: "50", 21: "51", 22: "52", 23: "53"}
_OTHER_EXEMPTIONS = {
    12: _("Seagoing ships, article 32"),
    13: _("Seagoing ships, article 32.1.γ"),
    25: "ΠΟΛ.1029/1995",
    26: "ΠΟΛ.1167/2015",
    27: _("Other exemptions from VAT"),
}
_CHANNELS = {
    channels.FILES: _("Files for a provider"),
    channels.AADE: "myDATA (ΑΑΔΕ)",
    channels.INVOSIGN: "InvoSign",
    channels.STAND_IN: _("Sample: not sent to the tax authority"),
}


def category_name(code: str) -> str:
    return _numbered(code.removeprefix("category"), _CATEGORIES)


def income_type_name(code: str) -> str:
    return _numbered(code.removeprefix("E3_"), _INCOME_TYPES)


def exemption_name(number: int) -> str:
    if article := _EXEMPTING_ARTICLES.get(number):
        name = gettext("No VAT, article %(article)s") % {"article": article}
    elif article := _INCLUDING_ARTICLES.get(number):
        name = gettext("VAT included, article %(article)s") % {"article": article}
    else:
        name = str(_OTHER_EXEMPTIONS.get(number, ""))
    return f"{number} {name}".strip()


def channel_name(channel: str) -> str:
    return str(_CHANNELS.get(channel, "–"))


def _numbered(code: str, names: dict[str, Any]) -> str:
    number = code.replace("_", ".")
    return f"{number} {names.get(number, '')}".strip()

from datetime import date
from decimal import Decimal
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from simple_history.models import HistoricalRecords

from common import formats
from common.money import plain
from customers.models.contracts import Contract, Supply

FROM_THE_START = date.min
FIGURES = {
    "kva": _("Power, kVA"),
    "tariff_type": _("Tariff type"),
    "island": _("Island system"),
    "ert_exempt": _("Exempt from the ΕΡΤ fee"),
    "municipality": _("Municipality"),
    "area_m2": _("Area, m²"),
    "municipal_fee_rate": _("Municipal fee, €/m² a year"),
    "municipal_tax_rate": _("Municipal tax, €/m² a year"),
    "property_area_m2": _("Area for ΤΑΠ, m²"),
    "zone_price": _("Zone price, €/m²"),
    "age_factor": _("Age factor"),
    "property_tax_coefficient": _("ΤΑΠ coefficient"),
    "vulnerable": _("Vulnerable customer"),
    "social_category": _("Social tariff class"),
    "social_limit_kwh": _("Social tariff limit, kWh"),
}
SOCIAL = ("social_category", "social_limit_kwh")
# These belong to the customer, so the next tenant does not inherit them.
PERSONAL = ("ert_exempt", "vulnerable", *SOCIAL)
MUNICIPAL_RATES = ("municipal_fee_rate", "municipal_tax_rate", "property_tax_coefficient")
_FLAGS = ("ert_exempt", "vulnerable")
_TEXTS = ("tariff_type", "island", "municipality", "social_category")


def read_figure(name: str, text: str) -> Any:
    if name in _FLAGS:
        return text == "yes"
    return text if name in _TEXTS else Decimal(text) if text else None


def write_figure(figure: Any) -> str:
    if isinstance(figure, bool):
        return "yes" if figure else "no"
    if isinstance(figure, Decimal | int):
        return f"{plain(Decimal(figure)):f}"
    return figure or ""


def show_figure(figure: Any) -> str:
    if isinstance(figure, bool):
        return str(_("Yes") if figure else _("No"))
    return formats.number(figure) if isinstance(figure, Decimal | int) else str(figure or "–")


class DatedFigure(models.Model):
    """A value that holds from a day until a later row, for a supply or a whole municipality.

    `contract` is the one that held the supply on that day, as far as was known.
    """

    supply = models.ForeignKey(
        Supply,
        models.PROTECT,
        null=True,
        related_name="figures",
        verbose_name=pgettext_lazy("field", "supply"),
    )
    contract = models.ForeignKey(
        Contract, models.PROTECT, null=True, related_name="figures", verbose_name=_("contract")
    )
    # Folded, so that any spelling of the name finds it.
    municipality = models.CharField(_("Municipality"), max_length=80, blank=True, db_index=True)
    name = models.CharField(_("figure"), max_length=30, choices=FIGURES)
    from_date = models.DateField(_("from"))
    value = models.CharField(_("value"), max_length=80, blank=True)
    # Its day has not come, so the supply's and the contract's own columns do not show it yet.
    ahead = models.BooleanField(default=False, editable=False)
    history = HistoricalRecords(excluded_fields=["ahead"])

    class Meta:
        verbose_name = _("dated figure")
        verbose_name_plural = _("dated figures")
        indexes = [
            models.Index(fields=["from_date"], condition=models.Q(ahead=True), name="figure_ahead")
        ]
        constraints = [
            models.UniqueConstraint(fields=[owner, "name", "from_date"], condition=rows, name=name)
            for name, owner, rows in (
                ("one_supply_figure", "supply", ~models.Q(name__in=PERSONAL)),
                ("one_personal_figure", "contract", models.Q(name__in=PERSONAL)),
                ("one_municipal_rate", "municipality", models.Q(supply=None)),
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_name_display()}: {self.shown} ({self.since})"

    @property
    def figure(self) -> Any:
        return read_figure(self.name, self.value)

    @property
    def shown(self) -> str:
        return show_figure(self.figure)

    @property
    def since(self) -> str:
        first = self.from_date == FROM_THE_START
        return str(_("from the start")) if first else formats.day(self.from_date)

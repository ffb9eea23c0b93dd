"""Rates by name and with their unit, on pages and in forms."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common import formats
from common.files.numbers import Number
from common.money import plain
from revma import fields
from revma.backoffice.figure_fields import typed
from revma.backoffice.tariff_doubts import HIGHEST_PER_KWH, slipped
from revma.signatures import passes_on_to
from tariffs.models import Rate
from tariffs.pricing.names import CHARGE_NAMES
from tariffs.pricing.rates import BANDED, CHARGES

_VALUE = Number(places=8, minimum=-999_999, maximum=999_999, small=True)
_PERCENT = Number(places=6, minimum=-999_999, maximum=999_999, small=True)


class Unit(NamedTuple):
    name: Any
    usual_at_most: Decimal | int


_PER_KWH = Unit("€/kWh", Decimal("0.15"))
_UNITS = {
    **dict.fromkeys(Rate.FRACTIONS, Unit("%", Decimal("0.3"))),
    **dict.fromkeys(("transmission_kva", "distribution_kva"), Unit(_("€/kVA a year"), 40)),
    "subsidy": Unit("€/kWh", HIGHEST_PER_KWH),
    "ert": Unit(_("€ a year"), 100),
    "default_daily_kwh": Unit(_("kWh a day"), 100),
    "meter_test_fee": Unit("€", 200),
}


def name_of(charge: str) -> str:
    return gettext(CHARGE_NAMES[charge])


def with_unit(charge: str, value: Decimal) -> str:
    if charge in Rate.FRACTIONS:
        return formats.percent(value)
    return f"{formats.number(value)}{formats.NO_BREAK_SPACE}{_UNITS.get(charge, _PER_KWH).name}"


def band_of(charge: str, up_to: int | None) -> str:
    if up_to is None:
        return gettext("no upper limit") if charge in BANDED else "–"
    text = (
        gettext("up to %(kwh)s kWh a month")
        if charge == "subsidy"
        else gettext("up to %(kwh)s kWh in 120 days")
    )
    return text % {"kwh": formats.number(up_to)}


def last_value(charge: str, use: str, up_to: int | None, *, day: date) -> Decimal | None:
    """Return the band's value on the day, or failing that the nearest one that the charge has."""
    rates = Rate.objects.filter(charge=charge, use=use)
    earlier = rates.filter(from_date__lte=day).order_by("-from_date")
    rate = earlier.filter(up_to=up_to).first() or earlier.first() or rates.last()
    return plain(rate.value) if rate else None


def doubts_of(charge: str, value: Decimal, *, last: Decimal | None) -> Iterator[str]:
    high = _UNITS.get(charge, _PER_KWH).usual_at_most
    return slipped(
        name_of(charge), value, last=last, high=high, write=lambda each: with_unit(charge, each)
    )


def _choices() -> list[tuple[str, str]]:
    named = [(each, f"{name_of(each)} ({_UNITS.get(each, _PER_KWH).name})") for each in CHARGES]
    return [("", "–"), *named]


def _read_value(text: str) -> Decimal:
    return plain(_PERCENT(text[:-1].strip()) / 100) if text.endswith("%") else _VALUE(text)


class _ValueField(fields.ReadField):
    def __init__(self, *, is_share: bool, **options: Any) -> None:
        super().__init__(_read_value, **options)
        self.is_share = is_share

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, Decimal):
            return value
        return f"{typed(value * 100)}%" if self.is_share else typed(value)


class RateValueForm(fields.ModelForm):
    """A model form with a rate's `charge`, `use`, `value` and `up_to`."""

    @passes_on_to(forms.ModelForm)
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        required = self.fields["charge"].required
        self.fields["charge"] = forms.ChoiceField(
            label=_("Charge and unit"), choices=_choices, required=required
        )
        self.fields["value"] = _ValueField(
            is_share=self.instance.charge in Rate.FRACTIONS,
            label=_("Value, in that unit"),
            help_text=_("Write a percentage with its sign, as in 24%."),
            required=required,
        )
        self.fields["up_to"].label = _("Band ends at, kWh")
        self.fields["up_to"].help_text = _(
            "Only for ΥΚΩ (in 120 days) and the subsidy (in a month). Empty for the top band."
        )

    def clean(self) -> Any:
        data = self.cleaned_data
        charge, value = data.get("charge"), data.get("value")
        if not charge or value is None:
            return super().clean()
        if charge in Rate.FRACTIONS and value > 1:
            last = last_value(charge, data.get("use", ""), None, day=date.max)
            cause = gettext(
                "That would be %(given)s, where it is now %(usual)s. "
                "Write the percent sign, or a fraction: 6%% is 0.06."
            )
            usual = "–" if last is None else formats.percent(last)
            self.add_error("value", cause % {"given": formats.percent(value), "usual": usual})
        elif charge not in Rate.FRACTIONS and "%" in str(self["value"].data):
            cause = gettext("This charge is in %(unit)s, and is not a percentage.")
            self.add_error("value", cause % {"unit": _UNITS.get(charge, _PER_KWH).name})
        return super().clean()

"""Forms over a programme's definition. A field named `a__b` is the key `b` inside the part `a`."""

from collections.abc import Iterator, Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from pydantic import ValidationError

from common.files.numbers import Number
from common.refusals import Refusal
from customers.models import TermsChange
from revma import fields
from tariffs.imports.programmes import faults
from tariffs.pricing.programme import Method, Programme

_FIGURE = Number(places=8, minimum=-999, maximum=99_999, small=True)


def _figure(label: str, **options: Any) -> forms.Field:
    return fields.ReadField(_FIGURE, label=label, required=False, **options)


class JsonField(forms.JSONField):
    def prepare_value(self, value: Any) -> Any:
        return super().prepare_value(value) if value else ""


def _months(label: str) -> forms.Field:
    return forms.IntegerField(label=label, required=False)


def _flag(label: str, initial: bool = False) -> forms.Field:
    return forms.BooleanField(label=label, required=False, initial=initial)


def _listed(*values: str) -> list[tuple[str, str]]:
    return [(value, value.replace("_", " ") or "As the prices imply") for value in values]


class TellingForm(forms.Form):
    """The notice that goes with prices that can rise. Its fields come last."""

    basis = forms.ChoiceField(
        label=_("If it can cost a running contract more, tell them by"),
        choices=TermsChange.Basis.choices,
        required=False,
    )
    summary = forms.CharField(
        label=_("What they will read"),
        max_length=1000,
        required=False,
        widget=forms.Textarea({"rows": 3}),
    )
    mistyped = forms.BooleanField(
        label=_("The stored prices were mistyped, so put fixed terms right too"), required=False
    )

    def visible_fields(self) -> list[forms.BoundField]:
        return sorted(
            super().visible_fields(), key=lambda each: each.name in TellingForm.base_fields
        )


class DetailsForm(TellingForm):
    name = fields.text_field(100)
    use = forms.ChoiceField(choices=_listed("household", "business", "any"))
    max_kva = _figure("Largest supply, kVA")
    colour = forms.ChoiceField(
        choices=_listed("", "blue", "green", "yellow", "orange"), required=False
    )
    layout = forms.ChoiceField(
        label="The bill's sections", choices=_listed("retail", "standard", "wholesale")
    )
    offered = _flag("Offered to new customers", True)
    standard = _flag("It is the standard programme for its use")
    example = _flag("Its prices are only examples")
    draft = _flag("It is a draft, which no contract can take")
    months_between_estimates = forms.TypedChoiceField(choices=_listed("1", "2"), coerce=int)
    estimates = fields.ReadField(
        lambda text: text.replace(",", " ").split(),
        label="Estimating methods, in order",
        help_text=f"Any of: {', '.join(Method)}.",
    )
    term__months = _months("Term, in months")
    term__renews = _flag("The term renews by itself", True)


class VersionForm(TellingForm):
    from_date = fields.day_field(
        label="In force from", help_text="A date that already has prices replaces them."
    )
    standing = _figure("Standing charge, € a month")
    energy = _figure("Energy, €/kWh")
    energy_night = _figure("Energy at night, €/kWh")
    demand = _figure("Demand, €/kW")
    subsidised = _flag("The state subsidy applies", True)
    promotions = _flag("Promotions are allowed")
    co2 = _flag("Businesses pay the CO₂ charge")
    variation__multiplier = _figure("Market variation: multiplier")
    variation__offset = _figure("Market variation: offset, €/kWh")
    variation__lower = _figure("Market variation: lower limit")
    variation__upper = _figure("Market variation: upper limit")
    punctuality__rate = _figure("Punctuality discount", help_text="A fraction: 10% is 0.10.")
    loyalty__rate = _figure("Loyalty discount")
    loyalty__after_months = _months("Loyalty discount: after months")
    free_quantity__rate = _figure("Free quantity")
    free_quantity__after_months = _months("Free quantity: after months")
    guarantee__cap = _figure("Guarantee: cap, €/kWh")
    guarantee__fee = _figure("Guarantee: fee, € a month")
    cost_clause__lower = _figure("Cost clause: lower limit, €/kWh")
    cost_clause__upper = _figure("Cost clause: upper limit, €/kWh")
    monthly_index__alpha = _figure("Green tariff: α")
    monthly_index__lower = _figure("Green tariff: lower limit")
    monthly_index__upper = _figure("Green tariff: upper limit")
    monthly_index__discounts = JsonField(
        label="Green tariff: discounts",
        required=False,
        help_text='By month, as in {"2027-01": "0.02"}.',
        widget=forms.TextInput,
    )
    dynamic__factor = _figure("Dynamic tariff: factor")
    wholesale_cost__administration = _figure("Wholesale cost: administration, €/MWh")
    supplier_fee = JsonField(
        label="Stepped fee, as JSON", required=False, widget=forms.Textarea({"rows": 3})
    )
    exit_fee = JsonField(
        label="Exit fee, as JSON", required=False, widget=forms.Textarea({"rows": 3})
    )


class CopyForm(forms.Form):
    code = forms.SlugField(
        max_length=60, help_text="Lower-case letters, digits and dashes. It cannot change later."
    )
    name = fields.text_field(100)


def initial_values(form: type[forms.Form], part: Mapping[str, Any]) -> dict[str, Any]:
    def found() -> Iterator[tuple[str, Any]]:
        for name in form.base_fields:
            outer, _, inner = name.partition("__")
            value = (part.get(outer) or {}).get(inner) if inner else part.get(outer)
            if value is not None:
                yield name, ", ".join(value) if name == "estimates" else value

    return dict(found())


def filled_in(part: Mapping[str, Any], data: Mapping[str, Any]) -> dict[str, Any]:
    """Lay a form's values over a definition. A part whose figures are all empty is dropped."""
    result: dict[str, Any] = {
        key: dict(value) if isinstance(value, dict) else value for key, value in part.items()
    }
    wanted = set()
    for name, value in data.items():
        outer, _, inner = name.partition("__")
        if inner:
            result[outer] = {**(result.get(outer) or {}), inner: value}
            wanted |= {outer} if value is not None and not isinstance(value, bool) else set()
        else:
            result[name] = value
    unwanted = {name.partition("__")[0] for name in data if "__" in name} - wanted
    return _without_blanks({key: value for key, value in result.items() if key not in unwanted})


def validated(definition: Mapping[str, Any]) -> Programme:
    try:
        return Programme.model_validate(definition)
    except ValidationError as error:
        key, _, cause = next(faults(error))
        field = "__".join(
            part for part in key.split(".") if part != "versions" and not part.isdigit()
        )
        raise Refusal(f"{field.replace('__', ' ')}: {cause}".lstrip(": "), field=field) from error


def _without_blanks(part: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _without_blanks(value) if isinstance(value, dict) else value
        for key, value in part.items()
        if value not in (None, "")
    }

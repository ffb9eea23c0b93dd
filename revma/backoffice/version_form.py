"""The form for a programme's prices from a day."""

import json
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from pydantic import TypeAdapter

from common.greek import latin_capitals
from common.refusals import Refusal
from revma import fields
from revma.backoffice.definition_forms import NOTICE, DefinitionForm, Section, filled_in, flag
from revma.backoffice.figure_fields import (
    PRICE,
    SIGNED_PRICE,
    FigureField,
    count_field,
    percent_field,
    typed,
)
from revma.backoffice.programme_rows import ExitAmounts, FeeSteps, MonthlyDiscounts
from tariffs.pricing.programme import MonthlyIndex, Version

REWARDS = ("punctuality", "loyalty", "free_quantity")
_BY_DAYS = ["exit_fee__monthly", "exit_fee__term_days", "exit_fee__free_from_month"]
_BY_TYPE = ["exit_fee__months_per_step", "exit_fee__amounts"]
# The first release took these parts as JSON.
_AS_JSON: dict[str, Any] = {
    "supplier_fee": Version.model_fields["supplier_fee"].annotation,
    "exit_fee": Version.model_fields["exit_fee"].annotation,
    "monthly_index__discounts": MonthlyIndex.model_fields["discounts"].annotation,
}


def _signed(label: Any) -> FigureField:
    return FigureField(SIGNED_PRICE, label=label)


def _months(label: Any) -> FigureField:
    return count_field(label, least=0, most=600)


def _part(title: Any, key: str, inner: str, help: Any) -> Section:
    return Section(title, [f"{key}__{name}" for name in inner.split()], help, optional=True)


_REWARD = "percent after_months not_before"
_PARTS = [
    _part(
        _("Market variation"),
        "variation",
        "multiplier offset lower upper",
        _(
            "Each kWh is charged the part of multiplier × market price + offset that is above "
            "the upper limit, or credited the part below the lower."
        ),
    ),
    _part(
        _("Green tariff"),
        "monthly_index",
        "alpha lower upper discounts",
        _("The energy price is the base, and is adjusted each month to the market."),
    ),
    _part(
        _("Dynamic tariff"),
        "dynamic",
        "factor",
        _("Each interval costs factor × its market price, plus the energy price."),
    ),
    _part(
        _("Energy at wholesale cost"),
        "wholesale_cost",
        "administration",
        _("In place of an energy price. Write 0 if nothing is added for administration."),
    ),
    _part(
        _("Cost clause"),
        "cost_clause",
        "lower upper",
        _("The part of our cost above the upper limit is charged, and below the lower credited."),
    ),
    _part(
        _("Supplier's charge"),
        "supplier_fee",
        "step_kwh periods",
        _(
            "Each started step of a month's use has a price. Rows with the same day make one "
            "period. Leave the step empty for all further steps, and the day for all later days."
        ),
    ),
    _part(
        _("Punctuality discount"),
        "punctuality",
        _REWARD,
        _("A share of the energy price, for bills that are paid on time."),
    ),
    _part(
        _("Loyalty discount"),
        "loyalty",
        _REWARD,
        _("A further share of the energy price, for customers who stay and pay on time."),
    ),
    _part(
        _("Free quantity"),
        "free_quantity",
        _REWARD,
        _("A share of the use is credited, at the energy price."),
    ),
    _part(
        _("Price guarantee"),
        "guarantee",
        "cap fee",
        _("A cap on the price of a kWh, which a customer may choose for a monthly fee."),
    ),
    Section(
        _("Exit fee by the days left"),
        _BY_DAYS,
        _("The amount is due for every 30 days of the term that were not supplied."),
        optional=True,
    ),
    Section(
        _("Exit fee by tariff type"),
        _BY_TYPE,
        _(
            "An amount for each period from the start, and nothing after the last. "
            "Types that pay the same share a row, with commas between them."
        ),
        optional=True,
    ),
]
_MAY_BE_EMPTY = ("__after_months", "__not_before", "__discounts")


class VersionForm(DefinitionForm):
    sections = [
        Section(_("Start"), ["from_date"]),
        Section(_("Basic prices"), ["standing", "energy", "energy_night", "demand"]),
        *_PARTS,
        Section(_("What else applies"), ["subsidised", "promotions", "co2"]),
        NOTICE,
    ]

    from_date = fields.day_field(
        label=_("In force from"), help_text=_("A date that already has prices replaces them.")
    )
    standing = FigureField(label=_("Standing charge, € a month"))
    energy = FigureField(label=_("Energy, €/kWh"))
    energy_night = FigureField(
        label=_("Energy at night, €/kWh"), help_text=_("If empty, it is the same as by day.")
    )
    demand = FigureField(label=_("Demand, €/kW"))
    variation__multiplier = FigureField(label=_("Market variation: multiplier"))
    variation__offset = _signed(_("Market variation: offset, €/kWh"))
    variation__lower = _signed(_("Market variation: lower limit, €/kWh"))
    variation__upper = _signed(_("Market variation: upper limit, €/kWh"))
    monthly_index__alpha = FigureField(label=_("Green tariff: α"))
    monthly_index__lower = _signed(_("Green tariff: lower limit, €/kWh"))
    monthly_index__upper = _signed(_("Green tariff: upper limit, €/kWh"))
    monthly_index__discounts = MonthlyDiscounts(label=_("Green tariff: discounts"))
    dynamic__factor = FigureField(label=_("Dynamic tariff: factor"))
    wholesale_cost__administration = FigureField(label=_("Wholesale cost: administration, €/MWh"))
    cost_clause__lower = _signed(_("Cost clause: lower limit, €/kWh"))
    cost_clause__upper = _signed(_("Cost clause: upper limit, €/kWh"))
    supplier_fee__step_kwh = count_field(_("Supplier's charge: a step, kWh"))
    supplier_fee__periods = FeeSteps(label=_("Supplier's charge: prices"))
    punctuality__percent = percent_field(_("Punctuality discount, as a percentage"))
    punctuality__after_months = _months(_("Punctuality discount: after months"))
    punctuality__not_before = fields.day_field(
        label=_("Punctuality discount: not before"), required=False
    )
    loyalty__percent = percent_field(_("Loyalty discount, as a percentage"))
    loyalty__after_months = _months(_("Loyalty discount: after months"))
    loyalty__not_before = fields.day_field(label=_("Loyalty discount: not before"), required=False)
    free_quantity__percent = percent_field(_("Free quantity, as a percentage"))
    free_quantity__after_months = _months(_("Free quantity: after months"))
    free_quantity__not_before = fields.day_field(
        label=_("Free quantity: not before"), required=False
    )
    guarantee__cap = FigureField(label=_("Guarantee: cap, €/kWh"))
    guarantee__fee = FigureField(label=_("Guarantee: fee, € a month"))
    exit_fee__monthly = FigureField(label=_("Exit fee, € for each month left"))
    exit_fee__term_days = count_field(_("Exit fee: days in the term"))
    exit_fee__free_from_month = count_field(_("Exit fee: none from month"))
    exit_fee__months_per_step = count_field(_("Exit fee: months in a period"))
    exit_fee__amounts = ExitAmounts(label=_("Exit fee: amounts"))
    subsidised = flag(_("The state subsidy applies"), initial=True)
    promotions = flag(_("Promotions are allowed"))
    co2 = flag(_("Businesses pay the CO₂ charge"))

    @classmethod
    def values_of(cls, part: Mapping[str, Any]) -> dict[str, Any]:
        values = super().values_of(part)
        for key in (each for each in REWARDS if part.get(each)):
            values[f"{key}__percent"] = Decimal(part[key]["rate"]) * 100
        noughts = {"demand", *(f"{key}__after_months" for key in REWARDS)}
        return {name: value for name, value in values.items() if value or name not in noughts}

    def in_present_names(self, sent: dict[str, Any]) -> dict[str, Any]:
        is_older = "has_every_field" not in sent
        for key in REWARDS:
            if f"{key}__rate" in sent:
                self._take_rate(sent, key, keep_the_rest=is_older)
        for name in _AS_JSON.keys() & sent.keys():
            text = sent[name]
            sent = {key: value for key, value in sent.items() if not key.startswith(name)}
            sent |= self._from_json(name, text) if text else {}
        return sent

    def clean(self) -> dict[str, Any]:
        super().clean()
        for part in _PARTS:
            needed = [name for name in part.names if not name.endswith(_MAY_BE_EMPTY)]
            self.require(*needed, with_any_of=part.names)
        for key in ("variation", "monthly_index", "cost_clause"):
            lower, upper = (self.cleaned_data.get(f"{key}__{end}") for end in ("lower", "upper"))
            if lower is not None and upper is not None and lower > upper:
                self.add_error(f"{key}__lower", gettext("Lower must not be above upper."))
        self._check_one_energy_price()
        if self.has(_BY_DAYS[0]) and self.has(_BY_TYPE[0]):
            self.add_error(_BY_TYPE[0], gettext("A programme has one kind of exit fee. Empty one."))
        return self.cleaned_data

    def version(self, *, tariff_types: tuple[str, ...] = ()) -> dict[str, Any]:
        """Return the version's definition. Its types are spelt as in `tariff_types`."""
        names = [name for each in self.sections if each is not NOTICE for name in each.names]
        values = {name: self.cleaned_data[name] for name in names} | self.rows
        for key in REWARDS:
            percent = values.pop(f"{key}__percent")
            values[f"{key}__rate"] = None if percent is None else percent / 100
        if amounts := values["exit_fee__amounts"]:
            spelt = {latin_capitals(name): name for name in tariff_types}
            values["exit_fee__kind"] = "table"
            values["exit_fee__amounts"] = {
                spelt.get(latin_capitals(name), name): steps for name, steps in amounts.items()
            }
        elif values["exit_fee__monthly"] is not None:
            values["exit_fee__kind"] = "unserved_days"
        return filled_in({}, values)

    def _check_one_energy_price(self) -> None:
        at_cost = self.has("wholesale_cost__administration")
        if at_cost and self.has("energy"):
            self.add_error("energy", gettext("Leave it empty, since energy is at wholesale cost."))
        elif not (at_cost or self.has("energy")):
            self.add_error("energy", gettext("Give a price, or choose energy at wholesale cost."))
        kinds = ("monthly_index__alpha", "dynamic__factor", "wholesale_cost__administration")
        for name in list(filter(self.has, kinds))[1:]:
            cause = gettext("Choose one of green tariff, dynamic tariff and wholesale cost.")
            self.add_error(name, cause)

    def _take_rate(self, sent: dict[str, Any], key: str, *, keep_the_rest: bool) -> None:
        fraction = sent[f"{key}__percent"] = sent[f"{key}__rate"]
        with suppress(Refusal):
            sent[f"{key}__percent"] = typed(PRICE(fraction) * 100)
        unknown_then = {f"{key}__not_before", "punctuality__after_months"}
        for name in (each for each in unknown_then if each.startswith(key)):
            if not fraction:
                sent[name] = ""
            elif keep_the_rest and name in self.initial:
                sent.setdefault(name, str(self.initial[name]))

    def _from_json(self, name: str, text: str) -> dict[str, Any]:
        reader: TypeAdapter[Any] = TypeAdapter(_AS_JSON[name])
        try:
            value = reader.validate_python(json.loads(text, parse_float=Decimal))
        except (ValueError, RecursionError):
            cause = gettext("The program sent “%(field)s” in a form that cannot be read.")
            self.unreadable.append(cause % {"field": name})
            return {}
        part = filled_in({}, {name: reader.dump_python(value, mode="json")})
        return {
            key: typed(each) if isinstance(each, Decimal | int) else each
            for key, each in self.values_of(part).items()
        }

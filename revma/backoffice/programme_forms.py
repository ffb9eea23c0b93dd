"""The forms for a programme's details, and for a new programme."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.documents.labels import COLOURS
from revma import fields
from revma.backoffice.definition_forms import (
    NOTICE,
    DefinitionForm,
    Section,
    TellingForm,
    filled_in,
    flag,
    validated,
)
from revma.backoffice.figure_fields import FigureField, count_field
from revma.backoffice.programme_rows import read_tariff_types
from revma.backoffice.programme_words import (
    ESTIMATE_GAPS,
    LAYOUT_NAMES,
    METHOD_NAMES,
    MONTH_COUNTS,
    USES_SERVED,
)
from revma.backoffice.version_form import VersionForm
from tariffs.models import Programme

__all__ = ["TellingForm", "VersionForm", "filled_in", "validated"]

_METHODS = [f"estimates__{place}" for place in range(1, len(METHOD_NAMES) + 1)]
_SUCCESSOR = ["term__successor__programme", "term__successor__version"]
_TERM_FLAGS = ["term__renews", "term__keeps_version", "term__terms_fixed"]
# A program that is older than these fields leaves what they hold as it is.
_LATER_FIELDS = ["tariff_types", "days_in_month", *_TERM_FLAGS[1:], *_SUCCESSOR]


class JsonField(forms.JSONField):
    """No form of ours has one, but the first release made it public."""

    def prepare_value(self, value: Any) -> Any:
        return super().prepare_value(value) if value else ""


def _method(label: Any, *, required: bool = False) -> forms.Field:
    choices = [("", "–"), *((str(key), name) for key, name in METHOD_NAMES.items())]
    return forms.ChoiceField(label=label, choices=choices, required=required)


class DetailsForm(DefinitionForm):
    sections = [
        Section(_("Name and bill"), ["name", "colour", "layout"]),
        Section(_("Who can join"), ["use", "max_kva", "tariff_types"]),
        Section(_("Availability"), ["draft", "offered", "standard", "example"]),
        Section(
            _("Term"),
            ["term__months", "days_in_month", *_TERM_FLAGS],
            _("Without a term, the contract is open-ended and always on the prices in force."),
        ),
        Section(
            _("After the first term"),
            _SUCCESSOR,
            _("Contracts move to this programme, in place of renewing."),
            optional=True,
        ),
        Section(
            _("Estimated bills"),
            [*_METHODS, "months_between_estimates"],
            _("The first method that has data is used."),
        ),
        NOTICE,
    ]

    name = fields.text_field(100, label=_("Programme's name"))
    colour = forms.ChoiceField(
        label=_("Colour label"),
        choices=[("", _("As the prices imply")), *COLOURS.items()],
        required=False,
    )
    layout = forms.ChoiceField(label=_("The bill's sections"), choices=LAYOUT_NAMES)
    use = forms.ChoiceField(label=_("For supplies of"), choices=USES_SERVED)
    max_kva = FigureField(label=_("Largest supply, kVA"))
    tariff_types = fields.ReadField(
        read_tariff_types,
        label=_("Tariff types"),
        help_text=_("With commas between them, as in HS, BS21. If empty, any type can join."),
        required=False,
    )
    draft = flag(_("It is a draft, which no contract can take"))
    offered = flag(_("Offered to new customers"), initial=True)
    standard = flag(_("It is the standard programme for its use"))
    example = flag(_("Its prices are only examples"))
    term__months = count_field(_("Term, in months"), most=600)
    days_in_month = forms.TypedChoiceField(
        label=_("Contract months"),
        choices=[(days or "", name) for days, name in MONTH_COUNTS.items()],
        coerce=int,
        required=False,
    )
    term__renews = flag(_("The term renews by itself"), initial=True)
    term__keeps_version = flag(_("A term keeps the prices of its first day"), initial=True)
    term__terms_fixed = flag(_("No change of terms can be announced in a term"))
    term__successor__programme = forms.ModelChoiceField(
        Programme.objects.filter(draft=False),
        label=_("Next programme"),
        empty_label="–",
        required=False,
    )
    term__successor__version = fields.day_field(
        label=_("At its prices of"),
        help_text=_("If empty, at those in force when the contract moves."),
        required=False,
    )
    estimates__1 = _method(_("First method"), required=True)
    estimates__2 = _method(_("Second method"))
    estimates__3 = _method(_("Third method"))
    estimates__4 = _method(_("Fourth method"))
    estimates__5 = _method(_("Fifth method"))
    estimates__6 = _method(_("Sixth method"))
    months_between_estimates = forms.TypedChoiceField(
        label=_("An estimated bill comes"), choices=list(ESTIMATE_GAPS.items()), coerce=int
    )

    @classmethod
    def values_of(cls, part: Mapping[str, Any]) -> dict[str, Any]:
        return super().values_of(part) | {
            "tariff_types": ", ".join(part.get("tariff_types", ())),
            **_in_order(part.get("estimates", ())),
        }

    def in_present_names(self, sent: dict[str, Any]) -> dict[str, Any]:
        if "has_every_field" not in sent:
            has_term = sent.get("term__months")
            kept = (name for name in _LATER_FIELDS if has_term or name not in _SUCCESSOR)
            sent = {name: self[name].initial for name in kept} | sent
        if "estimates" in sent:
            listed = sent["estimates"].replace(",", " ").split()
            sent |= dict.fromkeys(_METHODS, "") | _in_order(listed)
        return sent

    def clean(self) -> dict[str, Any]:
        super().clean()
        self.require(_SUCCESSOR[0], with_any_of=_SUCCESSOR)
        if self.has(_SUCCESSOR[0]) and not self.has("term__months"):
            self.add_error("term__months", gettext("A next programme needs a term to follow."))
        successor, day = (self.cleaned_data.get(name) for name in _SUCCESSOR)
        if successor and successor.code == self.initial.get("code"):
            self.add_error(_SUCCESSOR[0], gettext("Choose another programme than this one."))
        elif successor and day and day < successor.terms.versions[0].from_date:
            self.add_error(_SUCCESSOR[1], gettext("That programme had no prices on that day."))
        return self.cleaned_data

    def laid_over(self, definition: Mapping[str, Any]) -> dict[str, Any]:
        names = [name for each in self.sections if each is not NOTICE for name in each.names]
        values = {name: self.cleaned_data[name] for name in names if name != "draft"}
        values["estimates"] = [method for name in _METHODS if (method := values.pop(name))]
        if self.data.get("tariff_types") == self.initial.get("tariff_types"):
            del values["tariff_types"]  # A file may have given one with a space in it.
        successor, day = (values.pop(name) for name in _SUCCESSOR)
        values["term__successor"] = successor and {"programme": successor.code, "version": day}
        return filled_in(definition, values)


class CopyForm(forms.Form):
    name = fields.text_field(100, label=_("Programme's name"))
    # Made from the name, unless a program chooses it.
    code = forms.SlugField(max_length=60, required=False, widget=forms.HiddenInput)

    def clean(self) -> None:
        for cause in self.errors.pop("code", ()):
            self.add_error(None, cause)


class NewForm(CopyForm):
    like = forms.ModelChoiceField(
        Programme.objects.all(), label=_("Start from the terms and prices of")
    )


def initial_values(form: type[DefinitionForm], part: Mapping[str, Any]) -> dict[str, Any]:
    return form.values_of(part)


def _in_order(methods: Any) -> dict[str, str]:
    return dict(zip(_METHODS, dict.fromkeys(methods), strict=False))

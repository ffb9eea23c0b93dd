"""What the forms over a programme's definition share.

A field named `a__b` is the key `b` inside the part `a`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from pydantic import ValidationError

from common.refusals import Refusal
from customers.contracts.prices import Telling
from customers.models import TermsChange
from revma.backoffice.figure_fields import FigureField
from revma.backoffice.rows import RowFault, RowsField
from revma.signatures import passes_on_to
from tariffs.imports.programmes import faults
from tariffs.pricing.programme import Programme


class Section(NamedTuple):
    """Fields under a heading. An `optional` one is folded away while it is empty."""

    title: Any
    names: list[str]
    help: Any = ""
    optional: bool = False


@dataclass(frozen=True)
class Shown:
    section: Section
    fields: list[forms.BoundField]

    @property
    def is_folded(self) -> bool:
        cells = [cell for each in self.fields for cell in getattr(each, "cells", ())]
        cells += self.fields
        used = any(each.errors or each.value() not in (None, "") for each in cells)
        return self.section.optional and not used


def flag(label: Any, *, initial: bool = False, **options: Any) -> forms.Field:
    return forms.BooleanField(label=label, required=False, initial=initial, **options)


class TellingForm(forms.Form):
    """The notice that goes with prices that can rise."""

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
    mistyped = flag(_("The stored prices were mistyped, so put fixed terms right too"))

    @property
    def telling(self) -> Telling:
        return Telling(*(self.cleaned_data[name] for name in Telling._fields))


NOTICE = Section(
    _("Notice to customers"),
    list(Telling._fields),
    _("Needed only if the change can cost a running contract more."),
)


class DefinitionForm(TellingForm):
    own_template = "desk/parts/programme_form.html"
    sections: list[Section] = []

    # The page sends this. A program that does not is older than some of the fields.
    has_every_field = forms.CharField(widget=forms.HiddenInput, initial="yes", required=False)

    @passes_on_to(forms.Form)
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.unreadable: list[str] = []
        self.rows: dict[str, Any] = {}
        self.wants_more = self.data.get("more")
        if self.is_bound:
            sent = {name: self.data[name] for name in self.data}
            self.data = self.in_present_names(sent) | {"has_every_field": "yes"}
        if self.wants_more:
            self._show_again_unchecked()
        self.unlogged: list[str] = []
        for name, table in self._tables():
            values = self.data if self.is_bound else self.initial
            cells = table.cells(name, values, more=name == self.wants_more)
            self.fields |= cells
            self.unlogged += cells

    @classmethod
    def values_of(cls, part: Mapping[str, Any]) -> dict[str, Any]:
        """Return what the fields show for a part of a definition, as JSON has it."""
        values: dict[str, Any] = {}
        for name, field in cls.base_fields.items():
            value: Any = part
            for key in name.split("__"):
                value = value.get(key) if isinstance(value, Mapping) else None
            if isinstance(field, RowsField):
                values |= field.values_of(name, value)
            elif value not in (None, date.min.isoformat()):
                values[name] = Decimal(value) if isinstance(field, FigureField) else value
        return values

    def in_present_names(self, sent: dict[str, Any]) -> dict[str, Any]:
        """Turn what a program sent under the first release's names into these fields."""
        return sent

    def shown(self) -> list[Shown]:
        return [Shown(each, [self[name] for name in each.names]) for each in self.sections]

    def clean(self) -> dict[str, Any]:
        for cause in self.unreadable:
            self.add_error(None, cause)
        for name, table in self._tables():
            if not any(cell in self.errors for row in table.row_names for cell in row):
                self.cleaned_data[name] = table.as_typed(self.data)
                try:
                    self.rows[name] = table.read(self.cleaned_data)
                except RowFault as fault:
                    self.add_error(fault.field, fault.cause)
        return self.cleaned_data

    def has(self, name: str) -> bool:
        """Say whether anything was typed into a field or a table, right or wrong."""
        field = self.fields[name]
        if isinstance(field, RowsField):
            return bool(field.as_typed(self.data))
        return name in self.errors or self.cleaned_data.get(name) not in (None, "")

    def require(self, *names: str, with_any_of: list[str]) -> None:
        if any(map(self.has, with_any_of)):
            for name in (each for each in names if not self.has(each)):
                self.add_error(name, gettext("Fill this in too, or empty the whole part."))

    def _tables(self) -> Iterator[tuple[str, RowsField]]:
        fields = list(self.fields.items())
        return ((name, each) for name, each in fields if isinstance(each, RowsField))

    def _show_again_unchecked(self) -> None:
        flags = [name for name, each in self.fields.items() if isinstance(each, forms.BooleanField)]
        self.initial = dict.fromkeys(flags, False) | dict(self.data)
        self.data, self.is_bound = {}, False


def filled_in(part: Mapping[str, Any], data: Mapping[str, Any]) -> dict[str, Any]:
    """Lay a form's values over a definition. A part whose figures are all empty is dropped."""
    result: dict[str, Any] = {
        key: dict(value) if isinstance(value, dict) else value for key, value in part.items()
    }
    wanted = set()
    for name, value in data.items():
        outer, _mark, inner = name.partition("__")
        if inner:
            result[outer] = {**(result.get(outer) or {}), inner: value}
            wanted |= {outer} if value is not None and not isinstance(value, bool) else set()
        else:
            result[name] = value
    unwanted = {name.partition("__")[0] for name in data if "__" in name} - wanted
    return _without_blanks({key: value for key, value in result.items() if key not in unwanted})


def validated(definition: Mapping[str, Any]) -> Programme:
    """The forms check each rule beside its field, so this refuses only what they cannot know."""
    try:
        return Programme.model_validate(definition)
    except ValidationError as error:
        key, _value, cause = next(faults(error))
        field = "__".join(
            part for part in key.split(".") if part != "versions" and not part.isdigit()
        )
        raise Refusal(cause, field=field) from error


def _without_blanks(part: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _without_blanks(value) if isinstance(value, dict) else value
        for key, value in part.items()
        if value not in (None, "")
    }

"""The table by which bills' lines are declared."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.documents.labels import LABELS
from billing.models import TaxGroup
from billing.tax import mapping
from revma import fields
from revma.access.rights import May
from revma.backoffice.columns import headed
from revma.backoffice.desk import Act, TrackedAdmin, editing, operation
from revma.backoffice.sentences import said
from revma.backoffice.tax_names import category_name, exemption_name, income_type_name


def _choice(
    name: str, values: Any, words: Callable[[Any], str], *, required: bool = True
) -> forms.ChoiceField:
    def choices() -> list[tuple[Any, str]]:
        return [*([] if required else [("", "–")]), *((each, words(each)) for each in values)]

    field: Any = TaxGroup._meta.get_field(name)
    label, initial = capfirst(field.verbose_name), field.get_default()
    return forms.ChoiceField(label=label, choices=choices, required=required, initial=initial)


def _column(name: str, words: Callable[[Any], str]) -> Any:
    label = TaxGroup._meta.get_field(name).verbose_name  # type: ignore[union-attr]
    shown = admin.display(description=label)
    return staticmethod(shown(lambda group: words(getattr(group, name)) or "–"))


class GroupForm(forms.ModelForm):
    title = fields.text_field(100, label=_("Description, in Greek"))
    category = _choice("category", mapping.CATEGORIES, category_name)
    business_type = _choice("business_type", mapping.INCOME_TYPES, income_type_name, required=False)
    retail_type = _choice("retail_type", mapping.INCOME_TYPES, income_type_name, required=False)
    exemption = _choice("exemption", mapping.EXEMPTIONS, exemption_name)
    codes = forms.MultipleChoiceField(
        label=_("Lines"),
        choices=[(code.value, LABELS[code].name) for code in mapping.DECLARED],
        widget=forms.CheckboxSelectMultiple,
        required=False,
        help_text=_("A line that you tick leaves the group that has it now."),
    )

    class Meta:
        model = TaxGroup
        fields = ["title", "category", "business_type", "retail_type", "exemption", "codes"]


class ConfirmForm(forms.Form):
    by = fields.text_field(200, label=_("The accountant's name"))


_HELP = _(
    "It applies to new bills, and its classification also to refused documents that you send "
    "again. The VAT category always follows the rate that the bill charged."
)


def _lines_of(group: TaxGroup) -> str:
    return ", ".join(str(LABELS[code].name) for code in group.codes) or "–"


def _save(group: TaxGroup) -> tuple[str, TaxGroup]:
    mapping.save_group(group)
    sentence = gettext(
        "“%(title)s” is saved under %(category)s, with these lines: %(lines)s. "
        "The accountant must confirm it."
    )
    named = {"category": category_name(group.category), "lines": _lines_of(group)}
    return said(sentence, title=group, **named), group


@admin.register(TaxGroup)
class TaxGroupAdmin(TrackedAdmin):
    list_display = [
        headed("title", _("Group")),
        *("its_category", "for_businesses", "for_households"),
        headed("confirmed_date", _("Confirmed")),
    ]
    fields = [
        *("title", "lines", "its_category", "for_businesses", "for_households", "its_exemption"),
        *("confirmed_date", "confirmed_by"),
    ]
    ordering = ["category", "title"]

    its_category = _column("category", category_name)
    for_businesses = _column("business_type", income_type_name)
    for_households = _column("retail_type", income_type_name)
    its_exemption = _column("exemption", exemption_name)

    @admin.display(description=_("Lines"))
    def lines(self, group: TaxGroup) -> str:
        return _lines_of(group)

    @operation(_("Edit"), needs=May.EDIT_TAX_MAPPING, form=GroupForm, prepare=editing, help=_HELP)
    def edit(self, act: Act) -> Any:
        return _save(act.form.instance)

    @operation(
        _("Add a group"), needs=May.EDIT_TAX_MAPPING, form=GroupForm, on_list=True, help=_HELP
    )
    def create(self, act: Act) -> Any:
        return _save(act.form.instance)

    @operation(
        _("Record the accountant's confirmation"),
        needs=May.EDIT_TAX_MAPPING,
        form=ConfirmForm,
        on_list=True,
        help=_("It covers the whole table as it stands. A group that changes needs it again."),
        when=lambda _: TaxGroup.objects.filter(confirmed_date=None).exists(),
    )
    def confirm(self, act: Act) -> str:
        mapping.confirm_mapping(by=act.data["by"], today=act.today)
        sentence = gettext("The mapping is recorded as confirmed by %(name)s on %(date)s.")
        return said(sentence, name=act.data["by"], date=act.today)

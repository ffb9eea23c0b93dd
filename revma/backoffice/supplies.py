"""Supplies, their dated figures, and municipalities' rates."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from msgspec import structs

from common.greek import fold
from customers.contracts.applications import correct_own_details
from customers.figures import editing
from customers.figures.municipalities import without_figures
from customers.imports.contracts import SITE_COLUMNS
from customers.models import Contract, DatedFigure, Supply
from customers.models.figures import FIGURES, FROM_THE_START, MUNICIPAL_RATES, show_figure
from revma import fields
from revma.access.powers import require
from revma.access.rights import May
from revma.backoffice.contract_forms import SupplyForm
from revma.backoffice.desk import Act, TrackedAdmin, operation, state_filter
from tariffs.pricing.facts import Site
from tariffs.pricing.municipal import lacks_figures


class MunicipalRatesForm(forms.Form):
    municipality = fields.text_field(80, label=_("Municipality"))
    from_date = fields.day_field(label=_("From when?"))

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for column in (each for each in SITE_COLUMNS if each.name in MUNICIPAL_RATES):
            label = FIGURES[column.name]
            self.fields[column.name] = fields.ReadField(column.read, label=label, required=False)

    @property
    def rates(self) -> dict[str, Any]:
        given = {name: self.cleaned_data.get(name) for name in MUNICIPAL_RATES}
        return {name: rate for name, rate in given.items() if rate is not None}

    def clean(self) -> None:
        if not (self.errors or self.rates):
            raise forms.ValidationError(_("Give at least one rate."))


def _as_it_stands(supply: Supply, today: date) -> dict[str, Any]:
    in_force = structs.asdict(editing.figures_in_force(supply, today=today))
    return {"initial": {"address": supply.address, **in_force}}


def _incomplete(supplies: Any) -> Any:
    return supplies.filter(pk__in=without_figures(today=timezone.localdate()))


@admin.register(Supply)
class SupplyAdmin(TrackedAdmin):
    list_display = ["connection", "address", "kva", "municipality"]
    list_filter = [
        state_filter("figures", {"missing": (_("Municipal figures missing"), _incomplete)})
    ]
    search_fields = ["connection__startswith"]
    fields = ["connection", "address"]
    panel = "desk/panels/supply.html"

    def panel_context(self, request: HttpRequest, record: Supply) -> dict[str, Any]:
        site = editing.figures_in_force(record, today=timezone.localdate())
        of_town = DatedFigure.objects.filter(supply=None, municipality=fold(site.municipality))
        return {
            "in_force": [
                (FIGURES[name], show_figure(each)) for name, each in structs.asdict(site).items()
            ],
            "incomplete": lacks_figures(site),
            "changes": (record.figures.all() | of_town)
            .select_related("contract")
            .order_by("-from_date", "name"),
            "contracts": record.contracts.order_by("-start_date"),
        }

    @operation("Edit", needs=May.EDIT_SUPPLIES, form=SupplyForm, prepare=_as_it_stands)
    def edit(self, act: Act) -> Any:
        supply, changed = act.record, set(act.form.changed_data)
        if "address" in changed:
            supply.address = act.data["address"]
            supply.save(update_fields=["address"])
        if not supply.contracts.running().exists():
            applied = {name: act.data[name] for name in changed & {"address", "kva", "tariff_type"}}
            for each in supply.contracts.filter(stage=Contract.Stage.AWAITING):
                correct_own_details(each, **applied)
        figures = {name: act.data[name] for name in Site.__struct_fields__ if name in changed}
        return editing.set_figures(
            supply, figures, from_date=act.data["from_date"], today=act.today
        )


@admin.register(DatedFigure)
class DatedFigureAdmin(TrackedAdmin):
    list_display = fields = ["name", "amount", "holds_from", "supply", "municipality"]
    list_select_related = ["supply"]
    list_filter = [
        state_filter("of", {"towns": (_("Municipalities"), lambda rows: rows.filter(supply=None))}),
        "name",
    ]

    @admin.display(description=_("value"))
    def amount(self, row: DatedFigure) -> str:
        return row.shown

    @admin.display(description=_("from"), ordering="from_date")
    def holds_from(self, row: DatedFigure) -> str:
        return row.since

    @operation(
        _("Set a municipality's rates"),
        needs=May.EDIT_TARIFFS,
        form=MunicipalRatesForm,
        help=_(
            "They apply to all its supplies. A day in the past opens one correction for them all."
        ),
        on_list=True,
    )
    def set_rates(self, act: Act) -> Any:
        return editing.set_municipal_rates(
            act.data["municipality"],
            act.form.rates,
            from_date=act.data["from_date"],
            today=act.today,
        )

    @operation(
        _("Remove"),
        needs=May.EDIT_SUPPLIES,
        help=_("For one that was entered by mistake. The value before it then goes on."),
        when=lambda row: row.from_date != FROM_THE_START,
    )
    def remove(self, act: Act) -> Any:
        if act.record.supply_id is None:
            require(act.request, May.EDIT_TARIFFS)
        return editing.remove_figure(act.record, today=act.today) or act.record.supply

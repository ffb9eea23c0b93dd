"""Supplies, their dated figures, and municipalities' rates."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Exists, OuterRef, Q
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from msgspec import structs

from common import formats
from common.greek import capitals, fold
from customers.contracts.applications import correct_own_details
from customers.figures import editing
from customers.figures.municipalities import contracts_in, without_figures
from customers.imports.contracts import SITE_COLUMNS
from customers.models import Contract, DatedFigure, Supply
from customers.models.contracts import CONNECTION_DIGITS
from customers.models.figures import FIGURES, FROM_THE_START, MUNICIPAL_RATES, show_figure
from revma import fields
from revma.access.powers import require
from revma.access.rights import May
from revma.backoffice.contract_forms import SupplyForm
from revma.backoffice.desk import Act, TrackedAdmin, operation
from revma.backoffice.filters import date_filter, state_filter
from revma.backoffice.finding import find_contracts
from revma.backoffice.outcomes import with_correction
from revma.backoffice.tariff_doubts import slipped, within_a_year
from tariffs.models import CostFigure
from tariffs.pricing.facts import Site
from tariffs.pricing.municipal import lacks_figures

_USUAL: dict[str, tuple[Decimal | int, Decimal | int]] = {
    "kva": (8, 250),
    "area_m2": (5, 5000),
    "property_area_m2": (0, 5000),
    "municipal_fee_rate": (0, 12),
    "municipal_tax_rate": (0, 2),
    "zone_price": (100, 15_000),
    "age_factor": (Decimal("0.1"), 1),
    "property_tax_coefficient": (0, Decimal("0.001")),
}
_USUAL_FOR_A_HOME = _USUAL | {"kva": (3, 55), "area_m2": (5, 500), "property_area_m2": (0, 500)}


class MunicipalRatesForm(forms.Form):
    groups = [
        (_("Where and from when"), ["municipality", "from_date"]),
        (_("The rates that change"), list(MUNICIPAL_RATES)),
    ]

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


def _running(**narrower: Any) -> Exists:
    return Exists(Contract.objects.running().filter(supply=OuterRef("pk"), **narrower))


def _listed(figures: Mapping[str, Any]) -> str:
    return " · ".join(f"{FIGURES[name]}: {show_figure(each)}" for name, each in figures.items())


def _changed_figures(act: Act) -> dict[str, Any]:
    changed = act.form.changed_data
    return {name: act.data[name] for name in Site.__struct_fields__ if name in changed}


def _unusual(figures: Mapping[str, Any], *, last: Mapping[str, Any], home: bool) -> Iterator[str]:
    for name, (low, high) in (_USUAL_FOR_A_HOME if home else _USUAL).items():
        if name in figures:
            yield from slipped(
                FIGURES[name], figures[name], last=last.get(name), low=low, high=high
            )


def _supply_doubts(act: Act) -> Iterator[str]:
    latest = act.record.contracts.order_by("start_date").last()
    home = latest is not None and latest.use == "household"
    yield from _unusual(_changed_figures(act), last=act.form.initial, home=home)
    yield from within_a_year(act.data["from_date"], today=act.today)
    island = _changed_figures(act).get("island")
    if island and not CostFigure.objects.filter(island=island).exists():
        text = gettext("No costs have been imported for an island system called %(island)s.")
        yield text % {"island": island}


def _municipal_doubts(act: Act) -> Iterator[str]:
    there = contracts_in(act.data["municipality"]).select_related("supply").last()
    last = structs.asdict(editing.figures_in_force(there.supply, today=act.today)) if there else {}
    yield from _unusual(act.form.rates, last=last, home=False)
    yield from within_a_year(act.data["from_date"], today=act.today)


@admin.register(Supply)
class SupplyAdmin(TrackedAdmin):
    list_display = ["connection", "address", "power", "municipality"]
    list_filter = [
        state_filter(
            "state",
            {
                "household": (
                    _("With a household contract"),
                    lambda rows: rows.filter(_running(use="household")),
                ),
                "business": (
                    _("With a business contract"),
                    lambda rows: rows.filter(_running(use="business")),
                ),
                "vacant": (_("With no running contract"), lambda rows: rows.filter(~_running())),
            },
        ),
        state_filter(
            "figures",
            {
                "missing": (_("Municipal figures missing"), _incomplete),
                "island": (_("On an island system"), lambda rows: rows.exclude(island="")),
                "exempt": (FIGURES["ert_exempt"], lambda rows: rows.filter(ert_exempt=True)),
            },
            title=_("Figures"),
        ),
        "municipality",
    ]
    contract_path = "contracts"
    fields = ["connection", "address"]
    panel = "desk/panels/supply.html"

    @admin.display(description=FIGURES["kva"], ordering="kva")
    def power(self, supply: Supply) -> str:
        return formats.number(supply.kva)

    def get_search_results(
        self, request: HttpRequest, queryset: Any, search_term: str
    ) -> tuple[Any, bool]:
        if not (text := search_term.strip()):
            return queryset, False
        theirs = Q(pk__in=find_contracts(text).values("supply"))
        return queryset.filter(theirs | Q(connection__startswith=text)), False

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
            "contracts": record.contracts.select_related("customer").order_by("-start_date"),
        }

    @operation(
        _("Edit"),
        needs=May.EDIT_SUPPLIES,
        form=SupplyForm,
        prepare=_as_it_stands,
        doubts=_supply_doubts,
        help=_("Issued bills that a changed figure touches are then checked for a correction."),
    )
    def edit(self, act: Act) -> Any:
        supply, changed = act.record, set(act.form.changed_data)
        if "address" in changed:
            supply.address = act.data["address"]
            supply.save(update_fields=["address"])
        if not supply.contracts.running().exists():
            applied = {name: act.data[name] for name in changed & {"address", "kva", "tariff_type"}}
            for each in supply.contracts.filter(stage=Contract.Stage.AWAITING):
                correct_own_details(each, **applied)
        figures, day = _changed_figures(act), act.data["from_date"]
        correction = editing.set_figures(supply, figures, from_date=day, today=act.today)
        said = []
        if "address" in changed:
            said.append(gettext("The address is now %(address)s.") % {"address": supply.address})
        if figures:
            text = (
                gettext("Saved from %(date)s. %(figures)s.")
                if day
                else gettext("Put right for as long as it has held. %(figures)s.")
            )
            said.append(text % {"date": day and formats.day(day), "figures": _listed(figures)})
        return with_correction(" ".join(said) or gettext("Nothing was changed."), correction)


@admin.register(DatedFigure)
class DatedFigureAdmin(TrackedAdmin):
    list_display = fields = ["name", "amount", "holds_from", "supply", "town"]
    list_select_related = ["supply"]
    list_filter = [
        state_filter(
            "of",
            {
                "towns": (_("Municipalities"), lambda rows: rows.filter(supply=None)),
                "supplies": (_("Supplies"), lambda rows: rows.exclude(supply=None)),
            },
            title=_("Applies to"),
        ),
        "name",
        date_filter("from_date", title=_("In force from")),
    ]
    search_fields = ["municipality"]
    search_help_text = _("Supply number or municipality")

    def get_search_results(
        self, request: HttpRequest, queryset: Any, search_term: str
    ) -> tuple[Any, bool]:
        if not (text := search_term.strip()):
            return queryset, False
        own = Q(supply__connection__startswith=text[:CONNECTION_DIGITS])
        return queryset.filter(own | Q(municipality__startswith=fold(text))), False

    @admin.display(description=_("Municipality"), ordering="municipality")
    def town(self, row: DatedFigure) -> str:
        # It is stored without accents, which only capitals may lack.
        return capitals(row.municipality) or "–"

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
        doubts=_municipal_doubts,
    )
    def set_rates(self, act: Act) -> Any:
        town, rates, day = act.data["municipality"], act.form.rates, act.data["from_date"]
        correction = editing.set_municipal_rates(town, rates, from_date=day, today=act.today)
        said = gettext("Saved for the municipality %(name)s, from %(date)s. %(figures)s.")
        facts = {"name": town, "date": formats.day(day), "figures": _listed(rates)}
        return with_correction(said % facts, correction)

    @operation(
        _("Remove"),
        needs=May.EDIT_SUPPLIES,
        help=_("For one that was entered by mistake. The value before it then goes on."),
        when=lambda row: row.from_date != FROM_THE_START,
    )
    def remove(self, act: Act) -> Any:
        if act.record.supply_id is None:
            require(act.request, May.EDIT_TARIFFS)
        row = act.record
        said = gettext("The change of %(date)s is removed. %(figures)s.")
        facts = {"date": row.since, "figures": _listed({row.name: row.figure})}
        correction = editing.remove_figure(row, today=act.today)
        return with_correction(said % facts, correction, otherwise=row.supply)

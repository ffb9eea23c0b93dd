"""Regulated rates and market prices."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from billing.corrections.finding import open_correction
from billing.insight.sample import SAMPLE_KVA, sample_bill
from common import formats
from common.money import rounded
from common.refusals import Refusal
from revma import fields
from revma.access.rights import May
from revma.backoffice.desk import Act, DeskAdmin, TrackedAdmin, editing, operation, state_filter
from tariffs.imports.units import check_per_mwh
from tariffs.loading import load_programmes
from tariffs.models import EnteredPrice, MarketDay, Rate


class RateForm(fields.ModelForm):
    class Meta(fields.ModelForm.Meta):
        model = Rate
        fields = ["charge", "use", "from_date", "value", "up_to", "status", "source"]


class EnteredPriceForm(fields.ModelForm):
    class Meta(fields.ModelForm.Meta):
        model = EnteredPrice
        fields = ["span", "date", "price", "source"]

    def clean_price(self) -> Decimal:
        try:
            check_per_mwh([self.cleaned_data["price"]])
        except Refusal as refusal:
            raise ValidationError(refusal.cause) from refusal
        return self.cleaned_data["price"]


def _rate_sample(act: Act) -> dict[str, Any]:
    rate = act.form.instance
    suitable = [p for p in load_programmes().values() if p.suits(use=rate.use, kva=SAMPLE_KVA)]
    # A programme that needs no wholesale costs is the likeliest to have all its figures.
    suitable.sort(key=lambda each: (each.layout != "retail", each.example))
    return sample_bill(suitable[0], use=rate.use, first_day=rate.from_date) if suitable else {}


def _saved(act: Act, day_field: str, *, figures: set[str]) -> Any:
    """Save the form. If a figure changed, look for bills that rest on it."""
    record = act.form.save()
    if figures & set(act.form.changed_data):
        from_date = min(getattr(record, day_field), act.form.initial.get(day_field) or date.max)
        if correction := open_correction(
            reason=f"Corrected figure: {record}.", from_date=from_date, today=act.today
        ):
            return "Saved. Issued bills may rest on it, so they are being checked.", correction
    return record


_RATE_FIGURES = {"charge", "use", "from_date", "value", "up_to"}
_PRICE_FIGURES = {"span", "date", "price"}


@admin.register(Rate)
class RateAdmin(TrackedAdmin):
    list_display = ["charge", "use", "from_date", "figure", "up_to", "status", "source"]
    list_filter = [
        state_filter(
            "check",
            {
                "in_use": (
                    "Unconfirmed and in use",
                    lambda rows: rows & Rate.doubtful_on(timezone.localdate()),
                )
            },
        ),
        "use",
        "charge",
    ]

    @admin.display(description="value", ordering="value")
    def figure(self, rate: Rate) -> str:
        return formats.number(rate.value)

    @operation(
        "Add a rate", needs=May.EDIT_TARIFFS, form=RateForm, on_list=True, preview=_rate_sample
    )
    def create(self, act: Act) -> Any:
        """It applies from its date until the next one. A banded rate needs a row for each band."""
        return _saved(act, "from_date", figures=_RATE_FIGURES)

    @operation(
        "Edit or confirm",
        needs=May.EDIT_TARIFFS,
        form=RateForm,
        prepare=editing,
        preview=_rate_sample,
    )
    def edit(self, act: Act) -> Any:
        """Edit a rate only if it was wrong. For a new value from a date, add a rate."""
        return _saved(act, "from_date", figures=_RATE_FIGURES)

    @operation("Remove", needs=May.EDIT_TARIFFS)
    def remove(self, act: Act) -> Any:
        act.record.delete()
        return open_correction(
            reason=f"Corrected figure: {act.record}.",
            from_date=act.record.from_date,
            today=act.today,
        )


@admin.register(EnteredPrice)
class EnteredPriceAdmin(TrackedAdmin):
    list_display = ["date", "span", "mean", "source"]

    @admin.display(description="€/MWh")
    def mean(self, entered: EnteredPrice) -> str:
        return formats.number(entered.price, min_places=2)

    @operation("Enter a price", needs=May.EDIT_TARIFFS, form=EnteredPriceForm, on_list=True)
    def create(self, act: Act) -> Any:
        """Used for the days that have no intervals. The bill then says that it was entered."""
        return _saved(act, "date", figures=_PRICE_FIGURES)

    @operation("Edit", needs=May.EDIT_TARIFFS, form=EnteredPriceForm, prepare=editing)
    def edit(self, act: Act) -> Any:
        return _saved(act, "date", figures=_PRICE_FIGURES)

    @operation(_("Remove"), needs=May.EDIT_TARIFFS, help=_("For one that was entered by mistake."))
    def remove(self, act: Act) -> Any:
        act.record.delete()
        reason = gettext_noop("A price or rate was corrected.")
        return open_correction(reason=reason, from_date=act.record.date, today=act.today)


@admin.register(MarketDay)
class MarketDayAdmin(DeskAdmin):
    list_display = ["date", "mean", "intervals", "source"]
    list_display_links = None

    @admin.display(description="mean, €/MWh")
    def mean(self, day: MarketDay) -> str:
        return formats.number(rounded(day.weighted / day.minutes, 4), min_places=4)

"""Regulated rates and market prices."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db.models import Exists, F, OuterRef, QuerySet
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _

from billing.corrections.finding import open_correction
from billing.insight.sample import SAMPLE_KVA, sample_bill
from common import formats
from common.money import cents, plain, rounded
from common.refusals import Refusal
from revma import fields
from revma.access.rights import May
from revma.backoffice import rate_words
from revma.backoffice.desk import Act, DeskAdmin, TrackedAdmin, editing, operation
from revma.backoffice.doubts import far_day
from revma.backoffice.filters import date_filter, state_filter
from revma.backoffice.outcomes import with_correction
from revma.backoffice.tariff_doubts import YEAR, slipped, within_a_year
from tariffs.imports.units import check_per_mwh
from tariffs.loading import load_programmes
from tariffs.models import EnteredPrice, MarketDay, Rate
from tariffs.shipped.sources import source_in_words

_RATE_FIGURES = ("charge", "use", "from_date", "value", "up_to")
_PRICE_FIGURES = ("span", "date", "price")
_USUAL_PER_MWH = 20, 600


class RateForm(rate_words.RateValueForm):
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

    def clean(self) -> Any:
        span, day = self.cleaned_data.get("span"), self.cleaned_data.get("date")
        if day and span == EnteredPrice.Span.MONTH:
            day = day.replace(day=1)
        others = EnteredPrice.objects.exclude(pk=self.instance.pk)
        if twin := day and others.filter(span=span, date=day).first():
            cause = gettext("%(price)s is already entered for %(period)s. Edit that one.")
            self.add_error("date", cause % _price_facts(twin))
        return super().clean()


def _rate_sample(act: Act) -> dict[str, Any]:
    rate = act.form.instance
    suitable = [p for p in load_programmes().values() if p.suits(use=rate.use, kva=SAMPLE_KVA)]
    # A programme that needs no wholesale costs is the likeliest to have all its figures.
    suitable.sort(key=lambda each: (each.layout != "retail", each.example))
    return sample_bill(suitable[0], use=rate.use, first_day=rate.from_date) if suitable else {}


def _check_bills(from_date: date, act: Act) -> Any:
    reason = gettext_noop("A price or rate was corrected.")
    return open_correction(reason=reason, from_date=from_date, today=act.today)


def _saved(act: Act, said: str, day_field: str, *, figures: tuple[str, ...]) -> Any:
    """Save the form. If a figure changed, look for bills that rest on it."""
    record, correction = act.form.save(), None
    if set(figures) & set(act.form.changed_data):
        from_date = min(getattr(record, day_field), act.form.initial.get(day_field) or date.max)
        correction = _check_bills(from_date, act)
    return with_correction(said, correction, otherwise=record)


def _rate_facts(rate: Rate) -> dict[str, str]:
    return {
        "charge": rate_words.name_of(rate.charge),
        "use": rate.get_use_display(),
        "value": rate_words.with_unit(rate.charge, rate.value),
        "date": formats.day(rate.from_date),
    }


def _save_rate(act: Act) -> Any:
    said = gettext("Saved: %(charge)s (%(use)s) is %(value)s from %(date)s.")
    return _saved(act, said % _rate_facts(act.form.instance), "from_date", figures=_RATE_FIGURES)


def _rate_doubts(act: Act) -> Iterator[str]:
    rate, changed = act.form.instance, set(act.form.changed_data)
    if "from_date" in changed:
        yield from within_a_year(rate.from_date, today=act.today)
    if changed & {"charge", "value"}:
        last = rate_words.last_value(rate.charge, rate.use, rate.up_to, day=rate.from_date)
        yield from rate_words.doubts_of(rate.charge, rate.value, last=last)


def _replaced() -> Exists:
    later = Rate.objects.filter(
        charge=OuterRef("charge"),
        use=OuterRef("use"),
        from_date__gt=OuterRef("from_date"),
        from_date__lte=timezone.localdate(),
    )
    return Exists(later)


def _in_force(rates: QuerySet[Rate]) -> QuerySet[Rate]:
    return rates.filter(~_replaced(), from_date__lte=timezone.localdate())


@admin.register(Rate)
class RateAdmin(TrackedAdmin):
    list_display = ["name", "use", "from_date", "figure", "band", "status", "brief_origin"]
    fields = [*list_display[:-1], "origin"]
    readonly_fields = ["name", "figure", "band", "origin"]
    list_filter = [
        state_filter(
            "check",
            {
                "now": (_("In force today"), _in_force),
                "in_use": (
                    _("Unconfirmed and in use"),
                    lambda rows: rows & Rate.doubtful_on(timezone.localdate()),
                ),
                "coming": (
                    _("Not yet in force"),
                    lambda rows: rows.filter(from_date__gt=timezone.localdate()),
                ),
                "past": (_("No longer in force"), lambda rows: rows.filter(_replaced())),
            },
            title=_("Validity"),
        ),
        "charge",
        "use",
        "status",
        date_filter("from_date", title=_("In force from")),
    ]

    @admin.display(description=_("Charge"), ordering="charge")
    def name(self, rate: Rate) -> str:
        return rate_words.name_of(rate.charge)

    @admin.display(description=_("value"), ordering="value")
    def figure(self, rate: Rate) -> str:
        return rate_words.with_unit(rate.charge, rate.value)

    @admin.display(description=_("Band"))
    def band(self, rate: Rate) -> str:
        return rate_words.band_of(rate.charge, rate.up_to)

    @admin.display(description=_("source"))
    def origin(self, rate: Rate) -> str:
        return source_in_words(rate.source) or "–"

    @admin.display(description=_("source"))
    def brief_origin(self, rate: Rate) -> str:
        cell = '<span class="block max-w-40 truncate" title="{0}">{0}</span>'
        return format_html(cell, self.origin(rate))

    @operation(
        _("Add a rate"),
        needs=May.EDIT_TARIFFS,
        form=RateForm,
        on_list=True,
        preview=_rate_sample,
        doubts=_rate_doubts,
        help=_(
            "It applies from its date until the next one. A banded rate needs a row for each band."
        ),
    )
    def create(self, act: Act) -> Any:
        return _save_rate(act)

    @operation(
        _("Edit"),
        needs=May.EDIT_TARIFFS,
        form=RateForm,
        prepare=editing,
        preview=_rate_sample,
        doubts=_rate_doubts,
        help=_("Edit a rate only if it was wrong. For a new value from a date, add a rate."),
    )
    def edit(self, act: Act) -> Any:
        return _save_rate(act)

    @operation(
        _("Mark as confirmed"),
        needs=May.EDIT_TARIFFS,
        when=lambda rate: rate.status != Rate.Status.CONFIRMED,
        bulk=True,
        help=_("For a rate that you have checked against its official source. No bill changes."),
    )
    def confirm(self, act: Act) -> str:
        act.record.status = Rate.Status.CONFIRMED
        act.record.save(update_fields=["status"])
        said = gettext("Confirmed: %(charge)s (%(use)s) is %(value)s from %(date)s.")
        return said % _rate_facts(act.record)

    @operation(
        _("Remove"),
        needs=May.EDIT_TARIFFS,
        help=_("For one that was entered by mistake. The value before it then goes on."),
    )
    def remove(self, act: Act) -> Any:
        act.record.delete()
        said = gettext("Removed: %(charge)s (%(use)s) at %(value)s from %(date)s.")
        correction = _check_bills(act.record.from_date, act)
        return with_correction(said % _rate_facts(act.record), correction)


def _per_mwh(price: Decimal) -> str:
    return f"{formats.number(price, min_places=2)}{formats.NO_BREAK_SPACE}€/MWh"


def _price_facts(entered: EnteredPrice) -> dict[str, str]:
    return {"period": str(entered), "price": _per_mwh(entered.price)}


def _save_price(act: Act) -> Any:
    said = gettext("The market price for %(period)s is entered as %(price)s.")
    return _saved(act, said % _price_facts(act.form.instance), "date", figures=_PRICE_FIGURES)


def _price_before(entered: EnteredPrice) -> Decimal | None:
    day = MarketDay.objects.filter(date__lte=entered.date).first()
    other = EnteredPrice.objects.filter(date__lte=entered.date).exclude(pk=entered.pk).first()
    if day and not (other and other.date > day.date):
        return cents(day.weighted / day.minutes)
    return plain(other.price) if other else None


def _price_doubts(act: Act) -> Iterator[str]:
    entered, changed = act.form.instance, act.form.changed_data
    if "date" in changed:
        yield from far_day(entered.date, today=act.today, back=2 * YEAR)
    if "price" in changed:
        low, high = _USUAL_PER_MWH
        what, last = gettext("Market price"), _price_before(entered)
        yield from slipped(what, entered.price, last=last, low=low, high=high, write=_per_mwh)


@admin.register(EnteredPrice)
class EnteredPriceAdmin(TrackedAdmin):
    list_display = fields = ["period", "span", "mean", "source"]
    readonly_fields = ["period", "mean"]
    list_filter = ["span", date_filter("date")]

    @admin.display(description=_("Period"), ordering="date")
    def period(self, entered: EnteredPrice) -> str:
        return str(entered)

    @admin.display(description=_("Mean price"), ordering="price")
    def mean(self, entered: EnteredPrice) -> str:
        return _per_mwh(entered.price)

    @operation(
        _("Enter a price"),
        needs=May.EDIT_TARIFFS,
        form=EnteredPriceForm,
        on_list=True,
        doubts=_price_doubts,
        help=_("Used for the days that have no intervals. The bill then says that it was entered."),
    )
    def create(self, act: Act) -> Any:
        return _save_price(act)

    @operation(
        _("Edit"),
        needs=May.EDIT_TARIFFS,
        form=EnteredPriceForm,
        prepare=editing,
        doubts=_price_doubts,
        help=_("Bills that used the old figure are then checked for a correction."),
    )
    def edit(self, act: Act) -> Any:
        return _save_price(act)

    @operation(_("Remove"), needs=May.EDIT_TARIFFS, help=_("For one that was entered by mistake."))
    def remove(self, act: Act) -> Any:
        act.record.delete()
        said = gettext("The entered price of %(price)s for %(period)s is removed.")
        return with_correction(said % _price_facts(act.record), _check_bills(act.record.date, act))


@admin.register(MarketDay)
class MarketDayAdmin(DeskAdmin):
    list_display = fields = ["date", "mean", "intervals", "source"]
    readonly_fields = ["mean"]
    list_display_links = None
    list_filter = [date_filter("date")]

    @admin.display(description=_("Mean price, €/MWh"), ordering=F("weighted") / F("minutes"))
    def mean(self, day: MarketDay) -> str:
        return formats.number(rounded(day.weighted / day.minutes, 4), min_places=2)

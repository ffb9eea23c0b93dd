"""The stored side of tariffs. `tariffs.loading` turns it into pricing's plain facts."""

from datetime import date

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from common import formats
from common.periods import ATHENS, Period, month_of
from common.phrases import Phrase, gettext_noop, joined
from common.wording import in_words
from tariffs.pricing import programme as terms
from tariffs.pricing.names import CHARGE_NAMES, SERIES_NAMES, named
from tariffs.pricing.rates import BANDED, CHARGES

CHARGE_CHOICES = [(name, _(CHARGE_NAMES[name])) for name in CHARGES]


class Use(models.TextChoices):
    HOUSEHOLD = "household", _("Household")
    BUSINESS = "business", _("Business")


class Programme(models.Model):
    code = models.SlugField(max_length=60, primary_key=True)
    name = models.CharField(max_length=100)
    definition = models.JSONField()
    draft = models.BooleanField(
        default=False, help_text=_("A draft can be simulated, but no contract can take it.")
    )
    history = HistoricalRecords()

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def terms(self) -> terms.Programme:
        return terms.Programme.model_validate(self.definition)


class PromotionQuerySet(models.QuerySet["Promotion"]):
    def running_on(self, day: date) -> "PromotionQuerySet":
        """A promotion is published on the 1st of its first month, and not before."""
        month = month_of(day)
        return self.filter(first_month__lte=month.last_day, last_month__gte=month.first_day)


class Promotion(models.Model):
    class Target(models.TextChoices):
        STANDING = "standing", _("Standing charge, € a month")
        ENERGY = "energy", _("Energy price, €/kWh")
        MULTIPLIER = "multiplier", _("Variation: multiplier")
        OFFSET = "offset", _("Variation: offset, €/kWh")
        LOWER = "lower", _("Variation: lower limit is raised, €/kWh")
        UPPER = "upper", _("Variation: upper limit is raised, €/kWh")

    programme = models.ForeignKey(Programme, models.PROTECT, related_name="promotions")
    title = models.CharField(max_length=100, help_text=_("Customers see this on the bill."))
    first_month = models.DateField(help_text=_("Any day of the first month whose use it covers."))
    last_month = models.DateField(help_text=_("Any day of the last one."))
    target = models.CharField(max_length=10, choices=Target)
    reduction = models.DecimalField(max_digits=12, decimal_places=6)
    history = HistoricalRecords()

    objects = PromotionQuerySet.as_manager()

    class Meta:
        ordering = ["-first_month", "pk"]

    def __str__(self) -> str:
        return self.title

    @property
    def period(self) -> Period:
        return Period(self.first_month.replace(day=1), month_of(self.last_month).last_day)

    def clean(self) -> None:
        if self.first_month and self.last_month and self.period.days < 1:
            raise ValidationError({"last_month": _("It is before the first month.")})
        if self.reduction is not None and self.reduction <= 0:
            raise ValidationError({"reduction": _("It must be above zero.")})
        if self.programme_id and not any(v.promotions for v in self.programme.terms.versions):
            raise ValidationError({"programme": _("This programme's terms allow no promotions.")})


class Rate(models.Model):
    class Status(models.TextChoices):
        CONFIRMED = "confirmed", _("Confirmed")
        ON_A_BILL = "on a bill", _("On a bill")
        PUBLISHED = "published", _("Published")
        DERIVED = "derived", _("Derived")
        UNCONFIRMED = "unconfirmed", _("Unconfirmed")
        EXAMPLE = "example", _("Example")

    DOUBTFUL = (Status.UNCONFIRMED, Status.EXAMPLE)
    # Written as fractions, so a value of 6 is a mistyped 6%.
    FRACTIONS = (
        "special_fee",
        "vat_energy",
        "vat_services",
        "late_interest",
        "stamp_on_interest",
        "stamp_on_exit_fee",
        "stamp_surcharge",
    )

    charge = models.CharField(max_length=30, choices=CHARGE_CHOICES)
    use = models.CharField(max_length=10, choices=Use)
    from_date = models.DateField("from")
    value = models.DecimalField(max_digits=14, decimal_places=8)
    up_to = models.PositiveIntegerField(
        null=True, blank=True, help_text=_("kWh at which this marginal band ends.")
    )
    status = models.CharField(max_length=12, choices=Status, default=Status.UNCONFIRMED)
    source = models.CharField(max_length=300, blank=True)
    history = HistoricalRecords()

    class Meta:
        ordering = ["charge", "use", "-from_date", "up_to"]
        constraints = [
            models.UniqueConstraint(
                fields=["charge", "use", "from_date", "up_to"], name="one_rate_per_band"
            ),
            models.UniqueConstraint(
                fields=["charge", "use", "from_date"],
                condition=models.Q(up_to=None),
                name="one_top_band",
                violation_error_message=_("This charge already has a rate for that use and date."),
            ),
        ]

    def __str__(self) -> str:
        return gettext("%(charge)s (%(use)s) from %(date)s") % {
            "charge": self.get_charge_display(),
            "use": self.get_use_display(),
            "date": formats.day(self.from_date),
        }

    def clean(self) -> None:
        if self.up_to is not None and self.charge not in BANDED:
            banded = joined((named(each, CHARGE_NAMES) for each in BANDED), " / ")
            phrase = Phrase(gettext_noop("Only %(charges)s have bands."), charges=banded)
            raise ValidationError({"up_to": in_words(phrase)})
        if self.value is not None and self.value < 0:
            raise ValidationError({"value": _("It must not be negative.")})
        if self.value is not None and self.charge in self.FRACTIONS and self.value > 1:
            cause = gettext("Write a percentage as a fraction: %(percent)s is %(fraction)s.")
            example = {"percent": formats.percent("0.06"), "fraction": formats.number("0.06")}
            raise ValidationError({"value": cause % example})

    @classmethod
    def doubtful_on(cls, day: date) -> "models.QuerySet[Rate]":
        later = cls.objects.filter(
            charge=models.OuterRef("charge"),
            use=models.OuterRef("use"),
            from_date__gt=models.OuterRef("from_date"),
            from_date__lte=day,
        )
        return cls.objects.filter(
            ~models.Exists(later), from_date__lte=day, status__in=cls.DOUBTFUL
        )


class PriceInterval(models.Model):
    """A day-ahead clearing price in €/MWh. `edition` is the exchange's version number, or 0."""

    start_at = models.DateTimeField(primary_key=True)
    minutes = models.PositiveSmallIntegerField()
    price = models.DecimalField(max_digits=12, decimal_places=6)
    source = models.CharField(max_length=200)
    edition = models.PositiveSmallIntegerField(default=0)


class MarketDay(models.Model):
    """A market day that its intervals cover in full, summed so that runs need not read them."""

    date = models.DateField(primary_key=True)
    weighted = models.DecimalField(max_digits=15, decimal_places=6)
    minutes = models.PositiveSmallIntegerField()
    intervals = models.PositiveSmallIntegerField()
    source = models.CharField(max_length=200)

    class Meta:
        ordering = ["-date"]

    def __str__(self) -> str:
        return formats.day(self.date)


class EnteredPrice(models.Model):
    """A mean price for a day or a month, used where there are no intervals."""

    class Span(models.TextChoices):
        DAY = "day", _("Day")
        MONTH = "month", _("Month")

    span = models.CharField(max_length=5, choices=Span)
    date = models.DateField(help_text=_("For a month, its first day."))
    price = models.DecimalField("price, €/MWh", max_digits=12, decimal_places=6)
    source = models.CharField(max_length=200)
    history = HistoricalRecords()

    class Meta:
        ordering = ["-date"]
        constraints = [models.UniqueConstraint(fields=["span", "date"], name="one_entered_price")]

    def __str__(self) -> str:
        return f"{self.date:%m/%Y}" if self.span == self.Span.MONTH else formats.day(self.date)

    def clean(self) -> None:
        if self.span == self.Span.MONTH and self.date:
            self.date = self.date.replace(day=1)


class CostFigure(models.Model):
    """A wholesale series' value from one instant to another. The mainland has no island."""

    series = models.CharField(max_length=30)
    island = models.CharField(max_length=60, blank=True)
    start_at = models.DateTimeField()
    end_at = models.DateTimeField()
    value = models.DecimalField(max_digits=15, decimal_places=8)
    provisional = models.BooleanField()
    source = models.CharField(max_length=200)

    class Meta:
        indexes = [models.Index(fields=["island", "end_at"], name="cost_by_end")]
        constraints = [
            models.UniqueConstraint(fields=["series", "island", "start_at"], name="one_cost_figure")
        ]

    def __str__(self) -> str:
        series, since = named(self.series, SERIES_NAMES), self.start_at.astimezone(ATHENS)
        return in_words(joined([series, since]))


class ShippedItem(models.Model):
    """A shipped programme or rate that set-up has loaded once, and so never loads again."""

    key = models.CharField(max_length=100, primary_key=True)

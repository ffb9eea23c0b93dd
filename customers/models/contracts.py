from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from common import formats
from common.database import StructField, money_field, optional_money_field
from common.periods import FOREVER, Period
from common.search_fields import SearchField
from customers.models.people import Customer, User
from tariffs.models import Programme, Use
from tariffs.pricing import terms
from tariffs.pricing.exit_fees import BY_CUSTOMER, Ending
from tariffs.pricing.facts import Site
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.programme import Version

CONNECTION_DIGITS = 9
INCOMING = models.Q(history_from__isnull=False, taken_over_date=None)
_OF_A_TAKE_OVER = (
    *("history_from", "opening_balance", "taken_over_date", "taken_over_balance"),
    *("settled_elsewhere", "deposit_review_date"),
)


def _figure(
    name: Any, places: int, **options: Any
) -> "models.DecimalField[Decimal | None, Decimal | None]":
    return models.DecimalField(
        name,
        max_digits=places + 7,
        decimal_places=places,
        null=True,
        blank=True,
        validators=[MinValueValidator(0)],
        **options,
    )


class Supply(models.Model):
    """A connection to the network, which outlives its contracts.

    Once a figure has dates (`DatedFigure`), bills follow those, and its column shows today's.
    """

    connection = models.CharField(max_length=CONNECTION_DIGITS, unique=True)
    address = models.CharField(max_length=300)
    kva = models.DecimalField(
        "kVA", max_digits=8, decimal_places=2, validators=[MinValueValidator(1)]
    )
    tariff_type = models.CharField(max_length=10, blank=True)
    island = models.CharField(
        max_length=60, blank=True, help_text=_("The island system, if it is not interconnected.")
    )
    ert_exempt = models.BooleanField(_("exempt from the ΕΡΤ fee"), default=False)
    municipality = models.CharField(max_length=80, blank=True)
    area_m2 = _figure(_("area, m²"), 2)
    municipal_fee_rate = _figure(_("municipal fee, €/m² a year"), 4)
    municipal_tax_rate = _figure(_("municipal tax, €/m² a year"), 4)
    property_area_m2 = _figure(_("area for ΤΑΠ, m²"), 2, help_text=_("Only if it differs."))
    zone_price = _figure(_("zone price, €/m²"), 2)
    age_factor = _figure(_("age factor"), 4)
    property_tax_coefficient = _figure(_("ΤΑΠ coefficient"), 8)
    search_address = SearchField(of="address")
    history = HistoricalRecords(excluded_fields=["search_address"])

    class Meta:
        verbose_name_plural = _("supplies")

    def __str__(self) -> str:
        return f"{self.connection} {self.address}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if "address" in (kwargs.get("update_fields") or ()):
            kwargs["update_fields"] = [*kwargs["update_fields"], "search_address"]
        super().save(*args, **kwargs)

    def as_site(self) -> Site:
        return Site(*(getattr(self, name) for name in Site.__struct_fields__))


class ContractQuerySet(models.QuerySet["Contract"]):
    def supplied(self) -> "ContractQuerySet":
        return self.filter(stage=Contract.Stage.SUPPLIED)

    def running(self) -> "ContractQuerySet":
        return self.supplied().filter(end_date=None)

    def visible_to(self, user: User) -> "ContractQuerySet":
        return self.ours().filter(customer__accesses__user=user)

    def incoming(self) -> "ContractQuerySet":
        """Keep those that another system still bills, and that wait to be taken over."""
        return self.filter(INCOMING)

    def ours(self) -> "ContractQuerySet":
        return self.exclude(INCOMING)


class Contract(models.Model):
    class Stage(models.TextChoices):
        AWAITING = "awaiting", _("Awaiting supply")
        SUPPLIED = "supplied", _("Supplied")
        CANCELLED = "cancelled", _("Cancelled before supply")

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="contracts")
    supply = models.ForeignKey(Supply, models.PROTECT, related_name="contracts")
    supply_number = models.CharField(max_length=12)
    payment_code = models.CharField(max_length=25, unique=True)
    stage = models.CharField(max_length=10, choices=Stage, default=Stage.SUPPLIED)
    use = models.CharField(max_length=10, choices=Use)
    vulnerable = models.BooleanField(default=False)
    signed_date = models.DateField(null=True, blank=True)
    signed_in_shop = models.BooleanField(default=False)
    start_date = models.DateField()
    breach_date = models.DateField(
        null=True, blank=True, help_text=_("When the breach notice went.")
    )
    leave_date = models.DateField(null=True, blank=True, help_text=_("When notice takes effect."))
    end_date = models.DateField(null=True, blank=True, help_text=_("The day of the final reading."))
    ending = models.CharField(
        max_length=10, blank=True, choices=[(e.value, e.value) for e in Ending]
    )
    # Before supply starts and after it ends, the supply's details are another holder's.
    # The contract then has its own: as applied for, or as they were on its last day.
    last_site = StructField(of="tariffs.pricing.facts.Site", null=True)
    own_address = models.CharField(max_length=300, null=True, editable=False)  # noqa: DJ001
    first_deposit = money_field(default=0)
    deposit_required = money_field(default=0)
    # Of a contract that comes from another system: the first day of the history handed over,
    # the balance then, and the day and balance with which Revma took it over.
    history_from = models.DateField(_("history from"), null=True, editable=False)
    opening_balance = optional_money_field(editable=False)
    taken_over_date = models.DateField(_("taken over on"), null=True, editable=False)
    taken_over_balance = optional_money_field(editable=False)
    # The last day that the other system settled, and its last review of the deposit.
    settled_elsewhere = models.DateField(null=True, editable=False)
    deposit_review_date = models.DateField(null=True, editable=False)
    history = HistoricalRecords(excluded_fields=["last_site", "own_address", *_OF_A_TAKE_OVER])

    objects = ContractQuerySet.as_manager()

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=models.Q(end_date=None) | models.Q(end_date__gte=models.F("start_date")),
                name="contract_ends_after_it_starts",
            )
        ]

    def __str__(self) -> str:
        return self.supply_number

    @property
    def period(self) -> Period:
        return Period(self.start_date, self.end_date or FOREVER)

    @property
    def metered(self) -> Period:
        """The days that Revma has readings of."""
        return Period(self.history_from or self.start_date, self.end_date or FOREVER)

    @property
    def is_incoming(self) -> bool:
        return self.history_from is not None and self.taken_over_date is None

    @property
    def address(self) -> str:
        return self.own_address or self.supply.address

    @property
    def site(self) -> Site:
        return self.last_site or self.supply.as_site()

    @property
    def is_running(self) -> bool:
        return self.stage == self.Stage.SUPPLIED and self.end_date is None

    @property
    def is_vulnerable_home(self) -> bool:
        return self.vulnerable and self.use == Use.HOUSEHOLD

    def is_vulnerable_on(self, day: date) -> bool:
        """It is marked so on that day, or is on the social tariff."""
        marks = self.figures.filter(name="vulnerable", from_date__lte=day).order_by("from_date")
        latest = marks.last()
        if latest.figure if latest else self.vulnerable:
            return True
        return any(spell.period.covers(day) for spell in self.social_statuses.all())

    @property
    def notice_waits_for_payment(self) -> bool:
        """A customer's own notice takes effect only once their bills are paid."""
        return self.ending in BY_CUSTOMER

    def timeline(self) -> list[terms.Enrolment]:
        return sorted(each.as_fact() for each in self.enrolments.all())

    def programme_on(self, day: date, programmes: "dict[str, terms.Programme]") -> str:
        """Return the programme's code, even if it has no prices for that day."""
        try:
            return self.stretch_on(day, programmes).programme.code
        except CannotPrice:
            return self.timeline()[-1].programme

    def stretch_on(self, day: date, programmes: "dict[str, terms.Programme]") -> terms.Stretch:
        day = min(day, self.period.last_day)
        return terms.stretch_on(enrolments=self.timeline(), programmes=programmes, day=day)


class Enrolment(models.Model):
    """The programme that a contract is on from a date. Renewals follow from its terms."""

    contract = models.ForeignKey(
        Contract, models.CASCADE, related_name="enrolments", db_index=False
    )
    start_date = models.DateField()
    programme = models.ForeignKey(Programme, models.PROTECT, related_name="enrolments")
    since = models.DateField(help_text=_("The day from which contract months count."))
    use = models.CharField(max_length=10, choices=Use)
    guarantee = models.BooleanField(default=False)
    forced = models.BooleanField(default=False, help_text=_("No exit fee is due for this change."))
    fee_waived = models.BooleanField(default=False, db_default=False)
    kept_prices = models.JSONField(null=True, editable=False)
    history = HistoricalRecords()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["contract", "start_date"], name="one_enrolment_a_day")
        ]

    def as_fact(self) -> terms.Enrolment:
        return terms.Enrolment(
            *(self.start_date, self.programme_id, self.since, self.use, self.guarantee),
            *(self.forced, self.fee_waived, read_kept_prices(self.kept_prices)),
        )


def read_kept_prices(stored: dict[str, Any] | None) -> dict[str, Version] | None:
    return {key: Version.model_validate(each) for key, each in stored.items()} if stored else None


class SocialStatus(models.Model):
    """A spell on the social tariff (ΚΟΤ)."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="social_statuses")
    category = models.CharField("class", max_length=1, choices=[("a", "Α"), ("b", "Β")])
    from_date = models.DateField()
    until_date = models.DateField(null=True, blank=True)
    limit_kwh = models.PositiveIntegerField(
        _("limit, kWh per 120 days"),
        help_text=_(
            "1,400 for one person, 1,600 for two adults, and 100 more for each of up to "
            "three children."
        ),
    )
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("social tariff spell")

    def __str__(self) -> str:
        shown = {"category": self.get_category_display(), "date": formats.day(self.from_date)}
        return _("Social tariff, class %(category)s, from %(date)s") % shown

    def clean(self) -> None:
        if not (self.from_date and self.contract_id):
            return
        if self.until_date and self.until_date < self.from_date:
            raise ValidationError({"until_date": _("It is before the start.")})
        if self.contract.use != Use.HOUSEHOLD:
            raise ValidationError(_("The social tariff is for households only."))
        others = self.contract.social_statuses.exclude(pk=self.pk)
        if any(self.period.overlap(other.period) for other in others):
            raise ValidationError(_("It overlaps another spell. End that one first."))

    @property
    def period(self) -> Period:
        return Period(self.from_date, self.until_date or FOREVER)


class TermsChange(models.Model):
    """A change of a programme's terms, and how its customers are told."""

    class Basis(models.TextChoices):
        NOTICE = "notice", _("60 days' personal notice")
        LAW = "law", _("Required by law: told at once")
        PRICES = "prices", _("Supply prices: told on the next bill")

    programme = models.ForeignKey(Programme, models.PROTECT, related_name="+")
    basis = models.CharField(max_length=10, choices=Basis, default=Basis.NOTICE)
    effective_date = models.DateField()
    summary = models.TextField(
        max_length=1000, help_text=_("Customers read this as it is written.")
    )
    announced_date = models.DateField(editable=False)
    # New prices have used this notice, so that it cannot serve for others too.
    priced = models.BooleanField(default=False, db_default=False, editable=False)
    withdrawn_date = models.DateField(_("withdrawn on"), null=True, editable=False)

    def __str__(self) -> str:
        return f"{self.programme.name}, {formats.day(self.effective_date)}"

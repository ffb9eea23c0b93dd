from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common import formats
from customers.metering.dial import Mark
from customers.models.contracts import Contract, Supply
from customers.models.intervals import IntervalReading
from customers.models.people import User

# Programs written for the first release import it from here.
__all__ = ["IntervalReading"]


class Meter(models.Model):
    supply = models.ForeignKey(Supply, models.PROTECT, related_name="meters")
    serial = models.CharField(max_length=30, blank=True, db_index=True)
    digits = models.PositiveSmallIntegerField(null=True, blank=True)

    def __str__(self) -> str:
        return self.serial or gettext("meter %(number)s") % {"number": self.pk}


class Reading(models.Model):
    """The meter at the end of a day. A wrong one is superseded, never edited."""

    class Kind(models.TextChoices):
        OPENING = "opening", _("Opening reading")
        CERTIFIED = "certified", _("Certified reading")
        FINAL = "final", _("Final reading")
        SELF = "self", _("Your own reading")

    class Status(models.TextChoices):
        ACCEPTED = "accepted", _("Accepted")
        WAITING = "waiting", _("Being checked")
        REFUSED = "refused", _("Not accepted")
        SUPERSEDED = "superseded", _("Corrected")
        DETACHED = "detached", _("Outside the contract's days")

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="readings", db_index=False)
    meter = models.ForeignKey(Meter, models.PROTECT, related_name="+", db_index=False)
    date = models.DateField()
    kind = models.CharField(max_length=10, choices=Kind)
    day = models.PositiveIntegerField()
    night = models.PositiveIntegerField(null=True, blank=True)
    demand_kw = models.DecimalField(max_digits=10, decimal_places=3, null=True, blank=True)
    power_factor = models.DecimalField(max_digits=5, decimal_places=4, null=True, blank=True)
    status = models.CharField(max_length=10, choices=Status, default=Status.ACCEPTED)
    released = models.BooleanField(default=False, help_text=_("Staff let its high use be billed."))
    photo = models.FileField(upload_to="photos/%Y/%m", blank=True)
    recorded_at = models.DateTimeField(auto_now_add=True)
    recorded_by = models.ForeignKey(
        User, models.SET_NULL, null=True, blank=True, related_name="+", db_index=False
    )

    class Meta:
        indexes = [
            models.Index(fields=["contract", "date"], name="reading_by_date"),
            models.Index(
                fields=["date"], condition=models.Q(status="waiting"), name="reading_waiting"
            ),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["contract", "date", "kind"],
                condition=models.Q(status="accepted"),
                name="one_reading_a_day",
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}, {formats.day(self.date)}"

    def as_mark(self) -> Mark:
        return Mark(
            self.date,
            self.kind,
            self.day,
            self.night,
            self.meter.digits,
            self.demand_kw,
            self.power_factor,
            self.released,
        )


class OperatorEstimate(models.Model):
    supply = models.ForeignKey(Supply, models.CASCADE, related_name="estimates", db_index=False)
    month = models.DateField()
    kwh = models.DecimalField(max_digits=12, decimal_places=3)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["supply", "month"], name="one_estimate")]

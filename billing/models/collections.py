from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from common.database import money_field
from common.money import split
from common.periods import FOREVER, Period, add_months
from common.workdays import working_day_from
from customers.models import Contract, Notice, User


class CollectionStep(models.Model):
    """A step that the system proposes and a person confirms."""

    class Kind(models.TextChoices):
        DISCONNECTION = "disconnection", _("Disconnection")
        TERMINATION = "termination", _("Termination")
        RECONNECTION = "reconnection", _("Reconnection")

    class Status(models.TextChoices):
        PROPOSED = "proposed", _("Proposed")
        CONFIRMED = "confirmed", _("Confirmed")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="collection_steps")
    kind = models.CharField(max_length=15, choices=Kind)
    status = models.CharField(max_length=10, choices=Status, default=Status.PROPOSED)
    overdue = money_field()
    proposed_date = models.DateField()
    decided_date = models.DateField(null=True)
    decided_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    notice = models.ForeignKey(Notice, models.SET_NULL, null=True, related_name="+")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["contract"], condition=models.Q(status="proposed"), name="one_proposal"
            )
        ]

    def __str__(self) -> str:
        return gettext("%(step)s of %(contract)s") % {
            "step": self.get_kind_display(),
            "contract": self.contract,
        }


class Stay(models.Model):
    """An order by a court or authority that forbids disconnection and termination."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="stays")
    ordered_by = models.CharField(max_length=200)
    from_date = models.DateField()
    until_date = models.DateField(null=True, blank=True)
    history = HistoricalRecords()

    def __str__(self) -> str:
        return gettext("Stay by %(authority)s") % {"authority": self.ordered_by}

    def clean(self) -> None:
        if self.from_date and self.until_date and self.until_date < self.from_date:
            raise ValidationError({"until_date": _("It is before the start.")})

    @property
    def period(self) -> Period:
        return Period(self.from_date, self.until_date or FOREVER)


class LegalCase(models.Model):
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="legal_cases")
    date = models.DateField()
    reference = models.CharField(max_length=200)
    history = HistoricalRecords()

    def __str__(self) -> str:
        return self.reference


class InstalmentPlan(models.Model):
    """Monthly instalments for what was overdue. Collections pause while it is kept."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="plans")
    agreed_date = models.DateField()
    amount = money_field()
    count = models.PositiveSmallIntegerField()
    first_date = models.DateField()
    interest_free = models.BooleanField()
    ended_date = models.DateField(null=True)
    broken = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["contract"], condition=models.Q(ended_date=None), name="one_plan"
            )
        ]

    def __str__(self) -> str:
        return gettext("Plan for %(contract)s") % {"contract": self.contract}

    def schedule(self) -> list[tuple[date, Decimal]]:
        parts = split(self.amount, self.count)
        return [
            (working_day_from(add_months(self.first_date, month)), part)
            for month, part in enumerate(parts)
        ]


class OverdueTotal(models.Model):
    """All that was overdue when collections ran, for the back office's chart."""

    date = models.DateField(unique=True)
    amount = money_field()

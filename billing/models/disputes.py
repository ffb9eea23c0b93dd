from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from billing.models.bills import Bill
from common.database import StructField, money_field
from common.reasons import reason_in_words
from common.wording import PhraseField
from customers.models import Contract, User


class Case(models.Model):
    """An objection, a meter test or a complaint: all share one inbox."""

    class Kind(models.TextChoices):
        OBJECTION = "objection", _("Objection to a bill")
        METER_TEST = "meter_test", _("Meter test")
        COMPLAINT = "complaint", _("Question or complaint")

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="cases")
    kind = models.CharField(max_length=12, choices=Kind)
    bill = models.ForeignKey(Bill, models.PROTECT, null=True, related_name="cases")
    text = models.TextField()
    opened_date = models.DateField()
    answer_by_date = models.DateField("answer by")
    test_date = models.DateField(null=True)
    meter_accurate = models.BooleanField(null=True)
    answer = models.TextField(blank=True)
    answered_date = models.DateField(null=True)
    pay_by_date = models.DateField("pay by", null=True)
    history = HistoricalRecords()

    class Meta:
        verbose_name = "customer request"

    def __str__(self) -> str:
        return self.number

    @property
    def number(self) -> str:
        return f"C-{self.pk:06d}"


class Correction(models.Model):
    """A figure has changed that issued bills may rest on."""

    class Status(models.TextChoices):
        EXAMINING = "examining", _("Finding the bills")
        READY = "ready", _("Waits for a decision")
        APPLYING = "applying", _("Being applied")
        DONE = "done", _("Done")
        DISMISSED = "dismissed", _("Dismissed")
        FAILED = "failed", _("Stopped by a fault")

    class Remedy(models.TextChoices):
        REISSUE = "reissue", _("Cancel by credit note and reissue")
        NEXT_BILL = "next_bill", _("Put the difference on the next bill")

    reason = models.CharField(max_length=300, help_text=_("Customers read this as it is written."))
    from_date = models.DateField(help_text=_("The first day that the changed figure concerns."))
    contract = models.ForeignKey(
        Contract, models.PROTECT, null=True, blank=True, related_name="corrections"
    )
    status = models.CharField(max_length=10, choices=Status, default=Status.EXAMINING)
    examined_until = models.BigIntegerField(default=0, help_text=_("The last customer examined."))
    remedy = models.CharField(max_length=10, choices=Remedy, blank=True)
    opened_date = models.DateField()
    decided_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    # The kind of error that stopped the work, if one did.
    failure = models.CharField(max_length=100, blank=True, editable=False)
    # It looks only at the contracts in `scope`.
    scoped = models.BooleanField(default=False, db_default=False, editable=False)

    def __str__(self) -> str:
        return reason_in_words(self.reason)


class CorrectionScope(models.Model):
    """A contract that a correction concerns. While one is `binding`, it gets no new bill."""

    correction = models.ForeignKey(Correction, models.CASCADE, related_name="scope", db_index=False)
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="+")
    from_date = models.DateField()
    binding = models.BooleanField(default=False)

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(fields=["correction", "contract"], name="in_scope_once")
        ]


class TouchedContract(models.Model):
    """A contract whose bills a correction changes. `bills` maps each number to its difference."""

    correction = models.ForeignKey(Correction, models.CASCADE, related_name="touched")
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="+")
    bills = models.JSONField(default=dict)
    difference = money_field()
    problem = PhraseField(blank=True)
    applied = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["correction", "contract"], name="touched_once")
        ]


class Restatement(models.Model):
    """What a bill should have said. Later bills build on the latest one. It never changes."""

    bill = models.ForeignKey(Bill, models.PROTECT, related_name="restatements")
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="+")
    correction = models.ForeignKey(Correction, models.PROTECT, related_name="restatements")
    carry = StructField(of="billing.drafting.history.Carry")
    lines = StructField(of="tariffs.pricing.lines.Line", many=True)

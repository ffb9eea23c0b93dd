from typing import Any

from django.db import models
from django.db.models.functions import Replace, Right
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from customers.models.contracts import Contract
from customers.models.papers import Paper
from tariffs.models import Programme, Use

PHONE_DIGITS = 10


def _last_digits_of_phone() -> Right:
    digits: Any = models.F("phone")
    for mark in " -.()/+":
        digits = Replace(digits, models.Value(mark))
    return Right(digits, PHONE_DIGITS)


class Application(models.Model):
    """A request for supply. It is signed on the day that it is sent."""

    class Status(models.TextChoices):
        RECEIVED = "received", _("Received")
        ACCEPTED = "accepted", _("Accepted")
        DECLINED = "declined", _("Declined")
        WITHDRAWN = "withdrawn", _("Withdrawn")
        LAPSED = "lapsed", _("Lapsed")

    status = models.CharField(max_length=10, choices=Status, default=Status.RECEIVED)
    signed_date = models.DateField()
    signed_in_shop = models.BooleanField(default=False)
    name = models.CharField(max_length=200)
    tax_id = models.CharField("ΑΦΜ", max_length=20, db_index=True)
    email = models.EmailField("e-mail", blank=True, db_index=True)
    phone = models.CharField(max_length=30, blank=True)
    # The database keeps it, so that it goes when the phone is erased.
    search_phone = models.GeneratedField(
        expression=_last_digits_of_phone(),
        output_field=models.CharField(max_length=PHONE_DIGITS),
        db_persist=True,
        db_index=True,
        verbose_name=_("Phone"),
    )
    language = models.CharField(max_length=2, default="el")
    address = models.CharField(max_length=300)
    supply_number = models.CharField(max_length=12, db_index=True)
    use = models.CharField(max_length=10, choices=Use)
    kva = models.DecimalField("kVA", max_digits=8, decimal_places=2)
    programme = models.ForeignKey(Programme, models.PROTECT, related_name="+")
    guarantee = models.BooleanField(default=False)
    change_of_name = models.BooleanField(default=False)
    day_reading = models.PositiveIntegerField(null=True, blank=True)
    night_reading = models.PositiveIntegerField(null=True, blank=True)
    contract = models.OneToOneField(Contract, models.PROTECT, null=True, blank=True)
    link_works = models.BooleanField(default=True, editable=False)
    # What was accepted, and when. An application of format 1 has none of it.
    accepted_at = models.DateTimeField(_("terms accepted at"), null=True, editable=False)
    papers = models.ManyToManyField(Paper, related_name="applications", editable=False)
    offer = models.JSONField(null=True, editable=False)
    consents = models.JSONField(null=True, editable=False)
    erased_date = models.DateField(_("erased on"), null=True, editable=False)
    history = HistoricalRecords(
        excluded_fields=[
            "link_works",
            "accepted_at",
            "offer",
            "consents",
            "erased_date",
            "search_phone",
        ]
    )

    def __str__(self) -> str:
        return "–" if self.erased_date else f"{self.name}, {self.supply_number}"

    @property
    def number(self) -> str:
        return f"AP-{self.pk:06d}"


class ApplicationDocument(models.Model):
    class Kind(models.TextChoices):
        IDENTITY = "identity", _("Identity card or passport")
        RECENT_BILL = "recent_bill", _("A recent electricity bill")
        STATUTES = "statutes", _("The company's statutes")
        DECLARATION = "declaration", _("Solemn declaration")

    application = models.ForeignKey(Application, models.CASCADE, related_name="documents")
    kind = models.CharField(max_length=15, choices=Kind)
    file = models.FileField(upload_to="documents/%Y/%m")

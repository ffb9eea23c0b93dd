"""What an earlier system handed over, and the work of taking it in."""

from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.models.bills import Bill
from common import formats
from common.database import StructField, money_field
from common.periods import Period
from common.wording import PhraseField
from customers.models import Contract


class ImportedBill(models.Model):
    """An earlier system's bill, as its file gave it. Taking over copies it to a `Bill`."""

    contract = models.ForeignKey(
        Contract, models.CASCADE, related_name="imported_bills", verbose_name=_("Contract")
    )
    number = models.CharField(_("number"), max_length=60, unique=True)
    kind = models.CharField(
        _("Kind"), max_length=12, choices=[*Bill.Kind.choices, ("write_off", _("Written off"))]
    )
    issue_date = models.DateField(_("issued on"))
    due_date = models.DateField(_("due on"))
    first_day = models.DateField(_("first day"), null=True)
    last_day = models.DateField(_("last day"), null=True)
    day_kwh = models.BigIntegerField(_("day kWh"))
    night_kwh = models.BigIntegerField(_("night kWh"), null=True)
    total = money_field(verbose_name=_("Total"))
    amounts = StructField(of="billing.takeover.results.Amounts")
    pdf = models.CharField(max_length=200, blank=True, editable=False)
    source = models.CharField(_("file"), max_length=200)
    row = models.PositiveIntegerField(_("row"))
    # Tells the import that stored it from a later one, which may replace it.
    batch = models.BigIntegerField(editable=False)

    class Meta:
        verbose_name = _("past bill")
        verbose_name_plural = _("past bills")

    def __str__(self) -> str:
        return self.number

    @property
    def period(self) -> Period | None:
        return Period(self.first_day, self.last_day) if self.first_day and self.last_day else None


class RefusedBill(models.Model):
    """A row that was skipped. Its contract waits until its bills are imported without a fault."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="+")
    cause = PhraseField()
    batch = models.BigIntegerField()

    class Meta:
        default_permissions = ()


class TakeOver(models.Model):
    """One try at a wave of contracts, and the invitations to its customers."""

    date = models.DateField(_("date"))
    dry_run = models.BooleanField(_("trial"), default=False)
    # Contracts that the file does not name belong to a later wave.
    partial = models.BooleanField(default=False, editable=False)
    name = models.CharField(_("file"), max_length=200)
    balances = models.FileField(upload_to="imports/%Y/%m", editable=False)
    # That of whoever started it, and will read what is wrong.
    language = models.CharField(max_length=10, default="en", editable=False)
    done = models.BooleanField(_("finished"), default=False)
    outcome = StructField(of="billing.takeover.results.Outcome", null=True)
    # Why the file could not be read, and the kind of error that stopped the work.
    refusal = PhraseField(blank=True, editable=False)
    failure = models.CharField(max_length=100, blank=True, editable=False)
    # While invitations go out: how many an hour, the last customer's key, and when that was.
    invitations_an_hour = models.PositiveIntegerField(default=0, editable=False)
    invited_until = models.BigIntegerField(default=0, editable=False)
    invited_at = models.DateTimeField(null=True, editable=False)
    invited = models.PositiveIntegerField(_("customers invited"), default=0)

    class Meta:
        verbose_name = _("take-over")
        verbose_name_plural = _("take-overs")

    def __str__(self) -> str:
        text = gettext("Trial for %(date)s") if self.dry_run else gettext("Take-over on %(date)s")
        return text % {"date": formats.day(self.date)}


class ParallelRun(models.Model):
    """The past bills of some dates, priced again."""

    from_date = models.DateField(_("issued from"), null=True)
    until_date = models.DateField(_("issued until"), null=True)
    started_date = models.DateField(_("date"))
    done = models.BooleanField(_("finished"), default=False)
    comparison = StructField(of="billing.takeover.results.Comparison", null=True)
    failure = models.CharField(max_length=100, blank=True, editable=False)

    class Meta:
        verbose_name = _("parallel run")
        verbose_name_plural = _("parallel runs")

    def __str__(self) -> str:
        return gettext("Parallel run of %(date)s") % {"date": formats.day(self.started_date)}

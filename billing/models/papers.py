from django.db import models
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from billing.models.collections import CollectionStep
from billing.models.disputes import Case
from common import formats
from common.database import money_field
from customers.models import Contract, User


class BillTexts(models.Model):
    """The supplier's small print from a date. Bills refer to it, so it is never edited."""

    from_date = models.DateField(_("for bills issued from"))
    sample = models.BooleanField(_("sample"), default=False)
    tax_office = models.CharField(_("tax office (ΔΟΥ)"), max_length=60, blank=True)
    registry_number = models.CharField(_("ΓΕΜΗ number"), max_length=20, blank=True)
    activity = models.CharField(_("business activity"), max_length=100)
    postcode = models.CharField(_("postcode"), max_length=10, blank=True)
    city = models.CharField(_("city"), max_length=60, blank=True)
    reading_months = models.PositiveSmallIntegerField(
        _("months between the operator's readings"), default=4
    )
    # By language, and then by subject.
    texts = models.JSONField()

    class Meta:
        verbose_name = verbose_name_plural = _("bill texts")

    def __str__(self) -> str:
        return f"{self._meta.verbose_name}, {formats.day(self.from_date)}".capitalize()

    @property
    def words(self) -> dict[str, str]:
        """The texts in the active language, or in Greek where it has none."""
        own = self.texts.get(get_language(), {})
        return {subject: own.get(subject) or greek for subject, greek in self.texts["el"].items()}


class OrderTable(models.Model):
    """Orders that staff took together, to lodge with the operator."""

    created_date = models.DateField(_("made on"))

    class Meta:
        verbose_name = _("table of orders")
        verbose_name_plural = _("tables of orders")

    def __str__(self) -> str:
        return f"{self._meta.verbose_name} {self.pk}".capitalize()


class OperatorOrder(models.Model):
    """Something that the supplier asks of ΔΕΔΔΗΕ."""

    class Kind(models.TextChoices):
        START = "start", _("Start of representation")
        END = "end", _("End of representation")
        DISCONNECTION = "disconnection", _("Disconnection")
        RECONNECTION = "reconnection", _("Reconnection")
        METER_TEST = "meter_test", _("Meter test")

    class State(models.TextChoices):
        TO_LODGE = "to_lodge", _("To lodge")
        IN_TABLE = "in_table", _("In a table")
        LODGED = "lodged", _("Lodged")
        DONE = "done", _("Done")
        REFUSED = "refused", _("Refused")
        TO_RECALL = "to_recall", _("To recall")
        CANCELLED = "cancelled", _("Cancelled")

    contract = models.ForeignKey(
        Contract, models.CASCADE, related_name="operator_orders", verbose_name=_("Contract")
    )
    kind = models.CharField(_("kind"), max_length=15, choices=Kind)
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.TO_LODGE)
    created_date = models.DateField(_("made on"))
    for_date = models.DateField(_("for the day"), null=True)
    step = models.ForeignKey(CollectionStep, models.CASCADE, null=True, related_name="orders")
    case = models.ForeignKey(Case, models.CASCADE, null=True, related_name="orders")
    table = models.ForeignKey(OrderTable, models.PROTECT, null=True, related_name="orders")
    lodged_date = models.DateField(_("lodged on"), null=True)
    reference = models.CharField(_("the operator's reference"), max_length=100, blank=True)
    remark = models.CharField(_("the operator's reason"), max_length=300, blank=True)

    class Meta:
        verbose_name = _("order to the operator")
        verbose_name_plural = _("orders to the operator")
        indexes = [models.Index(fields=["state"], name="order_by_state")]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}, {self.contract}"


class Remittance(models.Model):
    """Money paid to a third party, or if it is negative received from one."""

    account = models.CharField(max_length=100)
    date = models.DateField(_("Date"))
    amount = money_field(verbose_name=_("Amount"))
    reference = models.CharField(_("Reference"), max_length=200)
    recorded_by = models.ForeignKey(
        User, models.SET_NULL, null=True, related_name="+", verbose_name=_("recorded by")
    )
    reversed_date = models.DateField(_("taken back on"), null=True)

    class Meta:
        verbose_name = _("remittance")
        verbose_name_plural = _("remittances")

    def __str__(self) -> str:
        return f"{self.reference}, {formats.euros(self.amount)}"

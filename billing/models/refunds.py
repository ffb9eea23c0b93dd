"""Credit that goes back to a customer, once two people have agreed to it."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.models.payments import Payment
from common import formats
from common.database import money_field
from common.wording import PhraseField
from customers.models import Contract, User


class RefundFile(models.Model):
    """A pain.001 file for the bank."""

    message_id = models.CharField(_("name"), max_length=35, unique=True)
    created_date = models.DateField(_("date"))
    total = money_field(verbose_name=_("amount"))
    xml = models.TextField()
    downloaded_date = models.DateField(_("downloaded on"), null=True)

    class Meta:
        verbose_name = _("refund file")
        verbose_name_plural = _("refund files")

    def __str__(self) -> str:
        return self.message_id


class Refund(models.Model):
    """It goes to `iban`, or back to the card that made `card_payment`."""

    class Status(models.TextChoices):
        REQUESTED = "requested", _("Waits for a second person")
        APPROVED = "approved", _("Approved")
        SENT = "sent", _("Sent, and not yet confirmed")
        PAID = "paid", _("Paid")
        FAILED = "failed", _("Not paid")
        CANCELLED = "cancelled", _("Cancelled")

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="refunds", verbose_name=_("Contract")
    )
    amount = money_field(verbose_name=_("amount"))
    holder_name = models.CharField(_("Account holder"), max_length=70, blank=True)
    iban = models.CharField("IBAN", max_length=34, blank=True)
    card_payment = models.ForeignKey(
        Payment, models.PROTECT, null=True, related_name="+", verbose_name=_("online payment")
    )
    status = models.CharField(_("state"), max_length=10, choices=Status, db_index=True)
    cause = PhraseField(_("Reason"), blank=True)
    requested_date = models.DateField(_("asked for on"))
    requested_by = models.ForeignKey(
        User, models.SET_NULL, null=True, related_name="+", verbose_name=_("asked for by")
    )
    approved_by = models.ForeignKey(
        User, models.SET_NULL, null=True, related_name="+", verbose_name=_("approved by")
    )
    sent_date = models.DateField(_("sent on"), null=True)
    file = models.ForeignKey(
        RefundFile, models.PROTECT, null=True, related_name="refunds", verbose_name=_("file")
    )
    batch_id = models.CharField(max_length=35, blank=True, editable=False)
    payment = models.OneToOneField(
        Payment, models.PROTECT, null=True, related_name="refund", verbose_name=_("payment")
    )
    on_statement = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = _("refund")
        verbose_name_plural = _("refunds")

    def __str__(self) -> str:
        return f"{formats.euros(self.amount)}, {self.contract}"

"""Payments through the gateway."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.models.bills import Bill
from billing.models.payments import Mandate
from common import formats
from common.database import money_field
from customers.models import Contract


class OnlineOrder(models.Model):
    """A request to the gateway to take money. Only the gateway's own answers book any."""

    class State(models.TextChoices):
        TO_CHARGE = "to_charge", _("The card is to be charged")
        OPEN = "open", _("Not paid yet")
        PENDING = "pending", _("Waits for the customer's bank")
        FAILED = "failed", _("Refused")
        PAID = "paid", _("Paid")
        CLOSED = "closed", _("Never paid")

    class Problem(models.TextChoices):
        AMOUNT = "amount", _("The gateway took another amount than was asked. That is booked.")
        CURRENCY = "currency", _("It was paid in another currency, and is not booked.")
        DISPUTED = "disputed", _("The cardholder disputes it. Answer in the gateway's own pages.")
        UNCLEAR = "unclear", _("The gateway's answer is unclear. Look at it in its own pages.")
        UNANSWERED = "unanswered", _("The gateway never said whether it charged the card.")

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="online_orders", verbose_name=_("Contract")
    )
    reference = models.CharField(_("our reference"), max_length=32, unique=True)
    code = models.CharField(_("gateway's order code"), max_length=20, blank=True, db_index=True)
    amount = money_field(verbose_name=_("amount"))
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.OPEN)
    problem = models.CharField(_("problem"), max_length=10, choices=Problem, blank=True)
    problem_seen = models.BooleanField(default=False, editable=False)
    created_at = models.DateTimeField(_("started"))
    # Checks grow rarer as time passes since anything was last heard of it.
    prompted_at = models.DateTimeField(editable=False)
    checked_at = models.DateTimeField(_("last checked"), null=True)
    check_at = models.DateTimeField(_("next check"), null=True, db_index=True)
    # Transactions that a webhook or the customer's browser named. Nothing vouches for them.
    hints = models.JSONField(default=list, editable=False)
    # The customer agreed that later bills are charged to the same card.
    keeps_card = models.BooleanField(default=False, editable=False)
    # For such a later charge.
    mandate = models.ForeignKey(
        Mandate, models.PROTECT, null=True, related_name="orders", editable=False
    )
    bill = models.OneToOneField(
        Bill, models.PROTECT, null=True, related_name="card_order", editable=False
    )

    class Meta:
        verbose_name = _("online payment")
        verbose_name_plural = _("online payments")

    def __str__(self) -> str:
        return f"{formats.euros(self.amount)}, {self.contract}"

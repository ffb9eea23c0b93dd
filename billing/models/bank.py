"""The supplier's accounts, their statements, and where each amount on them went."""

from decimal import Decimal

from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.models.payments import BankEntry, Payment
from common import formats
from common.database import money_field, optional_money_field
from common.money import ZERO
from customers.models import Contract

# Starts the key of an account whose files do not say which it is.
UNNAMED = "?"


class BankAccount(models.Model):
    key = models.CharField(max_length=40, unique=True, editable=False)
    number = models.CharField(_("number"), max_length=40, blank=True)
    name = models.CharField(_("name"), max_length=100, blank=True)

    class Meta:
        verbose_name = _("bank account")
        verbose_name_plural = _("bank accounts")

    def __str__(self) -> str:
        return self.name or self.number or gettext("Unnamed account %(id)s") % {"id": self.pk}


class BankStatement(models.Model):
    class State(models.TextChoices):
        ADDS_UP = "adds_up", _("Adds up")
        NO_BALANCES = "no_balances", _("Gives no balances")
        WAITING = "waiting", _("Does not add up")
        ACCEPTED = "accepted", _("Does not add up, and was accepted")
        DISREGARDED = "disregarded", _("Its balances are disregarded")

    account = models.ForeignKey(
        BankAccount, models.PROTECT, related_name="statements", verbose_name=_("bank account")
    )
    format = models.CharField(_("format"), max_length=12, choices=BankEntry.Format)
    name = models.CharField(_("name"), max_length=100, blank=True)
    message_id = models.CharField(max_length=40, blank=True, editable=False)
    digest = models.CharField(max_length=32, unique=True, editable=False)
    first_date = models.DateField(_("first day"))
    last_date = models.DateField(_("last day"))
    opening = optional_money_field(verbose_name=_("opening balance"))
    total = money_field(verbose_name=_("sum of its entries"))
    closing = optional_money_field(verbose_name=_("closing balance"))
    # The opening and closing balance of each of its days, if it adds up.
    days = models.JSONField(default=dict, editable=False)
    state = models.CharField(_("state"), max_length=12, choices=State)
    remark = models.CharField(_("Reason"), max_length=200, blank=True)
    source = models.CharField(_("file"), max_length=200)

    class Meta:
        verbose_name = _("bank statement")
        verbose_name_plural = _("bank statements")

    def __str__(self) -> str:
        return f"{self.source}, {formats.day(self.last_date)}"

    @property
    def unexplained(self) -> Decimal:
        if self.opening is None or self.closing is None:
            return ZERO
        return self.closing - self.opening - self.total


class BankLine(models.Model):
    """One amount that a bank reported, and the one place where it ended.

    A batch entry has a line for each payment. A row of a plain table has a line, with no entry,
    only if it is more than a new payment.
    """

    class Place(models.TextChoices):
        DOUBT = "doubt", _("Waits for a person")
        PAYMENT = "payment", _("Recorded as a payment")
        RETURN = "return", _("Recorded as a return")
        CLAIM = "claim", _("Confirms money that was awaited")
        KNOWN = "known", _("Recorded from another file")
        REPEATED = "repeated", _("Repeats another entry")
        CHARGES = "charges", _("Charges")
        OUTGOING = "outgoing", _("Money out, left alone")
        NOT_BOOKED = "not_booked", _("Not booked by the bank")
        STRUCK = "struck", _("Struck out")
        REPLACED = "replaced", _("Replaced by its details")

    class Doubt(models.TextChoices):
        ALIKE = "alike", _("Another file has a payment like it.")
        SUM = "sum", _("It equals the sum of payments that another file lists.")
        AGAIN = "again", _("A statement has already shown this direct debit or refund.")
        LESS = "less", _("It names a larger direct debit. Charges may be the reason.")
        DEBIT = "debit", _("It may be the direct debit that is awaited, but does not say so.")
        PAST = "past", _("It may be in the balance that was taken over.")

    entry = models.ForeignKey(BankEntry, models.PROTECT, null=True, related_name="lines")
    key = models.CharField(max_length=120, blank=True, editable=False)
    source = models.CharField(_("file"), max_length=200)
    date = models.DateField(_("date"), db_index=True)
    amount = money_field(verbose_name=_("amount"), db_index=True)
    text = models.CharField(_("text"), max_length=500, blank=True)
    payer = models.CharField(_("payer"), max_length=200, blank=True)
    reference = models.CharField(_("bank's reference"), max_length=80, blank=True)
    end_to_end_id = models.CharField(max_length=40, blank=True)
    # The mandate, the batch, the reason for a return and further references, where given.
    details = models.JSONField(default=dict, editable=False)
    is_return = models.BooleanField(default=False)
    # The contract that its text names.
    contract = models.ForeignKey(
        Contract, models.PROTECT, null=True, related_name="+", db_index=False, db_constraint=False
    )
    place = models.CharField(_("state"), max_length=12, choices=Place)
    # What it made, confirmed or repeats. While it is in doubt, what it may repeat.
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, related_name="lines")
    like = models.ForeignKey("self", models.PROTECT, null=True, related_name="repeats")
    doubt = models.CharField(_("doubt"), max_length=8, choices=Doubt, blank=True)
    sum_of = models.JSONField(default=list, editable=False)

    class Meta:
        verbose_name = _("bank amount")
        verbose_name_plural = _("bank amounts")
        indexes = [
            models.Index(fields=["id"], condition=models.Q(place="doubt"), name="line_doubt"),
            *(
                models.Index(fields=[name], condition=~models.Q(**{name: ""}), name=f"line_{name}")
                for name in ("key", "reference", "end_to_end_id")
            ),
        ]

    def __str__(self) -> str:
        return f"{formats.euros(self.amount)}, {formats.day(self.date)}"

    @property
    def account(self) -> str:
        """The account's key. A plain table has none."""
        return self.entry.account if self.entry else ""


# These moved the bank account in the ledger, and those the account's balance at the bank.
IN_THE_BOOKS = (
    BankLine.Place.PAYMENT,
    BankLine.Place.RETURN,
    BankLine.Place.CLAIM,
    BankLine.Place.KNOWN,
)
ON_THE_ACCOUNT = (*IN_THE_BOOKS, BankLine.Place.CHARGES, BankLine.Place.OUTGOING)

from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.models.bills import Bill
from billing.models.payments import Payment
from common import formats
from common.database import StructField, money_field
from customers.models import Contract, User

DEPOSITS = "deposits"
TOUCHES_DEPOSITS = models.Q(debit=DEPOSITS) | models.Q(credit=DEPOSITS)


class LedgerEntry(models.Model):
    """One amount, debited to one account and credited to another, so it cannot be unbalanced.

    The database refuses to change or delete one. Its bill cannot be deleted either, nor can a
    contract with a bill, so those two keys do without the cost of a constraint.
    """

    date = models.DateField()
    debit = models.CharField(max_length=100)
    credit = models.CharField(max_length=100)
    amount = money_field()
    contract = models.ForeignKey(
        Contract, models.PROTECT, null=True, related_name="+", db_index=False, db_constraint=False
    )
    bill = models.ForeignKey(
        Bill, models.PROTECT, null=True, related_name="entries", db_constraint=False
    )
    payment = models.ForeignKey(
        Payment,
        models.PROTECT,
        null=True,
        related_name="entries",
        db_index=False,
        db_constraint=False,
    )

    class Meta:
        verbose_name_plural = "ledger entries"
        indexes = [
            models.Index(fields=["contract"], condition=TOUCHES_DEPOSITS, name="entry_deposits"),
            models.Index(
                fields=["payment"], condition=models.Q(payment__isnull=False), name="entry_payment"
            ),
        ]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(amount__gt=0)
                & ~models.Q(debit=models.F("credit"))
                & ~models.Q(debit="")
                & ~models.Q(credit=""),
                name="entry_has_two_sides",
            )
        ]

    def __str__(self) -> str:
        return f"{formats.euros(self.amount)}, {formats.day(self.date)}"


class PendingCharge(models.Model):
    """A line that waits for the contract's next bill, which removes it."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="pending_charges")
    line = StructField(of="tariffs.pricing.lines.Line")
    instalment = models.BooleanField(
        default=False, help_text=_("A bill takes one instalment only.")
    )
    relief = money_field(default=0)
    created_date = models.DateField()

    def __str__(self) -> str:
        return f"{formats.euros(self.line.amount)}, {formats.day(self.created_date)}"


class DepositReview(models.Model):
    class Status(models.TextChoices):
        APPLIED = "applied", _("Applied")
        WAITING = "waiting", _("Waits for staff")
        DECLINED = "declined", _("Declined")
        REDONE = "redone", _("Redone")

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="deposit_reviews")
    date = models.DateField()
    working = StructField(of="billing.deposits.formula.Working")
    result = money_field()
    status = models.CharField(max_length=10, choices=Status)
    decided_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["contract", "date"],
                condition=~models.Q(status="redone"),
                name="one_review_a_day",
            )
        ]

    def __str__(self) -> str:
        return f"{self.contract}, {formats.day(self.date)}"

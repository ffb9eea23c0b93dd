from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.models.bills import Bill
from common.database import money_field
from customers.models import Contract, User


class BankEntry(models.Model):
    """An entry of a bank statement, and what became of it."""

    class State(models.TextChoices):
        PAYMENTS = "payments", "Recorded as payments"
        KNOWN = "known", "Already recorded"
        OUTGOING = "outgoing", "Outgoing, ignored"
        NOT_BOOKED = "not_booked", "Not booked, ignored"

    account = models.CharField(max_length=40)
    reference = models.CharField(max_length=80, db_index=True)
    # Digests of its text and of the contracts that it names, to recognise it in another file.
    digest = models.CharField(max_length=32, db_index=True, editable=False)
    payers = models.CharField(max_length=32, editable=False)
    parts = models.PositiveIntegerField("payments in it")
    amount = money_field()
    value_date = models.DateField()
    booking_date = models.DateField()
    text = models.TextField(blank=True)
    state = models.CharField(max_length=12, choices=State)
    source = models.CharField(max_length=200)

    class Meta:
        verbose_name_plural = "bank entries"

    def __str__(self) -> str:
        return f"{self.value_date} {self.amount}"


class PaymentQuerySet(models.QuerySet["Payment"]):
    def counted(self) -> "PaymentQuerySet":
        """Leave out a batch total whose own payments are known."""
        return self.exclude(status=Payment.Status.SPLIT)


class Payment(models.Model):
    """Money in; or, with a negative amount, a reversal or a refund."""

    class Method(models.TextChoices):
        BANK = "bank", _("Bank payment")
        CASH = "cash", _("Cash")
        CARD = "card", _("Card")
        DIRECT_DEBIT = "direct_debit", _("Direct debit")
        REFUND = "refund", _("Refund")
        WRITE_OFF = "write_off", _("Written off")
        RECOVERY = "recovery", _("Write-off recovered")

    class Status(models.TextChoices):
        MATCHED = "matched"
        UNMATCHED = "unmatched"
        REVERSED = "reversed"
        SPLIT = "split"

    contract = models.ForeignKey(
        Contract, models.PROTECT, null=True, related_name="payments", db_index=False
    )
    date = models.DateField()
    amount = money_field()
    method = models.CharField(max_length=12, choices=Method, default=Method.BANK)
    status = models.CharField(max_length=10, choices=Status)
    # The bank's reference, or else the content and its count in the file.
    key = models.CharField(max_length=120, unique=True)
    reference = models.CharField(max_length=500, blank=True)
    payer = models.CharField(max_length=200, blank=True)
    end_to_end_id = models.CharField(max_length=40, blank=True)
    reverses = models.OneToOneField("self", models.PROTECT, null=True, related_name="reversal")
    reversed_date = models.DateField(null=True)
    bank_entry = models.ForeignKey(BankEntry, models.PROTECT, null=True, related_name="payments")
    source = models.CharField(max_length=200, blank=True)
    recorded_by = models.ForeignKey(
        User, models.SET_NULL, null=True, related_name="+", db_index=False
    )

    objects = PaymentQuerySet.as_manager()

    class Meta:
        indexes = [
            models.Index(fields=["contract", "date"], name="payment_by_contract"),
            models.Index(fields=["date"], name="payment_by_date"),
            models.Index(
                fields=["id"], condition=models.Q(status="unmatched"), name="payment_unmatched"
            ),
            models.Index(
                fields=["end_to_end_id"], condition=~models.Q(end_to_end_id=""), name="payment_e2e"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.amount} € on {self.date}"

    @property
    def has_receipt(self) -> bool:
        return self.status == self.Status.MATCHED and self.method in (
            self.Method.CASH,
            self.Method.CARD,
        )

    @property
    def receipt_number(self) -> str:
        return f"R-{self.pk:08d}"


class Mandate(models.Model):
    """A customer's SEPA direct debit mandate for one contract."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="mandates")
    reference = models.CharField(max_length=35, unique=True)
    holder_name = models.CharField(max_length=70)
    iban = models.CharField("IBAN", max_length=34)
    signed_date = models.DateField()
    revoked_date = models.DateField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["contract"], condition=models.Q(revoked_date=None), name="one_mandate"
            )
        ]

    def __str__(self) -> str:
        return self.reference


class DebitFile(models.Model):
    """A pain.008 file for the bank."""

    message_id = models.CharField(max_length=35, unique=True)
    created_date = models.DateField()
    total = money_field()
    xml = models.TextField()
    downloaded_date = models.DateField(null=True)

    class Meta:
        verbose_name = "direct debit file"

    def __str__(self) -> str:
        return self.message_id


class Debit(models.Model):
    """One collection. Its payment is booked for the collection date, and reversed if it fails."""

    file = models.ForeignKey(DebitFile, models.PROTECT, related_name="debits")
    batch_id = models.CharField(max_length=35, db_index=True)
    mandate = models.ForeignKey(Mandate, models.PROTECT, related_name="debits")
    bill = models.OneToOneField(Bill, models.PROTECT, related_name="debit")
    payment = models.OneToOneField(Payment, models.PROTECT, related_name="debit")
    on_statement = models.BooleanField(default=False)

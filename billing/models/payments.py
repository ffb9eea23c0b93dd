from django.db import models
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.models.bills import Bill
from common import formats
from common.database import money_field, optional_money_field
from common.wording import PhraseField
from customers.models import Contract, Notice, User


class BankEntry(models.Model):
    """An entry of a bank statement, and what became of it."""

    class State(models.TextChoices):
        DOUBTFUL = "doubtful", _("Waits for a person")
        PAYMENTS = "payments", _("Recorded as payments")
        KNOWN = "known", _("Already recorded")
        OUTGOING = "outgoing", _("Outgoing, ignored")
        NOT_BOOKED = "not_booked", _("Not booked, ignored")
        STRUCK = "struck", _("Struck out")

    class Format(models.TextChoices):
        CAMT = "camt", "camt.053"
        NOTIFICATION = "notification", "camt.052, camt.054"
        MT940 = "mt940", "MT940"
        EXPORT = "export", _("Bank's own export")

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
    # An entry that format 1 stored has neither, and is not reconciled.
    statement = models.ForeignKey(
        "BankStatement",
        models.PROTECT,
        null=True,
        related_name="entries",
        verbose_name=_("bank statement"),
    )
    format = models.CharField(_("format"), max_length=12, choices=Format, blank=True)
    # The balances around its day, once a statement that adds up has shown it.
    day_opening = optional_money_field(editable=False)
    day_closing = optional_money_field(editable=False)

    class Meta:
        verbose_name_plural = "bank entries"
        indexes = [models.Index(fields=["account", "booking_date"], name="entry_by_day")]

    def __str__(self) -> str:
        return f"{formats.euros(self.amount)}, {formats.day(self.value_date)}"


class PaymentQuerySet(models.QuerySet["Payment"]):
    def counted(self) -> "PaymentQuerySet":
        """Leave out a sum whose parts are known, and what proved not to be a customer's money."""
        status = Payment.Status
        return self.exclude(status__in=(status.SPLIT, status.WITHDRAWN, status.SET_ASIDE))

    def standing(self) -> "PaymentQuerySet":
        return self.filter(status__in=(Payment.Status.MATCHED, Payment.Status.UNMATCHED))


class Payment(models.Model):
    """Money in; or, with a negative amount, a reversal or a refund."""

    class Method(models.TextChoices):
        BANK = "bank", _("Bank payment")
        CASH = "cash", _("Cash")
        CARD = "card", _("Card")
        DIRECT_DEBIT = "direct_debit", _("Direct debit")
        ONLINE = "online", _("Online payment")
        REFUND = "refund", _("Refund")
        WRITE_OFF = "write_off", _("Written off")
        RECOVERY = "recovery", _("Write-off recovered")

    class Status(models.TextChoices):
        MATCHED = "matched", _("Matched")
        UNMATCHED = "unmatched", _("Unmatched")
        REVERSED = "reversed", _("Reversed")
        SPLIT = "split", pgettext_lazy("payment", "Split")
        WITHDRAWN = "withdrawn", _("Withdrawn")
        SET_ASIDE = "set_aside", _("Not a customer's")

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
    # The ledger account that holds a claim, and whether a statement has yet to show the money.
    clearing = models.CharField(max_length=20, blank=True, editable=False)
    awaited = models.BooleanField(_("awaited at the bank"), default=False)
    # An earlier system received it, so it is in the balance taken over and has no ledger entry.
    past = models.BooleanField(_("received by the earlier system"), default=False, db_default=False)
    # The payment that brought the money, for one that staff cut from it or moved.
    origin = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="heirs", verbose_name=_("came from")
    )
    order = models.ForeignKey(
        "OnlineOrder",
        models.PROTECT,
        null=True,
        related_name="payments",
        verbose_name=_("online payment"),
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
            models.Index(fields=["date"], condition=models.Q(awaited=True), name="payment_awaited"),
        ]

    def __str__(self) -> str:
        return gettext("%(amount)s on %(date)s") % {
            "amount": formats.euros(self.amount),
            "date": formats.day(self.date),
        }

    @property
    def has_receipt(self) -> bool:
        in_person_or_online = (self.Method.CASH, self.Method.CARD, self.Method.ONLINE)
        stands = self.status == self.Status.MATCHED and self.amount > 0
        return stands and self.method in in_person_or_online

    @property
    def was_called_off(self) -> bool:
        """It was reversed on somebody's word, and not by money going back through the bank."""
        reversal = getattr(self, "reversal", None) if self.status == self.Status.REVERSED else None
        return reversal is not None and reversal.key.startswith("reversal:")

    @property
    def receipt_number(self) -> str:
        return f"R-{self.pk:08d}"


class Mandate(models.Model):
    """A customer's leave to collect one contract's bills: by SEPA direct debit, or from a card."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="mandates")
    reference = models.CharField(max_length=35, unique=True)
    holder_name = models.CharField(max_length=70)
    iban = models.CharField("IBAN", max_length=34)
    signed_date = models.DateField()
    revoked_date = models.DateField(null=True)
    notice_days = models.PositiveSmallIntegerField(default=14)
    # The holder's street, postcode, town and country, which a bank outside the EEA needs.
    address = models.JSONField(default=dict)
    # The payment at the gateway that later charges repeat.
    card_transaction = models.CharField(max_length=40, blank=True)
    card_ending = models.CharField(max_length=4, blank=True)
    # Its last use by an earlier system.
    last_collection_date = models.DateField(null=True)
    # Why the last file had to leave it out.
    problem = PhraseField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["contract"], condition=models.Q(revoked_date=None), name="one_mandate"
            )
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def is_card(self) -> bool:
        return bool(self.card_transaction)

    @property
    def ending(self) -> str:
        return self.card_ending or self.iban[-4:]


class DebitNotice(models.Model):
    """What a customer was told of collecting a bill that did not say so itself.

    One with no amount is of a bill that a later bill's notice takes in.
    """

    mandate = models.ForeignKey(Mandate, models.PROTECT, related_name="notices")
    bill = models.ForeignKey(Bill, models.PROTECT, related_name="+")
    amount = money_field()
    date = models.DateField()
    notice = models.ForeignKey(Notice, models.SET_NULL, null=True, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["mandate", "bill"], name="one_debit_notice")]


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

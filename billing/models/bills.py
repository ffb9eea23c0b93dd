from datetime import date
from decimal import Decimal
from uuid import uuid4

from django.db import models
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from billing.drafting.history import PERIODIC
from common import formats
from common.database import StructField, money_field
from common.money import ZERO
from common.periods import Period
from common.wording import PhraseField
from customers.models import Contract, Customer, Outgoing, User

# The bills of an earlier system have ids from here, and so use none of Revma's numbers.
FIRST_PAST_ID = 9_000_000_000
_IS_OWN = models.Q(id__lt=FIRST_PAST_ID)
_IS_PERIODIC = models.Q(kind__in=[kind.value for kind in PERIODIC], corrects=None)


class BillCounter(models.Model):
    """The one row that hands out bill numbers. A database sequence would leave gaps."""

    last = models.BigIntegerField(default=0)


class BillQuerySet(models.QuerySet["Bill"]):
    def own(self) -> "BillQuerySet":
        """Leave out what an earlier system issued."""
        return self.filter(_IS_OWN)

    def past(self) -> "BillQuerySet":
        return self.filter(id__gte=FIRST_PAST_ID)

    def periodic(self) -> "BillQuerySet":
        """Keep the bills that runs issued for use, without statements or reissues."""
        return self.filter(_IS_PERIODIC)

    def settlements(self) -> "BillQuerySet":
        return self.periodic().exclude(kind=Bill.Kind.ESTIMATED)


class Bill(models.Model):
    """A numbered document. The database refuses to change or delete one."""

    class Kind(models.TextChoices):
        ESTIMATED = "estimated", _("Estimated bill")
        SETTLEMENT = "settlement", _("Settlement bill")
        FINAL = "final", _("Final bill")
        CLOSING = "closing", _("Closing statement")
        CREDIT_NOTE = "credit_note", _("Credit note")
        DEPOSIT = "deposit", _("Deposit request")
        TRANSFER = "transfer", _("Transfer of balance")
        # Only an earlier system's history has these.
        OPENING = "opening", _("Balance brought forward")
        OTHER = "other", _("Other charge or credit")

    id = models.BigIntegerField(primary_key=True)
    number = models.CharField(max_length=60)
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="bills", db_index=False)
    kind = models.CharField(max_length=12, choices=Kind)
    corrects = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="corrected_by", db_index=False
    )
    issue_date = models.DateField(db_index=True)
    due_date = models.DateField()
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)
    kwh = models.BigIntegerField("kWh")
    estimate_method = models.CharField(max_length=20, blank=True)
    total = money_field()
    previous_balance = money_field()
    carry = StructField(of="billing.drafting.history.Carry")
    addressee = StructField(of="billing.drafting.facts.Addressee")
    particulars = StructField(of="billing.drafting.draft.Particulars")
    lines = StructField(of="tariffs.pricing.lines.Line", many=True)

    objects = BillQuerySet.as_manager()

    class Meta:
        indexes = [
            models.Index(fields=["contract", "issue_date"], name="bill_by_contract"),
            models.Index(fields=["issue_date", "id"], name="bill_by_day"),
            models.Index(
                fields=["corrects"],
                condition=models.Q(corrects__isnull=False),
                name="bill_corrects",
            ),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["contract", "issue_date"],
                condition=_IS_PERIODIC & _IS_OWN,
                name="one_bill_a_day",
            )
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def is_past(self) -> bool:
        return self.pk >= FIRST_PAST_ID

    @property
    def has_pdf(self) -> bool:
        return bool(self.delivery.pdf) if self.is_past else not self.awaits_mark

    @property
    def awaits_mark(self) -> bool:
        """It waits for its own MARK, or behind an earlier bill that does."""
        if self.delivery.state == Delivery.UNMARKED:
            return True
        return any(each.holds_bill and not each.mark for each in self.tax_documents.all())

    @property
    def is_not_due_yet(self) -> bool:
        return self.delivery.waited and not self.delivery.sent_date

    @property
    def amount_due(self) -> Decimal:
        return self.total + self.previous_balance

    @property
    def left_to_plan(self) -> Decimal:
        """The part of the balance that instalments will pay, so that this bill does not ask it."""
        to_come = ZERO if self.corrects_id else self.particulars.instalments_to_come
        return max(ZERO, min(to_come, self.previous_balance, self.amount_due))

    @property
    def amount_asked(self) -> Decimal:
        return self.amount_due - self.left_to_plan

    @property
    def period(self) -> Period | None:
        return Period(self.first_day, self.last_day) if self.first_day and self.last_day else None

    @property
    def names_another_customer(self) -> bool:
        """Its contract was since found to be somebody else's, who may not read who this was."""
        tax_id = self.addressee.tax_id
        if tax_id in ("", self.contract.customer.tax_id):
            return False
        return Customer.objects.filter(tax_id=tax_id).exists()

    @property
    def deadline(self) -> date:
        return self.delivery.deadline or self.due_date


class Delivery(Outgoing):
    """Everything about a bill that can still change."""

    addressed_by = tuple(
        f"bill__contract__customer__{name}" for name in ("pk", "email", "paper", "language")
    )

    UNMARKED = "unmarked"

    bill = models.OneToOneField(Bill, models.PROTECT, primary_key=True)
    state = models.CharField(
        max_length=10,
        choices=[*Outgoing.State.choices, (UNMARKED, _("Waits for its MARK"))],
        default=Outgoing.State.PENDING,
    )
    deadline = models.DateField(null=True, help_text=_("The later due date of a bill sent late."))
    interest_waived = models.BooleanField(default=False, db_default=False)
    pdf = models.CharField(max_length=200, blank=True, db_default="")
    # It has waited for its MARK, so its time to pay does not begin until it is sent.
    waited = models.BooleanField(default=False, db_default=False)
    resends = models.PositiveSmallIntegerField(default=0, db_default=0)

    class Meta:
        verbose_name_plural = "deliveries"
        indexes = [
            models.Index(
                fields=["state", "bill"], condition=~models.Q(state="sent"), name="delivery_unsent"
            )
        ]

    def __str__(self) -> str:
        return self.bill.number


class PrintBatch(models.Model):
    """Bills and notices for paper customers, as one PDF. They count as posted that day."""

    created_date = models.DateField()
    documents = models.PositiveIntegerField()
    file = models.FileField(upload_to="print/%Y")

    class Meta:
        verbose_name_plural = "print batches"

    def __str__(self) -> str:
        text = ngettext(
            "%(count)s document of %(date)s", "%(count)s documents of %(date)s", self.documents
        )
        return text % {
            "count": formats.number(self.documents),
            "date": formats.day(self.created_date),
        }


class Checkpoint(models.Model):
    """Lets a run read only the recent part of an account. Deleting one is always safe."""

    contract = models.OneToOneField(Contract, models.CASCADE, primary_key=True)
    as_of = models.DateField(help_text=_("It holds for runs from this day on."))
    review_from = models.DateField(help_text=_("Earlier bills can earn or owe nothing more."))
    load_from = models.DateField(help_text=_("Earlier bills and money are in the opening balance."))
    opening_balance = money_field()
    readings_from = models.DateField()
    settled_until = models.DateField()
    billed_until = models.DateField()


class Hold(models.Model):
    """Why the latest run could not bill a contract."""

    contract = models.OneToOneField(Contract, models.CASCADE, primary_key=True)
    run_date = models.DateField()
    reason = PhraseField()
    # Of a bill that is held for being unusual, and that a person can therefore release.
    first_day = models.DateField(null=True)
    daily_kwh = models.DecimalField(max_digits=14, decimal_places=3, null=True)

    class Meta:
        verbose_name = "held bill"

    def __str__(self) -> str:
        return str(self.contract)


class Release(models.Model):
    """A person has let an unusual bill through: the one from this day, at about this use."""

    contract = models.OneToOneField(Contract, models.CASCADE, primary_key=True)
    first_day = models.DateField()
    daily_kwh = models.DecimalField(max_digits=14, decimal_places=3)

    class Meta:
        default_permissions = ()


class BillRun(models.Model):
    token = models.UUIDField(default=uuid4, editable=False)
    date = models.DateField()
    deliver = models.BooleanField(default=True)
    preview = models.BooleanField(default=False)
    # A preview of a coming date knows only what had happened by this day.
    forecast_date = models.DateField(null=True)
    started_at = models.DateTimeField(auto_now_add=True)
    started_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")

    def __str__(self) -> str:
        text = gettext("Preview of %(date)s") if self.preview else gettext("Run of %(date)s")
        return text % {"date": formats.day(self.date)}


class RunBatch(models.Model):
    """A share of a run's customers. It is marked done by the transaction that posts its bills."""

    run = models.ForeignKey(BillRun, models.CASCADE, related_name="batches")
    customers = models.JSONField()
    done = models.BooleanField(default=False)
    outcome = StructField(of="billing.runs.outcome.Outcome", null=True)

    class Meta:
        indexes = [models.Index(fields=["run"], condition=models.Q(done=False), name="batch_to_do")]


class PreviewedBill(models.Model):
    """A bill that a run would issue or hold as unusual, beside the contract's last."""

    run = models.ForeignKey(BillRun, models.CASCADE, related_name="previewed")
    contract = models.ForeignKey(Contract, models.CASCADE, related_name="+", db_index=False)
    kind = models.CharField(max_length=12, choices=Bill.Kind)
    days = models.PositiveIntegerField()
    kwh = models.BigIntegerField()
    total = money_field()
    last_days = models.PositiveIntegerField(null=True)
    last_kwh = models.BigIntegerField(null=True)
    last_total = money_field(null=True)
    # Its daily use as a share of the usual, in hundredths.
    percent_of_usual = models.BigIntegerField()
    held = models.BooleanField()

    class Meta:
        default_permissions = ()

from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from billing.drafting.tax_documents import CREDITS, Document, Group
from billing.models.bills import Bill
from common.database import StructField, money_field
from common.wording import PhraseField


class TaxGroup(models.Model):
    """A row of the table that says how each of a bill's lines is declared."""

    key = models.SlugField(primary_key=True)
    title = models.CharField(_("description, in Greek"), max_length=100)
    codes = models.JSONField(_("lines"), default=list)
    exemption = models.PositiveSmallIntegerField(_("exemption, if it bears no VAT"), default=27)
    category = models.CharField(_("income category"), max_length=20)
    business_type = models.CharField(_("Ε3 type for businesses"), max_length=20, blank=True)
    retail_type = models.CharField(_("Ε3 type for households"), max_length=20, blank=True)
    confirmed_date = models.DateField(_("confirmed on"), null=True)
    confirmed_by = models.CharField(_("confirmed by"), max_length=200, blank=True)
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("tax group")
        verbose_name_plural = _("tax mapping")

    def __str__(self) -> str:
        return self.title

    def as_fact(self) -> Group:
        return Group(self.key, self.exemption, self.category, self.business_type, self.retail_type)


class TaxChannel(models.Model):
    """How sending through one channel stands."""

    name = models.CharField(max_length=10, primary_key=True)
    # Since when it has been failing, and in what words.
    since = models.DateTimeField(null=True)
    cause = PhraseField(blank=True)
    send_at = models.DateTimeField(null=True)
    look_at = models.DateTimeField(null=True)
    # A listing that is part read.
    search = StructField(of="billing.declaring.answers.Search", null=True)

    class Meta:
        default_permissions = ()


class TaxExchange(models.Model):
    """A request and its answer, or a file for a provider's upload."""

    class Kind(models.TextChoices):
        SENDING = "sending", _("Sending")
        LOOKUP = "lookup", _("Search for a lost answer")
        FILE = "file", _("File to upload")

    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    channel = models.CharField(_("channel"), max_length=10)
    started_at = models.DateTimeField(_("started"))
    count = models.PositiveIntegerField(_("documents"), default=0)
    request = models.TextField()
    answer = models.TextField(blank=True)
    fault = PhraseField(_("fault"), blank=True)

    class Meta:
        verbose_name = _("tax request or file")
        verbose_name_plural = _("tax requests and files")

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.pk}"


class TaxDocumentQuerySet(models.QuerySet["TaxDocument"]):
    def holding(self) -> "TaxDocumentQuerySet":
        """Keep those whose bill may not go out yet."""
        return self.filter(holds_bill=True).exclude(state=TaxDocument.State.ACCEPTED)


class TaxDocument(models.Model):
    """A bill's charges or its credits, as declared. The database guards one that is accepted."""

    class State(models.TextChoices):
        WAITING = "waiting", _("To send")
        FILED = "filed", _("In a file, with no MARK yet")
        UNSURE = "unsure", _("Sent, with no answer yet")
        ACCEPTED = "accepted", _("Has its MARK")
        REFUSED = "refused", _("Refused")
        LEFT_OUT = "left_out", _("Not to be sent")

    class Type(models.TextChoices):
        INVOICE = "1.1", _("Sales invoice")
        CREDIT_INVOICE = "5.2", _("Credit invoice")
        RECEIPT = "11.1", _("Retail receipt")
        RETAIL_CREDIT = "11.4", _("Retail credit note")

    bill = models.ForeignKey(
        Bill, models.PROTECT, related_name="tax_documents", db_index=False, verbose_name=_("bill")
    )
    type = models.CharField(_("kind"), max_length=5, choices=Type)
    series = models.CharField(max_length=50)
    issue_date = models.DateField(_("issued on"))
    business = models.BooleanField()
    holds_bill = models.BooleanField()
    uid = models.CharField("UID", max_length=64)
    net = money_field(verbose_name=_("net value"))
    vat = money_field(verbose_name=_("VAT"))
    rows = StructField(of="billing.drafting.tax_documents.Row", many=True)
    state = models.CharField(_("state"), max_length=10, choices=State)
    # Why it was refused: each error's code and words.
    errors = models.JSONField(null=True)
    channel = models.CharField(_("channel"), max_length=10, blank=True, db_default="")
    mark = models.BigIntegerField("MARK", null=True)
    authentication_code = models.CharField(
        _("authentication code"), max_length=100, blank=True, db_default=""
    )
    url = models.CharField(max_length=500, blank=True, db_default="")
    accepted_at = models.DateTimeField(null=True)
    exchanges = models.ManyToManyField(TaxExchange, related_name="documents")
    # The latest sending or file that had it.
    exchange = models.ForeignKey(
        TaxExchange, models.PROTECT, null=True, related_name="+", db_index=False
    )
    tries = models.PositiveSmallIntegerField(default=0, db_default=0)
    # When it was first sent, when to look for a lost answer, and how often that was in vain.
    first_sent_at = models.DateTimeField(null=True)
    check_at = models.DateTimeField(null=True)
    misses = models.PositiveSmallIntegerField(default=0, db_default=0)

    objects = TaxDocumentQuerySet.as_manager()

    class Meta:
        verbose_name = _("tax document")
        verbose_name_plural = _("tax documents")
        constraints = [models.UniqueConstraint(fields=["bill", "type"], name="one_of_a_type")]
        indexes = [
            models.Index(
                fields=["state", "id"], condition=~models.Q(state="accepted"), name="tax_open"
            ),
            models.Index(fields=["mark"], condition=models.Q(mark__isnull=False), name="tax_mark"),
        ]

    def __str__(self) -> str:
        return f"{self.series}-{self.bill_id:08d} ({self.type})"

    @property
    def gross(self) -> Decimal:
        return self.net + self.vat

    @property
    def sign(self) -> int:
        return -1 if self.type in CREDITS else 1

    @property
    def is_sample(self) -> bool:
        return self.channel == "stand-in"

    def as_fact(self) -> Document:
        return Document(self.type, self.rows)

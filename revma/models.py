"""What only the site itself keeps: sign-ins, API tokens, repeated requests and uploads."""

from datetime import timedelta

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from customers.models import User


class Desk(models.Model):
    """Holds the permissions for staff's jobs, which span several models. It has no table."""

    class Meta:
        managed = False
        default_permissions = ()
        permissions = [
            ("serve_customers", "Can look after customers, contracts and readings"),
            ("take_payments", "Can record payments"),
            ("run_billing", "Can run billing and correct bills"),
            ("handle_money", "Can match, reverse, refund and collect money"),
            ("read_reports", "Can read the accounting reports"),
        ]


class SignIn(models.Model):
    """One session of a login. `proved_at` is when it last gave a password or a code."""

    user = models.ForeignKey(User, models.CASCADE, related_name="sign_ins")
    started_at = models.DateTimeField()
    seen_at = models.DateTimeField()
    proved_at = models.DateTimeField()
    second_step = models.BooleanField()
    browser = models.CharField(max_length=30, blank=True)

    class Meta:
        default_permissions = ()


class ApiToken(models.Model):
    """Only a digest is kept, so the token itself is seen once, when it is made."""

    user = models.ForeignKey(User, models.CASCADE, related_name="api_tokens")
    name = models.CharField(max_length=60)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)
    last_used_date = models.DateField(null=True)
    revoked_at = models.DateTimeField(null=True)
    # What its owner could do when it was made.
    powers = models.JSONField(default=dict)

    class Meta:
        verbose_name = _("API token")
        verbose_name_plural = _("API tokens")

    def __str__(self) -> str:
        return self.name


class RequestKey(models.Model):
    """A write that has been carried out, so that sending it again does not repeat it."""

    user = models.ForeignKey(User, models.CASCADE, related_name="+", db_index=False)
    key = models.CharField(max_length=200)
    fingerprint = models.CharField(max_length=64, blank=True)
    status = models.PositiveSmallIntegerField(null=True)
    body = models.JSONField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="one_use_of_a_key")]


class Upload(models.Model):
    """A file that staff have sent: first tried out, then imported."""

    class Status(models.TextChoices):
        CHECKING = "checking", _("Being checked")
        CHECKED = "checked", _("Checked, not imported")
        IMPORTING = "importing", _("Being imported")
        IMPORTED = "imported", _("Imported")
        FAILED = "failed", _("Stopped by a fault")

    kind = models.CharField(max_length=20)
    name = models.CharField(_("file"), max_length=200)
    file = models.FileField(upload_to="imports/%Y/%m")
    status = models.CharField(_("State"), max_length=10, choices=Status, default=Status.CHECKING)
    skip_invalid = models.BooleanField(default=False)
    # That of whoever asked for the last step. The summary, notes and problems are in it.
    language = models.CharField(max_length=10, default="en", editable=False)
    # Pairs of what was counted and how many, from which any reader's summary is made.
    counts = models.JSONField(default=list, editable=False)
    summary = models.TextField(blank=True)
    notes = models.JSONField(default=list)
    problems = models.JSONField(default=list)
    problem_count = models.PositiveIntegerField(_("errors"), default=0)
    # The kind of error that stopped the work, if one did.
    failure = models.CharField(max_length=100, blank=True, editable=False)
    uploaded_at = models.DateTimeField(_("uploaded on"), auto_now_add=True)
    uploaded_by = models.ForeignKey(
        User, models.SET_NULL, null=True, related_name="+", verbose_name=_("uploaded by")
    )

    class Meta:
        verbose_name = _("import")
        verbose_name_plural = _("imports")

    def __str__(self) -> str:
        return self.name


def lately_stopped(uploads: models.QuerySet[Upload]) -> models.QuerySet[Upload]:
    since = timezone.now() - timedelta(days=7)
    return uploads.filter(status=Upload.Status.FAILED, uploaded_at__gte=since)

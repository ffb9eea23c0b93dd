from typing import ClassVar

from django.db import models
from django.utils.translation import gettext_lazy as _

from customers.mail.wording import title_of
from customers.models.contracts import Contract
from customers.models.people import Customer


class Outgoing(models.Model):
    """Something to get to a customer, and how far it has come."""

    class State(models.TextChoices):
        WITHHELD = "withheld", _("Withheld")
        PENDING = "pending", _("To e-mail")
        TO_PRINT = "to_print", _("To print")
        SENT = "sent", _("Sent")
        FAILED = "failed", _("Failed")

    # If any of these changes, a message that was built for it is out of date.
    addressed_by: ClassVar[tuple[str, ...]] = ("email",)

    state = models.CharField(max_length=10, choices=State, default=State.PENDING)
    attempts = models.PositiveSmallIntegerField(default=0, db_default=0)
    # Both the lease of the worker that is sending it, and the wait before a retry.
    busy_until = models.DateTimeField(null=True, blank=True)
    error = models.CharField(max_length=300, blank=True, db_default="")
    sent_date = models.DateField(null=True, blank=True)

    class Meta:
        abstract = True


class Notice(Outgoing):
    """A message other than a bill. `key` makes sure that a repeated job sends it once."""

    key = models.CharField(max_length=150, unique=True)
    kind = models.CharField(max_length=30)
    customer = models.ForeignKey(Customer, models.CASCADE, null=True, related_name="notices")
    contract = models.ForeignKey(Contract, models.CASCADE, null=True, related_name="notices")
    email = models.EmailField("e-mail", blank=True)
    language = models.CharField(max_length=2)
    facts = models.JSONField(default=dict)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        indexes = [
            models.Index(fields=["state"], condition=~models.Q(state="sent"), name="notice_unsent")
        ]

    def __str__(self) -> str:
        return title_of(self.kind)


class MailPause(models.Model):
    """The one row that exists while our own mail set-up is at fault."""

    since = models.DateTimeField()
    retry_at = models.DateTimeField()
    cause = models.CharField(max_length=300)

    class Meta:
        default_permissions = ()


class MailTurn(models.Model):
    """The one row that says when the rate limit next has room for a message."""

    free_at = models.DateTimeField()

    class Meta:
        default_permissions = ()


class MailTally(models.Model):
    """How many messages went in one of the last few minutes."""

    minute = models.DateTimeField(primary_key=True)
    since = models.DateTimeField()
    sent = models.PositiveIntegerField()

    class Meta:
        default_permissions = ()

from django.contrib.admin.models import LogEntry
from django.db import models

from customers.models.people import Customer


class LoggedValues(models.Model):
    """What a member of staff entered for an action. It goes when its customer's data does."""

    entry = models.OneToOneField(LogEntry, models.CASCADE, primary_key=True, related_name="entered")
    customer = models.ForeignKey(Customer, models.CASCADE, null=True, related_name="+")
    # Rows of [English label, kind, value], so that each reader sees them in their own language.
    values = models.JSONField()

    class Meta:
        default_permissions = ()

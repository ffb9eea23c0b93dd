"""Takes a person out of the record of who did what."""

from collections.abc import Iterable

from django.contrib.admin.models import LogEntry
from django.contrib.contenttypes.models import ContentType
from django.db.models import Model

from customers.models import LoggedValues


def forget(model: type[Model], keys: Iterable[int]) -> None:
    """Who did what, and when, stays. The records' names and the values entered go."""
    entries = LogEntry.objects.filter(
        content_type=ContentType.objects.get_for_model(model),
        object_id__in=[str(key) for key in keys],
    )
    entries.update(object_repr="–")
    LoggedValues.objects.filter(entry__in=entries).delete()

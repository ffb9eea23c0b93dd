"""Production's own start-up checks."""

from collections.abc import Sequence
from typing import Any

from django.conf import settings
from django.core.checks import Error, Tags, register
from django.core.checks import Warning as CheckWarning
from django.db import Error as DatabaseError
from django.db import connection
from django.utils import timezone, translation

from billing.models import BillTexts
from customers.models import User
from revma import readiness
from revma.demo.environment import LOGINS


@register(Tags.database, deploy=True)
def no_sample_logins(*, databases: Sequence[str] | None = None, **_: Any) -> list[Error]:
    """The demo runs only on SQLite, but its data could be copied over."""
    if not (
        databases
        and settings.REVMA_PRODUCTION
        and User._meta.db_table in connection.introspection.table_names()
    ):
        return []
    samples = User.objects.filter(email__in=LOGINS.values())
    return [
        Error(f"The demo's login {user.email} exists. Delete it.", id="revma.E001")
        for user in samples
    ]


@register(deploy=True)
def ready_for_real_bills(**_: Any) -> list[CheckWarning]:
    """Until the database is set up there is nothing to look at."""
    try:
        with translation.override("en"):
            steps = (
                readiness.steps(today=timezone.localdate()) if BillTexts.objects.exists() else []
            )
    except DatabaseError:
        return []
    return [
        CheckWarning(f"{each.title}: {each.to_do}", id=f"revma.W{each.number:03d}")
        for each in steps
        if each.to_do
    ]

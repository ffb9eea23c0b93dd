"""Production's own start-up checks."""

from collections.abc import Sequence
from typing import Any

from django.conf import settings
from django.core.checks import Error, Tags, register
from django.db import connection

from customers.models import User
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

"""Leases keep other workers off outgoing items. A row lock would go with a cut connection."""

import time
from collections.abc import Callable, Collection
from datetime import datetime, timedelta
from typing import Any, TypeVar

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection, transaction
from django.db.models import F, Q, QuerySet
from django.db.models.functions import Greatest
from django.utils import timezone

from customers.models import Outgoing

ONE_TRY_FEWER = Greatest(F("attempts") - 1, 0)
_RECORD_TRIES = 60
T = TypeVar("T")


def ready(rows: QuerySet[Any]) -> QuerySet[Any]:
    """Keep the items that are waiting to be e-mailed and that nobody is working on."""
    idle = Q(busy_until=None) | Q(busy_until__lte=timezone.now())
    return rows.filter(idle, state=Outgoing.State.PENDING)


class Lease:
    """The ready items among `rows`, each with a try counted. `keys` are those still held."""

    def __init__(self, rows: QuerySet[Any]) -> None:
        self.model, self._until, self._renewed = rows.model, _lease_end(), time.monotonic()
        with transaction.atomic():
            self._addressed = _locked(ready(rows), skip_locked=True)
            self.keys = list(self._addressed)
            if self.keys:
                self.rows(self.keys).update(busy_until=self._until, attempts=F("attempts") + 1)

    @property
    def age_seconds(self) -> float:
        return time.monotonic() - self._renewed

    def rows(self, keys: Collection[int]) -> QuerySet[Any]:
        return self.model.objects.filter(pk__in=keys)

    def renew(self) -> None:
        """Extend it, and let go of whatever was meanwhile taken over, readdressed or sent again."""
        until = _lease_end()
        with transaction.atomic():
            held = _locked(self._held().filter(state=Outgoing.State.PENDING))
            keys = [key for key in held if held[key] == self._addressed[key]]
            self.rows(keys).update(busy_until=until)
            self.rows(held.keys() - keys).update(busy_until=None, attempts=ONE_TRY_FEWER)
        self.keys, self._until, self._renewed = keys, until, time.monotonic()

    def put_back(self) -> None:
        """Give up the items that are still held, none of which was tried."""
        if self.keys:
            persist(lambda: self._held().update(busy_until=None, attempts=ONE_TRY_FEWER))
        self.keys = []

    def _held(self) -> QuerySet[Any]:
        return self.rows(self.keys).filter(busy_until=self._until)


def persist(query: Callable[[], T]) -> T:
    """Try until the database is back. Giving up could send a message a second time."""
    for _ in range(_RECORD_TRIES):
        try:
            return query()
        except (OperationalError, InterfaceError):
            if connection.in_atomic_block:
                raise
            connection.close()
            time.sleep(0.5)
    return query()


def _locked(rows: QuerySet[Any], *, skip_locked: bool = False) -> dict[int, list[Any]]:
    """Return how each item is addressed, by its key."""
    locked = rows.select_for_update(skip_locked=skip_locked, of=["self"]).order_by("pk")
    return {key: rest for key, *rest in locked.values_list("pk", *rows.model.addressed_by)}


def _lease_end() -> datetime:
    return timezone.now() + timedelta(seconds=settings.REVMA_MAIL_LEASE_SECONDS)

"""Gives a piece of work to one worker at a time, and gives up on work that nobody survives.

The lease is committed before the work and renewed during it, so a killed worker shows as a
lease that has run out.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from threading import Event, Thread

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import InterfaceError, OperationalError, connection, transaction
from django.db.models import QuerySet
from django.utils import timezone

from billing.models import Lease

logger = logging.getLogger(__name__)
MAX_TRIES = 5
# A lost connection or a deadlock says nothing against the work itself.
PASSING = (OperationalError, InterfaceError)
WORKER_LOST = "WorkerLost"
_SWEEPS_IN_A_LEASE = 5


def attempt(
    key: str,
    work: Callable[[], object],
    *,
    give_up: Callable[[str], object],
    try_again_on: tuple[type[Exception], ...] = PASSING,
) -> None:
    """Do `work`, unless another worker is at it. `give_up` is told the kind of the last error."""
    if (tries := _take(key)) is None:
        return
    lease = Lease.objects.filter(key=key, tries=tries)
    cause = WORKER_LOST if tries > MAX_TRIES else ""
    try:
        if not cause:
            with _renewed(lease):
                work()
    except Exception as error:
        logger.exception("The task %s stopped.", key)
        if isinstance(error, PASSING) and not connection.in_atomic_block:
            connection.close()
        if isinstance(error, try_again_on) and tries < MAX_TRIES:
            lease.update(busy_until=timezone.now() + _length() * (tries - 1))
            return
        cause = type(error).__name__
    with transaction.atomic():
        if lease.delete()[0] and cause:
            give_up(cause)


def is_taken(key: str) -> bool:
    return Lease.objects.filter(key=key, busy_until__gt=timezone.now()).exists()


def forget(key: str) -> None:
    Lease.objects.filter(key=key).delete()


def _take(key: str) -> int | None:
    """Return which try this is, or None if the lease is another's."""
    now = timezone.now()
    seen, _ = Lease.objects.get_or_create(key=key, defaults={"busy_until": now})
    free = Lease.objects.filter(key=key, tries=seen.tries, busy_until__lte=now)
    return seen.tries + 1 if free.update(tries=seen.tries + 1, busy_until=_end()) else None


@contextmanager
def _renewed(lease: QuerySet[Lease]) -> Iterator[None]:
    finished = Event()

    def renew() -> None:
        while not finished.wait(_length().total_seconds() / 4):
            with suppress(DatabaseError):
                lease.update(busy_until=_end())
            connection.close()

    renewer = Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield
    finally:
        finished.set()
        renewer.join()


def _length() -> timedelta:
    return timedelta(seconds=_SWEEPS_IN_A_LEASE * settings.REVMA_SWEEP_SECONDS)


def _end() -> datetime:
    return timezone.now() + _length()

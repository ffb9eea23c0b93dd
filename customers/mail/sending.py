"""Sends outgoing items, each at most once at a time, and records how that went."""

import logging
import smtplib
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from datetime import timedelta
from typing import Any, TypeVar

from django.conf import settings
from django.core.mail import EmailMultiAlternatives
from django.db import Error as DatabaseError
from django.db.models import F, QuerySet
from django.utils import timezone

from common.database import update_row
from customers.mail import pace, pausing
from customers.mail.composing import compose
from customers.mail.faults import WORKER_LOST, Blame, Unconfirmed, blame_for, cause_of
from customers.mail.leases import ONE_TRY_FEWER, Lease, persist, ready
from customers.mail.line import Line
from customers.models import Outgoing

# Programs written for the first release import these from here.
__all__ = ["Unconfirmed", "compose", "ready"]
logger = logging.getLogger(__name__)
MAX_ATTEMPTS = 8
# How long a worker goes on sending without a look at its lease, and for a pause.
_TRUSTED_SECONDS = 1

# A message, and the fields to set once it is sent.
Letter = tuple[EmailMultiAlternatives, dict[str, Any]]
# Gives each item's letter, or what went wrong in building it.
Build = Callable[[Lease], Mapping[int, Letter | Exception]]
T = TypeVar("T")


def in_turn(rows: QuerySet[Any]) -> QuerySet[Any]:
    """Put first what has not been tried, and then what was tried longest ago."""
    return rows.order_by(F("busy_until").asc(nulls_first=True), "pk")


def leases_on(rows: QuerySet[Any]) -> Iterator[Lease]:
    """Lease the untried items together, and then each other one alone.

    So an item that kills its worker takes no other down with it a second time.
    """
    tries = dict(ready(rows).order_by("pk").values_list("pk", "attempts"))
    untried = [key for key, attempts in tries.items() if not attempts]
    for keys in filter(None, [untried, *([key] for key, attempts in tries.items() if attempts)]):
        if (lease := Lease(rows.model.objects.filter(pk__in=keys))).keys:
            yield lease


def give_up_on_lost(rows: QuerySet[Any]) -> None:
    """Show as failed the items whose last try was never recorded, because its worker died."""
    ready(rows).filter(attempts__gte=MAX_ATTEMPTS).update(
        state=Outgoing.State.FAILED, busy_until=None, error=WORKER_LOST
    )


def built(build: Callable[[], T]) -> T | Exception:
    """Give back what one item's building raises, so that the others go on."""
    try:
        return build()
    except Exception as error:
        return error


def send_once(row: QuerySet[Any], build: Callable[[], Letter]) -> bool:
    """Send the one item in `row`, for a person who is waiting."""
    return bool(send_all(row, lambda lease: {lease.keys[0]: build()}, awaited=True))


def send_all(rows: QuerySet[Any], build: Build, *, awaited: bool = False) -> int:
    """Send the ready items over one connection, and return how many went.

    What is `awaited` counts towards the rate limit, but does not wait for it.
    """
    sent, began_at = 0, timezone.now()
    with closing(Line()) as line:
        if pause := pausing.present_pause():
            first = in_turn(ready(rows)).values_list("pk", flat=True).first()
            if first is None or not pausing.take_the_test(pause):
                return 0
            for lease in leases_on(rows.filter(pk=first)):
                sent += _send_leased(lease, build, line, awaited=awaited, testing=True)
            if not sent:
                return 0
            pausing.end_pause()
        for lease in leases_on(rows):
            sent += _send_leased(lease, build, line, awaited=awaited)
    if sent:
        with suppress(DatabaseError):  # It only feeds the metrics.
            pace.count_sent(sent, since=began_at)
    return sent


def _send_leased(
    lease: Lease, build: Build, line: Line, *, awaited: bool, testing: bool = False
) -> int:
    try:
        letters = build(lease)
    except Exception as error:
        letters = dict.fromkeys(lease.keys, error)

    def look_again() -> None:
        persist(lease.renew)
        if not testing and persist(pausing.present_pause):
            lease.put_back()

    sent = 0
    look_again()  # Building can be slow.
    while lease.keys:
        key, wait = lease.keys[0], persist(pace.take_a_turn)
        turn_at = time.monotonic() + (0 if awaited else wait)
        while True:
            if lease.age_seconds > _TRUSTED_SECONDS:
                look_again()
            if not lease.keys or (left := turn_at - time.monotonic()) <= 0:
                break
            time.sleep(min(left, _TRUSTED_SECONDS))
        if key not in lease.keys:
            continue
        lease.keys.remove(key)
        if _transmit(lease, key, letters[key], line):
            sent += 1
        else:
            look_again()
    return sent


def _transmit(lease: Lease, key: int, letter: Letter | Exception, line: Line) -> bool:
    """Each success is recorded before the next message, so a crash repeats one at most."""
    if isinstance(letter, Exception):
        _record_failure(lease.rows([key]), letter)
        return False
    message, fields = letter
    # An item that staff have meanwhile sent again is still to go, whatever becomes of this copy.
    same = {name: value for name, value in fields.items() if name == "resends"}
    try:
        line.send(message)
    except Exception as error:
        with suppress(lease.model.DoesNotExist):
            _record_failure(lease.rows([key]).filter(**same), error)
        return False
    sent = {"state": Outgoing.State.SENT, "busy_until": None, "error": "", **fields}
    persist(lambda: update_row(lease.model, key, only_if=same, **sent))
    return True


def _record_failure(row: QuerySet[Any], error: Exception) -> None:
    logger.warning("Sending a %s failed (%s).", row.model.__name__, type(error).__name__)
    attempts, earlier_error = persist(lambda: row.values_list("attempts", "error").get())
    blame, cause = blame_for(error), cause_of(error)
    if blame is Blame.OUR_SET_UP:
        cause = pausing.HELD_BACK + cause
        if not _is_singled_out(error, earlier_error):
            persist(lambda: pausing.pause_for(cause_of(error)))
            _record(row, attempts=ONE_TRY_FEWER, busy_until=timezone.now(), error=cause[:300])
            return
    given_up = blame is Blame.MESSAGE_FOR_GOOD or attempts >= MAX_ATTEMPTS
    wait = timedelta(seconds=settings.REVMA_MAIL_RETRY_SECONDS * 2 ** min(attempts - 1, 10))
    _record(
        row,
        state=Outgoing.State.FAILED if given_up else Outgoing.State.PENDING,
        busy_until=None if given_up else timezone.now() + wait,
        error=cause[:300],
    )


def _is_singled_out(error: Exception, earlier_error: str) -> bool:
    """Say whether the server refuses this message again, though it has since taken others."""
    return (
        isinstance(error, smtplib.SMTPRecipientsRefused | smtplib.SMTPDataError)
        and earlier_error.startswith(pausing.HELD_BACK)
        and persist(pausing.present_pause) is None
    )


def _record(row: QuerySet[Any], **fields: Any) -> None:
    persist(lambda: row.update(**fields))

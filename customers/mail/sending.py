"""Sends an outgoing item at most once at a time, and records how that went."""

import hashlib
import logging
import smtplib
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from email.utils import parseaddr
from functools import partial
from typing import Any, TypeVar

from django.conf import settings
from django.core.mail import EmailMultiAlternatives, get_connection
from django.db import InterfaceError, OperationalError, connection
from django.db.models import F, Q, QuerySet
from django.db.models.functions import Greatest
from django.template.loader import render_to_string
from django.utils import timezone

from customers.mail import pausing
from customers.mail.faults import Blame, Unconfirmed, Unreachable, blame_for, cause_of
from customers.models import Outgoing

logger = logging.getLogger(__name__)
MAX_ATTEMPTS = 8
_RECORD_TRIES = 60
_ONE_TRY_FEWER = Greatest(F("attempts") - 1, 0)
T = TypeVar("T")


def compose(
    *, template: str, subject: str, to: str, identity: str, context: Mapping[str, Any]
) -> EmailMultiAlternatives:
    """Build a text and HTML message. The same `identity` always gets the same Message-ID."""
    domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2]
    digest = hashlib.sha256(f"{settings.REVMA_SUPPLIER['tax_id']} {identity}".encode()).hexdigest()
    subject = " ".join(subject.split())
    shared = {
        "supplier": settings.REVMA_SUPPLIER,
        "site_url": settings.REVMA_SITE_URL,
        "subject": subject,
        **context,
    }
    message = EmailMultiAlternatives(
        subject,
        render_to_string(f"{template}.txt", shared),
        to=[to],
        headers={"Message-ID": f"<{digest[:32]}@{domain}>", "Auto-Submitted": "auto-generated"},
    )
    message.attach_alternative(render_to_string(f"{template}.html", shared), "text/html")
    return message


def ready(rows: QuerySet[Any]) -> QuerySet[Any]:
    """Keep the items that are waiting to be e-mailed and that nobody is working on."""
    idle = Q(busy_until=None) | Q(busy_until__lte=timezone.now())
    return rows.filter(idle, state=Outgoing.State.PENDING)


def in_turn(rows: QuerySet[Any]) -> QuerySet[Any]:
    """Put first what has not been tried, and then what was tried longest ago."""
    return rows.order_by(F("busy_until").asc(nulls_first=True), "pk")


def take(row: QuerySet[Any]) -> datetime | None:
    """Lease the one item in `row`, and count a try. Return the lease's end, or None."""
    lease = timezone.now() + timedelta(seconds=settings.REVMA_MAIL_LEASE_SECONDS)
    return lease if ready(row).update(busy_until=lease, attempts=F("attempts") + 1) else None


def put_back(row: QuerySet[Any], lease: datetime) -> None:
    """Undo `take`, after work on the item that was no try at sending it."""
    row.filter(busy_until=lease).update(busy_until=None, attempts=_ONE_TRY_FEWER)


def give_up_on_lost(rows: QuerySet[Any]) -> None:
    """Show as failed the items whose last try was never recorded, because its worker died."""
    ready(rows).filter(attempts__gte=MAX_ATTEMPTS).update(
        state=Outgoing.State.FAILED, busy_until=None, error="WorkerLost"
    )


def send_once(
    row: QuerySet[Any], build: Callable[[], tuple[EmailMultiAlternatives, dict[str, Any]]]
) -> bool:
    """Send the one item in `row`. `build` gives its message, and the fields to set once sent.

    A lease, not a row lock, keeps other workers off: a lock would go with a cut connection.
    """
    pause = pausing.present_pause()
    if pause and not (ready(row).exists() and pausing.take_the_test(pause)):
        return False
    if not (lease := take(row)):
        return False
    try:
        message, fields = build()
        # Building can be slow, so make sure that the lease is still ours, and renew it.
        renewed = timezone.now() + timedelta(seconds=settings.REVMA_MAIL_LEASE_SECONDS)
        if not row.filter(busy_until=lease).update(busy_until=renewed):
            return False
        _transmit(message)
    except Exception as error:
        _record_failure(row, error)
        return False
    _record(row, state=Outgoing.State.SENT, busy_until=None, error="", **fields)
    if pause:
        pausing.end_pause()
    return True


def _transmit(message: EmailMultiAlternatives) -> None:
    backend = get_connection()
    try:
        _open(backend)
        backend.send_messages([message])
    finally:
        # Once the server has taken the message, trouble in saying goodbye is no failure.
        backend.fail_silently = True
        with suppress(OSError):
            backend.close()


def _open(backend: Any) -> None:
    try:
        backend.open()
        if smtp := getattr(backend, "connection", None):
            smtp.ehlo_or_helo_if_needed()
            smtp.data = partial(_hand_over, smtp.data)
    except (OSError, ValueError) as error:
        raise Unreachable from error


def _hand_over(send_data: Callable[[bytes], Any], content: bytes) -> Any:
    try:
        return send_data(content)
    except smtplib.SMTPServerDisconnected as error:
        raise Unconfirmed("The server went silent while taking it. It may have arrived.") from error


def _record_failure(row: QuerySet[Any], error: Exception) -> None:
    logger.warning("Sending a %s failed (%s).", row.model.__name__, type(error).__name__)
    attempts, earlier_error = _persist(lambda: row.values_list("attempts", "error").get())
    blame, cause = blame_for(error), cause_of(error)
    if blame is Blame.OUR_SET_UP:
        cause = pausing.HELD_BACK + cause
        if not _is_singled_out(error, earlier_error):
            _persist(lambda: pausing.pause_for(cause_of(error)))
            _record(row, attempts=_ONE_TRY_FEWER, busy_until=timezone.now(), error=cause[:300])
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
        and _persist(pausing.present_pause) is None
    )


def _record(row: QuerySet[Any], **fields: Any) -> None:
    _persist(lambda: row.update(**fields))


def _persist(query: Callable[[], T]) -> T:
    # Giving up on a lost connection here would send the message a second time.
    for _ in range(_RECORD_TRIES):
        try:
            return query()
        except (OperationalError, InterfaceError):
            if connection.in_atomic_block:
                raise
            connection.close()
            time.sleep(0.5)
    return query()

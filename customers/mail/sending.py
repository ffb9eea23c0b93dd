"""Sends an outgoing item at most once at a time, and records how that went."""

import hashlib
import logging
import smtplib
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import timedelta
from email.utils import parseaddr
from functools import partial
from typing import Any

from django.conf import settings
from django.core.mail import EmailMultiAlternatives, get_connection
from django.db import InterfaceError, OperationalError, connection
from django.db.models import F, Q, QuerySet
from django.template.loader import render_to_string
from django.utils import timezone

from customers.models import Outgoing

logger = logging.getLogger(__name__)
MAX_ATTEMPTS = 8
_RECORD_TRIES = 60


class Unconfirmed(Exception):
    """Trying again might deliver the message twice, so a person decides."""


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


def send_once(
    row: QuerySet[Any], build: Callable[[], tuple[EmailMultiAlternatives, dict[str, Any]]]
) -> bool:
    """Send the one item in `row`. `build` gives its message, and the fields to set once sent.

    A lease, not a row lock, keeps other workers off: a lock would go with a cut connection.
    """
    lease = timezone.now() + timedelta(seconds=settings.REVMA_MAIL_LEASE_SECONDS)
    if not ready(row).update(busy_until=lease, attempts=F("attempts") + 1):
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
    return True


def _transmit(message: EmailMultiAlternatives) -> None:
    backend = get_connection()
    backend.open()
    if smtp := getattr(backend, "connection", None):
        smtp.data = partial(_hand_over, smtp.data)
    try:
        backend.send_messages([message])
    finally:
        # Once the server has taken the message, trouble in saying goodbye is no failure.
        backend.fail_silently = True
        with suppress(OSError):
            backend.close()


def _hand_over(send_data: Callable[[bytes], Any], content: bytes) -> Any:
    try:
        return send_data(content)
    except smtplib.SMTPServerDisconnected as error:
        raise Unconfirmed("The server went silent while taking it. It may have arrived.") from error


def _record_failure(row: QuerySet[Any], error: Exception) -> None:
    logger.warning("Sending a %s failed (%s).", row.model.__name__, type(error).__name__)
    attempts = _persist(lambda: row.values_list("attempts", flat=True).get())
    given_up = isinstance(error, Unconfirmed) or _is_permanent(error) or attempts >= MAX_ATTEMPTS
    wait = timedelta(seconds=settings.REVMA_MAIL_RETRY_SECONDS * 2 ** min(attempts - 1, 10))
    _record(
        row,
        state=Outgoing.State.FAILED if given_up else Outgoing.State.PENDING,
        busy_until=None if given_up else timezone.now() + wait,
        error=f"{type(error).__name__}: {error}"[:300],
    )


def _is_permanent(error: Exception) -> bool:
    """Only a refusal of this message or recipient is final; a wrong password can be mended."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return all(code >= 500 for code, _ in error.recipients.values())
    return isinstance(error, smtplib.SMTPDataError) and error.smtp_code >= 500


def _record(row: QuerySet[Any], **fields: Any) -> None:
    _persist(lambda: row.update(**fields))


def _persist(query: Callable[[], int]) -> int:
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

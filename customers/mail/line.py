"""A connection to the mail server, which stays open from one message to the next."""

import smtplib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from django.core.mail import EmailMultiAlternatives, get_connection

from customers.mail.faults import WENT_SILENT, Unconfirmed, Unreachable
from customers.mail.wire import on_the_wire


class Line:
    """It connects at the first message, and again after any that failed."""

    def __init__(self) -> None:
        self._backend: Any = None

    def send(self, message: EmailMultiAlternatives) -> None:
        was_open = self._backend is not None
        try:
            if smtp := getattr(self._connected(), "connection", None):
                smtp.sendmail(*on_the_wire(message))
            else:
                self._backend.send_messages([message])
        except Exception as error:
            self.close()
            if not (was_open and _may_be_worn_out(error)):
                raise
            self.send(message)

    def close(self) -> None:
        backend, self._backend = self._backend, None
        if backend:
            # Once the server has taken a message, trouble in saying goodbye is no failure.
            backend.fail_silently = True
            with suppress(OSError):
                backend.close()

    def _connected(self) -> Any:
        if self._backend is None:
            backend = self._backend = get_connection()
            try:
                backend.open()
                if smtp := getattr(backend, "connection", None):
                    smtp.ehlo_or_helo_if_needed()
                    smtp.mail = partial(_begin, smtp.mail)
                    smtp.data = partial(_hand_over, smtp.data)
            except (OSError, ValueError) as error:
                raise Unreachable from error
        return self._backend


def _may_be_worn_out(error: Exception) -> bool:
    """Servers end a connection that was idle, or has carried its share. The message did not go."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return any(code == 421 for code, _ in error.recipients.values())
    if isinstance(error, smtplib.SMTPDataError):
        return error.smtp_code == 421
    ended = Unreachable, smtplib.SMTPServerDisconnected, smtplib.SMTPSenderRefused
    return isinstance(error, ended)


def _begin(name_sender: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return name_sender(*arguments)
    except smtplib.SMTPServerDisconnected as error:
        raise Unreachable from error


def _hand_over(send_data: Callable[[bytes], Any], content: bytes) -> Any:
    try:
        return send_data(content)
    except smtplib.SMTPServerDisconnected as error:
        raise Unconfirmed(WENT_SILENT) from error

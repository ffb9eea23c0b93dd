"""Tells whose fault it is when a mail server does not take a message."""

import re
import smtplib
from enum import Enum, auto


class Unconfirmed(Exception):
    """Trying again might deliver the message twice, so a person decides."""


class Unreachable(Exception):
    """No conversation with the server could begin: its address, TLS or our password is at fault."""


class Blame(Enum):
    OUR_SET_UP = auto()
    MESSAGE_FOR_NOW = auto()
    MESSAGE_FOR_GOOD = auto()


# Shutting down, a command that the server does not expect, and authentication (RFC 5321, 4954).
_OUR_CODES = {421, 432, 454, 500, 502, 503, 504, 521, 530, 534, 535, 538}
# RFC 3463: the sender's address (1.7, 1.8), the mail system (3.x but a message too big),
# and for good, policy (7.x). For now, 7.x is also how a server greylists.
_OUR_STATUS = re.compile(r"\b([45]\.1\.[78]|5\.3\.[0-35]|5\.7\.\d+)\b")
_THEIR_STATUS = re.compile(r"\b([45]\.1\.[1-46]|[45]\.1\.10|[45]\.2\.\d|5\.3\.4)\b")
_OUR_WORDS = re.compile(
    r"\brelay(?! recipient)|authenticat|starttls|\bsender\b|\bspf\b|dkim|dmarc|not verified"
    r"|unverified|bl(?:ack|ock) ?list|client host|(?:sending|daily|hourly) (?:limit|quota)"
    r"|rate.?limit|rate exceeded|throttl|suspended"
)


def blame_for(error: Exception) -> Blame:
    if isinstance(error, Unconfirmed):
        return Blame.MESSAGE_FOR_GOOD
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return _blame_for_reply(*next(iter(error.recipients.values())))
    if isinstance(error, smtplib.SMTPDataError):
        return _blame_for_reply(error.smtp_code, error.smtp_error)
    # Any other reply came before the server had heard of the recipient.
    ours = (Unreachable, smtplib.SMTPResponseException, smtplib.SMTPNotSupportedError)
    return Blame.OUR_SET_UP if isinstance(error, ours) else Blame.MESSAGE_FOR_NOW


def cause_of(error: Exception) -> str:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        code, text = next(iter(error.recipients.values()))
    elif isinstance(error, smtplib.SMTPResponseException):
        code, text = error.smtp_code, error.smtp_error  # type: ignore[assignment]
    elif isinstance(error, Unreachable) and isinstance(error.__cause__, Exception):
        return cause_of(error.__cause__)
    else:
        return f"{type(error).__name__}: {error}"[:300]
    return f"{code} {_words(text)}"[:300]


def _blame_for_reply(code: int, reply: bytes | str) -> Blame:
    # The reply may quote the recipient, whose address could hold any of the words.
    text = re.sub(r"\S+@\S+", "", _words(reply)).lower()
    ours = code in _OUR_CODES or _OUR_STATUS.search(text) or _OUR_WORDS.search(text)
    if ours and not _THEIR_STATUS.search(text):
        return Blame.OUR_SET_UP
    return Blame.MESSAGE_FOR_GOOD if code >= 500 else Blame.MESSAGE_FOR_NOW


def _words(reply: bytes | str) -> str:
    text = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
    return " ".join(text.replace("\x00", "").split())

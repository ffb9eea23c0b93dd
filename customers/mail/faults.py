"""Tells whose fault it is when a mail server does not take a message."""

import re
import smtplib
from enum import Enum, auto

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from customers.mail.pausing import HELD_BACK

WORKER_LOST = "WorkerLost"
WENT_SILENT = gettext_noop("The server went silent while taking it. It may have arrived.")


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
# The numbers are RFC 3463's: the sender's address, and trouble in the mail system.
_ABOUT_US = re.compile(
    r"\b[45]\.1\.[78]\b|\b4\.3\.\d\b|relay(ing)? (access )?(denied|not)|(unable|permitted) to relay"
    r"|authenticat|starttls|\bsender\b|sendas|submission|rcpthosts|client host|rate.?limit|throttl"
    r"|(sending|daily|hourly|message) (limit|quota)|per (hour|day)"
)
# The recipient's address or mailbox, and a message that is too big.
_ABOUT_THE_MESSAGE = re.compile(
    r"\b5\.(1\.([1-46]|10)|2\.[1-3]|3\.4)\b|unknown|no such|not (found|exist)|n't exist|mailbox"
    r"|invalid (recipient|address|user)|\bfull\b|too (big|large)"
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


def cause_in_words(cause: str) -> str:
    """Write a stored cause for staff, in the active language. A server's own words stay."""
    if cause.startswith(HELD_BACK):
        text = _("Our own mail set-up is at fault, so it waits: %(cause)s")
        return text % {"cause": cause.removeprefix(HELD_BACK)}
    if cause == WORKER_LOST:
        return _("Sending was cut short at every try.")
    if cause.endswith(WENT_SILENT):
        return _(WENT_SILENT)
    if re.match(r"[45]\d\d ", cause):
        return _("The mail server answered: %(reply)s") % {"reply": cause}
    return cause


def _blame_for_reply(code: int, reply: bytes | str) -> Blame:
    # The reply may quote the recipient, whose address could hold any of the words.
    text = re.sub(r"\S+@\S+", "", _words(reply)).lower()
    if code in _OUR_CODES or _ABOUT_US.search(text):
        return Blame.OUR_SET_UP
    if code < 500:
        return Blame.MESSAGE_FOR_NOW
    # Servers word their refusals of us in endless ways, so a doubt fails no bill: if other
    # messages go through meanwhile, this one is found out.
    plainly_its_own = code in (501, 551) or _ABOUT_THE_MESSAGE.search(text)
    return Blame.MESSAGE_FOR_GOOD if plainly_its_own else Blame.OUR_SET_UP


def _words(reply: bytes | str) -> str:
    text = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
    return " ".join(text.replace("\x00", "").split())

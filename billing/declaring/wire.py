"""A call to a tax channel, which tells "nothing was taken" from "nobody knows"."""

from contextlib import suppress
from email.utils import parsedate_to_datetime

from django.conf import settings
from django.utils import timezone
from urllib3.exceptions import ConnectTimeoutError, HTTPError, SSLError

from billing.tax.channels import ChannelFault, NotTaken
from common import http
from common.phrases import Phrase, gettext_noop

_LONGEST_WAIT_SECONDS = 24 * 3600


def call(url: str, *, headers: dict[str, str], body: str | None, secret: str) -> str:
    """Return the answer's text, without the `secret` if the server repeats it."""
    if not secret:
        raise NotTaken(Phrase(gettext_noop("The channel's address and keys are not set.")))
    try:
        reply = http.call(
            "POST" if body else "GET",
            url,
            headers=headers,
            body=body.encode() if body else None,
            seconds=settings.REVMA_TAX_TIMEOUT_SECONDS,
        )
    except ConnectTimeoutError:
        raise NotTaken(Phrase(gettext_noop("The server cannot be reached."))) from None
    except (HTTPError, OSError) as error:
        if isinstance(error, SSLError) and "CERTIFICATE_VERIFY_FAILED" in str(error):
            raise NotTaken(
                Phrase(gettext_noop("The server's certificate is not trusted."))
            ) from None
        cause = Phrase(gettext_noop("The call broke off (%(cause)s)."), cause=type(error).__name__)
        raise ChannelFault(cause) from None
    text = reply.content.decode(errors="replace").replace("\x00", "").replace(secret, "…")
    if reply.status == 200:
        return text
    fault = NotTaken if 400 <= reply.status < 500 and reply.status != 408 else ChannelFault
    message = gettext_noop("The server answered HTTP %(status)s.")
    if reply.status in (401, 403):
        message = gettext_noop("The server answered HTTP %(status)s. Check the keys.")
    wait = min(_seconds(reply.headers.get("Retry-After", "")), _LONGEST_WAIT_SECONDS)
    raise fault(Phrase(message, status=reply.status), answer=text, wait_seconds=wait)


def _seconds(retry_after: str) -> int:
    with suppress(ValueError):
        return int(retry_after)
    with suppress(ValueError, TypeError):
        return int((parsedate_to_datetime(retry_after) - timezone.now()).total_seconds()) + 1
    return 0

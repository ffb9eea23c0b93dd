"""While our own mail set-up is at fault, everything waits, and one message at a time tests it."""

import logging
from datetime import datetime, timedelta

from django.conf import settings
from django.utils import timezone

from customers.models import MailPause

logger = logging.getLogger(__name__)
# Begins the error of a message that met the fault, which was not counted against it.
HELD_BACK = "Held back: "


def present_pause() -> MailPause | None:
    return MailPause.objects.first()


def take_the_test(pause: MailPause) -> bool:
    """Say whether it is time to test the server, and this worker is the one to do it."""
    due = MailPause.objects.filter(retry_at=pause.retry_at, retry_at__lte=timezone.now())
    return bool(due.update(retry_at=_next_test(pause)))


def pause_for(cause: str) -> None:
    now = timezone.now()
    pause, new = MailPause.objects.get_or_create(pk=1, defaults={"since": now, "retry_at": now})
    if new:
        logger.error("Mail is paused: the server cannot be reached, or does not accept us.")
    MailPause.objects.update(cause=cause, retry_at=_next_test(pause))


def hasten_the_test() -> None:
    """For a person who may just have mended the set-up."""
    MailPause.objects.update(retry_at=timezone.now())


def end_pause() -> None:
    MailPause.objects.all().delete()


def _next_test(pause: MailPause) -> datetime:
    """Test soon after a first fault, which may be a blip, and then at the usual interval."""
    now, usual = timezone.now(), timedelta(seconds=settings.REVMA_MAIL_RETRY_SECONDS)
    return now + min(usual, max(usual / 10, now - pause.since))

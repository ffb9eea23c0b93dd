"""How fast mail may go, and how fast it has been going. All workers share both."""

from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import F, Min, Sum
from django.utils import timezone

from customers.models import MailTally, MailTurn

_LATELY = timedelta(minutes=5)


def take_a_turn() -> float:
    """Book the next free moment for one message, and return the seconds until then."""
    if not (per_minute := settings.REVMA_MAIL_PER_MINUTE):
        return 0
    with transaction.atomic():
        turns = MailTurn.objects.select_for_update()
        turn, _ = turns.get_or_create(pk=1, defaults={"free_at": timezone.now()})
        now = timezone.now()
        own_at = max(turn.free_at, now)
        turn.free_at = own_at + timedelta(minutes=1) / per_minute
        turn.save()
    return (own_at - now).total_seconds()


def count_sent(messages: int, *, since: datetime) -> None:
    """`since` is when the work on them began."""
    minute = timezone.now().replace(second=0, microsecond=0)
    tally = MailTally.objects.filter(minute=minute)
    if not tally.update(sent=F("sent") + messages):
        MailTally.objects.filter(minute__lt=minute - _LATELY).delete()
        MailTally.objects.bulk_create([MailTally(minute, since, 0)], ignore_conflicts=True)
        tally.update(sent=F("sent") + messages)


def sent_a_second(*, now: datetime) -> float:
    """Return the rate of the last five minutes, or since sending began if that is later."""
    lately = MailTally.objects.filter(minute__gte=now - _LATELY)
    found = lately.aggregate(sent=Sum("sent"), since=Min("since"))
    return found["sent"] / max(1, (now - found["since"]).total_seconds()) if found["sent"] else 0

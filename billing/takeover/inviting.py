"""Sends a wave's customers their activation links at a set rate, so that none goes stale."""

from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from billing.models import TakeOver
from common.refusals import Refusal
from customers.access import send_activation
from customers.mail import pausing
from customers.models import Access, Contract, Customer, Notice

_HOUR = timedelta(hours=1)
# After a stop, no more than this much time is made up for at once.
_LONGEST_GAP = timedelta(minutes=10)


def to_invite(day: date) -> QuerySet[Customer]:
    """Return the customers taken over on that day who have no login and have had no link."""
    own = {"customer": OuterRef("pk")}
    return Customer.objects.filter(
        Exists(Contract.objects.running().filter(taken_over_date=day, **own)),
        ~Exists(Access.objects.filter(holder=True, **own)),
        ~Exists(Notice.objects.filter(kind="activation", **own)),
        erased_date=None,
    ).exclude(email="")


@transaction.atomic
def set_rate(wave: TakeOver, *, an_hour: int, now: datetime) -> None:
    """A rate of zero stops them."""
    if wave.dry_run:
        raise Refusal(_("A trial has taken nobody over."))
    TakeOver.objects.filter(date=wave.date).update(invitations_an_hour=0)
    row = TakeOver.objects.filter(pk=wave.pk)
    row.update(invitations_an_hour=an_hour, invited_at=now, invited_until=0)


@transaction.atomic
def invite_some(wave_id: int, *, now: datetime) -> None:
    going = TakeOver.objects.select_for_update(skip_locked=True).exclude(invitations_an_hour=0)
    wave = going.filter(pk=wave_id).first()
    if wave is None or wave.invited_at is None or pausing.present_pause():
        return
    pace = _HOUR / wave.invitations_an_hour
    since = max(wave.invited_at, now - max(_LONGEST_GAP, pace))
    if (count := (now - since) // pace) <= 0:
        return
    customers = list(to_invite(wave.date).filter(pk__gt=wave.invited_until).order_by("pk")[:count])
    for customer in customers:
        send_activation(customer)
        wave.invited_until = customer.pk
    wave.invited, wave.invited_at = wave.invited + len(customers), since + count * pace
    if len(customers) < count:
        wave.invitations_an_hour = 0
    wave.save()

"""How much mail is still to go, and how long that will take."""

from datetime import datetime
from typing import NamedTuple

from billing.models import Delivery
from customers.mail import pace, pausing
from customers.models import Notice


class Backlog(NamedTuple):
    messages: int
    sent_a_second: float

    @property
    def seconds_left(self) -> float:
        """It is infinite while messages wait and none are going."""
        if not self.messages:
            return 0
        return self.messages / self.sent_a_second if self.sent_a_second else float("inf")


def backlog(*, now: datetime) -> Backlog:
    """The database is asked, since a queue may hold one bill twice or have lost it."""
    pending = (model.objects.filter(state=Delivery.State.PENDING) for model in (Delivery, Notice))
    rate = 0 if pausing.present_pause() else pace.sent_a_second(now=now)
    return Backlog(sum(rows.count() for rows in pending), rate)

"""Which row of the table a payment entered by staff falls under."""

from datetime import date, timedelta

from django.utils.translation import gettext as _

from billing.models import Payment
from common.refusals import Refusal
from revma.access.powers import Powers
from revma.access.rights import May

AT_THE_COUNTER = (Payment.Method.CASH, Payment.Method.CARD)
# An earlier date can earn a discount or cancel interest, so it is finance's to give.
LATEST_ENTRY = timedelta(days=7)


class NotAllowed(Refusal):
    """The request is sound, but not this person's to make."""


def check_may_record(powers: Powers, *, method: str, day: date, today: date) -> None:
    if powers.allow(May.RECORD_BANK_OR_OLD_PAYMENTS):
        return
    if method not in AT_THE_COUNTER:
        raise NotAllowed(_("Your role takes only cash and cards."), field="method")
    if day < today - LATEST_ENTRY:
        raise NotAllowed(_("Only finance can record a payment over a week old."), field="day")

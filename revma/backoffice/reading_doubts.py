"""Compares the use that a reading implies with what its contract usually uses."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise

from django.conf import settings
from django.utils.translation import gettext as _

from billing.drafting.unusual import PROFILE_FACTOR
from common import formats
from common.money import ZERO, rounded
from common.refusals import Refusal
from customers.metering.checks import check_registers
from customers.metering.dial import Mark, goes_back, in_order, use_between
from customers.models import Reading
from revma.backoffice.sentences import said
from tariffs.loading import rate_rows
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.rates import Rates

Step = tuple[Mark, Mark]
# Fewer kWh than this above the usual are no slip of a digit, whatever their ratio.
_NEGLIGIBLE_KWH = 100


def unusual_use(reading: Reading, mark: Mark, *, wraps: bool = False) -> Iterator[str]:
    """`mark` is what the reading would say. With `wraps`, a lower one has gone round the dial."""
    others = reading.contract.readings.filter(status=Reading.Status.ACCEPTED).exclude(pk=reading.pk)
    if mark.certified:
        others = others.exclude(kind=Reading.Kind.SELF)
    marks = in_order([*(each.as_mark() for each in others.select_related("meter")), mark])
    steps = [step for step in pairwise(marks) if step[1].kind != Reading.Kind.OPENING]
    own = [step for step in steps if step[0] is mark or step[1] is mark]
    usual, factor = _usual(reading, [step for step in steps if step not in own])
    if wraps:
        own = [
            _wrapped(before, after) if after is mark else (before, after) for before, after in own
        ]
    if not all(map(_is_possible, own)):
        return
    for before, after in own:
        kwh, days = sum(use_between(before, after)), _days((before, after))
        if usual and kwh > max(factor * usual * days, usual * days + _NEGLIGIBLE_KWH):
            yield said(
                _(
                    "%(supply)s would have used %(kwh)s kWh from %(first)s to %(last)s: "
                    "%(daily)s kWh a day, where %(usual)s is usual."
                ),
                supply=reading.contract,
                kwh=kwh,
                first=before.date,
                last=after.date,
                daily=formats.number(rounded(Decimal(kwh) / days, 1)),
                usual=formats.number(rounded(usual, 1)),
            )


def _usual(reading: Reading, steps: Sequence[Step]) -> tuple[Decimal, Decimal | int]:
    """Return the kWh a day, and how many times that a run lets through."""
    if (kwh := sum(sum(use_between(*step)) for step in steps)) > 0:
        return Decimal(kwh) / sum(map(_days, steps)), settings.REVMA_UNUSUAL_BILL_FACTOR
    try:
        typical = Rates(rate_rows()).on("default_daily_kwh", reading.contract.use, reading.date)
    except CannotPrice:
        typical = ZERO
    return typical, PROFILE_FACTOR


def _wrapped(before: Mark, after: Mark) -> Step:
    if goes_back(before, after) and not after.digits:
        after = after._replace(digits=len(str(max(before.day, before.night or 0))))
    return before, after


def _is_possible(step: Step) -> bool:
    """What is not is refused by the logbook, so nobody is asked to confirm it."""
    try:
        check_registers(step[1], step[0])
    except Refusal:
        return False
    return min(use_between(*step)) >= 0


def _days(step: Step) -> int:
    return max(1, (step[1].date - step[0].date).days)

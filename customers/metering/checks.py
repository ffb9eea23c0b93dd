"""Why a reading cannot be right, in words that a customer understands."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from common import formats
from common.periods import Period
from common.phrases import Phrase, gettext_noop
from common.refusals import Refusal
from customers.metering.dial import Mark, most_possible, use_between

SURPRISE_FACTOR = 3


def check_reading(
    new: Mark, *, accepted: Sequence[Mark], supplied: Period, kva: Decimal, today: date
) -> None:
    """Refuse `new` unless it fits among the contract's `accepted` readings, given in order."""
    check_date(new, supplied=supplied, today=today)
    certified = [mark for mark in accepted if mark.certified]
    if not new.certified and new.date < certified[-1].date:
        raise Refusal(
            _("The operator read the meter later, on %(date)s. Give a newer reading.")
            % {"date": formats.day(certified[-1].date)},
            field="date",
        )
    if new.kind == "final" and new.date < certified[-1].date:
        cause = gettext_noop("There is a later certified reading, of %(day)s.")
        raise Refusal(Phrase(cause, day=certified[-1].date), field="date")

    # The operator's reading stands even where a customer's own disagrees with it.
    comparable = certified if new.certified else accepted
    before = reading_before(new, comparable)
    check_registers(new, before)
    check_order(new, among=comparable)
    if not new.certified and is_beyond_the_supply(new, before=before, kva=kva):
        used = sum(use_between(before, new))
        raise Refusal(
            _(
                "That would be %(kwh)s kWh since %(date)s, more than this supply can deliver. "
                "Leave out the digits after the decimal mark."
            )
            % {"kwh": formats.number(used), "date": formats.day(before.date)},
            field="day_reading",
        )


def is_beyond_the_supply(new: Mark, *, before: Mark, kva: Decimal) -> bool:
    most = most_possible(kva=kva, days=(new.date - before.date).days)
    return sum(use_between(before, new)) > most


def check_date(new: Mark, *, supplied: Period, today: date) -> None:
    if new.date > today:
        raise Refusal(_("The date is in the future."), field="date")
    if not supplied.covers(new.date):
        raise Refusal(_("The contract did not supply this meter on that date."), field="date")


def check_order(new: Mark, *, among: Sequence[Mark]) -> None:
    """Refuse a reading that would have the meter run backwards, before it or after it."""
    if new.kind != "opening":
        before = reading_before(new, among)
        fields, earlier = ("day_reading", "night_reading"), (before.day, before.night)
        for field, kwh, value in zip(fields, use_between(before, new), earlier, strict=True):
            if kwh < 0:
                raise too_low(before, value=value, field=field)
    later = (mark for mark in among if mark.position > new.position)
    # A customer may read in the evening what the operator read that morning.
    after = next((mark for mark in later if new.certified or mark.date > new.date), None)
    if after and min(use_between(new, after)) < 0:
        raise too_high(after)


def too_low(before: Mark, *, value: int | None, field: str) -> Refusal:
    cause = _("It is below the reading of %(date)s, which was %(value)s. A meter only counts up.")
    return Refusal(cause % {"date": formats.day(before.date), "value": value}, field=field)


def too_high(after: Mark) -> Refusal:
    cause = _("It is above the later reading of %(date)s.")
    return Refusal(cause % {"date": formats.day(after.date)}, field="day_reading")


def reading_before(new: Mark, marks: Sequence[Mark]) -> Mark:
    return [mark for mark in marks if mark.position < new.position][-1]


def is_surprising(new: Mark, *, accepted: Sequence[Mark], usual_daily_kwh: Decimal) -> bool:
    before = reading_before(new, accepted)
    days = max((new.date - before.date).days, 1)
    return sum(use_between(before, new)) > SURPRISE_FACTOR * usual_daily_kwh * days


def check_registers(new: Mark, before: Mark) -> None:
    if before.night is not None and new.night is None:
        raise Refusal(_("This meter also has a night reading (1.8.2)."), field="night_reading")
    if before.night is None and new.night is not None:
        raise Refusal(_("This meter has no night reading."), field="night_reading")
    for field, value in (("day_reading", new.day), ("night_reading", new.night or 0)):
        if new.digits and value >= 10**new.digits:
            raise Refusal(_("This meter shows %(n)s digits.") % {"n": new.digits}, field=field)

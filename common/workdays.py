"""Greek working days, and those of them on which euro payments also settle."""

from datetime import date
from functools import cache

import holidays

from common.periods import DAY

SATURDAY = 5


@cache
def _public_holidays(year: int) -> frozenset[date]:
    return frozenset(holidays.country_holidays("GR", years=year))


def is_working_day(day: date) -> bool:
    return day.weekday() < SATURDAY and day not in _public_holidays(day.year)


def working_day_from(day: date) -> date:
    """Return `day`, or the first working day after it."""
    while not is_working_day(day):
        day += DAY
    return day


def add_working_days(day: date, count: int) -> date:
    step = DAY if count > 0 else -DAY
    for _ in range(abs(count)):
        day += step
        while not is_working_day(day):
            day += step
    return day


@cache
def _target_holidays(year: int) -> frozenset[date]:
    return frozenset(holidays.financial_holidays("XECB", years=year))


def is_sepa_day(day: date) -> bool:
    """Open both in Greece and in TARGET, which closes for the Western Easter."""
    return is_working_day(day) and day not in _target_holidays(day.year)


def sepa_day_from(day: date) -> date:
    return day if is_sepa_day(day) else add_sepa_days(day, 1)


def add_sepa_days(day: date, count: int) -> date:
    step = 1 if count > 0 else -1
    for _ in range(abs(count)):
        day = add_working_days(day, step)
        while not is_sepa_day(day):
            day = add_working_days(day, step)
    return day

"""Compares a bill with its contract's own past, to catch one that a person should see first."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from billing.drafting.estimates import profile_daily_kwh
from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.history import Position, usage_of
from customers.metering.dial import Mark, use_between
from tariffs.pricing.usage import Usage

PROFILE_FACTOR = 10
_YEAR = timedelta(days=367)


class Limits(NamedTuple):
    euros: Decimal
    factor: Decimal
    uses: Sequence[str]


class Comparison(NamedTuple):
    """kWh a day. With no settled past, `usual` is the profile's."""

    daily: Fraction
    usual: Fraction
    from_profile: bool

    def is_over(self, factor: Decimal) -> bool:
        return self.daily > self.usual * Fraction(PROFILE_FACTOR if self.from_profile else factor)


def compare(
    usage: Usage, *, contract: ContractFacts, position: Position, run: RunFacts
) -> Comparison:
    daily = Fraction(usage.kwh, usage.period.days)
    if position.last_settlement is None:
        return Comparison(daily, profile_daily_kwh(contract, position, run), True)
    last = usage_of(position.last_settlement)
    # The higher of the two, so that neither a quiet season nor a new heat pump holds every bill.
    usual = max(Fraction(last.kwh, last.period.days), _year_mean(contract.marks, position))
    return Comparison(daily, usual, False)


def is_unusual(comparison: Comparison, *, total: Decimal, use: str, limits: Limits) -> bool:
    return total > limits.euros and use in limits.uses and comparison.is_over(limits.factor)


def _year_mean(marks: Sequence[Mark], position: Position) -> Fraction:
    until = position.settled_until
    year = [mark for mark in marks if mark.certified and until - _YEAR <= mark.date <= until]
    days = (year[-1].date - year[0].date).days if year else 0
    kwh = sum(sum(use_between(before, after)) for before, after in pairwise(year))
    return Fraction(kwh, days) if days else Fraction(0)

"""The ways of estimating a period's use. Each gives None when it has nothing to go on."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.history import Position, usage_of
from common.money import share
from common.periods import DAY, Period, add_months, month_of
from common.phrases import Phrase, gettext_noop
from customers.metering.dial import Mark, use_between
from tariffs.pricing.facts import Site
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.programme import Method
from tariffs.pricing.usage import Usage, Use

Registers = tuple[int, int]


class Question(NamedTuple):
    contract: ContractFacts
    position: Position
    period: Period
    run: RunFacts

    @property
    def certified(self) -> list[Mark]:
        until = self.position.settled_until
        return [mark for mark in self.contract.marks if mark.certified and mark.date <= until]

    @property
    def site(self) -> Site:
        return self.contract.site_on(self.period.last_day)

    @property
    def two_registers(self) -> bool:
        return self.certified[-1].night is not None

    @property
    def own_reading(self) -> Mark | None:
        own = [m for m in self.contract.marks if not m.certified and self.period.covers(m.date)]
        return own[-1] if own else None


def estimate(question: Question, methods: Sequence[Method]) -> tuple[Usage, Method]:
    if question.site.island and Method.PROFILE in methods:
        # The operator sends no estimates for the islands, only a supply's history.
        place = methods.index(Method.PROFILE)
        methods = [*methods[:place], Method.HISTORY, *methods[place:]]
    for method in methods:
        if (found := _METHODS[method](question)) is not None:
            return as_usage(question, found), method
    raise CannotPrice(
        Phrase(
            gettext_noop("None of the programme's estimating methods has data for %(period)s."),
            period=question.period,
        )
    )


def as_usage(question: Question, registers: Registers) -> Usage:
    day, night = registers
    demand_kw = None
    if last := question.position.last_settlement:
        settled = usage_of(last)
        if settled.demand_kw is not None:
            demand_kw = settled.demand_kw * question.period.days / settled.period.days
    if question.two_registers:
        return Usage(question.period, day, night, demand_kw)
    return Usage(question.period, day + night, None, demand_kw)


def _self_reading(question: Question) -> Registers | None:
    own = question.own_reading
    if own is None:
        return None
    certified = question.certified[-1]
    to_end, to_reading = question.period.last_day - certified.date, own.date - certified.date
    billed = [usage_of(bill) for bill in question.position.unreplaced]
    day, night = (share(kwh, to_end.days, to_reading.days) for kwh in use_between(certified, own))
    return (
        max(0, day - sum(usage.day for usage in billed)),
        max(0, night - sum(usage.night or 0 for usage in billed)),
    )


def _last_year(question: Question) -> Registers | None:
    return used_a_year_before(question.period, question.certified)


def used_a_year_before(period: Period, certified: Sequence[Mark]) -> Registers | None:
    year_before = Period(add_months(period.first_day, -12), add_months(period.last_day, -12))
    if not certified[0].date < year_before.first_day <= year_before.last_day <= certified[-1].date:
        return None
    day = night = Fraction(0)
    for before, after in pairwise(certified):
        between = Period(before.date + DAY, after.date)
        if shared := between.overlap(year_before):
            day_kwh, night_kwh = use_between(before, after)
            day += Fraction(day_kwh * shared.days, between.days)
            night += Fraction(night_kwh * shared.days, between.days)
    scale = Fraction(period.days, year_before.days)
    return _nearest(day * scale), _nearest(night * scale)


def _last_settlement(question: Question) -> Registers | None:
    if question.position.last_settlement is None:
        return None
    usage, days = usage_of(question.position.last_settlement), question.period.days
    return share(usage.day, days, usage.period.days), share(
        usage.night or 0, days, usage.period.days
    )


def profile_daily_kwh(contract: ContractFacts, position: Position, run: RunFacts) -> Fraction:
    kwh, days = run.peers(contract.use, contract.site_on(run.date).kva)
    if position.last_settlement and position.last_settlement.issue_date < run.date:
        own = usage_of(position.last_settlement)
        kwh, days = kwh - own.kwh, days - own.period.days
    if days > 0 and kwh >= 0:
        return Fraction(kwh, days)
    return Fraction(run.tariffs.rates.on("default_daily_kwh", contract.use, run.date))


def _profile(question: Question) -> Registers | None:
    daily = profile_daily_kwh(question.contract, question.position, question.run)
    return _by_register(question, _nearest(daily * question.period.days))


def _operator_estimate(question: Question) -> Registers | None:
    figures = question.contract.operator_estimates
    if question.site.island:
        return None
    kwh = Fraction(0)
    for piece in question.period.by_month():
        month = month_of(piece.first_day)
        known = min((each for each in figures if each >= month.first_day), default=None)
        if known is None:
            return None
        kwh += Fraction(figures[known]) * piece.days / month.days
    return _by_register(question, _nearest(kwh))


def _history(question: Question) -> Registers | None:
    """Take each month's latest figure of any year, or else the mean of the latest twelve."""
    figures = question.contract.operator_estimates
    known = sorted(month for month in figures if month <= question.period.last_day)
    if not known:
        return None
    latest = known[-12:]
    mean = Fraction(sum(figures[m] for m in latest)) / sum(month_of(m).days for m in latest)
    by_month = {month.month: Fraction(figures[month]) / month_of(month).days for month in known}
    kwh = sum(
        (
            by_month.get(piece.first_day.month, mean) * piece.days
            for piece in question.period.by_month()
        ),
        Fraction(0),
    )
    return _by_register(question, _nearest(kwh))


def _by_register(question: Question, kwh: int) -> Registers:
    day = share(kwh, 2, 3) if question.contract.use == Use.HOUSEHOLD else share(kwh, 1, 2)
    return day, kwh - day


def _nearest(kwh: Fraction) -> int:
    return share(kwh.numerator, 1, kwh.denominator)


_METHODS: dict[Method, Callable[[Question], Registers | None]] = {
    Method.SELF_READING: _self_reading,
    Method.LAST_YEAR: _last_year,
    Method.LAST_SETTLEMENT: _last_settlement,
    Method.PROFILE: _profile,
    Method.OPERATOR_ESTIMATE: _operator_estimate,
    Method.HISTORY: _history,
}

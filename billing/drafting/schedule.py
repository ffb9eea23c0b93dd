"""Which bill a run issues for a contract, for which days and kWh, and when it is due."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from billing.drafting.estimates import Question, estimate
from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.history import Kind, Position
from common.money import ONE, plain
from common.periods import DAY, Period, add_months
from common.phrases import Phrase, gettext_noop
from common.workdays import working_day_from
from customers.metering.dial import Mark, most_possible, use_between
from tariffs.pricing.facts import Tariffs
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.programme import Method, Programme
from tariffs.pricing.terms import stretch_on
from tariffs.pricing.usage import Usage, Use

SHORTEST_TIME_TO_PAY = timedelta(days=20)
_ABOUT_A_MONTH = timedelta(days=40)


class Plan(NamedTuple):
    """`marks` are the readings that the bill rests on."""

    kind: Kind
    usage: Usage
    method: Method | None = None
    marks: Sequence[Mark] = ()


def plan_bill(contract: ContractFacts, position: Position, run: RunFacts) -> Plan | None:
    if contract.awaits_correction:
        raise CannotPrice(
            Phrase(
                gettext_noop(
                    "Its first or last day has changed. Put its bills right, in Corrections."
                )
            )
        )
    if position.ended or contract.stage != "supplied" or run.date < contract.ours_from:
        return None
    _check_nothing_waits(contract, position, run)
    certified = [mark for mark in contract.marks if mark.certified and mark.date < run.date]
    if certified and certified[-1].date > position.settled_until:
        plan = plan_settlement(contract, Period(position.settled_until + DAY, certified[-1].date))
        _check_plausible(plan, contract)
        return plan
    if run.date < add_months(position.billed_until + DAY, 1):
        return None
    if run.date < next_estimate_date(contract, position, run.tariffs, run.estimate_delay_days):
        return None
    period = Period(position.billed_until + DAY, run.date - DAY)
    return plan_estimate(Question(contract, position, period, run))


def plan_settlement(contract: ContractFacts, period: Period) -> Plan:
    read = Period(period.first_day - DAY, period.last_day)
    marks = [mark for mark in contract.marks if mark.certified and read.covers(mark.date)]
    # A meter exchange at either end has two readings; only the inner one is this period's.
    if marks[1].date == read.first_day:
        marks.pop(0)
    if marks[-1].kind == "opening":
        marks.pop()
    used = [use_between(before, after) for before, after in pairwise(marks)]
    if min(map(min, used)) < 0:
        raise CannotPrice(
            Phrase(
                gettext_noop("The readings of %(period)s run backwards. Correct one of them."),
                period=period,
            )
        )
    demands = [mark.demand_kw for mark in marks[1:] if mark.demand_kw is not None]
    usage = Usage(
        period,
        sum(day for day, _ in used),
        sum(night for _, night in used) if any(m.night is not None for m in marks) else None,
        plain(sum(demands[1:], demands[0])) if demands else None,
        plain(marks[-1].power_factor) if marks[-1].power_factor else ONE,
    )
    return Plan(Kind.FINAL if marks[-1].kind == "final" else Kind.SETTLEMENT, usage, None, marks)


def plan_estimate(question: Question, methods: Sequence[Method] = ()) -> Plan:
    contract, tariffs = question.contract, question.run.tariffs
    methods = methods or _programme_on(contract, question.period.last_day, tariffs).estimates
    usage, method = estimate(question, methods)
    own = question.own_reading if method is Method.SELF_READING else None
    return Plan(Kind.ESTIMATED, usage, method, [question.certified[-1], *([own] if own else [])])


def next_estimate_date(
    contract: ContractFacts, position: Position, tariffs: Tariffs, delay_days: int = 0
) -> date:
    """A meter that the operator reads monthly gets `delay_days` for its reading to arrive."""
    first_day = position.billed_until + DAY
    months = _programme_on(contract, first_day, tariffs).months_between_estimates
    waits = delay_days and is_read_monthly(contract)
    return add_months(first_day, months) + timedelta(days=delay_days if waits else 0)


def is_read_monthly(contract: ContractFacts) -> bool:
    days = sorted({mark.date for mark in contract.marks if mark.certified})
    return any(later - earlier <= _ABOUT_A_MONTH for earlier, later in pairwise(days[-3:]))


@lru_cache(maxsize=1024)
def due_date(*, sent_date: date, vulnerable: bool, use: str) -> date:
    days = 40 if vulnerable and use == Use.HOUSEHOLD else SHORTEST_TIME_TO_PAY.days
    return working_day_from(sent_date + timedelta(days=days))


def _programme_on(contract: ContractFacts, day: date, tariffs: Tariffs) -> Programme:
    return stretch_on(
        enrolments=contract.enrolments, programmes=tariffs.programmes, day=day
    ).programme


def _check_nothing_waits(contract: ContractFacts, position: Position, run: RunFacts) -> None:
    for day in contract.doubted_dates:
        if position.settled_until < day < run.date:
            raise CannotPrice(
                Phrase(
                    gettext_noop(
                        "The reading of %(day)s is below the one before it. Record the meter's "
                        "exchange, confirm that its dial wrapped round, or correct a reading."
                    ),
                    day=day,
                )
            )


def _check_plausible(plan: Plan, contract: ContractFacts) -> None:
    usage = plan.usage
    kva = max(contract.site_on(day).kva for day in usage.period)
    if usage.kwh > most_possible(kva=kva, days=usage.period.days) and not plan.marks[-1].released:
        raise CannotPrice(
            Phrase(
                gettext_noop(
                    "%(kwh)s kWh in %(days)s days is more than %(kva)s kVA can deliver. "
                    "Release or correct the reading of %(day)s."
                ),
                kwh=usage.kwh,
                days=usage.period.days,
                kva=plain(kva),
                day=usage.period.last_day,
            )
        )

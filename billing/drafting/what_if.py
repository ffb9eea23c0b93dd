"""Bills the same use again on other terms, through the code that issues real bills."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.history import Account, Kind, PastBill
from billing.drafting.lines import price_bill
from common.money import ZERO
from common.periods import DAY, Period, add_months
from tariffs.pricing.lines import Code, Line
from tariffs.pricing.programme import Programme
from tariffs.pricing.terms import Enrolment
from tariffs.pricing.usage import Usage

_LEAVING = (Code.EXIT_FEE, Code.STAMP_DUTY, Code.STAMP_SURCHARGE)


class Billed(NamedTuple):
    """One bill of the history to replay."""

    kind: str
    issue_date: date
    usage: Usage


def replay(
    *, contract: ContractFacts, history: Sequence[Billed], punctual: bool, run: RunFacts
) -> list[Line]:
    """Return all the lines of `history`, billed from a clean account.

    The discount that the last bill earns is in; interest, deposits and exit fees are not.
    """
    contract = replace(contract, account=Account())
    bills, lines, offer = contract.account.bills, [], ZERO
    for number, (kind, issue_date, usage) in enumerate(history, 1):
        on_time = {bill.id: punctual for bill in bills}
        run = replace(run, date=issue_date)
        priced = price_bill(kind=kind, usage=usage, contract=contract, on_time=on_time, run=run)
        bills.append(PastBill(number, "", kind, issue_date, issue_date, priced.carry))
        lines += [line for line in priced.lines if line.code not in _LEAVING]
        offer = priced.offer
    if punctual and offer:
        on_time = {bill.id: True for bill in bills}
        lines += price_bill(
            kind=Kind.CLOSING, usage=None, contract=contract, on_time=on_time, run=run
        ).lines
    return lines


def moved_to(
    programme: Programme,
    *,
    contract: ContractFacts,
    guarantee: bool,
    start_date: date,
    run: RunFacts,
) -> tuple[ContractFacts, RunFacts]:
    """Put the contract on the programme from `start_date`, at the prices that it has today."""
    latest = next(
        (v for v in reversed(programme.versions) if v.from_date <= run.date), programme.versions[0]
    )
    today = programme.model_copy(
        update={"versions": (latest.model_copy(update={"from_date": date.min}),)}
    )
    tariffs = replace(
        run.tariffs, programmes={**run.tariffs.programmes, programme.code: today}, promotions=()
    )
    enrolment = Enrolment(start_date, programme.code, start_date, contract.use, guarantee)
    return replace(
        contract, enrolments=[enrolment], start_date=start_date, history_from=None
    ), replace(run, tariffs=tariffs)


def typical_year(*, last_day: date, day_kwh: int, night_kwh: int | None) -> list[Billed]:
    """Spread a year's use evenly over monthly bills, every fourth of them a settlement."""
    year = Period(add_months(last_day + DAY, -12), last_day)
    whole = Usage(year, day_kwh, night_kwh)
    history, settled_from = [], year.first_day
    for number, month in enumerate(
        year.cut(add_months(year.first_day, n) for n in range(1, 12)), 1
    ):
        settles = number % 4 == 0
        period = Period(settled_from, month.last_day) if settles else month
        usage = Usage(period, *(kwh for _, kwh in whole.registers(period)))  # type: ignore[arg-type]
        history.append(
            Billed(Kind.SETTLEMENT if settles else Kind.ESTIMATED, month.last_day + DAY, usage)
        )
        settled_from = month.last_day + DAY if settles else settled_from
    return history

"""Which programme is cheapest? The same use, billed under each programme open to the asker."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from billing.documents.labels import COLOURS
from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.history import Kind, PastBill, spans, usage_of
from billing.drafting.lines import REFUNDABLE
from billing.drafting.what_if import Billed, moved_to, replay, typical_year
from billing.runs.context import run_facts
from billing.runs.loading import load_contract
from common.money import ZERO
from common.periods import DAY, Period, add_months
from common.refusals import Refusal
from customers.contracts.changes import fee_for_leaving, may_refuse_terms, open_programmes
from customers.models import Contract, Enrolment
from tariffs.offering import is_offered
from tariffs.pricing.exit_fees import BY_CUSTOMER, Ending
from tariffs.pricing.facts import Site
from tariffs.pricing.lines import CannotPrice, Code, Line, sum_of
from tariffs.pricing.programme import Programme
from tariffs.pricing.taxes import taxes


@dataclass(frozen=True)
class Option:
    """Amounts include every tax. They are None if the programme cannot be priced for these days."""

    programme: Programme
    guarantee: bool
    on_time: Decimal | None = None
    late: Decimal | None = None
    current: bool = False
    # Supply and regulated charges with VAT, which is what a deposit covers.
    charges: Decimal | None = None

    @property
    def colour(self) -> str:
        return self.programme.colour_of(self.programme.versions[-1])

    @property
    def colour_label(self) -> str:
        return str(COLOURS[self.colour])

    @property
    def has_exit_fee(self) -> bool:
        return self.programme.versions[-1].exit_fee is not None


@dataclass(frozen=True)
class Comparison:
    period: Period
    kwh: int
    options: list[Option] = field(default_factory=list)
    exit_fee: Decimal | None = ZERO

    @property
    def current(self) -> Option | None:
        return next((each for each in self.options if each.current), None)

    @property
    def saving(self) -> Decimal:
        """What the cheapest option would have saved, paid on time."""
        current, best = self.current, self.options[0]
        if current is None or current.on_time is None or best.on_time is None:
            return ZERO
        return current.on_time - best.on_time


def compare_for_contract(contract: Contract, *, today: date) -> Comparison | None:
    """Replay the contract's last year of bills. Return None if it has no bill yet."""
    facts = load_contract(contract, before=today + DAY, whole_history=True)
    history = last_year_of(facts.account.bills)
    if not history:
        return None
    run = run_facts(today)
    programmes = dict(run.tariffs.programmes)
    stretch = contract.stretch_on(today, programmes)
    period = Period(history[0].usage.period.first_day, history[-1].usage.period.last_day)
    # If the programme changed within the year, the present one is priced like any other.
    changed = (
        max(stretch.since, *(e.start_date for e in facts.enrolments if e.start_date <= today))
        > period.first_day
    )
    own = (stretch.programme, stretch.guarantee)
    basis = (
        moved_to(own[0], contract=facts, guarantee=own[1], start_date=period.first_day, run=run)
        if changed
        else (facts, run)
    )
    options = [_option(*own, *basis, history, current=True)]
    options += _options(open_programmes(contract, programmes), facts, history, run, without=own)
    try:
        exit_fee = exit_cost(contract, last_day=today, today=today, run=run, stays=True)
    except Refusal:
        exit_fee = None
    return Comparison(period, _kwh(history), _cheapest_first(options), exit_fee)


def compare_for_use(
    *, use: str, kva: Decimal, day_kwh: int, night_kwh: int | None, today: date
) -> Comparison:
    """Price a typed yearly use on the latest twelve months of market prices."""
    run = run_facts(today)
    last_day = run.tariffs.market.last_priced_day(until=today - DAY) or today - DAY
    history = typical_year(last_day=last_day, day_kwh=day_kwh, night_kwh=night_kwh)
    period = Period(history[0].usage.period.first_day, last_day)
    facts = ContractFacts(0, Site(kva), period.first_day, use, [])
    offered = [
        p for p in run.tariffs.programmes.values() if is_offered(p) and p.suits(use=use, kva=kva)
    ]
    if not offered:
        raise Refusal(_("We have no programme for this use and power."))
    return Comparison(
        period, _kwh(history), _cheapest_first(list(_options(offered, facts, history, run)))
    )


def exit_cost(
    contract: Contract,
    *,
    last_day: date,
    today: date,
    run: RunFacts | None = None,
    stays: bool = False,
    without_booked: bool = False,
) -> Decimal:
    """Return the exit fee with its stamp duty, if the customer leaves at the end of `last_day`.

    `without_booked` leaves out a change of programme that is not yet in force.
    """
    run = run or run_facts(today)
    programmes = dict(run.tariffs.programmes)
    fee = fee_for_leaving(
        contract,
        last_day=last_day,
        programmes=programmes,
        stays=stays,
        as_of=today if without_booked else None,
    )
    if fee is None or contract.ending in (Ending.REFUSAL, Ending.WITHDRAWAL):
        return ZERO
    if may_refuse_terms(contract, today=today, programmes=programmes):
        return ZERO
    return _with_duty(fee, contract, run)


def notice_cost(contract: Contract, *, today: date) -> Decimal:
    """Return the exit fee that the customer's notice, as it was given, will bring."""
    if not (contract.leave_date and contract.ending in BY_CUSTOMER):
        return ZERO
    run = run_facts(today)
    programmes = dict(run.tariffs.programmes)
    fee = fee_for_leaving(contract, last_day=contract.leave_date, programmes=programmes)
    return _with_duty(fee, contract, run) if fee else ZERO


def booked_cost(booked: Enrolment, *, today: date) -> Decimal:
    """Return the exit fee that a booked change of programme will bring."""
    if booked.forced or booked.since != booked.start_date:
        return ZERO
    run, contract = run_facts(today), booked.contract
    programmes, last_day = dict(run.tariffs.programmes), booked.start_date - DAY
    fee = fee_for_leaving(contract, last_day=last_day, programmes=programmes, stays=True)
    return _with_duty(fee, contract, run) if fee else ZERO


def _with_duty(fee: Line, contract: Contract, run: RunFacts) -> Decimal:
    duty = taxes(
        lines=[fee],
        rates=run.tariffs.rates,
        use=contract.use,
        issue_date=run.date,
        vat_rounding=run.vat_rounding,
    )
    return fee.amount + sum_of(duty)


def change_cost(planned: Enrolment, *, today: date) -> Decimal:
    """Return the exit fee of a planned change. Changing only the guarantee costs nothing."""
    if planned.since != planned.start_date:
        return ZERO
    last_day = planned.start_date - DAY
    return exit_cost(
        planned.contract, last_day=last_day, today=today, stays=True, without_booked=True
    )


def last_year_of(bills: Sequence[PastBill]) -> list[Billed]:
    """Return the fewest whole spans of bills that cover the last twelve months billed."""
    chosen: list[PastBill] = []
    for estimates, settlement in reversed(spans(bills)):
        chosen = [*estimates, *([settlement] if settlement else []), *chosen]
        if chosen and usage_of(chosen[0]).period.first_day <= add_months(
            usage_of(chosen[-1]).period.last_day + DAY, -12
        ):
            break
    return [Billed(bill.kind, bill.issue_date, usage_of(bill)) for bill in chosen]


def _options(
    programmes: Sequence[Programme],
    facts: ContractFacts,
    history: Sequence[Billed],
    run: RunFacts,
    without: tuple[Programme, bool] | None = None,
) -> Iterator[Option]:
    start_date = history[0].usage.period.first_day
    for programme in programmes:
        for guarantee in (False, True) if programme.versions[-1].guarantee else (False,):
            if (programme, guarantee) != without:
                moved = moved_to(
                    programme, contract=facts, guarantee=guarantee, start_date=start_date, run=run
                )
                yield _option(programme, guarantee, *moved, history)


def _option(
    programme: Programme,
    guarantee: bool,
    facts: ContractFacts,
    run: RunFacts,
    history: Sequence[Billed],
    current: bool = False,
) -> Option:
    try:
        on_time, late = (
            replay(contract=facts, history=history, punctual=p, run=run) for p in (True, False)
        )
        vat_rate = run.tariffs.rates.on("vat_energy", facts.use, run.date)
    except CannotPrice:
        return Option(programme, guarantee, current=current)
    charges = sum_of(late, {*REFUNDABLE, Code.ON_ACCOUNT_REFUND}) * (1 + vat_rate)
    return Option(programme, guarantee, sum_of(on_time), sum_of(late), current, charges)


def _kwh(history: Sequence[Billed]) -> int:
    kwh = estimated = 0
    for kind, _date, usage in history:
        kwh, estimated = (
            (kwh, estimated + usage.kwh) if kind == Kind.ESTIMATED else (kwh + usage.kwh, 0)
        )
    return kwh + estimated


def _cheapest_first(options: list[Option]) -> list[Option]:
    return sorted(
        options, key=lambda each: (each.on_time is None, each.on_time or ZERO, not each.current)
    )

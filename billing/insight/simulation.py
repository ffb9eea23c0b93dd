"""What a draft programme or rate would do to revenue and to each customer. Nothing is issued."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.db import transaction

from billing import ledger
from billing.drafting.facts import RunFacts
from billing.drafting.what_if import moved_to, replay
from billing.insight.comparison import last_year_of
from billing.models import Simulation
from billing.models.findings import Change, Findings
from billing.runs.context import run_facts
from billing.runs.loading import load_customers
from common.money import ZERO
from common.periods import DAY
from common.tasks import nudge
from customers.models import Customer
from tariffs.loading import rate_rows
from tariffs.pricing.lines import CannotPrice, Line, sum_of
from tariffs.pricing.programme import Programme
from tariffs.pricing.rates import RateRow, Rates

CUSTOMERS_AT_ONCE = 500


def start(simulation: Simulation, *, today: date) -> None:
    simulation.date = today
    simulation.save()
    nudge("billing.tasks.advance_simulation", simulation.pk)


@transaction.atomic
def advance(simulation_id: int) -> bool:
    """Take in the next few customers. Return whether there are more."""
    waiting = Simulation.objects.select_for_update(skip_locked=True)
    row = waiting.filter(pk=simulation_id, done=False).first()
    if row is None:
        return False
    later = Customer.objects.filter(pk__gt=row.examined_until).order_by("pk")
    if ids := list(later.values_list("pk", flat=True)[:CUSTOMERS_AT_ONCE]):
        programme = row.programme.terms if row.programme else None
        _simulate(ids, row.findings, today=row.date, programme=programme, rate=row.rate)
        row.examined_until = ids[-1]
    row.done = not ids
    row.save()
    return not row.done


def stop(simulation_id: int, cause: str) -> None:
    Simulation.objects.filter(pk=simulation_id, done=False).update(done=True, failure=cause)


def _simulate(
    customer_ids: Sequence[int],
    findings: Findings,
    *,
    today: date,
    programme: Programme | None = None,
    rate: RateRow | None = None,
) -> None:
    """Add to `findings` these customers' last year, paid on time, as it was and under the draft."""
    run = run_facts(today)
    drafted = _with_rate(run, rate) if rate else run
    for contracts in load_customers(customer_ids, before=today + DAY, whole_history=True):
        for facts in contracts:
            history = last_year_of(facts.account.bills)
            suits = programme is None or programme.suits(use=facts.use, kva=facts.site.kva)
            if not history or facts.position().ended or not suits:
                continue
            changed, terms = facts, drafted
            if programme:
                guarantee = facts.enrolments[-1].guarantee
                start_date = history[0].usage.period.first_day
                changed, terms = moved_to(
                    programme,
                    contract=facts,
                    guarantee=guarantee,
                    start_date=start_date,
                    run=drafted,
                )
            try:
                before = replay(contract=facts, history=history, punctual=True, run=run)
                after = replay(contract=changed, history=history, punctual=True, run=terms)
            except CannotPrice as error:
                findings.unpriced += 1
                findings.first_problem = findings.first_problem or error.reason
                continue
            findings.add(
                Change(
                    sum_of(after) - sum_of(before), facts.id, facts.supply_number, sum_of(before)
                ),
                _revenue(before),
                _revenue(after),
            )


def _with_rate(run: RunFacts, draft: RateRow) -> RunFacts:
    """Put the draft in place of every value of its charge and use, in the same band."""

    def drafted(row: RateRow) -> RateRow:
        same = (row.charge, row.use, row.up_to) == (draft.charge, draft.use, draft.up_to)
        return row._replace(value=draft.value) if same else row

    return replace(run, tariffs=replace(run.tariffs, rates=Rates(map(drafted, rate_rows()))))


def _revenue(lines: list[Line]) -> Decimal:
    return ledger.credits_of(lines, municipality="").get(ledger.REVENUE, ZERO)

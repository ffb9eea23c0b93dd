"""Plans a run as batches that any number of workers can take, each exactly once."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from functools import lru_cache
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, OuterRef, Q

from billing.drafting.facts import RunFacts
from billing.models import Bill, BillRun, RunBatch
from billing.runs.batch import bill_customers
from billing.runs.context import run_facts
from billing.runs.outcome import Outcome
from common.database import chunks
from common.periods import FOREVER
from common.refusals import Refusal
from common.tasks import nudge
from customers.models import Contract, Reading, User

_SHORTEST_MONTH = timedelta(days=28)


@transaction.atomic
def plan_run(
    day: date, *, today: date, deliver: bool = True, preview: bool = False, by: User | None = None
) -> BillRun:
    if day > today:
        raise Refusal(f"{day} is after today, so nothing is issued.", field="date")
    run = BillRun.objects.create(date=day, deliver=deliver, preview=preview, started_by=by)
    RunBatch.objects.bulk_create(
        RunBatch(run=run, customers=ids)
        for ids in chunks(_customers_to_consider(day), settings.REVMA_BATCH_SIZE)
    )
    return run


def start_run(day: date, *, today: date, preview: bool = False, by: User | None = None) -> BillRun:
    """Plan a run and leave it to the workers."""
    run = plan_run(day, today=today, preview=preview, by=by)
    queue_batches(to_do(run))
    if settings.CELERY_TASK_ALWAYS_EAGER and not preview:
        nudge("billing.tasks.sweep")
    return run


def queue_batches(batches: Iterable[int]) -> None:
    for batch_id in batches:
        nudge("billing.tasks.bill_batch", batch_id)


def to_do(run: BillRun) -> list[int]:
    return list(run.batches.filter(done=False).order_by("pk").values_list("pk", flat=True))


@transaction.atomic
def work_batch(batch_id: int, *, wait: bool = False) -> None:
    """Bill the batch unless it is done. Unless told to `wait`, leave one that is being billed."""
    batches = RunBatch.objects.select_for_update(skip_locked=not wait, of=["self"])
    batch = batches.select_related("run").filter(pk=batch_id, done=False).first()
    if batch is None:
        return
    run = batch.run
    facts = _facts_of_run(run.token, run.date)
    batch.outcome = bill_customers(
        batch.customers, run=facts, deliver=run.deliver, preview=run.preview
    )
    batch.done, batch.customers = True, []
    batch.save()


def run_billing(
    day: date,
    *,
    today: date,
    deliver: bool = True,
    preview: bool = False,
    track: Callable[[Sequence[int]], Iterable[int]] = iter,
) -> Outcome:
    """Carry out a whole run. Any workers share it, but it finishes without them too."""
    run = plan_run(day, today=today, deliver=deliver, preview=preview)
    batches = to_do(run)
    if not settings.CELERY_TASK_ALWAYS_EAGER:
        queue_batches(reversed(batches))
    for batch_id in track(batches):
        work_batch(batch_id)
    for batch_id in to_do(run):
        work_batch(batch_id, wait=True)
    outcome = outcome_of(run)
    if preview:
        run.delete()
    return outcome


def outcome_of(run: BillRun) -> Outcome:
    outcome = Outcome()
    for part in filter(None, run.batches.order_by("pk").values_list("outcome", flat=True)):
        outcome.add(part)
    return outcome


@lru_cache(maxsize=2)
def _facts_of_run(token: UUID, day: date) -> RunFacts:
    """A worker reads the tariffs once for a run, and its batches share every price worked out."""
    return run_facts(day)


def _customers_to_consider(day: date) -> list[int]:
    """Narrow the book to those who may be due. Drafting makes the real decision."""
    newly_read = Reading.objects.filter(
        contract=OuterRef("pk"),
        kind__in=(Reading.Kind.CERTIFIED, Reading.Kind.FINAL),
        date__gt=OuterRef("checkpoint__settled_until"),
        date__lt=day,
    )
    ended = Bill.objects.filter(contract=OuterRef("pk"), kind=Bill.Kind.FINAL)
    contracts = Contract.objects.supplied().filter(
        Q(checkpoint=None) & ~Q(Exists(ended))
        | Q(checkpoint__billed_until__lt=day - _SHORTEST_MONTH)
        | Q(checkpoint__as_of__gt=day, checkpoint__billed_until__lt=FOREVER)
        | Q(Exists(newly_read)),
        start_date__lt=day,
    )
    return list(contracts.order_by("customer").values_list("customer", flat=True).distinct())

"""Plans a run as batches that any number of workers can take, each exactly once."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from functools import lru_cache
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from billing.drafting.facts import RunFacts
from billing.models import Bill, BillRun, PreviewedBill, RunBatch
from billing.runs.batch import bill_customers
from billing.runs.context import forecast_facts, run_facts
from billing.runs.outcome import Outcome
from common.database import chunks
from common.periods import FOREVER
from common.phrases import Phrase, gettext_noop
from common.refusals import Refusal
from common.tasks import nudge
from customers.figures.register import show_figures_in_force
from customers.models import Contract, Reading, User

FURTHEST_PREVIEW = timedelta(days=60)
SHOWN_IN_PREVIEW = 20
_LISTS_KEPT = 5
_SHORTEST_MONTH = timedelta(days=28)


@transaction.atomic
def plan_run(
    day: date, *, today: date, deliver: bool = True, preview: bool = False, by: User | None = None
) -> BillRun:
    if day > today and not preview:
        raise Refusal(
            Phrase(gettext_noop("%(day)s is after today, so nothing is issued."), day=day),
            field="date",
        )
    if day > today + FURTHEST_PREVIEW:
        raise Refusal(_("A preview can look at most 60 days ahead."), field="date")
    show_figures_in_force(today=today)
    run = BillRun.objects.create(
        date=day,
        deliver=deliver,
        preview=preview,
        forecast_date=today if day > today else None,
        started_by=by,
    )
    if preview:
        listed = BillRun.objects.filter(preview=True).order_by("-pk")[_LISTS_KEPT:]
        PreviewedBill.objects.filter(run__in=listed).delete()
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
    facts = _facts_of_run(run.token, run.date, forecast=run.forecast_date is not None)
    batch.outcome = bill_customers(
        batch.customers,
        run=facts,
        deliver=run.deliver,
        preview=run.preview,
        listed_in=run if run.preview else None,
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
        outcome.listed = [_as_text(each) for each in previewed(run)[:SHOWN_IN_PREVIEW]]
        run.delete()
    return outcome


def previewed(run: BillRun) -> QuerySet[PreviewedBill]:
    """Return a preview's bills, the most unusual first."""
    return run.previewed.select_related("contract").order_by("-held", "-percent_of_usual", "pk")


def _as_text(bill: PreviewedBill) -> str:
    text = f"{bill.contract}: {bill.kind}, {bill.total} €, {bill.kwh} kWh in {bill.days} days"
    if bill.last_days:
        text += f"; its last was {bill.last_total} €, {bill.last_kwh} kWh in {bill.last_days} days"
    return text + (" (held)" if bill.held else "")


def outcome_of(run: BillRun) -> Outcome:
    outcome = Outcome()
    for part in filter(None, run.batches.order_by("pk").values_list("outcome", flat=True)):
        outcome.add(part)
    return outcome


@lru_cache(maxsize=2)
def _facts_of_run(token: UUID, day: date, forecast: bool = False) -> RunFacts:
    """A worker reads the tariffs once for a run, and its batches share every price worked out."""
    return forecast_facts(day, until=day) if forecast else run_facts(day)


def _customers_to_consider(day: date) -> list[int]:
    """Narrow the book to those who may be due. Drafting makes the real decision."""
    newly_read = Reading.objects.filter(
        contract=OuterRef("pk"),
        kind__in=(Reading.Kind.CERTIFIED, Reading.Kind.FINAL),
        date__gt=OuterRef("checkpoint__settled_until"),
        date__lt=day,
    )
    ended = Bill.objects.settlements().filter(
        contract=OuterRef("pk"), last_day__gte=OuterRef("end_date")
    )
    contracts = (
        Contract.objects.ours()
        .supplied()
        .filter(
            Q(checkpoint=None) & ~Q(Exists(ended))
            | Q(checkpoint__billed_until__lt=day - _SHORTEST_MONTH)
            | Q(checkpoint__as_of__gt=day, checkpoint__billed_until__lt=FOREVER)
            | Q(Exists(newly_read)),
            start_date__lt=day,
        )
    )
    return list(contracts.order_by("customer").values_list("customer", flat=True).distinct())

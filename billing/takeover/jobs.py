"""A take-over or a parallel run that staff started in the back office."""

from datetime import date

from django.utils import translation

from billing.models import ParallelRun, TakeOver
from billing.takeover.comparing import compare_bills
from billing.takeover.taking import take_over
from common.files.source import Source
from common.refusals import Refusal


def work_take_over(key: int, *, today: date) -> None:
    row = TakeOver.objects.filter(pk=key, done=False)
    if (wave := row.first()) is None:
        return
    with wave.balances.open("rb") as file:
        source = Source(wave.name, file.read())
    try:
        with translation.override(wave.language):
            outcome = take_over(
                source, day=wave.date, today=today, dry_run=wave.dry_run, partial=wave.partial
            )
    except Refusal as refusal:
        row.update(done=True, refusal=refusal.reason)
    else:
        row.update(done=True, outcome=outcome)


def work_parallel_run(key: int, *, today: date) -> None:
    row = ParallelRun.objects.filter(pk=key, done=False)
    if run := row.first():
        found = compare_bills(from_date=run.from_date, until_date=run.until_date, today=today)
        row.update(done=True, comparison=found)


def stop(model: type[TakeOver] | type[ParallelRun], key: int, cause: str) -> None:
    model.objects.filter(pk=key, done=False).update(done=True, failure=cause)

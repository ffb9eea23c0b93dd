"""Runs each daily job once for each time that it is due, and keeps the record of that."""

from collections import Counter
from collections.abc import Callable, Mapping
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from django.conf import settings
from django.db.models import Max
from django.utils import timezone

from billing.jobs import leases
from billing.jobs.outcomes import stopped_by, summary_of
from billing.jobs.timetable import COMES_AFTER, TIMES, due_at, last_due_date
from billing.models import BillRun, JobRun
from common.refusals import Refusal

Status = JobRun.Status
# How long after its time a job that has not started is worth a person's attention.
GRACE = timedelta(hours=1)
_UNFINISHED = (Status.RUNNING, Status.TO_REPEAT)


class Health(NamedTuple):
    name: str
    title: str
    at: time | None  # None for a job that is left to people.
    succeeded_at: datetime | None
    latest: JobRun | None
    needs_a_person: bool


def is_scheduled(name: str) -> bool:
    return name not in settings.REVMA_MANUAL_JOBS


def run_if_due(name: str, work: Callable[[], Counter[str]], *, now: datetime) -> None:
    """Do the job for the last time that it was due, unless that is done or given up."""
    day = last_due_date(name, now=now)
    run = JobRun.objects.filter(name=name, date=day, by_hand=False)

    def recorded_work() -> None:
        if _is_settled(name, day):
            return
        started = {"status": Status.RUNNING, "started_at": timezone.now(), "finished_at": None}
        JobRun.objects.update_or_create(name=name, date=day, by_hand=False, defaults=started)
        try:
            done = work()
        except Exception as error:
            if not isinstance(error, leases.PASSING):
                run.update(status=Status.TO_REPEAT, outcome=_cause(error))
            raise
        running = run.filter(status=Status.RUNNING)
        running.update(status=Status.DONE, finished_at=timezone.now(), outcome=summary_of(done))

    def give_up(cause: str) -> None:
        run.filter(status=Status.RUNNING).update(outcome=stopped_by(cause))
        run.filter(status__in=_UNFINISHED).update(status=Status.FAILED, finished_at=timezone.now())

    if not _waits_its_turn(name, now):
        leases.attempt(_key(name, day), recorded_work, give_up=give_up, try_again_on=(Exception,))


def missed(*, now: datetime) -> list[str]:
    """Return the scheduled jobs that are due, and that no living worker is at."""
    _close_abandoned(now)
    return [
        name
        for name in TIMES
        if _is_owed(name, now) and not leases.is_taken(_key(name, last_due_date(name, now=now)))
    ]


def bill_run_failed(day: date, cause: str) -> None:
    """The job only plans the run, so a batch that fails later says so here."""
    planned = JobRun.objects.filter(name=JobRun.Name.RUN_BILLING, date=day)
    planned.filter(status__in=(Status.RUNNING, Status.DONE)).update(
        status=Status.FAILED, finished_at=timezone.now(), outcome=stopped_by(cause)
    )


def can_repeat(run: JobRun, *, now: datetime) -> bool:
    is_latest = run.date == last_due_date(run.name, now=now)
    return run.status == Status.FAILED and is_latest and not _succeeded_since(run.name, run.date)


def repeat(run: JobRun) -> None:
    JobRun.objects.filter(pk=run.pk, status=Status.FAILED).update(status=Status.TO_REPEAT)


def done_by_hand(name: str, day: date, done: Mapping[str, int], *, started_at: datetime) -> None:
    """Record a person's run. Only one for today stands in for the scheduled one."""
    if day == timezone.localdate(started_at):
        JobRun.objects.create(
            name=name,
            date=day,
            by_hand=True,
            status=Status.DONE,
            started_at=started_at,
            finished_at=timezone.now(),
            outcome=summary_of(done),
        )


def health(*, now: datetime) -> list[Health]:
    billing = BillRun.objects.filter(preview=False, batches__done=False)
    succeeded = JobRun.objects.filter(status=Status.DONE).exclude(
        name=JobRun.Name.RUN_BILLING, date__in=billing.values("date")
    )
    stalled = billing.filter(started_at__lt=now - GRACE).exists()
    succeeded_at = dict(succeeded.values_list("name").annotate(Max("finished_at")))
    newest = JobRun.objects.values("name").annotate(key=Max("pk")).values("key")
    latest = {each.name: each for each in JobRun.objects.filter(pk__in=newest)}
    # Without Redis there is no beat, and so no schedule to fall behind.
    on_schedule = [name for name in TIMES if is_scheduled(name) and settings.REVMA_REDIS_URL]
    return [
        Health(
            name,
            str(JobRun.Name(name).label),
            TIMES[name] if name in on_schedule else None,
            succeeded_at.get(name),
            latest.get(name),
            _is_in_trouble(name, latest.get(name), now=now, scheduled=name in on_schedule)
            or (stalled and name == JobRun.Name.RUN_BILLING),
        )
        for name in TIMES
    ]


def _is_in_trouble(name: str, latest: JobRun | None, *, now: datetime, scheduled: bool) -> bool:
    if latest and latest.status in (Status.FAILED, Status.TO_REPEAT):
        return True
    if latest and latest.status == Status.RUNNING and leases.is_taken(_key(name, latest.date)):
        return False
    day = last_due_date(name, now=now - GRACE)
    return scheduled and _was_in_service(day, now) and not _succeeded_since(name, day)


def _is_owed(name: str, now: datetime) -> bool:
    day = last_due_date(name, now=now)
    return is_scheduled(name) and _was_in_service(day, now) and not _is_settled(name, day)


def _was_in_service(day: date, now: datetime) -> bool:
    """A new installation owes today's jobs, but not yesterday's."""
    return day == timezone.localdate(now) or JobRun.objects.filter(date__lte=day).exists()


def _is_settled(name: str, day: date) -> bool:
    ended = JobRun.objects.filter(name=name, date=day, by_hand=False).exclude(
        status__in=_UNFINISHED
    )
    return ended.exists() or _succeeded_since(name, day)


def _succeeded_since(name: str, day: date) -> bool:
    since = JobRun.objects.filter(name=name, date__gte=day, started_at__gte=due_at(name, day))
    return since.filter(status=Status.DONE).exists()


def _waits_its_turn(name: str, now: datetime) -> bool:
    """Wait for the job before this one while a worker is at it, but not once it is failing."""
    before = COMES_AFTER.get(name)
    if before is None:
        return False
    day = last_due_date(before, now=now)
    failing = JobRun.objects.filter(name=before, date=day, status=Status.TO_REPEAT)
    return leases.is_taken(_key(before, day)) and not failing.exists()


def _close_abandoned(now: datetime) -> None:
    """End the record of a run whose worker is gone, and which no later try will take up."""
    for run in JobRun.objects.filter(status__in=_UNFINISHED):
        key = _key(run.name, run.date)
        taken_up = run.date == last_due_date(run.name, now=now) and _is_owed(run.name, now)
        if not (taken_up or leases.is_taken(key)):
            unfinished = JobRun.objects.filter(pk=run.pk, status__in=_UNFINISHED)
            outcome = run.outcome or stopped_by(leases.WORKER_LOST)
            unfinished.update(status=Status.FAILED, finished_at=now, outcome=outcome)
            leases.forget(key)


def _key(name: str, day: date) -> str:
    return f"{name} {day}"


def _cause(error: Exception) -> str:
    # Another error's text can quote stored values, and the log has its place.
    return error.reason if isinstance(error, Refusal) else stopped_by(type(error).__name__)

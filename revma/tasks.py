from functools import partial

from celery import shared_task
from django.db import transaction
from django.utils import timezone

from billing import tasks as billing_tasks
from billing.jobs import leases, record
from common.files.source import Source
from common.tasks import nudge
from revma.access.sessions import forget_expired
from revma.importing import run_import
from revma.models import Upload

_IN_PROGRESS = (Upload.Status.CHECKING, Upload.Status.IMPORTING)


@shared_task
def process_upload(upload_id: int) -> None:
    """Try an upload out, or import it, as its status asks."""

    def give_up(cause: str) -> None:
        unfinished = Upload.objects.filter(pk=upload_id, status__in=_IN_PROGRESS)
        unfinished.update(status=Upload.Status.FAILED, failure=cause)

    leases.attempt(f"upload {upload_id}", partial(_process, upload_id), give_up=give_up)


@transaction.atomic
def _process(upload_id: int) -> None:
    waiting = Upload.objects.select_for_update(skip_locked=True)
    upload = waiting.filter(pk=upload_id, status__in=_IN_PROGRESS).first()
    if upload is None:
        return
    with upload.file.open("rb") as file:
        source = Source(upload.name, file.read())
    dry_run = upload.status == Upload.Status.CHECKING
    report = run_import(
        upload.kind,
        source,
        today=timezone.localdate(),
        dry_run=dry_run,
        skip_invalid=upload.skip_invalid,
    )
    upload.status = Upload.Status.IMPORTED if report.saved else Upload.Status.CHECKED
    upload.summary, upload.notes = report.summary if report.counts else "", report.notes
    upload.problems, upload.problem_count = (
        [str(each) for each in report.problems],
        report.problem_count,
    )
    upload.save()


@shared_task
def sweep() -> None:
    for name in record.missed(now=timezone.now()):
        nudge("billing.tasks.daily_job", name)
    billing_tasks.sweep()
    for key in Upload.objects.filter(status__in=_IN_PROGRESS).values_list("pk", flat=True):
        nudge("revma.tasks.process_upload", key)
    forget_expired()

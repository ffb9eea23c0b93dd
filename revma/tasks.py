from functools import partial

from celery import shared_task
from django.db import transaction
from django.utils import timezone

from billing import tasks as billing_tasks
from billing.jobs import leases, record
from common.files.source import OpenSource
from common.queues import is_queued
from common.tasks import nudge
from revma import kept_uploads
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
        report = run_import(
            upload.kind,
            OpenSource(upload.name, file),
            today=timezone.localdate(),
            dry_run=upload.status == Upload.Status.CHECKING,
            skip_invalid=upload.skip_invalid,
            language=upload.language,
        )
    upload.status = Upload.Status.IMPORTED if report.saved else Upload.Status.CHECKED
    upload.summary, upload.notes = report.summary if report.counts else "", report.notes
    upload.counts = list(report.counts.items())
    upload.problems, upload.problem_count = (
        [str(each) for each in report.problems],
        report.problem_count,
    )
    upload.save()


@shared_task
def sweep() -> None:
    may_be_queued = is_queued("billing.tasks.daily_job")
    for name in () if may_be_queued else record.missed(now=timezone.now()):
        nudge("billing.tasks.daily_job", name)
    billing_tasks.sweep()
    uploads = Upload.objects.filter(status__in=_IN_PROGRESS).values_list("pk", flat=True)
    for key in () if may_be_queued else uploads:
        nudge("revma.tasks.process_upload", key)
    forget_expired()
    kept_uploads.clear_expired(now=timezone.now())

"""Celery's entry points. Each reads the clock, and is safe to run twice, late or never."""

from celery import shared_task
from django.db import InterfaceError, OperationalError
from django.utils import timezone

from billing import daily
from billing.corrections import applying
from billing.delivery import sending
from billing.insight import simulation
from billing.models import Correction, RunBatch, Simulation
from billing.runs import run
from billing.runs.posting import queue_delivery
from common.tasks import nudge
from customers.mail.sending import ready
from customers.models import Notice

# A sweep queues no more than this of each kind, so that a long backlog is not queued over and over.
SWEEP_LIMIT = 5000


@shared_task(autoretry_for=(OperationalError, InterfaceError), retry_backoff=True)
def bill_batch(batch_id: int) -> None:
    run.work_batch(batch_id)


@shared_task
def render_bills(bill_ids: list[int]) -> None:
    for bill_id in sending.render_unsent(bill_ids, today=timezone.localdate()):
        nudge("billing.tasks.send_bill", bill_id)


@shared_task
def send_bill(bill_id: int) -> None:
    sending.send(bill_id, today=timezone.localdate())


@shared_task
def advance_correction(correction_id: int) -> None:
    while applying.advance(correction_id, today=timezone.localdate()):
        pass


@shared_task
def advance_simulation(simulation_id: int) -> None:
    while simulation.advance(simulation_id):
        pass


@shared_task
def daily_job(name: str) -> None:
    today = timezone.localdate()
    if name == "run_billing":
        run.start_run(today, today=today)
    else:
        daily.JOBS[name](today, today=today)


@shared_task
def sweep() -> None:
    """Queue whatever the database says is still to do."""
    unfinished = (
        ("billing.tasks.bill_batch", RunBatch.objects.filter(done=False)),
        (
            "billing.tasks.advance_correction",
            Correction.objects.filter(status__in=applying.IN_PROGRESS),
        ),
        ("billing.tasks.advance_simulation", Simulation.objects.filter(done=False)),
        ("customers.tasks.send_notice", ready(Notice.objects.all())),
        ("billing.tasks.send_bill", sending.waiting().exclude(pdf="")),
    )
    for task, rows in unfinished:
        for key in list(rows.order_by("pk").values_list("pk", flat=True)[:SWEEP_LIMIT]):
            nudge(task, key)
    unrendered = sending.waiting().filter(pdf="").order_by("pk")
    queue_delivery(list(unrendered.values_list("pk", flat=True)[:SWEEP_LIMIT]))

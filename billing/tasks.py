"""Celery's entry points. Each reads the clock, and is safe to run twice, late or never."""

from collections import Counter
from functools import partial
from typing import Any

from celery import shared_task
from django.db import InterfaceError, OperationalError
from django.db.models import QuerySet
from django.utils import timezone

from billing import daily
from billing.corrections import applying
from billing.delivery import sending
from billing.insight import simulation
from billing.jobs import leases, record
from billing.jobs.timetable import COMES_AFTER
from billing.models import Correction, Delivery, ParallelRun, Refund, RunBatch, Simulation, TakeOver
from billing.payments.online import gateway, orders, standing
from billing.runs import run
from billing.runs.posting import queue_delivery
from billing.runs.setting_aside import finish_batch
from billing.takeover import inviting
from billing.takeover import jobs as takeover_jobs
from common.tasks import nudge
from customers.mail import pausing
from customers.mail.sending import give_up_on_lost, ready
from customers.models import Notice

# A sweep queues no more than this of each kind, so that a long backlog is not queued over and over.
SWEEP_LIMIT = 5000


@shared_task(autoretry_for=(OperationalError, InterfaceError), retry_backoff=True)
def bill_batch(batch_id: int) -> None:
    leases.attempt(
        f"batch {batch_id}",
        partial(run.work_batch, batch_id),
        give_up=partial(finish_batch, batch_id),
    )


@shared_task
def render_bills(bill_ids: list[int]) -> None:
    for bill_id in sending.render_unsent(bill_ids, today=timezone.localdate()):
        nudge("billing.tasks.send_bill", bill_id)


@shared_task
def send_bill(bill_id: int) -> None:
    sending.send(bill_id, today=timezone.localdate())


@shared_task
def advance_correction(correction_id: int) -> None:
    def work() -> None:
        while applying.advance(correction_id, today=timezone.localdate()):
            pass

    give_up = partial(applying.stop, correction_id)
    leases.attempt(f"correction {correction_id}", work, give_up=give_up)


@shared_task
def advance_simulation(simulation_id: int) -> None:
    def work() -> None:
        while simulation.advance(simulation_id):
            pass

    give_up = partial(simulation.stop, simulation_id)
    leases.attempt(f"simulation {simulation_id}", work, give_up=give_up)


@shared_task
def take_over(key: int) -> None:
    work = partial(takeover_jobs.work_take_over, key, today=timezone.localdate())
    leases.attempt(f"take-over {key}", work, give_up=partial(takeover_jobs.stop, TakeOver, key))


@shared_task
def compare_bills(key: int) -> None:
    work = partial(takeover_jobs.work_parallel_run, key, today=timezone.localdate())
    give_up = partial(takeover_jobs.stop, ParallelRun, key)
    leases.attempt(f"parallel run {key}", work, give_up=give_up)


@shared_task
def invite_some(wave_id: int) -> None:
    inviting.invite_some(wave_id, now=timezone.now())


@shared_task
def check_order(order_id: int) -> None:
    standing.charge(order_id, now=timezone.now())
    orders.check(order_id, now=timezone.now())
    standing.tell_if_refused(order_id)


@shared_task
def refund_to_card(refund_id: int) -> None:
    standing.refund_to_card(refund_id, now=timezone.now())


@shared_task
def daily_job(name: str) -> None:
    """A job that is made up late acts on today, since each takes in all that is still to do."""

    def work() -> Counter[str]:
        today = timezone.localdate()
        if name == "run_billing":
            run.start_run(today, today=today)
            return Counter({"runs started": 1})
        return daily.JOBS[name](today, today=today)

    if (before := COMES_AFTER.get(name)) and before in record.missed(now=timezone.now()):
        daily_job(before)
    record.run_if_due(name, work, now=timezone.now())


@shared_task
def sweep() -> None:
    """Queue whatever the database says is still to do."""
    for model in (Delivery, Notice):
        give_up_on_lost(model.objects.all())
    unfinished: list[tuple[str, QuerySet[Any]]] = [
        ("billing.tasks.bill_batch", RunBatch.objects.filter(done=False)),
        (
            "billing.tasks.advance_correction",
            Correction.objects.filter(status__in=applying.IN_PROGRESS),
        ),
        ("billing.tasks.advance_simulation", Simulation.objects.filter(done=False)),
        ("billing.tasks.take_over", TakeOver.objects.filter(done=False)),
        ("billing.tasks.compare_bills", ParallelRun.objects.filter(done=False)),
        ("billing.tasks.invite_some", TakeOver.objects.exclude(invitations_an_hour=0)),
    ]
    if gateway.is_offered():
        to_cards = Refund.objects.filter(status=Refund.Status.APPROVED).exclude(card_payment=None)
        unfinished += [
            ("billing.tasks.check_order", orders.due(now=timezone.now())),
            ("billing.tasks.refund_to_card", to_cards),
        ]
    if pausing.present_pause():
        sending.try_paused_server(today=timezone.localdate())
    if not pausing.present_pause():
        unfinished += [
            ("customers.tasks.send_notice", ready(Notice.objects.all())),
            ("billing.tasks.send_bill", sending.waiting().exclude(pdf="")),
        ]
    for task, rows in unfinished:
        for key in list(rows.order_by("pk").values_list("pk", flat=True)[:SWEEP_LIMIT]):
            nudge(task, key)
    unrendered = sending.waiting().filter(pdf="").order_by("pk")
    queue_delivery(list(unrendered.values_list("pk", flat=True)[:SWEEP_LIMIT]))

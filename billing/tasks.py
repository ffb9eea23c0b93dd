"""Celery's entry points. Each reads the clock, and is safe to run twice, late or never."""

from collections import Counter
from contextlib import suppress
from functools import partial
from typing import Any

from celery import shared_task
from django.db import InterfaceError, OperationalError
from django.db.models import QuerySet
from django.utils import timezone

from billing import daily
from billing.corrections import applying
from billing.declaring import sending as tax_sending
from billing.declaring.recording import free_bills
from billing.delivery import sending
from billing.delivery.printing import make_print_batch
from billing.insight import simulation
from billing.jobs import leases, record
from billing.jobs.timetable import COMES_AFTER
from billing.models import Correction, Delivery, ParallelRun, Refund, RunBatch, Simulation, TakeOver
from billing.operator import orders as operator_orders
from billing.payments.online import gateway, orders, standing
from billing.runs import run
from billing.runs.posting import BILLS_PER_TASK, queue_delivery
from billing.runs.setting_aside import finish_batch
from billing.takeover import inviting
from billing.takeover import jobs as takeover_jobs
from common.queues import is_queued
from common.refusals import Refusal
from common.tasks import nudge
from customers.mail import pausing
from customers.mail.leases import ready
from customers.mail.sending import give_up_on_lost
from customers.mail.wording import IN_BULK
from customers.models import Notice

# A sweep queues no more than this many tasks of each kind, so that it stays short.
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
    """Render the bills and send them. While mail is paused, only render them."""
    today = timezone.localdate()
    if not sending.deliver(bill_ids, today=today) and pausing.present_pause():
        list(sending.render_unsent(bill_ids, today=today))


@shared_task
def send_bill(bill_id: int) -> None:
    sending.send(bill_id, today=timezone.localdate())


@shared_task
def print_all() -> None:
    """Each task makes one batch, so that other work gets its turn."""
    with suppress(Refusal):
        make_print_batch(today=timezone.localdate())
        nudge("billing.tasks.print_all")


@shared_task
def send_tax_documents(channel: str) -> None:
    def work() -> None:
        while tax_sending.step(channel, now=timezone.now()):
            pass

    def give_up(cause: str) -> None:
        tax_sending.stop(channel, cause, now=timezone.now())

    leases.attempt(f"tax {channel}", work, give_up=give_up)


@shared_task
def refresh_orders(contract_id: int | None = None) -> None:
    operator_orders.refresh(today=timezone.localdate(), contract_id=contract_id)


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
    """Queue whatever the database says is still to do.

    A lane that has tasks is left alone. Any that were lost from it are found once it is empty.
    """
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
        notices = ready(Notice.objects.all())
        unfinished += [
            ("customers.tasks.send_notice", notices.exclude(kind__in=IN_BULK)),
            ("customers.tasks.send_in_turn", notices.filter(kind__in=IN_BULK)),
        ]
    free_bills()
    if not is_queued("billing.tasks.send_tax_documents"):
        for channel in tax_sending.channels_with_work(now=timezone.now()):
            nudge("billing.tasks.send_tax_documents", channel)
    # Asked first, since several tasks share a lane.
    queued = [task for task, _ in unfinished if is_queued(task)]
    if not is_queued("billing.tasks.refresh_orders"):
        nudge("billing.tasks.refresh_orders")
    for task, rows in (each for each in unfinished if each[0] not in queued):
        for key in list(rows.order_by("pk").values_list("pk", flat=True)[:SWEEP_LIMIT]):
            nudge(task, key)
    if not is_queued("billing.tasks.render_bills"):
        bills = sending.waiting().filter(pdf="") if pausing.present_pause() else sending.waiting()
        some = bills.order_by("pk").values_list("pk", flat=True)[: SWEEP_LIMIT * BILLS_PER_TASK]
        queue_delivery(list(some))

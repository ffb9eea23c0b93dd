"""`/healthz` for a load balancer, and `/metrics` in the Prometheus text format."""

from collections.abc import Iterator
from math import ceil, isinf

from django.conf import settings
from django.db import Error as DatabaseError
from django.db.models import Min
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone
from django.utils.crypto import constant_time_compare

from billing.accounting.reconciliation import unconfirmed
from billing.declaring.sending import failing
from billing.delivery.backlog import backlog
from billing.jobs import record
from billing.models import BankLine, BillCounter, Delivery, Hold, Payment, RunBatch, TaxDocument
from billing.payments.online import orders
from common.queues import queue_depth
from customers.mail import pausing
from customers.models import Notice
from revma.celery import QUEUES


def health(request: HttpRequest) -> HttpResponse:
    parts = {"database": True}
    try:
        BillCounter.objects.exists()
    except DatabaseError:
        parts["database"] = False
    if settings.REVMA_REDIS_URL:
        parts["redis"] = queue_depth(QUEUES[0]) is not None
    return JsonResponse(parts, status=200 if all(parts.values()) else 503)


def metrics(request: HttpRequest) -> HttpResponse:
    token = settings.REVMA_METRICS_TOKEN
    if not token or not constant_time_compare(
        request.headers.get("Authorization", ""), f"Bearer {token}"
    ):
        raise Http404
    text = "".join(f"revma_{name} {value}\n" for name, value in _gauges())
    return HttpResponse(text, content_type="text/plain; version=0.0.4")


def _gauges() -> Iterator[tuple[str, int | str]]:
    for queue in QUEUES:
        if (depth := queue_depth(queue)) is None:
            break
        yield f'queue_depth{{queue="{queue}"}}', depth
    yield "bills_issued", BillCounter.objects.get().last
    yield "bills_held", Hold.objects.count()
    for name, model in (("bills", Delivery), ("notices", Notice)):
        for state in (each for each in Delivery.State if each != Delivery.State.SENT):
            yield f'{name}_unsent{{state="{state}"}}', model.objects.filter(state=state).count()
    yield "bills_awaiting_mark", Delivery.objects.filter(state=Delivery.UNMARKED).count()
    yield from _tax_gauges()
    yield "run_batches_to_do", RunBatch.objects.filter(done=False).count()
    mail = backlog(now=timezone.now())
    yield "mail_backlog", mail.messages
    yield "mail_sent_per_second", f"{mail.sent_a_second:.2f}"
    yield "mail_seconds_left", "+Inf" if isinf(mail.seconds_left) else ceil(mail.seconds_left)
    yield "mail_paused", int(pausing.present_pause() is not None)
    jobs = record.health(now=timezone.now())
    for job in jobs:
        at = int(job.succeeded_at.timestamp()) if job.succeeded_at else 0
        yield f'job_last_success_timestamp_seconds{{job_name="{job.name}"}}', at
    for job in jobs:
        yield f'job_late_or_failed{{job_name="{job.name}"}}', int(job.needs_a_person)
    yield "payments_unmatched", Payment.objects.filter(status=Payment.Status.UNMATCHED).count()
    yield "bank_likely_duplicates", BankLine.objects.filter(place=BankLine.Place.DOUBT).count()
    yield "bank_claims_unconfirmed", unconfirmed(today=timezone.localdate()).count()
    yield "online_orders_to_check", orders.due(now=timezone.now()).count()


def _tax_gauges() -> Iterator[tuple[str, int]]:
    states = TaxDocument.State
    unmarked = TaxDocument.objects.exclude(state=states.ACCEPTED).exclude(state=states.LEFT_OUT)
    for state in (states.WAITING, states.FILED, states.UNSURE, states.REFUSED):
        yield f'tax_documents{{state="{state}"}}', unmarked.filter(state=state).count()
    today = timezone.localdate()
    oldest = unmarked.aggregate(day=Min("issue_date"))["day"] or today
    yield "tax_oldest_unmarked_days", (today - oldest).days
    yield "tax_channels_failing", failing().count()

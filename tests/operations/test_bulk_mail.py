"""Sending by the thousand, to a real SMTP server on loopback."""

import email
import email.policy
import shutil
import smtplib
import time
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest
import time_machine
from celery import Celery
from django.core.files.storage import default_storage
from django.core.mail import EmailMultiAlternatives
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from benchmarks import servers
from billing import tasks
from billing.delivery import printing, sending
from billing.delivery.files import pdf_of
from billing.documents import pdf, view
from billing.models import Bill, Delivery, PrintBatch
from common.queues import queue_depth
from common.tasks import nudge
from customers.mail import pausing
from customers.mail import sending as mail_sending
from customers.mail.line import Line
from customers.mail.notices import notify
from customers.mail.wire import on_the_wire
from customers.mail.wording import IN_BULK, WORDING
from customers.models import Contract, Customer, Notice
from tests.billing.test_documents import issued, pages
from tests.needs import need
from tests.operations.test_mail_faults import issue, server, states, sweeps
from tests.supplier import day, run_queued_tasks

__all__ = ["server"]
TODAY = day("2025-10-01")


class Killed(BaseException):
    pass


def deliver(ids=None):
    return sending.deliver(ids or list(Bill.objects.values_list("pk", flat=True)), today=TODAY)


def recipients(server):
    return [int(each["To"].removeprefix("customer").partition("@")[0]) for each in server.messages]


def test_a_batch_shares_one_connection_and_its_queries(supplier, server, monkeypatch):
    issue(supplier, 13)
    deliver([1])
    built = []
    sections = view.sections
    monkeypatch.setattr(view, "sections", lambda *a, **k: built.append(1) or sections(*a, **k))
    monkeypatch.setattr("customers.mail.sending._TRUSTED_SECONDS", 60)
    counts = []
    for ids in (range(2, 4), range(4, 14)):
        with CaptureQueriesContext(connection) as queries:
            assert deliver(ids) == len(ids)
        counts.append(len(queries))
    # The one query that each bill adds records that it was sent.
    assert (counts[1] - counts[0], len(built), len(server.peers)) == (10 - 2, 12, 3)


def test_a_crash_repeats_no_more_than_the_message_in_hand(supplier, server, monkeypatch):
    issue(supplier, 5)
    record = mail_sending.update_row

    def die_at_the_third(model, key, **fields):
        if key == 3:
            raise Killed
        record(model, key, **fields)

    with monkeypatch.context() as patch, pytest.raises(Killed):  # noqa: PT012
        patch.setattr(mail_sending, "update_row", die_at_the_third)
        deliver()
    assert deliver() == 0
    with sweeps(1, minutes=6):
        assert (recipients(server), states()) == ([1, 2, 3, 3, 4, 5], ["sent"] * 5)


def test_a_bill_that_kills_its_worker_fails_alone(supplier, server, monkeypatch):
    def render(html):
        if "A-00000002" in html:
            raise Killed
        return b"%PDF-"

    issue(supplier, 3)
    connection.run_on_commit.clear()
    monkeypatch.setattr(pdf, "render", render)
    with time_machine.travel(timezone.now().timestamp()) as traveller:
        for _ in range(10):
            traveller.shift(timedelta(minutes=6))
            tasks.sweep()
            with suppress(Killed):
                run_queued_tasks()
    assert (recipients(server), states()) == ([1, 3], ["sent", "failed", "sent"])


def test_a_bill_taken_over_while_its_batch_was_rendered_is_not_sent_twice(
    supplier, server, monkeypatch
):
    def slow(html):
        monkeypatch.setattr(pdf, "render", lambda html: b"%PDF-")
        with time_machine.travel(timezone.now() + timedelta(minutes=6)):
            deliver([2])
        return b"%PDF-"

    issue(supplier, 3)
    monkeypatch.setattr(pdf, "render", slow)
    assert (deliver(), recipients(server)) == (2, [2, 1, 3])


def test_one_refusal_or_faulty_bill_stops_no_other(supplier, server, monkeypatch):
    issue(supplier, 4)
    monkeypatch.setattr(pdf, "render", lambda html: 1 / 0 if "A-00000003" in html else b"%PDF-")
    server.answer = {"customer2@example.com": "550 No such user"}.get
    assert (deliver(), states()) == (2, ["sent", "failed", "pending", "sent"])
    assert Delivery.objects.get(pk=3).error.startswith("ZeroDivisionError")


def test_a_server_that_ends_a_used_connection_costs_no_try(supplier, server):
    issue(supplier, 3)
    answers = iter([None, "421 Too many messages on this connection", None, None])
    server.answer = lambda recipient: next(answers)
    assert (deliver(), recipients(server), pausing.present_pause()) == (3, [1, 2, 3], None)
    assert set(Delivery.objects.values_list("attempts", flat=True)) == {1}


def test_a_pause_in_mid_batch_gives_the_rest_back_untried(supplier, server):
    issue(supplier, 4)
    server.answer = lambda recipient: "530 Authentication required" if server.messages else None
    assert deliver() == 1
    assert list(Delivery.objects.order_by("pk").values_list("state", "attempts")) == [
        ("sent", 1),
        *[("pending", 0)] * 3,
    ]


def test_bills_keep_to_the_rate_limit_and_a_receipt_does_not_wait(
    supplier, server, settings, monkeypatch
):
    issue(supplier, 4)
    connection.run_on_commit.clear()
    settings.REVMA_MAIL_PER_MINUTE = 6
    with time_machine.travel(timezone.now(), tick=False) as traveller:
        clock = SimpleNamespace(monotonic=time.time, sleep=traveller.shift)
        for module in ("sending", "leases"):
            monkeypatch.setattr(f"customers.mail.{module}.time", clock)
        began_at, seconds = time.time(), []
        server.answer = lambda recipient: seconds.append(round(time.time() - began_at))
        deliver([1, 2, 3])
        notify("receipt", Contract.objects.first(), key=1, number="1", amount=1)
        run_queued_tasks()
        deliver([4])
    assert seconds == [0, 10, 20, 20, 40]


def test_notices_in_bulk_share_a_connection(supplier, server):
    contract = supplier.contract()
    for key in range(5):
        notify("reading_reminder", contract, key=key)
    run_queued_tasks()
    assert (len(server.messages), len(server.peers)) == (5, 1)
    assert set(WORDING) - {"receipt", "password_reset", "activation"} > IN_BULK


@pytest.fixture
def broker(settings, tmp_path, monkeypatch):
    """Queue tasks in a real Redis, and return a function that takes a queue's next one."""
    need(shutil.which("redis-server"), "the Redis server is not installed")
    with servers.Redis(tmp_path) as redis, Celery(set_as_current=False, broker=redis.url) as app:
        settings.REVMA_REDIS_URL = redis.url
        app.conf.update(task_routes=settings.CELERY_TASK_ROUTES, task_default_queue="billing")
        monkeypatch.setattr(
            "common.tasks.import_string",
            lambda name: SimpleNamespace(delay=lambda *args: app.send_task(name, args)),
        )

        def take(queue):
            with app.connection() as line:
                message = line.default_channel.basic_get(queue, no_ack=True)
                return message and message.headers["task"].rpartition(".")[2]

        yield take


def test_what_a_person_waits_for_goes_past_a_run(supplier, broker):
    issue(supplier, 2)
    contract = Contract.objects.first()
    nudge("billing.tasks.render_bills", [1, 2])
    nudge("billing.tasks.bill_batch", 1)
    nudge("billing.tasks.check_order", 1)
    notify("due_soon", contract, key=1)
    notify("receipt", contract, key=1)
    sending.resend(Bill.objects.first())
    run_queued_tasks()
    assert [broker(queue) for queue in ("billing", "mail", "mail", "pdf", "pdf")] == [
        *("check_order", "send_notice", "send_bill", "send_in_turn", "render_bills")
    ]


def test_the_sweep_queues_only_what_was_lost(supplier, broker):
    issue(supplier, 2)
    notify("receipt", Contract.objects.first(), key=1)

    def depths_after_sweeps():
        for _ in range(3):
            run_queued_tasks()
            tasks.sweep()
        run_queued_tasks()
        return queue_depth("pdf"), queue_depth("mail")

    assert depths_after_sweeps() == (1, 1)
    assert (broker("pdf"), queue_depth("pdf")) == ("render_bills", 0)
    assert depths_after_sweeps() == (1, 1)


def test_the_metrics_give_the_backlog_and_the_time_left(supplier, server, settings, client):
    def shown():
        text = client.get("/metrics", headers={"Authorization": "Bearer sample"}).text
        gauges = dict(line.split() for line in text.splitlines())
        return [gauges[f"revma_mail_{n}"] for n in ("backlog", "sent_per_second", "seconds_left")]

    settings.REVMA_METRICS_TOKEN = "sample"
    issue(supplier, 6)
    with time_machine.travel(timezone.now(), tick=False) as traveller:
        assert shown() == ["6", "0.00", "+Inf"]
        deliver([1, 2])
        traveller.shift(8)
        assert shown() == ["4", "0.25", "16"]
        deliver()
        traveller.shift(3600)
        assert shown() == ["0", "0.00", "0"]


@pytest.mark.parametrize(
    "subject", ["Plain", "Λογαριασμός · " * 12 + "τέλος", "=?utf-8?q?x?=", "a\nBcc: b@example.com"]
)
def test_a_message_is_read_back_as_it_was_composed(subject):
    text, content = "Γεια\n.\n--\nFrom here " + "x" * 2000, bytes(range(256)) * 9
    sender, to = "Δείγμα <help@example.com>", "a+b@παράδειγμα.example"
    message = EmailMultiAlternatives(subject, text, sender, [to], headers={"Message-ID": "<1@a>"})
    message.attach_alternative("<p>Γεια", "text/html")
    message.attach("A-1.pdf", content, "application/pdf")
    wire = on_the_wire(message)
    read = email.message_from_bytes(wire.content, policy=email.policy.default)
    assert [part.defects for part in read.walk()] == [[]] * 5
    assert max(map(len, wire.content.split(b"\r\n"))) <= 100
    assert (read["Subject"].split(), read["From"], read["Bcc"]) == (subject.split(), sender, None)
    assert wire.recipients == [read["To"]] == ["a+b@xn--hxajbheg2az3al.example"]
    assert [read.get_body([kind]).get_content() for kind in ("plain", "html")] == [text, "<p>Γεια"]
    assert [(e.get_filename(), e.get_content()) for e in read.iter_attachments()] == [
        ("A-1.pdf", content)
    ]


@pytest.mark.parametrize(
    ("limit", "value", "sizes"), [("DOCUMENTS", 2, [2, 2, 1]), ("BYTES", 1, [1] * 5)]
)
def test_print_batches_are_of_a_bounded_size(
    supplier, settings, clock, monkeypatch, limit, value, sizes
):
    clock("2025-10-01")
    settings.REVMA_PDF_ENGINE = "plutoprint"
    monkeypatch.setattr(printing, f"{limit}_IN_A_BATCH", value)
    contracts = [supplier.contract(paper="yes") for _ in range(4)]
    call_command("run_billing", "--date", "2025-10-01")
    notify("breach_cured", contracts[0], key=1)
    call_command("print_bills") if limit == "BYTES" else nudge("billing.tasks.print_all")
    run_queued_tasks()
    batches = PrintBatch.objects.order_by("pk")
    assert [each.documents for each in batches] == sizes
    assert [len(pages(each.file.read())) for each in batches] == [2 * each for each in sizes]
    assert (states(), Notice.objects.get().sent_date) == (["sent"] * 4, TODAY)


def test_a_bill_that_cannot_be_printed_holds_up_no_other(supplier, settings, monkeypatch):
    settings.REVMA_PDF_ENGINE, render = "plutoprint", pdf.render
    for _ in range(2):
        supplier.contract(paper="yes")
    issue(supplier, 0)
    monkeypatch.setattr(pdf, "render", lambda html: 1 / 0 if "A-00000001" in html else render(html))
    assert (printing.make_print_batch(today=TODAY).documents, states()) == (1, ["failed", "sent"])
    sending.retry_failed()
    assert states() == ["to_print", "sent"]


def test_a_batch_in_hand_follows_a_change_of_address_or_to_paper(supplier, server, monkeypatch):
    def change(html):
        Customer.objects.filter(email__startswith="customer2").update(email="customer9@example.com")
        Customer.objects.filter(email__startswith="customer3").update(paper=True)
        return b"%PDF-"

    issue(supplier, 3)
    monkeypatch.setattr(pdf, "render", change)
    deliver()
    with sweeps(1, minutes=1):
        assert (recipients(server), states()) == ([1, 9], ["sent", "sent", "to_print"])


def test_send_again_is_not_lost_while_the_first_copy_is_going(supplier, server, monkeypatch):
    def readdress_and_send(line, message):
        monkeypatch.setattr(Line, "send", send)
        Customer.objects.update(email="customer9@example.com")
        sending.resend(Bill.objects.get())
        send(line, message)

    issue(supplier, 1)
    send = Line.send
    monkeypatch.setattr(Line, "send", readdress_and_send)
    deliver()
    run_queued_tasks()
    assert (recipients(server), states()) == ([1, 9], ["sent"])


def test_a_server_that_hangs_up_on_our_name_pauses_the_mail(supplier, server, monkeypatch):
    def hang_up(*_):
        raise smtplib.SMTPServerDisconnected

    issue(supplier, 2)
    monkeypatch.setattr(smtplib.SMTP, "mail", hang_up)
    assert (deliver(), states(), bool(pausing.present_pause())) == (0, ["pending"] * 2, True)


def test_a_damaged_pdf_is_made_again_for_printing(supplier, settings):
    settings.REVMA_PDF_ENGINE = "plutoprint"
    bill = issued(supplier, paper="yes")
    half = pdf_of(bill)[:9000]
    Path(default_storage.path(bill.delivery.pdf)).write_bytes(half)
    assert "75,13" in pages(printing.make_print_batch(today=TODAY).file.read())[0]

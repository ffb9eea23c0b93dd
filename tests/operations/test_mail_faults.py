"""A real SMTP server on loopback that refuses us, or refuses one recipient."""

from contextlib import contextmanager
from datetime import timedelta

import pytest
import time_machine
from django.core.management import call_command
from django.urls import reverse
from django.utils import timezone

from benchmarks import servers
from billing.models import Delivery
from billing.runs.run import run_billing
from billing.tasks import sweep
from customers.models import Notice
from tests.access.people import Person
from tests.supplier import TODAY, day, run_queued_tasks


@pytest.fixture
def server(settings, clock, monkeypatch):
    # These tests are about the mail server, and a real PDF would take most of their time.
    monkeypatch.setattr("billing.documents.pdf.render", lambda *_, **__: b"%PDF-")
    clock("2025-10-01")
    with servers.MailServer() as server:
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = servers.HOST, server.port
        yield server


def issue(supplier, count):
    for _ in range(count):
        supplier.contract()
    run_billing(day("2025-10-01"), today=TODAY)


@contextmanager
def sweeps(count, **apart):
    """Sweep so many times, and stay at the time of the last."""
    with time_machine.travel(timezone.now().timestamp()) as traveller:
        for _ in range(count):
            traveller.shift(timedelta(**apart))
            sweep()
            run_queued_tasks()
        yield


def states():
    return list(Delivery.objects.order_by("pk").values_list("state", flat=True))


@pytest.mark.once
@pytest.mark.parametrize(
    ("stage", "answer"),
    [
        ("recipient", "530 5.7.0 Authentication required"),
        ("recipient", "554 relay denied"),
        ("recipient", "550 5.7.54 Unable to relay recipient in non-accepted domain"),
        ("recipient", "454 4.7.1 Relay access denied"),
        ("recipient", "553 Sender address rejected: not owned by user"),
        ("data", "554 Message rejected: Email address is not verified"),
        ("data", "550 5.7.26 Unauthenticated email is not accepted"),
        ("recipient", "550 5.1.1 Sender address rejected: User unknown"),
        ("recipient", "550 Words that nobody has seen before"),
        ("data", "554 5.2.252 SendAsDenied"),
        ("data", "452 4.3.1 Insufficient system storage"),
        ("connection", ""),
        ("password", ""),
        ("STARTTLS", ""),
    ],
)
def test_a_fault_of_our_own_fails_no_bill(supplier, server, settings, stage, answer):
    faults = {
        "recipient": (server, "answer", lambda recipient: answer),
        "data": (server, "answer_to_data", answer),
        "connection": (settings, "EMAIL_PORT", servers.free_port()),
        "password": (settings, "EMAIL_HOST_PASSWORD", "wrong"),
        "STARTTLS": (settings, "EMAIL_USE_TLS", True),
    }
    target, name, broken = faults[stage]
    settings.EMAIL_HOST_USER, sound = "revma", getattr(target, name)
    setattr(target, name, broken)
    issue(supplier, 2)
    with sweeps(20, hours=12):
        assert states() == ["pending", "pending"]
        setattr(target, name, sound)
        with sweeps(2, minutes=6):
            assert (states(), len(server.messages)) == (["sent", "sent"], 2)
    # They went ten days late, and so their 20 days to pay end on 31 October.
    assert {each.deadline for each in Delivery.objects.all()} == {day("2025-10-31")}


@pytest.mark.parametrize(
    "answer",
    [
        "550 No such user",
        "550 5.1.1 <relay@sender.example>: User unknown in relay recipient table",
        "552 Full",
    ],
)
def test_an_unknown_recipient_fails_that_bill_alone(supplier, server, answer):
    server.answer = {"customer1@example.com": answer}.get
    issue(supplier, 2)
    with sweeps(1, minutes=1):
        assert states() == ["failed", "sent"]


def test_recipients_refused_in_words_that_blame_us_do_not_stop_the_rest(supplier, server):
    refused = (f"customer{number}@example.com" for number in (1, 2))
    server.answer = dict.fromkeys(refused, "550 5.7.1 Refused by policy").get
    issue(supplier, 4)
    with sweeps(4, minutes=5):
        assert states() == ["pending", "pending", "sent", "sent"]
        with sweeps(10, hours=12):
            assert states() == ["failed", "failed", "sent", "sent"]


def test_while_paused_one_message_tests_the_server_and_staff_are_told(supplier, server, settings):
    settings.REVMA_METRICS_TOKEN, tried = "sample", []
    server.answer = lambda recipient: tried.append(recipient) or "554 relay denied"
    issue(supplier, 3)
    person = Person().sign_in(supplier.staff("agent").email)
    with sweeps(2, minutes=6):
        assert len(tried) == 2
        assert "554 relay denied" in person.get("/admin/").text
        metrics = person.get("/metrics", headers={"Authorization": "Bearer sample"})
        assert "revma_mail_paused 1\n" in metrics.text
        server.answer = lambda recipient: None
        person.operate("billing_bill_resume")
        run_queued_tasks()
        assert (states(), "has been paused" in person.get("/admin/").text) == (["sent"] * 3, False)


def test_the_command_says_why_nothing_went_and_tries_at_once_when_run_again(
    supplier, server, capsys
):
    server.answer = lambda recipient: "530 Authentication required"
    supplier.contract()
    call_command("run_billing")
    assert "Check EMAIL_URL: 530 Authentication required" in capsys.readouterr().out
    server.answer = lambda recipient: None
    call_command("deliver_bills")
    assert states() == ["sent"]


def test_a_reset_asked_for_during_the_fault_gives_nothing_away_and_goes_later(supplier, server):
    server.answer = lambda recipient: "530 Authentication required"
    answers = [
        Person().post(reverse("account_reset_password"), {"email": email}).status_code
        for email in (supplier.login(supplier.contract()).email, "unknown@example.com")
    ]
    server.answer = lambda recipient: None
    with sweeps(1, minutes=2):
        assert (answers, len(server.messages)) == ([302, 302], 1)


def test_a_reminder_that_outwaits_a_pause_goes_only_if_it_is_still_true(supplier, server, clock):
    paid, unpaid = supplier.contract(), supplier.contract()
    supplier.run("2025-10-01")
    server.answer = lambda recipient: "530 Authentication required"
    clock("2025-10-17")
    supplier.collect("2025-10-17")
    run_queued_tasks()
    supplier.pay(paid, "2025-10-18", "75.13")
    server.answer = lambda recipient: None
    with sweeps(1, days=2):
        assert (server.messages, {each.state for each in Notice.objects.all()}) == (
            [],
            {"withheld"},
        )
        supplier.collect("2025-10-19")
        run_queued_tasks()
    assert [each["To"] for each in server.messages] == [unpaid.customer.email]


def test_a_reset_does_not_wait_behind_a_pause_that_one_recipient_caused(supplier, server):
    server.answer = {"customer1@example.com": "550 5.7.1 Access denied"}.get
    issue(supplier, 1)
    with sweeps(1, minutes=1):
        email = supplier.login(supplier.contract()).email
        Person().post(reverse("account_reset_password"), {"email": email})
    assert [each["To"] for each in server.messages] == [email]

"""Daily jobs and long tasks, when Redis, a worker or Revma's own code fails."""

from collections import Counter
from contextlib import suppress
from datetime import datetime

import pytest
import time_machine
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.urls import reverse

from billing import daily, tasks
from billing import models as billing
from billing.corrections.applying import decide
from billing.corrections.finding import correct_reading
from billing.insight import simulation
from billing.runs import loading
from billing.runs.run import plan_run, start_run
from common.periods import ATHENS
from revma.models import Upload
from revma.tasks import sweep
from tests.access.people import Person
from tests.supplier import day, run_queued_tasks, table


class Killed(BaseException):
    """Stands for kill -9: no handler of Revma's sees it."""


def kill(*_, **__):
    raise Killed


def crash(*_, **__):
    raise ZeroDivisionError


@pytest.fixture
def at():
    """Call it with a day of October 2025 and a time, to sweep then."""

    def sweep_at(date, time, *, sweeps=1):
        traveller.move_to(
            datetime.fromisoformat(f"2025-10-{date:02d}T{time}").replace(tzinfo=ATHENS)
        )
        for _ in range(sweeps):
            sweep()
        while True:
            with suppress(Killed):
                return run_queued_tasks()

    with time_machine.travel(datetime(2025, 10, 1, tzinfo=ATHENS)) as traveller:
        yield sweep_at


@pytest.fixture
def no_daily_jobs(settings):
    settings.REVMA_MANUAL_JOBS = ["run_billing", *daily.JOBS]


@pytest.fixture
def collections(monkeypatch):
    """The days that the job has run for. It first suffers each of `faults`."""

    class Days(list):
        faults = []

    days = Days()

    def job(day, **_):
        if days.faults:
            days.faults.pop(0)()
        days.append(day.day)
        return Counter({"reminders": 2})

    monkeypatch.setitem(daily.JOBS, "run_collections", job)
    return days


def runs_of(name):
    return list(billing.JobRun.objects.filter(name=name).values_list("status", "outcome"))


def test_a_job_that_beat_never_queued_is_made_up_once(supplier, at):
    contract = supplier.contract()
    at(1, "00:59")
    assert not contract.bills.exists()
    at(1, "01:02", sweeps=2)
    assert contract.bills.count() == 1
    tasks.daily_job("run_billing")  # Beat's own message, late.
    at(1, "23:59")
    assert (contract.bills.count(), billing.BillRun.objects.count()) == (1, 1)


def test_after_days_of_outage_each_job_is_made_up_once_for_today(db, at, collections):
    at(1, "12:00")
    at(4, "09:00", sweeps=2)
    assert collections == [1, 4]
    at(4, "11:01")
    assert collections == [1, 4, 4]


def test_deposits_are_reviewed_before_the_run_whichever_task_comes_first(db, at):
    at(1, "01:30", sweeps=0)
    tasks.daily_job("run_billing")
    order = billing.JobRun.objects.order_by("pk").values_list("name", flat=True)
    assert list(order) == ["review_deposits", "run_billing"]


def test_a_manual_job_is_left_alone_and_a_run_by_hand_stands_in(db, at, collections, settings):
    settings.REVMA_MANUAL_JOBS = ["run_billing"]
    at(1, "11:30", sweeps=0)
    call_command("run_collections")
    at(1, "11:31")
    assert (collections, runs_of("run_billing")) == ([1], [])
    at(2, "10:00", sweeps=0)
    call_command("run_collections")
    at(2, "11:01")
    assert collections == [1, 2, 2]


def test_a_job_whose_worker_died_is_made_up_once_its_lease_has_run_out(db, at, collections):
    collections.faults = [kill]
    at(1, "11:00")
    at(1, "11:04")
    assert (collections, runs_of("run_collections")) == ([], [("running", "")])
    at(1, "11:06", sweeps=2)
    assert (collections, runs_of("run_collections")) == ([1], [("done", "2 reminders")])


@pytest.mark.parametrize(("fault", "cause"), [(kill, "WorkerLost"), (crash, "ZeroDivisionError")])
def test_a_job_that_keeps_failing_is_shown_and_can_be_tried_again(
    supplier, at, collections, fault, cause
):
    collections.faults = [fault] * 5
    for hour in range(11, 19):
        at(1, f"{hour}:00")
    assert (collections, runs_of("run_collections")) == ([], [("failed", cause)])
    person = Person().sign_in(supplier.staff("finance").email)
    assert "late or has failed: Collections" in person.get("/admin/").text
    person.operate("billing_jobrun_retry", billing.JobRun.objects.get(status="failed"))
    run_queued_tasks()
    assert (collections, "late or has failed" in person.get("/admin/").text) == ([1], False)


def test_a_run_cut_short_yesterday_does_not_stay_running(db, at, collections):
    collections.faults = [kill]
    at(1, "23:59")
    at(2, "11:30")
    assert sorted(runs_of("run_collections")) == [("done", "2 reminders"), ("failed", "WorkerLost")]


def test_the_home_page_and_the_metrics_say_when_each_job_last_succeeded(
    supplier, at, settings, monkeypatch
):
    settings.REVMA_METRICS_TOKEN, settings.REVMA_REDIS_URL = "sample", "set"
    monkeypatch.setattr("revma.monitoring.views.queue_depth", lambda queue: 0)
    monkeypatch.setattr("common.queues._waiting_in", lambda lanes: 0)
    at(1, "01:00")
    at(1, "07:30", sweeps=0)
    person = Person().sign_in(supplier.staff("read-only").email)
    home = person.get("/admin/").text
    assert "01/10/2025 01:00" in home
    assert (home.count("late or has failed"), "has failed: Anonymising" in home) == (1, True)
    text = person.get("/metrics", headers={"Authorization": "Bearer sample"}).text
    # 1 October 2025, 01:00 in Athens, is 1,759,269,600.
    assert 'last_success_timestamp_seconds{job_name="run_billing"} 17592696' in text
    assert 'last_success_timestamp_seconds{job_name="anonymise"} 0\n' in text
    assert 'late_or_failed{job_name="anonymise"} 1\n' in text
    assert 'late_or_failed{job_name="send_notices"} 0\n' in text


@pytest.mark.parametrize("fault", [crash, kill])
def test_an_upload_whose_check_fails_says_so_and_can_be_tried_again(
    supplier, at, no_daily_jobs, monkeypatch, fault
):
    person = Person().sign_in(supplier.staff("billing").email)
    file = SimpleUploadedFile("new.csv", table([supplier.row()]).encode())
    with monkeypatch.context() as patch:
        patch.setattr("revma.tasks.run_import", fault)
        page = person.operate("revma_upload_upload", kind="contracts", file=file).url
        for hour in range(10, 17 if fault is kill else 11):
            at(1, f"{hour}:00")
    assert Upload.objects.get().status == "failed"
    assert "Nothing was imported" in person.get(page).text
    assert "Imports that stopped" in [each.title for each in person.get("/admin/").context["tasks"]]
    person.operate("revma_upload_retry", Upload.objects.get())
    run_queued_tasks()
    assert Upload.objects.values_list("status", "summary").get() == ("checked", "1 contract added")


def test_a_correction_that_stops_goes_on_from_where_it_was(
    supplier, at, no_daily_jobs, monkeypatch
):
    contract = supplier.contract()
    reading = supplier.read(contract, "2025-09-30", 1400)
    supplier.run("2025-10-01")
    correction = correct_reading(
        reading, day_reading=1300, night_reading=None, reason="Misread", today=day("2025-10-02")
    )
    at(2, "10:00")
    with monkeypatch.context() as patch:
        patch.setattr("billing.corrections.applying.issue", crash)
        decide(correction, remedy="reissue")
        at(2, "10:01")
    correction.refresh_from_db()
    assert (correction.status, contract.bills.count()) == ("failed", 1)
    Person().sign_in(supplier.staff("billing").email).operate(
        "billing_correction_retry", correction
    )
    run_queued_tasks()
    correction.refresh_from_db()
    assert (correction.status, contract.bills.count()) == ("done", 3)
    supplier.assert_books_right()


def test_a_simulation_that_stops_says_so(supplier, at, no_daily_jobs, monkeypatch):
    supplier.contract()
    monkeypatch.setattr(simulation, "_simulate", crash)
    simulation.start(billing.Simulation(programme_id="yellow-free-home"), today=day("2025-10-01"))
    at(1, "10:00")
    url = reverse("admin:billing_simulation_change", args=[billing.Simulation.objects.get().pk])
    page = Person().sign_in(supplier.staff("billing").email).get(url).text
    assert ("leave some contracts out" in page, "refreshes by itself" in page) == (True, False)


def test_a_customer_who_breaks_a_batch_is_held_and_the_others_are_billed(
    supplier, at, no_daily_jobs, monkeypatch
):
    first, broken, last = (supplier.contract() for _ in range(3))
    load = loading._enrolments
    monkeypatch.setattr(
        loading, "_enrolments", lambda facts: crash() if broken.pk in facts else load(facts)
    )
    start_run(day("2025-10-01"), today=day("2025-10-01"))
    at(1, "01:00")
    assert [each.bills.count() for each in (first, broken, last)] == [1, 0, 1]
    assert "ZeroDivisionError" in billing.Hold.objects.get(contract=broken).reason
    assert not billing.RunBatch.objects.filter(done=False).exists()


def test_a_batch_that_kills_every_worker_is_held_for_the_next_run(
    supplier, at, no_daily_jobs, monkeypatch
):
    contract = supplier.contract()
    plan_run(day("2025-10-01"), today=day("2025-10-01"))
    with monkeypatch.context() as patch:
        patch.setattr(loading, "_enrolments", kill)
        for hour in range(10, 16):
            at(1, f"{hour}:00")
    assert "WorkerLost" in billing.Hold.objects.get().reason
    assert supplier.bill(contract, "2025-10-02").number == "A-00000001"


@pytest.mark.parametrize("step", ["billing.documents.pdf.render", "customers.mail.line.Line.send"])
def test_a_bill_that_kills_every_worker_is_at_last_shown_as_failed(
    supplier, at, no_daily_jobs, monkeypatch, step
):
    supplier.contract()
    monkeypatch.setattr(step, kill)
    start_run(day("2025-10-01"), today=day("2025-10-01"))
    for hour in range(10, 20):
        at(1, f"{hour}:00")
    assert billing.Delivery.objects.values_list("state", "error").get() == ("failed", "WorkerLost")


def test_a_bill_run_has_succeeded_only_when_its_batches_have(supplier, at, monkeypatch):
    supplier.contract()
    monkeypatch.setattr(loading, "_enrolments", kill)
    person = Person().sign_in(supplier.staff("read-only").email)

    def shown():
        job = next(
            each for each in person.get("/admin/").context["jobs"] if each.title == "Bill run"
        )
        return job.succeeded_at, job.needs_a_person

    at(1, "01:00")
    assert shown() == (None, False)
    at(1, "02:30", sweeps=0)
    assert shown() == (None, True)
    monkeypatch.setattr(loading, "_enrolments", crash)
    at(1, "02:31")
    assert (shown(), runs_of("run_billing")) == ((None, True), [("failed", "ZeroDivisionError")])

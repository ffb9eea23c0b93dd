"""The take-over as staff do it, and past bills as customers meet them."""

from datetime import timedelta

import pytest
import time_machine
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from billing import tasks
from billing.documents.monthly import monthly_use
from billing.models import Bill, ImportedBill, ParallelRun, TakeOver
from customers.access import request_activation
from customers.models import Contract, Notice
from revma.api.tokens import create_token
from revma.backoffice.desk import page_of
from tests.facts.helpers import desk
from tests.supplier import day, run_queued_tasks, table
from tests.takeover.old_system import PDF, T
from tests.takeover.test_bad_input import zipped


def signed_in(user):
    client = Client()
    client.force_login(user)
    client.cookies["django_language"] = "en"
    return client


def test_staff_prove_take_over_and_see_what_is_still_wrong(old, supplier, clock):
    clock(T)
    old.add().add().load().balances[1]["balance"] = "60.00"
    client = signed_in(supplier.staff("billing"))
    desk(TakeOver, "prove", date=T, file=SimpleUploadedFile("b.csv", table(old.balances).encode()))
    run_queued_tasks()
    trial = TakeOver.objects.get()
    page = client.get(page_of(trial)).text
    assert ("they differ by 3.60" in page, "123.60" in page, Bill.objects.count()) == (
        True,
        True,
        0,
    )
    desk(trial, "take")
    tasks.sweep()
    run_queued_tasks()
    assert [each.is_incoming for each in Contract.objects.order_by("pk")] == [False, True]
    assert client.get(reverse("admin:billing_takeover_xlsx", args=[trial.pk])).status_code == 200
    waiting = Contract.objects.incoming().get()
    assert "Waits to be taken over" in client.get(page_of(waiting)).text
    assert (desk(waiting, "discard", sure="on"), Contract.objects.count()) == ("", 1)


def test_a_file_that_is_not_of_balances_is_said_to_be_so(old, supplier):
    desk(TakeOver, "prove", date=T, file=SimpleUploadedFile("b.csv", b"a,b"))
    run_queued_tasks()
    page = signed_in(supplier.staff("billing")).get(page_of(TakeOver.objects.get()))
    assert "No header row" in page.text


def test_the_parallel_runs_examples_open_beside_revmas_arithmetic(old, supplier):
    old.add().load()
    desk(ParallelRun, "compare")
    run_queued_tasks()
    client, example = signed_in(supplier.staff("agent")), page_of(ImportedBill.objects.latest("pk"))
    assert example in client.get(page_of(ParallelRun.objects.get())).text
    assert "300 kWh × 0.082 €" in client.get(example).text


def test_a_customer_sees_past_bills_as_the_earlier_systems(old, supplier, clock):
    clock("2025-11-01")
    contract, rows = old.add().taken(), old.files["past_bills"]
    supplier.load(
        "past_bills", zipped({"a.csv": table([rows[1] | {"pdf": "a.pdf"}]), "a.pdf": PDF})
    )
    new, user = supplier.bill(contract, "2025-11-01"), supplier.login(contract)
    listed = signed_in(supplier.staff("agent")).get("/admin/billing/bill/").context["cl"]
    assert listed.result_list[0] == new
    client, (opening, settlement, estimate) = signed_in(user), Bill.objects.past().order_by("pk")
    assert client.get(reverse("bills", args=[contract.pk])).text.count("Earlier system") == 3
    for each in (opening, settlement, estimate):
        assert f"{each.total}\xa0€" in client.get(reverse("bill", args=[each.pk])).text
    files = [client.get(reverse("bill_pdf", args=[each.pk])) for each in (settlement, estimate)]
    assert (files[0].status_code, b"".join(files[1])) == (404, PDF)
    assert client.get(reverse("bill", args=[new.pk])).context["explanation"].earlier == estimate
    july = monthly_use(contract.pk, up_to=new)[day("2025-07-01")]
    assert (july.certified_kwh, str(july.cost)) == (300, "53.00")
    listed = Client().get(
        "/api/v1/bills/", headers={"Authorization": f"Bearer {create_token(user, name='App')}"}
    )
    assert sorted((each["is_past"], each["has_pdf"]) for each in listed.json()["results"]) == [
        (False, True),
        (True, False),
        (True, False),
        (True, True),
    ]
    assert "does not apply" in desk(estimate, "resend")


@pytest.mark.parametrize(
    "page", ["contract_home", "use", "payments", "discounts", "deposit", "compare"]
)
def test_every_page_opens_before_revmas_first_bill(old, supplier, clock, page):
    clock(T)
    contract = old.add().taken()
    response = signed_in(supplier.login(contract)).get(reverse(page, args=[contract.pk]))
    assert response.status_code == 200


def test_a_wave_is_invited_once_at_its_rate(old, supplier, clock):
    clock(T)
    for columns in ({}, {}, {}, {"email": ""}, {}):
        old.add(**columns)
    old.load()
    request_activation(tax_id="999900010", supply_number="70000000101")
    supplier.login(Contract.objects.latest("pk"))
    wave = TakeOver.objects.create(date=day(T), done=True, outcome=old.take_over())
    assert desk(wave, "invite", an_hour=12) == ""
    sent = []
    for minutes in (4, 6, 6, 11, 600, 700):
        with time_machine.travel(timezone.now() + timedelta(minutes=minutes)):
            tasks.sweep()
            run_queued_tasks()
        sent.append(Notice.objects.filter(kind="activation").count())
    assert (sent, TakeOver.objects.get().invitations_an_hour) == ([0, 1, 1, 2, 3, 3], 0)

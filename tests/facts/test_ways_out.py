"""Each step can be cancelled until it takes effect, and undone or corrected after."""

from decimal import Decimal
from io import BytesIO
from zipfile import ZipFile

import pytest
from django.urls import reverse
from pypdf import PdfReader

from billing.accounting.reports import vat
from billing.cases import open_case
from billing.delivery.files import load_bill, pdf_of
from billing.deposits.first import accept_application
from billing.deposits.refunds import refunds_due
from billing.models import Correction
from billing.privacy import data_archive
from billing.self_readings import submit_reading
from common.periods import Period
from customers.contracts.changes import change_programme
from customers.contracts.ending import give_breach_notice, give_notice
from revma.api.tokens import create_token
from tests.access.people import api
from tests.access.test_changing_hands import apply
from tests.billing.test_collections import in_arrears
from tests.facts.helpers import billed, desk, letters, put_right
from tests.supplier import BLUE, TODAY, amounts, day, run_queued_tasks, tax_id

OTHER = "standard-business-example"


def settled(supplier, **columns):
    contract = supplier.contract(**columns)
    supplier.read(contract, "2025-09-30", 1300)
    supplier.run("2025-10-01")
    return contract


def through(door, supplier, client, contract, names):
    desk_name, portal_name, api_name = names
    if door == "back office":
        return desk(contract, desk_name)
    user = supplier.login(contract)
    if door == "portal":
        client.force_login(user)
        return client.post(reverse(portal_name, args=[contract.pk]))
    return api(create_token(user, name="App")).post(f"/api/v1/contracts/{contract.pk}/{api_name}/")


DOORS = pytest.mark.parametrize("door", ["back office", "portal", "API"])


@DOORS
def test_a_booked_change_is_cancelled_at_no_cost(supplier, clock, client, door):
    contract = supplier.contract(**BLUE)
    change_programme(
        contract, programme=OTHER, start_date=day("2025-10-20"), today=day("2025-10-01")
    )
    through(door, supplier, client, contract, ("cancel_change", "cancel_change", "cancel-change"))
    assert len(letters(contract, "change_cancelled")) == 1
    supplier.read(contract, "2025-10-31", 2000)
    found = amounts(supplier.bill(contract, "2025-11-01"))
    assert (found["energy"], "exit_fee" in found) == ("198.00", False)


@DOORS
@pytest.mark.parametrize("why", ["moving", "supplier"])
def test_a_customer_takes_back_only_their_own_notice(supplier, clock, client, door, why):
    contract = supplier.contract()
    give_notice(contract, why=why, received_date=day("2025-10-01"))
    through(door, supplier, client, contract, ("cancel_notice", "stay", "cancel-notice"))
    contract.refresh_from_db()
    assert (contract.leave_date is None) == (why == "moving" or door == "back office")


def test_notice_that_is_given_again_is_confirmed_again(supplier, clock):
    contract = supplier.contract()
    for _ in range(2):
        give_notice(contract, why="moving", received_date=day("2025-10-01"))
        desk(contract, "cancel_notice")
    assert (
        len(letters(contract, "contract_ending")) == len(letters(contract, "notice_cancelled")) == 2
    )


def test_a_customer_takes_back_a_reading_and_a_request(supplier, clock, client):
    contract, today = supplier.contract(), day("2025-10-05")
    client.force_login(supplier.login(contract))
    used = submit_reading(contract, day=day("2025-09-20"), day_reading=1200, today=today)
    supplier.run("2025-10-01")
    unused = submit_reading(contract, day=today, day_reading=1400, today=today)
    case = open_case(contract, kind="complaint", text="Sample", today=today)
    for name, record in (
        ("take_back_reading", used),
        ("take_back_reading", unused),
        ("withdraw_request", case),
    ):
        client.post(reverse(name, args=[contract.pk, record.pk]))
        record.refresh_from_db()
    assert (used.status, unused.status, case.answered_date) == ("accepted", "superseded", today)


@pytest.mark.parametrize("paid", [0, 50])
def test_a_contract_that_never_starts_is_cancelled_and_its_deposit_returned(supplier, clock, paid):
    contract = accept_application(
        apply("70000000101"), today=day("2025-10-01"), deposit=Decimal(100), instalments=2
    )
    if paid:
        supplier.pay(contract, "2025-10-02", paid)
    assert desk(contract, "cancel") == ""
    assert (supplier.balance(contract), contract.pending_charges.count()) == (-paid, 0)
    assert [each.amount for each in refunds_due(today=TODAY)] == ([paid] if paid else [])
    assert desk(contract, "reinstate") == ""
    assert supplier.balance(contract) == 100 - paid
    supplier.assert_books_right()


def test_a_start_is_undone_with_its_bills(supplier, clock):
    contract = settled(supplier, deposit=90)
    assert desk(contract, "undo_start") == ""
    put_right("next_bill")
    assert supplier.balance(contract) == 0
    assert desk(contract, "cancel") == ""
    assert (supplier.balance(contract), supplier.run("2025-12-01").count) == (-90, 0)
    supplier.assert_books_right()
    successor = supplier.contract(supply_number="70000000102")
    assert supplier.bill(successor, "2025-12-02").kwh == 300


@pytest.mark.parametrize(
    ("first_day", "reading", "standing", "energy"),
    [("2025-09-11", 1100, "3.67", "16.40"), ("2025-08-22", 900, "7.33", "32.80")],
)
def test_a_wrong_start_date_is_corrected(supplier, clock, first_day, reading, standing, energy):
    contract = settled(supplier)
    assert desk(contract, "move_start", day=first_day, day_reading=reading) == ""
    put_right()
    # 5.50 € × 20 or 40 days / 30, and 200 or 400 kWh × 0.082.
    assert (billed(contract, "standing"), billed(contract, "energy")) == (standing, energy)
    assert contract.timeline()[0].since == day(first_day)
    supplier.assert_books_right()


def test_a_wrong_programme_is_corrected(supplier, clock):
    contract = settled(supplier)
    assert (
        desk(contract, "correct_programme", programme="yellow-free-home", start_date="2025-09-01")
        == ""
    )
    put_right()
    assert (billed(contract, "standing"), billed(contract, "energy")) == ("0.00", "25.20")
    assert contract.bills.latest("pk").particulars.programme == "yellow-free-home"


@pytest.mark.parametrize("known", [False, True], ids=["mistyped", "another customer's"])
def test_a_wrong_tax_id_is_corrected_and_the_bills_reissued(supplier, clock, known):
    contract = settled(supplier)
    rightful = supplier.contract(customer=77).customer if known else contract.customer
    before = supplier.balance(contract)
    assert desk(contract, "correct_holder", tax_id=tax_id(77)) == ""
    put_right("next_bill")
    contract.refresh_from_db()
    named = [(each.kind, each.addressee.tax_id) for each in contract.bills.order_by("pk")]
    assert named == [
        ("settlement", tax_id(1)),
        ("credit_note", tax_id(1)),
        ("settlement", tax_id(77)),
    ]
    assert (contract.customer_id, supplier.balance(contract)) == (rightful.pk, before)
    with ZipFile(BytesIO(data_archive(contract.customer))) as archive:
        assert tax_id(1).encode() not in archive.read("data.json")
    first = load_bill(contract.bills.earliest("pk").pk)
    assert (tax_id(1) in PdfReader(BytesIO(pdf_of(first))).pages[0].extract_text()) is not known
    desk(Correction.objects.get(), "reopen")
    assert put_right() == []
    supplier.assert_books_right()


def test_a_cured_or_stale_breach_cannot_end_the_contract(supplier, clock):
    contract = supplier.contract()
    give_breach_notice(
        contract, breach_since=day("2025-09-01"), what="Sample", today=day("2025-10-05")
    )
    clock("2027-10-05")
    assert "too old" in desk(contract, "terminate")
    assert desk(contract, "cure") == ""
    assert (
        "does not apply" in desk(contract, "terminate"),
        len(letters(contract, "breach_cured")),
    ) == (True, 1)


def test_a_credit_or_charge_is_on_the_next_bill_with_its_reason(supplier, clock):
    contract, plain = supplier.contract(), supplier.contract()
    for way, amount, more in (
        ("credit", 50, {"taxed": "on"}),
        ("charge", 7, {}),
        ("charge", 999, {}),
    ):
        assert (
            desk(contract, "adjust", way=way, amount=amount, reason=f"Why {amount}", **more) == ""
        )
    assert desk(contract, "cancel_charge", which=contract.pending_charges.latest("pk").pk) == ""
    bill = supplier.bill(contract, "2025-10-01")
    shown = [
        (line.inputs["title"], line.amount) for line in bill.lines if line.code == "adjustment"
    ]
    assert shown == [("Why 50", -50), ("Why 7", 7)]
    # The credit takes its 6% VAT along.
    assert bill.total - plain.bills.get().total == -50 - 3 + 7
    ((_, base, _, tax, *_),) = vat(Period(day("2025-10-01"), TODAY)).rows
    assert abs(base * Decimal("0.06") - tax) <= Decimal("0.01")
    supplier.assert_books_right()


@pytest.mark.parametrize("billed_first", [False, True])
def test_an_exit_fee_is_waived_before_or_after_it_is_billed(supplier, clock, billed_first):
    contract = supplier.contract(**BLUE)
    supplier.read(contract, "2025-09-30", 2000, "final")
    if billed_first:
        supplier.run("2025-10-01")
    which = contract.enrolments.get().pk
    assert desk(contract, "waive_fee", which=which) == ""
    put_right()
    supplier.run("2025-10-05")
    assert billed(contract, "exit_fee") == "0.00"
    assert desk(contract, "restore_fee", which=which) == ""
    put_right()
    # 12.90 × (548 − 30) / 30.
    assert billed(contract, "exit_fee") == "222.74"


def test_a_plan_a_waiver_and_a_dismissal_can_each_be_undone(supplier, clock):
    contract = in_arrears(supplier)
    clock("2025-11-25")
    assert desk(contract, "plan", count=3, first_date="2025-12-01") == ""
    assert desk(contract, "cancel_plan") == ""
    assert supplier.collect("2025-11-25")["disconnections proposed"] == 1
    first = contract.bills.earliest("pk")
    for operation in ("waive", "unwaive"):
        assert desk(first, operation) == ""
    assert Decimal(amounts(supplier.bill(contract, "2025-12-01"))["interest"]) > 0

    supplier.load("rates", [{"charge": "res_levy", "from": "2025-09-01", "value": "0.02"}])
    run_queued_tasks()
    for operation in ("dismiss", "reopen"):
        assert desk(Correction.objects.get(), operation) == ""
    assert len(put_right()) == 1


def test_a_declined_application_is_reopened(supplier, clock):
    application = apply("70000000101")
    for operation in ("refuse", "reopen", "refuse", "reopen"):
        assert desk(application, operation, reason="Sample") == ""
    assert desk(application, "accept", deposit=0, instalments=1) == ""

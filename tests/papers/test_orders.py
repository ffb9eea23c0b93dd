"""Orders to the operator, and the statement of arrears."""

import io
from decimal import Decimal

import pytest
from django.test import Client
from python_calamine import CalamineWorkbook

from billing.cases import book_meter_test, open_case, withdraw_case
from billing.collections.arrears import arrears_of
from billing.collections.steps import confirm_step, withdraw_step
from billing.deposits.first import accept_application, cancel_contract, start_supply
from billing.models import OperatorOrder, OrderTable
from billing.operator import orders, tables
from customers.contracts import ending
from customers.mail.notices import words_of
from tests.access.test_changing_hands import apply
from tests.billing.test_collections import in_arrears, proposal
from tests.billing.test_documents import pages
from tests.facts.helpers import desk
from tests.supplier import day, run_queued_tasks


def standing(on):
    orders.refresh(today=day(on))
    return list(OperatorOrder.objects.order_by("pk").values_list("kind", "state"))


def told_of_asking(contract):
    letters = [" ".join(words_of(each)) for each in contract.notices.order_by("pk")]
    return sum("have asked the operator" in each for each in letters)


def lodge(on):
    return desk(OperatorOrder.objects.latest("pk"), "lodged", lodged_date=on)


@pytest.fixture
def cut_off(supplier, clock):
    contract = in_arrears(supplier)
    clock("2025-11-24")
    confirm_step(proposal(supplier, "2025-11-24"), today=day("2025-11-24"))
    return contract


def test_a_start_waits_for_the_deposit_and_ends_with_the_first_day(supplier, clock):
    today = day("2025-10-05")
    application = apply("77777777701", name="=1+1", day_reading=1234)
    contract = accept_application(application, today=today, deposit=Decimal(100))
    assert standing("2025-10-05") == []
    supplier.pay(contract, "2025-10-05", 100)
    assert standing("2025-10-05") == standing("2025-10-05") == [("start", "to_lodge")]
    assert desk(OperatorOrder, "table") == ""
    assert "No order is waiting" in desk(OperatorOrder, "table")
    tables.write_table(file := io.BytesIO(), table := OrderTable.objects.get())
    _header, row = (
        CalamineWorkbook.from_filelike(io.BytesIO(file.getvalue()))
        .get_sheet_by_index(0)
        .to_python()
    )
    assert (row[1:4], row[9]) == (["Start of representation", "77777777701", "=1+1"], 1234)
    assert told_of_asking(contract) == 0
    assert "and today" in desk(table, "lodged", lodged_date="2025-10-06")
    assert desk(table, "lodged", lodged_date="2025-10-05") == ""
    assert told_of_asking(contract) == 1
    start_supply(contract, start_date=day("2025-10-06"), day_reading=1240, today=today)
    assert standing("2025-10-06") == [("start", "done")]


def test_a_refused_order_is_lodged_afresh_and_an_unwanted_one_recalled(supplier, clock):
    contract = accept_application(apply("77777777701"), today=day("2025-10-05"), deposit=Decimal(0))
    run_queued_tasks()
    order = OperatorOrder.objects.get()
    assert lodge("2025-10-05") == desk(order, "refused", refusal="Debt elsewhere") == ""
    assert standing("2025-10-05") == [("start", "refused")]
    assert desk(order, "afresh") == lodge("2025-10-05") == ""
    cancel_contract(contract, today=day("2025-10-05"))
    assert standing("2025-10-05") == [("start", "to_recall")]
    assert desk(order, "recalled") == ""
    assert "no longer calls for" in desk(order, "afresh")


def test_an_end_waits_for_payment_and_follows_the_notice(supplier):
    contract = in_arrears(supplier)
    ending.give_notice(contract, why="moving", received_date=day("2025-11-24"))
    assert standing("2025-11-24") == []
    supplier.pay(contract, "2025-11-25", supplier.balance(contract))
    assert standing("2025-11-25") == [("end", "to_lodge")]
    ending.cancel_notice(contract)
    ending.give_notice(contract, why="moving", received_date=day("2025-11-26"))
    assert standing("2025-11-26") == [("end", "cancelled"), ("end", "to_lodge")]
    assert str(OperatorOrder.objects.latest("pk").for_date) == "2025-12-26"
    supplier.read(contract, "2025-12-26", 2000, "final")
    assert standing("2025-12-27")[1] == ("end", "done")


def test_from_disconnection_to_reconnection(supplier, cut_off):
    assert (standing("2025-11-24"), told_of_asking(cut_off)) == ([("disconnection", "to_lodge")], 0)
    assert (lodge("2025-11-24"), told_of_asking(cut_off)) == ("", 1)
    assert "does not apply" in lodge("2025-11-24")
    supplier.pay(cut_off, "2025-11-24", supplier.balance(cut_off))
    confirm_step(proposal(supplier, "2025-11-24"), today=day("2025-11-24"))
    assert standing("2025-11-24") == [("disconnection", "done"), ("reconnection", "to_lodge")]
    assert (told_of_asking(cut_off), lodge("2025-11-24"), told_of_asking(cut_off)) == (1, "", 2)


@pytest.mark.parametrize("event", ["pays", "gets a stay"])
def test_nobody_is_put_in_a_table_who_may_no_longer_be_cut_off(supplier, cut_off, event):
    if event == "pays":
        supplier.pay(cut_off, "2025-11-24", supplier.balance(cut_off))
    else:
        cut_off.stays.create(ordered_by="A court", from_date="2025-11-24")
    assert "No order is waiting" in desk(OperatorOrder, "table")
    if event == "pays":
        confirm_step(proposal(supplier, "2025-11-24"), today=day("2025-11-24"))
    assert standing("2025-11-24") == [("disconnection", "cancelled")]
    assert arrears_of(cut_off, today=day("2025-11-24")).disconnection_dates == []


def test_a_payment_after_the_table_was_made_has_the_order_recalled(supplier, cut_off):
    desk(OperatorOrder, "table")
    supplier.pay(cut_off, "2025-11-24", supplier.balance(cut_off))
    assert standing("2025-11-24") == [("disconnection", "to_recall")]


def test_a_withdrawn_step_recalls_its_order(supplier, cut_off):
    lodge("2025-11-24")
    withdraw_step(cut_off.collection_steps.get(), today=day("2025-11-24"))
    assert standing("2025-11-24") == [("disconnection", "to_recall")]


def test_staff_cannot_terminate_on_an_order_that_never_left(supplier, cut_off, clock):
    cut_off.notices.update(state="sent", sent_date="2025-11-24")
    clock("2025-12-04")
    termination = proposal(supplier, "2025-12-04")
    assert "Lodge it first" in desk(termination, "confirm")
    assert lodge("2025-11-24") == desk(termination, "confirm") == ""
    assert standing("2025-12-04") == [("disconnection", "lodged"), ("end", "to_lodge")]


def test_a_meter_test_is_ordered_and_follows_its_request(supplier):
    contract, today = supplier.contract(), day("2025-10-05")
    first, second = (open_case(contract, kind="meter_test", text="x", today=today) for _ in "12")
    withdraw_case(first, today=today)
    book_meter_test(second, test_date=day("2025-10-20"))
    assert standing("2025-10-05") == [("meter_test", "cancelled"), ("meter_test", "lodged")]


def test_a_new_supplier_is_told_of_twelve_months_and_no_more(supplier, clock):
    contract = supplier.contract(language="en")
    supplier.read(contract, "2025-09-30", 1300, "self")
    supplier.run("2025-10-01")
    supplier.pay(contract, "2025-10-20", 50)
    second = supplier.bill(contract, "2025-11-01")
    clock("2025-11-24")
    confirm_step(proposal(supplier, "2025-11-24"), today=day("2025-11-24"))
    lodge("2025-11-24")
    supplier.pay(contract, "2025-11-25", "25.13")
    clock("2025-11-26")
    client = Client()
    client.force_login(supplier.staff("agent"))
    (text,) = pages(b"".join(client.get(f"/admin/customers/contract/{contract.pk}/arrears/")))
    assert "Orders to disconnect 24/11/2025" in text
    # Of 75.13, 50.00 was paid in time.
    assert "A-00000001 21/10/2025 25.13 € 25/11/2025 0.00 €" in text
    assert f"Overdue today {second.total} €" in text
    later = arrears_of(contract, today=day("2026-11-26"))
    assert ([each.number for each in later.bills], later.disconnection_dates) == (
        ["A-00000002"],
        [],
    )


def test_a_stay_recalls_a_lodged_order_which_returns_when_the_stay_goes(supplier, cut_off):
    lodge("2025-11-24")
    stay = cut_off.stays.create(ordered_by="A court", from_date="2025-11-24")
    assert standing("2025-11-24") == [("disconnection", "to_recall")]
    desk(OperatorOrder.objects.get(), "recalled")
    assert standing("2025-11-24") == [("disconnection", "cancelled")]
    stay.delete()
    assert (
        standing("2025-11-24")
        == standing("2025-11-25")
        == [("disconnection", "cancelled"), ("disconnection", "to_lodge")]
    )


def test_what_the_operator_has_done_is_recalled_if_the_customer_turns_back(supplier, clock):
    today = day("2025-10-05")
    coming, going, switching = (
        accept_application(apply("77777777701"), today=today, deposit=Decimal(0)),
        supplier.contract(),
        supplier.contract(),
    )
    ending.give_notice(going, why="moving", received_date=today)
    ending.give_notice(switching, why="switching", received_date=today)
    standing("2025-10-05")
    OperatorOrder.objects.update(state="done")
    assert standing("2025-10-05") == [("start", "done"), ("end", "done")]
    ending.withdraw(coming, today=today)
    ending.take_back_notice(going, today=today)
    assert standing("2025-10-05") == [("start", "to_recall"), ("end", "to_recall")]

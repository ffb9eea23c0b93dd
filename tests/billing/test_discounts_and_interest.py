"""The first bill is 75.13, with an energy value of 70.57, due on 21 October, and worth 2.46."""

from decimal import Decimal

import pytest

from billing.collections.arrangements import transfer_debt, waive_interest
from billing.insight.standing import Standing
from billing.payments.recording import refund, reverse, write_off
from tests.supplier import amounts, day


@pytest.fixture
def contract(supplier):
    contract = supplier.contract()
    supplier.run("2025-10-01")
    return contract


def line(supplier, contract, on, code):
    return amounts(supplier.bill(contract, on)).get(code)


@pytest.mark.parametrize(
    ("on", "amount", "discount"),
    [
        ("2025-10-21", "75.13", "-2.46"),
        ("2025-10-22", "75.13", None),
        ("2025-10-21", "75.12", None),
        ("2025-09-01", "500", "-2.46"),
    ],
)
def test_only_full_payment_by_the_due_date_earns(supplier, contract, on, amount, discount):
    supplier.pay(contract, on, amount)
    assert line(supplier, contract, "2025-11-01", "punctuality_discount") == discount


def test_a_discount_is_credited_once_and_names_its_bill(supplier, contract):
    supplier.pay(contract, "2025-10-10", "75.13")
    (credit,) = (
        each
        for each in supplier.bill(contract, "2025-11-01").lines
        if each.code == "punctuality_discount"
    )
    assert credit.inputs["bill"] == "A-00000001"
    assert line(supplier, contract, "2025-12-01", "punctuality_discount") is None


@pytest.mark.parametrize(("cleared", "discount"), [("2025-10-21", "-2.46"), ("2025-10-22", None)])
def test_arrears_on_another_contract_must_be_cleared_by_the_due_date(supplier, cleared, discount):
    other = supplier.contract(start_date="2025-08-01")
    contract = supplier.contract(customer=1)
    supplier.run("2025-09-01")
    supplier.run("2025-10-01")
    supplier.pay(contract, "2025-10-05", "75.13")
    supplier.pay(other, cleared, "500")
    assert line(supplier, contract, "2025-11-01", "punctuality_discount") == discount


def test_a_settlement_earns_only_what_its_estimates_did_not(supplier, contract):
    supplier.pay(contract, "2025-10-05", "1000")
    supplier.read(contract, "2025-10-09", 1500)
    assert line(supplier, contract, "2025-10-10", "punctuality_discount") == "-2.46"
    assert line(supplier, contract, "2025-11-10", "punctuality_discount") == "-1.64"  # 4.10 − 2.46


def test_an_overstated_estimate_is_charged_back_on_the_settlement(supplier, contract):
    supplier.pay(contract, "2025-10-05", "1000")
    supplier.read(contract, "2025-10-09", 1100)
    settlement = supplier.bill(contract, "2025-10-10")
    assert [
        str(each.amount) for each in settlement.lines if each.code == "punctuality_discount"
    ] == ["-2.46", "1.64"]
    assert line(supplier, contract, "2025-11-10", "punctuality_discount") is None


def test_a_replaced_bill_earns_nothing_afterwards_but_its_settlement_earns_in_full(
    supplier, contract
):
    supplier.read(contract, "2025-10-09", 1500)
    supplier.run("2025-10-10")
    supplier.pay(contract, "2025-10-15", "1000")
    assert line(supplier, contract, "2025-11-10", "punctuality_discount") == "-4.10"


def test_a_reversal_takes_the_discount_back_and_brings_interest(supplier, contract):
    payment = supplier.pay(contract, "2025-10-10", "75.13")
    supplier.run("2025-11-01")
    reverse(payment, day=day("2025-11-05"))
    bill = supplier.bill(contract, "2025-12-01")
    assert amounts(bill)["punctuality_discount"] == "2.46"
    assert (
        str(next(each.amount for each in bill.lines if each.code == "interest")) == "0.74"
    )  # 70.57 × 9.4% × 40 / 360


def test_interest_is_on_the_energy_value_with_stamp_duty(supplier, contract):
    found = amounts(supplier.bill(contract, "2025-11-01"))
    assert (found["interest"], found["stamp_duty"]) == ("0.18", "0.01")  # 70.57 × 9.4% × 10 / 360


def test_a_part_payment_pays_the_energy_first_from_the_next_day(supplier, contract):
    supplier.pay(contract, "2025-10-25", "50")
    assert (
        line(supplier, contract, "2025-11-01", "interest") == "0.11"
    )  # (70.57 × 4 + 20.57 × 6) × 9.4% / 360


def test_a_payment_imported_late_puts_interest_and_discount_right(supplier, contract):
    supplier.run("2025-11-01")
    supplier.pay(contract, "2025-11-02", "1000")
    for on in ("2025-12-01", "2026-01-01"):
        supplier.run(on)
    supplier.pay(contract, "2025-10-20", "75.13")
    first_bill = {
        str(e.code): str(e.amount)
        for e in supplier.bill(contract, "2026-02-01").lines
        if e.inputs.get("bill") == "A-00000001"
    }
    assert first_bill == {
        "punctuality_discount": "-2.46",
        "interest": "-0.22",
    }  # 12 days had been charged


def test_waived_interest_is_returned(supplier, contract):
    supplier.run("2025-11-01")
    supplier.pay(contract, "2025-11-02", "1000")
    waive_interest(contract.bills.earliest("pk"))
    assert line(supplier, contract, "2025-12-01", "interest") == "-0.18"


def test_the_portal_tells_what_became_of_each_discount(supplier, contract):
    supplier.pay(contract, "2025-10-10", "75.13")
    supplier.run("2025-11-01")
    supplier.run("2025-12-01")
    stories = Standing(contract, today=day("2025-12-02"), whole_history=True).discount_stories()
    assert [(each.state, str(each.amount)) for each in stories] == [
        ("credited", "2.46"),
        ("late", "2.54"),
        ("pending", "2.46"),
    ]


def test_refunded_money_pays_no_bill(supplier):
    contract = supplier.contract()
    payment = supplier.pay(contract, "2025-09-05", 200)
    refund(contract, amount=Decimal(200), today=day("2025-10-01"))
    supplier.run("2025-10-01")
    assert line(supplier, contract, "2025-11-01", "punctuality_discount") is None
    reverse(payment, day=day("2025-11-02"))
    assert str(Standing(contract, today=day("2025-11-03")).overdue) == "275.13"


def test_a_written_off_bill_brings_no_more_interest(supplier, contract):
    write_off(contract, amount=Decimal("75.13"), reason="Sample", today=day("2025-10-30"))
    assert line(supplier, contract, "2025-11-01", "interest") is None


def test_interest_runs_to_the_day_of_a_transfer_made_before_that_days_run(supplier):
    contract, other = supplier.contract(), supplier.contract(customer=1)
    supplier.run("2025-10-01")
    transfer_debt(source=contract, target=other, amount=Decimal("75.13"), today=day("2025-11-01"))
    supplier.pay(contract, "2025-11-02", supplier.bill(contract, "2025-11-01").total)
    assert line(supplier, contract, "2025-12-01", "interest") == "0.02"  # 11 days, 0.20, less 0.18


@pytest.mark.parametrize(("cleared", "statements"), [("2025-10-10", 1), ("2025-11-20", 0)])
def test_an_ended_contracts_discount_turns_on_the_other_contracts_arrears_alone(
    supplier, cleared, statements
):
    other, ended = supplier.contract(start_date="2025-08-01"), supplier.contract(customer=1)
    supplier.run("2025-09-01")
    supplier.read(ended, "2025-09-30", 1300)
    supplier.run("2025-10-01")
    supplier.read(ended, "2025-10-03", 1330, "final")
    supplier.run("2025-10-04")
    supplier.pay(ended, "2025-10-05", supplier.balance(ended))
    supplier.collect("2025-10-07")
    supplier.pay(other, cleared, 2000)
    for on in ("2025-12-01", "2026-01-01", "2026-02-01"):
        supplier.run(on)
        supplier.collect(on)
    supplier.collect("2026-02-05")
    supplier.pay(other, "2026-02-04", 1)
    supplier.collect("2026-02-06")
    assert ended.bills.filter(kind="closing").count() == statements

"""Exchanges, wraps, hand-overs, and readings that differ or are taken back."""

from decimal import Decimal

import pytest

from billing.models import Correction, Hold
from common.refusals import Refusal
from customers.metering.logbook import decide_reading, exchange_meter
from tests.facts.helpers import billed, desk, put_right
from tests.supplier import BLUE, amounts, day, run_queued_tasks

NEXT_TENANT = {"supply_number": "70000000102", "start_date": "2025-11-01", "day_reading": 1600}


def row(contract, on, value, kind="certified", **more):
    return [
        {
            "supply_number": contract.supply_number,
            "date": on,
            "kind": kind,
            "day_reading": value,
            **more,
        }
    ]


def reading_of(contract, kind):
    return contract.readings.filter(kind=kind, status="accepted").latest("date")


def energy_kwh(contract):
    """Energy at 0.082 €/kWh. Estimates are not among these tests' bills, or are cancelled."""
    return Decimal(billed(contract, "energy")) / Decimal("0.082")


def test_a_new_meters_reading_is_held_until_the_exchange_is_recorded(supplier, clock):
    clock("2026-01-05")
    contract = supplier.contract(day_reading=84500)
    assert supplier.read(contract, "2025-12-31", 310).status == "waiting"
    (held,) = supplier.run("2026-01-01").held
    assert ("Record the meter's exchange" in held.reason, contract.bills.count()) == (True, 0)
    assert desk(contract, "exchange", day="2025-11-30", closing_day=85400, opening_day=0) == ""
    assert supplier.bill(contract, "2026-01-02").kwh == 900 + 310


@pytest.mark.parametrize(
    ("first", "digits", "status"),
    [(99_700, 5, "accepted"), (84_500, 5, "waiting"), (99_700, "", "waiting")],
)
def test_a_wrap_is_believed_only_with_known_digits_and_ordinary_use(
    supplier, first, digits, status
):
    contract = supplier.contract(day_reading=first, meter_digits=digits)
    assert supplier.read(contract, "2025-10-31", 300).status == status


def test_a_confirmed_wrap_lets_the_readings_after_it_follow(supplier, clock):
    clock("2025-12-01")
    contract = supplier.contract(day_reading=99_700)
    first = supplier.read(contract, "2025-10-31", 300)
    supplier.read(contract, "2025-11-30", 600, "final")
    assert contract.end_date is None
    assert "cannot have wrapped" in desk(first, "accept", digits=6)
    assert desk(first, "accept", digits=5) == ""
    bill = supplier.bill(contract, "2025-12-01")
    assert (bill.kind, bill.kwh) == ("final", 900)


def test_mending_a_high_reading_frees_the_true_one_after_it(supplier, clock):
    clock("2025-12-01")
    contract = supplier.contract()
    high = supplier.read(contract, "2025-10-31", 9000)
    assert supplier.read(contract, "2025-11-30", 1900).status == "waiting"
    assert desk(high, "correct", day_reading=1600, reason="Misread") == ""
    assert supplier.bill(contract, "2025-12-01").kwh == 900


def test_an_exchange_inside_settled_days_corrects_them_and_can_be_undone(supplier, clock):
    clock("2025-11-10")
    contract = supplier.contract(day_reading=100)
    supplier.read(contract, "2025-10-31", 300)
    supplier.run("2025-11-01")
    exchange = {"day": "2025-09-30", "closing_day": 400, "opening_day": 0}
    assert desk(contract, "exchange", **exchange) == ""
    assert "already has an exchange" in desk(contract, "exchange", **exchange)
    put_right()
    assert energy_kwh(contract) == 600
    for kind, status in (("opening", "waiting"), ("certified", "accepted")):
        assert desk(contract.readings.get(date="2025-09-30", kind=kind), "take_back") == ""
        assert contract.readings.get(date="2025-10-31").status == status
    put_right()
    assert energy_kwh(contract) == 200
    supplier.assert_books_right()


def test_a_row_that_differs_is_applied_or_refused_with_both_values(supplier, clock):
    clock("2025-11-10")
    contract = supplier.contract(**BLUE)
    first = row(contract, "2025-10-31", 7000, power_factor="0.59")
    supplier.load("readings", first)
    supplier.run("2025-11-01")
    supplier.load("readings", row(contract, "2025-10-31", 7000, power_factor="0.95"))
    (correction,) = put_right()
    assert correction.touched.get().difference < 0
    assert supplier.load("readings", row(contract, "2025-10-31", 7000)).summary.endswith(
        "already there"
    )
    for rows, both in (
        (first, "7000, cos φ 0.59 of 31/10/2025 was replaced"),
        (row(contract, "2025-10-31", 6900), "7000, cos φ 0.95, not 6900"),
    ):
        (problem,) = supplier.attempt("readings", rows).problems
        assert both in problem.cause
    supplier.load("readings", row(contract, "2025-10-31", 6900, corrects="ναι"))
    put_right()
    # 5,900 kWh × 0.198, and cos φ stays.
    assert billed(contract, "energy") == "1168.20"
    assert reading_of(contract, "certified").power_factor == Decimal("0.95")


@pytest.mark.parametrize("remedy", ["reissue", "next_bill"])
def test_a_settled_reading_becomes_the_final_one(supplier, clock, remedy):
    contract = supplier.contract(deposit=90)
    supplier.read(contract, "2025-10-31", 1600)
    for on in ("2025-11-01", "2025-12-01"):
        supplier.run(on)
    clock("2025-12-10")
    supplier.read(contract, "2025-10-31", 1600, "final")
    run_queued_tasks()
    correction = Correction.objects.get()
    assert "does not apply" in desk(correction, "dismiss")
    assert supplier.collect("2025-12-10")["closing statements"] == 0
    supplier.assert_books_right()
    put_right(remedy)
    supplier.collect("2026-01-11")
    assert (energy_kwh(contract), billed(contract, "deposit_offset")) == (600, "-90.00")
    assert supplier.run("2026-02-01").count == 0
    supplier.assert_books_right()


@pytest.mark.parametrize("keep", [True, False])
def test_a_final_reading_is_taken_back_and_the_contract_runs_on(supplier, clock, keep):
    contract = supplier.contract(**BLUE, deposit=90)
    final = supplier.read(contract, "2025-10-31", 1600, "final")
    assert "exit_fee" in amounts(supplier.bill(contract, "2025-11-01"))
    clock("2025-11-10")
    assert desk(final, "take_back", keep_as_certified="on" if keep else "") == ""
    supplier.read(contract, "2025-11-30", 1900)
    (held,) = supplier.run("2025-12-01").held
    assert "Put its bills right" in held.reason
    clock("2025-12-01")
    put_right()
    assert supplier.bill(contract, "2025-12-02").kwh == (300 if keep else 900)
    # 900 kWh × 0.198.
    sums = [billed(contract, code) for code in ("energy", "exit_fee", "deposit_offset")]
    assert (sums, Hold.objects.count()) == (["178.20", "0.00", "0.00"], 0)
    supplier.assert_books_right()


def handed_over(supplier):
    old = supplier.contract()
    supplier.read(old, "2025-10-31", 1600, "final")
    supplier.run("2025-11-01")
    new = supplier.contract(**NEXT_TENANT)
    supplier.read(new, "2025-11-30", 2000)
    supplier.run("2025-12-01")
    return old, new


@pytest.mark.parametrize("side", ["final", "opening", "file"])
def test_correcting_either_side_of_a_hand_over_corrects_both(supplier, clock, side):
    clock("2025-12-10")
    old, new = handed_over(supplier)
    if side == "file":
        supplier.load("readings", row(old, "2025-10-31", 1700, "final", corrects="yes"))
    else:
        wrong = reading_of(old if side == "final" else new, side)
        assert desk(wrong, "correct", day_reading=1700, reason="Misread") == ""
    assert len(put_right()) == 1
    assert (energy_kwh(old), energy_kwh(new)) == (700, 300)
    supplier.assert_books_right()


@pytest.mark.parametrize(("last_day", "value"), [("2025-10-15", 1450), ("2025-11-15", 1750)])
def test_a_hand_over_moves_to_its_true_day(supplier, clock, last_day, value):
    clock("2025-12-10")
    old, new = handed_over(supplier)
    assert "A later contract" in desk(reading_of(old, "final"), "take_back")
    assert desk(old, "move_end", day=last_day, day_reading=value) == ""
    put_right()
    supplier.run("2025-12-11")
    new.refresh_from_db()
    assert (new.start_date - day(last_day)).days == 1
    assert (energy_kwh(old), energy_kwh(new)) == (value - 1000, 2000 - value)
    supplier.assert_books_right()


def test_readings_after_a_late_final_one_go_to_the_next_tenant(supplier, clock):
    clock("2025-12-10")
    old = supplier.contract()
    supplier.read(old, "2025-11-30", 2000)
    supplier.run("2025-12-01")
    supplier.read(old, "2025-10-31", 1600, "final")
    new = supplier.contract(**NEXT_TENANT)
    put_right()
    supplier.run("2025-12-11")
    assert (energy_kwh(old), energy_kwh(new)) == (600, 400)
    supplier.assert_books_right()


def test_the_leavers_misdated_final_reading_does_not_end_the_next_contract(supplier, clock):
    clock("2025-12-10")
    old = supplier.contract(day_reading=99_700)
    misdated = supplier.read(old, "2025-11-01", 310, "final")
    true = supplier.read(old, "2025-10-31", 300, "final")
    decide_reading(true, accept=True, digits=5, today=day("2025-12-10"))
    new = supplier.contract(**NEXT_TENANT | {"day_reading": 300})
    misdated.refresh_from_db()
    assert (new.end_date, misdated.contract, misdated.status) == (None, new, "waiting")


def test_a_meter_that_wrapped_unseen_can_still_be_exchanged(supplier):
    contract, on = supplier.contract(day_reading=99_900), day("2025-10-14")
    exchange = {"day": on, "closing": (144, None), "opening": (0, None), "today": on}
    with pytest.raises(Refusal, match="first add this as a reading"):
        exchange_meter(contract, **exchange)
    decide_reading(supplier.read(contract, on, 144), accept=True, digits=5, today=on)
    exchange_meter(contract, **exchange)
    assert supplier.bill(contract, "2025-10-15").kwh == 244

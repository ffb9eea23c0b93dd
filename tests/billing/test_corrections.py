from decimal import Decimal

import pytest

from billing.corrections.applying import decide
from billing.corrections.finding import correct_reading
from billing.models import Correction
from common.refusals import Refusal
from tests.supplier import amounts, day, run_queued_tasks

# 300 kWh settled cost 78.79: the estimate's 70.57, excise 0.66, fee 0.33, VAT 4.27 and ΕΡΤ 2.96.


def corrected(supplier, remedy, *, read, paid=None):
    contract = supplier.contract()
    reading = supplier.read(contract, "2025-09-30", read)
    bill = supplier.bill(contract, "2025-10-01")
    if paid:
        supplier.pay(contract, "2025-10-04", bill.total if paid == "as billed" else paid)
    correction = correct_reading(
        reading, day_reading=1300, night_reading=None, reason="Misread", today=day("2025-10-05")
    )
    run_queued_tasks()
    assert correction.touched.get().bills == {bill.number: str(Decimal("78.79") - bill.total)}
    decide(correction, remedy=remedy)
    run_queued_tasks()
    return contract, bill


def test_a_reissue_cancels_the_bill_with_a_credit_note(supplier, clock):
    contract, wrong = corrected(supplier, "reissue", read=1390)
    _, credit_note, reissued = contract.bills.order_by("pk")
    assert (credit_note.kind, credit_note.total, credit_note.corrects) == (
        "credit_note",
        -wrong.total,
        wrong,
    )
    assert (reissued.kind, reissued.kwh, str(reissued.total), str(reissued.amount_due)) == (
        "settlement",
        300,
        "78.79",
        "78.79",
    )
    supplier.assert_books_right()


def test_a_difference_waits_for_the_next_bill_with_its_own_taxes(supplier, clock):
    contract, wrong = corrected(supplier, "next_bill", read=1200)
    following = supplier.bill(contract, "2025-11-01")
    differences = [line for line in following.lines if line.inputs.get("corrects") == wrong.number]
    assert (amounts(differences)["energy"], sum(line.amount for line in differences)) == (
        "8.20",
        Decimal("78.79") - wrong.total,
    )
    assert following.kwh == 310  # It is estimated from the corrected use.
    supplier.assert_books_right()


@pytest.mark.parametrize("remedy", ["reissue", "next_bill"])
@pytest.mark.parametrize(
    ("read", "paid"), [(1200, "as billed"), (1390, "as billed"), (1390, "78.79")]
)
def test_whoever_paid_on_time_keeps_the_discount_and_owes_no_interest_on_the_mistake(
    supplier, clock, remedy, read, paid
):
    contract, wrong = corrected(supplier, remedy, read=read, paid=paid)
    about_it = [
        line
        for line in supplier.bill(contract, "2025-11-01").lines
        if line.inputs.get("bill") == wrong.number
    ]
    assert amounts(about_it) == {"punctuality_discount": "-2.46"}


@pytest.mark.parametrize(
    ("kind", "row", "difference"),
    [
        ("prices", {"month": "2025-09", "price": 110}, "4.03"),  # 300 × 0.0126, fee 0.02, VAT 0.23
        ("rates", {"charge": "res_levy", "from": "2025-09-01", "value": "0.007"}, "-3.18"),
    ],
)
def test_a_changed_price_or_rate_shows_the_bills_it_touches(supplier, clock, kind, row, difference):
    supplier.contract()
    supplier.run("2025-10-01")
    supplier.load(kind, [row])
    run_queued_tasks()
    correction = Correction.objects.get()
    assert (correction.status, correction.touched.get().bills) == (
        "ready",
        {"A-00000001": difference},
    )


def test_intervals_that_agree_with_the_entered_price_touch_nothing(supplier, clock):
    supplier.contract()
    supplier.run("2025-10-01")
    supplier.load(
        "prices", [{"start": f"2025-09-10T{hour:02d}:00+02:00", "price": 100} for hour in range(24)]
    )
    run_queued_tasks()
    assert (Correction.objects.get().status, Correction.objects.get().touched.count()) == (
        "done",
        0,
    )


def test_a_correction_is_decided_once(supplier, clock):
    contract, _ = corrected(supplier, "reissue", read=1390)
    with pytest.raises(Refusal, match="not waiting"):
        decide(Correction.objects.get(), remedy="reissue")
    assert contract.bills.count() == 3


def test_other_customers_estimates_use_the_corrected_figure(supplier, clock):
    corrected(supplier, "next_bill", read=4000)
    assert supplier.bill(supplier.contract(start_date="2025-10-01"), "2025-11-01").kwh == 310

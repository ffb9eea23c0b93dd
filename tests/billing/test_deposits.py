from decimal import Decimal

import pytest
from msgspec import structs

from billing.deposits.formula import Working
from billing.deposits.refunds import refund_deadline, refunds_due
from billing.deposits.review import decide_review, review_deposits, review_now
from billing.payments.recording import refund
from common.refusals import Refusal
from tests.supplier import TODAY, amounts, day

BASE = Working(
    Decimal(0),
    0,
    False,
    Decimal("0.06"),
    Decimal(200),
    365,
    day("2025-01-01"),
    0,
    0,
    0,
    (Decimal(1),) * 3,
)


@pytest.mark.parametrize(
    ("changes", "result"),
    [
        ({}, "186.67"),  # 200 × (1 − 0.4 × 365 / 2190)
        ({"days_supplied": 5000}, "120.00"),
        ({"charges": Decimal(1314), "days": 365}, "213.70"),  # 228.96 × 14/15
        (
            {"times_overdue": 4, "disconnection_orders": 1, "legal_cases": 1},
            "234.90",
        ),  # × 1.1 × 1.04 × 1.1
        ({"times_overdue": 4, "weights": (Decimal("0.5"),) * 3}, "196.00"),
        ({"charges": Decimal(9000), "days": 365}, "260.00"),
        ({"charges": Decimal(90000), "days": 365, "current": Decimal(2800)}, "3000.00"),
        ({"charges": Decimal(9000), "days": 365, "current": Decimal(0)}, "0.00"),
    ],
)
def test_the_formula(changes, result):
    assert str(structs.replace(BASE, **changes).result) == result


def review(on):
    return dict(review_deposits(day(on), today=TODAY))


def test_a_contract_is_reviewed_after_twelve_months_and_then_once_a_year(supplier):
    contract = supplier.contract(deposit=200)
    assert review("2026-08-31") == {}
    assert review("2026-09-01") == {"lowered": 1}
    assert review("2026-09-01") == review("2027-08-31") == {}
    assert amounts(supplier.bill(contract, "2026-09-02"))["deposit"] == "-13.33"
    assert contract.notices.get().facts["new_amount"] == "186.67"
    supplier.assert_books_right()


def test_a_review_asked_for_sooner_redoes_the_last_one(supplier):
    contract = supplier.contract(deposit=200)
    review("2026-09-01")
    assert (
        str(review_now(contract, today=day("2026-11-13")).result) == "184.00"
    )  # From 200 again, for 438 days.
    assert amounts(supplier.bill(contract, "2026-11-14"))["deposit"] == "-16.00"


def test_a_result_above_the_first_deposits_limit_waits_for_staff(supplier):
    contract = supplier.contract(deposit=50)
    supplier.run("2026-09-01")
    assert review("2026-09-01") == {"raised": 1}
    supplier.run("2027-09-01")
    assert review("2027-09-01") == {"waiting for staff": 1}
    contract.refresh_from_db()
    assert str(contract.deposit_required) == "65.00"
    waiting = contract.deposit_reviews.latest("date")
    decide_review(waiting, amount=waiting.result, today=day("2027-09-02"))
    assert amounts(supplier.bill(contract, "2027-10-01"))["deposit"] == "19.50"


def test_a_deposit_of_zero_is_shown_to_staff(supplier):
    supplier.contract()
    assert review("2026-09-01") == {"waiting for staff": 1}


@pytest.mark.parametrize(
    ("final", "deadline"), [("2025-10-02", "2025-11-02"), ("2025-11-10", "2025-11-29")]
)
def test_a_refund_is_due_within_a_month_of_the_bill_and_60_days_of_the_end(final, deadline):
    assert refund_deadline(end_date=day("2025-09-30"), final_date=day(final)) == day(deadline)


def test_credit_left_after_the_final_bill_is_listed_until_it_is_refunded(supplier):
    contract = supplier.contract(deposit=100)
    supplier.read(contract, "2025-09-30", 1300, "final")
    supplier.run("2025-10-02")
    today = day("2025-10-05")
    assert [(str(each.amount), str(each.deadline)) for each in refunds_due(today=today)] == [
        ("21.21", "2025-11-02")
    ]
    with pytest.raises(Refusal, match=r"credit is 21\.21"):
        refund(contract, amount=Decimal("21.22"), today=today)
    refund(contract, amount=Decimal("21.21"), today=today)
    assert refunds_due(today=today) == []
    supplier.assert_books_right()

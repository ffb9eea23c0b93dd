"""Each of these checks of `verify` fails when it should."""

from decimal import Decimal

import pytest

from billing.accounting.verify import verify
from billing.models import Checkpoint
from tests.supplier import day


@pytest.fixture
def contract(supplier):
    """Its first bill is unpaid, so interest is still to come on it."""
    contract = supplier.contract()
    supplier.read(contract, "2025-09-30", 1300)
    for on in ("2025-10-01", "2025-11-01"):
        supplier.run(on)
    supplier.assert_books_right()
    return contract


@pytest.mark.parametrize(
    "damage",
    [
        {"opening_balance": Decimal(999)},
        {"review_from": day("2025-11-01")},
        {"load_from": day("2025-11-01")},
        {"readings_from": day("2025-11-01")},
        {"settled_until": day("2025-10-31")},
        {"billed_until": day("2026-10-31")},
    ],
    ids=lambda damage: next(iter(damage)),
)
def test_a_damaged_checkpoint_is_found(contract, damage):
    Checkpoint.objects.update(**damage)
    assert verify() == ["Contract 70000000101: its checkpoint disagrees with its full history."]


def test_a_wrong_previous_balance_is_found_after_its_checkpoint_has_gone(supplier, contract):
    true = supplier.balance(contract)
    Checkpoint.objects.update(opening_balance=Decimal(999))
    bill = supplier.bill(contract, "2025-12-01")
    Checkpoint.objects.all().delete()
    assert verify() == [
        f"Bill {bill.number}: its previous balance is {true + 999}, but should be {true}."
    ]


def test_a_payment_that_was_heard_of_late_is_no_fault(supplier, contract):
    supplier.pay(contract, "2025-10-10", 20)
    supplier.run("2025-12-01")
    assert verify() == []


def test_a_hand_over_whose_sides_differ_is_found(supplier, contract):
    supplier.read(contract, "2025-10-31", 1600, "final")
    row = supplier.row(supply_number="70000000102", start_date="2025-11-01", day_reading=1500)
    (note,) = supplier.load("contracts", [row]).notes
    assert "differs from the last tenant's final one, 1600" in note
    assert verify() == [
        "Supply 70000000101 was handed over on 2025-10-31 at 1600, "
        "but the next contract opens at 1500."
    ]

"""Payments and bank entries, for the test that takes format 1 through the migrations."""

from contextlib import contextmanager

from billing.models import BankLine, Payment
from billing.payments import recording
from tests.bank.helpers import account, doubts, findings, move, paid, statement
from tests.billing.statements import camt, entry
from tests.facts import bank_files


@contextmanager
def bank_comes_through(supplier):
    """Balances stay, and reconciliation starts with the next statement."""
    first, second = supplier.contract(), supplier.contract()
    entries = [
        entry("5", first.payment_code, ref="BANK0000", on="2025-09-10"),
        entry("50", first.payment_code, ref="BANK0001"),
        entry("30", first.payment_code, ref="BANK0002"),
        entry("-9", "Rent"),
    ]
    supplier.load("payments", camt(*entries))
    recording.match(recording.unmatch(first.payments.get(amount=30)), second)

    yield

    assert (paid(first), paid(second), findings(), BankLine.objects.count()) == (
        "55.00",
        "30.00",
        [],
        4,
    )
    assert second.payments.get().origin == Payment.objects.get(key="bank:BANK0002")
    supplier.assert_books_right()
    again = [move("2025-10-10", amount, first.payment_code) for amount in (50, 30, 7)]
    again.append(move("2025-10-10", -9, "Rent"))
    supplier.load(
        "payments", statement(*again, opening=5, write=bank_files.mt940, references=False)
    )
    assert (paid(first), paid(second), doubts(), account("bank")) == ("62.00", "30.00", [], "92.00")
    assert findings() == [("2025-10-10", "agrees")]
    supplier.assert_books_right()

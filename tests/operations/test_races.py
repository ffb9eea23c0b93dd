"""Each race has a control, which shows that the test would notice a missing lock."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from decimal import Decimal
from functools import partial
from threading import Barrier, BrokenBarrierError

import pytest
from django.db import connection
from django.utils import timezone

from billing.models import Bill, OnlineOrder
from billing.payments import recording
from billing.payments.bank import placing
from billing.payments.online import booking
from billing.payments.online.gateway import Status, Transaction
from billing.payments.online.orders import new_order
from billing.runs import batch
from tests.bank.helpers import in_the_books, move, statement
from tests.facts import bank_files
from tests.supplier import Supplier, day


@pytest.fixture
def race(postgresql, transactional_db, monkeypatch):
    def race(module, reader, *works, locked):
        """Run the works at once. Each waits, after reading, for the other to have read too."""
        both_have_read, read = Barrier(2), getattr(module, reader)

        def read_and_wait(*args, **kwargs):
            found = read(*args, **kwargs)
            with suppress(BrokenBarrierError):
                both_have_read.wait(timeout=2 if locked else 30)
            return found

        def attempt(work):
            try:
                work()
            except Exception as error:
                return type(error).__name__
            finally:
                connection.close()
            return "done"

        with monkeypatch.context() as patch, ThreadPoolExecutor(2) as threads:
            patch.setattr(module, reader, read_and_wait)
            if not locked:
                patch.setattr("customers.locking.lock_customers", lambda ids: None)
                patch.setattr("billing.payments.bank.lines.lock_by_name", lambda name: None)
            return sorted(threads.map(attempt, works))

    return race


@pytest.mark.parametrize(
    ("locked", "endings"), [(True, ["done", "done"]), (False, ["IntegrityError", "done"])]
)
def test_of_two_runs_at_once_the_second_ends_quietly(race, locked, endings):
    supplier = Supplier()
    supplier.contract()
    assert (
        race(batch, "load_customers", *[lambda: supplier.run("2025-10-01")] * 2, locked=locked)
        == endings
    )
    assert Bill.objects.count() == 1
    supplier.assert_books_right()


@pytest.mark.parametrize(("locked", "balance"), [(True, 0), (False, 50)])
def test_two_clerks_cannot_refund_the_same_credit(race, locked, balance):
    supplier = Supplier()
    contract = supplier.contract()
    supplier.pay(contract, "2025-09-02", 50)
    race(
        recording,
        "balance_of",
        *[lambda: recording.refund(contract, amount=Decimal(50), today=day("2025-09-03"))] * 2,
        locked=locked,
    )
    assert supplier.balance(contract) == balance


@pytest.mark.parametrize(("locked", "total"), [(True, "50.00"), (False, "100.00")])
def test_two_formats_of_one_day_imported_at_once_count_once(race, locked, total):
    supplier, payment = Supplier(), move("2025-10-10", 50, "unknown")
    supplier.load("payments", statement(move("2025-10-09", 0)))
    files = [statement(payment, write=each) for each in (bank_files.camt, bank_files.mt940)]
    works = [partial(supplier.load, "payments", each) for each in files]
    assert race(placing, "judge", *works, locked=locked) == ["done", "done"]
    assert in_the_books() == total


@pytest.mark.parametrize(
    ("locked", "endings"), [(True, ["done", "done"]), (False, ["IntegrityError", "done"])]
)
def test_a_webhook_and_the_returning_customer_at_once_book_one_payment(race, locked, endings):
    order = new_order(Supplier().contract(), amount=Decimal(5), now=timezone.now())
    order.save()
    paid = [Transaction("1", "1", Decimal(5), Status.PAID, day("2025-10-10"))]

    def work():
        booking.book(OnlineOrder.objects.get(), paid, today=day("2025-10-10"))

    assert race(booking._Charge, "_claim", work, work, locked=locked) == endings
    assert in_the_books() == "5.00"

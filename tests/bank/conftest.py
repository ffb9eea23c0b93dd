import pytest

from billing.payments.direct_debit import prepare_file, sign_mandate
from tests.bank.helpers import IBAN
from tests.bank.online import Customer
from tests.supplier import day


@pytest.fixture
def contract(supplier):
    """It owes 75.13 €, due on Tuesday 21 October 2025."""
    contract = supplier.contract()
    supplier.run("2025-10-01")
    yield contract
    supplier.assert_books_right()


@pytest.fixture
def debit(supplier):
    """A debit of 75.13 €, to be collected on 17 October 2025."""
    contract = supplier.contract()
    sign_mandate(contract, holder_name="Δείγμα", iban=IBAN, today=day("2025-09-05"))
    supplier.run("2025-10-01")
    yield prepare_file(today=day("2025-10-14")).debits.get()
    supplier.assert_books_right()


@pytest.fixture
def customer(supplier, contract, viva, clock):
    clock("2025-10-10")
    return Customer(supplier, contract, viva)

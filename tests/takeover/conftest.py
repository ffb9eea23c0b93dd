import pytest

from tests.takeover.old_system import OldBook


@pytest.fixture
def old(supplier):
    yield OldBook(supplier)
    supplier.assert_books_right()

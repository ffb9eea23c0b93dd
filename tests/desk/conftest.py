import pytest

from tests.desk.clerk import Clerk


@pytest.fixture
def agent(supplier, clock):
    return Clerk(supplier.staff("agent"))


@pytest.fixture
def chief(supplier, clock):
    return Clerk(supplier.staff("admin"))

import pytest

from tests.access.people import Person


@pytest.fixture
def two_steps_required(settings):
    settings.REVMA_STAFF_NEED_TOTP = True


@pytest.fixture
def administrator(supplier, clock):
    return Person().sign_in(supplier.staff("admin").email)

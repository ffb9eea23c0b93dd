import pytest

from tests.web.world import TODAY, build


@pytest.fixture
def world(supplier, clock):
    clock(TODAY)
    return build(supplier)

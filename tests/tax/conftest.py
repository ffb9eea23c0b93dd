import pytest

from benchmarks import tax_servers
from billing.models import BillTexts
from tests.needs import SHARED
from tests.tax.helpers import load_schema


@pytest.fixture
def schema(shared):
    return load_schema()


@pytest.fixture
def files(settings):
    settings.REVMA_TAX_CHANNEL_BUSINESS = settings.REVMA_TAX_CHANNEL_RETAIL = "files"


@pytest.fixture
def aade(settings, clock):
    clock("2025-10-01")
    with tax_servers.Aade(SHARED.is_dir() and load_schema()) as server:
        settings.REVMA_TAX_CHANNEL_RETAIL = "aade"
        settings.REVMA_AADE = {
            "url": server.url,
            "user_id": tax_servers.USER,
            "key": tax_servers.KEY,
        }
        yield server


@pytest.fixture
def provider(db, settings, clock):
    clock("2025-10-01")
    BillTexts.objects.update(tax_office="ΦΑΕ Αθηνών", postcode="10500", city="Αθήνα")
    with tax_servers.InvoSign(SHARED.is_dir() and load_schema()) as server:
        settings.REVMA_TAX_CHANNEL_BUSINESS = "invosign"
        settings.REVMA_INVOSIGN = {"url": server.url, "token": tax_servers.TOKEN}
        yield server

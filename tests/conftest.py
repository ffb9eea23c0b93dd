import functools
import gc
import re
from datetime import datetime

import pytest
import time_machine
import xmlschema
from django.core.cache import cache
from django.core.management.commands import flush
from django.db import connection
from django.utils import translation
from hypothesis import HealthCheck, settings

from billing import guards
from billing.models import BillCounter
from billing.payments.online.viva import HOSTS
from common.periods import ATHENS
from revma.roles import create_roles
from revma.samples import store_samples
from tariffs.shipped import load_shipped
from tests.bank.fake_viva import KEYS, FakeViva
from tests.chromium import chromium, open_page, open_within_the_test  # noqa: F401  (fixtures)
from tests.needs import SHARED, need
from tests.supplier import Supplier

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# By default the cycle collector spends much of a test run walking Django's long-lived objects.
gc.set_threshold(50_000, 20, 100)


def _seed():
    BillCounter.objects.get_or_create(pk=1)
    load_shipped()
    create_roles()
    store_samples()


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    """Start from a set-up database, and return to it after each test that commits."""
    empty = flush.Command.handle

    def empty_and_seed(command, **options):
        guards.remove(connection)
        empty(command, **options)
        guards.install(connection)
        _seed()

    with django_db_blocker.unblock():
        _seed()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(flush.Command, "handle", empty_and_seed)
        yield


@pytest.fixture(scope="session", autouse=True)
def _each_schema_compiled_once():
    """sepaxml compiles its schema anew for every file."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(xmlschema, "XMLSchema", functools.cache(xmlschema.XMLSchema))
        yield


@pytest.fixture(autouse=True)
def _english_and_no_cache():
    cache.clear()
    with translation.override("en"):
        yield


@pytest.fixture(autouse=True)
def whole_menu(settings):
    """The back office's menu is half of a page's time, so a test must call this to have it."""
    whole = settings.UNFOLD
    short = whole | {"SIDEBAR": {"navigation": whole["SIDEBAR"]["navigation"][:1]}}

    def show(wanted=True):
        settings.UNFOLD = whole if wanted else short

    show(False)
    return show


@pytest.fixture
def supplier(db):
    return Supplier()


@pytest.fixture
def clock():
    """Call it with an ISO date to make that today."""
    with time_machine.travel(datetime(2025, 10, 5, 12, tzinfo=ATHENS)) as traveller:
        yield lambda day: traveller.move_to(
            datetime.fromisoformat(f"{day}T12:00+02:00").astimezone(ATHENS)
        )


@pytest.fixture
def shared():
    need(SHARED.is_dir(), "the real data files are not in ../shared")
    return SHARED


@pytest.fixture
def postgresql():
    """CI runs the suite twice, and these tests in its PostgreSQL pass."""
    need(connection.vendor == "postgresql", "set REVMA_TEST_DATABASE_URL to test on PostgreSQL")


@pytest.fixture
def stand_in(settings, tmp_path):
    settings.REVMA_GATEWAY, settings.REVMA_DATA_DIR = "stand-in", tmp_path
    settings.REVMA_CARD_STANDING_ORDERS = True


@pytest.fixture
def viva(settings, monkeypatch):
    with FakeViva() as server:
        settings.REVMA_GATEWAY, settings.REVMA_VIVA = "viva", KEYS
        settings.REVMA_CARD_STANDING_ORDERS = True
        monkeypatch.setitem(HOSTS, "viva", dict.fromkeys(HOSTS["viva"], server.url))
        yield server
        server.shutdown()


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if "postgresql" in item.fixturenames:
            item.add_marker("postgresql")
        elif "django_db_setup" not in item.fixturenames and not item.get_closest_marker(
            "django_db"
        ):
            item.add_marker("once")
    result = yield
    # These have servers of their own and take minutes, so they must not start last and run alone.
    items.sort(key=lambda item: not re.search("fault_drill|served_stack", item.name))
    return result

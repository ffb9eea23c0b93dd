"""Sends every write as everybody, and looks for a change in the database or a queued task."""

import re
from copy import deepcopy

import pytest
from django.contrib import admin
from django.contrib.admin.utils import quote
from django.contrib.auth.models import Group
from django.core.cache import cache
from django.db import connection
from django.test import Client, TestCase
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from customers.models import User
from revma.api.tokens import create_token
from tests.access import (
    api_writes,
    bank_writes,
    desk_writes,
    lawful_writes,
    office_writes,
    portal_writes,
    takeover_writes,
)
from tests.access.writes import SIGNED_IN
from tests.billing.test_properties import undone
from tests.web.routes import routes
from tests.web.world import TODAY, build

_TABLES = (office_writes, api_writes, portal_writes, bank_writes)
_TABLES += (takeover_writes, lawful_writes, desk_writes)
BACK_OFFICE, API, PORTAL = (
    [write for table in _TABLES for write in getattr(table, door, ())]
    for door in ("BACK_OFFICE", "API", "PORTAL")
)
# What a request may touch about itself, whoever sends it.
BOOKKEEPING = (
    r'"(django_session|django_admin_log|revma_signin|revma_requestkey)"|SET "last_used_date"'
)
# These portal routes write nothing, or are opened by a secret and not by who asks.
NOT_BY_ROLE = {"activate", "choose_password", "application", "sign_out_elsewhere"}
NOT_BY_ROLE |= {"pay_by_link", "pay_result", "pay_webhook", "stand_in_checkout"}
READ_ONLY = {"home", "contract_home", "bills", "bill", "bill_pdf", "photo", "use", "use_csv"}
READ_ONLY |= {"prices", "payments", "discounts", "deposit", "contract", "compare", "my_data"}
READ_ONLY |= {"programmes", "quote", "theme", "icon", "logo", "font", "receipt"}
READ_ONLY |= {"papers", "paper", "paper_version", "signed_contract", "arrears"}


@pytest.fixture
def world(supplier, clock, stand_in, settings):
    clock(TODAY)
    world = build(supplier)
    settings.REVMA_TAX_CHANNEL_RETAIL = "files"
    # Has left, and nobody thought of taking the roles away.
    former = world.users["former"] = User.objects.create_superuser("former@example.com")
    former.is_staff = False
    former.save()
    former.groups.set(Group.objects.all())
    world.tokens["former"] = create_token(former, name="App")
    world.clients = {"anonymous": Client()}
    for who, user in world.users.items():
        world.clients[who] = Client(headers={"Authorization": f"Bearer {world.tokens[who]}"})
        world.clients[who].force_login(user)
    return world


def as_shown(world, url, form):
    shown = {field.name: field.value() for field in world.clients["admin"].get(url).context["form"]}
    return {name: value for name, value in (shown | form).items() if value not in (None, False)}


def who_can(world, write, prefix):
    target = write.on(world)
    records = target if isinstance(target, tuple) else [target] if target else []
    url = reverse(prefix + write.route, args=[quote(each.pk) for each in records])
    form = write.form(world) if callable(write.form) else write.form
    if prefix == "admin:" and write.method == "post":
        form = as_shown(world, url, form) | {"confirmed": "yes"}
    as_json = {"content_type": "application/json"} if prefix == "api-" else {}
    done_by = set()
    for who, client in world.clients.items():
        cache.clear()
        cookies = deepcopy(client.cookies)
        for file in (each for each in form.values() if hasattr(each, "seek")):
            file.seek(0)
        with (
            undone(),
            CaptureQueriesContext(connection) as queries,
            TestCase.captureOnCommitCallbacks() as queued,
        ):
            getattr(client, write.method)(url, form, headers={"Idempotency-Key": "1"}, **as_json)
            statements = [each["sql"] for each in queries]
        client.cookies = cookies
        changes = (
            each for each in statements if re.match(r"(\d+ times: )?(INSERT|UPDATE|DELETE)", each)
        )
        if queued or any(not re.search(BOOKKEEPING, each) for each in changes):
            done_by.add(who)
    return done_by


@pytest.mark.once
@pytest.mark.parametrize(
    ("prefix", "table"),
    [
        pytest.param("admin:", BACK_OFFICE, marks=pytest.mark.long),
        pytest.param("api-", API, marks=pytest.mark.long),
        ("", PORTAL),
    ],
    ids=["back office", "API", "portal"],
)
def test_each_write_is_done_for_those_who_may_and_nobody_else(world, prefix, table):
    assert set(world.users) == SIGNED_IN
    wrong = []
    for write in table:
        with undone():
            if (done_by := who_can(world, write, prefix)) != write.who:
                wrong.append(f"{write.route}: {sorted(done_by)}, not {sorted(write.who)}")
    assert wrong == []


def test_no_write_is_missing_from_the_tables():
    operations = {
        f"{model._meta.app_label}_{model._meta.model_name}_{name}"
        for model, pages in admin.site._registry.items()
        for name in pages.operations()
    }
    assert operations - {each.route for each in BACK_OFFICE} == set()
    endpoints = {
        (route.name.removeprefix("api-"), method)
        for route in routes()
        for method in getattr(route.callback, "actions", ())
        if method not in ("get", "head")
    }
    assert endpoints == {(each.route, each.method) for each in API}
    pages = {each.name for each in routes() if each.callback.__module__.startswith("revma.portal")}
    assert pages - READ_ONLY - NOT_BY_ROLE == {each.route for each in PORTAL}

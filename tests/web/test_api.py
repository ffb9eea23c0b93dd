from decimal import Decimal

import pytest
import schemathesis
from django.core.cache import cache
from django.core.management import call_command
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections
from hypothesis import given, settings
from hypothesis import strategies as st
from rest_framework.test import APIClient
from rest_framework.throttling import UserRateThrottle

from revma.api.tokens import create_token, revoke_tokens
from revma.models import ApiToken
from tests.supplier import BLUE


@pytest.fixture
def contract(supplier, clock):
    contract = supplier.contract()
    supplier.run("2025-10-01")
    return contract


def api(user):
    return APIClient(headers={"Authorization": f"Bearer {create_token(user, name='Test')}"})


def test_a_token_is_stored_hashed_and_can_be_revoked(supplier, contract):
    token = create_token(supplier.login(contract), name="App")
    client = APIClient(headers={"Authorization": f"Bearer {token}"})
    assert token[6:] not in str(list(ApiToken.objects.values()))
    assert client.get("/api/v1/contracts/").json()["results"][0]["balance"] == "75.13"
    revoke_tokens(ApiToken.objects.all())
    assert client.get("/api/v1/contracts/").status_code == 401


def test_a_bill_has_the_stored_figures_and_its_pdf(supplier, contract):
    client = api(supplier.login(contract))
    bill = client.get("/api/v1/bills/1/").json()
    assert (
        bill["total"],
        bill["kwh"],
        bill["lines"][1]["arithmetic"],
        bill["lines"][-1]["amount"],
    ) == ("75.13", "300", "300 kWh × 0.082 €", "4.23")
    assert b"".join(
        client.get("/api/v1/bills/1/pdf/", headers={"Accept": "application/pdf"})
    ).startswith(b"%PDF")


def test_lists_are_paged_and_filtered(supplier, contract):
    supplier.run("2025-11-01")
    client = api(supplier.staff("read-only"))
    first = client.get("/api/v1/bills/?page_size=1").json()
    assert [page["results"][0]["number"] for page in (first, client.get(first["next"]).json())] == [
        "A-00000002",
        "A-00000001",
    ]
    assert (
        len(client.get(f"/api/v1/bills/?contract={contract.pk}&until=2025-10-31").json()["results"])
        == 1
    )


def test_a_customer_sends_only_their_own_readings_for_their_own_contract(supplier, contract):
    client, reading = (
        api(supplier.login(contract)),
        {"contract": contract.pk, "date": "2025-10-05", "day_reading": "1350"},
    )

    def post(**changes):
        return client.post("/api/v1/readings/", reading | changes, format="json")

    assert post(kind="certified").status_code == 403
    assert post(contract=supplier.contract().pk).json() == {
        "contract": ["There is no such contract."]
    }
    assert "below the reading" in post(day_reading=900).json()["day_reading"][0]
    assert (post().status_code, post().json()["status"]) == (201, "accepted")


def test_a_reader_cannot_write(supplier, contract):
    client = api(supplier.login(contract, holder=False))
    assert (
        client.post(
            "/api/v1/readings/",
            {"contract": contract.pk, "date": "2025-10-05", "day_reading": 1350},
            format="json",
        ).status_code
        == 403
    )
    assert (
        client.post(
            "/api/v1/requests/",
            {"contract": contract.pk, "kind": "complaint", "text": "x"},
            format="json",
        ).status_code
        == 403
    )


def test_a_payment_needs_a_key_and_is_taken_once_for_it(supplier, contract):
    client = api(supplier.staff("finance"))

    def pay(amount, key):
        body = {"contract": contract.pk, "date": "2025-10-05", "amount": amount}
        return client.post(
            "/api/v1/payments/", body, format="json", headers={"Idempotency-Key": key}
        )

    assert [pay("10.00", "").status_code, pay("-1", "a").status_code] == [400, 400]
    assert pay("10.00", "a").json() == pay("10.00", "a").json()
    assert [pay("11.00", "a").status_code, pay("10.00", "b").status_code] == [409, 201]
    assert supplier.balance(contract) == Decimal("55.13")


def test_leaving_needs_the_exit_fee_repeated(supplier, clock):
    contract = supplier.contract(**BLUE)
    client, url = api(supplier.login(contract)), f"/api/v1/contracts/{contract.pk}/"
    assert client.get(f"{url}exit-fee/?last_day=2025-11-04").json() == {
        "exit_fee": "207.69"
    }  # 12.90 × 483 / 30
    assert client.post(f"{url}notice/", {"exit_fee": "0"}, format="json").status_code == 400
    assert (
        client.post(f"{url}notice/", {"exit_fee": "207.69"}, format="json").json()["leave_date"]
        == "2025-11-04"
    )


def test_anyone_can_ask_for_a_quote(supplier, clock):
    options = (
        APIClient()
        .post("/api/v1/quote/", {"use": "household", "day_kwh": 3650}, format="json")
        .json()["options"]
    )
    priced = [Decimal(each["on_time"]) for each in options if each["on_time"]]
    assert (len(priced), priced) == (6, sorted(priced))


def test_requests_are_throttled(supplier, contract, monkeypatch):
    monkeypatch.setitem(UserRateThrottle.THROTTLE_RATES, "user", "2/min")
    client = api(supplier.login(contract))
    assert [client.get("/api/v1/bills/").status_code for _ in range(3)] == [200, 200, 429]


def test_the_schema_is_valid_and_complete(db, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yml")
    assert "Idempotency-Key" in (tmp_path / "schema.yml").read_text()


@pytest.fixture
def one_connection():
    """Keep the test's transaction across requests, as Django's own client does."""
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


@pytest.mark.long
@pytest.mark.parametrize("who", ["holder", "admin"])
def test_schemathesis_finds_no_server_error(world, one_connection, who):
    schema = schemathesis.openapi.from_wsgi("/api/v1/schema/?format=json", get_wsgi_application())
    statuses = set()
    for operation in (each.ok() for each in schema.get_all_operations()):
        cases = operation.as_strategy() | operation.as_strategy(
            generation_mode=schemathesis.GenerationMode.NEGATIVE
        )

        @settings(max_examples=8)
        @given(case=cases, real=st.booleans())
        def call(case, real):
            cache.clear()
            # Made-up ids would all be 404s, so half of the calls reach a real record.
            if real and "id" in (case.path_parameters or {}):
                case.path_parameters["id"] = (
                    world.contract.pk if "/contracts/" in case.path else world.bill.pk
                )
            if real and isinstance(case.body, dict) and "contract" in case.body:
                case.body["contract"] = world.contract.pk
            response = case.call(headers={"Authorization": f"Bearer {world.tokens[who]}"})
            statuses.add(response.status_code)
            assert response.status_code < 500

        call()
    assert {200, 400, 404} <= statuses

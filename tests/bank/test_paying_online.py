"""Whatever the gateway, the network or the customer does, each real cent is booked once."""

import json
import re
import socket
import time
from decimal import Decimal

import pytest
import time_machine
from django.core import mail
from django.core.exceptions import ImproperlyConfigured
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from billing.collections.arrangements import agree_plan
from billing.delivery.sending import send
from billing.models import Delivery, Mandate, OnlineOrder, Payment
from billing.payments.online import links, orders
from billing.payments.online.viva import HOSTS, read_event
from customers.models import Contract, Supply
from revma.environment import Environment
from tests.bank.fake_viva import KEYS
from tests.bank.helpers import account, paid, told
from tests.bank.online import hook, later
from tests.facts.helpers import desk
from tests.supplier import amounts, day


def test_a_payment_is_booked_once_with_a_receipt(supplier, contract, viva, customer):
    name = viva.pay(code := customer.order())
    assert (viva.orders[code]["amount"], paid(contract)) == (7513, "0.00")
    for _ in range(2):
        assert "Thank you for your payment" in customer.come_back(code, name)
        assert hook(viva.webhook(name)) == 200
        later(minutes=2)
    payment = Payment.objects.get()
    assert (paid(contract), account("gateway_clearing"), told(contract)) == (
        "75.13",
        "75.13",
        ["receipt"],
    )
    receipt = customer.client.get(reverse("receipt", args=[contract.pk, payment.pk]))
    assert b"".join(receipt).startswith(b"%PDF")
    assert "does not apply" in desk(payment, "reverse")


def test_with_no_return_and_no_webhook_the_sweep_finds_it_and_keeps_its_day(
    supplier, contract, viva, customer, clock
):
    clock("2025-10-21")
    viva.pay(customer.order())
    viva.faults.extend([("GET", 503), ("GET", "garbled"), ("GET", "lost")])
    for days in (1, 2, 3):
        later(days=days)
        assert paid(contract) == "0.00"
    later(days=4)
    assert amounts(supplier.bill(contract, "2025-11-01"))["punctuality_discount"] == "-2.46"


def test_a_forged_webhook_or_return_books_nothing(supplier, contract, viva, customer):
    code, other = (
        customer.order(),
        viva.new_order({"amount": 100, "merchantTrns": "another shop's"}),
    )
    failed, foreign = viva.pay(code, status="E"), viva.pay(other)
    bodies = [viva.webhook(failed, StatusId="F"), viva.webhook(foreign, OrderCode=int(code))]
    bodies += [
        viva.webhook(failed, TransactionId="../../x"),
        viva.webhook(foreign),
        "[]",
        "{",
        "\xff",
    ]
    bodies += ['{"EventData": {"OrderCode": "1\\u0000"}}', "[" * 100_000]
    assert {hook(each) for each in bodies} == {200}
    later(minutes=1)
    assert "did not go through" in customer.come_back(code, foreign)
    assert not Payment.objects.exists()


def test_a_flood_of_webhooks_does_not_flood_the_gateway(viva, customer):
    body = viva.webhook(viva.pay(customer.order(), status="E"))
    with time_machine.travel(timezone.now(), tick=False):
        for _ in range(10):
            hook(body)
    assert viva.calls.count("GET /api/transactions/") == 1


def test_iris_is_booked_when_it_is_confirmed_after_the_return(contract, viva, customer):
    name = viva.pay(code := customer.order(), status="A", kind="iris")
    hook(viva.webhook(name, StatusId="F"))
    assert "no confirmation yet" in customer.come_back(code, name)
    assert ("Do not pay it again" in customer.client.get(customer.url).text, paid(contract)) == (
        True,
        "0.00",
    )
    viva.transactions[name]["statusId"] = "F"
    later(minutes=2)
    assert paid(contract) == "75.13"


def test_a_payment_that_the_list_lacks_is_found_by_its_id(contract, viva, customer):
    hook(viva.webhook(viva.pay(customer.order(), unlisted=True)))
    assert paid(contract) == "75.13"


def test_a_failed_order_may_still_be_paid_and_an_unpaid_one_is_closed(contract, viva, customer):
    hook(viva.webhook(viva.pay(code := customer.order(), status="E"), 1798))
    viva.pay(code)
    customer.order(amount="5")
    for days in (1, 2, 4):
        later(days=days)
    assert (paid(contract), OnlineOrder.objects.latest("pk").state) == ("75.13", "closed")


@pytest.mark.parametrize(
    ("taken", "booked", "problem"),
    [({"amount": "7.51"}, "7.51", "amount"), ({"currencyCode": "826"}, "0.00", "currency")],
)
def test_what_the_gateway_really_took_is_booked_and_shown_to_staff(
    contract, viva, customer, taken, booked, problem
):
    hook(viva.webhook(viva.pay(customer.order(), **taken), Amount=75.13))
    assert (paid(contract), orders.needing_a_person().get().problem) == (booked, problem)


def test_pressing_twice_gives_one_order_and_paying_twice_gives_a_credit(
    supplier, contract, viva, customer
):
    assert customer.order() == customer.order()
    customer.pay()
    assert "was paid online a short while ago" in customer.client.get(customer.url).text
    customer.pay()
    assert supplier.balance(contract) == Decimal("-75.13")


@pytest.mark.parametrize("fault", [500, 400, "lost", "garbled", "trickle", "away", "wrong keys"])
def test_a_gateway_that_is_down_or_slow_is_a_clear_error_and_leaks_nothing(
    viva, customer, settings, caplog, monkeypatch, fault
):
    settings.REVMA_GATEWAY_TIMEOUT_SECONDS = 0.5
    caplog.set_level("DEBUG")
    viva.faults.append(("POST /checkout", fault))
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        if fault == "away":
            monkeypatch.setitem(
                HOSTS["viva"], "api", f"http://127.0.0.1:{unheard.getsockname()[1]}"
            )
        elif fault == "wrong keys":
            settings.REVMA_VIVA = KEYS | {"client_id": "another"}
        started = time.monotonic()
        page = customer.client.post(customer.url, {"offered": "75.13"})
    assert ("nothing was charged" in page.text, time.monotonic() - started < 4) == (True, True)
    assert ("No order was made" in caplog.text, OnlineOrder.objects.count()) == (True, 0)
    assert not re.search("secret|api-key|first-token|Basic|Bearer", caplog.text + page.text)


def test_a_token_is_kept_until_the_gateway_drops_it(viva, customer):
    for amount in ("1", "2", "3"):
        viva.token = "second-token" if amount == "3" else viva.token
        customer.order(amount=amount)
    assert viva.calls.count("POST /connect/token") == 2


@pytest.mark.parametrize(
    "form",
    [{"amount": "0,29"}, {"amount": "7513"}, {"amount": "-1"}, {"offered": "x"}, {"offered": ""}],
)
def test_an_amount_that_cannot_be_meant_is_refused(viva, customer, form):
    assert 'role="alert"' in customer.client.post(customer.url, form).text
    assert viva.orders == {}


def test_the_next_instalment_is_offered(supplier, contract, customer, clock):
    clock("2025-10-23")
    agree_plan(contract, count=3, first_date=day("2025-11-01"), today=day("2025-10-23"))
    supplier.pay(contract, "2025-10-23", 30)
    # 25.05, 25.04 and 25.04, of which 30.00 is paid.
    offers = customer.client.get(customer.url).context["form"].offers
    assert offers == [
        ("20.09", "The next instalment, due on 01/12/2025"),
        ("45.13", "All that is owed"),
    ]


def test_the_link_in_the_mail_pays_and_shows_nothing_else(
    supplier, contract, viva, customer, clock
):
    Supply.objects.update(address="Οδός Ιδιωτική 7")
    contract.refresh_from_db()
    Delivery.objects.update(state="pending")
    send(contract.bills.get().pk, today=day("2025-10-10"))
    customer.client, customer.url = Client(), re.search(r"/pay/bill/\S+", mail.outbox[-1].body)[0]
    page = customer.client.get(customer.url).text
    name = viva.pay(code := customer.order(offered="75.13", keeps_card="on"))
    pages = page + customer.come_back(code, name)
    private = (
        contract.customer.name,
        contract.address,
        contract.supply_number,
        contract.payment_code,
    )
    assert ("75,13" in page, [each for each in private if each in pages]) == (True, [])
    assert (paid(contract), Mandate.objects.count()) == ("75.13", 0)
    assert customer.client.get(customer.url[:-3] + "xx/").status_code == 404
    clock("2026-02-08")
    assert customer.client.get(customer.url).status_code == 404


def test_a_link_dies_when_the_contract_passes_to_another_customer(supplier, contract, viva):
    path = links.path_for(contract.bills.get())
    Contract.objects.filter(pk=contract.pk).update(customer=supplier.contract().customer)
    assert Client().get(path).status_code == 404


def test_with_no_gateway_none_of_it_is_shown(contract, customer, settings):
    bill = contract.bills.get()
    pages = [reverse(name, args=[contract.pk]) for name in ("contract_home", "payments")]
    pages.append(reverse("bill", args=[bill.pk]))
    assert all(customer.url in customer.client.get(each).text for each in pages)
    closed = [customer.url, links.path_for(bill), reverse("pay_webhook")]
    settings.REVMA_GATEWAY = ""
    assert not any(customer.url in customer.client.get(each).text for each in pages)
    assert ({customer.client.get(each).status_code for each in closed}, links.path_for(bill)) == (
        {404},
        "",
    )


def test_the_webhook_answers_vivas_check_with_its_key(viva, db):
    assert Client().get(reverse("pay_webhook")).json() == {"Key": "sample-webhook-key"}


def test_real_webhook_bodies_are_read(shared):
    events = {
        path.stem: read_event(path.read_bytes())[:2]
        for path in (shared / "data/viva").glob("*.json")
    }
    failed = json.loads((shared / "data/viva/transaction-failed.json").read_text())["EventData"]
    assert events == {
        "transaction-payment-created": ("2271655739472609", "997ab1e3-e6ce-45c9-970d-4d902f27ce71"),
        "transaction-price-calculated": (
            "3962594733417127",
            "07966712-9873-4863-95d3-f5f425ae3618",
        ),
        "transaction-failed": ("3464811134270497", failed["TransactionId"]),
    }


def test_the_stand_in_pays_in_the_demo_and_production_refuses_it(
    contract, customer, settings, tmp_path, monkeypatch
):
    settings.REVMA_GATEWAY, settings.REVMA_DATA_DIR = "stand-in", tmp_path
    checkout = customer.client.post(customer.url, {"offered": "75.13"})["Refresh"].partition(
        "url="
    )[2]
    assert "no money moves" in customer.client.get(checkout).text
    assert "Thank you" in customer.client.post(checkout, {"pay": ""}, follow=True).text
    settings.REVMA_GATEWAY = "viva"
    assert customer.client.post(checkout, {"pay": ""}).status_code == 404
    for name in ("stand-in", "viva-demo"):
        monkeypatch.setenv("REVMA_GATEWAY", name)
        (env := Environment()).production = True
        with pytest.raises(ImproperlyConfigured, match="production refuses"):
            env.gateway("REVMA_GATEWAY")

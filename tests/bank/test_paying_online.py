"""Whatever the gateway, the network or the customer does, each real cent is booked once."""

import json
import re
import socket
import time
from datetime import timedelta
from decimal import Decimal

import pytest
import time_machine
from django.core import mail
from django.core.exceptions import ImproperlyConfigured
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from billing import tasks
from billing.collections.arrangements import agree_plan
from billing.delivery.sending import send
from billing.models import BankLine, Delivery, Mandate, OnlineOrder, Payment, Refund
from billing.payments import mandates, paying_back
from billing.payments.direct_debit import prepare_file, sign_mandate
from billing.payments.online import links, orders
from billing.payments.online.viva import HOSTS, read_event
from customers.models import Contract, Supply
from revma.environment import Environment
from tests.bank.fake_viva import KEYS
from tests.bank.helpers import IBAN, account, findings, move, paid, statement, told, unmatched
from tests.facts.helpers import desk
from tests.supplier import amounts, day, run_queued_tasks


class Customer:
    def __init__(self, supplier, contract, viva):
        self.contract, self.viva, self.client = contract, viva, Client()
        self.client.force_login(supplier.login(contract))
        self.client.cookies["django_language"] = "en"
        self.url = reverse("pay", args=[contract.pk])

    def order(self, **form):
        page = self.client.post(self.url, form or {"offered": "75.13"})
        return re.search(r"ref=(\d+)", page["Refresh"])[1]

    def come_back(self, code, name=""):
        return self.client.get(reverse("pay_result"), {"s": code, "t": name}).text

    def pay(self, **form):
        name = self.viva.pay(code := self.order(**form))
        self.come_back(code, name)
        return name


@pytest.fixture
def customer(supplier, contract, viva, clock):
    clock("2025-10-10")
    return Customer(supplier, contract, viva)


def later(**time):
    """Let time pass, and the sweep run."""
    with time_machine.travel(timezone.now() + timedelta(**time)):
        tasks.sweep()
        run_queued_tasks()


def hook(body):
    answer = Client(enforce_csrf_checks=True).post(reverse("pay_webhook"), body, "application/json")
    run_queued_tasks()
    return answer.status_code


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


@pytest.mark.parametrize("how", ["transaction", "status", "status, then transaction"])
def test_a_chargeback_takes_the_payment_and_its_discount_back(
    supplier, contract, viva, customer, how
):
    name = customer.pay()
    assert amounts(supplier.bill(contract, "2025-11-01"))["punctuality_discount"] == "-2.46"
    viva.transactions[name]["statusId"] = "M"
    later(days=25)
    assert (paid(contract), orders.needing_a_person().get().problem) == ("75.13", "disputed")
    viva.transactions[name]["statusId"] = "ML"
    for days, step in zip((51, 82), how.split(", "), strict=False):
        if "transaction" in step:
            viva.give_back(name, "75.13", kind="chargeback", status="ML")
        later(days=days)
    assert (paid(contract), contract.payments.count(), told(contract)[-1]) == (
        "0.00",
        2,
        "payment_reversed",
    )
    assert amounts(supplier.bill(contract, "2025-12-01"))["punctuality_discount"] == "2.46"


def test_a_refund_made_in_the_gateways_own_pages_is_booked(contract, viva, customer):
    back = viva.give_back(customer.pay(), 20)
    for _ in range(2):
        hook(viva.webhook(back, 1797))
        later(minutes=1)
    assert (paid(contract), told(contract)) == ("55.13", ["receipt", "refund"])


@pytest.mark.parametrize(
    ("fault", "calls", "state", "left"),
    [
        ("", 1, "paid", "75.13"),
        ("lost", 1, "paid", "75.13"),
        (429, 2, "paid", "75.13"),
        (500, 1, "sent", "100.00"),
        ("declined", 1, "failed", "100.00"),
    ],
)
def test_a_refund_to_a_card_is_never_made_twice(
    supplier, contract, viva, customer, fault, calls, state, left
):
    customer.pay(amount="100")
    asked = {
        "amount": Decimal("24.87"),
        "card_payment": Payment.objects.get(),
        "by": supplier.staff("finance"),
    }
    refund = paying_back.request_refund(contract, today=day("2025-10-10"), **asked)
    viva.faults.append(("DELETE", fault))
    viva.declines = fault == "declined"
    desk(refund, "approve")
    for minutes in (1, 10, 20):
        later(minutes=minutes)
    deleted = sum(each.startswith("DELETE") for each in viva.calls)
    assert (deleted, Refund.objects.get().status, paid(contract)) == (calls, state, left)


@pytest.mark.parametrize("order", [1, -1])
def test_payouts_arrive_net_of_fees_and_clear_their_days(
    supplier, contract, customer, clock, order
):
    for on, amount in (("2025-10-10", "60"), ("2025-10-10", "40"), ("2025-10-13", "20")):
        clock(on)
        customer.pay(amount=amount)
    files = [
        statement(move("2025-10-13", "98.50", "VIVA PAYMENT SERVICES")),
        statement(move("2025-10-14", "19.70", "Viva.com"), opening="98.50"),
    ]
    for file in files[::order] * 2:
        supplier.load("payments", file)
    assert [account(each) for each in ("gateway_clearing", "bank", "bank_charges")] == [
        "0.00",
        "118.20",
        "1.80",
    ]
    assert (paid(contract), unmatched(), {each for _, each in findings()}) == (
        "120.00",
        [],
        {"agrees"},
    )


def test_a_payout_that_does_not_fit_waits_for_a_person(supplier, customer):
    customer.pay(amount="1")
    supplier.load("payments", statement(move("2025-10-13", "0.75", "VIVA PAYMENT SERVICES")))
    days = {"first_day": "2025-10-10", "last_day": "2025-10-10"}
    assert desk(Payment.objects.get(status="unmatched"), "payout", **days, charges="0,25") == ""
    assert (account("gateway_clearing"), account("bank_charges")) == ("0.00", "0.25")


@pytest.mark.parametrize(
    ("fault", "calls", "is_paid"),
    [("", 1, True), ("lost", 1, True), (429, 2, True), (500, 1, False), ("declined", 1, False)],
)
def test_a_standing_order_charges_each_bill_once(
    supplier, contract, viva, customer, clock, fault, calls, is_paid
):
    customer.pay(offered="75.13", keeps_card="on")
    bill = supplier.bill(contract, "2025-11-01")
    assert (bill.particulars.debit.by_card, bill.particulars.debit.ending) == (True, "0133")
    viva.faults.append(("POST /api/transactions/", fault))
    viva.declines = fault == "declined"
    for on in ("2025-11-18", "2025-11-19", "2025-11-20", "2025-11-24"):
        clock(on)
        assert prepare_file(today=day(on)) is None
        for minutes in (0, 10):
            later(minutes=minutes)
    assert sum(each.startswith("POST /api/transactions/") for each in viva.calls) == calls
    assert supplier.balance(contract) == (0 if is_paid else bill.total)
    assert contract.payments.latest("pk").date == day("2025-11-19" if is_paid else "2025-10-10")
    assert ("card_refused" in told(contract), orders.needing_a_person().exists()) == (
        fault == "declined",
        fault == 500,
    )


def test_iris_cannot_be_kept_as_a_standing_order(viva, customer):
    name = viva.pay(code := customer.order(offered="75.13", keeps_card="on"), kind="iris")
    assert "No standing order was set up" in customer.come_back(code, name)
    assert not Mandate.objects.exists()


def test_a_kept_card_is_not_promised_once_standing_orders_are_turned_off(
    supplier, contract, customer, settings
):
    customer.pay(offered="75.13", keeps_card="on")
    supplier.run("2025-11-01")
    settings.REVMA_CARD_STANDING_ORDERS = False
    prepare_file(today=day("2025-11-19"))
    assert (OnlineOrder.objects.count(), mandates.unusable().count()) == (1, 1)
    assert supplier.bill(contract, "2025-12-01").particulars.debit is None


def card_refund(supplier, contract, amount):
    asked = {"card_payment": Payment.objects.earliest("pk"), "by": supplier.staff("finance")}
    return paying_back.request_refund(
        contract, amount=Decimal(amount), today=day("2025-10-10"), **asked
    )


def test_a_refund_is_not_sent_if_the_gateway_has_made_it_meanwhile(
    supplier, contract, viva, customer
):
    name = customer.pay(amount="100")
    refund = card_refund(supplier, contract, "24.87")
    viva.give_back(name, "24.87")
    desk(refund, "approve")
    later(minutes=10)
    assert not any(each.startswith("DELETE") for each in viva.calls)
    assert (paid(contract), Refund.objects.get().status) == ("75.13", "failed")


def test_a_disputed_payment_is_not_refundable(contract, viva, customer):
    viva.transactions[customer.pay(amount="100")]["statusId"] = "M"
    later(days=2)
    assert paying_back.refundable(contract, today=day("2025-10-12")) == 0


def test_a_chargeback_after_a_refund_takes_more_than_was_kept(contract, viva, customer):
    viva.give_back(name := customer.pay(amount="100"), "24.87")
    later(days=1)
    viva.give_back(name, "100", kind="chargeback", status="ML")
    later(days=40)
    assert (paid(contract), account("gateway_clearing")) == ("-24.87", "-24.87")


def test_a_payment_that_was_refunded_before_we_heard_shows_both(contract, viva, customer):
    viva.give_back(viva.pay(customer.order()), "75.13")
    later(minutes=5)
    assert (paid(contract), contract.payments.count()) == ("0.00", 2)


def test_the_gateway_can_take_back_more_than_it_pays_out(supplier, viva, customer, clock):
    name = customer.pay(amount="100")
    supplier.load("payments", statement(move("2025-10-13", "98.50", "VIVA.COM")))
    clock("2025-10-14")
    viva.give_back(name, "100")
    later(days=1)
    supplier.load("payments", statement(move("2025-10-16", "-101", "VIVA.COM"), opening="98.50"))
    days = {"first_day": "2025-10-14", "last_day": "2025-10-15"}
    assert desk(BankLine.objects.get(place="outgoing"), "payout", **days, charges="1") == ""
    assert (account("gateway_clearing"), account("bank_charges")) == ("0.00", "2.50")


def test_a_transfer_from_a_wallet_is_no_payout(supplier, customer):
    customer.pay(amount="100")
    supplier.load("payments", statement(move("2025-10-10", "98", "VIVA WALLET ΡΕΥΜΑ")))
    assert unmatched() == ["98.00"]


def test_a_card_that_is_confirmed_late_does_not_replace_a_later_mandate(contract, viva, customer):
    name = viva.pay(customer.order(offered="75.13", keeps_card="on"), status="A")
    later(minutes=2)
    sign_mandate(contract, holder_name="Δείγμα", iban=IBAN, today=day("2025-10-10"))
    viva.transactions[name]["statusId"] = "F"
    later(hours=5)
    assert (paid(contract), Mandate.objects.get(revoked_date=None).iban) == ("75.13", IBAN)


def test_a_standing_order_waits_for_the_customers_own_payment(
    supplier, contract, viva, customer, clock
):
    customer.pay(offered="75.13", keeps_card="on")
    bill = supplier.bill(contract, "2025-11-01")
    clock("2025-11-19")
    customer.client.force_login(contract.customer.accesses.get().user)
    name = viva.pay(customer.order(amount=str(bill.total)), status="A", kind="iris")
    later(minutes=2)
    prepare_file(today=day("2025-11-19"))
    later(minutes=3)
    viva.transactions[name]["statusId"] = "F"
    for hours in (1, 2):
        later(hours=hours)
    assert not any(each.startswith("POST /api/transactions/") for each in viva.calls)
    assert supplier.balance(contract) == 0

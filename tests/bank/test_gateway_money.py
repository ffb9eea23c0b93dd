"""What the gateway pays out, pays back and takes back."""

from decimal import Decimal

import pytest

from billing.models import BankLine, Payment, Refund
from billing.payments import paying_back
from billing.payments.online import orders
from tests.bank.helpers import account, findings, move, paid, statement, told, unmatched
from tests.bank.online import hook, later
from tests.facts.helpers import desk
from tests.supplier import amounts, day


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

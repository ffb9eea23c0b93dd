"""Standing orders on a card."""

import pytest

from billing.models import Mandate, OnlineOrder
from billing.payments import mandates
from billing.payments.direct_debit import prepare_file, sign_mandate
from billing.payments.online import orders
from tests.bank.helpers import IBAN, paid, told
from tests.bank.online import later
from tests.supplier import day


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

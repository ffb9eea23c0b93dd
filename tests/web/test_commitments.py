"""What a customer is shown before a change or a notice, and how they take it back."""

import re
from html import unescape

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from customers.models import Contract
from tariffs.models import EnteredPrice, Programme
from tests.supplier import BLUE, GENEROUS, amounts


def words(page):
    return " ".join(unescape(re.sub("<.*?>", "", page.text.replace("<d", " <d"))).split())


@pytest.fixture
def holder(supplier, client, clock):
    """Today is 05/10/2025, and the contract began on 01/09/2025."""

    def sign_in(**columns):
        contract = supplier.contract(language="en", **columns)
        client.force_login(supplier.login(contract))
        return contract, lambda name: reverse(name, args=[contract.pk])

    return sign_in


def confirm(client, url, **form):
    review = client.post(url, form)
    shown = re.search('name="shown" value="(.*?)"', review.text)
    return client.post(
        url, form | {"agreed": review.context["terms"], "shown": (shown and shown[1]) or ""}
    )


def test_a_change_shows_both_exit_fees_and_confirms_only_what_it_showed(holder, client):
    contract, at = holder(deposit="120")
    form = {"programme": "zero", "start_date": "2025-10-06"}
    review = client.post(at("change"), form)
    for expected in (
        "You leave your present programme free of charge. zerO has an exit fee of up to 97.28 €.",
        # Its months have 30 days, and 95, 70, 50 and 30 € each bear 2.4% of duty.
        "97.28 € until 03/04/2026. 71.68 € until 30/09/2026. 51.20 € until 29/03/2027.",
        "24 months, until 25/09/2027. It then goes on with no fixed end.",
        "Free for the first 90 days.",
        "Your deposit stays at 120.00 €.",
        "cancel the change free of charge until 05/10/2025",
    ):
        assert expected in words(review)
    seen = {"agreed": review.context["terms"], "shown": review.context["sheet"].fingerprint}
    stored = Programme.objects.get(code="zero")
    stored.definition["versions"][0]["standing"] = "9.00"
    Programme.objects.filter(code="zero").update(definition=stored.definition)
    assert "no longer those that you saw" in client.post(at("change"), form | seen).text
    assert contract.enrolments.count() == 1
    confirm(client, at("change"), **form)
    for name in ("contract", "compare", "change", "leave"):
        assert at("cancel_change") in client.get(at(name)).text
    client.post(at("cancel_change"))
    assert contract.enrolments.count() == 1
    guaranteed = {"programme": GENEROUS, "guarantee": "on", "start_date": "2026-09-01"}
    # 8.00 € × 365 / 30.
    assert "8.00 € a month, or 97.33 € over the term" in words(
        client.post(at("change"), guaranteed)
    )


def test_a_second_choice_is_priced_against_the_programme_in_force(holder, client):
    _, at = holder(**BLUE)
    confirm(client, at("change"), programme="green-example", start_date="2025-10-06")
    assert "brings its own exit fee of 220.59 €" in words(client.get(at("leave")))
    review = words(
        client.post(at("change"), {"programme": "green-example", "start_date": "2025-11-01"})
    )
    assert "present programme costs an exit fee of 209.41 €" in review  # 12.90 × 487 / 30
    assert "This replaces your change to Green Special (example) from 06/10/2025." in review


def test_a_moving_date_is_chosen_priced_changed_and_billed_as_shown(supplier, holder, client):
    contract, at = holder(**BLUE)
    for chosen, answer in (
        ("2025-10-01", "That day has passed. The earliest that you can choose is 04/11/2025."),
        ("2025-11-03", "Notice takes 30 days, so the earliest that you can choose is 04/11/2025."),
        ("2062-01-01", "Please choose a day up to 05/10/2026."),
        ("31/02/2026", "not a date"),
    ):
        sent = {"why": "moving", "leave_date": chosen, "agreed": f"{chosen} 0.00"}
        assert answer in words(client.post(at("leave"), sent))
    first = client.get(at("leave"))
    assert "leave on 04/11/2025, you will be charged an exit fee of 207.69 €" in words(first)
    later = {"why": "moving", "leave_date": "2025-12-31", "agreed": first.context["terms"]}
    # 12.90 × (548 − 122) / 30.
    assert "on 31/12/2025, you will be charged an exit fee of 183.18 €" in words(
        client.post(at("leave"), later)
    )
    contract.refresh_from_db()
    assert contract.leave_date is None
    confirm(client, at("leave"), why="moving", leave_date="2025-12-31")
    assert "31/12/2025. Your final bill will have an exit fee of 183.18 €." in words(
        client.get(at("contract"))
    )
    client.post(at("stay"))
    confirm(client, at("leave"), why="moving", leave_date="2025-12-31")
    for _twice in range(2):
        confirm(client, at("leave"), leave_date="2025-11-04")
    contract.refresh_from_db()
    assert (str(contract.leave_date), contract.ending) == ("2025-11-04", "moving")
    assert contract.notices.filter(kind="contract_ending").count() == 3
    supplier.read(contract, "2025-11-04", 1500, kind="final")
    assert amounts(supplier.bill(contract, "2025-11-05"))["exit_fee"] == "207.69"


def test_withdrawal_stays_open_after_notice_and_drops_a_booked_change(holder, client):
    contract, at = holder(**BLUE, deposit="200")
    Contract.objects.update(signed_date="2025-09-25")
    confirm(client, at("change"), programme="green-example", start_date="2025-10-06")
    assert "Until 09/10/2025 you can withdraw instead" in words(client.get(at("leave")))
    confirm(client, at("leave"), why="customer")
    assert at("withdraw") in client.get(at("contract")).text
    assert "You get back your deposit of 200.00 €." in words(client.get(at("withdraw")))
    after = words(client.post(at("withdraw"), follow=True))
    assert (contract.enrolments.count(), "exit fee of" in after) == (1, False)
    home = words(client.get(at("contract_home")))
    assert ("You have withdrawn from the contract." in home, "Notice takes" in home) == (
        True,
        False,
    )


def test_prices_are_what_a_kwh_cost_lately_and_say_when_that_is_unknown(supplier, holder, client):
    contract, at = holder()
    listed = words(client.get("/programmes/"))
    for expected in (
        # 0.082 + (1.26 × 0.100 + 0.018 − 0.06), and 10% of 0.082 off.
        "0.166 €/kWh The price of energy at the wholesale prices of 05/09/2025 – 04/10/2025",
        "With the punctuality discount: 0.158 €/kWh.",
        # A bill of 75.13 € for 300 kWh.
        "charges and taxes: 0.250 €/kWh, for 300 kWh a month",
        "18 months. It then goes on under Protect 4 Business S. Exit fee Up to 235.64 €",
        "Exit fee Up to 97.28 € 97.28 € up to month 6.",
        "143.36 € – 819.20 € up to month 6.",
        "We have no recent figures",
    ):
        assert expected in listed
    assert "The deposit is about 150 € for 300 kWh a month." in words(client.get("/apply/"))
    client.logout()
    with CaptureQueriesContext(connection) as queries:
        client.get("/programmes/")
    assert len(queries) <= 8
    client.force_login(contract.customer.accesses.get().user)
    supplier.run("2025-10-01")
    compared = words(client.get(at("compare")))
    assert "You leave your present programme free of charge." in compared
    assert "24 months. It then goes on with no fixed end. Exit fee Up to 97.28 €" in compared
    EnteredPrice.objects.all().delete()
    own = words(client.get(at("contract")))
    assert "0.166 €/kWh The price of energy on your last bill (01/09/2025 – 30/09/2025)" in own
    assert "It includes 0.084 €/kWh of adjustment" in own
    listed = words(client.get("/programmes/"))
    assert ("0.166" in listed, "0.198 €/kWh The price of energy, before" in listed) == (False, True)


def test_a_quote_adds_night_to_day_and_shows_the_deposit_for_that_use(supplier, client, clock):
    client.cookies["django_language"] = "en"
    form = {"use": "household", "kva": 8, "day_kwh": 3000, "night_kwh": 650}
    page = client.post("/quote/", form)
    assert "3,650 kWh over" in words(page)
    (row,) = [
        each
        for each in page.context["compared"]
        if (each.option.programme.code, each.option.guarantee) == (GENEROUS, False)
    ]
    assert 145 <= row.deposit <= 152  # 149.60 € for 10 kWh a day at today's rates, all by day.
    assert "programme=zero&amp;use=household&amp;kva=8" in page.text

from datetime import timedelta

import time_machine
from django.contrib.admin.models import LogEntry
from django.urls import reverse
from django.utils import timezone

from revma.backoffice.links import page_of
from revma.backoffice.log import values_of
from tests.desk.clerk import messages_in, text_of


def test_staff_see_one_customers_portal_change_nothing_and_are_logged(supplier, agent):
    contract, other = supplier.contract(language="en"), supplier.contract()
    bill = supplier.bill(contract, "2025-10-01")
    home, readings = (reverse(name, args=[contract.pk]) for name in ("contract_home", "readings"))
    assert agent.get(home).status_code == 404

    shown = text_of(agent.does("view_as", contract, reason="A call"))
    assert "You are seeing the portal as Δείγμα Πελάτη 1 does." in shown
    assert "75.13 €" in shown
    assert agent.get(reverse("bill", args=[bill.pk])).status_code == 200
    assert agent.get(reverse("contract_home", args=[other.pk])).status_code == 404
    logged = [(each.change_message, values_of(each)) for each in LogEntry.objects.order_by("pk")]
    assert logged == [
        ("See the portal as the customer", [("Why, for the log", "A call")]),
        ("Saw a portal page", [("Page", home)]),
        ("Saw a portal page", [("Page", f"/bills/{bill.pk}/")]),
    ]

    sent = agent.post(readings, {"day": "2025-10-05", "day_reading": 1400}, follow=True)
    assert messages_in(sent) == ["Nothing was changed: you are only looking at this account."]
    assert contract.readings.count() == 1
    assert agent.get(reverse("my_data", args=[contract.customer_id])).url == "/"
    assert agent.get(page_of(other)).status_code == 200

    assert agent.post(reverse("desk_stop_viewing")).url == page_of(contract)
    assert agent.get(home).status_code == 404


def test_the_view_is_in_the_customers_language_and_ends_by_itself(supplier, agent):
    contract = supplier.contract()
    assert agent.does("view_as", contract)["Content-Language"] == "el"
    home = reverse("contract_home", args=[contract.pk])
    with time_machine.travel(timezone.now() + timedelta(minutes=31)):
        assert agent.get(home).url == page_of(contract)
    assert agent.get(home).status_code == 404

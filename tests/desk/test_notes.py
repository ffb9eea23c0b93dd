import io
import zipfile
from datetime import date

from django.test import Client
from django.urls import reverse

from billing import privacy
from customers.models import LoggedValues, Note, User
from revma.api.tokens import create_token
from revma.portal.access import MENU
from tests.desk.clerk import Clerk, messages_in
from tests.supplier import run_queued_tasks

SECRET = "Φωνάζει <b>πολύ</b>"
NOTES = "/admin/customers/note/"


def test_a_note_shows_to_staff_and_nowhere_that_the_customer_looks(supplier, agent, mailoutbox):
    contract = supplier.contract()
    bill, user = supplier.bill(contract, "2025-10-01"), supplier.login(contract)
    assert agent.is_told("add_note", contract, text=SECRET, pinned="on") == [
        "The note is saved. The customer cannot see it."
    ]
    run_queued_tasks()
    assert f"{SECRET} Pinned note by agent@example.com, 05/10/2025" in agent.reads(contract)
    assert SECRET in agent.reads(contract.customer)

    customer = Client(headers={"Authorization": f"Bearer {create_token(user, name='App')}"})
    customer.force_login(user)
    pages = [reverse(name, args=[contract.pk]) for name in dict(MENU)]
    pages += [reverse("bill", args=[bill.pk]), f"/api/v1/contracts/{contract.pk}/"]
    seen = [customer.get(each) for each in pages]
    assert {each.status_code for each in seen} == {200}
    archive = zipfile.ZipFile(io.BytesIO(privacy.data_archive(contract.customer)))
    assert "Φωνάζει" not in "".join(each.text for each in seen) + archive.read("data.json").decode()
    assert mailoutbox == []


def test_a_follow_up_stands_on_its_owners_home_page_until_it_is_done(supplier, agent, clock):
    contract, colleague = supplier.contract(), Clerk(supplier.staff("finance"))
    form = {"text": "Ring back", "owner": colleague.user.pk}
    refused = agent.does("add_note", contract, due_date="2025-10-04", **form)
    assert refused.context["form"].errors == {"due_date": ["That day has passed."]}
    assert agent.is_told("add_note", contract, due_date="2025-10-07", **form) == [
        "The note is saved, with a follow-up on 07/10/2025 for finance@example.com."
    ]
    assert "Ring back" not in agent.reads("/admin/")
    clock("2025-10-08")
    assert "Late: 07/10/2025 Δείγμα Πελάτη 1 Ring back" in colleague.reads("/admin/")

    note = Note.objects.get()
    colleague.does("finish", note)
    assert "Ring back" not in colleague.reads("/admin/")
    assert "Followed up on 08/10/2025" in agent.reads(contract)
    colleague.does("reopen", note)
    assert "Ring back" in colleague.reads("/admin/")


def test_the_follow_ups_of_somebody_who_left_are_handed_over_together(supplier, agent):
    contract, leaver = supplier.contract(), supplier.staff("billing")
    for text in ("One", "Two"):
        agent.does("add_note", contract, text=text, due_date="2025-10-07", owner=leaver.pk)
    agent.does("add_note", contract, text="No follow-up")
    User.objects.filter(pk=leaver.pk).update(is_active=False)
    assert "2 Follow-ups whose owner has left" in agent.reads("/admin/")

    ticked = {"action": "hand_over", "_selected_action": [each.pk for each in Note.objects.all()]}
    asked = agent.post(NOTES, ticked | {"index": 0})
    assert (len(asked.context["records"]), asked.context["left_out"]) == (2, 1)
    sent = ticked | {"once": asked.context["once"], "owner": agent.user.pk}
    assert messages_in(agent.post(NOTES, sent, follow=True)) == [
        "Hand to a colleague: done for 2 records."
    ]
    assert agent.user.follow_ups.count() == 2
    assert messages_in(agent.post(NOTES, sent, follow=True)) == [
        "That was already done, so it was not repeated."
    ]


def test_notes_and_logged_values_go_with_a_removal_and_with_anonymising(supplier, agent):
    contract = supplier.contract()
    for text in ("Wrong customer", SECRET):
        agent.does("add_note", contract, text=text)
    wrong = Note.objects.earliest("pk")
    agent.does("edit", wrong, text="Wrong customer!")
    agent.does("remove", wrong)
    assert "Wrong customer" not in agent.reads("/admin/admin/logentry/")

    agent.does("edit", contract.customer, name="Δείγμα", phone="2101234567", language="el")
    assert "Phone: 2101234567" in agent.reads("/admin/admin/logentry/")
    supplier.read(contract, "2025-09-30", 1300, kind="final")
    privacy.erase(contract.customer, today=date(2025, 10, 5))
    assert privacy.anonymise_expired(today=date(2041, 1, 1)) == 1
    assert (Note.objects.count(), LoggedValues.objects.count()) == (0, 0)

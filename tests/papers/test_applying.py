"""Public terms, what an applicant accepts, consents, and applicants' data."""

import io
import json
import re
import zipfile

import pytest
from django.contrib.admin.models import LogEntry
from django.core import mail
from django.core.checks import run_checks
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.test import Client
from django.utils import timezone

from billing.models import TaxGroup
from customers.consents import consents, consents_of
from customers.contracts.applications import status_path
from customers.models import Application, Contract, Customer, Notice, Paper
from revma import readiness
from tariffs.models import Programme, Rate
from tests.billing.test_documents import pages
from tests.facts.helpers import desk
from tests.papers.test_bill_contents import write_texts
from tests.supplier import BLUE, GENEROUS, TODAY, amounts, run_queued_tasks, tax_id
from tests.web.world import picture

TEXTS = ("general-terms", "privacy", "vulnerable", "accessibility")


def visitor():
    client = Client()
    client.cookies["django_language"] = "en"
    return client


def form(**changes):
    details = {"name": "Μοναδικός Αιτών", "tax_id": tax_id(5), "email": "new@example.com"}
    supply = {"address": "Οδός 5", "supply_number": "77777777701", "use": "household", "kva": 8}
    documents = {kind: picture() for kind in ("identity", "recent_bill", "statutes")}
    return details | supply | documents | {"programme": GENEROUS, "agreed": "on"} | changes


def apply(**changes):
    assert visitor().post("/apply/", form(**changes)).status_code == 302
    return Application.objects.latest("pk")


def publish(kind, text="Δικό μας κείμενο.", on="2025-10-05", **more):
    return desk(Paper, "create", kind=kind, greek=text, from_date=on, **more)


def words(page):
    return " ".join(re.sub("<.*?>", " ", page.text).split())


def test_a_text_has_dated_versions_and_stays_text(db, clock):
    assert "A sample" in visitor().get("/terms/privacy/").text
    assert (
        publish("privacy", "# Τίτλος\n<script>Πρώτο")
        == publish("privacy", "Δεύτερο", "2025-11-01")
        == ""
    )
    first, second = Paper.objects.filter(sample=False).order_by("pk")
    page = visitor().get("/terms/privacy/").text
    assert ("<h2>Τίτλος</h2>" in page, "&lt;script&gt;Πρώτο" in page) == (True, True)
    assert "not in force yet" in visitor().get(f"/terms/{second.pk}/").text
    clock("2025-11-01")
    assert "Δεύτερο" in visitor().get("/terms/privacy/").text
    assert "an earlier version" in visitor().get(f"/terms/{first.pk}/").text
    assert "does not apply" in desk(first, "remove")
    assert "past day" in publish("privacy")
    assert "Choose one" in publish("programme-terms", on="2025-11-01")
    sample = Paper.objects.get(sample=True, kind="privacy").greek.replace("\n", "\r\n")
    assert "still the sample" in publish("privacy", sample, "2025-11-01")


def test_production_takes_applications_only_on_real_terms_and_real_programmes(
    supplier, clock, settings
):
    settings.REVMA_PRODUCTION = True
    assert visitor().get("/terms/privacy/").status_code == 404
    assert "Example prices" not in visitor().get("/programmes/").text
    for kind in TEXTS:
        assert visitor().post("/apply/", form()).status_code == 403
        publish(kind)
    assert "not taking applications" in visitor().get("/apply/").text
    for programme in (GENEROUS, "green-example"):
        publish("programme-terms", programme=programme)
    offered = visitor().get("/apply/").context["form"].fields["programme"].queryset
    assert [each.code for each in offered] == [GENEROUS]
    assert visitor().post("/apply/", form(programme="green-example")).status_code == 200
    assert not apply().papers.filter(sample=True).exists()
    quote = {"use": "household", "day_kwh": 3000}
    options = visitor().post("/api/v1/quote/", quote, "application/json").json()["options"]
    assert options
    assert not [each for each in options if "example" in each["programme"]]
    assert "example" not in str(
        [each["code"] for each in visitor().get("/api/v1/programmes/").json()]
    )


def test_an_applicant_sees_the_whole_price(db, clock):
    page = words(visitor().get("/apply/"))
    for expected in (
        "Length 18 months Afterwards It then goes on under Protect 4 Business S.",
        # 12.90 € for each 30 of 548 days.
        "12.90 € for each 30 days left of the term, so at most 235.64 €. None from month 18.",
        "Prices after the term: Protect 4 Business S Standing charge 5.50 € a month",
        "It renews for the same length",
        "General terms Programme&#x27;s terms Privacy notice",
    ):
        assert expected in page
    assert re.search(r"stamp duty, tariff type HS \(Household\) [0-9.]+ € up to month", page)


def test_nobody_accepts_terms_that_they_were_not_shown(db, clock):
    shown = visitor().get("/apply/").context["form"].shown_now
    publish("general-terms")
    assert "have just changed" in visitor().post("/apply/", form(shown=shown)).text
    assert "Give the reading" in visitor().post("/apply/", form(reading="declared")).text
    assert not Application.objects.exists()


def test_the_contract_is_what_was_accepted_whatever_changes_later(supplier, clock):
    publish("general-terms", english="The first terms.")
    application = apply(**BLUE, day_reading=4321, third_parties="on")
    assert abs(application.accepted_at - timezone.now()).total_seconds() < 60
    assert "does not apply" in desk(Paper.objects.latest("pk"), "remove")
    clock("2025-10-07")
    publish("general-terms", english="The second terms.", on="2025-10-07")
    assert desk(application, "accept", deposit=0, instalments=1) == ""
    run_queued_tasks()
    (attached,) = [each for message in mail.outbox for each in message.attachments]
    text = " ".join(pages(attached.content))
    for expected in (
        "Μοναδικός Αιτών",
        "05/10/2025 12:00 · At a distance",
        "Meter reading 4,321",
        "Offers from the supplier No Offers from other companies Yes",
        "at most 235.64 €",
        "You can withdraw until 19/10/2025",
        "The first terms.",
    ):
        assert expected in text
    contract, client = Contract.objects.get(), Client()
    (consent,) = consents_of(contract.customer).values()
    assert (consent.purpose, consent.source, str(consent.decided_date)) == (
        "third_parties",
        "application",
        "2025-10-05",
    )
    client.force_login(supplier.login(contract))
    assert " ".join(pages(b"".join(client.get(f"/supplies/{contract.pk}/contract.pdf")))) == text
    Contract.objects.update(customer=Customer.objects.create(tax_id=tax_id(6), name="Other"))
    client.force_login(supplier.login(Contract.objects.get(), email="other@example.com"))
    assert client.get(f"/supplies/{contract.pk}/contract.pdf").status_code == 404


def test_a_fixed_price_is_the_one_signed_for_though_another_came_before_supply(supplier, clock):
    application = apply(**BLUE)
    stored = Programme.objects.get(code=BLUE["programme"])
    (signed,) = stored.definition["versions"]
    dearer = signed | {"from": "2025-10-10", "energy": "0.298"}
    Programme.objects.filter(pk=stored.pk).update(
        definition=stored.definition | {"versions": [signed, dearer]}
    )
    clock("2025-10-13")
    desk(application, "accept", deposit=0, instalments=1)
    contract = Contract.objects.get()
    assert desk(contract, "start", start_date="2025-10-13", day_reading=0) == ""
    supplier.read(contract, "2025-11-12", 1000)
    assert amounts(supplier.bill(contract, "2025-11-13"))["energy"] == "198.00"


def test_an_empty_box_withdraws_an_earlier_consent(supplier, clock):
    customer = supplier.contract(customer=5).customer
    customer.consents.create(purpose="supplier", given=True, decided_date="2025-09-01")
    desk(apply(), "accept", deposit=0, instalments=1)
    assert {key: each.given for key, each in consents_of(customer).items()} == {"supplier": False}


def test_a_contract_signed_in_a_shop_is_promised_no_withdrawal(supplier, clock):
    supplier.contract(customer=5, email="")
    assert desk(Application, "enter", **form()) == ""
    Application.objects.update(language="en")
    desk(Application.objects.get(), "accept", deposit=0, instalments=1)
    run_queued_tasks()
    received, accepted = mail.outbox
    assert "14" not in received.body.split("http")[0]
    assert "right to withdraw" not in " ".join(pages(accepted.attachments[0].content))


def test_staff_record_consents_and_a_late_one_overrides_no_later_one(supplier, clock):
    customer = supplier.contract().customer

    def record(given, on):
        about = {"purpose": "supplier", "source": "phone"}
        return desk(customer, "consent", given=given, decided_date=on, **about)

    assert (
        record("no", "2025-10-03")
        == record("no", "2025-10-03")
        == record("yes", "2025-10-01")
        == ""
    )
    assert "after today" in record("yes", "2025-10-06")
    assert consents_of(customer)["supplier"].given is False
    assert [(e["given"], e["stands"], e["source"], e["recorded_by"]) for e in consents(TODAY)] == [
        ("yes", "no", "phone", "desk@example.com"),
        ("no", "yes", "phone", "desk@example.com"),
    ]


def test_documents_go_after_ninety_days_and_the_details_a_year_later(supplier, clock):
    declined, forgotten, cancelled, supplied = (
        apply(supply_number=f"7777777{n}701") for n in range(4)
    )
    for each in (cancelled, supplied):
        desk(each, "accept", deposit=0, instalments=1)
    names = [each.file.name for each in declined.documents.all()]
    clock("2025-10-15")
    desk(declined, "refuse", reason="Μοναδικός λόγος")
    assert desk(Application.objects.get(pk=cancelled.pk).contract, "cancel") == ""

    def with_documents(on):
        clock(on)
        call_command("anonymise")
        run_queued_tasks()
        return [each.documents.exists() for each in (declined, forgotten, cancelled, supplied)]

    assert with_documents("2026-01-02") == [True] * 4
    assert with_documents("2026-01-03") == [True, False, True, True]
    assert mail.outbox[-1].subject == "Your application has lapsed"
    assert with_documents("2026-01-13") == [False, False, False, True]
    assert not any(map(default_storage.exists, names))
    assert "must apply again" in desk(declined, "reopen")
    with_documents("2027-01-13")
    assert [bool(e.name) for e in Application.objects.order_by("pk")] == [False, True, True, True]


@pytest.mark.parametrize("by", ["staff", "link"])
def test_an_applicant_s_data_is_exported_and_erased_on_request(supplier, clock, by):
    application, staff = apply(), Client()
    desk(application, "refuse", reason="Μοναδικός λόγος")
    staff.force_login(supplier.staff("agent"))
    packed = staff.get(f"/admin/customers/application/{application.pk}/data/")
    archive = zipfile.ZipFile(io.BytesIO(b"".join(packed)))
    data = json.loads(archive.read("data.json"))
    assert (len(archive.namelist()), data["notices"][1]["reason"]) == (4, "Μοναδικός λόγος")
    assert (data["application"]["name"], len(data["accepted_texts"])) == ("Μοναδικός Αιτών", 3)
    link = status_path(application)
    desk(application, "erase") if by == "staff" else visitor().post(link, {"erase": ""})
    run_queued_tasks()
    assert not any(default_storage.exists(name) for name in archive.namelist())
    kept = [Application.objects, Application.history, Notice.objects, LogEntry.objects]
    assert not re.search("Μοναδικ|new@|777777", str([list(each.values()) for each in kept]))
    assert visitor().get(link).status_code == 404


def test_readiness_lists_each_step_until_it_is_done(supplier, clock, settings):
    def left():
        warned = run_checks(include_deployment_checks=True)
        numbers = [int(e.id[-3:]) for e in warned if e.id.startswith("revma.W")]
        assert numbers == [e.number for e in readiness.steps(today=timezone.localdate()) if e.to_do]
        return numbers

    settings.REVMA_SUPPLIER = settings.REVMA_SUPPLIER | {"bic": ""}
    assert left() == [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
    own = dict.fromkeys(("name", "address", "phone", "email", "bic"), "Own")
    settings.REVMA_SUPPLIER = settings.REVMA_SUPPLIER | own | {"tax_id": tax_id(1)}
    settings.REVMA_TAX_CHANNEL_BUSINESS, settings.REVMA_TAX_CHANNEL_RETAIL = "files", "stand-in"
    write_texts("2025-10-05")
    desk(TaxGroup, "confirm", by="Sample accountant")
    Rate.objects.create(charge="meter_test_fee", use="household", from_date="2025-01-01", value=30)
    Rate.objects.update(status="published")
    for kind in TEXTS:
        publish(kind)
    assert left() == [4, 5, 8]
    for programme in Programme.objects.all():
        publish("programme-terms", programme=programme.code)
        Programme.objects.filter(pk=programme.pk).update(
            definition=programme.definition | {"example": False}
        )
    settings.REVMA_TAX_CHANNEL_RETAIL = "aade"
    assert left() == []

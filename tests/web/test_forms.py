"""Numbers in forms, files that outlive an error, walk-ins, and requests' dates and fees."""

import re
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.core.files.storage import default_storage
from django.test import Client
from django.urls import reverse
from django.utils import timezone, translation

from billing.cases import answer_case, book_meter_test, open_case
from billing.delivery.printing import count_to_print
from common.files.numbers import MONEY, WHOLE, Number
from common.refusals import Refusal
from customers.contracts.applicants import erase
from customers.models import Application, Contract, Reading
from revma import fields, kept_uploads
from revma.backoffice.finding_applications import find_applications
from tariffs.models import Rate
from tests.papers.test_applying import apply, form, visitor
from tests.supplier import day, tax_id
from tests.web.world import picture

PRICE = Number(places=8, maximum=99_999, small=True)


@pytest.mark.parametrize(
    ("language", "number", "typed", "read"),
    [
        ("el", WHOLE, "3.500", "3500"),
        ("en", WHOLE, "3,500 kWh", "3500"),
        ("el", MONEY, "1.234,56", "1234.56"),
        ("en", MONEY, "1,234.56", "1234.56"),
        ("el", MONEY, "1.200", "1200"),
        ("el", MONEY, "92.50", "92.50"),
        ("el", PRICE, "0,082", "0.082"),
        ("el", PRICE, "0.082", "0.082"),
        ("en", PRICE, "0,082", "0.082"),
        ("el", PRICE, "1,255", "1.255"),
        ("en", PRICE, "1.255", "1.255"),
        ("el", Number(places=8, maximum=10), "1.255", "1.255"),
        ("el", PRICE, "1.255", None),
        ("en", PRICE, "1,255", None),
        ("el", WHOLE, "3,000", None),
        ("en", WHOLE, "3.500", None),
        ("en", MONEY, "1.200", None),
    ],
)
def test_a_form_reads_numbers_as_they_are_printed_and_never_guesses(language, number, typed, read):
    with translation.override(language):
        if read:
            assert fields.ReadField(number).clean(typed) == Decimal(read)
        else:
            with pytest.raises(ValidationError, match=re.sub("[.,]", "", typed)):
                fields.ReadField(number).clean(typed)


def test_a_stored_price_is_shown_so_that_it_reads_back_and_typing_is_left_alone():
    field = fields.ReadField(PRICE)
    with translation.override("el"):
        assert [field.prepare_value(e) for e in (Decimal("1.25500000"), "1.255")] == ["1,255"] * 2
        assert field.prepare_value(field.bound_data("1.255", None)) == "1.255"


@pytest.fixture
def kept(settings, tmp_path):
    """Call it to count the kept files, in a store of the test's own."""
    store = {
        "BACKEND": "django.core.files.storage.FileSystemStorage",
        "OPTIONS": {"location": tmp_path},
    }
    settings.STORAGES = settings.STORAGES | {"default": store}
    return lambda: len(list(tmp_path.glob("kept/*")))


def tokens(page):
    return dict(re.findall(r'name="(\w+_kept)" value="(\w+)"', page.text))


def without_files(**changes):
    return {name: each for name, each in form().items() if not hasattr(each, "read")} | changes


def test_an_application_keeps_its_files_for_its_own_session_alone(db, clock, kept):
    applicant, stranger = visitor(), visitor()
    page = applicant.post("/apply/", form(kva="8,000", identity=picture("<b>id.png")))
    assert "8,000 kVA is far more than a home has" in page.text
    assert "We have kept <b>&lt;b&gt;id.png</b>" in page.text
    assert not re.search('name="identity"[^>]* required', page.text)
    assert (
        "no longer have this file" in stranger.post("/apply/", without_files(**tokens(page))).text
    )
    assert (
        "required"
        in applicant.post("/apply/", without_files()).context["form"].errors["identity"][0]
    )
    again = without_files(
        **tokens(page), tax_id="1", identity=picture("new.png"), statutes_remove="on"
    )
    page = applicant.post("/apply/", again)
    assert ("kept <b>new.png</b>" in page.text, kept()) == (True, 2)
    assert applicant.post("/apply/", without_files(**tokens(page))).status_code == 302
    documents = Application.objects.get().documents.order_by("kind")
    assert [(e.kind, e.file.read(2)) for e in documents] == [
        ("identity", b"\xff\xd8"),
        ("recent_bill", b"\xff\xd8"),
    ]
    assert kept() == 0


def test_kept_files_are_bounded_and_go_within_the_hour(db, clock, kept, monkeypatch):
    applicant = visitor()
    for _attempt in range(3):
        page = applicant.post("/apply/", form(tax_id="1"))
    assert kept() == 8
    monkeypatch.setattr(kept_uploads, "MOST_FOR_A_SENDER", 9)
    assert "could not keep this file" in visitor().post("/apply/", form(tax_id="1")).text
    assert kept() == 9
    clock("2025-10-06")
    assert "no longer have" in applicant.post("/apply/", without_files(**tokens(page))).text
    kept_uploads.clear_expired(now=timezone.now())
    assert kept() == 0


def test_a_readings_photo_outlives_the_second_look(supplier, client, clock, kept):
    contract = supplier.contract()
    client.force_login(supplier.login(contract))
    url, reading = (
        reverse("readings", args=[contract.pk]),
        {"day_reading": "4.000", "date": "2025-10-05"},
    )
    page = client.post(url, reading | {"photo": picture()})
    page = client.post(url, reading | tokens(page) | {"confirmed": "on"}, follow=True)
    taken = Reading.objects.latest("pk")
    assert (taken.day, default_storage.exists(taken.photo.name), kept()) == (4000, True, 0)
    assert reverse("take_back_reading", args=[contract.pk, taken.pk]) in page.text


@pytest.fixture
def clerk(supplier, clock):
    client = Client()
    client.force_login(supplier.staff("agent"))

    def operate(name, record=None, /, **data):
        url = reverse(f"admin:customers_{name}", args=[record.pk] if record else [])
        return client.post(url, data, follow=True)

    return operate


def test_a_walk_in_needs_no_e_mail_and_unusual_figures_are_confirmed(supplier, clerk, kept):
    page = clerk("application_enter", **form(email="", kva="8,000"))
    assert page.context["doubts"] == [
        "8,000 kVA is unusual for a home. Most have 8, and few more than 55."
    ]
    page = clerk("application_enter", **without_files(**tokens(page), email=""))
    application = Application.objects.get()
    assert f"Application {application.number} of Μοναδικός Αιτών is entered" in page.text
    assert (application.documents.count(), kept(), "14 days" in page.text) == (3, 0, False)
    page = clerk("application_accept", application, deposit=1496, instalments=1)
    assert page.context["doubts"] == ["Deposit: 1,496.00\xa0€ is far from the usual 149.60\xa0€."]
    page = clerk("application_accept", application, deposit=150, instalments=2)
    assert "The request for 75.00\xa0€ waits to be printed." in page.text
    contract = Contract.objects.get()
    supplier.pay(contract, "2025-10-05", 75)
    clerk("contract_start", contract, start_date="2025-10-05", day_reading=0)
    assert (Contract.objects.get().is_running, count_to_print()) == (True, 2)


def test_an_occupied_supply_is_caught_by_staff_and_a_visitor_is_told_nothing(supplier, clerk, kept):
    held = supplier.contract()
    taken = {"supply_number": held.supply_number}
    own = clerk("application_enter", **form(**taken, tax_id=held.customer.tax_id))
    assert (
        "already has a contract for this supply" in own.context["form"].errors["supply_number"][0]
    )
    assert "who has not given notice" in clerk("application_enter", **form(**taken)).text
    assert not Application.objects.exists()
    clerk("application_enter", **form(**taken, change_of_name="on", declaration=picture()))
    renamed, online = Application.objects.get(), apply(**taken, tax_id=tax_id(6))
    assert clerk("application_accept", online, deposit=0, instalments=1).context["doubts"]
    assert "with no deposit" in clerk("application_accept", renamed, deposit=0, instalments=1).text
    assert Contract.objects.count() == 2


def test_an_application_is_found_by_any_of_its_details_until_it_is_erased(db, clock):
    wanted = apply(name="Μαΐα Δείγματος", phone="+30 (690) 000-0001", email="Maia@example.com")
    apply(tax_id=tax_id(6), supply_number="78888888801")
    clues = ["ΜΑΙΑ δειγμ", f"EL {tax_id(5)}", "690 0000001", "MAIA@example.com", "7 77777777-01"]
    clues += ["777777777", wanted.number, f"αρ-{wanted.pk}", str(wanted.pk)]
    assert [list(find_applications(each)) for each in clues] == [[wanted]] * len(clues)
    assert not any(find_applications(each) for each in ("", ".*", "(", "9" * 30, "\x00"))
    erase(wanted, today=day("2025-10-05"))
    assert not any(map(find_applications, clues))
    assert Application.objects.get(pk=wanted.pk).search_phone == ""


def test_a_meter_test_has_a_sane_date_and_costs_no_more_than_was_shown(supplier, client, clock):
    contract, today = supplier.contract(language="en"), day("2025-10-05")
    Rate.objects.create(charge="meter_test_fee", use="household", from_date="2025-01-01", value=25)
    client.force_login(supplier.login(contract))
    url, asked = reverse("requests", args=[contract.pk]), {"kind": "meter_test", "text": "Sample"}
    assert "costs <b>31.00\xa0€</b> with VAT" in client.get(url).text  # 25 € and 24%.
    client.post(url, asked)
    assert "already asked for a meter test" in client.post(url, asked).text
    case = contract.cases.get()
    for absurd in map(day, ("2020-01-01", "2052-10-20")):
        with pytest.raises(
            Refusal, match="between 05/10/2025, when it was asked for, and 05/10/2026"
        ):
            book_meter_test(case, test_date=absurd)
        with pytest.raises(Refusal, match="between 05/10/2024 and 05/10/2025"):
            open_case(contract, **asked, today=today, received_date=absurd)
    with pytest.raises(Refusal, match=r"25\.00"):
        answer_case(case, answer="Sample", today=today, meter_accurate=True, fee=Decimal(40))
    assert not contract.pending_charges.exists()

"""What the law has a bill show."""

import pytest
from django.test import Client
from msgspec import structs

from billing.delivery.files import load_bill
from billing.documents import pdf
from billing.documents.texts import SUBJECTS
from billing.models import BillTexts
from customers.models import Contract
from tests.billing.test_documents import SITE, pages
from tests.billing.test_engines import assert_alike, html_of
from tests.facts.helpers import desk, put_right
from tests.supplier import BLUE

pytestmark = pytest.mark.once

DETAILS = {"tax_office": "ΦΑΕ Αθηνών", "registry_number": "123456789000", "activity": "Sample"}
DETAILS |= {"postcode": "10500", "city": "Αθήνα", "reading_months": 4}


def write_texts(from_date, **own):
    greek = {f"{key}_el": f"Δείγμα {key}." for key in SUBJECTS}
    return desk(BillTexts, "create", from_date=from_date, **DETAILS | greek | own)


def printed(bill):
    return " ".join(pages(pdf.bill_pdf(load_bill(bill.pk))))


def test_a_settlement_shows_all_that_is_required(supplier, clock):
    about = {"start_date": "2024-05-01", "language": "en"}
    contract = supplier.contract(**about, meter_serial="M-77")
    neighbours = [supplier.contract(**about) for _ in "12"]
    for on, kwh in (("2024-08-31", 2230), ("2025-04-30", 4650)):
        supplier.read(contract, on, kwh)
    for each in neighbours:
        supplier.read(each, "2025-04-30", 4650)
    supplier.run("2025-05-01")
    clock("2025-09-01")
    assert write_texts("2025-09-01", fuel_mix_en="Wind 40%, 310 g CO₂/kWh. <b>") == ""
    supplier.read(contract, "2025-08-31", 5650)
    text = printed(supplier.bill(contract, "2025-09-01"))
    for expected in (
        "Tax office ΦΑΕ Αθηνών · ΓΕΜΗ 123456789000",
        # 1,230 kWh on those 123 days of 2024. Each supply used 10 kWh a day in the year before.
        "This bill: 1,000 kWh. The same days last year: 1,230 kWh. Similar supplies: 1,230 kWh.",
        "30/04/2025 · Previous reading (Certified reading): 4,650",
        "31/08/2025 · Present reading (Certified reading): 5,650",
        "Meter no. M-77. The operator next reads the meter around 31/12/2025.",
        "Fuel mix and CO₂. Wind 40%, 310 g CO₂/kWh. <b>",
        *(f"Δείγμα {key}." for key in ("ways_to_pay", "late_payment", "estimates", "faults")),
        "Δείγμα switching.",
        "Δείγμα disputes. Δείγμα distance_disputes.",
    ):
        assert expected in text


def test_a_first_estimate_says_what_it_lacks_and_gives_vat_by_rate(supplier):
    contract = supplier.contract(language="en")
    text = printed(supplier.bill(contract, "2025-10-01"))
    assert "last year: no figure yet. Similar supplies: no figure yet." in text
    assert "Present reading: none, so the use is estimated." in text
    for contact in (
        "800 400 4000",
        "energycost.gr",
        "synigoroskatanaloti.gr",
        "ΡΑΑΕΥ",
        "dapeep.gr",
    ):
        assert contact in text
    other = supplier.contract(language="en", start_date="2025-10-01")
    supplier.read(other, "2025-10-30", 1300, "final")
    supplier.run("2025-10-31")
    assert "next reads" not in printed(other.bills.get())


def test_vat_is_given_by_rate_with_the_ground_for_the_rest(supplier):
    contract = supplier.contract(language="en")
    supplier.read(contract, "2025-09-30", 1300, "self")
    # The special fee of 0.33 is outside VAT: 70.57 + 4.23 + 0.33 = 75.13.
    assert (
        "At 6%: value 70.57 €, VAT 4.23 €. Without VAT: 0.33 € (collected for third parties)."
    ) in printed(supplier.bill(contract, "2025-10-01"))


def test_a_bill_keeps_its_texts_and_contacts_and_a_reissue_takes_new_ones(
    supplier, clock, settings
):
    clock("2025-10-01")
    write_texts("2025-10-01", fuel_mix_el="Πρώτο μείγμα.")
    contract = supplier.contract()
    Contract.objects.update(signed_in_shop=True)
    supplier.read(contract, "2025-09-30", 1300)
    bill = supplier.bill(contract, "2025-10-01")
    before = printed(bill)
    assert ("Πρώτο μείγμα." in before, "distance_disputes" in before) == (True, False)
    write_texts("2025-10-01", fuel_mix_el="Δεύτερο μείγμα.")
    settings.REVMA_SUPPLIER = settings.REVMA_SUPPLIER | {"phone": "999", "email": "x@example.com"}
    assert printed(bill) == before
    supplier.read(contract, "2025-09-30", 1250, corrects="yes")
    put_right("reissue")
    assert "Δεύτερο μείγμα." in printed(contract.bills.latest("pk"))


def test_texts_are_for_days_to_come_and_only_those_can_be_removed(db, clock):
    assert "past day" in write_texts("2025-10-04")
    assert "400 characters" in write_texts("2025-10-06", disputes_el="x" * 401)
    assert write_texts("2025-10-05") == write_texts("2025-10-06") == ""
    _sample, present, coming = BillTexts.objects.order_by("pk")
    assert ("does not apply" in desk(present, "remove"), desk(coming, "remove")) == (True, "")
    assert BillTexts.objects.count() == 2


def test_a_bill_of_format_1_gains_no_word(supplier):
    bill = load_bill(supplier.bill(supplier.contract(language="en"), "2025-10-01").pk)
    bill.particulars = structs.replace(bill.particulars, required=None)
    text = " ".join(pages(pdf.bill_pdf(bill)))
    assert text.endswith("the Consumer Ombudsman (synigoroskatanaloti.gr). 2 / 2")
    assert "31/08/2025 · Opening reading: 1,000 How each amount" in text
    assert "last year" not in text


def test_a_business_bill_with_two_marks_has_two_pages_on_both_engines(supplier, settings):
    settings.REVMA_TAX_CHANNEL_BUSINESS = "files"
    contract = supplier.contract(**BLUE, **SITE)
    supplier.run("2025-10-01")
    supplier.read(contract, "2025-10-31", 1010)
    bill = supplier.bill(contract, "2025-11-01")
    row = {"series": "A", "aa": bill.pk, "authentication_code": "A1" * 20}
    row["url"] = "https://example.com/viewinvoice.php?afm=EL999999993&uid=" + "B2" * 20
    marks = {"1.1": 4 * 10**14, "5.2": 4 * 10**14 + 1}
    supplier.load("marks", [row | {"type": kind, "mark": mark} for kind, mark in marks.items()])
    html = html_of(bill)
    assert (html.count('class="mark-qr"'), assert_alike(html)) == (2, 2)
    client = Client()
    client.force_login(supplier.login(contract))
    assert "ΜΑΡΚ 400000000000001" in client.get(f"/bills/{bill.pk}/").text

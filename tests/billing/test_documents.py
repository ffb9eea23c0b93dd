import email
import email.policy
import io
import re
import smtplib
from decimal import Decimal
from fractions import Fraction

import pytest
from django.core import mail
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.utils import translation
from pypdf import PdfReader

from billing.delivery import sending
from billing.delivery.files import load_bill, pdf_of
from billing.delivery.printing import make_print_batch
from billing.documents import pdf, working
from billing.models import Bill, Delivery
from billing.runs.run import run_billing
from common.money import cents
from common.periods import DAY, add_months
from common.refusals import Refusal
from customers.models import Customer
from tariffs.pricing.lines import Formula
from tests.supplier import BLUE, TODAY, amounts, day, run_queued_tasks

pytestmark = pytest.mark.once

SITE = {
    "area_m2": 85,
    "municipal_fee_rate": "1.39",
    "zone_price": 1850,
    "age_factor": "0.65",
    "property_tax_coefficient": "0.00035",
}


def pages(content):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(content)).pages]


def issued(supplier, **columns):
    contract = supplier.contract(**columns)
    run_billing(day("2025-10-01"), today=TODAY)
    return load_bill(contract.bills.get().pk)


def calculator(text):
    """Work out printed Greek arithmetic, knowing nothing of where it came from."""
    text = re.sub(r"kWh|kVA|kW|m²|€|ημέρες|ημέρα|\s", "", text).replace(".", "").replace(",", ".")
    text = text.translate(str.maketrans("×÷−", "*/-")).replace("%", "/100")
    exact = eval(re.sub(r"[0-9.]+", r"F('\g<0>')", text), {"F": Fraction})
    return cents(Decimal(exact.numerator) / exact.denominator)


def test_a_pocket_calculator_gives_every_amount(supplier):
    supplier.load(
        "prices",
        [{"month": f"2025-{m:02d}", "price": price} for m, price in ((9, "233.33"), (10, "11.11"))],
    )
    supplier.load("rates", [{"charge": "vat_energy", "from": "2025-11-15", "value": "0.13"}])
    supplier.load(
        "programmes",
        'code="kw"\nname="Demand"\nuse="business"\n[[versions]]\nfrom=2025-01-01\nenergy=0.1\ndemand=2.37',
    )
    supplier.costs("2025-08-01", "2026-03-31", status="provisional")
    kinds = [
        {"guarantee": "yes"},
        {"programme": "yellow-free-home", "start_date": "2025-01-01"},
        BLUE,
        {"programme": "zero"},
        {"programme": "green-example"},
        {"programme": "standard-home-example"},
        {"programme": "kw", "use": "business"},
    ]
    contracts = [supplier.contract(**SITE, **kind) for kind in kinds]
    for month in range(1, 6):
        on = add_months(day("2025-09-01"), month)
        supplier.costs("2025-08-01", "2026-03-31", only=True, energy_markets=100 + month)
        for contract in contracts:
            if month in (3, 5):
                measured = {"demand_kw": "41.7", "power_factor": "0.93"}
                supplier.read(
                    contract,
                    on - DAY,
                    4000 + 887 * month,
                    "final" if month == 5 else "certified",
                    **measured,
                )
            supplier.pay(
                contract, on.replace(day=3 if month != 2 else 28), 400 if month != 1 else 900
            )
        assert supplier.run(on).held == []
    lines = [
        line
        for bill in Bill.objects.all()
        for line in bill.lines
        if line.formula is not Formula.GIVEN
    ]
    with translation.override("el"):
        assert [
            (working.arithmetic(line), line.amount)
            for line in lines
            if calculator(working.arithmetic(line)) != line.amount
        ] == []
    assert {line.formula for line in lines} == set(Formula) - {Formula.GIVEN, Formula.INTERVALS}


def test_the_bill_is_two_small_pages_that_say_what_is_needed(supplier):
    bill = issued(supplier, **SITE)
    content = pdf_of(bill)
    front, back = pages(content)
    assert len(content) < 100_000
    for expected in (
        "87,78 €",
        "έως 21/10/2025",
        "70000000101",
        "Λογαριασμός έναντι",
        "01/09/2025 – 30/09/2025",
        "2,46 €",
    ):
        assert expected in front
    assert bill.contract.payment_code in front.replace(" ", "")
    for expected in (
        "ΧΡΕΩΣΕΙΣ ΠΡΟΜΗΘΕΙΑΣ",
        "300 kWh × 0,082 €",
        "100,00 €/MWh",
        "καταχωρίσαμε",
        "Κίτρινο",
        "31/08/2026",
        "Συνήγορο",
    ):
        assert expected in back


def test_a_bill_keeps_the_name_it_was_issued_to(supplier):
    bill = issued(supplier)
    Customer.objects.update(name="Νέο Όνομα")
    assert "Δείγμα Πελάτη 1" in pages(pdf_of(bill))[0]


def test_zero_has_its_own_sections_and_shows_each_part_of_the_cost(supplier):
    supplier.costs("2025-08-01", "2025-10-31", status="provisional")
    front, back = pages(pdf_of(issued(supplier, programme="zero", language="en")))
    assert "Cost of electricity" in front
    assert "energy markets 112.5 + uplift 1 3.375" in back
    assert "provisional" in back


def test_a_name_stays_text_in_the_pdf_and_the_mail(supplier):
    name = '<img src="logo.png"><b>=1+1 漢'
    bill = issued(supplier, name=name)
    assert name[:-2] in pages(pdf_of(bill))[0]
    assert len(pdf_of(bill)) < 100_000
    sending.send(bill.pk, today=day("2025-10-01"))
    (message,) = mail.outbox
    assert name in message.body
    assert "<img" not in message.alternatives[0].content


def test_the_renderer_loads_only_its_own_files(tmp_path):
    (tmp_path / "secret.txt").write_text("secret")
    with pytest.raises(ValueError, match="own files"):
        pdf.own_files_only().fetch((tmp_path / "secret.txt").as_uri())
    attached = pdf.render(
        f'<link rel="attachment" href="{(tmp_path / "secret.txt").as_uri()}"><p>Text'
    )
    assert not PdfReader(io.BytesIO(attached)).attachments


@pytest.mark.parametrize(
    ("language", "subject", "amount"),
    [
        ("el", "Λογαριασμός έναντι A-00000001", "75,13"),
        ("en", "Estimated bill A-00000001", "75.13"),
    ],
)
def test_with_no_mail_server_the_bill_goes_to_an_eml_file_once(
    supplier, clock, settings, tmp_path, language, subject, amount
):
    settings.EMAIL_BACKEND, settings.REVMA_DATA_DIR = (
        "customers.mail.backends.OutboxBackend",
        tmp_path,
    )
    supplier.contract(language=language)
    clock("2025-10-01")
    for _ in range(2):
        call_command("run_billing", "--date", "2025-10-01")
        run_queued_tasks()
    (path,) = tmp_path.glob("outbox/*.eml")
    message = email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
    assert (message["To"], message["Subject"].strip().startswith(subject)) == (
        "customer1@example.com",
        True,
    )
    assert all(amount in message.get_body(kind).get_content() for kind in (["plain"], ["html"]))
    (attachment,) = message.iter_attachments()
    assert amount in pages(attachment.get_content())[0]


def test_a_bill_sent_late_gives_the_full_time_to_pay_and_says_so(supplier):
    bill = issued(supplier, language="en")
    pdf_of(bill)
    sending.send(bill.pk, today=day("2025-10-07"))
    front = pages(mail.outbox[0].attachments[0].content)[0]
    assert "by 27/10/2025" in front
    assert "sent after its issue date" in front
    supplier.pay(bill.contract, "2025-10-27", "75.13")
    found = amounts(supplier.bill(bill.contract, "2025-11-01"))
    assert (found["punctuality_discount"], found.get("interest")) == ("-2.46", None)


def test_sending_again_keeps_the_deadline(supplier):
    bill = issued(supplier)
    sending.send(bill.pk, today=day("2025-10-01"))
    sending.resend(bill)
    sending.send(bill.pk, today=day("2025-10-15"))
    assert (
        len({each.extra_headers["Message-ID"] for each in mail.outbox}),
        Delivery.objects.get().deadline,
    ) == (2, None)


@pytest.mark.parametrize(
    ("error", "state"),
    [
        (smtplib.SMTPRecipientsRefused({"a": (550, b"Unknown")}), "failed"),
        (smtplib.SMTPRecipientsRefused({"a": (450, b"Busy")}), "pending"),
        (TimeoutError(), "pending"),
    ],
)
def test_a_refused_mail_fails_for_good_only_on_a_permanent_answer(
    supplier, monkeypatch, error, state
):
    def refuse(*_):
        raise error

    bill = issued(supplier)
    monkeypatch.setattr("django.core.mail.backends.locmem.EmailBackend.send_messages", refuse)
    assert not sending.send(bill.pk, today=day("2025-10-01"))
    assert (Delivery.objects.get().state, sending.waiting().count()) == (state, 0)


def test_a_lost_pdf_is_rendered_again(supplier):
    bill = issued(supplier)
    pdf_of(bill)
    default_storage.delete(bill.delivery.pdf)
    assert "75,13" in pages(pdf_of(bill))[0]
    assert default_storage.exists(Delivery.objects.get().pdf)


def test_paper_customers_bills_go_into_one_print_batch(supplier):
    supplier.contract(paper="yes")
    supplier.contract(email="")
    issued(supplier)
    batch = make_print_batch(today=day("2025-10-01"))
    assert (batch.documents, len(pages(batch.file.read()))) == (2, 4)
    with pytest.raises(Refusal, match="Nothing is waiting"):
        make_print_batch(today=day("2025-10-01"))


def test_withheld_bills_stay_until_they_are_released(supplier, clock):
    supplier.contract()
    call_command("run_billing", "--date", "2025-10-01", "--no-deliver")
    call_command("deliver_bills")
    assert mail.outbox == []
    call_command("deliver_bills", "--withheld")
    assert len(mail.outbox) == 1


def test_one_day_is_singular(supplier):
    contract = supplier.contract()
    supplier.read(contract, "2025-09-01", 1010)
    text = " ".join(pages(pdf.bill_pdf(load_bill(supplier.bill(contract, "2025-09-02").pk))))
    assert "1 ημέρα" in text
    assert "1 ημέρες" not in text

"""What e-mails say of a correction, a withdrawal, and what is to be paid."""

from decimal import Decimal

import pytest
from django.core import mail
from django.utils import translation
from django.utils.html import strip_tags

from billing.collections.arrangements import agree_plan
from billing.corrections.applying import decide
from billing.corrections.finding import correct_reading
from billing.delivery.sending import resend, send
from billing.documents.pdf import bill_html
from billing.insight.standing import Standing
from billing.models import Mandate
from billing.payments.asking import ask_of
from billing.payments.mandates import revoke_mandate
from common.phrases import Euros, Phrase
from common.reasons import reason_in_words
from customers.contracts.ending import withdraw
from customers.mail.notices import notify
from customers.models import Contract
from tests.supplier import day, run_queued_tasks

pytestmark = pytest.mark.once


@pytest.fixture(autouse=True)
def _fast_engine(settings):
    settings.REVMA_PDF_ENGINE = "plutoprint"


def words(message):
    """Return the text, having checked that the HTML has each of its sentences."""
    html = " ".join(strip_tags(message.alternatives[0].content).replace("&#x27;", "'").split())
    lines = [" ".join(line.split()) for line in message.body.splitlines()]
    assert [line for line in lines if line.endswith(".") and line[:-1] not in html] == []
    return " ".join(message.body.split())


def sent(bill, on):
    bill.delivery.state = "pending"
    bill.delivery.save()
    assert send(bill.pk, today=day(on))
    return words(mail.outbox[-1])


def give_mandate(contract):
    Mandate.objects.create(
        contract=contract,
        reference="SAMPLE-1",
        holder_name="Sample",
        iban="GR1601101250000000012300695",
        signed_date=day("2025-09-05"),
    )


def corrected(supplier, *, reason, language="el", bills=("2025-10-01",)):
    contract = supplier.contract(language=language)
    reading = supplier.read(contract, "2025-09-30", 1390)
    for on in bills:
        supplier.bill(contract, on)
    correction = correct_reading(
        reading, day_reading=1300, night_reading=None, reason=reason, today=day(bills[-1])
    )
    run_queued_tasks()
    mail.outbox.clear()
    return contract, correction


@pytest.mark.parametrize(
    ("stored", "greek"),
    [
        ("Social tariff (ΚΟΤ).", "Ένταξη στο Κοινωνικό Οικιακό Τιμολόγιο (ΚΟΤ)."),
        ("The supply's use changed.", "Άλλαξε η χρήση της παροχής."),
        ("Corrected prices of zerO.", "Διορθώθηκαν οι τιμές του προγράμματός σας."),
        ("Promotion: −10%", "Προστέθηκε ή άλλαξε προσφορά του προγράμματός σας."),
        (
            "Corrected figure: pso (household) from 2025-09-01.",
            "Διορθώθηκε μια τιμή ή ένας συντελεστής.",
        ),
        (
            "Corrected figures: market prices from 01/09/2025.",
            "Διορθώθηκε μια τιμή ή ένας συντελεστής.",
        ),
        (
            "Corrected figures: meter readings from 01/09/2025.",
            "Διορθώθηκε μια ένδειξη του μετρητή σας.",
        ),
        ("Meter test", "Meter test"),
        ("We misread 100% of it.", "We misread 100% of it."),
        ("", ""),
    ],
)
def test_our_own_reasons_are_translated_and_typed_ones_are_not(stored, greek):
    with translation.override("el"):
        assert reason_in_words(stored) == greek


def test_a_credit_note_says_why_in_greek_and_that_a_new_bill_follows(supplier, clock):
    contract, correction = corrected(supplier, reason="Corrected prices of zerO.")
    decide(correction, remedy="reissue")
    run_queued_tasks()
    credit_note, reissue = map(words, mail.outbox)
    why = "Διορθώθηκαν οι τιμές του προγράμματός σας."
    with translation.override("el"):
        printed = bill_html(contract.bills.get(kind="credit_note"))
    assert ("Ακολουθεί νέος λογαριασμός" in printed, "Δεν οφείλετε" in printed) == (True, False)
    assert [why in each for each in (credit_note, reissue, printed)] == [True] * 3
    assert "Ακολουθεί νέος λογαριασμός." in credit_note
    assert "Δεν οφείλετε" not in credit_note
    assert "Ποσό πληρωμής έως 27/10/2025: 78,79 €" in reissue


def test_only_the_last_of_several_reissues_asks_for_money(supplier, clock):
    clock("2025-11-02")
    bills = ("2025-10-01", "2025-11-01")
    _, correction = corrected(supplier, reason="Misread", language="en", bills=bills)
    decide(correction, remedy="reissue")
    run_queued_tasks()
    headlines = ("A new bill follows", "More corrected documents", "Amount to pay", "nothing to")
    assert [[each for each in headlines if each in words(m)] for m in mail.outbox] == [
        ["A new bill follows"],
        ["More corrected documents"],
        ["A new bill follows"],
        ["Amount to pay"],
    ]


def test_a_greek_clerk_who_keeps_the_reason_sends_english_to_an_english_reader(supplier, clock):
    with translation.override("el"):
        reason = translation.gettext_lazy("Your meter was exchanged.")
        _, correction = corrected(supplier, reason=reason, language="en")
        decide(correction, remedy="next_bill", reason="Ο μετρητής σας αντικαταστάθηκε.")
        run_queued_tasks()
    assert "Your meter was exchanged." in words(mail.outbox[0])


def test_a_notices_phrase_is_worded_for_its_reader(supplier):
    limit = Phrase("A deposit can be at most %(amount)s.", amount=Euros(Decimal(3000)))
    notify("correction_dates", supplier.contract(), key=1, reason=limit)
    run_queued_tasks()
    assert "Η εγγύηση δεν μπορεί να ξεπερνά τα 3.000,00 €." in words(mail.outbox[-1])


def test_a_customer_with_a_mandate_is_asked_to_pay_only_once_it_has_ended(supplier, stand_in):
    contract = supplier.contract(language="en")
    give_mandate(contract)
    bill = supplier.bill(contract, "2025-10-01")
    text = sent(bill, "2025-10-01")
    assert "To be collected automatically on 17/10/2025: 75.13 €" in text
    assert [each for each in ("Amount to pay", "Pay by", "Payment code") if each in text] == []

    revoke_mandate(contract, today=day("2025-10-03"))
    resend(bill)
    assert send(bill.pk, today=day("2025-10-04"))
    text = words(mail.outbox[-1])
    assert "Amount to pay by 21/10/2025: 75.13 € This is a copy of what we sent on 01/10" in text
    assert ("no longer applies" in text, "Pay by card" in text) == (True, True)
    assert "collect" not in text.lower()


def test_a_mandate_signed_before_the_bill_goes_out_pays_it(supplier):
    contract = supplier.contract(language="en")
    bill = supplier.bill(contract, "2025-10-01", sent=False)
    give_mandate(contract)
    text = sent(bill, "2025-10-01")
    assert ("To be collected automatically: 75.13 €" in text, "Pay by" in text) == (True, False)


@pytest.mark.parametrize(
    ("has_mandate", "asked"),
    [(False, "Amount to pay by 24/11/2025"), (True, "To be collected automatically on 20/11/2025")],
)
def test_a_customer_on_a_plan_is_asked_for_the_new_bill_and_the_instalment(
    supplier, has_mandate, asked
):
    contract = supplier.contract(language="en")
    old = supplier.bill(contract, "2025-10-01")
    agree_plan(contract, count=3, first_date=day("2025-10-30"), today=day("2025-10-29"))
    supplier.pay(contract, "2025-10-30", "25.04")
    if has_mandate:
        give_mandate(contract)
    bill = supplier.bill(contract, "2025-11-03")
    text = sent(bill, "2025-11-03")
    assert f"{asked}: {bill.total} €" in text
    # 75.13 less the first of three instalments.
    assert "also has 50.09 € that you are paying in instalments" in text
    assert "Pay your next instalment, 25.05 €, with the payment code by 01/12/2025." in text
    in_portal = ask_of(Standing(contract, today=day("2025-11-03"))).dues.debts[:2]
    assert [(each.amount, str(each.due_date)) for each in in_portal] == [
        (bill.total, "2025-11-24"),
        (Decimal("25.05"), "2025-12-01"),
    ]
    assert ("is overdue" in text, "off your next bill" in text) == (False, False)
    printed = " ".join(strip_tags(bill_html(bill)).split())
    assert f"Amount to pay {bill.total} € by 24/11/2025" in printed
    assert "50.09 € of the balance is in your instalment plan." in printed
    assert f"in instalments −50.09 € Amount to pay {bill.total} €" in printed
    assert ("is overdue" in printed, "off your next bill" in printed) == (False, False)
    assert "Your instalment plan covers what you owe." in sent(old, "2025-11-03")


@pytest.mark.parametrize(
    ("stage", "follows"),
    [("supplied", "έως την τελική καταμέτρηση"), ("awaiting", "δεν θα αρχίσει")],
)
def test_a_withdrawal_is_not_called_a_notice(supplier, stage, follows):
    contract = supplier.contract()
    Contract.objects.update(signed_date=day("2025-09-01"), stage=stage)
    contract.refresh_from_db()
    withdraw(contract, today=day("2025-09-10"))
    run_queued_tasks()
    (message,) = mail.outbox
    assert message.subject == "Λάβαμε την υπαναχώρησή σας"
    assert (follows in words(message), "καταγγελ" in message.body) == (True, False)

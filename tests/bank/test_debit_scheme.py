"""Direct debit by the scheme's rules."""

import re
from datetime import date
from decimal import Decimal

import pytest
import xmlschema
from django.core import mail
from django.test import Client
from django.urls import reverse

from billing import daily
from billing.collections.arrangements import agree_plan
from billing.delivery.sending import send
from billing.documents.drawing import qr_text
from billing.documents.pdf import bill_html
from billing.drafting.collecting import collection_date
from billing.insight.standing import Standing
from billing.models import Delivery, Mandate, Payment
from billing.payments.asking import ask_of
from billing.payments.bank.entries import Part
from billing.payments.direct_debit import Expected, prepare_file, sign_mandate
from billing.payments.sepa import plain_text
from common.refusals import Refusal
from common.workdays import is_sepa_day
from tests.bank.helpers import (
    IBAN,
    account,
    doubts,
    move,
    paid,
    post_notices,
    rejection,
    statement,
    told,
    unmatched,
)
from tests.facts.helpers import desk, put_right
from tests.supplier import day

SWISS = "CH9300762011623852957"
ADDRESS = {"street": "Οδός Δείγματος 1", "postcode": "8001", "town": "Zürich", "country": "ch"}


def sign(contract, on, **changes):
    given = {"holder_name": "Δείγμα", "iban": IBAN, **changes}
    return sign_mandate(contract, today=day(on), **given)


def collected(on):
    file = prepare_file(today=day(on))
    return (
        [(str(e.payment.date), str(e.payment.amount)) for e in file.debits.order_by("pk")]
        if file
        else []
    )


def test_the_bill_its_mail_and_the_portal_name_the_debit(supplier, clock):
    contract = supplier.contract(language="en")
    sign(contract, "2025-09-05")
    clock("2025-10-01")
    bill = supplier.bill(contract, "2025-10-01")
    Delivery.objects.update(state="pending")
    send(bill.pk, today=day("2025-10-01"))
    client = Client()
    client.force_login(supplier.login(contract))
    pages = [reverse(name, args=[contract.pk]) for name in ("contract_home", "payments")]
    texts = [client.get(each).text for each in (*pages, reverse("bill", args=[bill.pk]))]
    message = mail.outbox[-1]
    for text in (bill_html(bill), message.body, message.alternatives[0].content, *texts):
        assert "75.13\xa0€ by direct debit from the account ending in 7890 on 17/10/2025" in text
    assert collected("2025-10-14") == [("2025-10-17", "75.13")]


def test_a_bill_that_is_sent_late_names_a_later_day(supplier):
    contract = supplier.contract(language="en")
    sign(contract, "2025-09-05")
    bill = supplier.bill(contract, "2025-10-01", sent=False)
    Delivery.objects.update(state="pending")
    assert collected("2025-10-14") == []
    send(bill.pk, today=day("2025-10-15"))
    assert "on 31/10/2025" in mail.outbox[-1].body
    assert [collected(on) for on in ("2025-10-24", "2025-10-29")] == [[], [("2025-10-31", "75.13")]]


def test_arrears_are_collected_only_fourteen_days_after_their_notice(supplier, contract):
    second = supplier.bill(contract, "2025-11-01")
    sign(contract, "2025-12-15")
    (notice,) = contract.notices.filter(kind="debit_notice")
    owed = str(second.amount_due)
    assert (notice.facts["collection_date"], notice.facts["amount"]) == ("2025-12-29", owed)
    post_notices("2025-12-15")
    assert [collected(on) for on in ("2025-12-16", "2025-12-19")] == [[], []]
    assert collected("2025-12-22") == [("2025-12-29", owed)]
    assert (collected("2025-12-23"), told(contract).count("debit_notice")) == ([], 1)


def test_a_notice_that_has_not_gone_holds_its_debit(contract):
    sign(contract, "2025-12-01")
    done = daily.prepare_debits(day("2025-12-15"), today=day("2025-12-15"))
    assert dict(done) == {"collections whose notice has not gone": 1}
    post_notices("2025-12-16")
    assert [collected(on) for on in ("2025-12-16", "2025-12-23")] == [[], [("2025-12-30", "75.13")]]


def test_a_mandate_can_agree_shorter_notice(contract, settings):
    settings.REVMA_DEBIT_NOTICE_DAYS = 5
    sign(contract, "2025-10-10")
    post_notices("2025-10-10")
    assert collected("2025-10-14") == [("2025-10-17", "75.13")]


def test_someone_whose_debit_comes_too_late_for_the_discount_is_reminded(supplier, contract):
    sign(contract, "2025-10-15")
    supplier.collect("2025-10-16")
    assert "due_soon_discount" in told(contract)


def test_a_new_account_needs_a_new_notice(supplier):
    contract = supplier.contract()
    sign(contract, "2025-09-05")
    supplier.run("2025-10-01")
    sign(contract, "2025-10-13", iban="GR1601101250000000012300695")
    post_notices("2025-10-13")
    assert [collected(on) for on in ("2025-10-14", "2025-10-22")] == [[], [("2025-10-27", "75.13")]]


def test_no_more_is_collected_than_the_bill_named(supplier, debit):
    contract = debit.payment.contract
    second = supplier.bill(contract, "2025-11-01")
    supplier.load("payments", rejection(debit.payment, "AM04"), today=day("2025-11-03"))
    assert collected("2025-11-14") == [("2025-11-19", str(second.total))]
    third = supplier.bill(contract, "2025-12-01")
    coming = ask_of(Standing(contract, today=day("2025-12-01"))).collections
    assert [each.amount for each in coming] == [third.amount_due]


def test_collection_days_are_open_in_greece_and_in_target():
    # Western Good Friday and Easter Monday, Orthodox Good Friday, and an ordinary Thursday.
    assert [is_sepa_day(date(2026, 4, n)) for n in (3, 6, 10, 2)] == [False, False, False, True]
    assert collection_date(date(2026, 4, 8)) == date(2026, 4, 2)


@pytest.mark.parametrize(
    ("greek", "latin"),
    [
        ("Χρήστου", "Christou"),
        ("ΧΡΗΣΤΟΥ ΕΥΑΓΓΕΛΙΑ", "CHRISTOU EVANGELIA"),
        ("Ευθύμιος Μπαμπινιώτης", "Efthymios Bampiniotis"),
        ("Παύλος Αϋφαντής-Ψαρρός", "Pavlos Ayfantis-Psarros"),
        ("Θ. Σφίγξ & Υιοί <Ο.Ε.>", "Th. Sfinx + Yioi O.E."),
        ("Müller 🙂 Łukasz O’Neil", "Muller Lukasz O'Neil"),
    ],
)
def test_names_are_written_by_elot_743_in_the_schemes_characters(greek, latin):
    assert plain_text(greek, 70) == latin


@pytest.mark.parametrize(
    "changes", [{"holder_name": "🙂"}, {"holder_name": "΄"}, {"iban": "GR00"}, {"iban": SWISS}]
)
def test_a_mandate_that_cannot_be_written_is_refused_on_signing(contract, changes):
    with pytest.raises(Refusal):
        sign(contract, "2025-10-01", **changes)
    assert not Mandate.objects.exists()


def test_the_portal_asks_for_an_address_only_outside_the_eea(supplier, contract):
    client, url = Client(), reverse("mandate", args=[contract.pk])
    client.force_login(supplier.login(contract))
    form = {"holder_name": "Δείγμα", "iban": SWISS, "agreed": "on"}
    assert ['name="town"' in each.text for each in (client.get(url), client.post(url, form))] == [
        False,
        True,
    ]
    client.post(url, form | ADDRESS)
    assert Mandate.objects.get().address["country"] == "CH"


@pytest.mark.parametrize("version", ["pain.008.001.02", "pain.008.001.08"])
def test_a_bad_stored_mandate_is_skipped_and_the_file_goes(supplier, shared, settings, version):
    settings.REVMA_DEBIT_SCHEMA = version
    bad = sign(supplier.contract(), "2025-09-05")
    sign(supplier.contract(), "2025-09-05", iban=SWISS, holder_name="Χρήστου", address=ADDRESS)
    Mandate.objects.filter(pk=bad.pk).update(holder_name="🙂")
    supplier.run("2025-10-01")
    done = daily.prepare_debits(day("2025-10-14"), today=day("2025-10-14"))
    assert done[f"debits skipped for mandate {bad}"] == 1
    xml = Payment.objects.get().debit.file.xml
    xmlschema.validate(xml, str(shared / f"data/bank/xsd/{version}.xsd"))
    assert all(each in xml for each in (">Christou<", "<TwnNm>Zurich</TwnNm>", "<Ctry>CH</Ctry>"))
    assert re.fullmatch(r"[A-Za-z0-9/?:().,'+ -]*", "".join(re.findall(">([^<]*)<", xml)))


@pytest.mark.parametrize("as_return", [False, True])
@pytest.mark.parametrize(
    ("reason", "ends"),
    [("AC01", 1), ("AC04", 1), ("AC06", 1), ("MD01", 1), ("MD07", 1), ("AM04", 0)],
)
def test_a_final_reason_ends_the_mandate_and_tells_the_customer(
    supplier, debit, reason, ends, as_return
):
    back = move("2025-10-20", "-75.13", end_to_end=debit.payment.end_to_end_id, returned=True)
    file = (
        statement(back).replace("AM04", reason) if as_return else rejection(debit.payment, reason)
    )
    for _ in range(2):
        supplier.load("payments", file)
    contract = debit.payment.contract
    assert (paid(contract), told(contract).count("mandate_ended")) == ("0.00", ends)
    assert Mandate.objects.filter(revoked_date=None).count() == 1 - ends


def test_a_mandate_lapses_after_36_months_unused(supplier):
    contract = supplier.contract()
    sign(contract, "2022-10-15")
    for on, ended in (("2025-10-14", False), ("2025-10-15", True)):
        prepare_file(today=day(on))
        assert ("mandate_ended" in told(contract)) == ended


@pytest.mark.parametrize("order", [1, -1])
def test_money_that_arrives_counts_though_the_debit_was_given_up(supplier, debit, order):
    credit = statement(move("2026-02-02", "75.13", end_to_end=debit.payment.end_to_end_id))
    for file in [rejection(debit.payment), credit][::order] * 2:
        supplier.load("payments", file)
    desk(debit.file, "cancel")
    assert (paid(debit.payment.contract), account("debit_clearing")) == ("75.13", "0.00")


def test_a_plain_table_confirms_a_debit_and_the_statement_then_adds_nothing(supplier, debit):
    claim = debit.payment
    for file in [[{"reference": claim.reference, "date": "2025-10-17", "amount": "75.13"}]] * 2:
        supplier.load("payments", file)
    supplier.load(
        "payments", statement(move("2025-10-17", "75.13", end_to_end=claim.end_to_end_id))
    )
    assert (paid(claim.contract), account("bank"), doubts()) == ("75.13", "75.13", [])


@pytest.mark.parametrize(
    ("amount", "decision", "total"), [("75.13", "new", "150.26"), ("74.63", "same", "75.13")]
)
def test_a_debit_collected_twice_or_short_waits_for_a_person(
    supplier, debit, amount, decision, total
):
    name = debit.payment.end_to_end_id
    moves = [move("2025-10-17", amount, "", "BANK0001", end_to_end=name)]
    moves += [move("2025-10-24", amount, "", "BANK0002", end_to_end=name)] * (decision == "new")
    supplier.load("payments", statement(*moves))
    assert paid(debit.payment.contract) == "75.13"
    assert desk(doubts()[0], decision) == ""
    assert (paid(debit.payment.contract), account("debit_clearing")) == (total, "0.00")


def test_staff_confirm_debits_with_a_sum_that_the_bank_took_charges_from(supplier, debit):
    supplier.load("payments", statement(move("2025-10-17", "74.13", "ΠΑΓΙΕΣ")))
    credit, chosen = Payment.objects.get(status="unmatched"), f"one {debit.payment.pk}"
    assert "1.00" in desk(credit, "debits", awaited=chosen)
    assert desk(credit, "debits", awaited=chosen, charges="1") == ""
    assert (unmatched(), account("bank"), account("bank_charges")) == ([], "74.13", "1.00")


def test_another_importer_can_still_confirm_a_debit(debit):
    expected, name = Expected([]), debit.payment.end_to_end_id
    parts = [Part(debit.payment.amount + more, end_to_end_id=name) for more in (1, 0)]
    assert [expected.confirm(each, day=day("2025-10-17")) for each in parts] == [False, True]
    expected.save()
    assert account("debit_clearing") == "0.00"


def test_the_qr_code_has_the_amount_only_if_that_is_set(settings):
    assert qr_text("RF1", Decimal("186.21")) == "RF1"
    settings.REVMA_QR_WITH_AMOUNT = True
    assert [qr_text("RF1", Decimal(each)) for each in ("186.21", "-5")] == [
        "RF1000000186213",
        "RF1",
    ]


@pytest.mark.parametrize(("decision", "total"), [("same", "75.13"), ("new", "150.26")])
def test_a_credit_that_may_be_the_awaited_debit_waits_for_a_person(
    supplier, debit, decision, total
):
    contract = debit.payment.contract
    row = f"17/10/2025;SEPA DD {contract.payment_code};75,13;Π"
    supplier.load("payments", f"Ημερομηνία;Περιγραφή;Ποσό;Χ/Π\n{row}")
    assert (paid(contract), desk(doubts()[0], decision)) == ("75.13", "")
    awaited = "0.00" if decision == "same" else "75.13"
    assert (paid(contract), account("debit_clearing")) == (total, awaited)


def test_a_cancelled_file_is_not_blamed_on_the_customers_bank(debit):
    desk(debit.file, "cancel")
    assert told(debit.payment.contract)[-1] == "debit_cancelled"


def test_a_correction_does_not_announce_the_old_bills_debit_again(supplier, clock):
    contract = supplier.contract(language="en")
    sign(contract, "2025-09-05")
    supplier.read(contract, "2025-09-30", 1300)
    supplier.run("2025-10-01")
    clock("2025-10-08")
    supplier.read(contract, "2025-09-30", 1600, corrects="ναι")
    put_right()
    texts = [bill_html(each) for each in contract.bills.order_by("pk")]
    assert [("We will collect" in each, "We will tell you" in each) for each in texts] == [
        (True, False),
        (False, False),
        (False, True),
    ]


@pytest.mark.parametrize(("on", "is_collected"), [("2025-10-28", True), ("2025-11-05", False)])
def test_a_bill_that_was_paid_by_hand_beside_a_plan_is_not_collected(
    supplier, contract, on, is_collected
):
    agree_plan(contract, count=3, first_date=day("2025-12-20"), today=day("2025-10-25"))
    sign(contract, "2025-10-26")
    if is_collected:
        supplier.pay(contract, on, "25.00")  # An instalment, paid early.
    bill = supplier.bill(contract, "2025-11-01")
    if not is_collected:
        supplier.pay(contract, on, bill.total)
    assert collected("2025-11-14") == [("2025-11-19", str(bill.total))] * is_collected

"""Refunds by transfer: asked for, approved by another, written to a file, and confirmed."""

from decimal import Decimal

import pytest

from billing.models import Payment, Refund, RefundFile
from billing.payments import paying_back, recording
from common.refusals import Refusal
from tests.bank.helpers import IBAN, account, move, rejection, statement, told, unmatched
from tests.facts.helpers import desk
from tests.supplier import day

TODAY = day("2025-10-17")


@pytest.fixture
def ask(supplier, contract):
    """The contract is 100.00 € in credit."""
    supplier.pay(contract, "2025-10-05", "175.13")
    first = supplier.staff("finance")

    def ask(amount=100, **changes):
        given = {"holder_name": "Χρήστου", "iban": IBAN, **changes}
        return paying_back.request_refund(
            contract, amount=Decimal(amount), today=TODAY, by=first, **given
        )

    return ask


@pytest.fixture
def sent(ask):
    desk(refund := ask(), "approve")
    paying_back.prepare_file(today=TODAY)
    refund.refresh_from_db()
    return refund


def status(refund):
    return Refund.objects.get(pk=refund.pk).status


def out(refund, **more):
    return move("2025-10-20", -100, end_to_end=refund.payment.end_to_end_id, **more)


def test_nothing_is_paid_until_a_second_person_approves(supplier, contract, ask):
    refund = ask()
    with pytest.raises(Refusal, match="other than the person"):
        paying_back.approve(refund, today=TODAY, by=refund.requested_by)
    assert (paying_back.prepare_file(today=TODAY), supplier.balance(contract)) == (None, -100)


def test_a_credit_is_promised_only_once_and_to_a_real_account(ask):
    refund = ask(60)
    for changes in ({"amount": 41}, {"amount": 1, "iban": ""}, {"amount": 1, "holder_name": "🙂"}):
        with pytest.raises(Refusal):
            ask(**changes)
    desk(refund, "cancel")
    assert ask(100).amount == 100


def test_a_credit_that_rests_on_an_unconfirmed_debit_is_not_refunded(supplier, debit):
    contract, claim = debit.payment.contract, debit.payment
    supplier.pay(contract, "2025-10-16", "75.13")
    assert paying_back.refundable(contract, today=TODAY) == 0
    supplier.load(
        "payments", statement(move("2025-10-17", "75.13", end_to_end=claim.end_to_end_id))
    )
    assert paying_back.refundable(contract, today=TODAY) == Decimal("75.13")


def test_a_credit_that_has_gone_is_left_out_of_the_file(contract, ask):
    desk(refund := ask(), "approve")
    recording.refund(contract, amount=Decimal(1), today=TODAY)
    assert (paying_back.prepare_file(today=TODAY), status(refund)) == (None, "failed")


@pytest.mark.parametrize("version", ["pain.001.001.03", "pain.001.001.09"])
def test_the_file_has_each_refund_once(ask, settings, version):
    settings.REVMA_TRANSFER_SCHEMA = version
    for amount in (60, 40):
        desk(ask(amount), "approve")
    xml = paying_back.prepare_file(today=day("2025-10-18")).xml
    assert all(each in xml for each in (version, ">100.00<", ">Christou<", IBAN, ">2025-10-20<"))
    assert (xml.count("<CdtTrfTxInf>"), paying_back.prepare_file(today=TODAY)) == (2, None)


@pytest.mark.parametrize("named", ["id", "batch", "nothing"])
def test_the_statement_confirms_it_and_then_the_customer_is_told(supplier, contract, sent, named):
    assert (supplier.balance(contract), account("outgoing_clearing"), told(contract)) == (
        0,
        "-100.00",
        [],
    )
    entry = (
        out(sent)
        if named == "id"
        else move("2025-10-20", -100, batch=sent.batch_id * (named == "batch"))
    )
    for _ in range(2):
        supplier.load("payments", statement(entry))
    assert (status(sent), account("outgoing_clearing"), told(contract)) == (
        "paid",
        "0.00",
        ["refund"],
    )


def test_a_rejected_refund_is_the_customers_credit_again(supplier, contract, sent):
    supplier.load("payments", rejection(sent.payment, "AC04"))
    assert (status(sent), supplier.balance(contract), account("outgoing_clearing")) == (
        "failed",
        -100,
        "0.00",
    )


def test_a_cancelled_file_that_the_bank_pays_anyway_counts(supplier, contract, sent):
    desk(RefundFile.objects.get(), "cancel")
    assert supplier.balance(contract) == -100
    supplier.load("payments", statement(out(sent)))
    assert (status(sent), supplier.balance(contract)) == ("paid", 0)


@pytest.mark.parametrize("order", [1, -1])
def test_a_refund_that_comes_back_less_a_fee_is_owed_again_in_full(supplier, contract, sent, order):
    back = move("2025-10-23", 97, end_to_end=sent.payment.end_to_end_id)
    for file in [statement(out(sent)), statement(back, opening=-100)][::order]:
        supplier.load("payments", file)
    assert (status(sent), supplier.balance(contract), unmatched()) == ("failed", -100, [])
    assert (account("bank_charges"), "refund_returned" in told(contract)) == ("3.00", True)
    assert not Payment.objects.filter(awaited=True).exists()

"""Whatever a file did to the books can be taken back, and then done again."""

import pytest

from billing.accounting.verify import verify
from billing.models import BankEntry, BankLine, BankStatement, Payment
from billing.payments import recording
from tests.bank.helpers import (
    account,
    doubts,
    findings,
    move,
    paid,
    rejection,
    statement,
    told,
    unmatched,
)
from tests.facts import bank_files
from tests.facts.helpers import desk
from tests.supplier import day

ON = "2025-10-10"


def strike_the_last():
    assert desk(BankStatement.objects.latest("pk"), "strike", reason="The wrong file") == ""


def collected(debit):
    return move("2025-10-17", "75.13", "", "BANK0001", end_to_end=debit.payment.end_to_end_id)


def returned(debit, amount="-75.13", reference="BANK0002"):
    name = debit.payment.end_to_end_id
    return move("2025-10-20", amount, "", reference, end_to_end=name, returned=True)


def test_a_wrong_file_is_struck_out_whole_and_restored(supplier, contract):
    code = contract.payment_code
    file = statement(
        move(ON, 50, code, "BANK0001"),
        move(ON, 20, code, "BANK0002"),
        move(ON, -7, "ΕΝΟΙΚΙΟ"),
        move(ON, -20, code, "BANK0003", returned=True),
    )
    supplier.load("payments", file)
    strike_the_last()
    assert "stay out until they are restored: 4." in supplier.load("payments", file).notes[-1]
    assert (paid(contract), account("bank"), unmatched(), verify()) == ("0.00", "0.00", [], [])
    desk(BankEntry.objects.get(amount=20), "restore")
    assert paid(contract) == "20.00"
    assert desk(BankStatement.objects.get(), "restore") == ""
    assert (paid(contract), findings()) == ("50.00", [(ON, "agrees")])


@pytest.mark.parametrize("write", [bank_files.camt, bank_files.mt940])
def test_the_right_file_brings_what_a_struck_one_did_and_restoring_adds_nothing(
    supplier, contract, write
):
    payment = move(ON, 50, contract.payment_code, "BANK0001")
    supplier.load("payments", statement(payment))
    strike_the_last()
    supplier.load("payments", statement(payment, move(ON, -7, "ΕΝΟΙΚΙΟ"), write=write))
    assert paid(contract) == "50.00"
    assert desk(BankEntry.objects.get(state="struck"), "restore") == ""
    assert (paid(contract), unmatched(), findings()) == ("50.00", [], [(ON, "agrees")])


def test_what_fell_into_doubt_with_an_entry_does_not_stand_in_its_way(supplier, contract):
    code = contract.payment_code
    supplier.load("payments", statement(move(ON, 50, code, "BANK0001")))
    supplier.load("payments", statement(move(ON, 50, f"{code} ΡΕΥΜΑ"), write=bank_files.mt940))
    for operation in ("strike", "restore"):
        desk(BankEntry.objects.earliest("pk"), operation)
    assert desk(doubts()[0], "same") == ""
    assert (paid(contract), findings()) == ("50.00", [(ON, "agrees")])


def test_a_struck_return_leaves_the_payment_standing_from_its_own_day(supplier, contract):
    code = contract.payment_code
    supplier.load("payments", statement(move(ON, "75.13", code, "BANK0001")))
    back = move("2025-10-20", "-75.13", code, "BANK0002", returned=True)
    supplier.load("payments", statement(back, opening="75.13"))
    between = supplier.bill(contract, "2025-11-01")
    strike_the_last()
    assert recording.balance_of(contract, today=day("2025-10-15")) == between.total
    assert list(contract.payments.values_list("status", "date")) == [("matched", day(ON))]
    assert told(contract)[-2:] == ["payment_reversed", "payment_stands"]


def test_money_out_that_was_wrongly_called_a_return_is_restored_as_money_out(supplier, contract):
    code = contract.payment_code
    supplier.load("payments", statement(move(ON, 50, code, "BANK0001"), move(ON, -50, code)))
    desk(line := BankLine.objects.get(place="outgoing"), "returned")
    assert paid(contract) == "0.00"
    for operation in ("strike", "restore"):
        desk(line.entry, operation)
    assert (paid(contract), findings()) == ("50.00", [(ON, "agrees")])


def test_a_returns_fee_goes_and_comes_with_it(supplier, debit):
    contract = debit.payment.contract
    supplier.load("payments", statement(collected(debit), returned(debit, "-78.13")))
    entry = BankEntry.objects.latest("pk")
    desk(entry, "strike")
    assert (paid(contract), account("bank_charges")) == ("75.13", "0.00")
    desk(entry, "restore")
    assert (paid(contract), account("bank_charges")) == ("0.00", "3.00")
    assert told(contract).count("payment_reversed") == 2


def test_a_debit_whose_statement_is_struck_out_is_awaited_again(supplier, debit):
    supplier.load("payments", statement(collected(debit), returned(debit)))
    strike_the_last()
    assert (account("debit_clearing"), account("bank")) == ("75.13", "0.00")
    supplier.load("payments", rejection(debit.payment, "AM04"))
    assert (paid(debit.payment.contract), account("debit_clearing")) == ("0.00", "0.00")


def test_a_sum_comes_back_whole_for_a_person_to_place(supplier, debit):
    supplier.load("payments", statement(move("2025-10-17", "74.13", "ΠΑΓΙΕΣ")))
    form = {"awaited": f"one {debit.payment_id}", "charges": "1"}
    desk(Payment.objects.get(status="unmatched"), "debits", **form)
    for operation in ("strike", "restore"):
        desk(BankEntry.objects.get(), operation)
    assert (unmatched(), account("bank_charges")) == (["74.13"], "0.00")

"""Files that come in the wrong order, twice or wrong, on either side of the day."""

from decimal import Decimal

import pytest

from billing.models import Bill, Payment
from billing.payments import recording
from billing.payments.recoveries import written_off
from billing.takeover.discarding import discard
from customers.models import Contract
from tests.bank.helpers import IBAN, account, doubts, findings, move, statement, told, unmatched
from tests.facts.helpers import desk
from tests.supplier import TODAY, amounts, day
from tests.takeover.old_system import T, bill

OWN = {"supply_number": "70000000101"}


def owed(old):
    return str(old.supplier.balance(old.contract))


@pytest.mark.parametrize(("decision", "left"), [("same", "63.60"), ("new", "13.60")])
def test_money_from_before_the_history_waits_for_a_person(old, supplier, decision, left):
    contract = old.add().taken()
    supplier.load("payments", statement(move("2025-08-20", 50, contract.payment_code)))
    assert (owed(old), desk(doubts()[0], decision), owed(old)) == ("63.60", "", left)
    assert findings() == [("2025-08-20", "agrees")]


def test_an_old_payment_in_other_words_waits_and_one_that_was_missed_counts(old, supplier):
    code = old.add().taken().payment_code
    rows = [("2025-09-10", 116), ("2025-10-09", 20)]
    for _ in range(2):
        supplier.load("payments", [{"reference": code, "date": on, "amount": e} for on, e in rows])
    assert (owed(old), [str(each.amount) for each in doubts()]) == ("43.60", ["116.00"])


def test_a_statement_from_before_the_history_does_not_spoil_the_proof(old, supplier):
    code = old.add().load().contract.payment_code
    supplier.load("payments", statement(move("2025-08-20", 50, code)))
    old.taken()
    assert (owed(old), account("bank")) == ("63.60", "0.00")


def test_payments_may_come_before_their_contracts(old, supplier):
    supplier.load("payments", old.add().files["payments"])
    old.taken()
    assert (owed(old), account("bank"), account("take_over")) == ("63.60", "0.00", "26.40")


def test_a_discard_after_a_statement_leads_back_to_the_same_books(old, supplier):
    code = old.add().load().contract.payment_code
    supplier.load(
        "payments", statement(move("2025-09-10", 116, code, "BANK0001"), move(T, 20, code))
    )
    discard(Contract.objects.all(), today=TODAY)
    old.taken()
    assert (owed(old), account("bank"), unmatched()) == ("43.60", "20.00", [])


@pytest.mark.parametrize("way", ["import again", "reverse and discard"])
def test_a_mistyped_old_payment_can_be_mended(old, way):
    (row,) = old.add().files["payments"]
    row["amount"] = 161
    old.load()
    if way != "import again":
        recording.reverse(Payment.objects.get(), day=day(T), by=old.supplier.staff("finance"))
        done = discard(Contract.objects.all(), today=TODAY)
        assert done["payments discarded that came from payments.csv"] == 1
    row["amount"] = 116
    old.taken()
    assert (owed(old), account("bank"), Payment.objects.count()) == ("63.60", "0.00", 1)


def test_a_credit_note_for_an_open_estimate_stops_its_contract(old):
    note = bill("Π1", "credit_note", "2025-10-02", "2025-10-02", "", "", "", energy="-50.00")
    old.add().files["past_bills"].append(OWN | note)
    old.balances[0]["balance"] = "13.60"
    assert "would refund again" in old.load().take_over().obstacles[0].cause


def test_a_deposit_that_the_final_bill_returned_is_not_taken_over(old):
    old.add().files["readings"][0]["kind"] = "final"
    final, _estimate = old.files["past_bills"]
    old.files["past_bills"] = [final | {"kind": "final", "deposit_offset": -90, "total": 16}]
    old.balances[0]["balance"] = -90
    assert "returned the deposit" in old.load().take_over().obstacles[0].cause


def test_an_old_write_off_earns_nothing_and_is_recovered(old, supplier):
    off = bill("Δ1", "write_off", "2025-10-05", "2025-10-05", "", "", "", other="-63.60")
    old.add().files["past_bills"].append(OWN | off)
    old.balances[0]["balance"] = 0
    contract = old.taken()
    supplier.pay(contract, "2025-10-20", 10)
    assert (owed(old), written_off(contract)) == ("0.00", Decimal("53.60"))
    assert "punctuality_discount" not in amounts(supplier.bill(contract, "2025-11-01"))


def test_a_waiting_contracts_row_changes_only_what_it_gives(old, supplier):
    row = old.add().load().files["contracts"][0]
    supplier.load("contracts", [row | {"deposit": "", "leave_date": "2025-12-01"}])
    contract = old.contract
    assert (contract.deposit_required, str(contract.leave_date), contract.ending) == (
        90,
        "2025-12-01",
        "customer",
    )
    for change in ({"last_day": "2025-10-01"}, {"programme_since": "2025-05-01"}):
        assert "Discard it first" in supplier.attempt("contracts", [row | change]).problems[0].cause


def test_a_forgotten_history_from_can_be_given_until_the_first_bill(old, supplier):
    first, second = old.add().add(start_date="2025-07-01").files["contracts"]
    supplier.load(
        "contracts", [e | {"history_from": "", "opening_balance": ""} for e in (first, second)]
    )
    supplier.pay(Contract.objects.latest("pk"), T, 5)
    outcome = old.load().take_over()
    assert (outcome.taken, owed(old), account("deposits")) == (1, "63.60", "-180.00")
    assert "can get one only" in supplier.attempt("contracts", [second]).problems[0].cause


def test_an_ended_contract_can_come_after_its_successor(old, supplier):
    old.add(last_day="2025-10-05", kva=12)
    later = supplier.contract(
        supply_number="70000000102", start_date="2025-10-06", day_reading=1900
    )
    old.files["readings"].append(OWN | {"date": "2025-10-05", "kind": "final", "day_reading": 1900})
    final = supplier.bill(old.taken(), T)
    later.refresh_from_db()
    assert (final.kind, final.kwh, final.particulars.site.kva, later.site.kva) == (
        "final",
        300,
        12,
        8,
    )


def test_a_settled_reading_that_is_above_the_next_can_be_corrected(old, supplier):
    contract = old.add().taken()
    supplier.read(contract, "2025-10-31", 1500)
    assert len(supplier.run("2025-11-01").held) == 1
    supplier.read(contract, "2025-08-31", 1200, corrects="yes")
    assert (supplier.bill(contract, "2025-11-02").kwh, Bill.objects.own().count()) == (300, 1)


@pytest.mark.parametrize(
    ("reading", "collected", "warning"),
    [(1060, "2025-09-10", "its readings give 60"), (1600, "", "lapsed"), (1600, T, "under way")],
)
def test_what_stops_nothing_is_still_shown(old, reading, collected, warning):
    old.add().files["readings"][0]["day_reading"] = reading
    mandate = {"mandate_id": "M1", "signed_date": "2020-01-10", "iban": IBAN, "holder_name": "Δ"}
    old.files["mandates"] = [OWN | mandate | {"last_collection_date": collected}]
    outcome = old.load().take_over(dry_run=True)
    assert (outcome.taken, [warning in each.cause for each in outcome.warnings]) == (1, [True])


def test_old_debt_is_chased_once_and_only_from_the_day(old, supplier):
    old.add().files["payments"].clear()
    old.balances[0]["balance"] = "179.60"
    contract = old.taken()
    supplier.collect("2025-10-09")
    assert told(contract) == []
    supplier.collect(T)
    assert [each.facts["amount"] for each in contract.notices.filter(kind="overdue")] == ["116.00"]

"""New, known or doubtful; and what a person then does."""

import io
import zipfile
from decimal import Decimal

import pytest

from billing import privacy
from billing.accounting.verify import verify
from billing.models import BankEntry, Payment
from billing.payments import recording, suspense
from billing.payments.matching import suggestions
from revma.api.serializers import PaymentSerializer
from tests.bank.helpers import (
    account,
    doubts,
    findings,
    in_the_books,
    move,
    paid,
    statement,
    told,
    unmatched,
)
from tests.billing.statements import REVERSAL, camt, detail, entry
from tests.facts import bank_files
from tests.facts.helpers import desk
from tests.supplier import day

ON = "2025-10-10"


def row(contract, amount=50, on="2025-10-09", **more):
    return [{"reference": contract.payment_code, "date": on, "amount": amount, **more}]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("decision", "total"), [("same", "50.00"), ("new", "100.00")])
def test_a_likely_duplicate_waits_for_a_person(supplier, contract, order, decision, total):
    files = [row(contract), statement(move(ON, 50, contract.payment_code, "BANK0001"))][::order]
    for file in files * 2:
        supplier.load("payments", file)
    (doubt,) = doubts()
    assert (paid(contract), in_the_books(), verify()) == ("50.00", "50.00", [])
    assert desk(doubt, decision) == ""
    assert "does not apply" in desk(doubt, "same")
    for file in files:
        supplier.load("payments", file)
    assert (paid(contract), doubts(), findings()) == (total, [], [(ON, "agrees")])


def test_either_decision_can_be_taken_back(supplier, contract):
    supplier.load("payments", row(contract))
    supplier.load("payments", statement(move(ON, 50, contract.payment_code, "BANK0001")))
    (doubt,) = doubts()
    desk(doubt, "same")
    desk(doubt, "new")
    assert paid(contract) == "100.00"
    desk(Payment.objects.earliest("pk"), "reverse", day="2025-10-11")
    assert (paid(contract), account("bank")) == ("50.00", "50.00")


@pytest.mark.parametrize("order", [1, -1])
def test_the_banks_reference_proves_it_though_the_dates_differ(supplier, contract, order):
    files = [row(contract, bank_id="BANK0001"), statement(move(ON, 50, "", "BANK0001"))]
    for file in files[::order]:
        supplier.load("payments", file)
    assert (paid(contract), in_the_books(), doubts()) == ("50.00", "50.00", [])


def test_two_statements_of_one_day_that_follow_on_are_not_each_others_twins(supplier, contract):
    for opening in (0, 50, 0, 50):
        payment = move(ON, 50, contract.payment_code)
        supplier.load(
            "payments",
            statement(payment, opening=opening, write=bank_files.mt940, references=False),
        )
    assert (paid(contract), doubts(), findings()) == ("100.00", [], [(ON, "agrees")])


def test_the_same_payment_into_another_account_is_another_payment(supplier, contract):
    file = statement(move(ON, 50, contract.payment_code, "BANK0001"))
    for each in (file, file.replace("12300695", "12300777")):
        supplier.load("payments", each)
    assert (paid(contract), doubts()) == ("100.00", [])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("decision", "waiting"), [("same", []), ("new", ["80.00"])])
def test_a_sum_that_equals_a_tables_payments_waits(supplier, contract, order, decision, waiting):
    table = row(contract, 50, ON) + row(supplier.contract(), 30, ON)
    for file in [table, statement(move(ON, 80, "ΕΙΣΠΡΑΞΕΙΣ ΔΙΑΣ", "BANK0001"))][::order]:
        supplier.load("payments", file)
    assert (in_the_books(), unmatched()) == ("80.00", [])
    desk(doubts()[0], decision)
    supplier.load("payments", row(contract, 1, ON))
    assert (unmatched(), doubts(), findings()) == (waiting, [], [(ON, "agrees")])


def test_a_sum_split_by_hand_gives_way_to_its_details(supplier, contract):
    other, code = supplier.contract(), contract.payment_code
    parts = [move(ON, 50, code, "PART0001"), move(ON, 30, other.payment_code, "PART0002")]
    whole = move(ON, 80, "", "BANK0001", parts=parts)
    supplier.load("payments", statement(whole))
    suspense.split(Payment.objects.get(), [(contract, 40), (other, 40)])
    supplier.load("payments", bank_files.camt([whole], name=f"N{ON}"))
    assert (paid(contract), paid(other), findings()) == ("50.00", "30.00", [(ON, "agrees")])


def test_splitting_leaves_the_rest_to_be_matched_and_a_return_undoes_every_share(
    supplier, contract
):
    other = supplier.contract()
    supplier.load(
        "payments",
        camt(entry("100", f"{contract.payment_code} και για τον γιο μου", ref="BANK0001")),
    )
    shares = {
        "contract_1": contract.supply_number,
        "amount_1": "60",
        "contract_2": other.supply_number,
    }
    assert "10.00" in desk(Payment.objects.get(), "split", **shares, amount_2="50")
    assert desk(Payment.objects.get(), "split", **shares, amount_2="30") == ""
    assert (paid(contract), paid(other), unmatched()) == ("60.00", "30.00", ["10.00"])
    assert (other.payments.get().reference, other.payments.get().date) == (
        other.payment_code,
        day(ON),
    )
    assert (told(contract), verify()) == (["payment_moved"], [])
    supplier.load("payments", camt(entry("-100", "BANK0001", ref="BACK0001", extra=REVERSAL)))
    assert (paid(contract), paid(other), unmatched(), account("bank")) == (
        "0.00",
        "0.00",
        [],
        "0.00",
    )


@pytest.mark.parametrize("name", ["reference", "end_to_end", "transaction"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_return_undoes_what_it_names_by_any_id_in_either_order(supplier, contract, name, order):
    named = {
        "reference": detail("50", ref="SAME0001"),
        "end_to_end": detail("50", end_to_end="SAME0001"),
        "transaction": detail("50").replace("<Refs>", "<Refs><InstrId>SAME0001</InstrId>"),
    }[name]
    own = named.replace("<Ustrd>", f"<Ustrd>{contract.payment_code}")
    back = entry("-50", ref="BACK0001", on="2026-01-20", extra=REVERSAL, details=named)
    for file in [camt(entry("50", ref="BANK0001", details=own)), camt(back)][::order]:
        supplier.load("payments", file)
    assert (paid(contract), contract.payments.count(), unmatched()) == ("0.00", 2, [])


def test_money_out_can_be_marked_as_a_return(supplier, contract):
    moves = [move(ON, 50, contract.payment_code), move("2025-10-13", -50, contract.payment_code)]
    supplier.load("payments", bank_files.export_with_balances(moves, opening=0))
    assert paid(contract) == "50.00"
    desk(BankEntry.objects.get(state="outgoing").lines.get(), "returned")
    assert paid(contract) == "0.00"


@pytest.mark.parametrize(("takings", "name"), [("", "other_money"), ("on", "till")])
def test_money_that_is_no_customers_leaves_the_queue_and_can_come_back(
    supplier, contract, takings, name
):
    supplier.load("payments", statement(move(ON, 900, "ΤΟΚΟΙ")))
    desk(payment := Payment.objects.get(), "set_aside", takings=takings)
    assert (unmatched(), in_the_books(), account(name), verify()) == ([], "0.00", "-900.00", [])
    desk(payment, "bring_back")
    assert (unmatched(), account(name)) == (["900.00"], "0.00")


@pytest.mark.parametrize("is_sent_back", [True, False])
def test_money_that_staff_reverse_is_awaited_until_it_leaves_the_bank(
    supplier, contract, is_sent_back
):
    supplier.load("payments", statement(move(ON, 50, contract.payment_code)))
    reversal = recording.reverse(Payment.objects.get(), day=day(ON))
    assert (account("bank"), account("outgoing_clearing"), verify()) == ("50.00", "-50.00", [])
    if is_sent_back:
        supplier.load(
            "payments", statement(move("2025-10-13", -50, contract.payment_code), opening=50)
        )
    else:
        desk(reversal, "bring_back")
    assert (paid(contract), account("outgoing_clearing")) == ("0.00", "0.00")
    assert unmatched() == ([] if is_sent_back else ["50.00"])


def test_nine_digits_alone_are_a_suggestion_once_a_supply_has_had_several_customers(
    supplier, contract
):
    def pay(text):
        supplier.load("payments", [{"reference": text, "date": ON, "amount": Decimal(1)}])

    for text in ("παροχή 700000001", "ΑΦΜ 700000001", "700000001 της 20251010"):
        pay(text)
    assert (paid(contract), len(unmatched())) == ("1.00", 2)
    supplier.read(contract, "2025-10-05", 1300, "final")
    successor = supplier.contract(
        supply_number="70000000102", start_date="2025-10-06", day_reading=1300
    )
    for text in ("700000001", "70000000109"):
        pay(text)
        assert {each for each, _why in suggestions(Payment.objects.latest("pk"))} == {
            contract,
            successor,
        }
    assert (paid(contract), paid(successor)) == ("1.00", "0.00")


def test_moved_money_does_not_show_its_payers_words_to_the_new_holder(supplier, contract):
    other = supplier.contract()
    supplier.load("payments", statement(move(ON, 50, f"{contract.payment_code} ΜΥΣΤΙΚΟ")))
    recording.match(moved := recording.unmatch(Payment.objects.get()), other)
    archive = zipfile.ZipFile(io.BytesIO(privacy.data_archive(other.customer)))
    assert "ΜΥΣΤΙΚΟ" not in archive.read("data.json").decode()
    shown = [PaymentSerializer(moved, context={"for_staff": e}).data for e in (True, False)]
    assert ["ΜΥΣΤΙΚΟ" in each["reference"] for each in shown] == [True, False]

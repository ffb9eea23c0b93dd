"""Made-up rows in the layouts of Greek banks, and other files that once went wrong."""

import re
import subprocess
import sys
from decimal import Decimal

import pytest

from benchmarks import servers
from billing.models import Payment
from billing.payments import suspense
from billing.payments.direct_debit import prepare_file, sign_mandate
from billing.payments.matching import suggestions
from customers.models import Contract
from tariffs.pricing.lines import Code, given
from tests.bank.helpers import IBAN, account, doubts, in_the_books, paid, told, unmatched
from tests.billing.test_properties import undone
from tests.needs import ROOT
from tests.supplier import day


@pytest.fixture
def load(supplier, shared):
    def load(name, kind="payments", **replaced):
        content = (shared / "faults/files" / name).read_bytes()
        for mark, text in replaced.items():
            content = content.replace(f"@{mark}@".encode(), text.encode())
        return supplier.load(kind, content, name=name)

    load("flat.toml", "programmes")
    load("contracts.csv", "contracts")
    yield load
    supplier.assert_books_right()


@pytest.fixture
def a(load):
    return Contract.objects.get(supply_number="70000000101")


@pytest.fixture
def b(load):
    return Contract.objects.get(supply_number="70000000201")


def _first_bill(supplier, contract):
    with undone():
        return supplier.bill(contract, "2026-03-01").total


@pytest.fixture
def debit(supplier, a):
    """The files are of a debit of 104.51 €, so one more line brings the bill to that."""
    sign_mandate(a, holder_name="Δείγμα", iban=IBAN, today=day("2026-02-02"))
    a.pending_charges.create(
        line=given(Code.OPERATOR_CREDIT, Decimal("104.51") - _first_bill(supplier, a)),
        created_date="2026-02-02",
    )
    supplier.run("2026-03-01")
    return prepare_file(today=day("2026-04-01")).debits.get(payment__contract=a)


@pytest.mark.parametrize(
    ("name", "of_a", "of_b"),
    [
        ("alpha-debits.csv", "84.20", "0.00"),
        ("alpha-all-cells-quoted.csv", "84.20", "0.00"),
        ("piraeus.xlsx", "84.20", "0.00"),
        ("eurobank.csv", "84.20", "0.00"),
        ("nbg.xlsx", "84.20", "0.00"),
        ("total-row.csv", "84.20", "0.00"),
        ("statements.zip", "50.00", "30.00"),
        ("merged-camt.xml", "50.00", "30.00"),
        ("mt940-wrapped-time-20.sta", "100.00", "0.00"),
    ],
)
def test_a_file_pays_only_what_came_in_however_often_it_comes(load, a, b, name, of_a, of_b):
    load(name)
    load(name)
    assert (paid(a), paid(b), unmatched(), doubts()) == (of_a, of_b, [], [])


def test_a_full_supply_number_goes_to_the_tenant_who_had_it(load, a):
    load("tenant-1-final.csv", "readings")
    load("tenant-2-contract.csv", "contracts")
    load("tenant-3-payment.csv")
    assert paid(a) == "100.00"


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("names", "total"),
    [
        (["switch-format.sta", "switch-format.xml"], "100.00"),
        (["sum-053.xml", "details-054.xml"], "80.00"),
    ],
)
def test_the_same_money_in_two_formats_counts_once(load, names, total, order):
    for name in names[::order] * 2:
        load(name)
    assert (in_the_books(), account("bank"), unmatched(), doubts()) == (total, total, [], [])


def test_our_own_debit_in_a_banks_export_confirms_it(load, a, debit):
    assert (str(debit.payment.amount), account("debit_clearing")) == ("104.51", "104.51")
    load("debit-in-table.csv", E2E=debit.payment.end_to_end_id)
    debit.refresh_from_db()
    assert (paid(a), debit.on_statement, account("debit_clearing")) == ("104.51", True, "0.00")


@pytest.mark.parametrize(
    ("name", "charges"),
    [("debit-return-with-fee.sta", "3.00"), ("debit-return-mandate-only.xml", "0.00")],
)
def test_a_return_undoes_the_debit(load, a, debit, name, charges):
    for _ in range(2):
        load(name, E2E=debit.payment.end_to_end_id)
    assert (paid(a), unmatched(), account("bank_charges")) == ("0.00", [], charges)


def test_a_second_upload_that_is_refused_leaves_the_first(supplier, load, shared, a, debit):
    report = (shared / "data/bank/pain/pain_002_v3_group_reject.xml").read_text()
    supplier.load("payments", re.sub("MSGID-PS[^<]*", debit.file.message_id, report))
    assert paid(a) == "104.51"
    load("debit-in-table.csv", E2E=debit.payment.end_to_end_id)
    assert (paid(a), "debit_rejected" in told(a)) == ("104.51", False)


def test_a_payment_that_names_two_contracts_suggests_both_and_is_split(load, a, b):
    load("two-rf-codes.xml")
    payment = Payment.objects.get()
    assert {contract for contract, _why in suggestions(payment)} == {a, b}
    suspense.split(payment, [(a, 50), (b, 30)])
    load("two-rf-codes.xml")
    assert (paid(a), paid(b), unmatched()) == ("50.00", "30.00", [])


def test_a_bill_number_with_a_zero_missing_is_suggested(supplier, load, a):
    supplier.run("2026-03-01")
    load("short-bill-number.csv")
    assert suggestions(Payment.objects.get())[0] == (a, "It has a bill with nearly this number")


@pytest.mark.once
@pytest.mark.long
def test_a_report_is_printed_on_a_terminal_that_knows_only_ascii(shared, tmp_path):
    env = servers.environment(
        REVMA_DATA_DIR=str(tmp_path), LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0"
    )
    file = tmp_path / "πληρωμές.csv"
    file.write_bytes((shared / "faults/files/ascii-locale.csv").read_bytes())
    for words in (["setup"], ["import_data", "payments", file]):
        done = subprocess.run(
            [sys.executable, ROOT / "manage.py", *words], env=env, capture_output=True, check=True
        )
    assert b"1 payment unmatched" in done.stdout
    assert b"names no one contract" in done.stdout

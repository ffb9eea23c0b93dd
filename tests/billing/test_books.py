"""The database's own guards, `verify`, and the accountant's reports."""

from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, IntegrityError, connection, transaction

from billing import guards
from billing.accounting import reports
from billing.models import Bill, BillCounter, LedgerEntry, Payment
from common.periods import Period
from customers.models import Contract
from tests.supplier import day

OCTOBER = Period(day("2025-10-01"), day("2025-10-31"))


@pytest.fixture
def contract(supplier):
    contract = supplier.contract(
        deposit=90, municipality="Αθηναίων", area_m2=73, municipal_fee_rate=5
    )
    supplier.run("2025-10-01")
    supplier.pay(contract, "2025-10-10", "5.13")
    return contract


def sql(statement):
    with connection.cursor() as cursor:
        cursor.execute(statement)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: Bill.objects.update(total=0),
        lambda: Bill.objects.update(lines=[]),
        lambda: Bill.objects.get().save(),
        lambda: sql("UPDATE billing_bill SET addressee = '{}'"),
        lambda: sql("DELETE FROM billing_bill"),
        lambda: LedgerEntry.objects.update(amount=1),
        lambda: LedgerEntry.objects.all().delete(),
        lambda: sql(
            "TRUNCATE billing_ledgerentry"
            if connection.vendor == "postgresql"
            else "INSERT OR REPLACE INTO billing_ledgerentry SELECT * FROM billing_ledgerentry"
        ),
    ],
)
def test_the_database_refuses_to_change_bills_and_entries(supplier, contract, attempt):
    with pytest.raises(DatabaseError, match="never change"), transaction.atomic():
        attempt()
    assert str(Bill.objects.get().total) == "105.13"
    supplier.assert_books_right()


@pytest.mark.parametrize("entry", [{"credit": ""}, {"credit": "bank"}, {"amount": 0}])
def test_the_database_refuses_a_one_sided_entry(db, entry):
    with pytest.raises(IntegrityError, match="entry_has_two_sides"):
        LedgerEntry.objects.create(
            **{"date": "2025-01-01", "debit": "bank", "credit": "revenue", "amount": 1, **entry}
        )


def test_the_database_refuses_a_second_bill_for_a_day(contract):
    twin = Bill.objects.get()
    twin.pk = 2
    with pytest.raises(IntegrityError):
        twin.save(force_insert=True)


def test_the_database_refuses_overlapping_contracts(contract):
    with pytest.raises(IntegrityError, match="do_not_overlap"):
        Contract.objects.create(
            customer=contract.customer,
            supply=contract.supply,
            payment_code="x",
            start_date="2026-01-01",
        )


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (
            lambda: Bill.objects.update(total=1),
            "Bill A-00000001: its lines add up to 105.13, but its total is 1.00",
        ),
        (
            lambda: LedgerEntry.objects.filter(credit="vat").update(credit="revenue"),
            "Bill A-00000001: its ledger entries differ",
        ),
        (
            lambda: Bill.objects.update(first_day="2025-09-02"),
            "starts on 2025-09-02, and should on 2025-09-01",
        ),
        (lambda: BillCounter.objects.update(last=2), "given out 2 numbers"),
        (lambda: Payment.objects.update(amount=6), "is of 6.00, but the ledger has 5.13"),
    ],
)
def test_verify_names_what_is_wrong(contract, damage, fault):
    call_command("verify")
    connection.check_constraints()
    guards.remove(connection)
    damage()
    with pytest.raises(CommandError, match=fault):
        call_command("verify")


def test_verify_finds_a_gap_in_the_numbers(supplier, contract):
    BillCounter.objects.update(last=5)
    supplier.run("2025-11-01")
    with pytest.raises(CommandError, match="gap between 1 and 6"):
        call_command("verify")


def rows(sheet):
    return {row[0]: [str(cell) for cell in row[1:]] for row in sheet.rows}


def test_the_trial_balance_balances(contract):
    sheet = reports.trial_balance(OCTOBER)
    assert rows(sheet)["Receivables"] == ["0.00", "105.13", "5.13", "100.00"]
    assert rows(sheet)["Deposits held"] == ["-90.00", "0.00", "0.00", "-90.00"]
    assert sheet.totals == ["Total", 0, Decimal("110.26"), Decimal("110.26"), 0]


def test_a_settlement_takes_each_third_partys_part_back_from_it(supplier, contract):
    supplier.read(contract, "2025-09-30", 1100)
    supplier.run("2025-10-12")
    owed = {name: figures[-1] for name, figures in rows(reports.third_parties(OCTOBER)).items()}
    assert (owed["Renewables levy (ΕΤΜΕΑΡ)"], owed["Municipality: Αθηναίων"], owed["ΕΡΤ"]) == (
        "1.70",
        "30.00",
        "2.96",
    )


def test_the_vat_and_deposit_reports(contract):
    assert rows(reports.vat(OCTOBER)) == {"2025-10": ["70.57", "0.00", "4.23", "30.33", "105.13"]}
    assert rows(reports.deposits_held(OCTOBER)) == {"70000000101": ["Δείγμα Πελάτη 1", "90.00"]}


@pytest.mark.parametrize(
    ("on", "column", "owed"),
    [
        ("2025-10-09", 0, "105.13"),
        ("2025-10-21", 0, "100.00"),
        ("2025-10-22", 1, "100.00"),
        ("2025-11-20", 1, "100.00"),
        ("2025-11-21", 2, "100.00"),
    ],
)
def test_debt_ages_from_its_due_date(contract, on, column, owed):
    ages = rows(reports.aged_debt(Period(day(on), day(on))))["70000000101"][1:-1]
    assert ages == [owed if place == column else "0.00" for place in range(5)]

import pytest
from django.core.management import call_command

from billing import ledger
from billing.accounting import reconciliation
from billing.accounting.reports import REPORTS
from billing.accounting.verify import verify
from billing.models import BankEntry, BankLine, BankStatement, Payment
from common.periods import Period
from tests.bank.helpers import account, findings, move, paid, statement
from tests.billing.test_properties import undone
from tests.facts import bank_files
from tests.facts.helpers import desk
from tests.supplier import day

OCTOBER = Period(day("2025-10-01"), day("2025-10-31"))


def gaps():
    (found,) = reconciliation.reconcile()
    return [(str(each.after), str(each.before), str(each.amount)) for each in found.gaps]


def test_the_report_sets_the_statement_beside_the_books(supplier, contract):
    moves = [(50, contract.payment_code), (30, "unknown"), (900, "ΤΟΚΟΙ"), (-200, "ΕΝΟΙΚΙΟ")]
    supplier.load(
        "payments", statement(*(move("2025-10-10", *each) for each in moves), opening=1000)
    )
    desk(Payment.objects.get(amount=900), "set_aside")
    (row,) = REPORTS["reconciliation"][1](OCTOBER).rows
    assert [str(each) for each in row[1:]] == [
        *("2025-10-10", "Agrees", "0.00"),
        *("1000.00", "980.00", "200.00", "1780.00", "80.00", "80.00"),
    ]


def test_a_missing_statement_is_shown_until_it_comes(supplier, contract):
    files = [
        statement(move(f"2025-10-{on}", 10, contract.payment_code), opening=opening)
        for on, opening in (("10", 0), ("14", 20), ("13", 10))
    ]
    for file in files[:2]:
        supplier.load("payments", file)
    assert (gaps(), verify()) == ([("2025-10-10", "2025-10-14", "10.00")], [])
    (found,) = reconciliation.reconcile(Period(day("2025-10-12"), day("2025-10-13")))
    assert (found.days, len(found.gaps)) == ([], 1)
    supplier.load("payments", files[2])
    assert gaps() == []


def test_a_statement_that_does_not_add_up_is_imported_and_waits(supplier, contract, capsys):
    code = contract.payment_code
    supplier.load("payments", statement(move("2025-10-09", 1, code)))
    report = supplier.load(
        "payments", statement(move("2025-10-10", 10, code), opening=1, closing=15)
    )
    supplier.load("payments", statement(move("2025-10-13", 1, code), opening=15))
    assert (paid(contract), "does not add up, by 4.00" in " ".join(report.notes)) == ("12.00", True)
    call_command("verify")
    assert "statements that do not add up, 1" in capsys.readouterr().out
    assert (
        desk(BankStatement.objects.get(state="waiting"), "accept", reason="The bank's slip") == ""
    )
    assert (BankStatement.objects.filter(state="waiting").count(), gaps()) == (0, [])


def test_an_entry_that_the_statements_do_not_have_is_a_difference(supplier, contract):
    code = contract.payment_code
    supplier.load("payments", bank_files.camt([move("2025-10-10", 99, code, "NEVER001")]))
    supplier.load("payments", statement(move("2025-10-10", 10, code), opening=1))
    assert (findings(), verify()) == ([("2025-10-10", "incomplete")], [])
    for on, opening in (("2025-10-09", 0), ("2025-10-13", 11)):
        supplier.load("payments", statement(move(on, 1, code), opening=opening))
    assert verify() == [
        "Account GR1601101250000000012300695 differs from the books on 2025-10-10 by -99.00."
    ]
    desk(BankEntry.objects.get(amount=99), "strike")
    assert paid(contract) == "12.00"


def test_a_duplicate_that_a_person_let_in_is_a_difference(supplier, contract):
    payment = move("2025-10-10", 50, contract.payment_code, "BANK0001")
    supplier.load("payments", statement(payment))
    supplier.load("payments", statement(payment, write=bank_files.mt940, references=False))
    desk(BankLine.objects.get(place="repeated"), "new")
    assert (paid(contract), len(verify())) == ("100.00", 1)
    desk(BankEntry.objects.latest("pk"), "strike")
    assert paid(contract) == "50.00"


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (lambda: BankLine.objects.update(place="outgoing", payment=None), "by -50.00"),
        (lambda: BankLine.objects.update(amount=49), "Not all of bank entry"),
        (lambda: Payment.objects.update(awaited=True, clearing="debit_clearing"), "debits awaited"),
        (
            lambda: ledger.post(
                [
                    ledger.Entry(
                        day("2025-10-10"),
                        "write_offs",
                        "bank",
                        5,
                        None,
                        None,
                        Payment.objects.get().pk,
                    )
                ]
            ),
            "by 5.00",
        ),
    ],
)
def test_verify_fails_when_the_books_and_the_bank_part(supplier, contract, damage, fault):
    supplier.load("payments", statement(move("2025-10-10", 50, contract.payment_code)))
    with undone():
        damage()
        assert fault in " ".join(verify())


def test_a_debit_sits_in_clearing_and_is_listed_after_five_working_days(supplier, debit):
    late = [
        reconciliation.unconfirmed(today=day(on)).count() for on in ("2025-10-24", "2025-10-27")
    ]
    assert (late, account("debit_clearing"), account("bank")) == ([0, 1], "75.13", "0.00")
    assert [str(row[-1]) for row in REPORTS["unconfirmed"][1](OCTOBER).rows] == ["75.13"]
    desk(debit.payment, "confirm")
    supplier.load(
        "payments", statement(move("2025-10-17", "75.13", end_to_end=debit.payment.end_to_end_id))
    )
    assert (account("debit_clearing"), account("bank")) == ("0.00", "75.13")

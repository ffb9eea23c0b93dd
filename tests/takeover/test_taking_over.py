"""A customer notices nothing but a better bill."""

from decimal import Decimal

import pytest
from django.core.management import call_command
from django.core.management.base import CommandError

from billing import daily
from billing.accounting import reports
from billing.deposits.review import review_deposits
from billing.insight.comparison import exit_cost
from billing.models import Bill, Correction, ImportedBill, LedgerEntry, Mandate, Payment
from billing.payments import recording
from billing.payments.direct_debit import prepare_file
from billing.takeover import taking
from billing.takeover.discarding import discard
from common.periods import Period
from common.refusals import Refusal
from customers.contracts.renewals import announce_terms_change
from customers.models import Contract, Customer, Meter, Notice, Reading, Supply, TermsChange
from revma.exporting import KINDS
from tests.bank.helpers import IBAN, account, findings, move, post_notices, statement, unmatched
from tests.facts.helpers import desk, slices
from tests.supplier import BLUE, GENEROUS, TODAY, amounts, day, table
from tests.takeover.old_system import CODE, T

EVER = Period(day("2000-01-01"), TODAY)
MANDATE = {"mandate_id": "OLD/0001", "signed_date": "2022-01-10", "iban": IBAN, "holder_name": "Δ"}


def test_the_balance_and_deposit_enter_the_ledger_once_on_the_day(old):
    old.add().taken()
    again = old.load().take_over()
    assert (again.taken, again.already, again.obstacles) == (0, 1, [])
    assert list(LedgerEntry.objects.values_list("date", "debit", "credit", "amount")) == [
        (day(T), "receivables", "take_over", Decimal("63.60")),
        (day(T), "take_over", "deposits", Decimal("90.00")),
    ]
    assert reports.vat(EVER).rows == []
    assert [len(list(KINDS[each](TODAY))) for each in ("bills", "payments", "past_bills")] == [
        0,
        0,
        2,
    ]


def test_the_next_settlement_refunds_the_old_estimate_and_has_the_first_number(old, supplier):
    contract = old.add(area_m2=73, municipal_fee_rate=1).taken()
    supplier.pay(contract, "2025-10-15", "63.60")
    supplier.read(contract, "2025-10-31", 2200)
    bill = supplier.bill(contract, "2025-11-01")
    assert (bill.number, bill.first_day, bill.previous_balance) == (
        "A-00000001",
        day("2025-09-01"),
        0,
    )
    # 73 m² × 1 € × October's 31 days ÷ 365, and 10% of the estimate's 300 kWh at 0.082 €.
    assert (amounts(bill)["on_account_refund"], amounts(bill)["municipal_fee"]) == (
        "-60.00",
        "6.20",
    )
    assert slices(bill, "punctuality_discount") == ["-2.46"]


def test_interest_runs_only_from_the_old_systems_last_bill_and_not_on_the_opening_debt(
    old, supplier
):
    old.add(opening_balance="500.00").files["payments"].clear()
    old.balances[0]["balance"] = "669.60"
    bill = supplier.bill(old.taken(), "2025-11-01")
    charged = {each.inputs["bill"]: each.inputs for each in bill.lines if each.code == "interest"}
    runs = {
        number: [e.split("*")[::2] for e in each["runs"].split()]
        for number, each in charged.items()
    }
    assert runs == {"ΠΛ-11": [["100.00", "39"]], "ΠΛ-12": [["60.00", "10"]]}
    assert [Decimal(each["charged"]) > 0 for each in charged.values()] == [True, False]


def test_terms_count_from_the_true_dates(old):
    old.add(**BLUE, start_date="2024-04-01").add(**BLUE, start_date="2025-03-01")
    old.add(**BLUE, start_date="2020-01-01", programme_since="2025-03-01").taken()
    fees = [exit_cost(e, last_day=day(T), today=day(T)) for e in Contract.objects.order_by("pk")]
    assert fees[0] == 0 < fees[1] == fees[2]


@pytest.mark.parametrize(
    ("reviewed", "due_on"),
    [("", "2026-03-01"), ("2025-06-01", "2026-06-01"), ("2026-05-01", "2026-05-01")],
)
def test_the_deposits_review_keeps_its_day(old, reviewed, due_on):
    old.add(deposit_review_date=reviewed).taken()
    days = ("2026-02-28", "2026-03-01", "2026-05-01", "2026-06-01")
    assert next(each for each in days if review_deposits(day(each), today=TODAY)) == due_on


def test_a_waiting_contract_is_left_alone(old, supplier):
    contract = old.add(start_date="2024-01-01").load().contract
    assert (supplier.run("2025-12-01").count, dict(supplier.collect("2025-12-01"))) == (0, {})
    assert dict(review_deposits(day("2025-12-01"), today=TODAY)) == {}
    assert (Notice.objects.count(), LedgerEntry.objects.count(), supplier.balance(contract)) == (
        0,
        0,
        0,
    )
    with pytest.raises(Refusal, match="not been taken over"):
        recording.refund(contract, amount=Decimal(1), today=TODAY)
    assert "does not apply" in desk(contract, "notice")
    assert not Contract.objects.visible_to(supplier.login(contract)).exists()


def test_no_bill_is_dated_before_the_take_over(old, supplier):
    old.add().load().take_over("2025-11-10")
    assert [supplier.run(on).count for on in ("2025-11-09", "2025-11-10")] == [0, 1]


def test_money_from_the_day_on_is_revmas_even_if_it_came_first(old, supplier):
    contract = old.add().load().contract
    supplier.pay(contract, T, "20")
    assert (account("bank"), old.take_over().obstacles) == ("0.00", [])
    assert (account("bank"), str(supplier.balance(contract))) == ("20.00", "43.60")


def test_a_statement_that_reaches_back_does_not_credit_the_old_systems_money_again(old, supplier):
    contract = old.add(payment_code=CODE).taken()
    moves = move("2025-09-10", 116, CODE, "BANK0001"), move(T, 20, "RF18 5390 0754 7034 10/2025")
    supplier.load("payments", statement(*moves))
    assert (account("bank"), str(supplier.balance(contract))) == ("20.00", "43.60")
    assert {finding for _day, finding in findings()} == {"agrees"}


def test_an_old_payment_can_still_be_returned_or_taken_back(old, supplier):
    old.add().add().taken()
    first, second = Contract.objects.order_by("pk")
    supplier.pay(first, "2025-10-12", "-116.00")
    recording.reverse(second.payments.get(), day=day("2025-10-12"))
    assert [str(supplier.balance(each)) for each in (first, second)] == ["179.60", "179.60"]
    assert account("bank") == "-116.00"
    # The settlement's discount, 10% of 600 kWh at 0.082 €, is taken back.
    assert amounts(supplier.bill(first, "2025-11-01"))["punctuality_discount"] == "4.92"


def test_a_payer_may_quote_an_old_bills_number(old, supplier):
    contract = old.add().taken()
    supplier.load("payments", [{"reference": "λογ. πλ-12", "date": T, "amount": 60}])
    assert str(supplier.balance(contract)) == "3.60"


def test_the_old_systems_bills_are_never_repriced(old, supplier):
    contract = old.add().taken()
    supplier.load(
        "supplies", [{"supply_number": contract.supply_number, "from": "2025-07-01", "kva": 12}]
    )
    row = {"supply_number": contract.supply_number, "date": "2025-08-31", "kind": "certified"}
    for wrong in ({"day_reading": 1500, "corrects": "yes"}, {"day_reading": 1600, "kind": "final"}):
        assert (
            "earlier system settled"
            in supplier.attempt("readings", [row | wrong]).problems[0].cause
        )
    too_old = row | {"date": "2025-06-30", "day_reading": 1000}
    assert "starts later" in supplier.attempt("readings", [too_old]).problems[0].cause
    assert not Correction.objects.exists()


def test_a_mandate_keeps_its_id_and_collects_the_old_debt_after_notice(old, supplier):
    old.files["mandates"] = [
        {"supply_number": "70000000101", "last_collection_date": "2025-09-10"} | MANDATE
    ]
    old.add().load()
    assert prepare_file(today=day("2025-10-09")) is None
    old.taken()
    prepare_file(today=day(T))
    post_notices(T)
    file = prepare_file(today=day("2025-10-21"))
    assert (str(file.total), "<MndtId>OLD/0001<" in file.xml) == ("63.60", True)


def test_a_book_moves_in_waves(old):
    old.add().add().load()
    later = old.balances.pop()
    assert old.take_over(partial=True).obstacles == []
    assert [each.cause for each in old.take_over().obstacles] == [
        "The file gives no balance for it."
    ]
    old.balances.append(later)
    outcome = old.take_over("2025-10-20")
    assert (outcome.taken, outcome.already, outcome.proved) == (1, 1, outcome.stated)


def test_an_interrupted_take_over_resumes(old, monkeypatch):
    old.add().add().add().load()
    enter = taking.enter

    def fail_after_writing(proved, *, run):
        enter(proved, run=run)
        if Contract.objects.incoming().count() == 1:
            raise ConnectionError

    monkeypatch.setattr(taking, "CUSTOMERS_AT_ONCE", 1)
    monkeypatch.setattr(taking, "enter", fail_after_writing)
    with pytest.raises(ConnectionError):
        old.take_over()
    monkeypatch.setattr(taking, "enter", enter)
    assert (Contract.objects.incoming().count(), account("receivables")) == (2, "63.60")
    assert (old.take_over().taken, account("receivables")) == (2, "190.80")


def test_a_discard_leaves_nothing_but_real_money(old, supplier):
    old.files["mandates"] = [{"supply_number": "70000000101"} | MANDATE]
    contract = old.add().load().contract
    supplier.load("supplies", [{"supply_number": "70000000101", "from": "2025-08-01", "kva": 12}])
    supplier.load("payments", statement(move(T, 20, contract.payment_code)))
    assert discard(Contract.objects.all(), today=TODAY)["contracts discarded"] == 1
    models = (
        Contract,
        Customer,
        Supply,
        Meter,
        Reading,
        ImportedBill,
        Mandate,
        Customer.history.model,
    )
    assert ([each.objects.count() for each in models], unmatched()) == ([0] * 8, ["20.00"])
    assert (Payment.objects.count(), old.taken().bills.count()) == (1, 3)
    assert (str(supplier.balance(old.contract)), account("bank"), unmatched()) == (
        "43.60",
        "20.00",
        [],
    )
    assert dict(discard(Contract.objects.all(), today=TODAY)) == {}


def test_the_command_lists_what_waits_and_fails(old, tmp_path, capsys):
    old.add().add().load().balances[1]["balance"] = "60.00"
    (path := tmp_path / "balances.csv").write_text(table(old.balances))
    for more, taken in ((["--dry-run"], 0), (["--output", tmp_path / "wrong.xlsx"], 3)):
        with pytest.raises(CommandError, match=r"70000000201: .* differ by 3\.60"):
            call_command("take_over", "--date", T, "--balances", path, *more)
        assert Bill.objects.count() == taken
    assert "123.60 63.60 60.00" in " ".join(capsys.readouterr().out.split())
    call_command("take_over", "--discard", "70000000201")
    assert (Contract.objects.count(), (tmp_path / "wrong.xlsx").exists()) == (1, True)


def test_an_ordinary_import_keeps_a_payment_code_and_an_old_start(supplier):
    report = supplier.load("contracts", [supplier.row(payment_code=CODE, start_date="2015-01-01")])
    assert (Contract.objects.get().payment_code, "no prices before" in report.notes[0]) == (
        CODE,
        True,
    )


def test_a_code_that_came_from_elsewhere_is_not_given_out_again(supplier):
    usual = "RF87900007000000020000001"
    supplier.contract(payment_code=usual)
    assert supplier.contract().payment_code[4:] == "900007000000020000002"


def test_no_daily_job_or_change_of_terms_stumbles_on_a_waiting_contract(old, supplier):
    old.files["mandates"] = [{"supply_number": "70000000101"} | MANDATE]
    old.add(**BLUE, start_date="2024-11-20").add(leave_date="2025-10-20").load()
    announce_terms_change(
        TermsChange(programme_id=GENEROUS, effective_date=day("2026-02-01"), summary="Sample"),
        today=day(T),
    )
    for on in (T, "2025-10-20", "2025-11-20"):
        for job in daily.JOBS.values():
            job(day(on), today=day(on))
    assert (Notice.objects.count(), Mandate.objects.get().revoked_date) == (0, None)

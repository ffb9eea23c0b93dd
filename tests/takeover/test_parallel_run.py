"""Past bills, priced again."""

from decimal import Decimal

import pytest
from django.core.management import call_command
from django.utils import translation
from python_calamine import CalamineWorkbook

from billing.models import ImportedBill
from billing.takeover import sheets
from billing.takeover.comparing import compare_bills
from tests.billing.test_properties import undone
from tests.supplier import TODAY, day
from tests.takeover.old_system import bill

FLAT = """code = "flat"
name = "Flat"
use = "household"
[[versions]]
from = 2025-01-01
standing = "6.00"
energy = "0.10"
"""


def compared(**dates):
    return compare_bills(**{"from_date": None, "until_date": None} | dates, today=TODAY)


@pytest.fixture
def printed(supplier, tmp_path):
    """Return a function that imports Revma's own bills as past ones, each changed in some way."""
    supplier.load("programmes", FLAT, name="flat.toml")
    with undone():
        contract = supplier.contract(programme="flat")
        for month, reading in ((10, 1300), (11, 1720), (12, 1900)):
            supplier.read(contract, f"2025-{month}-01", reading)
            supplier.run(f"2025-{month}-02")
        call_command("export_book", tmp_path / "book")
    for kind in ("contracts", "readings", "past_bills"):
        call_command("import_data", kind, tmp_path / f"book/{kind}.csv")

    def change(code, by):
        for each in ImportedBill.objects.all():
            each.amounts[code] = each.amounts.get(code, 0) + round(Decimal(by(each)), 2)
            each.total = sum(each.amounts.values())
            each.save()

    return change


def test_the_same_rules_agree_to_the_cent(printed):
    found = compared()
    assert (found.compared, found.agree, found.percent, found.differences) == (3, 3, 100, [])
    assert compared(from_date=day("2025-11-02"), until_date=day("2025-11-02")).compared == 1


@pytest.mark.parametrize(
    ("code", "by", "cause"),
    [
        ("standing", lambda e: -e.period.days / 60, "price is 0.50\xa0€ a month lower"),
        ("energy", lambda e: e.day_kwh * 0.0123, "price is 0.0123 € a kWh higher"),
        ("vat", lambda e: e.amounts["vat"] / 2, "amount is 50% larger"),
        ("vat", lambda e: 0.01, "Rounding"),
        ("municipal_fee", lambda e: 9, "Only the earlier system has this line"),
        ("ert", lambda e: -e.amounts["ert"], "Only Revma has this line"),
        ("energy", lambda e: e.issue_date.month**2, "No one price explains it"),
        ("other", lambda e: 2, "does not say"),
    ],
)
def test_a_difference_has_its_likely_cause(printed, code, by, cause):
    printed(code, by)
    with translation.override("en"):
        first = sheets.findings(compared())[0]
    assert (first.figures.code, first.figures.bills, cause in first.cause) == (code, 3, True)


def test_a_bill_that_cannot_be_priced_is_counted_apart(old):
    old.add(start_date="2010-01-01", history_from="2010-01-01")
    ancient = bill(
        "Α1", "estimated", "2010-02-01", "2010-02-21", "2010-01-01", "2010-01-31", 9, energy=1
    )
    old.files["past_bills"].append(ancient | {"supply_number": "70000000101"})
    old.files["payments"].append({"reference": "70000000101", "date": "2010-02-10", "amount": 11})
    old.load()
    found = compared()
    assert (found.compared, list(found.unpriced.values())) == (2, [1])


@pytest.mark.once
def test_the_sample_books_higher_standing_price_is_plain_at_a_glance(db, shared, tmp_path, capsys):
    folder = shared / "acceptance/take-over"
    for kind, name in (
        ("rates", "rates.csv"),
        ("prices", "../../data/prices/greece-hourly-2023-2026.csv"),
        ("contracts", "contracts.csv"),
        *((each, f"past-{each}.csv") for each in ("readings", "payments")),
        ("past_bills", "past-bills.csv"),
    ):
        call_command("import_data", kind, folder / name)
    capsys.readouterr()
    call_command("compare_bills", "--output", tmp_path / "run.xlsx")
    workbook = CalamineWorkbook.from_path(tmp_path / "run.xlsx")
    summary = [row[0] for row in workbook.get_sheet_by_name("Summary").to_python()[1:3]]
    assert summary == capsys.readouterr().out.split("\n")[:2]
    assert summary[1].endswith(": 170. The earlier system's price is 0.75\xa0€ a month higher.")
    assert workbook.get_sheet_by_name("Examples").to_python()[1][-1] == "5.50 € × 126 days ÷ 30"

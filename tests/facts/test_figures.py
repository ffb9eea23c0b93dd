"""A supply's figures and a customer's statuses have dates, and can be put right."""

import io
from decimal import Decimal
from itertools import permutations

import pytest
from django.core.management import call_command

from billing.accounting.reports import third_parties
from billing.corrections import applying, finding
from billing.insight.standing import Standing
from billing.models import Correction
from common.periods import Period
from customers.contracts.changes import change_use
from customers.figures.municipalities import without_figures
from customers.models import DatedFigure
from tests.billing.test_properties import undone
from tests.facts.helpers import billed, desk, letters, put_right, slices
from tests.supplier import TODAY, amounts, day, run_queued_tasks

HOME = {"municipality": "Αθηναίων", "area_m2": 80, "municipal_fee_rate": "1.5"}


def change(supplier, contract, since, **figures):
    row = {"supply_number": contract.supply_number, "from": since, **figures}
    return supplier.load("supplies", [row])


def settled(supplier, contract, last_day="2025-10-31", on="2025-11-01", kind="certified"):
    supplier.read(contract, last_day, 1600, kind)
    return supplier.bill(contract, on)


def edit(contract, **changes):
    contract.supply.refresh_from_db()
    shown = {name: value for name, value in vars(contract.supply).items() if value}
    return desk(contract.supply, "edit", **shown | changes)


def by_power(bill):
    return [str(line.amount) for line in bill.lines if line.formula == "yearly_per_kva"]


@pytest.mark.parametrize("door", ["file", "form"])
def test_a_change_of_power_cuts_only_the_line_that_it_prices(supplier, clock, door):
    clock("2026-01-01")
    contract = supplier.contract(**HOME)
    if door == "file":
        change(supplier, contract, "2025-12-01", kva=25)
    else:
        assert edit(contract, kva=25, why="change", from_date="2025-12-01") == ""
    bill = settled(supplier, contract, "2025-12-31", "2026-01-01")
    # 6.21 × 8 × 91 / 365 and 6.21 × 25 × 31 / 365; 80 × 1.5 × 122 / 365.
    assert (by_power(bill), slices(bill, "municipal_fee")) == (["12.39", "13.19"], ["40.11"])
    contract.supply.refresh_from_db()
    assert (contract.supply.kva, bill.particulars.site.kva) == (25, 25)


def test_a_change_needs_its_day(supplier):
    assert "Give the day" in edit(supplier.contract(), kva=25, why="change")


@pytest.mark.parametrize("remedy", ["reissue", "next_bill"])
def test_a_mistyped_area_is_put_right_on_the_bills_that_used_it(supplier, clock, remedy):
    clock("2025-11-10")
    contract = supplier.contract(area_m2=850, municipal_fee_rate="1.39")
    assert slices(settled(supplier, contract), "municipal_fee") == ["197.46"]
    assert edit(contract, area_m2=85, why="mistake") == ""
    (correction,) = put_right(remedy)
    assert correction.touched.get().difference == Decimal("-177.71")
    supplier.run("2025-12-01")
    # 85 × 1.39 × 61 / 365 = 19.75, and 9.71 for November.
    assert billed(contract, "municipal_fee") == "29.46"
    supplier.assert_books_right()


def test_a_municipalitys_rate_is_one_correction_applied_in_batches(supplier, clock, monkeypatch):
    clock("2025-11-10")
    for module in (finding, applying):
        monkeypatch.setattr(module, "CUSTOMERS_AT_ONCE", 2)
    homes = [supplier.contract(**HOME) for _ in range(5)]
    elsewhere = supplier.contract(**HOME | {"municipality": "Πατρέων"})
    for contract in (*homes, elsewhere):
        supplier.read(contract, "2025-10-31", 1600)
    supplier.run("2025-11-01")
    row = {"municipality": "ΑΘΗΝΑΙΩΝ", "from": "2025-10-01", "municipal_fee_rate": 2}
    supplier.load("supplies", [row])
    (correction,) = put_right()
    assert (Correction.objects.count(), correction.touched.filter(applied=True).count()) == (1, 5)
    # 80 × 1.5 × 30 / 365 + 80 × 2 × 31 / 365, against 80 × 1.5 × 61 / 365.
    assert [billed(each, "municipal_fee") for each in (*homes, elsewhere)] == [
        *["23.45"] * 5,
        "20.05",
    ]
    assert supplier.load("supplies", [row]).summary == "1 municipal rate already there"

    later = supplier.contract(**HOME)
    assert slices(settled(supplier, later, on="2025-11-11"), "municipal_fee") == ["9.86", "13.59"]
    assert desk(DatedFigure.objects.get(supply=None), "remove") == ""
    clock("2025-11-12")
    put_right()
    assert billed(homes[0], "municipal_fee") == "20.05"
    supplier.assert_books_right()


def test_rows_give_the_same_bill_in_any_order(supplier):
    contract = supplier.contract(**HOME)
    number = {"supply_number": contract.supply_number}
    rows = [
        {"municipality": "Αθηναίων", "from": "2025-09-11", "municipal_fee_rate": 2},
        {**number, "from": "2025-10-01", "municipal_fee_rate": 3, "social_category": "b"},
        {**number, "from": "2025-10-21", "area_m2": 100, "social_category": "none"},
    ]
    for order in permutations(rows):
        with undone():
            for row in order:
                supplier.load("supplies", [row])
            bill = settled(supplier, contract)
            # 80 m² at 1.5 for 10 days, at 2 for 20 and at 3 for 20; 100 m² at 3 for 11.
            assert slices(bill, "municipal_fee") == ["3.29", "8.77", "13.15", "9.04"]
            # 600 kWh × (50 − 30) / 61 days is 492 − 295 = 197 kWh, at 0.045.
            assert slices(bill, "social_discount") == ["-8.87"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"supply_number": "79999999901", "kva": 9}, "No contract has this supply number"),
        ({"kva": 9}, "Give a supply number or a municipality"),
        ({"municipality": "Αθηναίων", "area_m2": 9}, "belongs to one supply"),
        ({"supply_number": "70000000101"}, "has no figure"),
        ({"supply_number": "70000000101", "kva": 9, "from": "2062-01-01"}, "two years ahead"),
        ({"supply_number": "70000000102", "vulnerable": "yes"}, "none has this number"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_stored(supplier, row, cause):
    supplier.contract()
    good = {"supply_number": "70000000101", "from": "2025-10-01", "kva": 12}
    (problem,) = supplier.attempt("supplies", [good, {"from": "2025-11-01"} | row]).problems
    assert (problem.row, cause in problem.cause, DatedFigure.objects.count()) == (3, True, 0)


def test_a_contracts_file_that_differs_is_refused_with_both_values(supplier):
    row = supplier.row(**HOME)
    supplier.load("contracts", [row])
    assert supplier.load("contracts", [row]).summary == "1 contract already there"
    for column, value, both in (
        ("municipal_fee_rate", "1.85", "1.5, not 1.85"),
        ("day_reading", 1100, "1,000, not 1,100"),
        ("programme", "yellow-free-home", "home-220, not yellow-free-home"),
    ):
        (problem,) = supplier.attempt("contracts", [row | {column: value}]).problems
        assert (problem.column, both in problem.cause) == (column, True)


def test_the_next_tenant_brings_figures_of_their_own_and_inherits_no_status(supplier, clock):
    clock("2025-12-05")
    old = supplier.contract(**HOME, vulnerable="yes")
    change(supplier, old, "2025-10-01", ert_exempt="yes", social_category="b")
    # 36 € × 30 / 365, for September alone.
    assert amounts(settled(supplier, old, kind="final"))["ert"] == "2.96"
    moved_in = {"start_date": "2025-11-01", "day_reading": 1600, "area_m2": 100}
    new = supplier.contract(supply_number="70000000102", **moved_in)
    supplier.read(new, "2025-11-30", 1900)
    bill = supplier.bill(new, "2025-12-01")
    found = amounts(bill)
    assert (found["ert"], found["municipal_fee"], "social_discount" in found) == (
        "2.96",
        "12.33",
        False,
    )
    assert bill.due_date == day("2025-12-22")
    assert desk(Correction, "examine", reason="Check", from_date="2025-01-01") == ""
    assert put_right() == []


def test_the_social_tariff_applies_only_on_household_days(supplier):
    contract = supplier.contract()
    change(supplier, contract, "2025-09-01", social_category="a", social_limit_kwh=1600)
    change_use(contract, use="business", start_date=day("2025-10-01"), today=day("2025-10-01"))
    supplier.costs("2025-09-01", "2025-10-31")
    supplier.load("rates", [{"charge": "co2", "use": "business", "from": "2025-01-01", "value": 0}])
    supplier.read(contract, "2025-10-31", 1610, demand_kw=5)
    # September's 300 kWh at 0.075.
    assert slices(supplier.bill(contract, "2025-11-01"), "social_discount") == ["-22.50"]


def test_spells_that_staff_edit_and_rows_from_files_build_on_each_other(supplier):
    contract = supplier.contract()
    change(supplier, contract, "2025-09-01", social_category="a")
    spell = {"category": "a", "from_date": "2025-09-10", "limit_kwh": 1600}
    assert desk(contract.social_statuses.get(), "edit", **spell) == ""
    change(supplier, contract, "2025-11-01", social_category="none")
    stored = contract.social_statuses.get()
    assert (str(stored.period), stored.limit_kwh) == ("2025-09-10 to 2025-10-31", 1600)
    assert desk(stored, "remove") == ""
    change(supplier, contract, "2026-01-01", social_limit_kwh=1700)
    assert not contract.social_statuses.exists()


def test_a_home_that_proves_vulnerable_gets_its_40_days_and_its_discount(supplier, clock):
    contract = supplier.contract()
    bill = supplier.bill(contract, "2025-10-01")
    supplier.pay(contract, "2025-10-30", bill.total)
    assert "interest" in amounts(supplier.bill(contract, "2025-11-01"))
    clock("2025-11-10")
    change(supplier, contract, "2025-09-01", vulnerable="yes")
    put_right()
    assert (contract.bills.count(), len(letters(contract, "correction_dates"))) == (2, 1)
    assert Standing(contract, today=day("2025-11-25")).overdue == 0
    supplier.run("2025-12-01")
    # 10% × 300 kWh × 0.082.
    assert (billed(contract, "interest"), billed(contract, "punctuality_discount")) == (
        "0.00",
        "-2.46",
    )


def test_a_coming_figure_shows_when_its_day_comes(supplier):
    contract = supplier.contract()
    row = {
        "supply_number": contract.supply_number,
        "from": "2025-12-01",
        "kva": 25,
        "vulnerable": "yes",
    }
    supplier.load("supplies", [row], today=day("2025-11-01"))
    for expected in ((8, False), (25, True)):
        contract.refresh_from_db()
        assert (contract.supply.kva, contract.vulnerable) == expected
        supplier.run("2025-12-01")


def test_charges_follow_a_wrong_municipality_to_the_right_one(supplier, clock):
    clock("2025-11-10")
    contract = supplier.contract(**HOME)
    settled(supplier, contract)
    assert edit(contract, municipality="Πατρέων") == ""
    put_right("next_bill")
    owed = {row[0]: str(row[-1]) for row in third_parties(Period(day("2025-01-01"), TODAY)).rows}
    assert (owed["Municipality: Αθηναίων"], owed["Municipality: Πατρέων"]) == ("0.00", "20.05")
    supplier.assert_books_right()


def test_supplies_with_missing_figures_are_listed(supplier):
    none, part, whole = (
        supplier.contract(**figures).supply_id for figures in ({}, HOME | {"zone_price": 900}, HOME)
    )
    assert without_figures(today=TODAY) == [none, part]
    assert whole not in without_figures(today=TODAY)


def test_changed_intervals_and_a_new_co2_rate_open_corrections(supplier, clock):
    clock("2025-11-10")
    contract = supplier.contract()
    settled(supplier, contract)
    row = {
        "supply_number": contract.supply_number,
        "start": "2025-10-01T00:00+03:00",
        "minutes": 60,
    }
    for kwh, opened in (("0.5", 0), ("0.5", 0), ("0.7", 1)):
        supplier.load("intervals", [row | {"kwh": kwh}])
        assert Correction.objects.count() == opened
    figure = {"series": "co2_future", "from": "2024-01-02", "until": "2024-01-02"}
    supplier.load("costs", [figure | {"value": 70, "status": "final"}])
    call_command("set_co2_rate", "2025", emissions="10", generation="20", stdout=io.StringIO())
    run_queued_tasks()
    assert Correction.objects.count() == 2


def test_an_island_supply_is_estimated_from_its_history(supplier):
    contract = supplier.contract(island="Ρόδος")
    history = (("2024-09", 450), ("2025-08", 620))
    rows = [{"supply_number": contract.supply_number, "month": m, "kwh": kwh} for m, kwh in history]
    supplier.load("estimates", rows)
    bills = [supplier.bill(contract, on) for on in ("2025-10-01", "2025-11-01")]
    # September as a year before; October at the mean, 1,070 × 31 / 61.
    assert [(each.kwh, each.estimate_method) for each in bills] == [
        (450, "history"),
        (544, "history"),
    ]

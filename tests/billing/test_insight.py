from decimal import Decimal

import pytest

from billing.documents.monthly import monthly_use
from billing.insight import simulation
from billing.insight.comparison import compare_for_contract, compare_for_use
from billing.insight.difference import comparable_bill, difference
from billing.insight.standing import Standing
from billing.models import Bill, Simulation
from common.periods import DAY, add_months
from tariffs.pricing.lines import Code, sum_of
from tests.supplier import BLUE, day, run_queued_tasks


def test_the_difference_is_split_by_cause_and_adds_up(supplier):
    supplier.load("prices", [{"month": "2025-10", "price": 120}])
    contract = supplier.contract()
    old = supplier.bill(contract, "2025-10-01")
    supplier.pay(contract, "2025-10-02", old.total)
    supplier.read(contract, "2025-10-31", 1710, "self")
    new = supplier.bill(contract, "2025-11-01")
    parts = difference(old=comparable_bill(new), new=new)
    assert {name: str(amount) for name, amount in parts.items() if name != "rest"} == {
        "use": "20.33",  # 100 kWh above the old pace, at 60.99 / 300
        "market": "10.33",  # 410 kWh × 0.0252
        "days": "2.35",  # 70.57 / 30
        "discounts": "-2.46",
        "catching_up": "0.00",
    }
    assert sum(parts.values()) == new.total - old.total


def test_monthly_use_keeps_certified_apart_and_costs_add_up(supplier):
    contract = supplier.contract(deposit=90)
    supplier.run("2025-10-01")
    supplier.read(contract, "2025-10-10", 1800)
    supplier.run("2025-10-11")
    supplier.run("2025-11-11")
    months = monthly_use(contract.pk).values()
    assert [(each.certified_kwh, each.estimated_kwh) for each in months] == [
        (600, 0),
        (200, 420),
        (0, 200),
    ]
    assert sum(each.cost for each in months) == supplier.balance(contract)


def test_the_outlook_is_the_bill_that_a_steady_market_brings(supplier):
    contract = supplier.contract()
    outlook = Standing(contract, today=day("2025-09-10")).outlook()
    assert (str(outlook.bill_date), str(outlook.draft.total)) == ("2025-10-01", "75.13")


def a_year(supplier, *, pays, **columns):
    supplier.load("prices", [{"month": f"2026-{m:02d}", "price": 60 + 25 * m} for m in range(1, 9)])
    contract = supplier.contract(area_m2=80, municipal_fee_rate="1.39", **columns)
    for month in range(1, 13):
        on = add_months(day("2025-09-01"), month)
        if month % 4 == 0:
            supplier.read(contract, on - DAY, 1000 + 330 * month + month**2)
        bill = supplier.bill(contract, on)
        if pays and bill.amount_due > 0:
            supplier.pay(contract, on, bill.amount_due)
    return contract


@pytest.mark.parametrize(
    "columns", [{}, {"guarantee": "yes"}, {"programme": "yellow-free-home"}, BLUE]
)
def test_the_comparison_of_the_current_programme_equals_the_real_bills(supplier, columns):
    late = a_year(supplier, pays=False, **columns)
    real = [line for bill in late.bills.all() for line in bill.lines]
    current = compare_for_contract(late, today=day("2026-09-02")).current
    assert current.late == sum_of(real) - sum_of(real, (Code.INTEREST, Code.STAMP_DUTY))


@pytest.mark.parametrize("columns", [{}, {"guarantee": "yes"}, BLUE])
def test_paid_on_time_it_equals_the_real_bills_and_the_discount_still_to_come(supplier, columns):
    contract = a_year(supplier, pays=True, **columns)
    offer = contract.bills.latest("pk").particulars.offer
    to_come = compare_for_contract(contract, today=day("2026-09-02")).current.on_time - sum(
        b.total for b in contract.bills.all()
    )
    assert abs(to_come + offer * Decimal("1.065")) <= Decimal(
        "0.02"
    )  # With VAT and the special fee.


def test_another_programmes_figure_is_what_a_contract_on_it_is_billed(supplier):
    quoted = a_year(supplier, pays=True)
    options = compare_for_contract(quoted, today=day("2026-09-02")).options
    yellow = next(each for each in options if each.programme.code == "yellow-free-home")
    twin = a_year(supplier, pays=True, programme="yellow-free-home", kva=8)
    twin_total = sum(bill.total for bill in twin.bills.all())
    assert abs(yellow.on_time - twin_total) <= Decimal(
        "0.10"
    )  # The twin's estimates round differently.
    assert {each.programme.code for each in options if each.on_time is None} == {
        "zero",
        "orange-example",
        "standard-home-example",
    }


def test_the_comparison_shows_the_exit_fee(supplier):
    contract = supplier.contract(**BLUE)
    supplier.run("2025-10-01")
    assert (
        str(compare_for_contract(contract, today=day("2025-10-10")).exit_fee) == "218.44"
    )  # 12.90 × 508 / 30


def test_a_visitors_quote_lists_only_what_is_open_to_them_cheapest_first(supplier):
    quote = compare_for_use(
        use="business", kva=Decimal(35), day_kwh=3650, night_kwh=None, today=day("2026-09-01")
    )
    assert (str(quote.period), quote.kwh) == ("2025-09-01 to 2026-08-31", 3650)
    assert [each.programme.code for each in quote.options if each.on_time] == ["green-example"]


def test_a_simulation_shows_who_loses_and_issues_nothing(supplier):
    supplier.contract()
    supplier.contract(**BLUE)
    supplier.run("2025-10-01")
    supplier.load(
        "programmes",
        'code="dear"\nname="Dear"\nuse="household"\n[[versions]]\nfrom=2027-01-01\nenergy=0.25',
    )
    drafts = [
        Simulation(programme_id="dear"),
        Simulation(charge="res_levy", use="business", value=Decimal("0.007")),
    ]
    for draft in drafts:
        simulation.start(draft, today=day("2025-10-05"))
    run_queued_tasks()
    programme, rate = (each.findings for each in Simulation.objects.order_by("pk"))
    assert (programme.pay_more, str(programme.revenue_before), str(programme.revenue_after)) == (
        1,
        "52.84",
        "75.00",
    )
    assert (rate.contracts, rate.pay_less, str(rate.gain_most[0].difference)) == (
        2,
        1,
        "-9.54",
    )  # 900 × 0.01 × 1.06
    assert Bill.objects.count() == 2

from datetime import timedelta
from decimal import Decimal

import pytest

from common.periods import ATHENS, DAY, Period, instant
from tariffs.co2 import set_co2_rate
from tariffs.loading import load_tariffs
from tariffs.models import EnteredPrice
from tariffs.pricing.exit_fees import exit_fee
from tariffs.pricing.terms import Enrolment, stretch_on
from tariffs.pricing.wholesale import fee_for_30_days, fee_steps
from tests.pricing.bench import programmes
from tests.supplier import amounts, day

PLAIN = dict.fromkeys(
    ("uplift_1", "uplift_2", "uplift_3", "thermal", "res_account", "normalisation_factor"), 0
) | {"loss_factor": 1}


def unit_cost(first, last, island=""):
    return load_tariffs().costs.energy(Period(day(first), day(last)), island, Decimal("0.20"))


def hours(first, last):
    start, end = instant(day(first), ATHENS), instant(day(last) + DAY, ATHENS)
    return [start + timedelta(hours=n) for n in range((end - start) // timedelta(hours=1))]


@pytest.mark.parametrize(
    ("steps", "in_term", "afterwards"),
    [
        (1, "2", "3"),
        (6, "12", "18"),
        (100, "200", "300"),
        (101, "201.50", "302"),
        (150, "275", "400"),
        (151, "276", "401.50"),
        (200, "325", "475"),
        (201, "325.50", "476"),
    ],
)
def test_the_fee_adds_up_the_price_of_each_step(steps, in_term, afterwards):
    periods = programmes()["zero"].versions[0].supplier_fee.periods
    assert [fee_for_30_days(steps=steps, bands=each.steps) for each in periods] == [
        0,
        Decimal(in_term),
        Decimal(afterwards),
    ]


@pytest.mark.parametrize(
    ("kwh", "days", "steps"), [(1000, 50, 6), (0, 30, 1), (100, 30, 1), (101, 30, 2)]
)
def test_use_is_counted_in_started_hundreds_for_30_days(kwh, days, steps):
    assert fee_steps(kwh=kwh, days=days, step_kwh=100) == steps


@pytest.mark.parametrize(
    ("types", "fees"),
    [
        ("HS HSN", [95, 70, 50, 30]),
        ("BS21 BS21B", [140, 110, 80, 50]),
        ("BS22 BS22A BS22Ba BS22B", [800, 800, 500, 500]),
        ("BS23 BS23B", [220, 160, 100, 40]),
    ],
)
def test_the_exit_fee_falls_every_180_days(types, fees):
    start = day("2024-01-01")
    stretch = stretch_on(
        enrolments=[Enrolment(start, "zero", start, "business")], programmes=programmes(), day=start
    )

    def fee(day_number, kind, why="customer"):
        line = exit_fee(
            stretch=stretch, last_day=start + DAY * (day_number - 1), why=why, tariff_type=kind
        )
        return line and line.amount

    for kind in types.split():
        assert (
            [fee(n, kind) for n in (1, 181, 361, 541)]
            == [fee(n, kind, "debt") for n in (180, 360, 540, 720)]
            == fees
        )
        assert (fee(721, kind), fee(1, kind, "supplier")) == (None, None)


def test_zero_bills_the_cost_and_slices_its_fee_at_day_90(supplier):
    supplier.costs("2025-05-01", "2025-12-31")
    contract = supplier.contract(programme="zero", start_date="2025-07-01")
    supplier.read(contract, "2025-10-08", 3000)
    found = amounts(supplier.bill(contract, "2025-10-09"))
    # (100 + 20) × 1.125 + 0.0098 × 1.125 × (80 + 20) + 0.20 = 136.30; 6 steps for 10 days.
    assert (found["energy"], found["supplier_fee"]) == ("272.60", "4.00")


def test_the_cost_runs_from_noon_to_noon_and_follows_the_profile(supplier):
    supplier.costs("2025-09-01", "2025-09-30", **PLAIN)
    noon_before, midnight, noon = (
        "2025-09-09T12:00+03:00",
        "2025-09-10T00:00:00+03:00",
        "2025-09-10T12:00+03:00",
    )
    supplier.costs(noon_before, midnight, only=True, energy_markets=200, load_profile=3)
    supplier.costs(noon, "2025-09-10", only=True, energy_markets=9000)
    assert str(unit_cost("2025-09-10", "2025-09-10").per_mwh) == "175.20"  # (3 × 200 + 100) / 4


@pytest.mark.parametrize(
    ("before", "changing", "expected"),
    [("2025-03-29", "2025-03-30", "152.37"), ("2025-10-25", "2025-10-26", "148.20")],
)
def test_a_clock_change_has_23_or_25_hours(supplier, before, changing, expected):
    supplier.costs("2025-03-01", "2025-10-31", **PLAIN)
    supplier.costs(before, before, only=True, energy_markets=200)
    # 12 hours at 200, and 11 or 13 at 100.
    assert str(unit_cost(changing, changing).per_mwh) == expected


def test_each_markets_price_is_weighted_by_its_quantity(supplier):
    figures = {"imbalance_price": 0, "flexibility": 0, "load_profile": 1, **PLAIN}
    markets = {
        "day_ahead_price": 100,
        "day_ahead_quantity": 90,
        "balancing_price": -50,
        "balancing_quantity": 10,
    }
    supplier.costs("2025-09-01", "2025-09-30", only=True, **figures, **markets)
    assert str(unit_cost("2025-09-10", "2025-09-12").per_mwh) == "85.20"


def test_an_island_month_without_figures_borrows_them(supplier):
    costs = {
        **dict.fromkeys(
            ("uplift_1", "uplift_2", "uplift_3", "thermal", "flexibility", "res_account"), 1
        ),
        "imbalance_cost": 4,
    }
    supplier.costs(
        "2025-09-01",
        "2025-09-30",
        island="Ρόδος",
        only=True,
        energy_markets=190,
        loss_factor="1.1",
        **costs,
    )
    assert (
        str(unit_cost("2025-09-21", "2025-10-20", "ΡΟΔΟΣ").per_mwh) == "206.67"
    )  # (10 × 220 + 20 × 200) / 30
    supplier.costs("2024-10-01", "2024-10-31", island="ροδος", only=True, loss_factor="1.25")
    cost = unit_cost("2025-09-21", "2025-10-20", "ΡΟΔΟΣ")
    assert (str(cost.per_mwh), cost.provisional) == ("240.00", True)  # (10 × 220 + 20 × 250) / 30


def test_days_without_figures_use_the_latest_stretch_that_has_them(supplier):
    supplier.costs("2025-08-01", "2025-08-31", **PLAIN)
    supplier.costs("2025-08-20", "2025-08-31", only=True, energy_markets=150)
    cost = unit_cost("2025-09-01", "2025-09-10")
    assert (str(cost.per_mwh), cost.provisional, str(cost.borrowed)) == (
        "150.20",
        True,
        "2025-08-22 to 2025-08-31",
    )


def test_with_no_costs_at_all_the_bill_is_held(supplier):
    supplier.contract(programme="zero")
    assert (
        "No load_profile figure for 2025-08-31 12:00" in supplier.run("2025-10-01").held[0].reason
    )


def test_each_republication_is_trued_up_once_on_the_next_settlement(supplier):
    supplier.costs("2025-08-01", "2026-03-31", status="provisional", **PLAIN)
    contract = supplier.contract(programme="zero")

    def settle(reading_date, value, on):
        supplier.read(contract, reading_date, value)
        return amounts(supplier.bill(contract, on))

    def republish(price):
        supplier.costs("2025-08-31", "2025-09-30T12:00+03:00", only=True, energy_markets=price)

    assert settle("2025-09-30", 2000, "2025-10-01")["energy"] == "100.20"
    republish(110)
    assert "cost_true_up" not in amounts(supplier.bill(contract, "2025-11-01"))
    assert settle("2025-11-10", 2000, "2025-11-11")["cost_true_up"] == "10.00"
    republish(104)
    assert settle("2025-11-20", 2000, "2025-11-21")["cost_true_up"] == "-6.00"
    assert "cost_true_up" not in settle("2025-11-30", 2000, "2025-12-01")
    supplier.assert_books_right()


def test_a_true_up_after_the_final_bill_comes_on_a_closing_statement_with_its_taxes(supplier):
    supplier.costs("2025-08-01", "2025-10-31", status="provisional", **PLAIN)
    contract = supplier.contract(programme="zero")
    supplier.read(contract, "2025-09-30", 2000, "final")
    supplier.pay(contract, "2025-10-02", supplier.bill(contract, "2025-10-01").total)
    supplier.costs("2025-08-01", "2025-10-31", only=True, energy_markets=120)
    for _ in range(2):
        supplier.collect("2025-10-10")
    assert amounts(contract.bills.get(kind="closing")) == {
        "cost_true_up": "20.00",
        "special_fee": "0.10",
        "vat": "1.20",
    }


@pytest.mark.parametrize(("market", "expected"), [(100, "26.93"), (20, None), (-10, "-7.20")])
def test_the_cost_clause_and_co2_are_charged_and_then_refunded(supplier, market, expected):
    supplier.load("prices", [{"month": month, "price": market} for month in ("2025-08", "2025-09")])
    supplier.costs("2025-08-01", "2025-10-31")
    contract = supplier.contract(programme="standard-business-example", use="business")
    supplier.load(
        "estimates", [{"supply_number": contract.supply_number, "month": "2025-09", "kwh": 300}]
    )
    estimated = supplier.bill(contract, "2025-10-01")
    # M = (market + 18) × 1.125 + 2: that is 134.75, 44.75 and 11.
    assert (amounts(estimated).get("cost_clause"), amounts(estimated)["co2"]) == (expected, "1.50")
    supplier.read(contract, "2025-09-30", 1300)
    # The same kWh again, so only excise with its taxes and ΕΡΤ remain: 1.50 + 0.01 + 0.09 + 2.96.
    assert str(supplier.bill(contract, "2025-10-02").total) == "4.56"


def test_demand_comes_with_the_reading_and_is_scaled_on_an_estimate(supplier):
    supplier.load(
        "programmes",
        'code="kw"\nname="Demand"\nuse="business"\n[[versions]]\nfrom=2025-01-01\nenergy=0.1\ndemand=2',
    )
    contract = supplier.contract(programme="kw", use="business", kva=55)
    supplier.read(contract, "2025-10-30", 5000, demand_kw=40)
    assert amounts(supplier.bill(contract, "2025-10-31"))["demand"] == "80.00"
    assert amounts(supplier.bill(contract, "2025-11-30"))["demand"] == "40.00"  # 30 of 60 days


def test_the_co2_rate_is_the_mean_price_times_emissions_per_kwh(supplier):
    for on, value in (
        ("2024-09-30", 999),
        ("2024-10-01", 60),
        ("2025-09-30", 80),
        ("2025-10-01", 999),
    ):
        supplier.costs(on, on, only=True, co2_future=value)
    assert set_co2_rate(year=2026, emissions=Decimal(12), generation=Decimal(24)) == Decimal(
        "0.035"
    )


def _dynamic_day(supplier, *, readings):
    starts = hours("2025-10-25", "2025-10-27")
    supplier.load(
        "prices",
        [
            {"start": at.isoformat(), "price": -200 if n == 30 else 100}
            for n, at in enumerate(starts)
        ],
    )
    contract = supplier.contract(programme="orange-example", start_date="2025-10-26")
    supplier.load(
        "intervals",
        [
            {"supply_number": contract.supply_number, "start": at.isoformat(), "kwh": kwh}
            for at, kwh in readings
        ],
    )
    supplier.read(contract, "2025-10-26", 1029)
    return contract


def test_a_dynamic_settlement_prices_each_of_25_hours_and_keeps_a_negative_price(supplier):
    readings = [(at, 5 if n == 6 else 1) for n, at in enumerate(hours("2025-10-26", "2025-10-26"))]
    contract = _dynamic_day(supplier, readings=readings)
    # 1.15 × (24 × 0.1 − 5 × 0.2) + 29 × 0.045 = 2.915
    assert amounts(supplier.bill(contract, "2025-10-27"))["energy"] == "2.92"


def test_quarter_hour_readings_take_their_hours_price(supplier):
    readings = [
        (at + timedelta(minutes=m), "0.25")
        for at in hours("2025-10-26", "2025-10-26")
        for m in (0, 15, 30, 45)
    ]
    contract = _dynamic_day(supplier, readings=readings)
    assert (
        amounts(supplier.bill(contract, "2025-10-27"))["energy"] == "3.66"
    )  # 1.15 × 2.2 + 25 × 0.045


def test_a_gap_in_interval_readings_holds_the_settlement(supplier):
    _dynamic_day(
        supplier,
        readings=[(at, 1) for n, at in enumerate(hours("2025-10-26", "2025-10-26")) if n != 9],
    )
    assert "interval readings have a gap" in supplier.run("2025-10-27").held[0].reason


def test_a_missing_market_price_holds_a_cost_clause(supplier):
    supplier.costs("2025-07-01", "2025-10-31")
    supplier.contract(programme="standard-home-example")
    EnteredPrice.objects.filter(date="2025-09-01").delete()
    assert supplier.run("2025-10-01").held[0].reason == "No market price for 2025-09-01."

"""zerO's and the standard programmes' clauses on exit fees, partial costs and sections."""

from decimal import Decimal

import pytest

from billing.documents.view import sections
from billing.insight.comparison import change_cost, exit_cost
from customers.contracts.changes import change_programme
from customers.contracts.ending import give_notice
from tariffs.models import EnteredPrice
from tests.facts.helpers import desk
from tests.supplier import amounts, day


@pytest.fixture
def zero(supplier):
    supplier.costs("2025-08-31", "2025-10-31")
    return supplier.contract(programme="zero")


def test_leaving_zero_for_another_programme_costs_nothing(supplier, zero):
    today = day("2025-09-20")
    planned = change_programme(
        zero, programme="yellow-free-home", start_date=day("2025-10-01"), today=today
    )
    # 95 € with 2.4% stamp duty, but only for leaving the supplier.
    assert (change_cost(planned, today=today), exit_cost(zero, last_day=today, today=today)) == (
        0,
        Decimal("97.28"),
    )
    supplier.read(zero, "2025-10-31", 1600)
    assert "exit_fee" not in amounts(supplier.bill(zero, "2025-11-01"))


def test_switching_supplier_is_leaving(supplier, zero):
    give_notice(zero, why="switching", received_date=day("2025-10-01"))
    supplier.read(zero, "2025-10-31", 1600, "final")
    assert amounts(supplier.bill(zero, "2025-11-01"))["exit_fee"] == "95.00"


def test_costs_for_some_of_the_days_stand_for_the_rest(supplier):
    supplier.costs("2025-07-01", "2025-08-30", energy_markets=150)
    supplier.costs("2025-08-31", "2025-09-14")
    contract = supplier.contract(programme="zero")
    supplier.read(contract, "2025-09-30", 2000)
    (energy,) = (
        line for line in supplier.bill(contract, "2025-10-01").lines if line.code == "energy"
    )
    # (100 + 20) × 1.125 + 0.0098 × 1.125 × (80 + 20) + 0.20 = 136.3025.
    assert (str(energy.amount), "provisional" in energy.inputs) == ("136.30", True)


@pytest.mark.parametrize("programme", ["zero", "standard-home-example"])
def test_section_delta_holds_what_is_collected_for_others(supplier, programme):
    supplier.costs("2025-08-31", "2025-10-31")
    contract = supplier.contract(programme=programme, area_m2=80, municipal_fee_rate=1)
    supplier.read(contract, "2025-09-30", 1300)
    bill = supplier.bill(contract, "2025-10-01")
    parts = sections(bill.lines, layout=bill.particulars.layout, period=bill.period)
    (delta,) = (part for part in parts if part.letter == "Δ")
    assert {"Municipal fees (ΔΤ)", "ΕΡΤ fee", "VAT"} <= {line.title for line in delta.lines}


def test_prices_per_kwh_are_refused_at_every_door(supplier):
    hours = [{"start": f"2026-01-05T{hour:02d}:00+01:00", "price": "0.108"} for hour in range(24)]
    cost = {
        "series": "energy_markets",
        "from": "2026-01-01",
        "until": "2026-01-31",
        "status": "final",
    }
    for kind, content in (
        ("prices", "Μήνας;ΤΕΑ\n01/2026;0,10867\n"),
        ("prices", hours),
        ("costs", [cost | {"value": "0.108"}]),
    ):
        (problem,) = supplier.attempt(kind, content).problems
        assert "looks like €/kWh" in problem.cause
    entered = {"span": "day", "date": "2026-01-05", "source": "Sample"}
    assert "looks like €/kWh" in desk(EnteredPrice, "create", price="0.108", **entered)
    # A few hours at about zero are real.
    supplier.load("prices", [*hours[:23], hours[23] | {"price": 90}])


def test_a_cheap_day_among_real_prices_is_not_taken_for_a_price_per_kwh(supplier):
    days = [{"date": "2025-05-01", "price": "0.44"}, {"date": "2025-05-02", "price": "61.20"}]
    assert dict(supplier.load("prices", days).counts) == {"days added": 2}
    assert "looks like €/kWh" in supplier.attempt("prices", days[:1]).problems[0].cause

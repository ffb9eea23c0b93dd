from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.corrections.finding import release_reading
from billing.drafting.schedule import due_date
from billing.models import Bill, Hold
from billing.runs import batch
from billing.runs.run import run_billing
from common.refusals import Refusal
from customers.metering.logbook import decide_reading, exchange_meter
from tariffs.models import EnteredPrice
from tests.supplier import BLUE, TODAY, amounts, day


def summary(bill):
    return bill.kind, str(bill.period), bill.kwh, bill.estimate_method


def test_the_first_bill_comes_a_month_after_the_start_and_only_once(supplier):
    contract = supplier.contract()
    assert supplier.run("2025-09-30").count == 0
    bill = supplier.bill(contract, "2025-10-01")
    assert summary(bill) == ("estimated", "2025-09-01 to 2025-09-30", 300, "profile")
    assert (bill.number, str(bill.total), str(bill.due_date)) == (
        "A-00000001",
        "75.13",
        "2025-10-21",
    )
    assert supplier.run("2025-10-01").count == 0


def test_a_contract_from_the_31st_is_billed_after_february(supplier):
    contract = supplier.contract(start_date="2025-01-31")
    assert supplier.run("2025-02-27").count == 0
    assert str(supplier.bill(contract, "2025-02-28").period) == "2025-01-31 to 2025-02-27"


def test_a_run_sees_only_readings_dated_before_it(supplier):
    contract = supplier.contract()
    supplier.read(contract, "2025-09-15", 1100)
    assert supplier.run("2025-09-15").count == 0
    assert summary(supplier.bill(contract, "2025-09-16")) == (
        "settlement",
        "2025-09-01 to 2025-09-15",
        100,
        "",
    )


def test_a_settlement_replaces_even_estimates_that_reach_past_it(supplier):
    contract = supplier.contract(area_m2=73, municipal_fee_rate=5)  # 1 € a day
    supplier.run("2025-10-01")
    supplier.read(contract, "2025-09-20", 1200)
    settlement = amounts(supplier.bill(contract, "2025-10-02"))
    assert settlement["on_account_refund"] == "-70.57"
    assert "municipal_fee" not in settlement
    following = supplier.bill(contract, "2025-10-21")
    assert summary(following) == ("estimated", "2025-09-21 to 2025-10-20", 300, "last_settlement")
    assert amounts(following)["municipal_fee"] == "20.00"


def test_a_final_bill_returns_the_deposit_and_the_municipal_days_past_the_end(supplier):
    contract = supplier.contract(area_m2=73, municipal_fee_rate=5, deposit=90)
    supplier.run("2025-10-01")
    supplier.read(contract, "2025-09-20", 1200, "final")
    final = supplier.bill(contract, "2025-10-02")
    assert (final.kind, amounts(final)["municipal_fee"], amounts(final)["deposit_offset"]) == (
        "final",
        "-10.00",
        "-90.00",
    )
    assert supplier.run("2026-01-01").count == 0
    supplier.assert_books_right()


def test_an_estimate_of_nothing_can_be_settled(supplier):
    contract = supplier.contract()
    supplier.read(contract, "2025-09-30", 1000, "self")
    assert supplier.bill(contract, "2025-10-01").kwh == 0
    supplier.read(contract, "2025-10-01", 1000)
    assert (
        amounts(supplier.bill(contract, "2025-10-02"))["on_account_refund"] == "-9.58"
    )  # 5.50 + 4.08


def test_a_refund_returns_vat_at_the_rate_it_was_charged(supplier):
    contract = supplier.contract()
    supplier.run("2025-10-01")
    supplier.load("rates", [{"charge": "vat_energy", "from": "2025-10-02", "value": "0.13"}])
    supplier.read(contract, "2025-09-30", 1300)
    assert (
        amounts(supplier.bill(contract, "2025-10-02"))["vat"] == "5.03"
    )  # 0.13 × 71.23 − 0.06 × 70.57


def test_a_self_reading_is_stretched_to_the_periods_end_less_what_was_billed(supplier):
    contract = supplier.contract(night_reading=500)
    assert (
        supplier.bill(contract, "2025-10-01").carry.usage.night == 100
    )  # A third of the profile's 300.
    supplier.read(contract, "2025-10-20", 1500, "self", night_reading=550)
    usage = supplier.bill(contract, "2025-11-01").carry.usage
    assert (usage.day, usage.night) == (410, 0)  # 500 × 61 / 50 − 200, and 61 − 100 is not below 0.


def test_last_year_is_used_once_certified_readings_cover_it(supplier):
    contract = supplier.contract(start_date="2024-09-01")
    for on, value in (("2024-09-10", 1100), ("2024-10-20", 1900), ("2025-08-31", 3000)):
        supplier.read(contract, on, value)
    supplier.run("2025-09-01")
    assert summary(supplier.bill(contract, "2025-10-01"))[2:] == (500, "last_year")  # 100 + 20 × 20


def test_the_profile_is_the_peers_latest_settlements(supplier):
    peers = [supplier.contract(start_date="2025-08-01", kva=kva) for kva in (8, 8, 12)]
    for peer, (on, value) in zip(
        peers, (("2025-08-10", 1100), ("2025-08-30", 1700), ("2025-08-30", 4000)), strict=True
    ):
        supplier.read(peer, on, value)
    supplier.run("2025-08-31")
    assert supplier.bill(supplier.contract(), "2025-10-01").kwh == 600  # 800 kWh in 40 days


def test_the_operators_next_figure_stands_in_for_a_missing_month(supplier):
    supplier.costs("2025-08-01", "2025-12-31")
    contract = supplier.contract(programme="zero", start_date="2025-09-21")
    supplier.load(
        "estimates", [{"supply_number": contract.supply_number, "month": "2025-10", "kwh": 620}]
    )
    assert summary(supplier.bill(contract, "2025-10-21"))[2:] == (
        607,
        "operator_estimate",
    )  # 620 × (10/30 + 20/31)


@pytest.mark.parametrize(
    ("sent", "vulnerable", "use", "expected"),
    [
        ("2025-10-01", False, "household", "2025-10-21"),
        ("2025-10-08", False, "household", "2025-10-29"),  # 28 October is a holiday.
        ("2025-10-05", False, "household", "2025-10-27"),
        ("2025-10-01", True, "household", "2025-11-10"),
        ("2025-10-01", True, "business", "2025-10-21"),
    ],
)
def test_the_due_date_is_a_working_day(sent, vulnerable, use, expected):
    assert due_date(sent_date=day(sent), vulnerable=vulnerable, use=use) == day(expected)


def test_a_missing_price_holds_one_contract_until_it_comes(supplier):
    floating = supplier.contract()
    supplier.contract(programme="blue-generous-max-business", use="business")
    EnteredPrice.objects.filter(date="2025-09-01").delete()
    assert supplier.run("2025-10-01").count == 1
    assert (Hold.objects.get().contract, Hold.objects.get().reason) == (
        floating,
        "No market price for 2025-09-01.",
    )
    supplier.load("prices", [{"month": "2025-09", "price": 100}])
    assert supplier.bill(floating, "2025-10-01").number == "A-00000002"
    assert not Hold.objects.exists()


def test_a_fault_in_one_contract_does_not_stop_the_others(supplier, monkeypatch):
    broken, _ = supplier.contract(), supplier.contract()
    plan = batch.plan_bill
    monkeypatch.setattr(
        batch,
        "plan_bill",
        lambda facts, *rest: 1 / 0 if facts.id == broken.pk else plan(facts, *rest),
    )
    outcome = supplier.run("2025-10-01")
    assert (outcome.count, [each.contract_id for each in outcome.held]) == (1, [broken.pk])


@pytest.mark.parametrize(("value", "held"), [(2920, 0), (2921, 1)])
def test_use_above_full_power_waits_for_release(supplier, settings, value, held):
    settings.REVMA_UNUSUAL_BILL_EUROS = 1000
    contract = supplier.contract()
    reading = supplier.read(contract, "2025-09-10", value)  # 8 kVA × 24 × 10 days = 1920
    assert len(supplier.run("2025-09-11").held) == held
    release_reading(reading)
    assert supplier.bill(contract, "2025-09-11").kwh == value - 1000


def test_a_run_for_the_future_or_the_past_issues_nothing_and_says_why(supplier):
    contract = supplier.contract()
    with pytest.raises(Refusal, match="after today"):
        run_billing(day("2025-10-02"), today=day("2025-10-01"))
    supplier.run("2025-11-01")
    supplier.read(contract, "2025-09-10", 1100)
    outcome = supplier.run("2025-10-01")
    assert (outcome.count, outcome.skipped[0].reason) == (
        0,
        "It already has a later bill, of 2025-11-01.",
    )


def test_a_preview_gives_the_totals_and_stores_nothing(supplier):
    supplier.contract()
    assert run_billing(day("2025-10-01"), today=TODAY, preview=True).total == Decimal("75.13")
    assert not Bill.objects.exists()


def test_a_failed_batch_uses_no_numbers(supplier, monkeypatch):
    contract = supplier.contract()
    with monkeypatch.context() as patch:
        patch.setattr("billing.ledger.post", lambda entries: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            supplier.run("2025-10-01")
    assert supplier.bill(contract, "2025-10-01").number == "A-00000001"


def test_a_dial_that_wraps_round_gives_its_real_use(supplier):
    contract = supplier.contract(day_reading=99_950, meter_digits=5)
    supplier.read(contract, "2025-09-20", 150)
    assert supplier.bill(contract, "2025-09-21").kwh == 200


@pytest.mark.parametrize("run_between", [False, True])
def test_use_carries_over_a_meter_exchange(supplier, run_between):
    contract = supplier.contract()
    exchange_meter(
        contract, day=day("2025-09-10"), closing=(1100, None), opening=(5, 7), today=TODAY
    )
    if run_between:
        supplier.run("2025-09-11")
    supplier.read(contract, "2025-09-20", 65, night_reading=47)
    supplier.run("2025-09-21")
    assert [bill.kwh for bill in contract.bills.order_by("pk")] == (
        [100, 100] if run_between else [200]
    )


def test_the_number_of_queries_does_not_grow_with_the_batch(supplier):
    def queries(count, start, on):
        contracts = [supplier.contract(start_date=start) for _ in range(count)]
        for contract in contracts[::2]:
            supplier.read(contract, start, 1010)
            supplier.pay(contract, start, 10)
        with CaptureQueriesContext(connection) as captured:
            assert run_billing(day(on), today=TODAY, deliver=False).count >= count
        return len(captured)

    assert queries(2, "2025-09-01", "2025-10-01") == queries(40, "2025-09-02", "2025-10-02")


def test_the_next_tenants_details_do_not_reach_the_final_bill(supplier):
    contract = supplier.contract()
    supplier.read(contract, "2025-09-30", 1300, "final")
    supplier.contract(
        supply_number=contract.supply_number,
        start_date="2025-10-01",
        kva=25,
        area_m2=120,
        municipal_fee_rate=2,
    )
    assert str(supplier.bill(contract, "2025-10-02").total) == "78.79"


def test_a_dial_of_known_size_may_wrap_a_long_way(supplier):
    contract = supplier.contract(day_reading=90_000, meter_digits=5, **BLUE)
    decide_reading(supplier.read(contract, "2025-12-31", 15_000), accept=True, today=TODAY)
    assert supplier.bill(contract, "2026-01-01").kwh == 25_000

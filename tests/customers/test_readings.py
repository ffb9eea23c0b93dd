import pytest

from billing.self_readings import NeedsConfirmation, send_reading_reminders, submit_reading
from common.refusals import Refusal
from customers.metering.logbook import decide_reading
from tests.supplier import day

TODAY = day("2025-09-21")


def submit(contract, value, on="2025-09-20", **options):
    return submit_reading(
        contract, day=day(on), day_reading=value, today=options.pop("today", TODAY), **options
    )


@pytest.mark.parametrize(
    ("value", "on", "night", "cause"),
    [
        (1200, "2025-09-22", 600, "in the future"),
        (1050, "2025-09-09", 550, "read the meter later"),
        (1099, "2025-09-20", 600, "below the reading of 10/09/2025, which was 1100"),
        (1200, "2025-09-20", 549, "below the reading"),
        (1200, "2025-09-20", None, "night reading"),
        (3021, "2025-09-20", 550, "more than this supply can deliver"),  # 1,921 kWh in 10 days
        (1200, "2025-08-20", 600, "did not supply"),
    ],
)
def test_an_impossible_reading_is_refused_and_nothing_is_kept(supplier, value, on, night, cause):
    contract = supplier.contract(night_reading=500)
    supplier.read(contract, "2025-09-10", 1100, night_reading=550)
    with pytest.raises(Refusal, match=cause):
        submit(contract, value, on, night_reading=night, confirmed=True)
    assert contract.readings.count() == 2


def test_over_three_times_the_usual_use_needs_confirming_and_then_waits(supplier):
    contract = supplier.contract()
    assert submit(contract, 1600).status == "accepted"  # Exactly 3 × 10 kWh × 20 days.
    with pytest.raises(NeedsConfirmation):
        submit(contract, 1601)
    assert submit(contract, 1601, confirmed=True).status == "waiting"


@pytest.mark.parametrize(
    ("accept", "method"), [(None, "profile"), (False, "profile"), (True, "self_reading")]
)
def test_a_waiting_or_refused_reading_is_never_used(supplier, accept, method):
    contract = supplier.contract()
    reading = submit(contract, 2000, confirmed=True)
    if accept is not None:
        decide_reading(reading, accept=accept, today=TODAY)
    assert supplier.bill(contract, "2025-10-01").estimate_method == method


def test_a_waiting_reading_is_no_baseline_and_an_imported_one_never_waits(supplier):
    contract = supplier.contract()
    submit(contract, 2000, "2025-09-19", confirmed=True)
    assert submit(contract, 1200).status == "accepted"
    assert supplier.read(contract, "2025-09-30", 3000, "self").status == "accepted"


def test_a_reading_can_be_corrected_until_it_is_billed(supplier):
    contract = supplier.contract()
    corrected = submit(contract, 1200, replacing=submit(contract, 1500, "2025-09-19"))
    assert supplier.bill(contract, "2025-10-01").kwh == 300
    with pytest.raises(Refusal, match="already on a bill"):
        submit(contract, 1210, replacing=corrected, today=day("2025-10-02"))


def test_the_operators_reading_stands_even_below_the_customers(supplier):
    contract = supplier.contract()
    submit(contract, 1500)
    supplier.read(contract, "2025-09-25", 1250)
    assert supplier.bill(contract, "2025-09-26").kwh == 250


@pytest.mark.parametrize(
    ("on", "value", "kind", "cause"),
    [
        ("2025-09-20", 1201, "certified", "already has"),
        ("2025-09-10", 1300, "certified", "above the later"),
        ("2025-09-20", 1201, "final", "1200, not 1201"),
    ],
)
def test_a_certified_reading_must_fit_the_others(supplier, on, value, kind, cause):
    contract = supplier.contract()
    supplier.read(contract, "2025-09-20", 1200)
    row = {"supply_number": contract.supply_number, "date": on, "kind": kind, "day_reading": value}
    assert cause in supplier.attempt("readings", [row]).problems[0].cause


def test_a_reminder_goes_once_a_few_days_before_an_estimate(supplier):
    supplier.contract()
    supplier.read(supplier.contract(), "2025-09-26", 1200, "self")
    assert [send_reading_reminders(today=day(f"2025-09-{n}")) for n in (26, 27, 28)] == [0, 1, 0]


def test_a_customer_may_read_higher_on_the_operators_own_day(supplier):
    contract = supplier.contract()
    supplier.read(contract, "2025-09-20", 1200)
    assert submit(contract, 1202).status == "accepted"


def test_an_import_names_a_certified_reading_that_the_supply_cannot_have_delivered(supplier):
    # 8 kVA × 24 hours × 10 days is 1,920 kWh.
    rows = [
        {"supply_number": supplier.contract().supply_number, "day_reading": value}
        | {"date": "2025-09-10", "kind": "certified"}
        for value in (2920, 2921)
    ]
    notes = supplier.load("readings", rows).notes
    assert notes == ["Row 3 shows more use than its supply can deliver. Check it."]

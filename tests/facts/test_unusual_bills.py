"""Bills that a person should see first, a run's preview, and the delayed estimate."""

from decimal import Decimal

import pytest

from billing.insight.standing import Standing
from billing.models import BillRun, Hold
from billing.runs.run import previewed
from tests.facts.helpers import desk
from tests.supplier import BLUE, day, run_queued_tasks


def with_a_past(supplier, **columns):
    """It has used 10 kWh a day."""
    contract = supplier.contract(**columns)
    supplier.read(contract, "2025-09-30", 1300)
    supplier.run("2025-10-01")
    return contract


def test_a_first_reading_of_13000_kwh_is_held_until_it_is_released(supplier):
    contract = supplier.contract()
    supplier.read(contract, "2025-12-31", 14_000)
    (held,) = supplier.run("2026-01-01").held
    assert "106.6 kWh a day, against 10.0 for supplies like it" in held.reason
    assert not contract.bills.exists()
    assert desk(Hold.objects.get(), "release") == ""
    assert supplier.bill(contract, "2026-01-02").kwh == 13_000
    # It is now the usual, so the estimate that follows from it goes out.
    assert supplier.bill(contract, "2026-02-01").total > 500


def test_a_release_is_for_the_use_that_was_seen(supplier, clock):
    clock("2026-01-05")
    contract = with_a_past(supplier)
    reading = supplier.read(contract, "2025-12-31", 6000)
    supplier.run("2026-01-01")
    desk(Hold.objects.get(), "release")
    desk(reading, "correct", day_reading=9000, reason="Misread")
    assert len(supplier.run("2026-01-02").held) == 1


@pytest.mark.parametrize(
    ("kwh", "columns", "changed", "held"),
    [
        (3680, {}, {}, 0),  # Exactly four times 10 kWh, over 92 days.
        (3681, {}, {}, 1),
        (3681, {}, {"REVMA_UNUSUAL_BILL_EUROS": Decimal(2000)}, 0),
        (3681, {}, {"REVMA_UNUSUAL_BILL_FACTOR": Decimal(5)}, 0),
        (3681, BLUE, {}, 0),
        (3681, BLUE, {"REVMA_UNUSUAL_BILL_USES": ["household", "business"]}, 1),
    ],
)
def test_the_limits_are_settings(supplier, settings, kwh, columns, changed, held):
    for name, value in changed.items():
        setattr(settings, name, value)
    contract = with_a_past(supplier, **columns)
    supplier.read(contract, "2025-12-31", 1300 + kwh)
    assert len(supplier.run("2026-01-01").held) == held


def test_a_preview_of_a_coming_date_lists_the_unusual_first_beside_the_last(
    supplier, clock, client
):
    clock("2025-10-20")
    steady, doubled, wild = (with_a_past(supplier) for _ in range(3))
    supplier.read(doubled, "2025-10-15", 1600)
    supplier.read(wild, "2025-10-15", 3700)
    assert desk(BillRun, "preview", date="2025-11-01") == ""
    run_queued_tasks()
    run = BillRun.objects.latest("pk")
    rows = [(r.contract, r.kwh, r.last_kwh, r.percent_of_usual, r.held) for r in previewed(run)]
    assert rows == [
        (wild, 2400, 300, 1600, True),
        (doubled, 300, 300, 200, False),
        (steady, 310, 300, 100, False),
    ]
    assert (steady.bills.count(), Hold.objects.count()) == (1, 0)
    assert "does not apply" in desk(run, "start")
    assert "at most 60 days" in desk(BillRun, "preview", date="2026-01-01")
    client.force_login(supplier.staff("billing"))
    assert "2,400 / 15" in client.get(f"/admin/billing/billrun/{run.pk}/change/").text


def test_the_estimate_waits_for_a_meter_that_is_read_monthly(supplier, settings):
    settings.REVMA_ESTIMATE_DELAY_DAYS = 7
    read, missed = with_a_past(supplier), with_a_past(supplier)
    seldom = supplier.contract(start_date="2025-10-01")
    supplier.run("2025-11-01")
    supplier.read(read, "2025-10-31", 1600)
    for on in ("2025-11-07", "2025-11-08"):
        supplier.run(on)
    latest = [each.bills.latest("pk") for each in (read, missed, seldom)]
    assert [(bill.kind, bill.issue_date) for bill in latest] == [
        ("settlement", day("2025-11-07")),
        ("estimated", day("2025-11-08")),
        ("estimated", day("2025-11-01")),
    ]


def test_a_hold_does_not_lift_because_the_profile_has_moved(supplier):
    contract = supplier.contract()
    supplier.read(contract, "2025-12-31", 14_000)
    supplier.run("2026-01-01")
    supplier.load("rates", [{"charge": "default_daily_kwh", "from": "2025-01-01", "value": 50}])
    assert len(supplier.run("2026-01-02").held) == 1
    assert Standing(contract, today=day("2026-01-02")).outlook().draft is None

"""The demo's prices and costs: real monthly means where there are any, samples otherwise."""

import math
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from common.periods import ATHENS, CENTRAL_EUROPE, DAY, Period, add_months, instant, month_of

# The mean Greek day-ahead price of each month, in €/MWh, from ENTSO-E's hourly figures.
_MEANS = {
    2023: "191.79 156.24 122.74 120.44 105.59 91.49 112.68 109.33 101.95 111.17 105.40 102.20",
    2024: "93.02 73.61 67.50 60.11 81.08 98.89 135.18 129.83 112.35 90.05 137.42 129.81",
    2025: "135.13 154.09 105.90 89.05 81.94 85.42 100.57 73.15 92.77 112.32 106.45 110.04",
    2026: "108.67 78.35 94.98 88.72",
}
REAL_MEANS = {
    date(year, month, 1): Decimal(price)
    for year, prices in _MEANS.items()
    for month, price in enumerate(prices.split(), 1)
}
_STEADY_COSTS = {
    "uplift_1": "3.1",
    "uplift_2": "4.2",
    "uplift_3": "8.6",
    "thermal": "1.9",
    "flexibility": "0",
    "res_account": "2",
    "loss_factor": "1.125",
    "normalisation_factor": "0.0098",
    "load_profile": "1",
}
RATE_COLUMNS = ("charge", "use", "from", "value", "status", "source")
COST_COLUMNS = ("series", "from", "until", "value", "status")
Rows = Iterator[tuple[object, ...]]


def mean_of(month: date) -> Decimal:
    """A month with no real figure repeats the latest year's, as a sample."""
    while month not in REAL_MEANS:
        month = add_months(month, -12)
    return REAL_MEANS[month]


def sample_months(today: date) -> Rows:
    later = Period(add_months(max(REAL_MEANS), 1), month_of(add_months(today, 1)).last_day)
    return ((f"{each.first_day:%Y-%m}", mean_of(each.first_day)) for each in later.by_month())


def hours(period: Period, zone: ZoneInfo) -> Iterator[datetime]:
    start_at, end_at = instant(period.first_day, zone), instant(period.last_day + DAY, zone)
    return (
        start_at + timedelta(hours=step)
        for step in range((end_at - start_at) // timedelta(hours=1))
    )


def sample_hours(period: Period) -> Rows:
    """Cheap at noon and dear in the evening, around the month's mean."""
    for start_at in hours(period, CENTRAL_EUROPE):
        local = start_at.astimezone(ATHENS)
        shape = (
            1
            - 0.45 * math.cos((local.hour - 12) * math.pi / 12)
            + 0.35 * math.cos((local.hour - 19) * math.pi / 6)
        )
        yield start_at.isoformat(), round(mean_of(local.date().replace(day=1)) * Decimal(shape), 2)


def sample_costs(period: Period, today: date) -> Rows:
    for month in period.by_month():
        status = "provisional" if month.last_day > add_months(today, -2) else "final"
        mean = mean_of(month.first_day.replace(day=1))
        for series, value in {
            **_STEADY_COSTS,
            "energy_markets": mean + 3,
            "imbalance_price": mean,
        }.items():
            yield series, *month, value, status


def sample_rates() -> Rows:
    """The shipped business rates start in 2025, and the sample history is older."""
    early = {"transmission_kwh": "0.008", "distribution_kva": "10", "distribution_kwh": "0.004"}
    return (
        (charge, "business", "2023-05-01", value, "example", "Δείγμα.")
        for charge, value in early.items()
    )

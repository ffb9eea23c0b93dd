"""A made-up book of any size, built through the real imports and runs."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from typing import Any

from django.core.management import call_command
from stdnum.gr.vat import calc_check_digit

from billing.models import Bill, Delivery
from billing.runs.run import run_billing
from common.files.source import Source
from common.periods import ATHENS, DAY, Period, add_months
from revma.demo import market
from revma.importing import run_import

# Every book's last run is on this day, so that books of any age bill the same month.
RUN_DATE = date(2026, 6, 1)
MIXED = (
    *("generous-guarantee-home-220", "generous-guarantee-home-180", "yellow-free-home") * 3,
    "blue-generous-max-business",
    "protect-4-business-s",
)
READING = ("supply_number", "date", "kind", "day_reading", "night_reading")
PAYMENT = ("reference", "date", "amount", "bank_id")
_SYLLABLES = "πα κο λι μα ντο ρε βα σι γε θε νι φω χα ζη δη τσα κυ ξε λα μπου".split()


def table(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> Source:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(rows)
    return Source("sample.csv", text.getvalue().encode())


def load(kind: str, source: Source) -> None:
    report = run_import(kind, source, today=RUN_DATE)
    if report.problems:
        raise RuntimeError(str(report.problems[0]))


def supply_number(number: int) -> str:
    return f"7{number:08d}01"


def surname(number: int) -> str:
    """A made-up word that is different for each of 160,000 numbers."""
    return (
        "".join(_SYLLABLES[number * 7919 // 20**place % 20] for place in range(4)).capitalize()
        + "ίδης"
    )


def build(size: int, months: int, programmes: Sequence[str] = MIXED) -> None:
    """Bill `months` months, and import what the run of RUN_DATE will need."""
    call_command("setup", verbosity=0)
    start = add_months(RUN_DATE, -months - 1)
    load_tariffs()
    rows = [
        contract_row(number, programmes[number % len(programmes)], start) for number in range(size)
    ]
    load("contracts", table(list(rows[0]), (row.values() for row in rows)))
    for back in range(months, -1, -1):
        day = add_months(RUN_DATE, -back)
        load("readings", table(READING, readings(size, start, back)))
        if back:
            outcome = run_billing(day, today=RUN_DATE, deliver=False)
            assert outcome.count == size, outcome.held[:1]
            Delivery.objects.filter(state="withheld").update(state="sent", sent_date=day)
            load("payments", table(PAYMENT, _payments(day)))


def readings(size: int, start: date, months_back: int) -> Iterator[tuple[Any, ...]]:
    """The operator reads a quarter of the meters each month. A fifth of the rest read their own."""
    for number in range(size):
        day = add_months(RUN_DATE, -months_back) - DAY
        certified = (number + months_back) % 4 == 0
        if certified or number % 5 == 1:
            day -= DAY * (number // 4 % 9)
            yield (
                supply_number(number),
                day,
                "certified" if certified else "self",
                *dials(number, (day - start).days + 1),
            )


def dials(number: int, days: int) -> tuple[int, int | str]:
    used = days * (600 + number % 997) // 100
    return 1000 + used, 500 + used // 3 if number % 3 == 0 else ""


def contract_row(number: int, programme: str, start: date) -> dict[str, Any]:
    business, body = "business" in programme, f"99{number:06d}"
    day, night = dials(number, 0)
    return {
        "tax_id": body + calc_check_digit(body),
        "name": f"Δείγμα {surname(number)}",
        "email": f"sample{number}@example.com",
        "phone": f"69{number * 7919 % 10**8:08d}",
        "address": f"Οδός {surname(number // 20)[:-4]}ου {number % 20 + 1}, Αθήνα",
        "meter_serial": f"M{number:08d}",
        "supply_number": supply_number(number),
        "use": "business" if business else "household",
        "kva": 25 if business else 8,
        "programme": programme,
        "start_date": start,
        "day_reading": day,
        "night_reading": night,
        "guarantee": "guarantee" in programme and number % 7 == 0,
        "deposit": 120,
        "municipality": f"Δήμος {number % 50}",
        "area_m2": 50 + number % 90,
        "municipal_fee_rate": "1.39",
        "municipal_tax_rate": "0.37",
        "zone_price": 1400,
        "age_factor": "0.65",
        "property_tax_coefficient": "0.00035",
    }


def _payments(day: date) -> Iterator[tuple[Any, ...]]:
    """One customer in seven pays a week late."""
    bills = Bill.objects.filter(issue_date=day).values_list(
        "pk", "contract", "contract__payment_code", "total", "previous_balance"
    )
    for key, contract, code, total, previous in bills.iterator():
        if (amount := total + previous) > 0:
            yield (
                code,
                day + DAY * (27 if contract % 7 == 0 else 5 + contract % 12),
                amount,
                f"B{key}",
            )


def load_tariffs() -> None:
    years = Period(date(2023, 1, 1), date(2026, 12, 31))
    load(
        "prices",
        table(
            ("month", "price"),
            ((f"{m.first_day:%Y-%m}", market.mean_of(m.first_day)) for m in years.by_month()),
        ),
    )
    load("rates", table(market.RATE_COLUMNS, market.sample_rates()))
    load("costs", table(market.COST_COLUMNS, market.sample_costs(years, RUN_DATE)))
    # As in real use, the market's cost and the load profile change every quarter hour.
    quarters = (
        start + timedelta(minutes=m)
        for start in market.hours(Period(date(2026, 1, 30), RUN_DATE), ATHENS)
        for m in (0, 15, 30, 45)
    )
    rows = (
        (series, at.isoformat(), (at + timedelta(minutes=15)).isoformat(), value, "final")
        for at in quarters
        for series, value in (
            ("energy_markets", 60 + 3 * at.hour + at.minute // 15),
            ("load_profile", 1 + at.hour % 7),
        )
    )
    load("costs", table(market.COST_COLUMNS, rows))

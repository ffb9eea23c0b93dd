"""A sample customer whom an earlier system billed, until Revma took the contract over."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from billing.takeover.taking import take_over
from common.money import ZERO, cents
from common.periods import DAY, Period, add_months
from common.refusals import Refusal
from revma.demo.book import Sample
from revma.demo.files import Paid, import_payments, import_rows, table

# How many months before today each past bill was issued. The first is a settlement.
_ISSUED = (6, 5, 4, 3)
TAKEN_OVER_MONTHS_AGO = 2
_STANDING, _ENERGY, _VAT = Decimal("5.50"), Decimal("0.16"), Decimal("0.06")


def hand_over(sample: Sample, *, payment_code: str, day: date, today: date) -> Paid:
    """Import the past and take the contract over. Return the payment of what it then owes."""
    bills = list(_past_bills(sample, today))
    # The last is still unpaid, and not yet due, so that a balance is taken over.
    bills[-1]["due_date"] = day + 5 * DAY
    rows = (each.values() for each in bills)
    import_rows("past_bills", "sample-past-bills", list(bills[0]), rows, today)
    paid = (Paid(payment_code, each["due_date"] - 5 * DAY, each["total"]) for each in bills[:-1])
    import_payments(paid, today)
    owed = bills[-1]["total"]
    balances = table(
        "sample-balances", ("supply_number", "balance"), [(sample.supply_number, owed)]
    )
    if obstacles := take_over(balances, day=day, today=today).obstacles:
        raise Refusal(f"The sample take-over was refused: {obstacles[0]}")
    return Paid(payment_code, day + 2 * DAY, owed)


def _past_bills(sample: Sample, today: date) -> Iterator[dict[str, Any]]:
    first_day = sample.history_from
    assert first_day
    for number, months in enumerate(_ISSUED, 1):
        issued, settles = add_months(today, -months), number == 1
        period = Period(first_day, sample.read_before(issued) if settles else issued - DAY)
        if settles:
            kwh = sample.dials(period.last_day)[0] - sample.dials(first_day - DAY)[0]
        else:
            kwh = round(sample.daily_kwh * period.days)
        lines = {"standing": cents(_STANDING * period.days / 30), "energy": cents(_ENERGY * kwh)}
        lines["vat"] = cents(sum(lines.values(), ZERO) * _VAT)
        yield {
            "supply_number": sample.supply_number,
            "number": f"ΔΕΙΓΜΑ-{number}",
            "kind": "settlement" if settles else "estimated",
            "issue_date": issued,
            "due_date": issued + 20 * DAY,
            "first_day": first_day,
            "last_day": period.last_day,
            "day_kwh": kwh,
            "total": sum(lines.values()),
            **lines,
        }
        first_day = period.last_day + DAY

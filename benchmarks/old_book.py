"""An earlier system's files, for a made-up book with a year of monthly bills."""

import csv
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from benchmarks import book
from common.money import cents
from common.periods import DAY, add_months

BILLS = 12
FIRST_DAY = add_months(book.RUN_DATE, -BILLS)
TAKE_OVER_DATE = book.RUN_DATE + 9 * DAY
KINDS = ("contracts", "readings", "past_bills", "payments")
_RATES = {"energy": "0.11", "transmission": "0.01", "distribution": "0.02", "res_levy": "0.017"}


def write(folder: Path, size: int) -> None:
    with ExitStack() as stack:
        writers: dict[str, Any] = {}
        for number in range(size):
            for name, row in _rows(number):
                if name not in writers:
                    file = stack.enter_context((folder / f"{name}.csv").open("w", newline=""))
                    writers[name] = csv.DictWriter(file, list(row))
                    writers[name].writeheader()
                writers[name].writerow(row)


def _rows(number: int) -> Iterator[tuple[str, dict[str, Any]]]:
    """Every fourth bill is a settlement. One customer in seven pays late."""
    supply = {"supply_number": book.supply_number(number)}
    row = book.contract_row(number, book.MIXED[number % len(book.MIXED)], FIRST_DAY)
    yield "contracts", row | {"start_date": date(2024, 3, 1), "history_from": FIRST_DAY}
    settled_from, refundable, balance = FIRST_DAY, Decimal(0), Decimal(0)
    for month in range(1, BILLS + 1):
        issued, settles = add_months(FIRST_DAY, month), (number + month) % 4 == 0
        first_day = settled_from if settles else add_months(issued, -1)
        before, after = (book.dials(number, (e - FIRST_DAY).days) for e in (first_day, issued))
        day, night = (int(now or 0) - int(was or 0) for was, now in zip(before, after, strict=True))
        lines = {name: cents((day + night) * Decimal(rate)) for name, rate in _RATES.items()}
        lines["standing"] = cents(Decimal((issued - first_day).days) / 6)
        own = sum(lines.values(), Decimal(0))
        lines["on_account_refund"] = -refundable if settles else Decimal(0)
        lines |= {"vat": cents(sum(lines.values()) * Decimal("0.06")), "municipal_fee": Decimal(9)}
        total = sum(lines.values(), Decimal(0))
        bill = {
            "number": f"ΠΛ-{number:07d}-{month:02d}",
            "kind": "settlement" if settles else "estimated",
            "issue_date": issued,
            "due_date": issued + 20 * DAY,
            "first_day": first_day,
            "last_day": issued - DAY,
            "day_kwh": day,
            "night_kwh": night if after[1] else "",
        }
        yield "past_bills", supply | bill | {"total": total} | lines
        refundable, balance = Decimal(0) if settles else refundable + own, balance + total
        if settles:
            settled_from, dials = issued, {"day_reading": after[0], "night_reading": after[1]}
            yield "readings", supply | {"date": issued - DAY, "kind": "certified"} | dials
        if month < BILLS and balance > 0:
            paid = {"date": issued + DAY * (27 if number % 7 == 0 else 9), "amount": balance}
            named = {"reference": supply["supply_number"], "bank_id": f"B{number}-{month}"}
            yield "payments", named | paid
            balance = Decimal(0)
    yield "balances", supply | {"balance": balance}

"""Made-up smart meters, with a month of quarter hours each."""

from datetime import datetime, timedelta
from pathlib import Path
from random import Random

from django.core.management import call_command

from benchmarks import book
from common.files.source import OpenSource
from common.periods import ATHENS, DAY, Period, add_months
from revma.demo import market

MONTH = Period(add_months(book.RUN_DATE, -1), book.RUN_DATE - DAY)


def write_intervals(path: Path, meters: int) -> None:
    chance = Random(1)
    starts = [each.astimezone(ATHENS).isoformat(timespec="minutes") for each in _quarters(MONTH)]
    with path.open("w") as file:
        file.write("supply_number,start,kwh\n")
        for number in map(book.supply_number, range(meters)):
            file.writelines(f"{number},{at},{chance.expovariate(10):.3f}\n" for at in starts)


def build(size: int, programme: str, path: Path) -> None:
    """Every contract has a month to settle on RUN_DATE."""
    call_command("setup", verbosity=0)
    book.load_tariffs()
    quarters = _quarters(Period(MONTH.first_day - DAY, book.RUN_DATE))
    prices = ((at.isoformat(), f"{60 + 3 * at.hour}.{at.minute + at.day}") for at in quarters)
    book.load("prices", book.table(("start", "price"), prices))
    rows = [book.contract_row(number, programme, MONTH.first_day) for number in range(size)]
    book.load("contracts", book.table(list(rows[0]), (row.values() for row in rows)))
    readings = (
        (book.supply_number(n), MONTH.last_day, "certified", *book.dials(n, MONTH.days))
        for n in range(size)
    )
    book.load("readings", book.table(book.READING, readings))
    write_intervals(path, size)
    with OpenSource.at(path) as source:
        book.load("intervals", source)


def _quarters(days: Period) -> list[datetime]:
    return [at + timedelta(minutes=m) for at in market.hours(days, ATHENS) for m in (0, 15, 30, 45)]

"""Columns that several imports share."""

from common.files import cells, dates
from common.files.numbers import WHOLE
from common.files.table import Column, optional

SUPPLY_NUMBER = Column(
    "supply_number", cells.supply_number, "Αριθμός παροχής|Παροχή|Αρ. παροχής", "70000000101"
)
DATE = Column("date", dates.day, "Ημερομηνία|Ημ/νία", "31/01/2026")


def register_columns(example: str) -> tuple[Column, Column]:
    day = "Ένδειξη ημέρας|Ημερήσια ένδειξη|Ένδειξη|Ημερήσια|1.8.1"
    night = "Ένδειξη νύχτας|Ένδειξη νυκτός|Νυχτερινή ένδειξη|Νυχτερινή|1.8.2"
    return Column("day_reading", WHOLE, day, example), optional("night_reading", WHOLE, night)


def whole_or_none(value: object) -> int | None:
    return None if value is None else int(str(value))

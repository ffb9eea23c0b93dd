"""What really happened on some supplies, kept apart from anything that Revma was told."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from common.periods import DAY
from tests.supplier import GENEROUS, tax_id

FIRST_DAY = date(2025, 9, 1)
DIAL = 100_000
TOWN = "Δήμος Δείγματος"
PROGRAMMES = {
    "household": (GENEROUS, "yellow-free-home"),
    "business": ("blue-generous-max-business", "protect-4-business-s"),
}


@dataclass(eq=False)
class Tenant:
    supply: "Supply"
    customer: int
    first_day: date
    last_day: date | None = None
    programmes: list = field(default_factory=list)
    paid: Decimal = Decimal(0)

    @property
    def number(self):
        return f"{self.supply.connection}{self.supply.tenants.index(self) + 1:02d}"

    @property
    def kwh(self):
        return self.supply.used[self.last_day] - self.supply.used[self.first_day - DAY]

    def row(self, first_day=None, reading=None):
        supply, first_day = self.supply, first_day or self.first_day
        row = {
            "tax_id": tax_id(self.customer),
            "name": f"Δείγμα {self.customer}",
            "address": "Οδός Δείγματος 1",
            "supply_number": self.number,
            "use": supply.use,
            "kva": supply.kva_on(self.first_day),
            "programme": PROGRAMMES[supply.use][0],
            "start_date": first_day,
            "day_reading": supply.shows(first_day - DAY) if reading is None else reading,
            "deposit": 100,
            "meter_digits": 5 if supply.digits_known else "",
        }
        if self is supply.tenants[0]:
            row |= {"municipality": TOWN, "area_m2": 80, "municipal_fee_rate": "1.5"}
        return row


@dataclass(eq=False)
class Supply:
    connection: str
    use: str
    first_reading: int
    digits_known: bool
    # All the kWh so far, at the end of each day.
    used: dict = field(default_factory=lambda: {FIRST_DAY - DAY: 0})
    exchanges: list = field(default_factory=list)
    powers: dict = field(default_factory=lambda: {FIRST_DAY: 12})
    tenants: list = field(default_factory=list)

    def run_until(self, day, daily_kwh):
        last = max(self.used)
        while last < day:
            self.used[last + DAY], last = self.used[last] + daily_kwh, last + DAY

    def shows(self, day):
        """The dial at the end of the day. On the day of an exchange it is the old one's."""
        fitted = [each for each in self.exchanges if each < day]
        if fitted:
            return self.used[day] - self.used[fitted[-1]]
        return (self.first_reading + self.used[day]) % DIAL

    def kva_on(self, day):
        return self.powers[max(each for each in self.powers if each <= day)]

"""The demo's contracts, and how each of their customers uses power and pays."""

import math
from dataclasses import dataclass
from datetime import date
from random import Random

from stdnum.gr.vat import calc_check_digit

from common.periods import DAY, Period, add_months

HOMES = ("generous-guarantee-home-220", "generous-guarantee-home-180", "yellow-free-home")
BUSINESSES = ("blue-generous-max-business", "protect-4-business-s")
NEWER_KINDS = (
    "zero",
    "standard-home-example",
    "green-example",
    "orange-example",
    "standard-business-example",
)
# The numbers of the samples that have a story. The operator reads HELD's meter before the last
# run, and TAKEN_OVER's two, six and ten months earlier.
ON_A_PLAN, TAKEN_OVER, HELD = 7, 11, 17
_TOWNS = (
    ("Αθήνα", "Αθηναίων"),
    ("Θεσσαλονίκη", "Θεσσαλονίκης"),
    ("Πάτρα", "Πατρέων"),
    ("Λάρισα", "Λαρισαίων"),
)
_LONG_NAME = (
    "Δείγμα Ανώνυμη Βιομηχανική και Εμπορική Εταιρεία Αρτοποιίας, "
    "Ζαχαροπλαστικής και Εστίασης Κεντρικής Μακεδονίας"
)


@dataclass
class Sample:
    number: int
    customer: int
    programme: str
    business: bool
    start_date: date
    daily_kwh: float
    two_registers: bool
    # Days after the due date on which bills are paid; early payers are negative.
    pays_after: int
    reads_own_meter: bool
    end_date: date | None = None
    stops_paying: date | None = None
    # Bills issued on these days are left unpaid.
    falls_behind: Period | None = None
    # An earlier system's bills begin on this day.
    history_from: date | None = None

    @property
    def supply_number(self) -> str:
        return f"7{self.number:08d}01"

    def read_before(self, run_date: date) -> date:
        return run_date - DAY * (1 + self.number % 4)

    def pays_bill_of(self, day: date) -> bool:
        behind = self.falls_behind and self.falls_behind.covers(day)
        return not behind and day < (self.stops_paying or date.max)

    def dials(self, day: date) -> tuple[int, int | str]:
        """The meter at the end of `day`: more use in summer and winter, and never backwards."""

        def used_by(ordinal: int) -> float:
            return self.daily_kwh * (ordinal + 9 * math.sin((ordinal - 24) * 2 * math.pi / 182.62))

        used = round(used_by(day.toordinal()) - used_by(self.start_date.toordinal() - 1))
        night = used // 4 if self.two_registers else 0
        return 12_000 + used - night, 3_000 + night if self.two_registers else ""

    def row(self) -> dict[str, object]:
        body = f"9999{self.customer:04d}"
        town, municipality = _TOWNS[self.number % len(_TOWNS)]
        name = f"Δείγμα {'Επιχείρησης' if self.business else 'Πελάτη'} {self.customer}"
        day, night = self.dials((self.history_from or self.start_date) - DAY)
        return {
            "tax_id": body + calc_check_digit(body),
            "name": _LONG_NAME if self.number == 21 else name,
            "email": "customer@example.com"
            if self.customer == 1
            else f"customer{self.customer}@example.com",
            "phone": f"210 000 {self.customer:04d}",
            "address": f"Οδός Δείγματος {self.number}, {town}",
            "supply_number": self.supply_number,
            "use": "business" if self.business else "household",
            "kva": 25 if self.business else 8,
            "programme": self.programme,
            "start_date": self.start_date,
            "history_from": self.history_from or "",
            "day_reading": day,
            "night_reading": night,
            "guarantee": self.programme in HOMES[:2] and self.number % 4 == 0,
            "vulnerable": self.number == 9,
            "deposit": 400 if self.business else 120,
            "language": "en" if self.number == 6 else "el",
            "meter_serial": f"ΔΕΙΓΜΑ-{self.number:04d}",
            "municipality": municipality,
            "area_m2": 55 + 7 * (self.number % 11),
            "municipal_fee_rate": "1.39",
            "municipal_tax_rate": "0.37",
            "zone_price": 1400,
            "age_factor": "0.65",
            "property_tax_coefficient": "0.00035",
        }


def samples(today: date) -> list[Sample]:
    random, found = Random(1), []
    programmes = [
        *(HOMES[n % 3] for n in range(19)),
        *(BUSINESSES[n % 2] for n in range(1, 7)),
        *NEWER_KINDS,
    ]
    for number, programme in enumerate(programmes, 1):
        business = "business" in programme
        months = (
            5 if programme == "orange-example" else 24 if number == 1 else random.randint(19, 24)
        )
        found.append(
            Sample(
                number=number,
                # The sample login also has the dynamic programme, as a second supply.
                customer=1 if programme == "orange-example" else number,
                programme=programme,
                business=business,
                start_date=add_months(today, -months)
                - DAY * (0 if number == 1 else random.randint(0, 27)),
                daily_kwh=random.uniform(25, 70) if business else random.uniform(7, 17),
                two_registers=number % 3 == 1,
                pays_after=random.randint(3, 20) if number % 5 == 0 else -random.randint(1, 12),
                reads_own_meter=number % 2 == 1,
            )
        )
    found[11].end_date = add_months(today, -1)
    found[14].stops_paying = add_months(today, -4)
    found[ON_A_PLAN - 1].falls_behind = Period(add_months(today, -6), add_months(today, -3))
    incoming = found[TAKEN_OVER - 1]
    incoming.history_from = incoming.read_before(add_months(today, -10)) + DAY
    incoming.reads_own_meter = False
    return found

"""A small earlier system, whose figures can be worked by hand."""

from decimal import Decimal

from billing.takeover.taking import take_over
from common.files.source import Source
from customers.models import Contract
from tests.supplier import TODAY, day, table

T = "2025-10-10"
CODE = "RF18539007547034"
PDF = b"%PDF-1.4 sample"


def bill(number, kind, issued, due, first, last, kwh, **lines):
    return {
        "number": number,
        "kind": kind,
        "issue_date": issued,
        "due_date": due,
        "first_day": first,
        "last_day": last,
        "day_kwh": kwh,
        "total": sum(map(Decimal, lines.values())),
        **lines,
    }


class OldBook:
    """Each contract has a settlement, paid in time, and an unpaid estimate of 63.60 €."""

    def __init__(self, supplier):
        self.supplier = supplier
        self.files = {kind: [] for kind in ("contracts", "readings", "past_bills", "payments")}
        self.balances = []

    def add(self, **columns):
        past = {
            "start_date": "2025-03-01",
            "history_from": "2025-07-01",
            "opening_balance": "10.00",
        }
        row = self.supplier.row(**past | {"deposit": "90"} | columns)
        own, n = {"supply_number": row["supply_number"]}, self.supplier.count
        bills = [
            bill(
                *(
                    f"ΠΛ-{n}1",
                    "settlement",
                    "2025-09-01",
                    "2025-09-22",
                    "2025-07-01",
                    "2025-08-31",
                    600,
                ),
                standing="11.00",
                energy="89.00",
                vat="6.00",
            ),
            bill(
                *(
                    f"ΠΛ-{n}2",
                    "estimated",
                    "2025-10-01",
                    "2025-10-21",
                    "2025-09-01",
                    "2025-09-30",
                    300,
                ),
                standing="5.00",
                energy="50.00",
                res_levy="5.00",
                vat="3.60",
            ),
        ]
        self.files["contracts"].append(row)
        self.files["readings"].append(
            own | {"date": "2025-08-31", "kind": "certified", "day_reading": 1600}
        )
        self.files["past_bills"] += [own | each for each in bills]
        paid = {"reference": row["supply_number"], "date": "2025-09-10", "amount": "116.00"}
        self.files["payments"].append(paid | {"bank_id": f"BANK000{n}"})
        self.balances.append(own | {"balance": "63.60"})
        return self

    def load(self, **options):
        for kind, rows in self.files.items():
            if rows:
                self.supplier.attempt(kind, rows, name=f"{kind}.csv", skip_invalid=True, **options)
        return self

    def take_over(self, on=T, **options):
        source = Source("balances.csv", table(self.balances).encode())
        return take_over(source, day=day(on), today=TODAY, **options)

    def taken(self):
        assert self.load().take_over().obstacles == []
        return self.contract

    @property
    def contract(self):
        return Contract.objects.get(supply_number=self.files["contracts"][0]["supply_number"])

"""Drives a supplier's books through the same entry points that staff use."""

import csv
import io
from datetime import date

from django.contrib.auth.models import Group
from django.db import connection
from stdnum.gr.vat import calc_check_digit

from billing.accounting.verify import verify
from billing.collections.daily import run_collections
from billing.models import Delivery
from billing.payments.recording import balance_of
from billing.runs.run import run_billing
from common.files.source import Source
from common.periods import FOREVER
from customers.access import verify_address
from customers.models import Access, Contract, User
from revma.importing import run_import
from tariffs.models import EnteredPrice
from tariffs.pricing.lines import sums_by_code

TODAY = date(2028, 1, 1)
PASSWORD = "a sample password"
GENEROUS = "generous-guarantee-home-220"
BLUE = {"programme": "blue-generous-max-business", "use": "business", "kva": 25}
STEADY_COSTS = {
    "energy_markets": 100,
    "uplift_1": 3,
    "uplift_2": 4,
    "uplift_3": 9,
    "thermal": 2,
    "flexibility": 0,
    "res_account": 2,
    "imbalance_price": 80,
    "loss_factor": "1.125",
    "normalisation_factor": "0.0098",
    "load_profile": 1,
}

day = date.fromisoformat


def table(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def tax_id(number):
    body = f"9999{number:04d}"
    return body + calc_check_digit(body)


def amounts(lines):
    """Sum a bill's lines by code, as text, to compare with literals."""
    return {
        str(code): str(amount)
        for code, amount in sums_by_code(getattr(lines, "lines", lines)).items()
    }


def run_queued_tasks():
    """A test's transaction never commits, so run what is waiting for that."""
    while connection.run_on_commit:
        connection.run_on_commit.pop(0)[1]()


class Supplier:
    """Every month of 2023 to 2027 has a market price of 100 €/MWh."""

    def __init__(self):
        self.count = 0
        months = (date(year, month, 1) for year in range(2023, 2028) for month in range(1, 13))
        # Nearly every test starts here, and the import is slower.
        EnteredPrice.objects.bulk_create(
            (EnteredPrice(span="month", date=each, price=100, source="Sample") for each in months),
            ignore_conflicts=True,
        )

    def attempt(self, kind, content, *, name="file.csv", today=TODAY, **options):
        content = table(content) if isinstance(content, list) else content
        content = content.encode() if isinstance(content, str) else content
        return run_import(kind, Source(name, content), today=today, **options)

    def load(self, kind, content, **options):
        report = self.attempt(kind, content, **options)
        assert [str(each) for each in report.problems] == []
        return report

    def row(self, customer=None, **columns):
        self.count += 1
        customer = customer or self.count
        return {
            "tax_id": tax_id(customer),
            "name": f"Δείγμα Πελάτη {customer}",
            "email": f"customer{customer}@example.com",
            "address": f"Οδός Δείγματος {self.count}",
            "supply_number": f"7{self.count:08d}01",
            "use": "household",
            "kva": 8,
            "programme": GENEROUS,
            "start_date": "2025-09-01",
            "day_reading": 1000,
            **columns,
        }

    def contract(self, **columns):
        row = self.row(**columns)
        self.load("contracts", [row])
        return Contract.objects.filter(supply_number=row["supply_number"]).latest("pk")

    def read(self, contract, on, value, kind="certified", **columns):
        row = {
            "supply_number": contract.supply_number,
            "date": on,
            "kind": kind,
            "day_reading": value,
        }
        self.load("readings", [row | columns])
        contract.refresh_from_db()
        return contract.readings.latest("pk")

    def pay(self, contract, on, amount):
        row = {"reference": contract.payment_code, "date": on, "amount": amount}
        self.load("payments", [row | {"bank_id": f"{contract.pk}-{contract.payments.count()}"}])
        return contract.payments.latest("pk")

    def costs(self, first, last, status="final", island="", **changes):
        figures = changes if changes.pop("only", False) else STEADY_COSTS | changes
        common = {"from": first, "until": last, "status": status, "island": island}
        self.load(
            "costs", [{"series": name, "value": value, **common} for name, value in figures.items()]
        )

    def run(self, on, *, sent=True):
        """Run billing, and count the bills as sent on their issue date."""
        outcome = run_billing(day(str(on)), today=TODAY, deliver=False)
        if sent:
            Delivery.objects.filter(bill__issue_date=on).update(state="sent", sent_date=on)
        return outcome

    def bill(self, contract, on, **options):
        outcome = self.run(on, **options)
        assert outcome.held == []
        return contract.bills.periodic().get(issue_date=on)

    def collect(self, on):
        return run_collections(day(str(on)), today=TODAY)

    def balance(self, contract):
        return balance_of(contract, today=FOREVER)

    def login(self, contract, *, holder=True, email=None):
        user = User.objects.create_user(email or contract.customer.email, PASSWORD)
        Access.objects.create(user=user, customer=contract.customer, holder=holder)
        verify_address(user)
        return user

    def staff(self, role):
        user = User.objects.create_user(
            f"{role}@example.com", PASSWORD, is_staff=True, is_superuser=role == "admin"
        )
        user.groups.set(Group.objects.filter(name=role))
        return user

    def assert_books_right(self):
        assert verify() == []

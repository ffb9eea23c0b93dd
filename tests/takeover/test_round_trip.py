"""A history is cut at any date, exported, taken over in an empty book, and goes on the same."""

import csv
import os
from collections import Counter
from contextlib import suppress
from datetime import date
from decimal import Decimal
from random import Random

import pytest
from django.core.management import call_command

from billing.models import Bill
from billing.payments import recording
from billing.takeover import reckoning
from billing.takeover.leaving import FILES
from common.periods import DAY
from common.refusals import Refusal
from customers.contracts.changes import change_programme
from customers.metering.logbook import exchange_meter
from customers.models import Contract
from tests.billing.test_properties import undone
from tests.facts.helpers import put_right
from tests.supplier import BLUE, GENEROUS, amounts

FIRST_SEED = int(os.environ.get("REVMA_TEST_SEED", 1))
START, WEEKS = date(2025, 10, 1), 64
TERMS = [
    {"programme": GENEROUS, "guarantee": "yes", "night_reading": 500},
    {"programme": "generous-guarantee-home-180", "vulnerable": "yes"},
    {"programme": "yellow-free-home", "payment_code": "RF18539007547034"},
    BLUE,
]


class Life:
    """What happens on a day depends only on the seed, the day and the books, never on a key."""

    def __init__(self, supplier, seed):
        self.supplier, self.seed, self.seen = supplier, seed, Counter()

    def begin(self):
        self.supplier.count = 0
        for place, terms in enumerate(TERMS):
            site = {"area_m2": 80, "municipal_fee_rate": "1.391", "deposit": 90, "name": "=Δείγμα"}
            start = START + Random(f"{self.seed} {place}").randrange(40) * DAY
            self.supplier.contract(customer=1 + place // 2, start_date=start, **site, **terms)

    def live(self, first_day, last_day):
        for day in (START + n * DAY for n in range(42, 7 * WEEKS, 7)):
            if first_day <= day <= last_day:
                for contract in Contract.objects.order_by("supply_number", "start_date"):
                    chance = Random(f"{self.seed} {day} {contract.supply_number}")
                    self._pay(contract, day, chance)
                    if contract.is_running:
                        self._meter(contract, day, chance)
                put_right()
                if day.toordinal() % 14 < 7:
                    assert self.supplier.run(day).held == []
                    self.supplier.collect(day)

    def _pay(self, contract, day, chance):
        owed, roll, on = (
            self.supplier.balance(contract),
            chance.random(),
            day - chance.randint(1, 6) * DAY,
        )
        row = {"reference": contract.payment_code, "date": on}
        if owed > 0 and roll < 0.45:
            amount = chance.choice([owed, owed, owed, owed + 30, Decimal(40)])
            self.supplier.load("payments", [row | {"amount": amount}])
        elif roll > 0.96 and (paid := contract.payments.filter(method="bank", status="matched")):
            self.supplier.load("payments", [row | {"amount": -paid.latest("date").amount}])
            self.seen["returns"] += 1
        elif owed < -20 and roll < 0.2:
            recording.refund(contract, amount=Decimal(20), today=on)
            self.seen["refunds"] += 1

    def _meter(self, contract, day, chance):
        last = max(contract.readings.filter(status="accepted"), key=lambda e: e.as_mark().position)
        on, roll = day - chance.randint(1, 3) * DAY, chance.random()
        used = (on - last.date).days * chance.randint(5, 14)
        dials = last.day + used, None if last.night is None else last.night + used // 3
        if used <= 0:
            return
        if roll < 0.16:
            kind = chance.choice(["self", "certified"])
            self.supplier.read(contract, on, dials[0], kind, night_reading=dials[1])
        elif roll < 0.17:
            exchange_meter(contract, day=on, closing=dials, opening=(7, dials[1] and 3), today=day)
            self.seen["exchanges"] += 1
        elif roll < 0.19:
            figure = chance.choice(
                [{"area_m2": 95}, {"municipal_fee_rate": 2}, {"vulnerable": "no"}]
            )
            if contract.use == "household" and chance.random() < 0.3:
                figure = {"social_category": "b", "social_limit_kwh": 1400}
            row = {"supply_number": contract.supply_number, "from": day + 3 * DAY}
            self.supplier.load("supplies", [row | figure], today=day)
            self.seen["figures"] += 1
        elif roll < 0.2 and contract.use == "household":
            choice = {"programme": "generous-guarantee-home-180", "guarantee": False}
            with suppress(Refusal):
                change_programme(contract, **choice, start_date=day + 20 * DAY, today=day)
                self.seen["programme changes"] += 1
        elif roll < 0.21:
            self.supplier.read(contract, on, dials[0], "final", night_reading=dials[1])
            tenant = {"supply_number": str(int(contract.supply_number) + 1), "start_date": on + DAY}
            dial = {"day_reading": dials[0], "night_reading": dials[1], "address": "Οδός Δείγματος"}
            self.supplier.contract(customer=9, **tenant, **dial)
            self.seen["moves"] += 1


def bills_since(day):
    rows = Bill.objects.own().filter(issue_date__gte=day)
    return [
        (e.contract.supply_number, e.kind, e.period, e.due_date, e.kwh, e.amount_due, amounts(e))
        for e in rows.order_by("issue_date", "contract__supply_number")
    ]


def move_in(folder, cut):
    for kind in list(FILES)[:-2]:
        call_command("import_data", kind, folder / f"{kind}.csv")
    call_command("take_over", "--date", cut, "--balances", folder / "balances.csv")


def try_one(supplier, seed, folder):
    life, cut = Life(supplier, seed), START + Random(seed).randrange(45, 7 * WEEKS - 60) * DAY
    with undone():
        life.begin()
        life.live(START, cut - DAY)
        seen = life.seen.copy()
        call_command("export_book", folder, "--date", cut)
        life.live(cut, date.max)
        expected = bills_since(cut)
    with undone():
        assert not Contract.objects.exists()
        move_in(folder, cut)
        assert {
            each.customer.name for each in Contract.objects.filter(customer__tax_id="999900010")
        } == {"=Δείγμα"}
        life.live(cut, date.max)
        assert bills_since(cut) == expected != []
        supplier.assert_books_right()
    with (folder / "left_out.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.DictReader(file)) == []
    return seen


@pytest.mark.long
@pytest.mark.parametrize(
    "seed", range(FIRST_SEED, FIRST_SEED + int(os.environ.get("REVMA_TEST_HISTORIES", 1)))
)
def test_a_second_revma_issues_the_same_bills(supplier, tmp_path, seed):
    print(dict(try_one(supplier, seed, tmp_path / "book")))


@pytest.mark.long
@pytest.mark.once
def test_the_round_trip_notices_discounts_that_are_given_again(supplier, tmp_path, monkeypatch):
    monkeypatch.setattr(reckoning, "settled_up", lambda bills, **_: bills)
    with pytest.raises(AssertionError, match="Decimal"):
        try_one(supplier, 1, tmp_path / "book")


def test_a_corrected_bill_goes_as_it_now_stands_and_the_rest_is_listed(supplier, tmp_path, clock):
    def go_on(contract):
        supplier.read(contract, "2025-10-31", 1700)
        return amounts(supplier.bill(contract, "2025-11-01")), supplier.balance(contract)

    clock("2025-10-09")
    with undone():
        contract, other = supplier.contract(), supplier.contract()
        supplier.read(contract, "2025-09-30", 1400)
        supplier.run("2025-10-01")
        supplier.read(contract, "2025-09-30", 1300, corrects="yes")
        put_right()
        supplier.pay(other, "2025-10-06", 1)
        recording.write_off(other, amount=Decimal(5), reason="Sample", today=date(2025, 10, 5))
        call_command("export_book", tmp_path / "book", "--date", "2025-10-10")
        expected = go_on(contract)
    move_in(tmp_path / "book", "2025-10-10")
    assert go_on(Contract.objects.get(supply_number="70000000101")) == expected
    assert '70000000201,"A write-off goes' in (tmp_path / "book/left_out.csv").read_text()

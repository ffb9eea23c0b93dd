"""Seeded histories, each checked against what must hold for any history."""

from contextlib import contextmanager, suppress
from decimal import Decimal
from random import Random

import pytest
from django.db import transaction
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    rule,
    run_state_machine_as_test,
)

from billing.collections.arrangements import transfer_debt
from billing.corrections.applying import advance, decide
from billing.corrections.finding import correct_reading
from billing.models import Bill, Checkpoint, LedgerEntry, Payment
from billing.payments import recording
from common.database import sum_money
from common.periods import DAY, Period
from common.refusals import Refusal
from tariffs.models import EnteredPrice
from tariffs.pricing.lines import REGULATED, SUPPLY, Code, sum_of
from tests.needs import BY_HAND
from tests.supplier import BLUE, GENEROUS, Supplier, amounts, day

KINDS = [
    {"programme": GENEROUS},
    {"programme": "generous-guarantee-home-180", "guarantee": "yes"},
    {"programme": "yellow-free-home"},
    {"programme": "green-example"},
    BLUE,
]
START = day("2025-07-01")


@pytest.fixture(autouse=True)
def _wild_use_is_billed(settings):
    settings.REVMA_UNUSUAL_BILL_EUROS = 10**6


def seeds(count):
    """The first meets both databases, the second SQLite, and the rest are run by hand."""
    later = (pytest.param(seed, marks=BY_HAND) for seed in range(3, count + 1))
    return [1, pytest.param(2, marks=[pytest.mark.long, pytest.mark.once]), *later]


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def put_right(reading, value, *, remedy, today):
    correction = correct_reading(
        reading, day_reading=value, night_reading=None, reason="Misread", today=today
    )
    while correction and advance(correction.pk, today=today):
        pass
    if correction:
        assert not correction.touched.exclude(problem="").exists()
        decide(correction, remedy=remedy)
        while advance(correction.pk, today=today):
            pass


def live(supplier, seed, *, pays, siblings=0, forget=False, misread=0, remedy=None):
    """Run about 14 months. The same seed gives the same use, readings and run dates."""
    random, habits = Random(seed), Random(-seed)
    supplier.load(
        "prices",
        [
            {"month": f"{y}-{m:02d}", "price": random.randint(10, 220)}
            for y in (2025, 2026)
            for m in range(1, 13)
        ],
    )
    columns = {"start_date": START, "area_m2": 80, "municipal_fee_rate": "1.39", "customer": 1}
    contracts = [
        supplier.contract(**KINDS[(seed + n) % len(KINDS)], **columns) for n in range(1 + siblings)
    ]
    today, dials, wrong = START, dict.fromkeys(contracts, 1000), None
    for step in range(20):
        today += DAY * random.randint(10, 32)
        for contract in contracts:
            dials[contract] += random.randint(120, 400)
            kind = (
                "certified"
                if step in (3, 19)
                else random.choice(["certified", "self", None, None, None])
            )
            on = today - DAY * random.randint(1, 9)
            if kind:
                reading = supplier.read(
                    contract, on, dials[contract] + (misread if step == 3 else 0), kind
                )
                wrong = (reading, dials[contract]) if step == 3 else wrong
        if forget:
            Checkpoint.objects.all().delete()
        assert supplier.run(today).held == []
        for bill in Bill.objects.periodic().filter(issue_date=today).order_by("pk"):
            if pays == "on time" and bill.amount_due > 0:
                supplier.pay(bill.contract, today, bill.amount_due)
            elif pays == "anyhow" and bill.total > 1:
                part = habits.choice([bill.total, bill.total, bill.total * 2, bill.total - 1])
                payment = supplier.pay(bill.contract, today + DAY * habits.randint(-40, 45), part)
                if habits.random() < 0.1:
                    recording.reverse(payment, day=payment.date + DAY * habits.randint(0, 60))
        if misread and step == 9:
            put_right(*wrong, remedy=remedy, today=today)
            if (owed := supplier.balance(contracts[0])) > 0:
                supplier.pay(contracts[0], today, owed)
    return contracts


def lines_of(contract):
    return [line for bill in contract.bills.all() for line in bill.lines]


@pytest.mark.parametrize("seed", seeds(5))
def test_every_day_is_billed_once_and_the_ledger_equals_bills_less_payments(supplier, seed):
    (contract,) = live(supplier, seed, pays="anyhow")
    settled = [
        each
        for bill in contract.bills.settlements().order_by("pk")
        for each in bill.period.each_day()
    ]
    assert settled == list(Period(START, settled[-1]).each_day())
    municipal = sorted(
        each
        for line in lines_of(contract)
        if line.code is Code.MUNICIPAL_FEE
        for each in line.period.each_day()
    )
    assert municipal == list(Period(START, municipal[-1]).each_day())
    receivable = sum_money(LedgerEntry.objects.filter(debit="receivables")) - sum_money(
        LedgerEntry.objects.filter(credit="receivables")
    )
    assert receivable == sum_money(Bill.objects.all(), "total") - sum_money(Payment.objects.all())
    supplier.assert_books_right()


@pytest.mark.parametrize("seed", seeds(5))
def test_a_settlement_brings_its_span_to_what_one_bill_would_have_cost(supplier, seed):
    codes = SUPPLY | REGULATED | {Code.EXCISE, Code.ERT, Code.ON_ACCOUNT_REFUND}
    with undone():
        (contract,) = live(supplier, seed, pays="never")
        with_estimates = sum_of(lines_of(contract), codes)
        assert contract.bills.filter(kind="estimated").exists()
        prices = list(EnteredPrice.objects.values("date", "price"))
        readings = [
            (bill.last_day, bill.kwh) for bill in contract.bills.settlements().order_by("pk")
        ]
    supplier.load(
        "prices", [{"month": f"{each['date']:%Y-%m}", "price": each["price"]} for each in prices]
    )
    twin, dial = supplier.contract(**KINDS[seed % len(KINDS)], start_date=START), 1000
    for on, kwh in readings:
        dial += kwh
        supplier.read(twin, on, dial)
        supplier.run(on + DAY)
    assert sum_of(lines_of(twin), codes) == with_estimates


@pytest.mark.parametrize(
    ("seed", "per_kwh"), [(5, "0.0082"), (10, "0.0082"), (4, "0.0792"), (9, "0.0792")]
)
@pytest.mark.parametrize("pays", ["on time", "anyhow"])
def test_no_kwh_earns_a_discount_twice(supplier, seed, per_kwh, pays):
    (contract,) = live(supplier, seed, pays=pays)
    settlements = list(contract.bills.settlements().order_by("pk"))
    supplier.run(settlements[-1].issue_date + 40 * DAY)
    most = sum(
        (bill.kwh * Decimal(per_kwh)).quantize(Decimal("0.01"), "ROUND_HALF_UP")
        for bill in settlements
    )
    earned = -sum_of(lines_of(contract), [Code.PUNCTUALITY_DISCOUNT])
    assert earned == most if pays == "on time" else 0 < earned <= most


@pytest.mark.parametrize("seed", seeds(6))
def test_checkpoints_never_change_a_bill(db, seed):
    def outcome(forget):
        with undone():
            live(Supplier(), seed, pays="anyhow", siblings=seed % 3, forget=forget)
            return [
                (bill.issue_date, bill.previous_balance, amounts(bill))
                for bill in Bill.objects.order_by("pk")
            ]

    assert outcome(forget=False) == outcome(forget=True)


@pytest.mark.parametrize("seed", seeds(5))
@pytest.mark.parametrize(
    ("misread", "remedy"),
    [(100, "reissue"), (-100, "next_bill"), (100, "next_bill"), (-100, "reissue")],
)
def test_a_corrected_reading_leaves_what_the_right_one_would_have(db, seed, misread, remedy):
    def billed(**options):
        with undone():
            supplier = Supplier()
            (contract,) = live(supplier, seed, pays="on time", **options)
            supplier.assert_books_right()
            return {
                code: amount
                for code, amount in amounts(lines_of(contract)).items()
                if Decimal(amount)
            }

    assert billed(misread=misread, remedy=remedy) == billed()


class Books(RuleBasedStateMachine):
    """One customer with two contracts, and anything that can happen to them in any order."""

    def __init__(self):
        super().__init__()
        self.transaction = undone()
        self.transaction.__enter__()
        self.supplier, self.today = Supplier(), START + 40 * DAY
        self.contracts = [
            self.supplier.contract(customer=1, start_date=START, deposit=100, **kind)
            for kind in (KINDS[1], BLUE)
        ]

    def teardown(self):
        self.transaction.__exit__(None, None, None)

    which = st.integers(0, 1)
    euros = st.decimals(1, 300, places=2)

    @rule(days=st.integers(1, 35))
    def run(self, days):
        self.today += DAY * days
        assert self.supplier.run(self.today).held == []
        self.supplier.collect(self.today)

    @rule(
        which=which,
        kwh=st.integers(0, 150),
        kind=st.sampled_from(["self", "certified", "certified", "final"]),
        ago=st.integers(0, 10),
    )
    def read(self, which, kwh, kind, ago):
        contract = self.contracts[which]
        last = contract.readings.filter(status="accepted").latest("date", "pk")
        if not contract.end_date and last.date < self.today - DAY * ago:
            self.supplier.read(contract, self.today - DAY * ago, last.day + kwh, kind)
            self.run(1)

    @rule(which=which, amount=euros, ago=st.integers(0, 120))
    def pay_perhaps_long_ago(self, which, amount, ago):
        self.supplier.pay(self.contracts[which], self.today - DAY * ago, amount)

    @rule(pick=st.integers(0, 50))
    def reverse(self, pick):
        if standing := list(Payment.objects.filter(status="matched").order_by("pk")):
            recording.reverse(standing[pick % len(standing)], day=self.today)

    @rule(which=which, amount=euros, how=st.sampled_from(["refund", "transfer"]))
    def move_money(self, which, amount, how):
        source, target = self.contracts[which], self.contracts[1 - which]
        with suppress(Refusal):
            if how == "refund":
                recording.refund(source, amount=amount, today=self.today)
            else:
                transfer_debt(source=source, target=target, amount=amount, today=self.today)

    @rule(
        which=which,
        pick=st.integers(0, 50),
        change=st.integers(-60, 60),
        remedy=st.sampled_from(["reissue", "next_bill"]),
    )
    def correct(self, which, pick, change, remedy):
        readings = list(self.contracts[which].readings.filter(status="accepted").order_by("pk"))
        reading = readings[pick % len(readings)]
        with suppress(Refusal):
            put_right(reading, reading.day + change, remedy=remedy, today=self.today)

    @invariant()
    def the_books_are_right(self):
        self.supplier.assert_books_right()


@pytest.mark.parametrize("histories", [3, pytest.param(25, marks=BY_HAND)])
def test_the_books_hold_whatever_happens(db, histories):
    limits = settings(max_examples=histories, stateful_step_count=25)
    run_state_machine_as_test(Books, settings=limits)

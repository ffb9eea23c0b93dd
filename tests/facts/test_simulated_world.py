"""Feeds Revma a true history late, twice, out of order and wrongly, and checks where it ends.

REVMA_TEST_HISTORIES sets how many histories are tried, and REVMA_TEST_SEED which.
"""

import os
import sys
from collections import Counter
from contextlib import ExitStack, suppress
from datetime import date
from decimal import Decimal
from functools import wraps
from random import Random

import pytest
from hypothesis import Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from billing.accounting.verify import verify
from billing.collections.arrangements import transfer_debt
from billing.deposits.refunds import refunds_due
from billing.models import Correction, Hold, PendingCharge
from billing.payments.recording import balance_of, write_off
from billing.payments.recoveries import written_off
from common.periods import DAY
from common.refusals import Refusal
from customers.figures.register import Register
from customers.metering import handovers
from customers.models import Contract, Reading
from tests.billing.test_properties import undone
from tests.facts import news, truth
from tests.facts.bank import Bank
from tests.facts.news import contract_of
from tests.facts.office import Office, charges_of
from tests.facts.truth import FIRST_DAY, PROGRAMMES, TOWN

# The sample market prices end with 2027.
LAST_LONG_STEP = date(2027, 3, 1)
HALF_A_CENT = Decimal("0.005")
REMEDIES = st.sampled_from(["reissue", "next_bill"])
EVENTS = ["read", "move", "exchange", "kva", "programme", "pay", "own_read", "area", "town_rate"]
EVENTS += ["social", "levy", "read", "read", "move", "pay"]
ARRIVALS = st.sampled_from(["wrong", "late", "at once"])
ERRORS = st.sampled_from([700, 301, -150, -303, 8000, 35, 402, 40_001, -77])
SEEN = Counter()


def between_events(**arguments):
    """A rule in which no time passes. Only a few come in a row, so that histories have events."""

    def decorate(step):
        @wraps(step)
        def counted(world, **given):
            world.idle += 1
            step(world, **given)

        return precondition(lambda world: world.idle < 3)(rule(**arguments)(counted))

    return decorate


class World(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.database = ExitStack()
        self.database.enter_context(undone())
        self.office, self.supplies = Office(FIRST_DAY), []
        self.all_news, self.unsettled, self.idle = [], [], 0

    @initialize(
        first=st.sampled_from([1000, 99_400, 85_000]),
        digits_known=st.booleans(),
        chance=st.integers(0, 10**6).map(Random),
    )
    def open_the_book(self, first, digits_known, chance):
        for number, use in enumerate(PROGRAMMES, 1):
            supply = truth.Supply(f"70000000{number}", use, first, digits_known)
            supply.tenants.append(truth.Tenant(supply, 1, FIRST_DAY))
            self.supplies.append(supply)
            self.office.load("contracts", supply.tenants[0].row())
        self.bank = Bank(self.office, chance)
        self.bank.offer_mandate(contract_of(chance.choice(self._tenants())))

    @rule(
        days=st.sampled_from([32, 14, 20, 6, 44]),
        daily_kwh=st.integers(4, 30),
        place=st.integers(0, 1),
        event=st.sampled_from(EVENTS),
        arrival=ARRIVALS,
        error=ERRORS,
    )
    def live(self, days, daily_kwh, place, event, arrival, error):
        self._pass(days if self.office.today < LAST_LONG_STEP else 6, daily_kwh)
        self.idle = 0
        fact = getattr(self, f"_{event}")(self.supplies[place], self.office.today - DAY)
        self.all_news.append(fact)
        self.unsettled.append(fact)
        SEEN[event] += 1
        if arrival != "late":
            self._pass_on(fact, error if arrival == "wrong" else None)
        self.office.run()
        self.bank.live()

    @between_events(place=st.integers(0, 99), error=st.none() | ERRORS)
    def hear(self, place, error):
        """Late news comes in any order. It may be wrong, or put an earlier mistake right."""
        if self.unsettled:
            self._pass_on(self.unsettled[-1 - place % len(self.unsettled)], error)

    @between_events(place=st.integers(0, 99))
    def hear_again(self, place):
        if known := [each for each in self.all_news if each not in self.unsettled]:
            self._pass_on(known[place % len(known)], None)

    @between_events(remedy=REMEDIES)
    def decide_corrections(self, remedy):
        self.office.apply_corrections(remedy)

    @between_events(
        act=st.sampled_from(["collect", "write off", "transfer"]), place=st.integers(0, 9)
    )
    def chase_debts(self, act, place):
        contracts, today = list(Contract.objects.order_by("pk")), self.office.today
        contract = contracts[place % len(contracts)]
        amount = (balance_of(contract, today=today) / (place % 2 + 1)).quantize(Decimal("0.01"))
        with suppress(Refusal):
            if act == "write off":
                write_off(contract, amount=amount, reason="Sample", today=today)
            elif act == "transfer":
                target = contracts[(place + 1) % 2]
                transfer_debt(source=contract, target=target, amount=amount, today=today)
            SEEN[act] += 1
        self.office.collect()

    def teardown(self):
        with self.database:
            if not self.supplies or sys.exception():
                return
            self.bank.close()
            self._end_every_contract()
            self._check_the_books()
            told = {tenant: charges_of(contract_of(tenant)) for tenant in self._tenants()}
        with undone():
            self._compare_with_a_clean_history(told)
        SEEN.update(self.office.seen + self.bank.seen, histories=1)

    def _pass(self, days, daily_kwh):
        self.office.today += days * DAY
        for supply in self.supplies:
            supply.run_until(self.office.today, daily_kwh)

    def _pass_on(self, fact, error):
        try:
            if error is None:
                fact.tell(self.office)
            else:
                fact.mistake(self.office, error)
        except Refusal as refusal:
            self.last_refusal = type(fact).__name__, fact.day, refusal.cause
            SEEN["refused"] += 1
            return
        SEEN["mistakes"] += error is not None
        if error is None and fact in self.unsettled:
            self.unsettled.remove(fact)

    def _tenants(self):
        return [tenant for supply in self.supplies for tenant in supply.tenants]

    def _read(self, supply, day):
        return news.MeterRead(day, supply)

    def _own_read(self, supply, day):
        return news.OwnRead(day, supply)

    def _exchange(self, supply, day):
        supply.exchanges.append(day)
        return news.Exchange(day, supply)

    def _move(self, supply, day):
        leaving, coming = supply.tenants[-1], truth.Tenant(supply, len(self._tenants()), day + DAY)
        leaving.last_day = day
        supply.tenants.append(coming)
        return news.Move(day, leaving, coming)

    def _programme(self, supply, day):
        tenant = supply.tenants[-1]
        code = PROGRAMMES[supply.use][1 - len(tenant.programmes) % 2]
        day += 2 * DAY if supply.use == "household" else 0 * DAY  # Booked, if heard of in time.
        tenant.programmes.append((day, code))
        return news.ProgrammeChange(day, tenant, code)

    def _pay(self, supply, day):
        tenant = supply.tenants[day.day % len(supply.tenants)]
        amount = Decimal(40 + day.day * 9)
        tenant.paid += amount
        return news.Paid(day, tenant, amount)

    def _kva(self, supply, day):
        supply.powers[day] = kva = 8 + day.day % 17
        return self._figure(supply, day, {"kva": kva}, 25)

    def _area(self, supply, day):
        return self._figure(supply, day, {"area_m2": 60 + day.day}, 850)

    def _social(self, supply, day):
        return self._figure(supply, day, {"social_category": ("a", "b", "none")[day.day % 3]}, "a")

    def _figure(self, supply, day, figure, wrong):
        row = {"supply_number": supply.tenants[-1].number, **figure}
        return news.Figure(day, "supplies", row, next(iter(figure)), wrong)

    def _town_rate(self, supply, day):
        row = {"municipality": TOWN, "municipal_fee_rate": f"1.{day.day:02d}"}
        return news.Figure(day, "supplies", row, "municipal_fee_rate", "15")

    def _levy(self, supply, day):
        row = {"charge": "res_levy", "value": f"0.01{day.day:02d}"}
        return news.Figure(day, "rates", row, "value", "0.17")

    def _end_every_contract(self):
        office = self.office
        self._pass(10, 10)
        for supply in self.supplies:
            last = supply.tenants[-1]
            last.last_day = office.today - DAY
            self.all_news.append(news.Move(last.last_day, last, None))
        for coming in ([], self.all_news[-len(self.supplies) :]):
            self.unsettled += coming
            self._hear_everything()
        for remedy in ("next_bill", "reissue", "reissue"):
            office.decide_what_waits(self.supplies)
            office.apply_corrections(remedy)
            office.next_day()
            office.run()
            office.release_bills()
        office.next_day()
        office.collect()

    def _hear_everything(self):
        """Staff go through what is open until nothing is. They never need to give up."""
        for _ in range(len(self.unsettled) + 2):
            for fact in sorted(self.unsettled, key=lambda each: each.day):
                self._pass_on(fact, None)
            self.office.decide_what_waits(self.supplies)
            if not self.unsettled:
                return
        raise AssertionError(f"Stuck. The last refusal: {self.last_refusal}")

    def _check_the_books(self):
        assert verify() == []
        assert list(Hold.objects.values_list("reason", flat=True)) == []
        assert not Reading.objects.filter(status="waiting").exists()
        assert not Correction.objects.exclude(status="done").exists()
        refunded = {each.contract.pk for each in refunds_due(today=self.office.today)}
        for tenant in self._tenants():
            contract = contract_of(tenant)
            assert tuple(contract.period) == (tenant.first_day, tenant.last_day)
            self.bank.check(contract, otherwise_paid=tenant.paid)
            in_credit = balance_of(contract, today=self.office.today) < 0
            assert not (in_credit and written_off(contract) and contract.pk in refunded)
        # An unpaid account gets one closing statement a month, so its last charges can wait.
        self.office.today += 32 * DAY
        self.office.collect()
        assert not PendingCharge.objects.exists()
        assert verify() == []

    def _compare_with_a_clean_history(self, told):
        """Each fact comes on its day. Settlements end on the same days, since bands follow them."""
        office = Office(FIRST_DAY)
        for supply in self.supplies:
            office.load("contracts", supply.tenants[0].row())
        ends = {
            (tenant.supply, period.last_day)
            for tenant, charges in told.items()
            for period in charges.settled
        }
        held_back = {supply: [] for supply in self.supplies}
        for fact in self.all_news:
            office.today = fact.day + DAY
            supply = fact.leaving.supply if isinstance(fact, news.Move) else None
            if not isinstance(fact, news.MeterRead | news.Exchange | news.Move):
                fact.tell(office)
                continue
            supply = supply or fact.supply
            held_back[supply].append(fact)
            if (supply, fact.day) in ends:
                for each in held_back[supply]:
                    self._tell_cleanly(office, each)
                held_back[supply].clear()
                if fact is not self.all_news[-2]:
                    self._bill_cleanly(office)
        assert not Correction.objects.filter(touched__isnull=False).exists()
        office.next_day()
        office.collect()
        for tenant, messy in told.items():
            clean = charges_of(contract_of(tenant))
            assert messy.kwh == tenant.kwh
            assert messy.settled == clean.settled
            assert messy.exact == clean.exact
            rounding = HALF_A_CENT * (messy.lines + clean.lines)
            assert abs(messy.municipal - clean.municipal) <= rounding
            assert messy.vat_gap <= HALF_A_CENT * messy.lines

    def _tell_cleanly(self, office, fact):
        with suppress(Refusal):
            fact.tell(office)
        office.decide_what_waits(self.supplies)
        fact.tell(office)

    def _bill_cleanly(self, office):
        office.run()
        if Hold.objects.exists():
            office.release_bills()
            office.run()


def run_world(histories, **options):
    machine = seed(int(os.environ.get("REVMA_TEST_SEED", 1)))(lambda: World())
    chosen = settings(max_examples=histories, stateful_step_count=30, derandomize=False, **options)
    run_state_machine_as_test(machine, settings=chosen)


@pytest.mark.long
def test_any_order_of_true_facts_and_mended_mistakes_ends_in_the_same_charges(supplier):
    histories = int(os.environ.get("REVMA_TEST_HISTORIES", 3))
    SEEN.clear()
    run_world(histories, phases=[Phase.generate])
    print(dict(SEEN))
    assert SEEN["histories"] >= histories
    assert min(SEEN["corrections"], SEEN["mistakes"], SEEN["files"]) > 0


@pytest.mark.long
@pytest.mark.by_hand
@pytest.mark.parametrize(
    ("owner", "name"),
    [(Register, "_touch"), (handovers, "other_side")],
    ids=["a changed figure finds no bills", "a hand-over is corrected on one side"],
)
def test_the_world_notices_a_fault_that_is_put_back(supplier, monkeypatch, owner, name):
    monkeypatch.setattr(owner, name, lambda *args: None)
    with pytest.raises(AssertionError):
        run_world(100, phases=[Phase.generate], report_multiple_bugs=False)


@pytest.mark.long
@pytest.mark.once
def test_a_wrong_hand_over_fails_the_worlds_checks_unless_both_sides_are_mended(
    supplier, monkeypatch
):
    def live_it():
        world = World()
        world.open_the_book(first=1000, digits_known=True, chance=Random(1))
        for event, arrival in (("move", "wrong"), ("read", "at once")):
            world.live(days=32, daily_kwh=10, place=0, event=event, arrival=arrival, error=40)
        world.teardown()

    live_it()
    monkeypatch.setattr(handovers, "other_side", lambda *args: None)
    with pytest.raises(AssertionError):
        live_it()

"""Staff's daily work in the simulated world, and what the books then say of each tenant."""

from collections import Counter
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from django.db import connection

from billing.collections.daily import run_collections
from billing.corrections.applying import IN_PROGRESS, advance, decide, examine_again
from billing.corrections.opening import with_problems
from billing.models import Correction, Delivery, Hold
from billing.runs.loading import load_contract
from billing.runs.run import run_billing
from billing.runs.screening import release_bill
from common.files.source import Source
from common.periods import DAY, FOREVER
from common.refusals import Refusal
from customers.metering.logbook import decide_reading
from customers.models import Reading
from revma.importing import run_import
from tariffs.pricing.lines import DISCOUNTS, ENERGY_VALUE, MUNICIPAL, Code, sum_of
from tests.supplier import table

_EXACT = {
    "energy": ENERGY_VALUE - set(DISCOUNTS),
    "broadcaster": {Code.ERT},
    "exit fee": {Code.EXIT_FEE},
    "deposit": {Code.DEPOSIT, Code.DEPOSIT_OFFSET},
}


class Charges(NamedTuple):
    """Municipal charges and VAT are rounded on every bill, so they follow its number of lines."""

    settled: list
    kwh: int
    exact: dict
    municipal: Decimal
    vat_gap: Decimal
    lines: int


class Office:
    def __init__(self, today):
        self.today = today
        self.seen = Counter()

    def attempt(self, kind, row):
        return self.take_file(kind, table([row]))

    def take_file(self, kind, content, name="file.csv"):
        report = run_import(kind, Source(name, content.encode()), today=self.today)
        connection.run_on_commit.clear()
        return report

    def load(self, kind, row):
        if problems := self.attempt(kind, row).problems:
            raise Refusal(str(problems[0]))

    def run(self):
        self._work_on_corrections()
        outcome = run_billing(self.today, today=self.today, deliver=False)
        Delivery.objects.filter(sent_date=None).update(state="sent", sent_date=self.today)
        assert not any("Revma failed" in each.reason for each in outcome.held), outcome.held
        self.seen.update(bills=outcome.count, held=len(outcome.held))

    def collect(self):
        run_collections(self.today, today=self.today)

    def next_day(self):
        self.today += DAY

    def apply_corrections(self, remedy):
        for each in with_problems(Correction.objects.all()):
            examine_again(each)
        self._work_on_corrections()
        for each in Correction.objects.filter(status="ready").order_by("pk"):
            decide(each, remedy=remedy)
            self._work_on_corrections()
            self.seen["corrections"] += 1

    def decide_what_waits(self, supplies):
        """Staff look at the meter. They confirm a wrap, and refuse what never happened."""
        by_connection = {each.connection: each for each in supplies}
        waiting = Reading.objects.filter(
            status="waiting", contract__supply__connection__in=by_connection
        )
        for reading in waiting.order_by("date"):
            supply = by_connection[reading.contract.supply.connection]
            is_true = reading.kind != "self" and reading.day == supply.shows(reading.date)
            if reading.kind == "final" and reading.date not in (t.last_day for t in supply.tenants):
                is_true = False
            if not is_true or not any(day < reading.date for day in supply.exchanges):
                with suppress(Refusal):
                    decide_reading(reading, accept=is_true, digits=5, today=self.today)

    def release_bills(self):
        for hold in Hold.objects.exclude(daily_kwh=None):
            release_bill(hold)

    def _work_on_corrections(self):
        for key in Correction.objects.filter(status__in=IN_PROGRESS).values_list("pk", flat=True):
            while advance(key, today=self.today):
                pass
        connection.run_on_commit.clear()


def charges_of(contract):
    """The money comes from the documents as issued, credit notes and all."""
    lines = [line for bill in contract.bills.all() for line in bill.lines]
    bills = load_contract(contract, before=FOREVER, whole_history=True).account.bills
    settled = [b.carry.usage for b in bills if b.carry.usage and b.kind != "estimated"]
    return Charges(
        settled=[each.period for each in settled],
        kwh=sum(each.kwh for each in settled),
        exact={name: sum_of(lines, codes) for name, codes in _EXACT.items()},
        municipal=sum_of(lines, MUNICIPAL),
        vat_gap=abs(sum_of(lines, {Code.VAT}) - sum_of(lines, ENERGY_VALUE) * Decimal("0.06")),
        lines=sum(line.code in {*MUNICIPAL, Code.VAT} for line in lines),
    )

"""The parallel run: sets each past bill beside Revma's price for it, and groups what differs."""

import heapq
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from itertools import count

from billing.models import ImportedBill
from billing.runs.context import run_facts
from billing.takeover import causes
from billing.takeover.histories import History, load_histories
from billing.takeover.repricing import Repriced, reprice
from billing.takeover.results import Comparison, Difference, Example
from common.database import chunks
from common.money import ZERO
from common.periods import FOREVER, Period
from common.phrases import Phrase
from tariffs.pricing.lines import sum_of

EXAMPLES = 5
# A cause is looked for among this many of a group's bills.
_SAMPLE = 200
Track = Callable[[Sequence[list[int]]], Iterable[list[int]]]


def compare_bills(
    *, from_date: date | None, until_date: date | None, today: date, track: Track = iter
) -> Comparison:
    dates, run = Period(from_date or date.min, until_date or FOREVER), run_facts(today)
    issued = ImportedBill.objects.filter(issue_date__range=dates).order_by("contract__customer")
    customers = issued.values_list("contract__customer", flat=True).distinct()
    tally = _Tally()
    for some in track(list(chunks(customers, 500))):
        for histories in load_histories(some):
            for history in (each for each in histories if each.imported):
                others = [each for each in histories if each is not history]
                for repriced in reprice(history, others, run):
                    if dates.covers(repriced.bill.issue_date):
                        tally.add(repriced, history)
    return tally.result()


def compare_one(bill: ImportedBill, *, today: date) -> Repriced | None:
    """Return nothing for a document that bills no electricity."""
    (histories,) = load_histories([bill.contract.customer_id])
    history = next(each for each in histories if each.contract.pk == bill.contract_id)
    others = [each for each in histories if each is not history]
    return next((e for e in reprice(history, others, run_facts(today)) if e.bill == bill), None)


class _Group:
    def __init__(self) -> None:
        self.sums = Difference("", "", "")
        self.sample: list[Example] = []
        self.largest: list[tuple[object, int, Example]] = []
        self._order = count()

    def add(self, example: Example) -> None:
        sums = self.sums
        sums.bills, sums.size = sums.bills + 1, sums.size + abs(example.difference)
        sums.old, sums.new = sums.old + example.old, sums.new + example.new
        if len(self.sample) < _SAMPLE:
            self.sample.append(example)
        heapq.heappush(self.largest, (abs(example.difference), -next(self._order), example))
        if len(self.largest) > EXAMPLES:
            heapq.heappop(self.largest)


class _Tally:
    def __init__(self) -> None:
        self._found = Comparison()
        self._groups: dict[tuple[str, str, str], _Group] = defaultdict(_Group)
        self._first_reasons: dict[str, Phrase] = {}
        self._only, self._unpriced = Counter[str](), Counter[str]()

    def add(self, repriced: Repriced, history: History) -> None:
        found, bill, new = self._found, repriced.bill, repriced.amounts
        if repriced.problem:
            # Without their dates, a thousand reasons are one.
            kind = re.sub(r"\d{4}-\d\d(-\d\d)?", "", repriced.problem)
            self._unpriced[str(self._first_reasons.setdefault(kind, repriced.problem))] += 1
            return
        differing = repriced.differing
        found.compared, found.agree = found.compared + 1, found.agree + (not differing)
        found.at_the_edge += repriced.at_the_edge
        found.old, found.new = found.old + bill.total, found.new + sum_of(repriced.lines)
        if len(own := set(differing) - repriced.following) == 1:
            self._only[str(own.pop())] += 1
        for name in map(str, differing):
            example = Example(
                bill.pk,
                bill.number,
                history.contract.supply_number,
                bill.period.days if bill.period else 0,
                bill.day_kwh + (bill.night_kwh or 0),
                bill.amounts.get(name, ZERO),
                new.get(name, ZERO),
                [each for each in repriced.lines if each.code == name],
            )
            cause = causes.plain_cause(name, example, repriced)
            self._groups[name, repriced.programme, cause].add(example)

    def result(self) -> Comparison:
        found = self._found
        found.only, found.unpriced = (
            dict(self._only.most_common()),
            dict(self._unpriced.most_common()),
        )
        found.reasons = list(self._first_reasons.values())
        found.differences = sorted(
            self._differences(), key=lambda each: (each.cause == causes.FOLLOWS, -each.size)
        )
        return found

    def _differences(self) -> Iterator[Difference]:
        for (code, programme, cause), group in self._groups.items():
            found = group.sums
            found.code, found.programme = code, programme
            found.cause, found.rate = (cause, ZERO) if cause else causes.fitted(code, group.sample)
            found.examples = [each for *_rank, each in sorted(group.largest, reverse=True)]
            yield found

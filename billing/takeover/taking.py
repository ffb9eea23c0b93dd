"""Proves each contract of a wave, and takes those that pass into the books.

A batch of customers is one transaction, so a take-over that stops is simply run again.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import cast

from django.db import transaction
from django.db.models import Max

from billing.drafting.facts import RunFacts
from billing.drafting.history import PastBill
from billing.models import Bill, Delivery, ImportedBill, LedgerEntry, Mandate, Payment, RefusedBill
from billing.models.bills import FIRST_PAST_ID
from billing.runs.context import run_facts
from billing.takeover import proof, reckoning
from billing.takeover.balances import Balances, read_balances
from billing.takeover.entering import enter
from billing.takeover.histories import History, load_histories
from billing.takeover.results import Obstacle, Outcome
from common.database import analysed, chunks, lock_by_name
from common.files.source import Source
from common.memory import collector_paused
from common.money import ZERO
from common.periods import DAY
from common.phrases import Euros, Phrase
from common.phrases import gettext_noop as _
from common.refusals import Refusal
from customers.locking import lock_customers
from customers.models import Contract, Reading
from tariffs.pricing.lines import CannotPrice

CUSTOMERS_AT_ONCE = 500
Track = Callable[[Sequence[list[int]]], Iterable[list[int]]]


def take_over(
    source: Source,
    *,
    day: date,
    today: date,
    dry_run: bool = False,
    partial: bool = False,
    track: Track = iter,
) -> Outcome:
    """If the file is `partial`, a waiting contract that it does not name is left for later."""
    if day > today + DAY and not dry_run:
        raise Refusal(
            Phrase(_("The balances of a day after tomorrow cannot be known yet.")), field="date"
        )
    balances = read_balances(source)
    outcome = Outcome(stated=balances.totals, obstacles=balances.obstacles)
    run = run_facts(day)
    batches = track(list(chunks(sorted(balances.customers), CUSTOMERS_AT_ONCE)))
    for some in analysed(batches, Bill, Delivery, LedgerEntry, ImportedBill, Payment, Reading):
        _Batch(balances, outcome, run).take(some, dry_run=dry_run)
    waiting = Contract.objects.incoming().order_by("pk").values_list("pk", "supply_number")
    for key, number in () if partial else waiting.iterator():
        if key not in balances.stated:
            outcome.obstacles.append(
                Obstacle(number, Phrase(_("The file gives no balance for it.")), key)
            )
    return outcome


class _Batch:
    def __init__(self, balances: Balances, outcome: Outcome, run: RunFacts) -> None:
        self._stated, self._outcome, self._run = balances.stated, outcome, run
        self._refused: dict[int, list[Phrase]] = defaultdict(list)
        self._proved: list[tuple[History, list[PastBill], Decimal]] = []
        self._mandates: dict[int, Mandate] = {}
        self._next_id = FIRST_PAST_ID

    @collector_paused()
    @transaction.atomic
    def take(self, customer_ids: Sequence[int], *, dry_run: bool) -> None:
        if not dry_run:
            lock_by_name("take-over")
            lock_customers(customer_ids)
        last = Bill.objects.past().aggregate(last=Max("pk", default=FIRST_PAST_ID))["last"]
        self._next_id = last + 1
        refused = RefusedBill.objects.filter(contract__customer__in=customer_ids).order_by("pk")
        for key, cause in refused.values_list("contract", "cause"):
            self._refused[key].append(cast(Phrase, cause))
        mandates = Mandate.objects.filter(contract__customer__in=customer_ids, revoked_date=None)
        self._mandates = {each.contract_id: each for each in mandates}
        for histories in load_histories(customer_ids):
            for history in histories:
                if stated := self._stated.get(history.contract.pk):
                    self._try(history, stated, [each for each in histories if each is not history])
        if not dry_run:
            enter(self._proved, run=self._run)

    def _try(self, history: History, stated: proof.Stated, others: Sequence[History]) -> None:
        contract, outcome = history.contract, self._outcome
        if contract.is_incoming:
            causes = self._refused[contract.pk] or self._prove(history, stated, others)
            outcome.taken += not causes
        else:
            causes = self._differs_from_then(contract, stated)
            outcome.already += not causes
        outcome.obstacles += [Obstacle(contract.supply_number, e, contract.pk) for e in causes]
        if not causes:
            balance = (
                stated.balance
                if contract.taken_over_balance is None
                else contract.taken_over_balance
            )
            outcome.proved.add(balance=balance, deposit=contract.deposit_required)

    def _prove(
        self, history: History, stated: proof.Stated, others: Sequence[History]
    ) -> list[Phrase]:
        contract, day = history.contract, self._run.date
        if causes := list(proof.obstacles(history, stated, day=day)):
            # A statement may reach back further than the history does.
            history = history.without_older_payments()
            if not history.older or any(proof.obstacles(history, stated, day=day)):
                return causes
        try:
            bills = reckoning.as_printed(history, first_id=self._next_id, run=self._run)
            bills = reckoning.settled_up(bills, history=history, others=others, run=self._run)
        except CannotPrice as error:
            return [Phrase(_("Its open bills need a price or rate: %(cause)s"), cause=error.reason)]
        self._proved.append((history, bills, stated.balance))
        self._next_id += len(bills)
        doubts = proof.warnings(history, self._mandates.get(contract.pk), day=day)
        self._outcome.warnings += [Obstacle(contract.supply_number, e, contract.pk) for e in doubts]
        return []

    def _differs_from_then(self, contract: Contract, stated: proof.Stated) -> list[Phrase]:
        was = contract.taken_over_balance or ZERO
        if contract.taken_over_date != self._run.date or was == stated.balance:
            return []
        text = _("It was taken over with %(amount)s. Credit or charge any difference by hand.")
        return [Phrase(text, amount=Euros(was))]

"""Loads what `insight.dues` decides from, for any number of contracts in a few queries."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum, auto

from django.db.models import Q

from billing.drafting.facts import ContractFacts
from billing.drafting.history import PastBill, document_of
from billing.drafting.statement import Statement
from billing.insight.dues import Debt, Dues, Way, decide
from billing.insight.standing import Standing
from billing.models import Debit, Delivery, InstalmentPlan, Mandate, OnlineOrder, Payment
from billing.payments.planning import Coming, planned
from common.money import ZERO, total

_UNANSWERED = (OnlineOrder.State.TO_CHARGE, OnlineOrder.State.PENDING)


class Despite(StrEnum):
    """Why somebody who gave a mandate is asked to pay by hand."""

    UNUSABLE = auto()
    DEBIT_RETURNED = auto()
    CARD_REFUSED = auto()
    INSTALMENTS = auto()
    NOT_COVERED = auto()


@dataclass(frozen=True)
class Ask:
    """A contract's dues, with the arrangements that they rest on."""

    dues: Dues
    collections: list[Coming]
    mandate: Mandate | None
    plan: InstalmentPlan | None
    bills_in_plan: frozenset[int]
    despite: Despite | None
    # A correction's credit that counts already, though only the next bill will show it.
    relief: Decimal

    @property
    def not_yet_announced(self) -> Decimal:
        """What will be collected on a day that is not known yet."""
        return max(ZERO, self.dues.collected - total(each.amount for each in self.collections))

    @property
    def with_the_bank(self) -> Decimal:
        return total(each.amount for each in self.collections if each.presented)

    @property
    def payable(self) -> Decimal:
        """All that is owed, less what is with the bank already and so would be paid twice."""
        return max(ZERO, self.dues.owed - self.with_the_bank)

    @property
    def overcollected(self) -> Decimal:
        """What the bank will take beyond the debt, which has fallen since it was asked."""
        return max(ZERO, self.with_the_bank - self.dues.owed)

    def collects_by(self, day: date) -> bool:
        """Tell whether collections will have paid all that is due by the day."""
        due = [each for each in self.dues.debts if each.due_date <= day]
        late = any(each.date > day for each in self.collections[:1])
        return bool(due) and not late and all(each.way is Way.COLLECTED for each in due)


def ask_of(standing: Standing) -> Ask:
    return asks_of([standing.facts], today=standing.today)[standing.facts.id]


def asks_of(contracts: Sequence[ContractFacts], *, today: date) -> dict[int, Ask]:
    """The contracts must have been loaded with today's money."""
    statements = {each.id: Statement(each.account) for each in contracts}
    unpaid = [bill for each in statements.values() for bill in each.unpaid_bills()]
    asker = _Asker(contracts, unpaid, today)
    return {each.id: asker.ask(each, statements[each.id]) for each in contracts}


class _Asker:
    def __init__(
        self, contracts: Sequence[ContractFacts], unpaid: Sequence[PastBill], today: date
    ) -> None:
        self._today, keys = today, [each.id for each in contracts]
        mandates = Mandate.objects.filter(contract__in=keys, revoked_date=None)
        self._mandates = {each.contract_id: each for each in mandates}
        plans = InstalmentPlan.objects.filter(contract__in=keys, ended_date=None)
        self._plans = {each.contract_id: each for each in plans}
        unsent = Delivery.objects.filter(bill__contract__in=keys, waited=True, sent_date=None)
        self._waiting = set(unsent.values_list("bill", flat=True))

        # Each bill is presented once. This has those that were, and why any was refused.
        self._presented: dict[int | None, Despite | None] = {}
        self._charging: set[int] = set()
        self._coming: dict[int, dict[Coming, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        bill_ids = {document_of(each.id) for each in unpaid}
        self._load_debits(keys, bill_ids)
        self._load_charges(bill_ids)
        for each in planned({each.customer_id for each in contracts}, today=today):
            if not each.mandate.problem:
                self._expect(each.amount, each.date, each.mandate, presented=False)

    def ask(self, contract: ContractFacts, statement: Statement) -> Ask:
        mandate, plan = self._mandates.get(contract.id), self._plans.get(contract.id)
        unpaid = statement.unpaid_bills()
        in_plan = [each for each in unpaid if plan and each.pay_by_date < plan.agreed_date]
        outside = [each for each in unpaid if each not in in_plan]
        coming = self._coming[contract.id]
        dues = decide(
            balance=contract.account.balance(),
            bills=list(self._debts(contract.id, outside, statement)),
            today=self._today,
            schedule=plan.schedule() if plan else (),
            collecting=total(coming.values()),
        )
        refusals = {each.demand.id: self._presented.get(document_of(each.id)) for each in outside}
        collections = (each._replace(amount=amount) for each, amount in coming.items())
        return Ask(
            dues,
            sorted(collections, key=lambda each: each.date),
            mandate,
            plan,
            frozenset(each.demand.id for each in in_plan),
            _despite(dues, mandate, refusals),
            total(each.relief for each in contract.pending),
        )

    def _debts(self, key: int, bills: Sequence[PastBill], statement: Statement) -> Iterator[Debt]:
        mandate = self._mandates.get(key)
        # In these cases a bill's collection is certain before it has an amount and a date.
        undated = key in self._plans or key in self._charging
        for bill in bills:
            document, way = document_of(bill.id), Way.BY_HAND
            can_collect = mandate and not mandate.problem and document not in self._presented
            if bill.demand.id in self._waiting:
                way = Way.WAITS
            elif can_collect and (undated or not bill.sent):
                way = Way.COLLECTED
            refused = bool(self._presented.get(document))
            yield Debt(statement.unpaid(bill), bill.pay_by_date, bill.demand.id, 0, way, refused)

    def _load_debits(self, keys: Sequence[int], bill_ids: set[int]) -> None:
        ahead = Q(payment__contract__in=keys, payment__date__gt=self._today)
        debits = Debit.objects.filter(Q(bill__in=bill_ids) | ahead)
        for debit in debits.select_related("payment", "mandate").order_by("payment__date"):
            payment = debit.payment
            returned = payment.status == Payment.Status.REVERSED
            self._presented[debit.bill_id] = Despite.DEBIT_RETURNED if returned else None
            if payment.status == Payment.Status.MATCHED and payment.date > self._today:
                self._expect(payment.amount, payment.date, debit.mandate, presented=True)

    def _load_charges(self, bill_ids: set[int]) -> None:
        for order in OnlineOrder.objects.filter(bill__in=bill_ids).select_related("mandate"):
            failed = order.state == OnlineOrder.State.FAILED
            self._presented[order.bill_id] = Despite.CARD_REFUSED if failed else None
            sent = order.state == OnlineOrder.State.PENDING
            # One that has not gone yet is dropped if its standing order was cancelled.
            card = order.mandate
            if order.state in _UNANSWERED and card and (sent or not card.revoked_date):
                self._charging.add(order.contract_id)
                self._expect(order.amount, self._today, card, presented=sent)

    def _expect(self, amount: Decimal, day: date, mandate: Mandate, *, presented: bool) -> None:
        self._coming[mandate.contract_id][Coming(ZERO, day, mandate, presented)] += amount


def _despite(
    dues: Dues, mandate: Mandate | None, refusals: dict[int, Despite | None]
) -> Despite | None:
    if mandate and mandate.problem:
        return Despite.UNUSABLE
    for each in dues.asked:
        if each.bill_id and each.refused:
            return refusals[each.bill_id]
    if not (mandate and dues.asked):
        return None
    only_instalments = all(each.instalment for each in dues.asked)
    return Despite.INSTALMENTS if only_instalments else Despite.NOT_COVERED

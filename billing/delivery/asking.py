"""What a bill's e-mail asks its reader to pay, which is not always the bill's balance.

It goes by the bill's own figures, so a run's mail loads no account. The portal, which speaks of
the whole account today, has `billing.payments.asking`.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.drafting.collecting import collection_date
from billing.models import Bill, InstalmentPlan, Mandate
from common.money import ZERO, total


class Instalment(NamedTuple):
    due_date: date
    amount: Decimal


class Ask(NamedTuple):
    """`state` is one of these:

    replaced    a credit note that a new bill follows
    continued   a document that later ones of the same correction follow
    nothing     nothing is owed
    in_plan     an instalment plan has all that is owed
    collected   the bill names the amount and the day of its collection
    by_mandate  a mandate pays it, and the customer is told separately when
    to_pay      the customer pays `amount` by `day`
    """

    state: str
    amount: Decimal = ZERO
    day: date | None = None
    # The part of the balance that is paid in instalments.
    in_plan: Decimal = ZERO
    instalment: Instalment | None = None
    # The bill speaks of a mandate that has since ended, or cannot be used.
    mandate_gone: bool = False

    @property
    def is_paid_by_hand(self) -> bool:
        return self.state == "to_pay" or self.in_plan > 0


class Arrangements:
    """How the customers of some bills pay today, loaded in at most three queries."""

    def __init__(self, bills: Sequence[Bill], *, today: date) -> None:
        self._today = today
        contracts = {each.contract_id for each in bills}
        usable = Mandate.objects.filter(contract__in=contracts, revoked_date=None, problem="")
        self._mandates = dict(usable.values_list("contract", "pk"))
        running = InstalmentPlan.objects.filter(contract__in=contracts, ended_date=None)
        self._plans = {each.contract_id: each for each in running}
        corrected = {each.contract_id for each in bills if each.corrects_id}
        reissues = Bill.objects.filter(contract__in=corrected, corrects__isnull=False)
        self._reissues: dict[tuple[int, date], list[Bill]] = defaultdict(list)
        for each in reissues.only("contract", "issue_date", "corrects", "kind").order_by("pk"):
            self._reissues[each.contract_id, each.issue_date].append(each)

    def ask_of(self, bill: Bill, *, deadline: date) -> Ask:
        if following := self._next_of_its_correction(bill):
            replaces = following.corrects_id == bill.corrects_id
            is_replaced = replaces and bill.kind == Bill.Kind.CREDIT_NOTE
            return Ask("replaced" if is_replaced else "continued")
        if bill.amount_due <= 0:
            return Ask("nothing")
        in_plan, instalment = self._left_to_plan(bill, deadline)
        ask = Ask("to_pay", bill.amount_due - in_plan, deadline, in_plan, instalment)
        about, mandate = bill.particulars, self._mandates.get(bill.contract_id)
        if about.debit and about.debit.amount and about.debit.mandate_id == mandate:
            day = collection_date(deadline)
            return ask._replace(state="collected", amount=about.debit.amount, day=day)
        named = about.debit.mandate_id if about.debit else mandate
        ask = ask._replace(mandate_gone=about.direct_debit and not (mandate and named == mandate))
        if not ask.amount:
            return ask._replace(state="in_plan")
        return ask._replace(state="by_mandate") if mandate else ask

    def _next_of_its_correction(self, bill: Bill) -> Bill | None:
        same_day = self._reissues[bill.contract_id, bill.issue_date] if bill.corrects_id else []
        return next((each for each in same_day if each.pk > bill.pk), None)

    def _left_to_plan(self, bill: Bill, deadline: date) -> tuple[Decimal, Instalment | None]:
        """A plan is kept while no more is overdue than its instalments that are still to come."""
        if (plan := self._plans.get(bill.contract_id)) is None:
            return ZERO, None
        if deadline < plan.agreed_date:
            return bill.amount_due, None
        coming = [Instalment(*each) for each in plan.schedule() if each[0] >= bill.issue_date]
        # A reissue may be of the very bill that the plan is for.
        older = bill.amount_due if bill.corrects_id else min(bill.previous_balance, bill.amount_due)
        in_plan = max(ZERO, min(older, total(each.amount for each in coming)))
        for place, each in enumerate(coming, 1):
            needed = in_plan - total(later.amount for later in coming[place:])
            if needed > 0 and each.due_date >= self._today:
                return in_plan, Instalment(each.due_date, min(needed, each.amount))
        return in_plan, None

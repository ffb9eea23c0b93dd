"""Closing statements: what an ended or cancelled contract still earns or owes."""

from collections import Counter
from collections.abc import Sequence

from billing.drafting.draft import Draft, draft_bill, statements_of
from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.statement import Statement
from billing.models import Checkpoint
from billing.runs.loading import load_customers
from billing.runs.posting import issue
from common.periods import Period, add_months
from common.phrases import Phrase
from customers.models import Contract
from tariffs.pricing.lines import CannotPrice


def close_accounts(customer_ids: list[int], run: RunFacts, done: Counter[str]) -> None:
    """Call it in a transaction, with the customers locked."""
    ended = Contract.objects.filter(customer__in=customer_ids).exclude(
        end_date=None, stage__in=(Contract.Stage.SUPPLIED, Contract.Stage.AWAITING)
    )
    drafts = []
    for contracts in load_customers(
        list(ended.values_list("customer", flat=True)), before=run.date
    ):
        statements, arrears = statements_of(contracts)
        for facts in contracts:
            try:
                drafts += _closing_statement(facts, statements[facts.id], arrears, run)
            except CannotPrice as error:
                done[Phrase("closing statements held (%(reason)s)", reason=error.reason)] += 1
    issue(drafts)
    done["closing statements"] += len(drafts)


def _closing_statement(
    facts: ContractFacts, statement: Statement, arrears: Sequence[Period], run: RunFacts
) -> list[Draft]:
    bills = facts.account.bills
    cancelled = facts.stage == Contract.Stage.CANCELLED
    ended = facts.position().ended and bills[-1].issue_date < run.date
    if facts.awaits_correction or run.date < facts.ours_from or not (cancelled or ended):
        return []
    draft = draft_bill(plan=None, contract=facts, statement=statement, arrears=arrears, run=run)
    unpaid = bool(statement.unpaid_bills())
    may_yet_earn = any(bill.due_date >= run.date for bill in bills)
    if not (draft.lines or unpaid or may_yet_earn or facts.account.reversal_ahead):
        # Nothing more can happen here, so runs for the customer's other contracts may skip it.
        if facts.account.reviewed:
            Checkpoint.objects.filter(contract=facts.id, as_of__lte=run.date).update(
                review_from=run.date, as_of=run.date
            )
        return []
    # Interest grows daily on an unpaid account, and one statement a month is enough for that.
    waits = unpaid and draft.total > 0 and run.date < add_months(bills[-1].issue_date, 1)
    return [draft] if draft.lines and not waits else []

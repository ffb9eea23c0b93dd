"""How much of an account's past the next run can leave unread."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from billing.drafting.draft import Draft
from billing.drafting.facts import ContractFacts
from billing.drafting.history import THIS_BILL, PastBill, position_of, spans
from billing.drafting.statement import Statement
from common.periods import FOREVER

_YEAR = timedelta(days=367)


class Bookmark(NamedTuple):
    """The fields of `billing.models.Checkpoint`, which explains them."""

    contract_id: int
    as_of: date
    review_from: date
    load_from: date
    opening_balance: Decimal
    readings_from: date
    settled_until: date
    billed_until: date


def checkpoints(
    *,
    contracts: Sequence[ContractFacts],
    statements: Mapping[int, Statement],
    drafts: Mapping[int, Draft],
    as_of: date,
) -> list[Bookmark]:
    """Return a checkpoint for each contract of a customer who has just been billed."""
    if any(each.account.reversal_ahead for each in contracts):
        return []
    reviews = {
        each.id: _review_from(statements[each.id], drafts[each.id], as_of)
        if each.id in drafts
        else min([as_of, *(bill.issue_date for bill in each.account.reviewed)])
        for each in contracts
    }
    # Arrears on one contract decide discounts on the others, so all look back equally far.
    earliest = min(reviews.values())
    return [
        _bookmark(each, statements[each.id], drafts.get(each.id), reviews[each.id], earliest, as_of)
        for each in contracts
    ]


def _review_from(statement: Statement, draft: Draft, as_of: date) -> date:
    """The new bill has settled all interest and discounts so far; find what can still move."""
    account, on_time = statement.account, draft.carry.on_time
    still_open = {
        bill.id
        for bill in account.reviewed
        if (statement.paid_dates[bill.id] or FOREVER) >= as_of
        or (bill.due_date >= as_of and on_time.get(bill.id) is False)
    }
    return _start_of_span([*account.reviewed, _as_past(draft)], {*still_open, THIS_BILL})


def _start_of_span(bills: Sequence[PastBill], still_open: Collection[int]) -> date:
    """A settlement's discount rests on the estimates that it replaced, so spans stay whole."""
    first = min(bill.issue_date for bill in bills if bill.id in still_open)
    for estimates, settlement in spans(bills):
        if estimates and (settlement is None or settlement.issue_date >= first):
            return min(first, estimates[0].issue_date)
    return first


def _bookmark(
    contract: ContractFacts,
    statement: Statement,
    draft: Draft | None,
    review_from: date,
    earliest: date,
    as_of: date,
) -> Bookmark:
    account = contract.account
    if draft:
        account = replace(account, bills=[*account.bills, _as_past(draft)])
    position = position_of(account.bills, day_before_start=contract.day_before_history)
    needed = [
        bill.issue_date
        for bill in contract.account.bills
        if (statement.paid_dates[bill.id] or FOREVER) >= earliest
    ]
    if position.last_settlement:
        needed.append(position.last_settlement.issue_date)
    load_from = max(min([review_from, *needed]), account.loaded_from)
    year_before = position.settled_until - _YEAR
    older = [mark.date for mark in contract.marks if mark.certified and mark.date <= year_before]
    return Bookmark(
        contract.id,
        as_of,
        review_from,
        load_from,
        account.balance(before=load_from),
        older[-1] if older else date.min,
        position.settled_until,
        FOREVER if position.ended else position.billed_until,
    )


def _as_past(draft: Draft) -> PastBill:
    return PastBill(THIS_BILL, "", draft.kind, draft.issue_date, draft.due_date, draft.carry)

"""Bills one batch of customers."""

import logging
from collections import Counter
from collections.abc import Sequence
from datetime import date

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import transaction

from billing.drafting.checkpoint import Bookmark, checkpoints
from billing.drafting.draft import Draft, draft_bill, statements_of
from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.schedule import plan_bill
from billing.models import BillRun, Checkpoint, Hold
from billing.runs.loading import load_customers
from billing.runs.outcome import Outcome, Setback, our_fault
from billing.runs.posting import post, queue_delivery
from billing.runs.screening import Screen, UnusualBill
from common.database import insert_rows
from common.memory import collector_paused
from common.money import total
from common.periods import DAY
from common.phrases import Phrase, gettext_noop
from customers import locking
from tariffs.pricing.lines import CannotPrice

logger = logging.getLogger(__name__)
_LARGEST_AMOUNT = 10**11
_TOO_LARGE = Phrase(
    gettext_noop("An amount is too large to be real. Check the rates and the supply.")
)


@collector_paused()
@transaction.atomic
def bill_customers(
    customer_ids: Sequence[int],
    *,
    run: RunFacts,
    deliver: bool = True,
    preview: bool = False,
    listed_in: BillRun | None = None,
) -> Outcome:
    """Issue what is due. A contract that cannot be billed is held, and the others go on.

    A preview's bills are `listed_in` its run.
    """
    if not preview:
        locking.lock_customers(customer_ids)
    outcome, screen = Outcome(), Screen(customer_ids, run, listing=listed_in is not None)
    known_until = listed_in.forecast_date if listed_in else None
    holds: list[Hold] = []
    drafts: list[Draft] = []
    bookmarks: list[Bookmark] = []
    considered: list[int] = []
    for contracts in load_customers(customer_ids, before=run.date):
        own, marks = _draft_customer(contracts, run, outcome, holds, screen, known_until)
        drafts += own
        bookmarks += marks
        considered += [each.id for each in contracts]
    outcome.issued = dict(Counter(str(draft.kind) for draft in drafts))
    outcome.total = total(draft.total for draft in drafts)
    if listed_in:
        screen.save_list(listed_in.pk)
    if preview:
        return outcome

    skipped = {each.contract_id for each in outcome.skipped}
    Hold.objects.filter(contract__in=set(considered) - skipped, run_date__lte=run.date).delete()
    Hold.objects.bulk_create(holds, ignore_conflicts=True)
    billed = {draft.contract.customer_id for draft in drafts}
    Checkpoint.objects.filter(contract__customer__in=billed).delete()
    insert_rows(Checkpoint, Bookmark._fields, bookmarks)
    ids = post(drafts, deliver=deliver)
    if deliver and not settings.CELERY_TASK_ALWAYS_EAGER:
        queue_delivery(ids)
    return outcome


def _draft_customer(
    contracts: Sequence[ContractFacts],
    run: RunFacts,
    outcome: Outcome,
    holds: list[Hold],
    screen: Screen,
    known_until: date | None,
) -> tuple[list[Draft], list[Bookmark]]:
    statements, arrears = statements_of(contracts)
    drafts = {}
    for contract in contracts:
        bills, position = contract.account.bills, contract.position()
        if bills and bills[-1].issue_date > run.date and not position.ended:
            reason = Phrase(
                gettext_noop("It already has a later bill, of %(day)s."), day=bills[-1].issue_date
            )
            outcome.skipped.append(Setback(contract.id, contract.supply_number, reason))
            continue
        if any(bill.issue_date == run.date and bill.carry.usage for bill in bills):
            continue
        try:
            if plan := plan_bill(contract, position, run):
                statement = statements[contract.id]
                draft = draft_bill(
                    plan=plan,
                    contract=contract,
                    statement=statement,
                    arrears=arrears,
                    run=run,
                    money_before=known_until and known_until + DAY,
                )
                if any(abs(line.amount) > _LARGEST_AMOUNT for line in draft.lines):
                    raise CannotPrice(_TOO_LARGE)
                screen.check(draft, plan, position)
                drafts[contract.id] = draft
        except DatabaseError:
            raise
        except Exception as error:
            reason = _reason(error, contract)
            holds.append(_hold(error, reason, contract, run))
            outcome.held.append(Setback(contract.id, contract.supply_number, reason))
    if not drafts:
        return [], []
    marks = checkpoints(contracts=contracts, statements=statements, drafts=drafts, as_of=run.date)
    return list(drafts.values()), marks


def _hold(error: Exception, reason: Phrase, contract: ContractFacts, run: RunFacts) -> Hold:
    hold = Hold(contract_id=contract.id, run_date=run.date, reason=reason)
    if isinstance(error, UnusualBill):
        hold.first_day, hold.daily_kwh = error.first_day, error.daily_kwh
    return hold


def _reason(error: Exception, contract: ContractFacts) -> Phrase:
    if isinstance(error, CannotPrice):
        return error.reason
    logger.exception("Contract %s could not be drafted.", contract.id)
    return our_fault(type(error).__name__)

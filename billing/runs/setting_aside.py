"""What a run does with a batch that cannot be billed as a whole."""

import logging
from collections.abc import Sequence
from datetime import date

from django.db import transaction

from billing.drafting.facts import RunFacts
from billing.jobs.leases import PASSING, WORKER_LOST
from billing.jobs.record import bill_run_failed
from billing.models import Bill, BillRun, Hold, RunBatch
from billing.runs.batch import bill_customers
from billing.runs.context import run_facts
from billing.runs.outcome import Outcome, Setback, our_fault
from customers.locking import lock_customers
from customers.models import Contract

logger = logging.getLogger(__name__)


@transaction.atomic
def finish_batch(batch_id: int, cause: str) -> None:
    """Bill the customers one by one, and hold those that fail. If workers died, hold all."""
    batches = RunBatch.objects.select_for_update(of=["self"]).select_related("run")
    batch = batches.filter(pk=batch_id, done=False).first()
    if batch is None:
        return
    batch.outcome = Outcome()
    facts = None if cause == WORKER_LOST else _facts_if_any(batch.run.date)
    if facts is None:
        batch.outcome.held += _hold(batch.customers, batch.run, cause)
    else:
        lock_customers(batch.customers)  # All at once, in the order that others lock them.
        for customer_id in batch.customers:
            batch.outcome.add(_bill_or_hold(customer_id, batch.run, facts))
    batch.done, batch.customers = True, []
    batch.save()


def _facts_if_any(day: date) -> RunFacts | None:
    try:
        with transaction.atomic():
            return run_facts(day)
    except PASSING:
        raise
    except Exception:
        return None  # The batch's own failure is in the log.


def _bill_or_hold(customer_id: int, run: BillRun, facts: RunFacts) -> Outcome:
    try:
        return bill_customers([customer_id], run=facts, deliver=run.deliver, preview=run.preview)
    except Exception as error:
        logger.exception("Customer %s could not be billed.", customer_id)
        return Outcome(held=_hold([customer_id], run, type(error).__name__))


def _hold(customer_ids: Sequence[int], run: BillRun, cause: str) -> list[Setback]:
    reason = our_fault(cause)
    contracts = Contract.objects.ours().supplied().filter(customer__in=customer_ids)
    still_billed = contracts.exclude(bills__kind=Bill.Kind.FINAL).values_list("pk", "supply_number")
    held = [Setback(key, supply_number, reason) for key, supply_number in still_billed]
    if not run.preview:
        bill_run_failed(run.date, cause)
        Hold.objects.filter(contract__in=[each.contract_id for each in held]).delete()
        Hold.objects.bulk_create(
            Hold(contract_id=each.contract_id, run_date=run.date, reason=reason) for each in held
        )
    return held

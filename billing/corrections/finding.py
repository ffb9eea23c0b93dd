"""Finds the bills that a changed figure touches, and by how much."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from django.db import transaction
from django.db.models import Q, QuerySet

from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.history import PERIODIC
from billing.drafting.restating import Printed, Restated, restate
from billing.models import Bill, Correction, Restatement, TouchedContract
from billing.runs.context import run_facts
from billing.runs.loading import load_customers, void_checkpoints
from common.money import ZERO, total
from common.periods import DAY
from common.refusals import Refusal
from common.tasks import nudge
from customers.locking import lock_contract, lock_customers
from customers.metering.logbook import Logbook
from customers.models import Contract, Reading, User
from tariffs.pricing.lines import CannotPrice

CUSTOMERS_AT_ONCE = 200
Status = Correction.Status


def open_correction(
    *, reason: str, from_date: date, today: date, contract: Contract | None = None
) -> Correction | None:
    """Start looking for touched bills, unless no bill is recent enough to be one."""
    correction = Correction(
        reason=reason[:300], from_date=from_date, contract=contract, opened_date=today
    )
    if not _suspects(correction).exists():
        return None
    correction.save()
    nudge("billing.tasks.advance_correction", correction.pk)
    return correction


@transaction.atomic
def correct_reading(
    reading: Reading,
    *,
    day_reading: int,
    night_reading: int | None,
    reason: str,
    today: date,
    by: User | None = None,
) -> Correction | None:
    """Supersede a reading with the right figures. Issued bills stay until staff decide."""
    contract = reading.contract
    lock_contract(contract)
    logbook = Logbook(contract)
    old = logbook.find(reading)
    if old.status != Reading.Status.ACCEPTED:
        raise Refusal("Only an accepted reading can be corrected.")
    if (day_reading, night_reading) == (old.day, old.night):
        raise Refusal("These are the figures that it already has.", field="day_reading")
    logbook.correct(old, day_reading=day_reading, night_reading=night_reading, by=by)
    logbook.save()
    return open_correction(reason=reason, from_date=old.date, contract=contract, today=today)


@transaction.atomic
def release_reading(reading: Reading) -> None:
    """Let the next run bill a certified reading that looks impossibly high."""
    lock_contract(reading.contract)
    reading.released = True
    reading.save(update_fields=["released"])


def examine_some(correction: Correction, *, today: date) -> None:
    """Examine the next few customers. Call in a transaction, with the correction locked."""
    later = _suspects(correction).filter(contract__customer__gt=correction.examined_until)
    ids = later.order_by("contract__customer").values_list("contract__customer", flat=True)
    customer_ids = list(ids.distinct()[:CUSTOMERS_AT_ONCE])
    if not customer_ids:
        correction.status = Status.READY if correction.touched.exists() else Status.DONE
        return
    lock_customers(customer_ids)
    # Interest on bills that a checkpoint has closed may rest on the changed figure too.
    void_checkpoints(customer_ids)
    for contract, found in restatements(correction, customer_ids, run_facts(today)):
        touched = TouchedContract(correction=correction, contract_id=contract.id, difference=ZERO)
        if isinstance(found, str):
            touched.problem = found
        else:
            changed = [each for each in found if each.changes_money]
            touched.bills = {each.bill.number: str(each.difference) for each in changed}
            touched.difference = total(each.difference for each in changed)
        if touched.bills or touched.problem:
            touched.save()
    correction.examined_until = customer_ids[-1]


def restatements(
    correction: Correction, customer_ids: Sequence[int], run: RunFacts
) -> Iterator[tuple[ContractFacts, list[Restated] | str]]:
    """Yield each contract with its restated bills, or with the reason why there are none."""
    bills = _suspects(correction).filter(contract__customer__in=customer_ids)
    latest = dict(
        Restatement.objects.filter(bill__in=bills).order_by("pk").values_list("bill", "lines")
    )
    printed: dict[int, dict[int, Printed]] = defaultdict(dict)
    for key, pk, lines, particulars, method in bills.values_list(
        "contract", "pk", "lines", "particulars", "estimate_method"
    ):
        printed[key][pk] = Printed(latest.get(pk, lines), particulars, method)
    for contracts in load_customers(customer_ids, before=run.date + DAY, whole_history=True):
        for contract in (each for each in contracts if each.id in printed):
            try:
                yield (
                    contract,
                    list(
                        restate(
                            contract=contract,
                            printed=printed[contract.id],
                            from_date=correction.from_date,
                            run=run,
                        )
                    ),
                )
            except CannotPrice as error:
                yield contract, str(error)


def _suspects(correction: Correction) -> QuerySet[Bill]:
    bills = Bill.objects.filter(
        Q(kind__in=(*PERIODIC, Bill.Kind.CLOSING), corrects=None),
        issue_date__gte=correction.from_date,
    )
    return bills.filter(contract=correction.contract) if correction.contract else bills

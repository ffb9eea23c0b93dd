"""Finds the bills that a changed figure touches, and by how much."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Min, Q, QuerySet
from msgspec import structs

from billing.corrections.opening import open_for, priced_bills
from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.restating import Printed, Restated, restate
from billing.models import Bill, Correction, CorrectionScope, Restatement, TouchedContract
from billing.runs.context import run_facts
from billing.runs.loading import load_customers, void_checkpoints
from common.changes import Change
from common.money import ZERO, total
from common.periods import DAY
from customers.locking import lock_contract, lock_customers
from customers.metering.mending import correct_figures
from customers.models import Contract, Reading, User
from tariffs.pricing.lines import CannotPrice

CUSTOMERS_AT_ONCE = 200
Status = Correction.Status


def open_correction(
    *, reason: str, from_date: date, today: date, contract: Contract | None = None
) -> Correction | None:
    """Start looking for touched bills, unless no bill is recent enough to be one."""
    change = Change()
    change.add(from_date, contract.pk if contract else None)
    return open_for(change, reason=reason, today=today)


@transaction.atomic
def correct_reading(
    reading: Reading,
    *,
    day_reading: int,
    night_reading: int | None,
    reason: str,
    today: date,
    by: User | None = None,
    **measured: Decimal | None,
) -> Correction | None:
    """Supersede a reading with the right figures. Issued bills stay until staff decide.

    `measured` may give a new `demand_kw` or `power_factor`.
    """
    change = correct_figures(
        reading, day_reading=day_reading, night_reading=night_reading, measured=measured, by=by
    )
    return open_for(change, reason=reason, today=today)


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
        correction.status = (
            Status.READY if correction.touched.filter(applied=False).exists() else Status.DONE
        )
        return
    lock_customers(customer_ids)
    # Interest on bills that a checkpoint has closed may rest on the changed figure too.
    void_checkpoints(customer_ids)
    unchanged = []
    for contract, found in restatements(correction, customer_ids, run_facts(today)):
        touched = TouchedContract(correction=correction, contract_id=contract.id, difference=ZERO)
        if isinstance(found, str):
            touched.problem = found
        else:
            changed = [each for each in found if each.matters]
            touched.bills = {each.bill.number: str(each.difference) for each in changed}
            touched.difference = total(each.difference for each in changed)
        if touched.bills or touched.problem:
            # A second look at a contract that was put right starts afresh.
            correction.touched.filter(contract=contract.id).delete()
            touched.save()
        else:
            unchanged.append(contract.id)
    unbind(unchanged)
    correction.examined_until = customer_ids[-1]


def unbind(contract_ids: Sequence[int]) -> None:
    """Let these contracts be billed again: their bills now end on the right days."""
    CorrectionScope.objects.filter(contract__in=contract_ids, binding=True).update(binding=False)


def restatements(
    correction: Correction, customer_ids: Sequence[int], run: RunFacts
) -> Iterator[tuple[ContractFacts, list[Restated] | str]]:
    """Yield each contract with its restated bills, or with the reason why there are none."""
    suspects = _suspects(correction).filter(contract__customer__in=customer_ids)
    days = dict.fromkeys(suspects.values_list("contract", flat=True), correction.from_date)
    scope = CorrectionScope.objects.filter(contract__in=days)
    if correction.scoped:
        days |= dict(scope.filter(correction=correction).values_list("contract", "from_date"))
    # Bills rest on each other, so any correction takes in the days that another has moved.
    for key, day in scope.filter(binding=True).values_list("contract").annotate(Min("from_date")):
        days[key] = min(days[key], day)
    printed = _printed(days)
    for contracts in load_customers(customer_ids, before=run.date + DAY, whole_history=True):
        for contract in (each for each in contracts if each.id in days):
            found = restate(
                contract=contract,
                printed=printed[contract.id],
                from_date=days[contract.id],
                run=run,
            )
            try:
                yield contract, list(found)
            except CannotPrice as error:
                yield contract, error.reason


def _printed(days: dict[int, date]) -> dict[int, dict[int, Printed]]:
    bills = priced_bills().filter(
        contract__in=days, issue_date__gte=min(days.values(), default=date.max)
    )
    latest = dict(
        Restatement.objects.filter(bill__in=bills).order_by("pk").values_list("bill", "lines")
    )
    reissues = Bill.objects.filter(~Q(kind=Bill.Kind.CREDIT_NOTE), corrects__in=bills).order_by(
        "pk"
    )
    addressed = {
        pk: rest for pk, *rest in reissues.values_list("corrects", "particulars", "addressee")
    }
    printed: dict[int, dict[int, Printed]] = defaultdict(dict)
    for bill in bills:
        particulars, addressee = addressed.get(bill.pk) or (bill.particulars, bill.addressee)
        printed[bill.contract_id][bill.pk] = Printed(
            latest.get(bill.pk, bill.lines),
            # An estimate rests on the readings that it first had, whatever a reissue shows.
            structs.replace(particulars, readings=bill.particulars.readings),
            bill.estimate_method,
            bill.kind,
            bill.carry.usage,
            addressee,
        )
    return printed


def _suspects(correction: Correction) -> QuerySet[Bill]:
    bills = priced_bills().filter(issue_date__gte=correction.from_date)
    if correction.contract_id:
        return bills.filter(contract=correction.contract_id)
    if correction.scoped:
        return bills.filter(contract__in=correction.scope.values("contract"))
    return bills

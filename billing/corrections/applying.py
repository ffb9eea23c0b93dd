"""Carries out a correction, by credit note and reissue or on the next bill."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from django.db import transaction
from msgspec import structs

from billing.corrections.finding import CUSTOMERS_AT_ONCE, examine_some, restatements
from billing.drafting.draft import Draft, ShownReading, plain_document
from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.history import Carry, Kind
from billing.drafting.restating import Restated, difference_lines
from billing.models import Correction, PendingCharge, Restatement
from billing.runs.context import run_facts
from billing.runs.loading import void_checkpoints
from billing.runs.posting import issue
from common.money import ZERO, total
from common.refusals import Refusal
from common.tasks import nudge
from customers.locking import lock_customers
from customers.mail.notices import notify
from customers.models import User
from tariffs.pricing.lines import ENERGY_VALUE, sum_of

Status, Remedy = Correction.Status, Correction.Remedy
IN_PROGRESS = (Status.EXAMINING, Status.APPLYING)


@transaction.atomic
def decide(
    correction: Correction, *, remedy: str | None, reason: str = "", by: User | None = None
) -> None:
    """Choose the remedy; with None, leave the bills as they are."""
    correction.refresh_from_db(from_queryset=Correction.objects.select_for_update())
    if correction.status != Status.READY:
        raise Refusal("This correction is not waiting for a decision.")
    correction.status = Status.APPLYING if remedy else Status.DISMISSED
    correction.remedy, correction.decided_by = remedy or "", by
    correction.reason = reason or correction.reason
    correction.save()
    nudge("billing.tasks.advance_correction", correction.pk)


@transaction.atomic
def advance(correction_id: int, *, today: date) -> bool:
    """Do one short step of examining or applying. Return whether there is more to do."""
    waiting = Correction.objects.select_for_update(skip_locked=True)
    correction = waiting.filter(pk=correction_id, status__in=IN_PROGRESS).first()
    if correction is None:
        return False
    if correction.status == Status.EXAMINING:
        examine_some(correction, today=today)
    else:
        _apply_some(correction, run_facts(today))
    correction.save()
    return correction.status in IN_PROGRESS


def stop(correction_id: int, cause: str) -> None:
    working = Correction.objects.filter(pk=correction_id, status__in=IN_PROGRESS)
    working.update(status=Status.FAILED, failure=cause)


def go_on(correction: Correction) -> None:
    """Take up a stopped correction where it was. Its finished steps are not repeated."""
    status = Status.APPLYING if correction.remedy else Status.EXAMINING
    stopped = Correction.objects.filter(pk=correction.pk, status=Status.FAILED)
    stopped.update(status=status, failure="")
    nudge("billing.tasks.advance_correction", correction.pk)


def _apply_some(correction: Correction, run: RunFacts) -> None:
    to_do = correction.touched.filter(applied=False, problem="").select_related(
        "contract__customer"
    )
    touched = {each.contract_id: each for each in to_do[:CUSTOMERS_AT_ONCE]}
    if not touched:
        correction.status = Status.DONE
        return
    customer_ids = [each.contract.customer_id for each in touched.values()]
    lock_customers(customer_ids)
    void_checkpoints(customer_ids)
    drafts: list[Draft] = []
    # Worked out again under the lock, since bills may have been issued after the examination.
    for contract, found in restatements(correction, customer_ids, run):
        if (row := touched.get(contract.id)) is None:
            continue
        if isinstance(found, str):
            row.problem = found
            row.save()
            continue
        Restatement.objects.bulk_create(
            Restatement(
                bill_id=e.bill.id,
                contract_id=contract.id,
                correction=correction,
                carry=e.carry,
                lines=e.lines,
            )
            for e in found
        )
        changed = [each for each in found if each.changes_money]
        if correction.remedy == Remedy.REISSUE:
            drafts += _reissue(changed, contract, run, correction.reason)
        elif changed:
            _leave_for_next_bill(changed, contract, run.date)
            difference = total(each.difference for each in changed)
            notify(
                "correction",
                row.contract,
                key=correction.pk,
                reason=correction.reason,
                amount=difference,
            )
    correction.touched.filter(contract__in=touched, problem="").update(applied=True)
    issue(drafts)


def _leave_for_next_bill(changed: list[Restated], contract: ContractFacts, today: date) -> None:
    PendingCharge.objects.bulk_create(
        PendingCharge(
            contract_id=contract.id,
            line=line,
            relief=ZERO if place else each.relief,
            created_date=today,
        )
        for each in changed
        for place, line in enumerate(
            difference_lines(old=each.old_lines, new=each.lines, number=each.bill.number)
        )
    )


def _reissue(
    changed: list[Restated], contract: ContractFacts, run: RunFacts, reason: str
) -> Iterator[Draft]:
    balance = contract.balance()
    for each in changed:
        then = replace(contract, site=each.old.particulars.site)
        cancelling = difference_lines(old=each.old_lines, new=[], number=each.bill.number)
        extra = max(ZERO, each.difference)
        extra_energy = sum_of(each.lines, ENERGY_VALUE) - sum_of(each.old_lines, ENERGY_VALUE)
        for kind, lines, carry in (
            (Kind.CREDIT_NOTE, cancelling, Carry(ZERO)),
            (each.bill.kind, each.lines, Carry(extra, interest_base=min(extra, extra_energy))),
        ):
            draft = plain_document(kind=kind, contract=then, lines=lines, carry=carry, run=run)
            draft.corrects, draft.previous_balance = each.bill.id, balance
            readings = []
            if each.plan and kind != Kind.CREDIT_NOTE:
                draft.period, draft.kwh, draft.method = (
                    each.plan.usage.period,
                    each.plan.usage.kwh,
                    each.plan.method,
                )
                readings = [ShownReading(*mark[:4]) for mark in each.plan.marks]
            draft.particulars = structs.replace(
                each.old.particulars,
                supplier=draft.particulars.supplier,
                deposit=contract.deposit_held,
                overdue=ZERO,
                offer=ZERO,
                readings=readings,
                announcements=[],
                remark=reason,
            )
            balance += draft.total
            yield draft

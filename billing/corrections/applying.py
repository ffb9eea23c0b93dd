"""Carries out a correction, by credit note and reissue or on the next bill."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from django.db import transaction
from django.utils.translation import gettext as _
from msgspec import structs

from billing.collections.arrangements import return_credit
from billing.corrections.finding import CUSTOMERS_AT_ONCE, examine_some, restatements, unbind
from billing.corrections.moved_debt import lower_interest
from billing.drafting.draft import (
    Draft,
    Particulars,
    ShownReading,
    deposit_due,
    plain_document,
    terms_shown,
)
from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.history import Carry, Kind
from billing.drafting.required import Required, required_of
from billing.drafting.restating import Restated, difference_lines
from billing.drafting.schedule import Plan
from billing.drafting.statement import Statement
from billing.models import Correction, PendingCharge, Restatement
from billing.runs.context import run_facts
from billing.runs.loading import void_checkpoints
from billing.runs.posting import issue
from common.money import ZERO, share, total
from common.reasons import as_sentence, is_same_reason
from common.refusals import Refusal
from common.tasks import nudge
from customers.locking import lock_customers
from customers.mail.notices import notify
from customers.models import User
from tariffs.pricing.lines import ENERGY_VALUE, Line, sum_of
from tariffs.pricing.terms import stretch_on

Status, Remedy = Correction.Status, Correction.Remedy
IN_PROGRESS = (Status.EXAMINING, Status.APPLYING)


@transaction.atomic
def decide(
    correction: Correction, *, remedy: str | None, reason: str = "", by: User | None = None
) -> None:
    """Choose the remedy; with None, leave the bills as they are."""
    correction.refresh_from_db(from_queryset=Correction.objects.select_for_update())
    if correction.status != Status.READY:
        raise Refusal(_("This correction is not waiting for a decision."))
    if not remedy and correction.scope.filter(binding=True).exists():
        raise Refusal(_("A first or last day has moved, so these bills cannot stay as they are."))
    correction.status = Status.APPLYING if remedy else Status.DISMISSED
    correction.remedy, correction.decided_by = remedy or "", by
    if reason and not is_same_reason(reason, stored=correction.reason):
        correction.reason = reason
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


@transaction.atomic
def examine_again(correction: Correction) -> None:
    """Look at the bills afresh: after a dismissal, or once a missing figure has come."""
    correction.refresh_from_db(from_queryset=Correction.objects.select_for_update())
    if correction.status in IN_PROGRESS:
        raise Refusal(_("This correction is still at work."))
    correction.touched.filter(applied=False).delete()
    correction.status, correction.examined_until = Status.EXAMINING, 0
    correction.remedy = correction.failure = ""
    correction.save()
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
    reason = as_sentence(correction.reason)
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
        lower_interest(correction, contract, found)
        changed = [each for each in found if each.reads_differently]
        # A contract that awaits supply has no next bill.
        cannot_wait = contract.stage == "awaiting" or any(each.misaddressed for each in changed)
        if correction.remedy == Remedy.REISSUE or cannot_wait:
            drafts += _reissue(changed, contract, run, reason)
        elif changed:
            _leave_for_next_bill(changed, contract, run.date)
            if any(each.changes_money for each in changed):
                difference = total(each.difference for each in changed)
                about = {"reason": reason, "amount": difference}
                notify("correction", row.contract, key=f"{correction.pk} {row.pk}", **about)
        if not changed and any(each.matters for each in found):
            notify("correction_dates", row.contract, key=row.pk, reason=reason)
    done = correction.touched.filter(contract__in=touched, problem="")
    unbind(list(done.values_list("contract", flat=True)))
    done.update(applied=True)
    issue(drafts)
    return_credit(customer_ids, today=run.date)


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
        for draft in _documents(each, contract, run):
            draft.corrects, draft.previous_balance = each.bill.id, balance
            draft.particulars = structs.replace(draft.particulars, remark=reason)
            balance += draft.total
            yield draft


def _documents(each: Restated, contract: ContractFacts, run: RunFacts) -> Iterator[Draft]:
    """Yield the credit note, and the new bill unless the old one's days have gone."""
    extra = max(ZERO, each.difference)
    extra_energy = sum_of(each.lines, ENERGY_VALUE) - sum_of(each.old_lines, ENERGY_VALUE)
    owed = Carry(extra, interest_base=min(extra, extra_energy))
    is_void = each.plan is None and each.old.usage is not None
    stays = each.lines if is_void else []
    if cancelling := difference_lines(old=each.old_lines, new=stays, number=each.bill.number):
        was_for = each.old.addressee if each.misaddressed else None
        then = replace(contract, addressee=was_for) if was_for and was_for.tax_id else contract
        carry = owed if is_void else Carry(ZERO)
        yield _document(Kind.CREDIT_NOTE, cancelling, carry, each.old.particulars, then, run)
    if is_void:
        return
    about = structs.replace(each.old.particulars, site=each.site or each.old.particulars.site)
    draft = _document(each.kind, each.lines, owed, about, contract, run)
    if plan := each.plan:
        draft.period, draft.kwh, draft.method = plan.usage.period, plan.usage.kwh, plan.method
        stretch = stretch_on(
            enrolments=contract.enrolments,
            programmes=run.tariffs.programmes,
            day=plan.usage.period.last_day,
        )
        draft.particulars = structs.replace(
            draft.particulars,
            readings=[ShownReading(*mark[:4]) for mark in plan.marks],
            required=_required_again(each, plan, contract, run),
            **terms_shown(stretch),
        )
    yield draft


def _required_again(
    each: Restated, plan: Plan, contract: ContractFacts, run: RunFacts
) -> Required | None:
    """Similar customers' use is as the old bill gave it, since those are the days in question."""
    required = required_of(contract, run, plan, with_peers=False)
    old, usage = each.old.particulars.required, each.old.usage
    if not (required and old and usage and old.peers_kwh is not None):
        return required
    kwh = share(old.peers_kwh, plan.usage.period.days, usage.period.days)
    return structs.replace(required, peers_kwh=kwh)


def _document(
    kind: str,
    lines: list[Line],
    carry: Carry,
    about: Particulars,
    contract: ContractFacts,
    run: RunFacts,
) -> Draft:
    draft = plain_document(kind=kind, contract=contract, lines=lines, carry=carry, run=run)
    draft.particulars = structs.replace(
        about,
        supplier=draft.particulars.supplier,
        required=draft.particulars.required,
        vulnerable=draft.particulars.vulnerable,
        deposit=contract.deposit_held,
        deposit_due=deposit_due(contract, Statement(contract.account)),
        # The old bill's notice of its collection is not given again.
        direct_debit=contract.direct_debit and kind != Kind.CREDIT_NOTE,
        debit=None if kind == Kind.CREDIT_NOTE else contract.mandate,
        overdue=ZERO,
        offer=ZERO,
        readings=[],
        announcements=[],
    )
    return draft

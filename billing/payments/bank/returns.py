"""A return undoes the payment that it names, by any id."""

import re
from datetime import timedelta
from decimal import Decimal

from django.db.models import Q

from billing import ledger
from billing.models import BankLine, Debit, Payment, Refund
from billing.payments import mandates, recording, suspense
from billing.payments.bank.entries import is_distinctive
from billing.payments.bank.judging import SLACK, reported_without_a_statement
from billing.payments.bank.lines import our_id
from billing.payments.keys import reference_in
from common.money import ZERO
from customers.mail.notices import notify

Status = Payment.Status
# A difference up to this, and up to the payment's own size, is the bank's fee.
MOST_CHARGES = Decimal(50)
# A debit without a mandate can be claimed back for 13 months.
_RETURNED_WITHIN = timedelta(days=430)


def fee_in(line: BankLine) -> Decimal:
    """Return what the return of a debit or refund has beyond its amount, if that can be a fee."""
    fees = {
        -line.amount - each.amount: each for each in _ours(line) if each.amount * line.amount < 0
    }
    likely = [fee for fee, each in fees.items() if 0 < fee <= min(MOST_CHARGES, abs(each.amount))]
    return likely[0] if len(likely) == 1 and ZERO not in fees else ZERO


def original_of(line: BankLine, *, by_contract: bool = True) -> Payment | None:
    if ours := _ours(line):
        fitting = (each for each in reversed(ours) if each.amount == -line.amount)
        return next(filter(_can_be_undone, fitting), None)
    if named := _named(line):
        return named
    if by_contract and line.contract:
        awaited = to_be_sent_back(line)
        found = recording.reversible(line.contract, amount=-line.amount, by_date=line.date)
        return awaited.reverses if awaited else found
    return None


def to_be_sent_back(line: BankLine) -> Payment | None:
    """Return a reversal by staff that this money out carries out."""
    awaited = Payment.objects.filter(awaited=True, clearing=ledger.OUTGOING_CLEARING)
    own = awaited.filter(contract=line.contract_id, amount=line.amount, reverses__isnull=False)
    return own.order_by("pk").first() if line.contract_id else None


def undo(original: Payment, returned: Payment, *, reason: str = "", tell: bool = True) -> None:
    """Set a stored, unmatched return against the money that it takes back."""
    standing = suspense.family(original)
    pieces = [returned]
    if len(standing) > 1:
        pieces = suspense.cut(returned, [(None, -each.amount) for each in standing])
        recording.store(pieces)
    is_debit = original.method == Payment.Method.DIRECT_DEBIT
    for each, piece in zip(standing, pieces, strict=True):
        if each.status == Status.SET_ASIDE:
            recording.return_to_suspense(each)
        recording.reverse(each, day=piece.date, reversal=piece, tell="payment_reversed" * tell)
    if original.method == Payment.Method.REFUND and original.contract:
        notify("refund_returned", original.contract, key=returned.pk, amount=-original.amount)
    if is_debit and (debit := Debit.objects.filter(payment=original).first()):
        mandates.end_if_refused(debit.mandate, reason=reason, today=returned.date)


def take_back(returned: Payment) -> None:
    """Let what a return undid stand again. The return is then unmatched."""
    for each in (returned, *returned.heirs.all()):
        if original := each.reverses:
            recording.let_stand(original)
            for refund in Refund.objects.filter(payment=original):
                refund.status = Refund.Status.PAID if refund.on_statement else Refund.Status.SENT
                refund.save()
            if original.contract:
                facts = {"amount": abs(original.amount), "payment_date": original.date}
                notify("payment_stands", original.contract, key=each.pk, **facts)


def _can_be_undone(payment: Payment) -> bool:
    reversal = getattr(payment, "reversal", None)
    return bool(reversal and suspense.is_to_be_sent_back(reversal)) or suspense.is_whole(payment)


def _ours(line: BankLine) -> list[Payment]:
    """Return the debits or the refund that a return names, by their own id or their mandate."""
    if name := our_id(line):
        methods = (Payment.Method.DIRECT_DEBIT, Payment.Method.REFUND)
        named = Payment.objects.exclude(end_to_end_id="").filter(
            end_to_end_id=name, method__in=methods
        )
    elif mandate := line.details.get("mandate"):
        named = Payment.objects.filter(
            debit__mandate__reference=mandate, date__lte=line.date + SLACK
        )
    else:
        return []
    return list(named.filter(reverses=None).order_by("date", "pk"))


def _named(line: BankLine) -> Payment | None:
    own = {line.reference, line.end_to_end_id, *line.details.get("other_ids", ())}
    written = set(filter(is_distinctive, re.findall(r"[\w-]+", line.text)))
    names = {each.lstrip("0") for each in own | written} - {""}
    if not names:
        return None
    same_size = Q(
        amount=-line.amount, date__range=(line.date - _RETURNED_WITHIN, line.date + SLACK)
    )
    seen = BankLine.objects.filter(same_size, payment__isnull=False).exclude(
        place=BankLine.Place.DOUBT
    )
    known = [
        (key, {reference, end_to_end, of_entry or "", *details.get("other_ids", ())})
        for key, reference, end_to_end, of_entry, details in seen.values_list(
            "payment", "reference", "end_to_end_id", "entry__reference", "details"
        )
    ]
    tables = reported_without_a_statement().filter(same_size).values_list("pk", "key")
    known += [(pk, {reference_in(key)}) for pk, key in tables]
    keys = {key for key, ids in known if names & {each.lstrip("0") for each in ids}}
    found = [
        each
        for each in Payment.objects.filter(pk__in=keys, amount=-line.amount).order_by("date", "pk")
        if _can_be_undone(each) and _may_be_of(line, each)
    ]
    return found[-1] if len(found) == 1 or (found and line.contract_id) else None


def _may_be_of(line: BankLine, payment: Payment) -> bool:
    """A payer's own reference may be another payer's too."""
    named = {payment.contract_id, *(each.contract_id for each in suspense.family(payment))}
    return not line.contract_id or bool(named & {line.contract_id, None})

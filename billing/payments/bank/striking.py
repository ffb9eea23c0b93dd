"""Takes a statement's entries out of the books, and puts them back."""

from collections import Counter

from django.db import transaction
from django.utils.translation import gettext as _

from billing.models import BankEntry, BankLine, BankStatement
from billing.payments import recording, suspense
from billing.payments.bank import claims, deciding, returns
from billing.payments.bank.lines import beside, is_charge, lock_the_bank, refresh_states, whole_of
from billing.payments.bank.placing import Placing
from billing.payments.bank.revisiting import days_of, revisit
from common.refusals import Refusal

Place = BankLine.Place
_KEPT = ("text", "payer", "reference", "end_to_end_id", "contract")


@transaction.atomic
def strike(entry: BankEntry) -> None:
    """Take an entry off its account and out of the books: a duplicate, or a wrong file's."""
    lock_the_bank()
    lines = list(entry.lines.exclude(place__in=(Place.STRUCK, Place.NOT_BOOKED)))
    for line in lines:
        _undo(line)
        line.repeats.filter(place__in=(Place.REPEATED, Place.KNOWN, Place.DOUBT)).update(
            place=Place.DOUBT, doubt=BankLine.Doubt.ALIKE, payment=None
        )
        if line.place == Place.REPLACED:
            line.details, line.sum_of = {}, []
        else:
            line.place, line.payment, line.like = Place.STRUCK, None, None
        line.save()
    refresh_states([*lines, *BankLine.objects.filter(like__entry=entry)])


@transaction.atomic
def strike_all(statement: BankStatement, *, reason: str) -> None:
    lock_the_bank()
    # Returns go first, since a payment that has gone back cannot be struck out.
    returned = set(statement.entries.filter(lines__place=Place.RETURN))
    for entry in sorted(statement.entries.order_by("-pk"), key=lambda each: each not in returned):
        strike(entry)
    deciding.disregard(statement, reason=reason)


@transaction.atomic
def restore(*entries: BankEntry) -> None:
    """Judge struck entries afresh, since another file may have brought their money meanwhile."""
    lock_the_bank()
    lines = [line for entry in entries for line in _afresh(entry)]
    if not lines:
        raise Refusal(_("This entry is not struck out."))
    # What fell into doubt with them still waits for a person, and does not answer for them.
    waiting = BankLine.objects.filter(place=Place.DOUBT, like__entry__isnull=False)
    own = {each.pk for each in entries}
    answered = [key for key, like in waiting.values_list("entry", "like__entry") if like in own]
    refresh_states(Placing().take(lines, answered=filter(None, answered)))
    revisit(days_of([each.date for each in lines]), Counter())


@transaction.atomic
def restore_all(statement: BankStatement) -> None:
    restore(*statement.entries.filter(state=BankEntry.State.STRUCK).order_by("pk"))
    if statement.state == BankStatement.State.DISREGARDED:
        deciding.regard_again(statement)


def _afresh(entry: BankEntry) -> list[BankLine]:
    struck = list(entry.lines.filter(place=Place.STRUCK).order_by("pk"))
    entry.lines.filter(place=Place.STRUCK).update(place=Place.REPLACED)
    if any(each.details.keys() & {"sum", "of_sum"} for each in struck):
        # Marked as new, it is not taken for a sum or a payout again.
        about = {"text": entry.text[:500], "reference": entry.reference.lstrip("0")}
        return [beside(struck[0], entry.amount, details={"is_new": True}, **about)]
    lines = [
        beside(
            each,
            each.amount,
            is_return=each.is_return and not each.details.pop("by_hand", False),
            details=each.details,
            place=Place.REPEATED if is_charge(each) else "",
            **{name: getattr(each, name) for name in _KEPT},
        )
        for each in struck
    ]
    return [*lines, whole_of(lines)] if len(lines) > 1 else lines


def _undo(line: BankLine) -> None:
    payment = line.payment
    if line.place == Place.CHARGES:
        recording.post_charges(line.amount, day=line.date)
    elif payment and line.place == Place.CLAIM:
        claims.take_back_confirmation(payment, day=line.date)
    elif payment and line.place in (Place.PAYMENT, Place.RETURN):
        if line.place == Place.RETURN:
            returns.take_back(payment)
        if not suspense.is_whole(payment):
            raise Refusal(_("Some of this money has gone back. Strike out its return first."))
        suspense.withdraw(payment, tell="payment_counted_twice")
        payment.lines.exclude(pk=line.pk).update(like=line)

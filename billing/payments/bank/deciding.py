"""What a person decides about a bank's amounts, and how each decision is undone."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from uuid import uuid4

from django.db import transaction
from django.utils.translation import gettext as _

from billing.models import BankEntry, BankLine, BankStatement, Payment
from billing.models.bank import IN_THE_BOOKS
from billing.payments import recording, suspense
from billing.payments.bank import claims, sums
from billing.payments.bank.judging import Money, Sighting
from billing.payments.bank.lines import beside, lock_the_bank, refresh_states
from billing.payments.bank.placing import Placing
from billing.payments.bank.revisiting import confirm_with, days_of, revisit
from common import formats
from common.money import ZERO, total
from common.refusals import Refusal

Place, Doubt, Status = BankLine.Place, BankLine.Doubt, Payment.Status


@transaction.atomic
def decide_same(*lines: BankLine) -> None:
    """Settle doubts: the money is in the books already."""
    for line in lines:
        _take_as_same(line)
    if lines:
        revisit(days_of([each.date for each in lines]), Counter())


def _take_as_same(line: BankLine) -> None:
    _lock(line, Place.DOUBT)
    if line.doubt == Doubt.SUM:
        sums.replace_by(line, sums.details_of(line))
    elif line.doubt == Doubt.LESS:
        assert line.payment
        _confirm(line, [line.payment])
    else:
        refresh_states(Placing().take_as_known(line, _money_like(line)))


def can_be_new(line: BankLine) -> bool:
    if line.place == Place.REPLACED:
        return bool(line.sum_of)
    # Format 1 did not keep what a known entry was the same as.
    tied = line.place in (Place.KNOWN, Place.REPEATED) and bool(line.payment_id or line.like_id)
    return line.place == Place.DOUBT or (tied and "of_sum" not in line.details)


@transaction.atomic
def decide_new(line: BankLine) -> None:
    """Book a doubtful amount, or one that was taken for money already in the books."""
    _lock(line, *Place.values)
    if not can_be_new(line):
        raise Refusal(_("Somebody has already dealt with this amount."))
    if line.place == Place.REPLACED and line.entry:
        line.entry.lines.filter(details__has_key="of_sum").delete()
    if line.sum_of:
        line.sum_of, line.details = [], {"is_new": True}
    placing = Placing()
    refresh_states(
        placing.take_as_new([line], certain=line.doubt != Doubt.ALIKE or line.place != Place.DOUBT)
    )
    # Sightings that were tied to it while it was in doubt go with it.
    line.repeats.filter(place=Place.REPEATED).update(payment=line.payment)
    revisit(days_of([line.date]), placing.done)


@transaction.atomic
def confirm_claims(line: BankLine, awaited: Sequence[Payment], *, charges: Decimal = ZERO) -> None:
    """Let unmatched money, or money out, confirm debits, refunds or online payments."""
    _lock(line, Place.PAYMENT, Place.OUTGOING)
    if line.payment and line.payment.status != Status.UNMATCHED:
        raise Refusal("This payment is not waiting to be matched.")
    expected = total(each.amount for each in awaited)
    if not awaited or expected - charges != line.amount:
        raise Refusal(
            _("They come to %(sum)s, which differs from this amount by %(gap)s.")
            % {"sum": formats.euros(expected), "gap": formats.euros(expected - line.amount)},
            field="charges",
        )
    _confirm(line, awaited)


@transaction.atomic
def treat_as_return(line: BankLine) -> Payment | None:
    """For money out that the file did not mark as a return."""
    _lock(line, Place.OUTGOING)
    line.is_return = True
    refresh_states(Placing().take_as_new([line]))
    return line.payment


@transaction.atomic
def confirm_by_hand(claim: Payment) -> None:
    lock_the_bank()
    recording.lock(claim)
    if not claim.awaited:
        raise Refusal(_("It is no longer awaited."))
    recording.clear([claim], day=claim.date)
    if (refund := getattr(claim, "refund", None)) and refund.status == refund.Status.SENT:
        refund.status = refund.Status.PAID
        refund.save()


@transaction.atomic
def strike(entry: BankEntry) -> None:
    """Take an entry off its account and out of the books: a duplicate, or a wrong file's."""
    lock_the_bank()
    for line in entry.lines.exclude(place__in=(Place.STRUCK, Place.NOT_BOOKED)):
        _undo(line)
        line.repeats.filter(place__in=(Place.REPEATED, Place.KNOWN, Place.DOUBT)).update(
            place=Place.DOUBT, doubt=Doubt.ALIKE, payment=None
        )
        if line.place == Place.REPLACED:
            line.details, line.sum_of = {}, []
        else:
            line.place, line.payment, line.like = Place.STRUCK, None, None
        line.save()
        refresh_states([line, *line.repeats.all()])


@transaction.atomic
def restore(entry: BankEntry) -> None:
    """Put a struck entry back as one amount, for a person to place."""
    lock_the_bank()
    struck = list(entry.lines.filter(place=Place.STRUCK))
    if not struck:
        raise Refusal(_("This entry is not struck out."))
    entry.lines.filter(place=Place.STRUCK).update(place=Place.REPLACED)
    # Marked as new, it is not taken for a sum or a payout again.
    whole = beside(struck[0], entry.amount, text=entry.text[:500], details={"is_new": True})
    refresh_states(Placing().take_as_new([whole]))


def accept(statement: BankStatement, *, reason: str) -> None:
    waiting = BankStatement.objects.filter(pk=statement.pk, state=BankStatement.State.WAITING)
    if not waiting.update(state=BankStatement.State.ACCEPTED, remark=reason):
        raise Refusal(_("This statement is not waiting."))


def disregard(statement: BankStatement, *, reason: str) -> None:
    """Leave its balances out of the reconciliation. Its entries stay."""
    statement.state, statement.remark = BankStatement.State.DISREGARDED, reason
    statement.save()


def regard_again(statement: BankStatement) -> None:
    states = BankStatement.State
    statement.state = states.WAITING if statement.unexplained else states.ADDS_UP
    statement.remark = ""
    statement.save()


def _lock(line: BankLine, *places: str) -> None:
    lock_the_bank()
    line.refresh_from_db()
    if line.place not in places:
        raise Refusal(_("Somebody has already dealt with this amount."))


def _confirm(line: BankLine, awaited: Sequence[Payment]) -> None:
    for each in awaited:
        each.refresh_from_db()
        if each.was_called_off or each.lines.filter(place__in=IN_THE_BOOKS).exists():
            raise Refusal(_("It is no longer awaited."))
    confirm_with(line, awaited)


def _money_like(line: BankLine) -> Money:
    payment, like = line.payment, line.like
    if payment is None and like and like.place != Place.DOUBT:
        payment = like.payment
    if (payment and payment.status == Status.WITHDRAWN) or (
        not payment and (like is None or like.place in (Place.STRUCK, Place.DOUBT))
    ):
        raise Refusal(_("What it is like is not in the books. Decide that one, or book this."))
    others = (
        payment.lines.exclude(pk=line.pk)
        if payment
        else BankLine.objects.filter(pk=like.pk if like else 0)
    )
    lines = list(others.exclude(place=Place.DOUBT).select_related("entry").order_by("pk"))
    return Money(payment, lines, [Sighting.of_line(each) for each in lines])


def _undo(line: BankLine) -> None:
    payment = line.payment
    if line.place == Place.CHARGES:
        recording.post_charges(line.amount, day=line.date)
    elif payment and line.place == Place.CLAIM:
        claims.take_back_confirmation(payment, day=line.date)
    elif payment and line.place in (Place.PAYMENT, Place.RETURN):
        if suspense.is_whole(payment):
            suspense.withdraw(payment, tell="payment_counted_twice")
        elif line.place == Place.RETURN:
            _take_back_return(payment)
        else:
            raise Refusal(_("Some of this money has gone back. Strike out its return first."))
        payment.lines.exclude(pk=line.pk).update(like=line)


def _take_back_return(returned: Payment) -> None:
    """The money that it undid is back where it was."""
    for each in (returned, *returned.heirs.all()):
        if each.reverses:
            again = recording.heir_of(each.reverses, key=f"again:{uuid4()}")
            again.contract = each.contract
            recording.store([again])
    recording.post_opposite(returned)

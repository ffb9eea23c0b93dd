"""What a person decides about a bank's amounts, and how each decision is undone."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from billing.models import BankLine, BankStatement, Payment
from billing.models.bank import IN_THE_BOOKS
from billing.payments import recording
from billing.payments.bank import sums
from billing.payments.bank.judging import Money, Sighting
from billing.payments.bank.lines import lock_the_bank, refresh_states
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
    elif line.doubt == Doubt.PAST:
        line.place = Place.KNOWN
        line.save()
        refresh_states([line])
    elif line.doubt in (Doubt.LESS, Doubt.DEBIT):
        assert line.payment
        _confirm(line, [line.payment])
    else:
        refresh_states(Placing().take_as_known(line, _money_like(line)))


def can_be_new(line: BankLine) -> bool:
    if line.place == Place.REPLACED:
        return bool(line.sum_of)
    # Format 1 did not keep what a known entry was the same as.
    tied = line.place in (Place.KNOWN, Place.REPEATED) and bool(
        line.payment_id or line.like_id or line.doubt == Doubt.PAST
    )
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
        raise Refusal(_("This payment is not waiting to be matched."))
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
    line.is_return, line.details = True, line.details | {"by_hand": True}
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
    sound = states.ADDS_UP if statement.days else states.NO_BALANCES
    statement.state = states.WAITING if statement.unexplained else sound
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

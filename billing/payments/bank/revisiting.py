"""Files come in any order, so what one left unexplained is looked at again after the next."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

from django.conf import settings
from django.db.models import QuerySet

from billing.models import BankLine, Payment
from billing.payments import suspense
from billing.payments.bank import claims, payouts, returns
from billing.payments.bank.judging import SLACK
from billing.payments.bank.lines import (
    as_whole,
    beside,
    charges_beside,
    is_anonymous,
    refresh_states,
)
from billing.payments.bank.placing import Placing
from billing.payments.bank.sums import count_sums_once, join_sums, withdraw_sum
from common.money import total
from common.periods import Period

Place, Status = BankLine.Place, Payment.Status


def revisit(days: Period, done: Counter[str]) -> None:
    """Look again at all unmatched money, and at the sums near `days`."""
    proved, doubted = join_sums(days)
    done["sums whose payments are listed elsewhere"] += proved
    done["likely duplicates waiting for a person"] += doubted
    waiting = list(_unmatched())
    outgoing = BankLine.objects.filter(
        place=Place.OUTGOING, date__range=(days.first_day - SLACK, days.last_day + SLACK)
    )
    sums = [
        each for each in waiting if each.place == Place.PAYMENT and "is_new" not in each.details
    ]
    sums += (
        outgoing.filter(contract=None).exclude(details__has_key="is_charge").select_related("entry")
    )
    batches = claims.Batches(sums)
    for line in sums:
        if parts := batches.parts_of(line):
            _replace(line)
            refresh_states(Placing(done).take(parts))
        elif _is_payout(line) and (paid := payouts.days_paid_out(line.amount, day=line.date)):
            confirm_with(line, list(payouts.awaited(paid)))
            done["gateway payouts"] += 1
    for line in waiting:
        if line.place == Place.RETURN and returns.original_of(line, by_contract=False):
            assert line.payment
            others = list(line.payment.lines.exclude(pk=line.pk))
            suspense.withdraw(line.payment)
            Placing(done).take_as_new([line])
            for each in others:
                each.payment = line.payment
                each.save()
    count_sums_once(days)


def confirm_with(line: BankLine, awaited: Sequence[Payment]) -> None:
    """Let one amount confirm these claims. What it lacks of them is charges."""
    _replace(line)
    claims.confirm(awaited, day=line.date)
    BankLine.objects.bulk_create(
        (
            beside(
                line,
                each.amount,
                place=Place.CLAIM,
                payment=each,
                end_to_end_id=each.end_to_end_id,
                details={"sum": True},
            )
            for each in awaited
        ),
        batch_size=2000,
    )
    if fee := total(each.amount for each in awaited) - line.amount:
        charges_beside(line, fee).save()
    refresh_states([line])


def days_of(dates: Sequence[date]) -> Period:
    return Period(min(dates), max(dates))


def _unmatched() -> QuerySet[BankLine]:
    own = BankLine.objects.filter(place__in=(Place.PAYMENT, Place.RETURN))
    return (
        own.filter(payment__status=Status.UNMATCHED)
        .select_related("entry", "payment")
        .order_by("date", "pk")
    )


def _is_payout(line: BankLine) -> bool:
    senders = filter(None, map(str.strip, settings.REVMA_GATEWAY_PAYOUT_TEXT.upper().split(",")))
    named = any(each in f"{line.payer} {line.text}".upper() for each in senders)
    return named and line.amount > 0 and is_anonymous(line)


def _replace(line: BankLine) -> None:
    if line.payment and line.place != Place.DOUBT:
        withdraw_sum(line)
    as_whole(line).save()

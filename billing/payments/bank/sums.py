"""A sum on a statement, and the same money listed payment by payment in another file."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import F, Q

from billing.models import BankEntry, BankLine, Payment
from billing.models.bank import ON_THE_ACCOUNT, UNNAMED
from billing.payments import suspense
from billing.payments.bank.judging import SLACK, reported_without_a_statement
from billing.payments.bank.lines import (
    as_whole,
    beside,
    is_anonymous,
    is_customers,
    refresh_states,
    save_vouched,
    vouch,
)
from common.database import chunks
from common.money import total
from common.periods import Period

Place, Status = BankLine.Place, Payment.Status
NOTIFICATION = BankEntry.Format.NOTIFICATION


class Details(NamedTuple):
    """A notification's lines on the sum's own account, or a plain table's payments."""

    lines: Sequence[BankLine] = ()
    payments: Sequence[Payment] = ()


def join_sums(days: Period) -> tuple[int, int]:
    """Find the sums near these days whose details are known. Count the proved and the doubted."""
    span = days.first_day - SLACK, days.last_day + SLACK
    unplaced = Q(payment=None) | Q(payment__status__in=(Status.UNMATCHED, Status.SPLIT))
    whole = BankLine.objects.filter(
        unplaced | Q(details__has_key="details_in"),
        Q(place__in=(Place.PAYMENT, Place.RETURN, Place.OUTGOING, Place.KNOWN))
        | Q(place=Place.DOUBT, doubt=BankLine.Doubt.ALIKE),
        date__range=span,
        contract=None,
        entry__parts=1,
        entry__amount=F("amount"),
    ).exclude(entry__format=NOTIFICATION)
    rows = whole.select_related("entry").order_by("pk")
    sums = [each for each in rows if is_anonymous(each) and "is_new" not in each.details]
    proved = doubted = 0
    lists = _Lists(Period(span[0] - SLACK, span[1] + SLACK)) if sums else None
    for line in sums if lists else ():
        assert lists
        if not lists.has_sum(line.amount):
            continue
        line.refresh_from_db()
        if line.payment and not suspense.is_whole(line.payment):
            continue
        details, is_proved = lists.take(line)
        if details and line.payment:
            withdraw_sum(line)
        if details and (is_proved or not is_customers(line)):
            replace_by(line, details)
            proved += 1
        elif details:
            line.place, line.doubt, line.payment = Place.DOUBT, BankLine.Doubt.SUM, None
            line.like, line.sum_of = None, [[each.pk for each in some] for some in details]
            line.save()
            refresh_states([line])
            doubted += 1
    return proved, doubted


def count_sums_once(days: Period) -> None:
    """A sum that another file explained stops counting once its payments count on its account."""
    span = days.first_day - SLACK, days.last_day + SLACK
    known = BankLine.objects.filter(place=Place.KNOWN, payment=None, date__range=span)
    first_of: dict[tuple[str, int], BankLine] = {}
    for line in known.exclude(entry=None).exclude(like=None).order_by("pk"):
        assert line.entry
        whole = _first_sighting(line)
        parts = BankLine.objects.filter(entry=whole.entry_id or 0).exclude(place=Place.DOUBT)
        counted = BankLine.objects.filter(
            payment__in=parts.exclude(payment=None).values("payment"),
            entry__account=line.account,
            place__in=ON_THE_ACCOUNT,
        )
        first = first_of.setdefault((line.account, whole.pk), line)
        standing = list(counted.select_related("entry")) or [first] * (first is not line)
        if standing:
            save_vouched(vouch([each.entry for each in standing if each.entry], by=line.entry))
            wholes = BankLine.objects.filter(entry=standing[0].entry, details__has_key="whole")
            line.place, line.like = Place.REPEATED, wholes.first() or standing[0]
            line.save()


def _first_sighting(line: BankLine) -> BankLine:
    passed = {line.pk}
    while line.place != Place.REPLACED and line.like and line.like.pk not in passed:
        line = line.like
        passed.add(line.pk)
    return line


def withdraw_sum(line: BankLine) -> None:
    """Take a sum out of the books. Its other sightings still count on their own accounts."""
    assert line.payment
    suspense.withdraw(line.payment, tell="payment_counted_twice")
    others = line.payment.lines.exclude(pk=line.pk)
    others.filter(place__in=(Place.PAYMENT, Place.RETURN)).update(place=Place.KNOWN)
    others.filter(entry__account=line.account).update(place=Place.REPEATED)
    others.update(payment=None, like=line)
    line.like = None


def details_of(line: BankLine) -> Details:
    lines, payments = line.sum_of or ([], [])
    return Details(
        [
            each
            for some in chunks(lines)
            for each in BankLine.objects.filter(pk__in=some).select_related("entry", "payment")
        ],
        [each for some in chunks(payments) for each in Payment.objects.filter(pk__in=some)],
    )


def replace_by(line: BankLine, details: Details) -> None:
    """The details now stand for the sum, in the books and on the account."""
    assert line.entry
    as_whole(line).sum_of = [[each.pk for each in some] for some in details]
    line.save()
    made = [_standing_for(each, line) for some in details for each in some]
    BankLine.objects.bulk_create(made, batch_size=2000)
    repeated = (each.like for each in made if each.place == Place.REPEATED)
    save_vouched(vouch([each.entry for each in repeated if each and each.entry], by=line.entry))
    refresh_states([line])


def _standing_for(detail: BankLine | Payment, whole: BankLine) -> BankLine:
    """Return the sum's line for a detail. It counts on the account unless another line does."""
    like, payment = (detail, detail.payment) if isinstance(detail, BankLine) else (None, detail)
    line = beside(whole, detail.amount, like=like, payment=payment, details={"of_sum": True})
    if like and like.account == whole.account:
        counted: BankLine | None = like
    else:
        others = payment.lines if payment else BankLine.objects.filter(like=like)
        counted = others.filter(entry__account=whole.account, place__in=ON_THE_ACCOUNT).first()
    line.place = Place.REPEATED if counted else Place.KNOWN if payment else Place.OUTGOING
    line.like = counted or like
    return line


def _is_shown(detail: BankLine | Payment, *, account: str) -> bool:
    """Tell whether another entry of this account, or of a named one, already stands for it."""
    if isinstance(detail, BankLine):
        return detail.repeats.filter(entry__account=account).exists()
    accounts = detail.lines.filter(entry__isnull=False).values_list("entry__account", flat=True)
    return any(each == account or not _may_be_one(each, account) for each in accounts)


def _may_be_one(account: str, other: str) -> bool:
    return account == other or account.startswith(UNNAMED) or other.startswith(UNNAMED)


class _Group(NamedTuple):
    """A plain table's payments have no account, and their file for a message."""

    account: str | None
    message: str | None
    day: date | None
    incoming: bool | None


class _Lists:
    """Notifications' and tables' payments, in the groups that a sum may be of."""

    def __init__(self, days: Period) -> None:
        self._groups: dict[_Group, list[BankLine | Payment]] = defaultdict(list)
        notified = BankLine.objects.filter(
            date__range=days, entry__format=NOTIFICATION, place__in=ON_THE_ACCOUNT
        )
        for line in notified.select_related("entry__statement"):
            if (entry := line.entry) and entry.statement:
                self._add(
                    line,
                    line.account,
                    entry.statement.message_id,
                    entry.booking_date,
                    entry.amount > 0,
                )
        listed = reported_without_a_statement().filter(date__range=days, amount__gt=0)
        for payment in listed.exclude(source=""):
            self._add(payment, None, payment.source, payment.date, True)
        self._by_sum: dict[Decimal, list[_Group]] = defaultdict(list)
        for key, group in self._groups.items():
            self._by_sum[total(each.amount for each in group)].append(key)

    def has_sum(self, amount: Decimal) -> bool:
        return amount in self._by_sum

    def take(self, line: BankLine) -> tuple[Details | None, bool]:
        """Return the details that add up to the line, and whether it names their message."""
        fitting = sorted(self._fitting(line), key=lambda each: not each[1])
        if not fitting:
            return None, False
        group, is_named = fitting[0]
        lines = [each for each in group if isinstance(each, BankLine)]
        return Details(lines, [each for each in group if isinstance(each, Payment)]), is_named

    def _add(
        self,
        detail: BankLine | Payment,
        account: str | None,
        message: str,
        day: date,
        incoming: bool,
    ) -> None:
        for key in (
            _Group(account, message, None, None),
            _Group(account, message, None, incoming),
            _Group(account, message, day, incoming),
            _Group(account, None, day, incoming),
        ):
            self._groups[key].append(detail)

    def _fitting(self, line: BankLine) -> Iterator[tuple[list[BankLine | Payment], bool]]:
        placed = line.payment and line.payment.status not in (Status.UNMATCHED, Status.SPLIT)
        for key in self._by_sum.get(line.amount, ()):
            group = self._groups[key]
            is_named = bool(key.message) and key[:2] == (
                line.account,
                line.details.get("details_in"),
            )
            near = all(abs(each.date - line.date) <= SLACK for each in group)
            possible = key.account is None or _may_be_one(key.account, line.account)
            likely = near and possible and len(group) > 1 and not placed
            if (is_named or likely) and not any(
                _is_shown(each, account=line.account) for each in group
            ):
                yield group, is_named

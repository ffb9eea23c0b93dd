"""Sets the bank's statements beside the books, for each account and day."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Any

from django.db import models
from django.db.models import Case, Count, Exists, F, Max, Min, OuterRef, Q, QuerySet, Sum, When
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing import ledger
from billing.models import BankAccount, BankEntry, BankLine, BankStatement, LedgerEntry, Payment
from billing.models.bank import IN_THE_BOOKS, ON_THE_ACCOUNT
from billing.payments.bank.judging import reported_without_a_statement
from common.database import exact, sum_money
from common.money import ZERO, total
from common.periods import Period
from common.workdays import add_working_days

Place = BankLine.Place
WORKING_DAYS_TO_CONFIRM = 5
LATELY = timedelta(days=60)
ALL_TIME = Period(date(1990, 1, 1), date(2200, 1, 1))


class Finding(models.TextChoices):
    AGREES = "agrees", _("Agrees")
    NO_BALANCES = "no_balances", _("No balances to check")
    WAITS = "waits", _("A likely duplicate waits")
    INCOMPLETE = "incomplete", _("Awaits a statement of the whole day")
    DIFFERS = "differs", _("Difference")


@dataclass
class Day:
    """`customers` is the statement's customer credits less returns and refunds."""

    date: date
    money_in: Decimal = ZERO
    money_out: Decimal = ZERO
    customers: Decimal = ZERO
    books: Decimal = ZERO
    waiting: Decimal = ZERO
    doubts: int = 0
    # The part of the entries that statements with balances have shown.
    shown: Decimal = ZERO
    # The opening and closing balances that each statement gives for the day.
    stated: list[tuple[Decimal, Decimal]] = field(default_factory=list)
    opening: Decimal | None = None
    closing: Decimal | None = None
    unexplained: Decimal = ZERO
    finding: Finding = Finding.NO_BALANCES

    @property
    def moved(self) -> Decimal:
        return self.money_in - self.money_out

    @property
    def difference(self) -> Decimal:
        return self.customers - self.books or self.unexplained


@dataclass(frozen=True)
class Gap:
    """The balance moved by `amount` between two days, and no statement says how."""

    after: date
    before: date
    amount: Decimal


@dataclass(frozen=True)
class Reconciliation:
    account: BankAccount
    days: list[Day]
    gaps: list[Gap]

    @property
    def differences(self) -> list[Day]:
        return [each for each in self.days if each.finding == Finding.DIFFERS]


def reconcile(period: Period = ALL_TIME) -> list[Reconciliation]:
    """An account is reconciled from its first statement on."""
    accounts = BankAccount.objects.annotate(since=Min("statements__first_date")).order_by("pk")
    return [_reconcile(each, period, each.since) for each in accounts if each.since]


def unconfirmed(*, today: date) -> QuerySet[Payment]:
    """Return the debits, online payments and refunds that a statement should have shown by now."""
    return Payment.objects.filter(
        awaited=True, date__lt=add_working_days(today, -WORKING_DAYS_TO_CONFIRM)
    )


def on_no_statement(period: Period) -> Decimal:
    """Return the bank payments from tables and staff that no statement has shown."""
    shown = BankLine.objects.filter(payment=OuterRef("pk"), entry__isnull=False)
    rows = reported_without_a_statement().filter(~Exists(shown), date__range=period, past=False)
    return sum_money(rows.exclude(reversal__key__startswith="reversal:", heirs=None))


def faults() -> Iterator[str]:
    """Name each difference between the books and the bank, for `verify`."""
    for found in reconcile():
        for day in found.differences:
            facts = {"account": found.account, "day": day.date, "amount": day.difference}
            yield (
                gettext("Account %(account)s differs from the books on %(day)s by %(amount)s.")
                % facts
            )
    parts = Sum("lines__amount", filter=~Q(lines__place=Place.REPLACED), default=ZERO)
    off = BankEntry.objects.annotate(gap=F("amount") - parts).exclude(gap__range=(-0.005, 0.005))
    for key in off.values_list("pk", flat=True):
        yield gettext("Not all of bank entry %(id)s has a place.") % {"id": key}
    booked = BankLine.objects.filter(place__in=IN_THE_BOOKS, entry__isnull=False).exclude(
        payment=None
    )
    twice = booked.values_list("payment", "entry__account").annotate(n=Count("pk")).filter(n__gt=1)
    for key, _account, _count in twice:
        yield gettext("Payment %(id)s answers for two bank entries.") % {"id": key}


def _reconcile(account: BankAccount, period: Period, since: date) -> Reconciliation:
    statements = account.statements.exclude(state=BankStatement.State.DISREGARDED)
    balanced = statements.filter(state=BankStatement.State.ADDS_UP)
    # The statements on either side of the period show whether any is missing at its ends.
    reach = Period(
        balanced.filter(last_date__lt=period.first_day).aggregate(day=Max("last_date"))["day"]
        or max(since, period.first_day),
        balanced.filter(first_date__gt=period.last_day).aggregate(day=Min("first_date"))["day"]
        or period.last_day,
    )
    days = _days(account, reach)
    accepted: dict[date, Decimal] = defaultdict(Decimal)
    for each in statements.filter(last_date__gte=reach.first_day, first_date__lte=reach.last_day):
        accepted[each.last_date] += each.unexplained
        for name, pair in each.days.items():
            if reach.covers(day := date.fromisoformat(name)):
                days.setdefault(day, Day(day)).stated.append((Decimal(pair[0]), Decimal(pair[1])))
    ordered = [days[each] for each in sorted(days)]
    gaps = list(_check_balances(ordered, accepted))
    for row in (each for each in ordered if each.customers != each.books):
        row.finding = Finding.DIFFERS
    return Reconciliation(
        account,
        [each for each in ordered if period.covers(each.date)],
        [
            each
            for each in gaps
            if each.before >= period.first_day and each.after <= period.last_day
        ],
    )


def _days(account: BankAccount, reach: Period) -> dict[date, Day]:
    lines = BankLine.objects.filter(entry__account=account.key, entry__booking_date__range=reach)
    counted = Q(place__in=ON_THE_ACCOUNT)
    sums = {
        "money_in": Sum("amount", filter=counted & Q(amount__gt=0)),
        "money_out": Sum(-F("amount"), filter=counted & Q(amount__lt=0)),
        "customers": Sum("amount", filter=_reconciled() & Q(payment__past=False)),
        "waiting": Sum("amount", filter=Q(place=Place.DOUBT)),
        "shown": Sum("amount", filter=counted & Q(entry__day_opening__isnull=False)),
    }
    rows: Any = lines.values(day=F("entry__booking_date"))
    days = {}
    for row in rows.annotate(doubts=Count("pk", filter=Q(place=Place.DOUBT)), **sums):
        days[row["day"]] = Day(row["day"], doubts=row["doubts"])
        for name in sums:
            setattr(days[row["day"]], name, exact(row[name]))
    # A payment's money is followed through whatever staff have made of it.
    for path in ("payment__lines__", "payment__origin__lines__"):
        own = _reconciled(path) & _on(account, reach, f"{path}entry__")
        for day, amount in _received(LedgerEntry.objects.filter(own), f"{path}entry__booking_date"):
            days[day].books += amount
        aside = Payment.objects.filter(
            _reconciled(tail := path.removeprefix("payment__"))
            & _on(account, reach, f"{tail}entry__"),
            status=Payment.Status.SET_ASIDE,
        )
        for day, amount in aside.values_list(f"{tail}entry__booking_date").annotate(Sum("amount")):
            days[day].customers -= exact(amount)
    # Money that an entry once booked, and that no line now answers for, must be gone again.
    for path in ("", "origin__"):
        own = _on(account, reach, f"payment__{path}bank_entry__")
        placed = BankLine.objects.filter(
            payment=OuterRef(f"payment__{path}pk"), place__in=IN_THE_BOOKS
        )
        loose = LedgerEntry.objects.filter(
            own, ~Exists(placed), **{f"payment__{path}bank_entry__statement__isnull": False}
        )
        for day, amount in _received(loose, f"payment__{path}bank_entry__booking_date"):
            days.setdefault(day, Day(day)).books += amount
    return days


def _reconciled(path: str = "") -> Q:
    return Q(**{f"{path}place__in": IN_THE_BOOKS, f"{path}entry__statement__isnull": False})


def _on(account: BankAccount, reach: Period, path: str) -> Q:
    return Q(**{f"{path}account": account.key, f"{path}booking_date__range": reach})


def _received(entries: QuerySet[LedgerEntry], day: str) -> Iterator[tuple[date, Decimal]]:
    """Sum what came into the bank account, less what was then set aside as no customer's."""
    accounts = (ledger.BANK, ledger.OTHER_MONEY, ledger.TILL)
    signed = Case(
        When(debit__in=accounts, then=F("amount")), When(credit__in=accounts, then=-F("amount"))
    )
    return (
        (each, exact(amount)) for each, amount in entries.values_list(day).annotate(net=Sum(signed))
    )


def _check_balances(days: list[Day], accepted: dict[date, Decimal]) -> Iterator[Gap]:
    """`accepted` is what statements that do not add up leave unexplained."""
    stated = [place for place, each in enumerate(days) if each.stated]
    joined: set[tuple[int, int]] = set()
    for before, after in pairwise(stated):
        earlier, between, later = days[before], days[before + 1 : after], days[after]
        jumps = {o - c for _o, c in earlier.stated for o, _c in later.stated}
        moved = total(each.moved for each in between)
        moved += total(gap for day, gap in accepted.items() if earlier.date <= day <= later.date)
        if jumps & {moved, moved + total(each.waiting for each in between)}:
            joined.add((before, after))
        elif ZERO in jumps:
            # The bank says that nothing moved, yet another file has entries on these days.
            joined.add((before, after))
            for each in (each for each in between if each.moved):
                each.finding, each.unexplained = Finding.DIFFERS, -each.moved
        elif not any(each.doubts for each in between):
            yield Gap(
                earlier.date, later.date, min(jumps, key=lambda jump: abs(jump - moved)) - moved
            )
    closed = {first for first, _last in joined} & {last for _first, last in joined}
    for place, day in enumerate(days):
        if day.stated:
            _check_day(day, is_closed=place in closed)
        elif day.doubts and day.finding != Finding.DIFFERS:
            day.finding = Finding.WAITS


def _check_day(day: Day, *, is_closed: bool) -> None:
    """Statements may overlap, or each give a part of the day. A closed day has no more to come."""
    parts = set(day.stated)
    pairs = [(opening, closing) for opening, _c in day.stated for _o, closing in day.stated]
    # A balance from the middle of the day neither opens nor closes it.
    widest = [
        (opening, closing)
        for opening, closing in pairs
        if not any(first != last and (last == opening or first == closing) for first, last in parts)
    ] or pairs
    day.opening, day.closing = min(widest, key=lambda pair: abs(pair[1] - pair[0] - day.moved))
    day.unexplained = day.closing - day.opening - day.moved
    whole = {closing - opening for opening, closing in pairs}
    if day.doubts:
        day.finding = Finding.WAITS
    elif not day.unexplained or day.moved in whole:
        day.finding, day.unexplained = Finding.AGREES, ZERO
    elif not is_closed and day.shown in {*whole, total(last - first for first, last in parts)}:
        day.finding = Finding.INCOMPLETE
    else:
        day.finding = Finding.DIFFERS

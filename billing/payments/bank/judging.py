"""The one place that decides whether money is new, known or doubtful, whatever brought it.

Money that the books have heard of has been seen one or more times, each through a door: a plain
table, or one format of one account. Through any door it is seen only once, so it answers for
one line of a file at most.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from enum import IntEnum
from typing import NamedTuple

from django.db.models import Q, QuerySet

from billing.models import BankEntry, BankLine, Payment
from billing.models.bank import UNNAMED
from billing.payments.bank.entries import OUR_ID, is_distinctive
from billing.payments.bank.lines import counts, is_charge, is_customers, our_id
from billing.payments.keys import bank_key, reference_in
from common.database import chunks

Place = BankLine.Place
# A table may give the day of payment where the statement gives the value date.
SLACK = timedelta(days=5)
_TABLE = ("", "table")
_EXPORT = BankEntry.Format.EXPORT
_UNSEEN = (Place.NOT_BOOKED, Place.STRUCK, Place.REPLACED)
_FEW = 500


class Verdict(IntEnum):
    """Where sightings of the same money differ, the highest holds."""

    UNRELATED = 0
    DOUBTFUL = 1
    KNOWN = 2
    OTHER = 3


class Sighting(NamedTuple):
    """`door` is an account and a format. `balances` are those around its day, if known."""

    door: tuple[str, str]
    amount: Decimal
    days: frozenset[date]
    contract_id: int | None
    references: frozenset[str]
    our_id: str
    of_a_customer: bool
    in_batch: bool = False
    balances: tuple[Decimal, Decimal | None] | None = None

    @property
    def has_reference(self) -> bool:
        return any(map(is_distinctive, self.references))

    @classmethod
    def of_line(cls, line: BankLine) -> "Sighting":
        entry = line.entry
        return cls(
            (entry.account, entry.format) if entry else _TABLE,
            line.amount,
            frozenset((line.date, entry.booking_date if entry else line.date)),
            line.contract_id,
            frozenset({line.reference, *line.details.get("other_ids", ())} - {""}),
            our_id(line),
            is_customers(line),
            in_batch=bool(
                entry and (entry.parts > 1 or entry.amount != line.amount or "sum" in line.details)
            ),
            balances=_balances(entry),
        )

    @classmethod
    def of_payment(cls, payment: Payment) -> "Sighting":
        references = frozenset({reference_in(payment.key)} - {""})
        ours = OUR_ID.search(payment.reference)
        day, contract_id = frozenset({payment.date}), payment.contract_id
        return cls(
            _TABLE, payment.amount, day, contract_id, references, ours[0] if ours else "", True
        )


@dataclass(eq=False)
class Money:
    """One movement that the books have heard of."""

    payment: Payment | None = None
    lines: list[BankLine] = field(default_factory=list)
    sightings: list[Sighting] = field(default_factory=list)

    def standing_on(self, account: str) -> BankLine | None:
        """Return the line that stands for it on an account: one that counts, if any does."""
        own = [
            e for e in self.lines if account and e.account == account and e.place != Place.REPEATED
        ]
        return max(own, key=counts, default=None)


class Judgement(NamedTuple):
    verdict: Verdict = Verdict.UNRELATED
    money: Money | None = None


def judge(lines: Sequence[BankLine], *, answered: Iterable[int] = ()) -> list[Judgement]:
    """Judge one file's lines. The entries in `answered` have a twin in it, so are spoken for."""
    found = [Judgement()] * len(lines)
    arriving = [Sighting.of_line(each) for each in lines]
    spoken_for = set(answered)
    free = [
        money
        for money in (_heard_of(arriving) if lines else ())
        if not any(each.entry_id in spoken_for for each in money.lines)
    ]
    # The strongest evidence goes first, so that a weak likeness cannot take another line's twin.
    for keys_of, least in _ROUNDS:
        index = _index(_not_ruled_out(free, arriving) if keys_of is _by_day else free, keys_of)
        taken: set[Money] = set()
        for place, new in enumerate(arriving if index else ()):
            if not found[place].money and (best := _best(new, index, keys_of, least)).money:
                found[place] = best
                taken.add(best.money)
                for key in _keys(best.money, keys_of):
                    del index[key][best.money]
        free = [each for each in free if each not in taken]
    return found


def compare(new: Sighting, old: Sighting) -> Verdict:
    """Tell whether two sightings of the same amount are of the same money."""
    (account, _), (old_account, _) = new.door, old.door
    one_account = account == old_account and _TABLE not in (new.door, old.door)
    if new.contract_id and old.contract_id and new.contract_id != old.contract_id:
        return Verdict.OTHER
    if new.door == old.door == _TABLE or (new.our_id and old.our_id and new.our_id != old.our_id):
        return Verdict.OTHER
    apart = min(abs(day - other) for day in new.days for other in old.days)
    shared = new.references & old.references
    if _is_named(new) and _is_named(old) and not one_account:
        # An export's account is read from its title or its file's name, which can mislead.
        misnamed = _EXPORT in (new.door[1], old.door[1]) and any(map(is_distinctive, shared))
        return Verdict.DOUBTFUL if misnamed and not apart else Verdict.OTHER
    if any(map(is_distinctive, shared)):
        near = not apart if new.door == old.door else apart <= SLACK
        return Verdict.KNOWN if near else Verdict.DOUBTFUL
    if new.our_id and old.our_id:
        in_two_ways = new.door != old.door or new.in_batch or old.in_batch
        same = not one_account or (in_two_ways and apart <= SLACK)
        return Verdict.KNOWN if same else Verdict.OTHER
    if one_account:
        return _on_one_account(new, old) if not apart else Verdict.UNRELATED
    if not (new.of_a_customer and old.of_a_customer):
        return Verdict.UNRELATED
    if shared and not apart:
        return Verdict.KNOWN
    alike = apart <= SLACK if new.contract_id and old.contract_id else not apart
    return Verdict.DOUBTFUL if alike else Verdict.UNRELATED


def _on_one_account(new: Sighting, old: Sighting) -> Verdict:
    """The same amount on the same day, with no reference in common."""
    same_start = other_start = False
    if new.balances and old.balances:
        same_start = new.balances[0] == old.balances[0]
        other_start = not same_start
        if other_start and (
            new.balances[0] == old.balances[1] or new.balances[1] == old.balances[0]
        ):
            return Verdict.OTHER  # One statement goes on where the other ends.
    both_referenced = new.has_reference and old.has_reference
    of_a_customer = new.of_a_customer and old.of_a_customer
    if new.door == old.door:
        if new.door[1] == _EXPORT and not (same_start or other_start):
            # An export's wording depends on the columns that were chosen for it.
            alike = new.contract_id and old.contract_id and not (new.references and old.references)
            return Verdict.DOUBTFUL if alike else Verdict.OTHER
        # Had it been worded as before, it would have been known as an entry already.
        if both_referenced or not (same_start or (other_start and of_a_customer)):
            return Verdict.OTHER
        return Verdict.DOUBTFUL if of_a_customer else Verdict.KNOWN
    # Two formats of one day list the same entries, so they can be counted against each other.
    same_payer = new.contract_id and old.contract_id and not (both_referenced or other_start)
    return Verdict.KNOWN if same_start or same_payer or not of_a_customer else Verdict.DOUBTFUL


def _is_named(sighting: Sighting) -> bool:
    return bool(sighting.door[0]) and not sighting.door[0].startswith(UNNAMED)


def _balances(entry: BankEntry | None) -> tuple[Decimal, Decimal | None] | None:
    if entry is None or entry.day_opening is None:
        return None
    return entry.day_opening, entry.day_closing


Keys = Callable[[Sighting], Iterable[Hashable]]
Index = dict[Hashable, dict[Money, None]]


def _by_id(each: Sighting) -> Iterable[Hashable]:
    return [(each.amount, name) for name in (*each.references, each.our_id) if name]


def _by_contract(each: Sighting) -> Iterable[Hashable]:
    return [(each.amount, each.contract_id)] if each.contract_id else []


def _by_day(each: Sighting) -> Iterable[Hashable]:
    return [(each.amount, day, bool(each.contract_id)) for day in each.days]


_ROUNDS: tuple[tuple[Keys, Verdict], ...] = (
    (_by_id, Verdict.KNOWN),
    (_by_contract, Verdict.KNOWN),
    (_by_id, Verdict.DOUBTFUL),
    (_by_contract, Verdict.DOUBTFUL),
    (_by_day, Verdict.DOUBTFUL),
)


def _keys(money: Money, keys_of: Keys) -> set[Hashable]:
    return {key for each in money.sightings for key in keys_of(each)}


def _index(free: Iterable[Money], keys_of: Keys) -> Index:
    index: Index = defaultdict(dict)
    for money in free:
        for key in _keys(money, keys_of):
            index[key][money] = None
    return index


def _not_ruled_out(free: Iterable[Money], arriving: Sequence[Sighting]) -> Iterator[Money]:
    """Drop what came through this same door: many lines can share a day and amount."""
    unreferenced = not all(each.has_reference for each in arriving)
    for money in free:
        own = (each for each in money.sightings if each.door == arriving[0].door)
        if all(each.balances and (unreferenced or not each.has_reference) for each in own):
            yield money


def _best(new: Sighting, index: Index, keys_of: Keys, least: Verdict) -> Judgement:
    keys = list(keys_of(new))
    if keys_of is _by_day:
        # Two that both name a contract have been compared already.
        sides = (False,) if new.contract_id else (False, True)
        keys = [(new.amount, day, side) for side in sides for day in sorted(new.days)]
    for key in keys:
        for money in index.get(key, ()):
            verdict = max(compare(new, old) for old in money.sightings)
            if least <= verdict < Verdict.OTHER:
                return Judgement(verdict, money)
    return Judgement()


def _heard_of(arriving: Sequence[Sighting]) -> list[Money]:
    """Load what the lines may be the same as: by date and amount, or at any date by an id."""
    days = [day for each in arriving for day in each.days]
    near = Q(date__range=(min(days) - SLACK, max(days) + SLACK))
    amounts = {each.amount for each in arriving}
    if len(amounts) <= _FEW:
        near &= Q(amount__in=amounts)
    named = [
        (name, each.amount) for each in arriving for name in each.references if is_distinctive(name)
    ]
    seen = ~Q(place__in=_UNSEEN) | Q(place=Place.REPLACED, details__has_key="whole")
    stored = BankLine.objects.filter(seen).select_related("entry", "payment")
    lines = {each.pk: each for each in stored.filter(near)}
    for column, names in (
        ("reference", {name for name, _amount in named}),
        ("end_to_end_id", {each.our_id for each in arriving} - {""}),
    ):
        for some in chunks(names):
            lines |= (
                stored.exclude(**{column: ""})
                .exclude(near)
                .filter(**{f"{column}__in": some})
                .in_bulk()
            )
    heard: dict[Hashable, Money] = defaultdict(Money)
    if arriving[0].door != _TABLE:
        for payment in _from_tables(near, {bank_key(*each) for each in named}):
            heard["payment", payment.pk] = Money(payment, [], [Sighting.of_payment(payment)])
    for _key, line in sorted(lines.items()):
        if line.amount in amounts and not is_charge(line):
            whole = line.payment and line.payment.amount == line.amount
            money = heard[
                ("payment", line.payment_id) if whole else ("line", line.like_id or line.pk)
            ]
            money.payment = money.payment or (line.payment if whole else None)
            money.lines.append(line)
            money.sightings.append(Sighting.of_line(line))
    if arriving[0].door == _TABLE:
        for money in heard.values():
            if money.payment and _is_from_a_table(money.payment):
                money.sightings.append(Sighting.of_payment(money.payment))
    return list(heard.values())


_NOT_FROM_A_BANK = ("reversal:", "again:", "debit:", "refund:")


def reported_without_a_statement() -> QuerySet[Payment]:
    """Return the bank payments that a plain table brought, or that staff entered."""
    through_the_bank = (Payment.Method.BANK, Payment.Method.DIRECT_DEBIT)
    own = Q(*(Q(key__startswith=each) for each in _NOT_FROM_A_BANK), _connector=Q.OR)
    rows = Payment.objects.filter(bank_entry=None, origin=None, method__in=through_the_bank)
    return rows.exclude(own).exclude(status=Payment.Status.WITHDRAWN)


def _is_from_a_table(payment: Payment) -> bool:
    return payment.bank_entry_id is None and not payment.key.startswith(_NOT_FROM_A_BANK)


def _from_tables(near: Q, keys: set[str]) -> Iterator[Payment]:
    # What staff reversed as a mistake cannot answer for money that the bank then shows.
    mistaken = Q(reversal__key__startswith="reversal:", reversal__origin=None, heirs=None)
    rows = reported_without_a_statement().exclude(mistaken)
    yield from rows.filter(near)
    for some in chunks(keys):
        yield from rows.filter(key__in=some)

"""Tells whether a statement's entry is one that an earlier file already brought."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from django.db.models import Q

from billing.models import BankEntry
from billing.payments.bank.entries import is_distinctive
from common.database import chunks


def stored_twins(arriving: Sequence[BankEntry]) -> list[BankEntry | None]:
    """Return each entry's stored twin. A stored entry answers for only one in the file.

    So two identical entries in a file are two payments, however often the file comes.
    """
    stored: dict[int, BankEntry] = {}
    for some in chunks(arriving):
        references, digests = (
            {each.reference for each in some} - {""},
            {each.digest for each in some},
        )
        days = {day for each in some for day in (each.value_date, each.booking_date)}
        rows = BankEntry.objects.filter(Q(value_date__in=days) | Q(booking_date__in=days))
        stored |= rows.filter(Q(reference__in=references) | Q(digest__in=digests)).in_bulk()
    twins: list[BankEntry | None] = [None] * len(arriving)
    for field, fits in (("reference", _same_by_reference), ("digest", _same_by_content)):
        index: dict[tuple[str, Decimal], list[BankEntry]] = defaultdict(list)
        for key in sorted(stored):
            index[getattr(stored[key], field), stored[key].amount].append(stored[key])
        for place, new in enumerate(arriving):
            candidates = [] if twins[place] else index[getattr(new, field), new.amount]
            if twin := next(
                (old for old in candidates if _same_booking(old, new) and fits(old, new)), None
            ):
                twins[place] = stored.pop(twin.pk)
                candidates.remove(twin)
    return twins


def _same_booking(old: BankEntry, new: BankEntry) -> bool:
    unbooked = BankEntry.State.NOT_BOOKED
    shared_day = {old.value_date, old.booking_date} & {new.value_date, new.booking_date}
    return (
        old.account == new.account
        and bool(shared_day)
        and (old.state == unbooked) == (new.state == unbooked)
    )


def _same_by_reference(old: BankEntry, new: BankEntry) -> bool:
    if not is_distinctive(new.reference):
        return bool(new.reference) and old.digest == new.digest
    return not (old.payers and new.payers) or old.payers == new.payers


def _same_by_content(old: BankEntry, new: BankEntry) -> bool:
    return not (old.reference and new.reference)

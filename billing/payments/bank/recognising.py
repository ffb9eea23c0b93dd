"""Tells whether a statement's entry is one that an earlier file already brought."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal
from functools import partial

from django.db.models import Q

from billing.models import BankEntry, BankStatement
from billing.payments.bank.entries import is_distinctive
from common.database import chunks


def stored_twins(
    arriving: Sequence[BankEntry], *, same_file: Collection[int] = ()
) -> list[BankEntry | None]:
    """Return each entry's stored twin. A stored entry answers for only one in the file.

    So two identical entries in a file are two payments, however often the file comes. That holds
    across the file's statements too, whose keys are in `same_file`.
    """
    stored: dict[int, BankEntry] = {}
    days = {day for each in arriving for day in (each.value_date, each.booking_date)}
    rows = BankEntry.objects.filter(Q(value_date__in=days) | Q(booking_date__in=days))
    # What a file that was struck out brought, the right file must be able to bring again.
    rows = rows.exclude(
        state=BankEntry.State.STRUCK, statement__state=BankStatement.State.DISREGARDED
    )
    for field in ("reference", "digest"):
        for some in chunks({getattr(each, field) for each in arriving} - {""}):
            stored |= rows.filter(**{f"{field}__in": some}).in_bulk()
    by_content = partial(_same_by_content, same_file=same_file)
    twins: list[BankEntry | None] = [None] * len(arriving)
    for field, fits in (("reference", _same_by_reference), ("digest", by_content)):
        index: dict[tuple[str, Decimal, date], dict[int, BankEntry]] = defaultdict(dict)
        for key, old in sorted(stored.items()):
            for slot in _slots(old, field):
                index[slot][key] = old
        for place, new in enumerate(arriving):
            slots = [] if twins[place] else _slots(new, field)
            candidates = (old for slot in slots for old in index[slot].values())
            if twin := next(
                (old for old in candidates if _same_booking(old, new) and fits(old, new)), None
            ):
                twins[place] = stored.pop(twin.pk)
                for slot in _slots(twin, field):
                    del index[slot][twin.pk]
    return twins


def _slots(entry: BankEntry, field: str) -> list[tuple[str, Decimal, date]]:
    days = sorted({entry.value_date, entry.booking_date})
    name = getattr(entry, field)
    return [(name, entry.amount, day) for day in days] if name else []


def _same_booking(old: BankEntry, new: BankEntry) -> bool:
    unbooked = BankEntry.State.NOT_BOOKED
    return old.account == new.account and (old.state == unbooked) == (new.state == unbooked)


def _same_by_reference(old: BankEntry, new: BankEntry) -> bool:
    if not is_distinctive(new.reference):
        return bool(new.reference) and old.digest == new.digest
    return not (old.payers and new.payers) or old.payers == new.payers


def _same_by_content(old: BankEntry, new: BankEntry, same_file: Collection[int]) -> bool:
    if old.reference and new.reference:
        return False
    if old.day_opening is not None and new.day_opening is not None:
        # A day's entries can be counted only between statements that start it at the same point.
        return old.day_opening == new.day_opening
    return not (old.statement_id in same_file and old.format == new.format)

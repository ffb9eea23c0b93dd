"""Makes the lines that are judged and placed, and keeps their entries in step with them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal

from billing.models import BankEntry, BankLine
from billing.models.bank import ON_THE_ACCOUNT
from billing.payments.bank import own_words
from billing.payments.bank.entries import OUR_ID, Part
from billing.payments.recording import post_charges
from common.database import chunks, lock_by_name
from customers.models import Contract

Place = BankLine.Place
State = BankEntry.State
_DETAILS = ("mandate", "batch_id", "reason", "other_ids", "details_in", "is_charge")
_STATE_OF: dict[str, State] = {
    Place.DOUBT: State.DOUBTFUL,
    Place.PAYMENT: State.PAYMENTS,
    Place.RETURN: State.PAYMENTS,
    Place.CHARGES: State.OUTGOING,
    Place.OUTGOING: State.OUTGOING,
    Place.NOT_BOOKED: State.NOT_BOOKED,
    Place.STRUCK: State.STRUCK,
}


def lock_the_bank() -> None:
    """Whatever decides about banks' money takes turns. Take this before any customer's lock."""
    lock_by_name("bank")


def line_of(part: Part, *, contract: Contract | None, **where: object) -> BankLine:
    return BankLine(
        amount=part.amount,
        text=part.text[:500],
        payer=part.payer[:200],
        reference=part.reference.lstrip("0"),
        end_to_end_id=part.end_to_end_id,
        is_return=part.is_return,
        details={name: value for name in _DETAILS if (value := getattr(part, name))},
        contract=contract,
        place=Place.REPEATED if part.is_charge else "",
        **where,
    )


def lines_of(
    entry: BankEntry, parts: Sequence[Part], contracts: Iterable[Contract | None], *, source: str
) -> list[BankLine]:
    payments = [part for part in parts if not part.is_charge]
    own = entry.reference if len(payments) == 1 else ""
    return [
        line_of(
            replace(part, reference=own)
            if own and not (part.reference or part.is_charge)
            else part,
            contract=contract,
            entry=entry,
            date=entry.value_date,
            source=source,
        )
        for part, contract in zip(parts, contracts, strict=True)
    ]


def beside(line: BankLine, amount: Decimal, **fields: object) -> BankLine:
    """Return another line of the same entry."""
    return BankLine(entry=line.entry, date=line.date, source=line.source, amount=amount, **fields)


def as_whole(line: BankLine) -> BankLine:
    """Keep a sum whose parts stand for it, since another format may give only the sum."""
    line.place, line.payment = Place.REPLACED, None
    line.details = line.details | {"whole": True}
    return line


def whole_of(parts: Sequence[BankLine]) -> BankLine:
    first, contracts = parts[0], {each.contract for each in parts if each.contract_id}
    assert first.entry
    own = {"reference": first.entry.reference.lstrip("0"), "is_return": first.is_return}
    alone = sum(not is_charge(each) for each in parts) == 1
    contract = contracts.pop() if alone and contracts else None
    return as_whole(beside(first, first.entry.amount, contract=contract, **own))


def is_charge(line: BankLine) -> bool:
    return bool(line.details.get("is_charge"))


def charges_beside(line: BankLine, amount: Decimal) -> BankLine:
    return beside(
        line, -amount, text=own_words.CHARGES, details={"is_charge": True}, place=Place.REPEATED
    )


def our_id(line: BankLine) -> str:
    return line.end_to_end_id if OUR_ID.fullmatch(line.end_to_end_id) else ""


def is_customers(line: BankLine) -> bool:
    """Other money out is the supplier's own affair."""
    return line.amount > 0 or (line.amount < 0 and bool(line.is_return or our_id(line)))


def is_anonymous(line: BankLine) -> bool:
    return not (line.contract_id or our_id(line) or line.details.get("mandate"))


def state_of(lines: Iterable[BankLine]) -> State:
    states = {
        _STATE_OF.get(each.place, State.KNOWN) for each in lines if each.place != Place.REPLACED
    }
    return next((state for state in State if state in states), State.KNOWN)


def refresh_states(lines: Iterable[BankLine]) -> None:
    for key in {each.entry_id for each in lines if each.entry_id}:
        own = list(BankLine.objects.filter(entry=key))
        follow_with_charges(own)
        BankEntry.objects.filter(pk=key).update(state=state_of(own))


def follow_with_charges(lines: Sequence[BankLine]) -> None:
    """One entry's charges are booked with the money that they came off, and so only once."""
    places = {each.place for each in lines if not is_charge(each)}
    if places & {Place.PAYMENT, Place.RETURN, Place.CLAIM}:
        place = Place.CHARGES
    else:
        place = Place.OUTGOING if places & {Place.KNOWN, Place.OUTGOING} else Place.REPEATED
    for line in filter(is_charge, lines):
        if line.place != place and line.place in (Place.CHARGES, Place.OUTGOING, Place.REPEATED):
            if Place.CHARGES in (place, line.place):
                post_charges(line.amount * (-1 if place == Place.CHARGES else 1), day=line.date)
            line.place = place
            line.save(update_fields=["place"])


def vouch(entries: Iterable[BankEntry], *, by: BankEntry) -> list[BankEntry]:
    """Give entries the day and balances of a statement that shows them. Return those changed."""
    changed = [each for each in entries if each.day_opening is None and by.day_opening is not None]
    for each in changed:
        each.booking_date, each.day_opening = by.booking_date, by.day_opening
        each.day_closing = by.day_closing
    return changed


def save_vouched(entries: Iterable[BankEntry]) -> None:
    by_day: dict[tuple[object, ...], list[int]] = {}
    for each in entries:
        by_day.setdefault((each.booking_date, each.day_opening, each.day_closing), []).append(
            each.pk
        )
    for (day, opening, closing), keys in by_day.items():
        for some in chunks(keys):
            rows = BankEntry.objects.filter(pk__in=some)
            rows.update(booking_date=day, day_opening=opening, day_closing=closing)


def counts(line: BankLine) -> bool:
    return line.place in ON_THE_ACCOUNT

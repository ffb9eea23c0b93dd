"""Which programme, version and term a contract is on, day by day."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from itertools import count
from typing import NamedTuple, TypeVar

from common.periods import DAY, FOREVER, Period
from common.phrases import Phrase, gettext_noop
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.programme import Programme, Version

T = TypeVar("T")


class Enrolment(NamedTuple):
    """A choice of programme. Contract months count from `since`, which may be earlier."""

    start_date: date
    programme: str
    since: date
    use: str
    guarantee: bool = False
    forced: bool = False
    fee_waived: bool = False
    # By `term_key`: prices that a term keeps, although a back-dated version says otherwise.
    kept_prices: Mapping[str, Version] | None = None


class Stretch(NamedTuple):
    """Days on which nothing about the contract's terms changes."""

    period: Period
    programme: Programme
    version: Version
    since: date
    use: str
    guarantee: bool
    term_end: date | None
    left_on: date
    fee_waived: bool = False
    # Names the term, if its prices stay as they were on its first day.
    term_key: str = ""

    @property
    def spell(self) -> tuple[str, date, str, bool]:
        """What stays the same across renewals and versions, until a change of programme."""
        return self.programme.code, self.since, self.use, self.guarantee


class _Term(NamedTuple):
    period: Period
    programme: Programme
    since: date
    version_date: date | None
    number: int = 0


def stretches(
    *, enrolments: Sequence[Enrolment], programmes: Mapping[str, Programme], period: Period
) -> list[Stretch]:
    """Cut `period` on every change of programme, term or version."""
    found = []
    ends = [later.start_date - DAY for later in enrolments[1:]] + [FOREVER]
    for enrolment, last_day in zip(enrolments, ends, strict=True):
        enrolled = period.overlap(Period(enrolment.start_date, last_day))
        if not enrolled:
            continue
        for term in _terms(programmes, enrolment.programme, enrolment.since):
            if term.period.first_day > enrolled.last_day:
                break
            if days := term.period.overlap(enrolled):
                found += _by_version(term, days, enrolment, last_day)
    if not found:
        raise CannotPrice(
            Phrase(gettext_noop("The contract has no programme for %(period)s."), period=period)
        )
    return found


def stretch_on(
    *, enrolments: Sequence[Enrolment], programmes: Mapping[str, Programme], day: date
) -> Stretch:
    day = max(day, enrolments[0].start_date)
    return stretches(enrolments=enrolments, programmes=programmes, period=Period(day, day))[0]


def slices(
    parts: Sequence[Stretch], price_of: Callable[[Stretch], T | None]
) -> list[tuple[Period, T, Stretch]]:
    """Join stretches into the slices of one charge: cut where its price or the programme changes.

    Days for which `price_of` gives None are left out.
    """
    found: list[tuple[Period, T, Stretch]] = []
    for stretch in parts:
        price = price_of(stretch)
        if price is None:
            continue
        if found:
            days, last_price, first = found[-1]
            adjoins = days.last_day + DAY == stretch.period.first_day
            if adjoins and last_price == price and first.spell == stretch.spell:
                found[-1] = Period(days.first_day, stretch.period.last_day), price, first
                continue
        found.append((stretch.period, price, stretch))
    return found


def _terms(
    programmes: Mapping[str, Programme], code: str, since: date, pinned: date | None = None
) -> Iterator[_Term]:
    if code not in programmes:
        raise CannotPrice(
            Phrase(gettext_noop("Programme %(programme)s is not loaded."), programme=code)
        )
    programme = programmes[code]
    term, start = programme.term, since
    if term:
        for number in count(1):
            renewal = programme.months_complete(since, number * term.months)
            kept = pinned or (start if term.keeps_version else None)
            yield _Term(Period(start, renewal - DAY), programme, since, kept, number)
            start, pinned = renewal, None
            if term.successor:
                yield from _terms(
                    programmes, term.successor.programme, start, term.successor.version
                )
                return
            if not term.renews:
                break
    yield _Term(Period(start, FOREVER), programme, since, None)


def _by_version(term: _Term, days: Period, enrolment: Enrolment, left_on: date) -> list[Stretch]:
    programme = term.programme
    pieces = [days] if term.version_date else days.cut(v.from_date for v in programme.versions)
    guarantee = enrolment.guarantee and programme.code == enrolment.programme
    term_end = None if term.period.last_day == FOREVER else term.period.last_day
    key = f"{programme.code} {term.number}" if term.version_date else ""
    kept = enrolment.kept_prices and enrolment.kept_prices.get(key)
    return [
        Stretch(
            piece,
            programme,
            kept or programme.version_on(_priced_on(term, piece)),
            term.since,
            enrolment.use,
            guarantee,
            term_end,
            left_on,
            enrolment.fee_waived,
            key,
        )
        for piece in pieces
    ]


def _priced_on(term: _Term, days: Period) -> date:
    """A term that began before the programme's first prices has those, from their own day."""
    first = min(term.programme.versions[0].from_date, days.first_day)
    return max(term.version_date, first) if term.version_date else days.first_day

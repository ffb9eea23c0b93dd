"""Changing a programme's prices: fixed terms keep theirs, and a rise comes with its notice."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from django.db import transaction
from django.utils.translation import gettext as _

from common import formats
from common.changes import Change
from common.periods import DAY, Period, add_months
from common.refusals import Refusal
from customers.contracts.renewals import TERMS_NOTICE, tell_of_change
from customers.mail.notices import notify
from customers.models import Contract, Enrolment, Notice, TermsChange
from tariffs.imports.programmes import first_difference, store_programme
from tariffs.loading import load_programmes
from tariffs.pricing import terms
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.programme import Programme, Version
from tariffs.pricing.rises import may_rise

Basis = TermsChange.Basis
Programmes = Mapping[str, Programme]


class Telling(NamedTuple):
    """How customers hear of a rise. `mistyped` lets it reach fixed terms, as a correction."""

    basis: str = ""
    summary: str = ""
    mistyped: bool = False


class Stored(NamedTuple):
    outcome: str
    change: Change
    told: int = 0


@transaction.atomic
def change_prices(new: Programme, *, telling: Telling, today: date) -> Stored:
    """Store the programme, and tell those for whom it may cost more. Announce the `change`."""
    before = load_programmes()
    old = before.get(new.code)
    changed_from = old and first_difference(old, new)
    outcome = store_programme(new)
    if not (old and changed_from):
        return Stored(outcome, Change())
    after = {**before, new.code: new}
    change = Change()
    rises: dict[Contract, date] = {}
    for contract in _contracts_near(new.code, after):
        if not telling.mistyped:
            _keep_fixed_terms(contract, old, before, after, today)
        for day, was, now in _repriced(contract, before, after, changed_from, today):
            change.add(day, contract.pk)
            if contract.end_date is None and _rises(contract, was, now, day, before, today):
                rises.setdefault(contract, day)
    told = _tell(new, rises, telling, changed_from, today) if rises else 0
    return Stored(outcome, change, told)


@transaction.atomic
def withdraw_prices(programme: Programme, *, from_date: date, today: date) -> None:
    """Take back prices that have not come into force, and tell whoever was told of them."""
    kept = tuple(each for each in programme.versions if each.from_date != from_date)
    if from_date <= today or len(kept) in (0, len(programme.versions)):
        raise Refusal(_("No prices are to start on that day."), field="from_date")
    change_prices(programme.model_copy(update={"versions": kept}), telling=Telling(), today=today)
    for change in TermsChange.objects.filter(programme=programme.code, effective_date=from_date):
        if not change.withdrawn_date:
            withdraw_terms_change(change, today=today)


@transaction.atomic
def withdraw_terms_change(change: TermsChange, *, today: date) -> None:
    change.refresh_from_db(from_queryset=TermsChange.objects.select_for_update())
    if change.withdrawn_date or change.effective_date <= today:
        raise Refusal(_("This change has taken effect, or is already withdrawn."))
    if any(each.from_date == change.effective_date for each in change.programme.terms.versions):
        raise Refusal(_("New prices start on that day. Withdraw those, on the programme's page."))
    change.withdrawn_date = today
    change.save()
    told = Notice.objects.filter(kind__startswith="terms_change", key__endswith=f" {change.pk}")
    for contract in Contract.objects.filter(notices__in=told).select_related("customer"):
        notify("terms_kept", contract, key=change.pk, effective_date=change.effective_date)


def extend_term(contract: Contract, *, term_end: date) -> None:
    """Carry the term's prices on past its end, where the same programme would have renewed."""
    programmes = load_programmes()
    last, following = (contract.stretch_on(day, programmes) for day in (term_end, term_end + DAY))
    if following.term_key and following.programme.code == last.programme.code:
        enrolment = contract.enrolments.filter(start_date__lte=term_end).latest("start_date")
        _keep(enrolment, following.term_key, last.version)


def _contracts_near(code: str, programmes: Programmes) -> Iterator[Contract]:
    codes = {code}
    for _each in programmes:
        codes |= {
            each.code
            for each in programmes.values()
            if each.term and each.term.successor and each.term.successor.programme in codes
        }
    enrolled = Enrolment.objects.filter(programme__in=codes).values("contract")
    contracts = Contract.objects.supplied().filter(pk__in=enrolled).select_related("customer")
    return contracts.prefetch_related("enrolments").order_by("pk").iterator(chunk_size=2000)


def _stretches(contract: Contract, programmes: Programmes, days: Period) -> list[terms.Stretch]:
    own = days.overlap(contract.period)
    try:
        return (
            terms.stretches(enrolments=contract.timeline(), programmes=programmes, period=own)
            if own
            else []
        )
    except CannotPrice:
        return []


def _keep_fixed_terms(
    contract: Contract, old: Programme, before: Programmes, after: Programmes, today: date
) -> None:
    """A term that has begun keeps its prices.

    Mending the very version that it is on does reach it, unless the programme's terms are fixed.
    """
    so_far = Period(contract.start_date, today)
    now = {(s.term_key, s.since): s.version for s in _stretches(contract, after, so_far)}
    for was in _stretches(contract, before, so_far):
        version = now.get((was.term_key, was.since), was.version)
        if not was.term_key or version == was.version:
            continue
        if version.from_date != was.version.from_date or (old.term and old.term.terms_fixed):
            started = [e for e in contract.enrolments.all() if e.start_date <= was.period.first_day]
            _keep(max(started, key=lambda each: each.start_date), was.term_key, was.version)


def _keep(enrolment: Enrolment, term_key: str, version: Version) -> None:
    prices = version.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    enrolment.kept_prices = (enrolment.kept_prices or {}) | {term_key: prices}
    enrolment.save()


def _repriced(
    contract: Contract, before: Programmes, after: Programmes, since: date, today: date
) -> Iterator[tuple[date, Version, Version]]:
    """Yield each day from which the contract's prices differ, as far as they are known."""
    latest = max(today, *(v.from_date for each in after.values() for v in each.versions))
    longest = max((each.term.months for each in after.values() if each.term), default=0)
    days = Period(since, add_months(latest, longest))
    was, now = (_stretches(contract, each, days) for each in (before, after))
    for day in sorted({each.period.first_day for each in (*was, *now)}) if was and now else ():
        old, new = (_version_on(day, each) for each in (was, now))
        if old != new:
            yield day, old, new


def _version_on(day: date, stretches: Sequence[terms.Stretch]) -> Version:
    return next(each.version for each in stretches if each.period.covers(day))


def _rises(
    contract: Contract, was: Version, now: Version, day: date, before: Programmes, today: date
) -> bool:
    """Calling off a fall that has not begun is no rise."""
    if not may_rise(old=was, new=now):
        return False
    present = _stretches(contract, before, Period(today, today))
    return day <= today or not present or may_rise(old=present[0].version, new=now)


def _tell(
    programme: Programme,
    rises: Mapping[Contract, date],
    telling: Telling,
    changed_from: date,
    today: date,
) -> int:
    first_day = min(rises.values())
    announced = TermsChange.objects.filter(programme=programme.code, withdrawn_date=None)
    if not telling.summary and announced.filter(effective_date=changed_from, priced=False).update(
        priced=True
    ):
        return 0
    if changed_from < today and not telling.summary:
        telling = Telling(Basis.PRICES, "")
    elif not telling.summary:
        cause = _(
            "These prices can cost more for running contracts (%(count)s), so they need a notice. "
            "Say how the customers are told, and what they will read."
        )
        raise Refusal(cause % {"count": len(rises)}, field="summary")
    basis = telling.basis or (Basis.PRICES if changed_from < today else Basis.NOTICE)
    if basis == Basis.NOTICE and first_day < today + TERMS_NOTICE:
        cause = _("With 60 days' notice, prices can rise from %(date)s at the earliest.")
        raise Refusal(cause % {"date": formats.day(today + TERMS_NOTICE)}, field="from_date")
    change = TermsChange.objects.create(
        programme_id=programme.code,
        basis=basis,
        effective_date=max(changed_from, today + TERMS_NOTICE)
        if basis == Basis.NOTICE
        else changed_from,
        summary=telling.summary,
        announced_date=today,
        priced=True,
    )
    return sum(tell_of_change(change, each, from_date=day) for each, day in rises.items())

"""Telling customers of a coming renewal, or of changed terms."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta

from django.db import transaction

from common.periods import DAY, add_months
from common.phrases import Phrase, gettext_noop
from common.refusals import Refusal
from customers.mail.notices import notify
from customers.models import Contract, Enrolment, Notice, TermsChange
from tariffs.loading import load_programmes
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.programme import Programme
from tariffs.pricing.terms import Stretch

TERMS_NOTICE = timedelta(days=60)
# A customer decides a month before the term ends, so the notice goes a month before that.
RENEWAL_NOTICE_MONTHS = 2


def running_on(day: date, programmes: dict[str, Programme]) -> Iterator[tuple[Contract, Stretch]]:
    """Yield each running contract with its terms on `day`."""
    contracts = Contract.objects.running().select_related("customer").prefetch_related("enrolments")
    for contract in contracts.order_by("pk").iterator(chunk_size=2000):
        try:
            yield contract, contract.stretch_on(day, programmes)
        except CannotPrice:
            continue  # The bill run holds it and says why.


def send_renewal_notices(*, today: date) -> int:
    programmes, sent = load_programmes(), 0
    for contract, stretch in running_on(today, programmes):
        end = stretch.term_end
        if end and add_months(end, -RENEWAL_NOTICE_MONTHS) <= today and not contract.leave_date:
            sent += notify(
                "renewal",
                contract,
                key=end,
                end_date=end,
                decide_date=max(today, add_months(end, -1)),
                programme=contract.stretch_on(end + DAY, programmes).programme.name,
            )
    return sent


def check_terms_change(change: TermsChange, *, today: date) -> None:
    if change.basis == TermsChange.Basis.NOTICE and change.effective_date < today + TERMS_NOTICE:
        raise Refusal(
            Phrase(
                gettext_noop("With 60 days' notice, the earliest day is %(day)s."),
                day=today + TERMS_NOTICE,
            ),
            field="effective_date",
        )


@transaction.atomic
def announce_terms_change(change: TermsChange, *, today: date) -> int:
    """Save the change and tell those whom it binds. Return how many notices went."""
    check_terms_change(change, today=today)
    change.announced_date = today
    change.save()
    if change.basis == TermsChange.Basis.PRICES:
        return 0
    by_law, sent = change.basis == TermsChange.Basis.LAW, 0
    for contract, stretch in running_on(change.effective_date, load_programmes()):
        term = stretch.programme.term
        fixed = term and term.terms_fixed and stretch.term_end
        if stretch.programme.code == change.programme_id and (by_law or not fixed):
            sent += tell_of_change(change, contract, from_date=change.effective_date)
    return sent


def tell_newcomers(*, today: date) -> int:
    """Send coming changes to whoever has joined or come back since they were announced."""
    coming = TermsChange.objects.filter(effective_date__gt=today, withdrawn_date=None)
    programmes, sent = load_programmes(), 0
    for change in coming.exclude(basis=TermsChange.Basis.PRICES):
        told = Notice.objects.filter(kind__startswith="terms_change", key__endswith=f" {change.pk}")
        enrolled = Enrolment.objects.filter(programme=change.programme_id).values("contract")
        untold = Contract.objects.running().filter(pk__in=enrolled).exclude(notices__in=told)
        for contract in untold.select_related("customer").prefetch_related("enrolments"):
            with suppress(CannotPrice):
                if from_date := _reaches(change, contract, programmes):
                    sent += tell_of_change(change, contract, from_date=from_date)
    return sent


def _reaches(
    change: TermsChange, contract: Contract, programmes: dict[str, Programme]
) -> date | None:
    day = change.effective_date
    before, stretch = (contract.stretch_on(each, programmes) for each in (day - DAY, day))
    term = stretch.programme.term
    if {before.programme.code, stretch.programme.code} != {change.programme_id}:
        return None
    if change.priced and stretch.term_end and stretch.version == before.version:
        renewed = contract.stretch_on(stretch.term_end + DAY, programmes)
        rises = renewed.programme.code == change.programme_id and renewed.version != stretch.version
        return stretch.term_end + DAY if rises else None
    fixed = term and term.terms_fixed and stretch.term_end
    return None if fixed and change.basis != TermsChange.Basis.LAW else day


def tell_of_change(change: TermsChange, contract: Contract, *, from_date: date) -> bool:
    """Send the personal notice. A change that is told on the next bill has none."""
    if change.basis == TermsChange.Basis.PRICES:
        return False
    kind = "terms_change_by_law" if change.basis == TermsChange.Basis.LAW else "terms_change"
    return notify(kind, contract, key=change.pk, effective_date=from_date, summary=change.summary)

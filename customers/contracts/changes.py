"""Changes of programme, guarantee and use."""

from datetime import date

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from common import formats
from common.changes import Change, announce
from common.periods import DAY, add_months
from common.refusals import Refusal
from customers.contracts.opening import check_suits, check_tariff_type
from customers.locking import lock_contract
from customers.mail.notices import notify
from customers.models import Contract, Enrolment, TermsChange
from tariffs.loading import load_programmes
from tariffs.offering import is_offered
from tariffs.pricing.exit_fees import Ending, exit_fee
from tariffs.pricing.lines import CannotPrice, Line
from tariffs.pricing.programme import Programme
from tariffs.pricing.terms import Stretch, stretch_on
from tariffs.pricing.usage import Use

LONGEST_WAIT_MONTHS = 24


def open_programmes(contract: Contract, programmes: dict[str, Programme]) -> list[Programme]:
    return [
        each
        for each in programmes.values()
        if is_offered(each) and each.suits(use=contract.use, kva=contract.site.kva)
    ]


def stretch_without_booked(
    contract: Contract, day: date, *, programmes: dict[str, Programme], today: date
) -> Stretch:
    """A new choice replaces a booked one, so it is judged against the programme in force."""
    last_start = max(today, contract.start_date)
    in_force = [each for each in contract.timeline() if each.start_date <= last_start]
    return stretch_on(enrolments=in_force, programmes=programmes, day=day)


def fee_for_leaving(
    contract: Contract,
    *,
    last_day: date,
    programmes: dict[str, Programme],
    stays: bool = False,
    as_of: date | None = None,
) -> Line | None:
    """Return the exit fee, before stamp duty, if the customer leaves at the end of `last_day`.

    With `as_of`, changes of programme that are booked for after that day are left out.
    """
    try:
        stretch = (
            stretch_without_booked(contract, last_day, programmes=programmes, today=as_of)
            if as_of
            else contract.stretch_on(last_day, programmes)
        )
        return exit_fee(
            stretch=stretch,
            last_day=last_day,
            why=Ending.CUSTOMER,
            tariff_type=contract.supply.tariff_type,
            stays=stays,
        )
    except CannotPrice as error:
        raise Refusal(_("We cannot work out the exit fee yet. Please contact us.")) from error


def may_refuse_terms(contract: Contract, *, today: date, programmes: dict[str, Programme]) -> bool:
    """During the notice of changed terms, a customer may leave without a fee."""
    return (
        TermsChange.objects.filter(
            programme=contract.stretch_on(today, programmes).programme.code,
            basis=TermsChange.Basis.NOTICE,
            announced_date__lte=today,
            effective_date__gt=today,
            withdrawn_date=None,
        ).exists()
        and contract.notices.filter(kind="terms_change").exists()
    )


def plan_change(
    contract: Contract, *, programme: str, guarantee: bool, start_date: date, today: date
) -> Enrolment:
    """Return the unsaved enrolment for a change that the terms allow."""
    programmes = load_programmes()
    if not contract.is_running:
        raise Refusal(_("This contract is not running, or is about to end."))
    if contract.leave_date:
        raise Refusal(_("The programme cannot change until the notice is taken back."))
    if not max(today, contract.start_date) < start_date <= add_months(today, LONGEST_WAIT_MONTHS):
        raise Refusal(_("Choose a day from tomorrow, within two years."), field="start_date")
    if programme not in programmes:
        raise Refusal(_("There is no such programme."), field="programme")
    chosen = programmes[programme]
    current = stretch_without_booked(contract, start_date - DAY, programmes=programmes, today=today)
    stays = programme == current.programme.code
    if stays and guarantee == current.guarantee:
        raise Refusal(_("You are already on this programme."), field="programme")
    if stays and current.term_end and current.term_end != start_date - DAY:
        raise Refusal(
            _("The guarantee can change only on the day of renewal, %(date)s.")
            % {"date": formats.day(current.term_end + DAY)},
            field="guarantee",
        )
    if stays and not current.term_end:
        raise Refusal(_("The guarantee can change only on the day of renewal."), field="guarantee")
    if not (stays or is_offered(chosen)):
        raise Refusal(_("This programme is closed to new customers."), field="programme")
    kva = contract.supply.kva
    check_suits(chosen, use=contract.use, kva=kva, guarantee=guarantee, start_date=start_date)
    check_tariff_type(chosen, use=contract.use, tariff_type=contract.supply.tariff_type)
    return Enrolment(
        contract=contract,
        start_date=start_date,
        programme_id=programme,
        since=current.since if stays else start_date,
        use=contract.use,
        guarantee=guarantee,
        forced=may_refuse_terms(contract, today=today, programmes=programmes),
    )


@transaction.atomic
def change_programme(
    contract: Contract,
    *,
    programme: str,
    start_date: date,
    today: date,
    guarantee: bool = False,
    forced: bool = False,
) -> Enrolment:
    """Move to a programme from a day to come. It replaces any change not yet in force."""
    lock_contract(contract)
    contract.enrolments.filter(start_date__gt=max(today, contract.start_date)).delete()
    enrolment = plan_change(
        contract, programme=programme, guarantee=guarantee, start_date=start_date, today=today
    )
    enrolment.forced |= forced
    enrolment.save()
    _announce(enrolment)
    return enrolment


@transaction.atomic
def change_use(contract: Contract, *, use: str, start_date: date, today: date) -> Enrolment:
    """Apply the standard programme for the real use, or bring the chosen one back."""
    lock_contract(contract)
    if not contract.is_running or use == contract.use:
        raise Refusal(_("The contract must be running, and the use must be a different one."))
    contract.enrolments.filter(start_date__gt=max(today, contract.start_date)).delete()
    timeline = contract.timeline()
    if not timeline[-1].start_date < start_date <= today + DAY:
        raise Refusal(
            _("The change must be after %(date)s, and by tomorrow at the latest.")
            % {"date": formats.day(timeline[-1].start_date)},
            field="start_date",
        )
    chosen = next((each for each in reversed(timeline) if each.use == use), None)
    enrolment = contract.enrolments.create(
        start_date=start_date,
        programme_id=chosen.programme if chosen else _standard_programme(contract, use),
        since=chosen.since if chosen else start_date,
        use=use,
        guarantee=bool(chosen and chosen.guarantee),
        forced=True,
        kept_prices=chosen and contract.enrolments.get(start_date=chosen.start_date).kept_prices,
    )
    contract.use = use
    contract.save()
    _announce(enrolment)
    reason = gettext_noop("The use of your supply changed.")
    announce(Change(figures={contract.pk: start_date}), reason=reason, today=today)
    return enrolment


def _standard_programme(contract: Contract, use: str) -> str:
    suitable = [
        each
        for each in load_programmes().values()
        if each.standard and each.suits(use=use, kva=contract.supply.kva)
    ]
    if not suitable:
        raise Refusal(
            _("No programme is marked as the standard one for business use.")
            if use == Use.BUSINESS
            else _("No programme is marked as the standard one for household use.")
        )
    return min(suitable, key=lambda each: each.example).code


def _announce(enrolment: Enrolment) -> None:
    notify(
        "programme_change",
        enrolment.contract,
        key=f"v{enrolment.history.latest('history_id').pk}",
        programme=enrolment.programme.name,
        start_date=enrolment.start_date,
    )

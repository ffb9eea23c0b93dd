"""Undoing and correcting what was recorded about a contract's programme and holder."""

from datetime import date
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from common.changes import Change, announce
from common.refusals import Refusal
from customers.contracts.opening import check_suits, check_tariff_type
from customers.figures.timeline import Holding, site_in_force
from customers.locking import lock_contract, lock_customers
from customers.mail.notices import notify
from customers.models import Application, Contract, Customer, Enrolment, Notice
from tariffs.loading import load_programmes

PROGRAMME_CORRECTED = gettext_noop("The programme of your supply was corrected.")


def booked_change(contract: Contract, *, today: date) -> Enrolment | None:
    coming = contract.enrolments.filter(start_date__gt=max(today, contract.start_date))
    return coming.order_by("start_date").first()


@transaction.atomic
def cancel_change(contract: Contract, *, today: date) -> None:
    """Cancel a change of programme that has not taken effect. It costs nothing."""
    lock_contract(contract)
    booked = booked_change(contract, today=today)
    if booked is None or booked.use != contract.timeline()[-2].use:
        raise Refusal(_("No change of programme is booked."))
    _remove(booked, today=today)


@transaction.atomic
def undo_change(contract: Contract, *, today: date) -> Any:
    """Undo the latest change of programme or use, as if it had never been made."""
    lock_contract(contract)
    latest = (
        contract.enrolments.filter(start_date__gt=contract.start_date).order_by("start_date").last()
    )
    if latest is None:
        raise Refusal(_("The contract has never changed its programme."))
    return _remove(latest, today=today)


@transaction.atomic
def correct_programme(
    contract: Contract,
    *,
    programme: str,
    start_date: date,
    today: date,
    guarantee: bool = False,
    use: str = "",
    forced: bool = False,
) -> Any:
    """Say what the contract was really on from a day that has passed, or from its first."""
    lock_contract(contract)
    if not contract.period.covers(start_date) or start_date > max(today, contract.start_date):
        raise Refusal(_("Choose a day of the contract, up to today."), field="start_date")
    if (chosen := load_programmes().get(programme)) is None:
        raise Refusal(_("There is no such programme."), field="programme")
    was = contract.enrolments.filter(start_date__lte=start_date).latest("start_date")
    use = use or was.use
    if (programme, guarantee, use) == (was.programme_id, was.guarantee, was.use):
        raise Refusal(
            _("That is what it was on. To give a change a later day, undo it first."),
            field="programme",
        )
    site = site_in_force(Holding.of(contract), start_date)
    check_suits(chosen, use=use, kva=site.kva, guarantee=guarantee, start_date=start_date)
    check_tariff_type(chosen, use=use, tariff_type=site.tariff_type)
    before = contract.enrolments.filter(start_date__lt=start_date).order_by("start_date").last()
    stays = before if before and before.programme_id == programme else None
    enrolment = was if was.start_date == start_date else Enrolment(contract=contract)
    enrolment.start_date, enrolment.since = start_date, stays.since if stays else start_date
    enrolment.programme_id, enrolment.guarantee, enrolment.use = programme, guarantee, use
    enrolment.forced = forced or bool(before and before.use != use)
    enrolment.kept_prices = enrolment.kept_prices or (stays and stays.kept_prices)
    enrolment.save()
    key = f"v{enrolment.history.latest('history_id').pk}"
    notify("programme_change", contract, key=key, programme=chosen.name, start_date=start_date)
    return _programme_changed(contract, from_date=start_date, today=today)


@transaction.atomic
def waive_exit_fee(enrolment: Enrolment, *, today: date, waived: bool = True) -> Any:
    """A fee that was already billed comes back through the correction."""
    lock_contract(enrolment.contract)
    enrolment.refresh_from_db()
    if enrolment.fee_waived == waived:
        raise Refusal(_("That is how it already stands."))
    same_spell = {"programme": enrolment.programme_id, "since": enrolment.since}
    for each in enrolment.contract.enrolments.filter(**same_spell):
        each.fee_waived = waived
        each.save()
    later = enrolment.contract.enrolments.filter(start_date__gt=enrolment.start_date)
    days = [*later.values_list("start_date", flat=True), enrolment.contract.period.last_day]
    reason = gettext_noop("We have waived your exit fee.") if waived else PROGRAMME_CORRECTED
    return announce(Change(figures={enrolment.contract_id: min(days)}), reason=reason, today=today)


@transaction.atomic
def correct_holder(contract: Contract, *, tax_id: str, name: str, today: date) -> Any:
    """Put right a wrong ΑΦΜ. The contract joins the customer who has the right one, if any does."""
    rightful = Customer.objects.filter(tax_id=tax_id).first()
    lock_customers([contract.customer_id, *([rightful.pk] if rightful else [])])
    contract.refresh_from_db()
    wrong = contract.customer
    if rightful == wrong:
        raise Refusal(_("That is the ΑΦΜ that it has."), field="tax_id")
    if rightful is None and wrong.contracts.count() == 1 and name in ("", wrong.name):
        wrong.tax_id = tax_id
        wrong.save()
    else:
        if rightful is None and not name:
            raise Refusal(_("No customer has this ΑΦΜ, so give the name too."), field="name")
        _hand_to(contract, rightful or Customer.objects.create(tax_id=tax_id, name=name))
    reason = gettext_noop("The bill named the wrong ΑΦΜ.")
    return announce(Change(figures={contract.pk: date.min}), reason=reason, today=today)


def _hand_to(contract: Contract, customer: Customer) -> None:
    """What the other customer wrote, signed or was sent does not go with the contract."""
    if contract.cases.exists() or contract.mandates.exists() or contract.refunds.exists():
        raise Refusal(
            _(
                "The contract has its present holder's requests or mandates. "
                "End it, and open one for the right customer."
            )
        )
    if contract.bills.filter(kind="transfer").exists():
        raise Refusal(_("Debt was moved to or from the contract, so it cannot change hands."))
    unsent = contract.notices.exclude(state=Notice.State.SENT)
    unsent.update(state=Notice.State.WITHHELD)
    Application.objects.filter(contract=contract).update(link_works=False, contract=None)
    contract.customer = customer
    contract.save()


def _remove(enrolment: Enrolment, *, today: date) -> Any:
    contract, key = enrolment.contract, enrolment.history.latest("history_id").pk
    enrolment.delete()
    kept = contract.enrolments.latest("start_date")
    notify("change_cancelled", contract, key=key, programme=kept.programme.name)
    return _programme_changed(contract, from_date=enrolment.start_date, today=today)


def _programme_changed(contract: Contract, *, from_date: date, today: date) -> Any:
    if (use := contract.enrolments.latest("start_date").use) != contract.use:
        contract.use = use
        contract.save()
    # A settlement that ends the day before a change carries the exit fee, and is issued on it.
    change = Change(figures={contract.pk: from_date})
    return announce(change, reason=PROGRAMME_CORRECTED, today=today)

"""Notice, withdrawal and breach. Only the final reading actually ends a contract."""

from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from common import formats
from common.periods import Period, add_months
from common.refusals import Refusal
from common.tasks import nudge
from customers.contracts.changes import may_refuse_terms
from customers.contracts.prices import extend_term
from customers.locking import lock_contract
from customers.mail.notices import notify
from customers.models import Application, Contract
from tariffs.loading import load_programmes
from tariffs.pricing.exit_fees import BY_CUSTOMER, Ending
from tariffs.pricing.lines import CannotPrice

NOTICE = timedelta(days=30)
LONGEST_NOTICE_MONTHS = 12
WITHDRAWAL = timedelta(days=14)
BREACH = timedelta(days=30)
# A supplier that lets this long pass after its deadline has to give notice again.
BREACH_NOTICE_LAPSES = timedelta(days=180)
_LETTERS = {Ending.DEBT: "ended_for_debt", Ending.BREACH: "ended_for_breach"}


@transaction.atomic
def give_notice(
    contract: Contract,
    *,
    why: str,
    received_date: date,
    shortened_to: date | None = None,
    leave_date: date | None = None,
) -> date:
    """Record notice by either side, and return the day on which it takes effect.

    That is 30 days after receipt, or a later `leave_date`. Only staff can shorten it.
    """
    lock_contract(contract)
    if not contract.is_running or (contract.leave_date and not shortened_to):
        raise Refusal(_("This contract is not running, or is about to end."))
    if shortened_to and not received_date <= shortened_to <= received_date + NOTICE:
        raise Refusal(_("A shortened notice ends within 30 days of receipt."), field="shortened_to")
    if leave_date and not shortened_to:
        check_leave_date(contract, leave_date, today=received_date)
    by_customer = why in BY_CUSTOMER
    if by_customer and may_refuse_terms(
        contract, today=received_date, programmes=load_programmes()
    ):
        why = Ending.REFUSAL
    leave_date = shortened_to or leave_date or received_date + NOTICE
    set_to_end(contract, why=why, leave_date=leave_date)
    return leave_date


def leave_dates(contract: Contract, *, today: date) -> Period:
    """Return the days that a customer can choose. One that their notice has reached stays open."""
    earliest = min(today + NOTICE, contract.leave_date or date.max)
    return Period(earliest, add_months(today, LONGEST_NOTICE_MONTHS))


def check_leave_date(contract: Contract, leave_date: date, *, today: date) -> None:
    earliest, latest = leave_dates(contract, today=today)
    if leave_date < today:
        cause = _("That day has passed. The earliest that you can choose is %(earliest)s.")
    elif leave_date < earliest:
        cause = _(
            "Notice takes 30 days, so the earliest that you can choose is %(earliest)s. "
            "If you must leave sooner, please contact us."
        )
    elif leave_date > latest:
        cause = _("That is more than a year away. Please choose a day up to %(latest)s.")
    else:
        return
    days = {"earliest": formats.day(earliest), "latest": formats.day(latest)}
    raise Refusal(cause % days, field="leave_date")


@transaction.atomic
def move_notice(contract: Contract, *, leave_date: date, today: date) -> None:
    """Give a customer's own notice another day, until it takes effect."""
    lock_contract(contract)
    if not may_take_back_notice(contract, today=today):
        raise Refusal(_("There is no notice of yours whose day can still be changed."))
    check_leave_date(contract, leave_date, today=today)
    refuses = may_refuse_terms(contract, today=today, programmes=load_programmes())
    why = Ending.REFUSAL if refuses else contract.ending
    if (why, leave_date) != (contract.ending, contract.leave_date):
        set_to_end(contract, why=why, leave_date=leave_date)


def set_to_end(contract: Contract, *, why: str, leave_date: date, **facts: Any) -> None:
    contract.ending, contract.leave_date = why, leave_date
    contract.save()
    letter = _LETTERS.get(Ending(why), "contract_ending")
    notify(letter, contract, key=_version(contract), leave_date=leave_date, **facts)
    nudge("billing.tasks.refresh_orders", contract.pk)


def may_take_back_notice(contract: Contract, *, today: date) -> bool:
    """A customer can take back their own notice until it takes effect."""
    own = contract.ending in (*BY_CUSTOMER, Ending.REFUSAL)
    return contract.is_running and own and today < (contract.leave_date or date.min)


@transaction.atomic
def take_back_notice(contract: Contract, *, today: date) -> None:
    lock_contract(contract)
    if not may_take_back_notice(contract, today=today):
        raise Refusal(_("There is no notice of yours that can still be taken back."))
    cancel_notice(contract)


@transaction.atomic
def cancel_notice(contract: Contract) -> None:
    lock_contract(contract)
    if not (contract.is_running and contract.leave_date):
        raise Refusal(_("The contract has no notice that could be cancelled."))
    if contract.ending == Ending.BREACH:
        contract.breach_date = None
    contract.ending, contract.leave_date = "", None
    contract.save()
    Application.objects.filter(contract=contract).update(status=Application.Status.ACCEPTED)
    notify("notice_cancelled", contract, key=_version(contract))
    nudge("billing.tasks.refresh_orders", contract.pk)


@transaction.atomic
def refuse_renewal(contract: Contract, *, today: date) -> date:
    """End a contract that is in dispute with its term, or after 30 days if that is later."""
    lock_contract(contract)
    if not contract.is_running or contract.leave_date:
        raise Refusal(_("This contract is not running, or is about to end."))
    try:
        term_end = contract.stretch_on(today, load_programmes()).term_end
    except CannotPrice as error:
        raise Refusal(error.reason) from error
    if term_end is None:
        raise Refusal(_("The contract is open-ended, so it has no renewal. Give notice instead."))
    leave_date = max(term_end, today + NOTICE)
    if leave_date > term_end:
        extend_term(contract, term_end=term_end)
    set_to_end(contract, why=Ending.SUPPLIER, leave_date=leave_date)
    return leave_date


def _version(contract: Contract) -> str:
    """Name the contract's present state, so that a step taken again is told again."""
    return f"v{contract.history.latest('history_id').pk}"


def last_day_to_withdraw(signed: Contract | Application) -> date | None:
    if signed.signed_date is None or signed.signed_in_shop:
        return None
    return signed.signed_date + WITHDRAWAL


def can_withdraw(signed: Contract | Application, *, today: date) -> bool:
    last_day = last_day_to_withdraw(signed)
    return last_day is not None and today <= last_day


def may_withdraw(contract: Contract, *, today: date) -> bool:
    """Notice does not use up the right, and withdrawing spares any exit fee."""
    is_over = contract.end_date or contract.stage == Contract.Stage.CANCELLED
    is_open = not is_over and contract.ending != Ending.WITHDRAWAL
    return is_open and can_withdraw(contract, today=today)


@transaction.atomic
def withdraw(contract: Contract, *, today: date) -> None:
    """Withdraw, free of charge. Supply that has begun runs until its final reading."""
    lock_contract(contract)
    if contract.end_date or contract.ending == Ending.WITHDRAWAL:
        raise Refusal(_("This contract is not running, or is about to end."))
    if not can_withdraw(contract, today=today):
        raise Refusal(
            _("Withdrawal is possible for 14 days after signing, unless you signed in a shop.")
        )
    if contract.stage == Contract.Stage.AWAITING:
        contract.stage = Contract.Stage.CANCELLED
    # A booked change would bring its exit fee if it came before the final reading.
    booked = contract.enrolments.filter(start_date__gt=max(today, contract.start_date))
    booked.filter(forced=False).delete()
    Application.objects.filter(contract=contract).update(status=Application.Status.WITHDRAWN)
    set_to_end(contract, why=Ending.WITHDRAWAL, leave_date=today)


@transaction.atomic
def give_breach_notice(contract: Contract, *, breach_since: date, what: str, today: date) -> None:
    lock_contract(contract)
    if not contract.is_running or today < breach_since + BREACH:
        raise Refusal(_("A notice needs a running contract and 30 days of breach."))
    if contract.breach_date == today:
        return
    contract.breach_date = today
    contract.save()
    notify("breach", contract, key=_version(contract), what=what, deadline_date=today + BREACH)


@transaction.atomic
def record_cure(contract: Contract) -> None:
    """The breach is put right, so its notice no longer counts, nor a termination that followed."""
    lock_contract(contract)
    if contract.breach_date is None or not contract.is_running:
        raise Refusal(_("The contract has no notice of breach."))
    if contract.ending == Ending.BREACH:
        contract.ending, contract.leave_date = "", None
    contract.breach_date = None
    contract.save()
    notify("breach_cured", contract, key=_version(contract))


@transaction.atomic
def terminate_for_breach(contract: Contract, *, today: date) -> None:
    lock_contract(contract)
    if not contract.is_running or contract.breach_date is None:
        raise Refusal(_("Termination needs a running contract that has had a notice of breach."))
    if today <= contract.breach_date + BREACH:
        deadline = formats.day(contract.breach_date + BREACH)
        raise Refusal(_("The customer has until %(date)s.") % {"date": deadline})
    if today > contract.breach_date + BREACH + BREACH_NOTICE_LAPSES:
        raise Refusal(_("That notice is too old. Record the cure, or give a new notice."))
    set_to_end(contract, why=Ending.BREACH, leave_date=today)

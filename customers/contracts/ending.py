"""Notice, withdrawal and breach. Only the final reading actually ends a contract."""

from datetime import date, timedelta

from django.db import transaction
from django.utils.translation import gettext as _

from common import formats
from common.refusals import Refusal
from customers.contracts.changes import may_refuse_terms
from customers.locking import lock_contract
from customers.mail.notices import notify
from customers.models import Application, Contract
from tariffs.loading import load_programmes
from tariffs.pricing.exit_fees import Ending

NOTICE = timedelta(days=30)
WITHDRAWAL = timedelta(days=14)
BREACH = timedelta(days=30)


@transaction.atomic
def give_notice(
    contract: Contract, *, why: str, received_date: date, shortened_to: date | None = None
) -> date:
    """Record notice by either side, and return the day on which it takes effect."""
    lock_contract(contract)
    if not contract.is_running or (contract.leave_date and not shortened_to):
        raise Refusal(_("This contract is not running, or is about to end."))
    if shortened_to and not received_date <= shortened_to <= received_date + NOTICE:
        raise Refusal("A shortened notice ends within 30 days of receipt.", field="shortened_to")
    by_customer = why in (Ending.CUSTOMER, Ending.MOVING)
    if by_customer and may_refuse_terms(
        contract, today=received_date, programmes=load_programmes()
    ):
        why = Ending.REFUSAL
    leave_date = shortened_to or received_date + NOTICE
    set_to_end(contract, why=why, leave_date=leave_date)
    return leave_date


def set_to_end(contract: Contract, *, why: str, leave_date: date) -> None:
    contract.ending, contract.leave_date = why, leave_date
    contract.save()
    notify("contract_ending", contract, key=f"{why} {leave_date}", leave_date=leave_date)


@transaction.atomic
def cancel_notice(contract: Contract) -> None:
    lock_contract(contract)
    if not (contract.is_running and contract.leave_date):
        raise Refusal("The contract has no notice that could be cancelled.")
    contract.ending, contract.leave_date = "", None
    contract.save()


def last_day_to_withdraw(signed: Contract | Application) -> date | None:
    if signed.signed_date is None or signed.signed_in_shop:
        return None
    return signed.signed_date + WITHDRAWAL


def can_withdraw(signed: Contract | Application, *, today: date) -> bool:
    last_day = last_day_to_withdraw(signed)
    return last_day is not None and today <= last_day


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
    Application.objects.filter(contract=contract).update(status=Application.Status.WITHDRAWN)
    set_to_end(contract, why=Ending.WITHDRAWAL, leave_date=today)


@transaction.atomic
def give_breach_notice(contract: Contract, *, breach_since: date, what: str, today: date) -> None:
    lock_contract(contract)
    if not contract.is_running or today < breach_since + BREACH:
        raise Refusal("A notice needs a running contract and 30 days of breach.")
    contract.breach_date = today
    contract.save()
    notify("breach", contract, key=today, what=what, deadline_date=today + BREACH)


@transaction.atomic
def terminate_for_breach(contract: Contract, *, today: date) -> None:
    lock_contract(contract)
    if not contract.is_running or contract.breach_date is None:
        raise Refusal("Termination needs a running contract that has had a notice of breach.")
    if today <= contract.breach_date + BREACH:
        raise Refusal(f"The customer has until {formats.day(contract.breach_date + BREACH)}.")
    set_to_end(contract, why=Ending.BREACH, leave_date=today)

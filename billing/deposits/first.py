"""The first deposit, from accepting an application to starting supply."""

from collections import Counter
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from billing.collections.closing import close_accounts
from billing.deposits.formula import COVERED_DAYS, LARGEST_DEPOSIT
from billing.deposits.review import check_within_limit
from billing.drafting.draft import plain_document
from billing.drafting.estimates import profile_daily_kwh
from billing.drafting.facts import ContractFacts
from billing.drafting.history import Kind
from billing.drafting.lines import price_bill
from billing.models import Bill
from billing.payments.recording import balance_of
from billing.runs.context import forecast_facts, run_facts
from billing.runs.loading import load_contract
from billing.runs.posting import issue
from common import formats
from common.money import ZERO, cents, share, split
from common.periods import DAY, Period
from common.phrases import Phrase, gettext_noop
from common.refusals import Refusal
from common.tasks import nudge
from customers.contracts import applications
from customers.locking import lock_contract
from customers.mail.notices import notify
from customers.models import Application, Contract
from customers.models.contracts import CONNECTION_DIGITS
from tariffs.pricing.facts import Site
from tariffs.pricing.lines import CannotPrice, Code, given, sum_of
from tariffs.pricing.terms import Enrolment
from tariffs.pricing.usage import Usage

_SETTLEMENTS_IN_A_YEAR = 3


def suggested_deposit(application: Application, *, today: date) -> Decimal:
    """Price 60 days of the supply's own average use, or else of its profile's, with VAT."""
    period = Period(today, today + DAY * (COVERED_DAYS - 1))
    run = forecast_facts(today, until=period.last_day)
    enrolment = Enrolment(
        today, application.programme_id, today, application.use, application.guarantee
    )
    facts = ContractFacts(0, Site(application.kva), today, application.use, [enrolment])
    history = Bill.objects.settlements().filter(
        contract__supply__connection=application.supply_number[:CONNECTION_DIGITS]
    )
    bills = history.order_by("-issue_date")[:_SETTLEMENTS_IN_A_YEAR]
    usages = ((bill.restatements.order_by("pk").last() or bill).carry.usage for bill in bills)
    latest = [each for each in usages if each]
    try:
        if latest:
            used, days = sum(each.kwh for each in latest), sum(each.period.days for each in latest)
        else:
            used, days = profile_daily_kwh(facts, facts.position(), run).as_integer_ratio()
        usage = Usage(period, share(used, COVERED_DAYS, days))
        carry = price_bill(
            kind=Kind.ESTIMATED, usage=usage, contract=facts, on_time={}, run=run
        ).carry
    except CannotPrice as error:
        cause = Phrase(gettext_noop("%(reason)s Enter the deposit by hand."), reason=error.reason)
        raise Refusal(cause, field="deposit") from error
    return min(LARGEST_DEPOSIT, max(ZERO, cents(carry.refundable * (1 + carry.vat_rate))))


@transaction.atomic
def accept_application(
    application: Application,
    *,
    today: date,
    deposit: Decimal | None = None,
    instalments: int = 1,
    tariff_type: str = "",
) -> Contract:
    """Make the contract, and ask for the first part of its deposit. The rest goes on bills."""
    if deposit is None:
        deposit = suggested_deposit(application, today=today)
    check_within_limit(deposit, field="deposit")
    contract = applications.make_contract(application, today=today, tariff_type=tariff_type)
    contract.first_deposit = contract.deposit_required = deposit
    contract.save()
    _ask_for(contract, deposit, instalments=instalments, today=today)
    nudge("billing.tasks.refresh_orders", contract.pk)
    return contract


@transaction.atomic
def cancel_contract(contract: Contract, *, today: date) -> None:
    """Cancel a contract whose supply never started. A closing statement returns its deposit."""
    lock_contract(contract)
    if contract.stage != Contract.Stage.AWAITING:
        raise Refusal(_("Only a contract that awaits supply can be cancelled."))
    contract.stage = Contract.Stage.CANCELLED
    contract.save()
    Application.objects.filter(contract=contract).update(status=Application.Status.WITHDRAWN)
    notify("contract_cancelled", contract, key=f"v{contract.history.latest('history_id').pk}")
    close_accounts([contract.customer_id], run_facts(today), Counter())


@transaction.atomic
def reinstate(contract: Contract, *, today: date) -> None:
    """Make a cancelled contract await supply again, and ask again for a deposit that went back."""
    lock_contract(contract)
    if contract.stage != Contract.Stage.CANCELLED:
        raise Refusal(_("This contract is not cancelled."))
    contract.stage, contract.ending, contract.leave_date = Contract.Stage.AWAITING, "", None
    contract.save()
    Application.objects.filter(contract=contract).update(status=Application.Status.ACCEPTED)
    notify("notice_cancelled", contract, key=f"v{contract.history.latest('history_id').pk}")
    facts = load_contract(contract, before=today)
    to_come = sum_of((each.line for each in facts.pending), (Code.DEPOSIT,))
    missing = contract.deposit_required - facts.deposit_held - to_come
    _ask_for(contract, max(ZERO, missing), instalments=1, today=today)


def _ask_for(contract: Contract, deposit: Decimal, *, instalments: int, today: date) -> None:
    lines = [
        given(Code.DEPOSIT, part, instalment=number, instalments=instalments)
        for number, part in enumerate(split(deposit, instalments), 1)
        if part
    ]
    for line in lines[1:]:
        contract.pending_charges.create(line=line, instalment=True, created_date=today)
    if lines:
        facts = load_contract(contract, before=today)
        run = run_facts(today)
        request = plain_document(kind=Kind.DEPOSIT, contract=facts, lines=lines[:1], run=run)
        issue([request], awaited=True)


def owed_before_supply(contract: Contract, *, today: date) -> Decimal:
    """Return the unpaid part of the first deposit. A start that is entered again needs none."""
    if contract.bills.periodic().exists():
        return ZERO
    return max(ZERO, balance_of(contract, today=today))


@transaction.atomic
def start_supply(
    contract: Contract,
    *,
    start_date: date,
    day_reading: int,
    night_reading: int | None = None,
    today: date,
) -> None:
    if owed := owed_before_supply(contract, today=today):
        raise Refusal(
            _("The first part of the deposit must be paid first: %(amount)s is owed.")
            % {"amount": formats.euros(owed)}
        )
    if start_date > today + DAY:
        raise Refusal(
            _("The opening reading is of the day before, so this is too late."), field="start_date"
        )
    applications.begin_supply(
        contract,
        start_date=start_date,
        day_reading=day_reading,
        night_reading=night_reading,
        today=today,
    )

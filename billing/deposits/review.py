"""The yearly review, and changing the deposit that a contract must hold."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop
from msgspec import structs

from billing.deposits.formula import LARGEST_DEPOSIT, LARGEST_RISE, Working
from billing.drafting.draft import is_correction
from billing.drafting.facts import ContractFacts
from billing.drafting.history import Kind, usage_of
from billing.drafting.statement import Statement
from billing.models import CollectionStep, DepositReview, LegalCase
from billing.runs.loading import load_contract, load_customers
from common import formats
from common.database import chunks
from common.money import ZERO, total
from common.periods import DAY, Period, add_months
from common.phrases import Phrase
from common.refusals import Refusal
from customers.locking import lock_contract, lock_customers
from customers.mail.notices import notify
from customers.models import Contract, User
from tariffs.loading import rate_rows
from tariffs.pricing.lines import CannotPrice, Code, given
from tariffs.pricing.rates import Rates

Status = DepositReview.Status
_YEAR = timedelta(days=365)


def review_deposits(
    day: date, *, today: date, track: Callable[[Sequence[list[int]]], Iterable[list[int]]] = iter
) -> Counter[str]:
    """Review every contract that is due, and count the outcomes."""
    if day > today:
        raise Refusal(
            Phrase(gettext_noop("%(day)s is after today, so nothing is reviewed."), day=day)
        )
    rates, outcomes = Rates(rate_rows()), Counter[str]()
    customers = _due(day).order_by("customer").values_list("customer", flat=True).distinct()
    for some in track(list(chunks(customers, 200))):
        with transaction.atomic():
            lock_customers(some)
            due = {each.pk: each for each in _due(day).filter(customer__in=some)}
            for contracts in load_customers(some, before=day, whole_history=True):
                for facts in (each for each in contracts if each.id in due):
                    contract = due[facts.id]
                    if day >= add_months(_counted_from(contract), 12):
                        outcomes[
                            _outcome(
                                _review(contract, facts, day, rates, contract.deposit_required)
                            )
                        ] += 1
    return outcomes


@transaction.atomic
def review_now(contract: Contract, *, today: date) -> DepositReview:
    """Review on request. Within a year of the last review, it redoes that one."""
    lock_contract(contract)
    if not contract.is_running or today < add_months(contract.start_date, 12):
        raise Refusal(_("Only a running contract, after its first 12 months, can be reviewed."))
    current, last = contract.deposit_required, _latest(contract)
    if last and today < add_months(last.date, 12):
        current, last.status = last.working.current, Status.REDONE
        last.save()
    facts = load_contract(contract, before=today, whole_history=True)
    return _review(contract, facts, today, Rates(rate_rows()), current)


@transaction.atomic
def decide_review(
    review: DepositReview,
    *,
    amount: Decimal | None,
    today: date,
    by: User | None = None,
    reason: str = "",
) -> None:
    """Settle a review that waits for staff: set the deposit to `amount`, or with None leave it."""
    lock_contract(review.contract)
    review.refresh_from_db(fields=["status"])
    if review.status != Status.WAITING:
        raise Refusal(_("This review is not waiting for a decision."))
    if amount is not None:
        if amount <= review.result:
            reason = reason or gettext_noop("It follows the yearly review.")
        set_deposit(review.contract, amount=amount, today=today, reason=reason)
    review.status, review.decided_by = Status.DECLINED if amount is None else Status.APPLIED, by
    review.save()


@transaction.atomic
def set_deposit(contract: Contract, *, amount: Decimal, today: date, reason: str = "") -> None:
    """Require `amount`. The difference goes on the next bill, and the customer is told."""
    lock_contract(contract)
    if not contract.is_running:
        raise Refusal(_("The contract is not running."))
    before = contract.deposit_required
    if amount == before:
        return
    check_within_limit(amount)
    usual = LARGEST_RISE * contract.first_deposit
    if amount > before and usual and amount > usual and not reason:
        cause = _("It is above %(amount)s, which is 1.3 times the first deposit. Give a reason.")
        raise Refusal(cause % {"amount": formats.euros(usual)}, field="reason")
    if change := amount - before + _cancel_unbilled(contract, up_to=before - amount):
        line = given(Code.DEPOSIT, change, old=amount - change, new=amount, reason=reason or None)
        contract.pending_charges.create(line=line, created_date=today)
    contract.deposit_required, contract.first_deposit = amount, contract.first_deposit or amount
    contract.save()
    notify(
        "deposit_changed",
        contract,
        key=f"{today} v{contract.history.latest('history_id').pk}",
        old_amount=before,
        new_amount=amount,
    )


def check_within_limit(amount: Decimal, *, field: str = "amount") -> None:
    if amount > LARGEST_DEPOSIT:
        cause = _("A deposit can be at most %(amount)s.") % {
            "amount": formats.euros(LARGEST_DEPOSIT)
        }
        raise Refusal(cause, field=field)


def _cancel_unbilled(contract: Contract, *, up_to: Decimal) -> Decimal:
    """Cancel the parts of the deposit that are still to be billed, the last first."""
    cancelled = ZERO
    for charge in contract.pending_charges.order_by("-pk"):
        line = charge.line
        part = min(line.amount, up_to - cancelled)
        if line.code is not Code.DEPOSIT or is_correction(line) or part <= 0:
            continue
        cancelled += part
        if part == line.amount:
            charge.delete()
        else:
            kept = {key: text for key, text in line.inputs.items() if key not in ("old", "new")}
            charge.line = structs.replace(line, amount=line.amount - part, inputs=kept)
            charge.save()
    return cancelled


def _due(day: date) -> QuerySet[Contract]:
    recent = DepositReview.objects.filter(contract=OuterRef("pk"), date__gt=day - _YEAR)
    ours = Contract.objects.ours().exclude(taken_over_date__gt=day)
    return ours.supplied().filter(Q(end_date=None) & ~Exists(recent), start_date__lte=day - _YEAR)


def _latest(contract: Contract) -> DepositReview | None:
    return contract.deposit_reviews.exclude(status=Status.REDONE).order_by("date").last()


def _counted_from(contract: Contract) -> date:
    last = _latest(contract)
    return last.date if last else contract.deposit_review_date or contract.start_date


def _review(
    contract: Contract, facts: ContractFacts, day: date, rates: Rates, current: Decimal
) -> DepositReview:
    try:
        vat_rate = rates.on("vat_energy", contract.use, day)
    except CannotPrice as error:
        raise Refusal(error.reason) from error
    working = _working(contract, facts, day, vat_rate, current)
    waits = not current or working.result > LARGEST_RISE * contract.first_deposit
    contract.deposit_reviews.filter(status=Status.WAITING).update(status=Status.DECLINED)
    if not waits:
        set_deposit(contract, amount=working.result, today=day)
    return contract.deposit_reviews.create(
        date=day,
        working=working,
        result=working.result,
        status=Status.WAITING if waits else Status.APPLIED,
    )


def _working(
    contract: Contract, facts: ContractFacts, day: date, vat_rate: Decimal, current: Decimal
) -> Working:
    year, counted = Period(day - _YEAR, day - DAY), Period(_counted_from(contract), day - DAY)
    recent = [
        bill
        for bill in facts.account.bills
        if bill.carry.usage
        and bill.issue_date <= day
        and year.covers(bill.carry.usage.period.last_day)
    ]
    settlements = [bill for bill in recent if bill.kind != Kind.ESTIMATED]
    statement = Statement(facts.account)
    orders = CollectionStep.objects.filter(
        contract=contract,
        kind=CollectionStep.Kind.DISCONNECTION,
        status=CollectionStep.Status.CONFIRMED,
    )
    return Working(
        charges=total(
            b.carry.refundable + b.carry.discounts_printed for b in settlements or recent
        ),
        days=sum(usage_of(bill).period.days for bill in settlements or recent),
        from_estimates=not settlements,
        vat_rate=vat_rate,
        current=current,
        days_supplied=(day - contract.start_date).days,
        counted_from=counted.first_day,
        times_overdue=sum(
            counted.covers(b.due_date)
            and b.kind not in (Kind.TRANSFER, Kind.OPENING)
            and statement.was_late(b)
            for b in facts.account.bills
        ),
        disconnection_orders=orders.filter(decided_date__range=counted).count(),
        legal_cases=LegalCase.objects.filter(contract=contract, date__range=counted).count(),
        weights=settings.REVMA_DEPOSIT_WEIGHTS,
    )


def _outcome(review: DepositReview) -> str:
    if review.status == Status.WAITING:
        return "waiting for staff"
    change = review.result - review.working.current
    return "raised" if change > 0 else "lowered" if change < 0 else "unchanged"

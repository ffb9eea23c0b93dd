"""Objections, meter tests and complaints, with their deadlines."""

from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.utils import translation
from django.utils.translation import gettext as _

from billing.collections.arrangements import add_operator_item
from billing.models import Bill, Case, OperatorOrder
from billing.operator.lodging import CAN_BE_LODGED
from billing.payments.recording import balance_of
from common import formats
from common.money import cents
from common.periods import add_months
from common.refusals import Refusal
from common.tasks import nudge
from common.workdays import add_working_days
from customers.locking import lock_contract
from customers.mail.notices import notify
from customers.models import Contract
from tariffs.loading import rate_rows
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.rates import Rates

ANSWER_WITHIN = timedelta(days=10)
WORKING_DAYS_TO_PAY = 10
# How late a request can be logged, and how far ahead a meter test can be booked.
LONGEST_DELAY = timedelta(days=365)
LONGEST_WAIT_MONTHS = 12


def last_day_to_object(bill: Bill) -> date | None:
    """Return the next bill's due date, or None while there is no next bill."""
    later = bill.contract.bills.periodic().filter(issue_date__gt=bill.issue_date)
    following = later.select_related("delivery").order_by("issue_date").first()
    return following.deadline if following else None


@transaction.atomic
def open_case(
    contract: Contract,
    *,
    kind: str,
    text: str,
    today: date,
    bill: Bill | None = None,
    received_date: date | None = None,
) -> Case:
    """A letter that came earlier has its `received_date`, and the deadlines count from that."""
    opened_date = received_date or today
    _check_received(contract, opened_date, today=today)
    if kind == Case.Kind.OBJECTION:
        if bill is None or bill.contract_id != contract.pk:
            raise Refusal(_("Choose the bill that you object to."), field="bill")
        if opened_date < bill.issue_date:
            raise Refusal(
                _("That bill was not issued until %(date)s.")
                % {"date": formats.day(bill.issue_date)},
                field="bill",
            )
        last_day = last_day_to_object(bill)
        if last_day and opened_date > last_day:
            raise Refusal(
                _(
                    "The time to object to this bill ended on %(date)s. "
                    "You can still send a complaint."
                )
                % {"date": formats.day(last_day)},
                field="bill",
            )
    case = contract.cases.create(
        kind=kind,
        bill=bill,
        text=text,
        opened_date=opened_date,
        answer_by_date=opened_date + ANSWER_WITHIN,
    )
    if kind == Case.Kind.METER_TEST:
        case.orders.create(contract=contract, kind=kind, created_date=today)
    notify(
        "case_received", contract, key=case.pk, number=case.number, answer_date=case.answer_by_date
    )
    return case


def _check_received(contract: Contract, received_date: date, *, today: date) -> None:
    earliest = max(
        today - LONGEST_DELAY, (contract.signed_date or contract.start_date) - LONGEST_DELAY
    )
    if not earliest <= received_date <= today:
        raise Refusal(
            _("A request to be logged now must have come between %(first)s and %(last)s.")
            % {"first": formats.day(earliest), "last": formats.day(max(earliest, today))},
            field="received_date",
        )


def meter_test_fee(contract: Contract, *, on: date) -> Decimal | None:
    """Return the published fee before VAT, which is the most that a test asked for then costs."""
    try:
        return cents(Rates(rate_rows()).on("meter_test_fee", contract.use, on))
    except CannotPrice:
        return None


def meter_test_cost(contract: Contract, *, on: date) -> Decimal | None:
    """Return the published fee with its VAT."""
    if (fee := meter_test_fee(contract, on=on)) is None:
        return None
    return fee + cents(fee * Rates(rate_rows()).on("vat_services", contract.use, on))


@transaction.atomic
def book_meter_test(case: Case, *, test_date: date, today: date | None = None) -> None:
    if case.kind != Case.Kind.METER_TEST or case.answered_date:
        raise Refusal(_("Only an open request for a meter test can be booked."))
    latest = add_months(max(case.opened_date, today or date.min), LONGEST_WAIT_MONTHS)
    if not case.opened_date <= test_date <= latest:
        raise Refusal(
            _("The test must be between %(first)s, when it was asked for, and %(last)s.")
            % {"first": formats.day(case.opened_date), "last": formats.day(latest)},
            field="test_date",
        )
    case.test_date = test_date
    case.save()
    # The operator has given a day, so it has been asked.
    unlodged = case.orders.filter(state__in=CAN_BE_LODGED)
    unlodged.update(state=OperatorOrder.State.LODGED)
    case.orders.update(for_date=test_date)
    notify("meter_test_booked", case.contract, key=f"{case.pk} {test_date}", test_date=test_date)


@transaction.atomic
def answer_case(
    case: Case,
    *,
    answer: str,
    today: date,
    meter_accurate: bool | None = None,
    fee: Decimal | None = None,
) -> None:
    """Answer a case. A meter test's `fee` is charged only if the meter proved accurate."""
    contract = case.contract
    lock_contract(contract)
    case.refresh_from_db(fields=["answered_date"])
    if case.answered_date:
        raise Refusal(_("This request has been answered."))
    if case.kind == Case.Kind.METER_TEST:
        _check_result(case, meter_accurate, fee)
    case.answer, case.answered_date = answer, today
    with translation.override(contract.customer.language):
        if case.kind == Case.Kind.METER_TEST:
            _record_test(case, meter_accurate, fee, today)
        if case.kind == Case.Kind.OBJECTION and case.bill:
            case.pay_by_date = max(add_working_days(today, WORKING_DAYS_TO_PAY), case.bill.deadline)
            facts = {
                "pay_date": case.pay_by_date,
                "amount": balance_of(contract, today=today),
                **_statement(case.bill),
            }
            notify(
                "objection_answered",
                contract,
                key=case.pk,
                number=case.number,
                answer=answer,
                **facts,
            )
        else:
            notify("case_answered", contract, key=case.pk, number=case.number, answer=case.answer)
    case.save()
    nudge("billing.tasks.refresh_orders", contract.pk)


@transaction.atomic
def withdraw_case(case: Case, *, today: date) -> None:
    lock_contract(case.contract)
    case.refresh_from_db(fields=["answered_date"])
    if case.answered_date:
        raise Refusal(_("This request is already closed."))
    with translation.override(case.contract.customer.language):
        case.answer, case.answered_date = _("Withdrawn at your request."), today
    case.save()
    nudge("billing.tasks.refresh_orders", case.contract_id)


def _check_result(case: Case, accurate: bool | None, fee: Decimal | None) -> None:
    if accurate is None:
        raise Refusal(_("Say whether the meter was accurate."), field="meter_accurate")
    shown = meter_test_fee(case.contract, on=case.opened_date)
    if accurate and fee and shown is not None and fee > shown:
        raise Refusal(
            _("The fee was %(amount)s before VAT when the customer asked, so it cannot be more.")
            % {"amount": formats.euros(shown)},
            field="fee",
        )


def _record_test(case: Case, accurate: bool | None, fee: Decimal | None, today: date) -> None:
    case.meter_accurate = accurate
    result = (
        _("The meter is accurate.")
        if accurate
        else _("The meter is faulty. The test costs you nothing.")
    )
    case.answer = f"{result}\n\n{case.answer}"
    if accurate and fee:
        add_operator_item(
            case.contract, amount=fee, credit=False, title=_("Meter test"), today=today
        )


def _statement(bill: Bill) -> dict[str, str]:
    since = add_months(bill.issue_date, -12)
    payments = bill.contract.payments.filter(date__gte=since).order_by("date", "pk")
    bills = bill.contract.bills.periodic().filter(issue_date__gte=since).order_by("issue_date")
    return {
        "payments": "\n".join(f"{formats.day(p.date)}: {formats.euros(p.amount)}" for p in payments)
        or "–",
        "use": "\n".join(
            f"{formats.span(b.period)}: {formats.number(b.kwh)} kWh ({b.get_kind_display()})"
            for b in bills
            if b.period
        ),
    }

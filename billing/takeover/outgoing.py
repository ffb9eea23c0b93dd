"""A contract as rows of the take-over's files."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any

from django.db.models import Exists, Max, OuterRef
from msgspec import structs

from billing.drafting.draft import is_correction
from billing.drafting.history import Kind, PastBill, document_of
from billing.models import Bill, DepositReview, Mandate, Payment, Restatement
from billing.payments.keys import reference_in
from billing.takeover.histories import History, Paid
from billing.takeover.reckoning import last_reckoned
from billing.takeover.results import OTHER
from common.money import ZERO, plain, total
from common.periods import DAY, FOREVER
from common.refusals import Refusal
from customers.metering.checks import check_reading
from customers.metering.dial import Mark, goes_back
from customers.models import Contract, Customer, IntervalReading, OperatorEstimate, Reading
from tariffs.pricing.facts import Site
from tariffs.pricing.lines import Code, Line, sums_by_code

Rows = Iterator[tuple[str, dict[str, Any]]]
Method = Payment.Method
_NOT_MONEY_IN = (Method.WRITE_OFF, Method.RECOVERY, Method.REFUND)
_KEPT_KINDS = (Kind.CLOSING, Kind.CREDIT_NOTE, Kind.DEPOSIT)


class Outgoing:
    def __init__(self, customer_ids: Sequence[int], *, day: date) -> None:
        self._day, own = day, {"contract__customer__in": customer_ids}
        self._customers = Customer.objects.in_bulk(customer_ids)
        bills = Bill.objects.filter(**own).values_list("pk", "lines", "delivery__pdf", "corrects")
        self._documents = {pk: ([] if of else lines, pdf) for pk, lines, pdf, of in bills}
        for pk, lines in (
            Restatement.objects.filter(**own).order_by("pk").values_list("bill", "lines")
        ):
            self._documents[pk] = lines, self._documents[pk][1]
        mandates = Mandate.objects.filter(**own, revoked_date=None, card_transaction="")
        self._mandates = {
            each.contract_id: each for each in mandates.annotate(used=Max("debits__payment__date"))
        }
        reviews = DepositReview.objects.filter(**own).exclude(status=DepositReview.Status.REDONE)
        self._reviewed = dict(reviews.values_list("contract").annotate(Max("date")))
        self._readings = defaultdict(list)
        for reading in Reading.objects.filter(
            **own, status__in=("accepted", "waiting")
        ).select_related("meter"):
            self._readings[reading.contract_id].append(reading)

    def rows(self, history: History) -> Rows:
        contract = history.contract
        number = {"supply_number": contract.supply_number}
        named = number | {"payment_code": contract.payment_code}
        first, *later = sorted(
            self._readings[contract.pk], key=lambda each: each.as_mark().position
        )
        yield "contracts", named | self._contract(history, first)
        for each in history.facts.enrolments:
            terms = {name: getattr(each, name) for name in each._fields[1:-1]}
            if each.start_date > contract.start_date or each.fee_waived:
                yield "programme_changes", named | {"from": each.start_date} | terms
        yield from (("supplies", number | row) for row in _figures(history))
        yield from (("readings", number | row) for row in _readings(history, first, later))
        bills, payments = list(self._bills(history)), _payments(history)
        yield from (("past_bills", named | row) for row in bills)
        for paid in payments:
            row = {"date": paid.date, "amount": paid.amount, "bank_id": reference_in(paid.key)}
            yield "payments", {"reference": contract.payment_code} | row
        if mandate := self._mandates.get(contract.pk):
            terms = {
                name: getattr(mandate, name) for name in ("signed_date", "iban", "holder_name")
            }
            terms["last_collection_date"] = mandate.used or mandate.last_collection_date
            yield "mandates", named | {"mandate_id": mandate.reference} | terms | mandate.address
        # Worked out from the account, and not from the rows, so that the proof tests them.
        balance = history.facts.account.balance(before=self._day)
        yield "balances", named | {"balance": balance, "deposit": history.facts.deposit_held}

    def _contract(self, history: History, first: Reading) -> dict[str, Any]:
        contract, facts = history.contract, history.facts
        customer, enrolment = self._customers[contract.customer_id], facts.enrolments[0]
        personal = ("tax_id", "name", "email", "phone", "language", "paper", "postal_address")
        marks = [value for day, value in facts.vulnerable_changes if day <= contract.start_date]
        return {
            **{name: getattr(customer, name) for name in personal},
            **_site(facts.site_on(contract.start_date)),
            **{name: getattr(enrolment, name) for name in ("programme", "use", "guarantee")},
            "address": facts.addressee.supply_address,
            "start_date": contract.start_date,
            "programme_since": enrolment.since,
            "history_from": contract.metered.first_day,
            "opening_balance": contract.opening_balance,
            "day_reading": first.day,
            "night_reading": first.night,
            "meter_serial": first.meter.serial,
            "meter_digits": first.meter.digits,
            "vulnerable": marks[-1] if marks else facts.vulnerable,
            "deposit": facts.deposit_held,
            "first_deposit": contract.first_deposit,
            "deposit_review_date": self._reviewed.get(contract.pk, contract.deposit_review_date),
            "last_day": contract.end_date,
            "leave_date": contract.leave_date,
            "ending": contract.ending,
        }

    def _bills(self, history: History) -> Iterator[dict[str, Any]]:
        """Each bill goes as it now counts, so a correction is in the bill that it put right."""
        for bill in history.facts.account.bills:
            lines, pdf = self._documents[document_of(bill.id)]
            if bill.kind != Kind.OPENING and (
                bill.carry.owed or bill.carry.usage or bill.carry.given
            ):
                yield _bill(bill, lines) | {"pdf": pdf}
        recovered = any(each.method == Method.RECOVERY for each in history.payments)
        for each in history.payments:
            if not (_is_money_in(each) or each.reverses or each.reversed_date):
                number = f"{each.method}-{history.contract.payment_code}-{each.id}"
                days = {"issue_date": each.date, "due_date": each.date}
                kind = (
                    each.method if each.method == Method.WRITE_OFF and not recovered else Kind.OTHER
                )
                yield {"number": number, "kind": kind, **days} | dict.fromkeys(
                    ("total", OTHER), -each.amount
                )


def supply_rows() -> Rows:
    """Yield what belongs to a supply, whoever holds it."""
    holders = Contract.objects.ours().supplied().filter(supply=OuterRef("supply"))
    number = holders.order_by("-start_date").values("supply_number")[:1]
    for name, model, columns in (
        ("estimates", OperatorEstimate, {"month": "month", "kwh": "kwh"}),
        ("intervals", IntervalReading, {"start": "start_at", "minutes": "minutes", "kwh": "kwh"}),
    ):
        rows = (
            model.objects.filter(Exists(holders)).annotate(number=number).order_by("supply", "pk")
        )
        for row in rows.values_list("number", *columns.values()).iterator():
            yield name, dict(zip(("supply_number", *columns), row, strict=True))


def _bill(bill: PastBill, lines: Sequence[Line]) -> dict[str, Any]:
    carry, usage = bill.carry, bill.carry.usage
    is_own = bool(usage or bill.kind in _KEPT_KINDS)
    named = (each for each in lines if not (is_correction(each) or OTHER in each.inputs))
    amounts = {code.value: amount for code, amount in sums_by_code(named if is_own else ()).items()}
    if not amounts and carry.interest_base > 0:
        amounts[Code.ENERGY.value] = carry.interest_base
    amounts[OTHER] = carry.owed - total(amounts.values())
    row = {
        # A moved debt has the number of the bill that it came from, which is in the file too.
        "number": f"{bill.number} ({bill.id})" if bill.kind == Kind.TRANSFER else bill.number,
        "kind": bill.kind if is_own else Kind.OTHER,
        "issue_date": bill.issue_date,
        "due_date": bill.due_date,
        "total": carry.owed,
    }
    if usage:
        row |= usage.period._asdict() | {"day_kwh": usage.day, "night_kwh": usage.night}
    return row | {name: amount for name, amount in amounts.items() if amount}


def _is_money_in(payment: Paid) -> bool:
    return payment.amount > 0 and not payment.reverses and payment.method not in _NOT_MONEY_IN


def _payments(history: History) -> list[Paid]:
    """A payment that the last bill knew to be reversed counts as never made."""
    bills = history.facts.account.bills
    last_date = date.min if (last := last_reckoned(bills)) is None else bills[last].issue_date
    kept = {
        each.id
        for each in history.payments
        if _is_money_in(each) and (each.reversed_date or FOREVER) >= last_date
    }
    return [each for each in history.payments if each.id in kept or each.reverses in kept]


def _site(site: Site) -> dict[str, Any]:
    figures = structs.asdict(site)
    return {name: plain(e) if isinstance(e, Decimal) else e for name, e in figures.items()}


def _figures(history: History) -> Iterator[dict[str, Any]]:
    facts, period = history.facts, history.contract.period
    changed = {each.from_date for each in facts.site_changes}
    days = [
        period.first_day,
        *sorted(e for e in changed if period.first_day < e <= period.last_day),
    ]
    for before, day in pairwise(days):
        was, now = (_site(facts.site_on(each)) for each in (before, day))
        if news := {name: ZERO if e is None else e for name, e in now.items() if e != was[name]}:
            yield {"from": day, **news}
    for day, value in facts.vulnerable_changes:
        if period.first_day < day <= period.last_day:
            yield {"from": day, "vulnerable": value}
    starts = {each.period.first_day for each in facts.social}
    for days_on, category, limit in facts.social:
        first_day = max(days_on.first_day, period.first_day)
        if first_day <= min(days_on.last_day, period.last_day):
            yield {"from": first_day, "social_category": category, "social_limit_kwh": limit}
            if days_on.last_day < period.last_day and days_on.last_day + DAY not in starts:
                yield {"from": days_on.last_day + DAY, "social_category": "none"}


def _readings(
    history: History, first: Reading, later: Sequence[Reading]
) -> Iterator[dict[str, Any]]:
    accepted = [first.as_mark()]
    for reading in later:
        mark, is_accepted = reading.as_mark(), reading.status == Reading.Status.ACCEPTED
        if not mark.certified and not (is_accepted and _still_fits(mark, accepted, history)):
            continue
        before = next(each for each in reversed(accepted) if each.certified)
        is_new_meter = reading.kind == Reading.Kind.OPENING
        yield {
            "date": reading.date,
            "kind": "new_meter" if is_new_meter else reading.kind,
            "day_reading": reading.day,
            "night_reading": reading.night,
            "demand_kw": reading.demand_kw,
            "power_factor": reading.power_factor,
            "meter_digits": reading.meter.digits if is_new_meter else None,
            "confirmed": (is_accepted and (reading.released or goes_back(before, mark))) or None,
        }
        accepted += [mark] if is_accepted else []


def _still_fits(own: Mark, accepted: Sequence[Mark], history: History) -> bool:
    """The operator's reading of an earlier day may have come since, and shown it to be wrong."""
    kva, days = history.facts.site_on(history.contract.start_date).kva, history.contract.metered
    try:
        check_reading(own, accepted=accepted, supplied=days, kva=kva, today=FOREVER)
    except Refusal:
        return False
    return not goes_back(accepted[-1], own)

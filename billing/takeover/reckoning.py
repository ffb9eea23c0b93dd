"""Works out what later bills need to know of an earlier system's, from what those printed."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from msgspec import structs

from billing.drafting import discounts
from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.history import Carry, Kind, PastBill, spans
from billing.drafting.interest import interest_lines
from billing.drafting.lines import PASSED_ON, REFUNDABLE
from billing.models import ImportedBill
from billing.takeover.histories import History
from billing.takeover.results import OTHER
from common.money import ONE, ZERO, plain, total
from tariffs.pricing.discounts import Worth, discount_worth
from tariffs.pricing.facts import Consumption
from tariffs.pricing.lines import DISCOUNTS, ENERGY_VALUE, CannotPrice, Code, Line
from tariffs.pricing.terms import stretches
from tariffs.pricing.usage import Usage

Given = list[tuple[int, Code, Decimal]]


def lines_of(amounts: Mapping[str, Decimal]) -> list[Line]:
    return [
        Line(Code.ADJUSTMENT, amount, inputs={OTHER: "yes"})
        if name == OTHER
        else Line(Code(name), amount)
        for name, amount in amounts.items()
    ]


def as_printed(
    history: History, *, first_id: int, run: RunFacts, needs_prices: bool = True
) -> list[PastBill]:
    """Only a bill that can still earn a discount, or be refunded, `needs_prices`."""
    bills: list[PastBill] = []
    unpriced: dict[int, CannotPrice] = {}
    municipal_until = None
    for key, document in enumerate(history.documents, first_id):
        usage, amounts = _usage(document, history.facts), document.amounts
        worth, vat_rate = [], ZERO
        if usage:
            municipal_until = max(usage.period.last_day, municipal_until or date.min)
            try:
                vat_rate = run.tariffs.rates.on(
                    "vat_energy", history.facts.use, document.issue_date
                )
                worth = _worth(usage, document.issue_date, history.facts, run)
            except CannotPrice as error:
                unpriced[key] = error
        passed_on = PASSED_ON if document.kind == Kind.ESTIMATED else ()
        carry = Carry(
            owed=document.total,
            interest_base=min(document.total, _sum(amounts, ENERGY_VALUE)),
            usage=usage,
            refundable=_sum(amounts, REFUNDABLE),
            passed_on={code: amounts[code] for code in passed_on if code in amounts},
            vat_rate=vat_rate,
            worth=worth,
            discounts_printed=_sum(amounts, frozenset(DISCOUNTS)),
            capped=Code.GUARANTEE_DISCOUNT in amounts,
            municipal_until=municipal_until if usage else None,
        )
        dates = document.issue_date, document.due_date
        bills.append(PastBill(key, document.number, document.kind, *dates, carry, sent=True))
    for bill in _still_open(bills) if unpriced and needs_prices else ():
        if bill.id in unpriced:
            raise unpriced[bill.id]
    return bills


def last_reckoned(bills: Sequence[PastBill]) -> int | None:
    """Return the place of the last bill that could have printed discounts and interest."""
    places = (at for at, bill in enumerate(bills) if bill.carry.usage or bill.kind == Kind.CLOSING)
    return max(places, default=None)


def dealt_with(
    bills: Sequence[PastBill], *, history: History, others: Sequence[History], run: RunFacts
) -> tuple[Given, dict[int, bool]]:
    """Return the discounts and interest due by the last bill, and which were paid in time."""
    bare = [structs.replace(each, carry=structs.replace(each.carry, given=[])) for each in bills]
    day = bills[-1].issue_date
    statement = history.statement(bare[:-1], on=day)
    arrears = sorted([*statement.arrears(), *(e for each in others for e in each.arrears(on=day))])
    on_time = discounts.paid_on_time(statement=statement, arrears=arrears, before=day)
    given = [(e.bill.id, e.code, -e.amount) for e in discounts.entitlements(bare, on_time)]
    use = history.facts.use
    for line in interest_lines(statement=statement, rates=run.tariffs.rates, use=use, before=day):
        given.append((int(line.inputs["bill_id"]), line.code, line.amount))
    return [each for each in given if each[2]], on_time


def settled_up(
    bills: list[PastBill], *, history: History, others: Sequence[History], run: RunFacts
) -> list[PastBill]:
    """Count all that came before the last bill as credited or charged, whatever was printed."""
    if (last := last_reckoned(bills)) is None:
        return bills
    try:
        given, on_time = dealt_with(bills[: last + 1], history=history, others=others, run=run)
    except CannotPrice:
        # The interest rates do not reach back so far. A bill that was paid by then needs none.
        paid = history.statement(bills[:last], on=bills[last].issue_date).paid_dates
        bills = [_with(each, interest_base=ZERO) if paid.get(each.id) else each for each in bills]
        given, on_time = dealt_with(bills[: last + 1], history=history, others=others, run=run)
    return [*bills[:last], _with(bills[last], given=given, on_time=on_time), *bills[last + 1 :]]


def _with(bill: PastBill, **carried: object) -> PastBill:
    return structs.replace(bill, carry=structs.replace(bill.carry, **carried))


def _sum(amounts: Mapping[str, Decimal], codes: frozenset[Code]) -> Decimal:
    return total([amount for name, amount in amounts.items() if name in codes])


def _usage(bill: ImportedBill, contract: ContractFacts) -> Usage | None:
    if not (period := bill.period):
        return None
    read = [] if bill.kind == Kind.ESTIMATED else contract.marks
    read = [m for m in read if m.kind in ("certified", "final") and period.covers(m.date)]
    demands = [each.demand_kw for each in read if each.demand_kw is not None]
    factor = plain(read[-1].power_factor) if read and read[-1].power_factor else ONE
    demand_kw = plain(sum(demands[1:], demands[0])) if demands else None
    return Usage(period, bill.day_kwh, bill.night_kwh, demand_kw, factor)


def _worth(usage: Usage, issue_date: date, contract: ContractFacts, run: RunFacts) -> list[Worth]:
    programmes = run.tariffs.programmes
    try:
        parts = stretches(
            enrolments=contract.enrolments, programmes=programmes, period=usage.period
        )
    except CannotPrice:
        versions = (v for each in contract.enrolments for v in programmes[each.programme].versions)
        if any(each.punctuality or each.loyalty for each in versions):
            raise
        return []
    consumption = Consumption(usage, parts, contract.site, False)
    return discount_worth(consumption=consumption, issue_date=issue_date)


def _still_open(bills: Sequence[PastBill]) -> list[PastBill]:
    *settled, (estimates, _none) = spans(bills)
    last_date = bills[last_reckoned(bills) or 0].issue_date
    in_time = (each for _, each in settled if each and each.due_date >= last_date)
    return [*estimates, *(each for each in in_time if not each.promises_nothing)]

"""Bills a contract's past again on today's figures, to find what each bill should have said."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec import structs

from billing.drafting.draft import Particulars, is_correction
from billing.drafting.estimates import Question
from billing.drafting.facts import Addressee, ContractFacts, RunFacts
from billing.drafting.history import Account, Carry, Kind, PastBill
from billing.drafting.lines import PASSED_ON, price_bill
from billing.drafting.schedule import Plan, due_date, plan_estimate, plan_settlement
from billing.drafting.vat_bases import change_by_rate
from common.greek import fold
from common.money import ZERO, share
from common.periods import DAY, Period
from tariffs.pricing.facts import Site
from tariffs.pricing.lines import (
    MUNICIPAL,
    CannotPrice,
    Code,
    Formula,
    Line,
    given,
    sum_of,
    sums_by_code,
)
from tariffs.pricing.programme import Method
from tariffs.pricing.taxes import taxed_adjustments
from tariffs.pricing.usage import Usage

# These do not follow from use or prices. Interest puts itself right on the next bill.
_KEPT = frozenset(
    {
        *(Code.INTEREST, Code.DEPOSIT, Code.DEPOSIT_OFFSET),
        *(Code.OPERATOR_SERVICE, Code.OPERATOR_CREDIT, Code.ADJUSTMENT),
    }
)
_FROM_OWN_READINGS = (Method.SELF_READING, Method.LAST_YEAR, Method.LAST_SETTLEMENT)


class Printed(NamedTuple):
    """What a bill says now: its own lines, or those of its latest restatement.

    `particulars` and `addressee` are those of its latest reissue. `kind` and `usage` are as it
    was first issued.
    """

    lines: Sequence[Line]
    particulars: Particulars
    method: str
    kind: str = ""
    usage: Usage | None = None
    addressee: Addressee | None = None


class Restated(NamedTuple):
    """A bill with no `plan` bills no use: it is a closing statement, or its days have gone."""

    bill: PastBill
    old: Printed
    old_lines: list[Line]
    lines: list[Line]
    carry: Carry
    plan: Plan | None
    site: Site | None = None
    # It names the wrong customer or municipality, which only a new document can put right.
    misaddressed: bool = False

    @property
    def difference(self) -> Decimal:
        return sum_of(self.lines) - sum_of(self.old_lines)

    @property
    def changes_money(self) -> bool:
        return sums_by_code(self.lines) != sums_by_code(self.old_lines)

    @property
    def matters(self) -> bool:
        return self.reads_differently or self.carry.due_date != self.bill.carry.due_date

    @property
    def reads_differently(self) -> bool:
        was, now = (
            (carry.became, carry.usage and carry.usage.period)
            for carry in (self.bill.carry, self.carry)
        )
        return self.changes_money or self.misaddressed or was != now

    @property
    def kind(self) -> str:
        return self.plan.kind if self.plan else self.bill.kind

    @property
    def relief(self) -> Decimal:
        """An overcharge stops counting from the start; an undercharge is a new debt."""
        return max(ZERO, -self.difference)


def restate(
    *, contract: ContractFacts, printed: Mapping[int, Printed], from_date: date, run: RunFacts
) -> Iterator[Restated]:
    """Yield each bill that would now come out differently. `contract` has its whole history."""
    done: list[PastBill] = []
    on_time: dict[int, bool] = {}
    for bill in contract.account.bills:
        # Whoever paid the wrong bill on time keeps the discount.
        on_time |= bill.carry.on_time
        if bill.issue_date >= from_date and bill.id in printed:
            old = printed[bill.id]
            old = old if old.kind else old._replace(kind=bill.kind, usage=bill.carry.usage)
            uses = [each.use for each in contract.enrolments if each.start_date <= bill.issue_date]
            use = uses[-1] if uses else contract.use
            then = replace(contract, use=use, account=Account(bills=list(done)))
            day = replace(run, date=bill.issue_date, vat_rounding=old.particulars.vat_rounding)
            restated = _bill_again(bill, old, then, on_time, day)
            if restated.matters or restated.carry != bill.carry:
                yield restated
                bill = structs.replace(bill, carry=restated.carry, kind=restated.kind)
        done.append(bill)


def _bill_again(
    bill: PastBill,
    old: Printed,
    contract: ContractFacts,
    on_time: Mapping[int, bool],
    run: RunFacts,
) -> Restated:
    old_lines = [line for line in old.lines if not is_correction(line)]
    plan = _plan_again(old, contract, run)
    kind = plan.kind if plan else Kind.ESTIMATED if old.usage else old.kind
    kept = _KEPT - {Code.DEPOSIT_OFFSET} if _goes_on(old, kind, contract) else _KEPT
    priced = price_bill(
        kind=kind,
        usage=plan.usage if plan else None,
        contract=contract,
        on_time=on_time,
        late=bill.carry.late,
        run=run,
        extras=[line for line in old_lines if line.code in kept],
    )
    relief = max(ZERO, sum_of(old_lines) - sum_of(priced.lines))
    carry = structs.replace(
        priced.carry,
        owed=bill.carry.owed - relief,
        interest_base=min(bill.carry.interest_base, priced.carry.interest_base),
        on_time=bill.carry.on_time,
        became=kind if plan and kind != old.kind else "",
        due_date=_later_due_date(bill, contract),
    )
    site = contract.site_on(plan.usage.period.last_day) if plan else old.particulars.site
    misaddressed = _is_misaddressed(old, contract.addressee, site)
    return Restated(bill, old, old_lines, priced.lines, carry, plan, site, misaddressed)


def _later_due_date(bill: PastBill, contract: ContractFacts) -> date | None:
    """Time to pay can prove to have been longer, but what a bill allowed is never cut short."""
    vulnerable = contract.is_vulnerable_on(bill.issue_date)
    allowed = due_date(sent_date=bill.issue_date, vulnerable=vulnerable, use=contract.use)
    return allowed if vulnerable and allowed > bill.due_date else bill.carry.due_date


def _goes_on(old: Printed, kind: str, contract: ContractFacts) -> bool:
    """Tell whether supply now goes on past the bill, so that the deposit is still needed."""
    was_supplied = old.usage or any(bill.carry.usage for bill in contract.account.bills)
    ended = kind == Kind.FINAL or contract.position().ended
    return bool(was_supplied) and contract.stage == "supplied" and not ended


def _is_misaddressed(old: Printed, addressee: Addressee, site: Site) -> bool:
    if old.addressee and old.addressee.tax_id not in ("", addressee.tax_id):
        return bool(old.lines)
    named = old.particulars.site.municipality
    moved = named and fold(named) != fold(site.municipality)
    return bool(moved and sum_of(old.lines, MUNICIPAL))


def _plan_again(old: Printed, contract: ContractFacts, run: RunFacts) -> Plan | None:
    """Plan the bill for no later days than it first had, on the readings that now stand."""
    position = contract.position()
    if old.usage is None or position.ended or contract.stage != "supplied":
        return None
    last_day = old.usage.period.last_day
    if old.kind != Kind.ESTIMATED:
        days = Period(position.settled_until + DAY, last_day)
        read = [mark.date for mark in contract.marks if mark.certified and days.covers(mark.date)]
        return plan_settlement(contract, Period(days.first_day, read[-1])) if read else None
    if last_day <= position.billed_until:
        return None
    period = Period(position.billed_until + DAY, last_day)
    own_dates = {each.date for each in old.particulars.readings if each.kind == "self"}
    known = [mark for mark in contract.marks if mark.certified or mark.date in own_dates]
    question = Question(replace(contract, marks=known), position, period, run)
    if old.method in _FROM_OWN_READINGS:
        with suppress(CannotPrice):
            return plan_estimate(question, [Method(old.method)])
        # What it was estimated from has been taken back.
        return plan_estimate(question)
    return Plan(Kind.ESTIMATED, _stretched(old.usage, period), Method(old.method))


def _stretched(usage: Usage, period: Period) -> Usage:
    if period == usage.period:
        return usage
    day, night = (
        share(kwh or 0, period.days, usage.period.days) for kwh in (usage.day, usage.night)
    )
    demand_kw = usage.demand_kw and usage.demand_kw * period.days / usage.period.days
    return Usage(period, day, None if usage.night is None else night, demand_kw)


def difference_lines(*, old: Sequence[Line], new: Sequence[Line], number: str) -> list[Line]:
    """Return, for each charge, a line that turns the old amount into the new one."""
    old_sums, new_sums = sums_by_code(old), sums_by_code(new)
    lines = []
    for code in Code:
        was, now = old_sums.get(code, ZERO), new_sums.get(code, ZERO)
        if was != now:
            parts = _passed_on(old, new) if code is Code.ON_ACCOUNT_REFUND else {}
            if code is Code.ADJUSTMENT and (
                taxed := taxed_adjustments(new) - taxed_adjustments(old)
            ):
                parts = {"taxed": str(taxed)}
            if code is Code.VAT and (by_rate := change_by_rate(old=old, new=new)):
                parts = {"by_rate": by_rate}
            line = given(
                code, now - was, formula=Formula.DIFFERENCE, plus=now, minus=was, corrects=number
            )
            lines.append(structs.replace(line, inputs=line.inputs | parts))
    return lines


def _passed_on(old: Sequence[Line], new: Sequence[Line]) -> dict[str, str]:
    def part(lines: Sequence[Line], code: Code) -> Decimal:
        refunds = (each for each in lines if each.code is Code.ON_ACCOUNT_REFUND)
        return sum((Decimal(each.inputs.get(code, 0)) for each in refunds), ZERO)

    return {
        code.value: str(change)
        for code in PASSED_ON
        if (change := part(new, code) - part(old, code))
    }

"""Bills a contract's past again on today's figures, to find what each bill should have said."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec import structs

from billing.drafting.draft import Particulars, is_correction
from billing.drafting.estimates import Question
from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.history import Account, Carry, Kind, PastBill
from billing.drafting.lines import PASSED_ON, price_bill
from billing.drafting.schedule import Plan, plan_estimate, plan_settlement
from common.money import ZERO
from tariffs.pricing.lines import Code, Formula, Line, given, sum_of, sums_by_code
from tariffs.pricing.programme import Method

# These do not follow from use or prices. Interest puts itself right on the next bill.
_KEPT = frozenset(
    {Code.INTEREST, Code.DEPOSIT, Code.DEPOSIT_OFFSET, Code.OPERATOR_SERVICE, Code.OPERATOR_CREDIT}
)
_FROM_OWN_READINGS = (Method.SELF_READING, Method.LAST_YEAR, Method.LAST_SETTLEMENT)


class Printed(NamedTuple):
    """What a bill says now: its own lines, or those of its latest restatement."""

    lines: Sequence[Line]
    particulars: Particulars
    method: str


class Restated(NamedTuple):
    bill: PastBill
    old: Printed
    old_lines: list[Line]
    lines: list[Line]
    carry: Carry
    plan: Plan | None

    @property
    def difference(self) -> Decimal:
        return sum_of(self.lines) - sum_of(self.old_lines)

    @property
    def changes_money(self) -> bool:
        return sums_by_code(self.lines) != sums_by_code(self.old_lines)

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
            then = replace(contract, site=old.particulars.site, account=Account(bills=list(done)))
            day = replace(run, date=bill.issue_date, vat_rounding=old.particulars.vat_rounding)
            restated = _bill_again(bill, old, then, on_time, day)
            if restated.changes_money or restated.carry != bill.carry:
                yield restated
                bill = structs.replace(bill, carry=restated.carry)
        done.append(bill)


def _bill_again(
    bill: PastBill,
    old: Printed,
    contract: ContractFacts,
    on_time: Mapping[int, bool],
    run: RunFacts,
) -> Restated:
    old_lines = [line for line in old.lines if not is_correction(line)]
    plan = _plan_again(bill, old, contract, run)
    priced = price_bill(
        kind=bill.kind,
        usage=plan.usage if plan else None,
        contract=contract,
        on_time=on_time,
        run=run,
        extras=[line for line in old_lines if line.code in _KEPT],
    )
    relief = max(ZERO, sum_of(old_lines) - sum_of(priced.lines))
    carry = structs.replace(
        priced.carry,
        owed=bill.carry.owed - relief,
        interest_base=min(bill.carry.interest_base, priced.carry.interest_base),
        on_time=bill.carry.on_time,
    )
    return Restated(bill, old, old_lines, priced.lines, carry, plan)


def _plan_again(
    bill: PastBill, old: Printed, contract: ContractFacts, run: RunFacts
) -> Plan | None:
    usage = bill.carry.usage
    if usage is None:
        return None
    if bill.kind != Kind.ESTIMATED:
        return plan_settlement(contract, usage.period)
    own_dates = {each.date for each in old.particulars.readings if each.kind == "self"}
    known = [mark for mark in contract.marks if mark.certified or mark.date in own_dates]
    contract = replace(contract, marks=known)
    question = Question(contract, contract.position(), usage.period, run)
    if old.method not in _FROM_OWN_READINGS or (own_dates and not question.own_reading):
        return Plan(Kind.ESTIMATED, usage, Method(old.method))
    return plan_estimate(question, [Method(old.method)])


def difference_lines(*, old: Sequence[Line], new: Sequence[Line], number: str) -> list[Line]:
    """Return, for each charge, a line that turns the old amount into the new one."""
    old_sums, new_sums = sums_by_code(old), sums_by_code(new)
    lines = []
    for code in Code:
        was, now = old_sums.get(code, ZERO), new_sums.get(code, ZERO)
        if was != now:
            parts = _passed_on(old, new) if code is Code.ON_ACCOUNT_REFUND else {}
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

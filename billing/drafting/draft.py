"""A whole document, ready to be numbered and posted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from msgspec import Struct, structs

from billing.drafting.collecting import NamedDebit, amount_to_name
from billing.drafting.discounts import earning_days
from billing.drafting.facts import Announcement, ContractFacts, Pending, RunFacts
from billing.drafting.history import Carry, Kind
from billing.drafting.interest import interest_lines
from billing.drafting.late_discounts import caps_missed
from billing.drafting.lines import price_bill
from billing.drafting.required import Required, required_of
from billing.drafting.schedule import Plan, due_date
from billing.drafting.statement import Statement
from common.money import ZERO, total
from common.periods import Period
from tariffs.pricing.facts import Site
from tariffs.pricing.lines import Code, Line, given, sum_of
from tariffs.pricing.terms import Stretch, stretch_on


class ShownReading(NamedTuple):
    date: date
    kind: str
    day: int
    night: int | None


class Particulars(Struct, frozen=True, omit_defaults=True, gc=False):
    """The bill's own copy of everything else that it prints."""

    supplier: dict[str, str]
    supply_number: str
    payment_code: str
    use: str
    site: Site
    programme: str
    programme_name: str
    colour: str
    layout: str = "retail"
    term_end: date | None = None
    guarantee: bool = False
    vulnerable: bool = False
    direct_debit: bool = False
    vat_rounding: str = "total"
    deposit: Decimal = ZERO
    overdue: Decimal = ZERO
    offer: Decimal = ZERO
    readings: list[ShownReading] = []
    announcements: list[Announcement] = []
    remark: str = ""
    # The part of `deposit` that is billed and not yet paid.
    deposit_due: Decimal = ZERO
    debit: NamedDebit | None = None
    # A bill of format 1 has none, and is printed without.
    required: Required | None = None
    # What an instalment plan had still to ask for, on the day of issue.
    instalments_to_come: Decimal = ZERO


@dataclass(slots=True)
class Draft:
    contract: ContractFacts
    kind: str
    issue_date: date
    due_date: date
    lines: list[Line]
    carry: Carry
    particulars: Particulars
    previous_balance: Decimal
    period: Period | None = None
    kwh: int = 0
    method: str | None = None
    settles_pending: Sequence[int] = ()
    corrects: int | None = None

    @property
    def total(self) -> Decimal:
        return sum_of(self.lines)


def statements_of(contracts: Iterable[ContractFacts]) -> tuple[dict[int, Statement], list[Period]]:
    """Return the statement of each of a customer's contracts, and their joint arrears."""
    statements = {contract.id: Statement(contract.account) for contract in contracts}
    return statements, sorted(days for each in statements.values() for days in each.arrears())


def draft_bill(
    *,
    plan: Plan | None,
    contract: ContractFacts,
    statement: Statement,
    arrears: Sequence[Period],
    run: RunFacts,
    money_before: date | None = None,
) -> Draft:
    """Draft the planned bill, or with no plan a closing statement.

    A forecast passes `money_before`, so that days still to come are not counted as late.
    """
    before = money_before or run.date
    kind = plan.kind if plan else Kind.CLOSING
    closes = kind in (Kind.FINAL, Kind.CLOSING)
    taken = _take_pending(contract.pending, closes=closes)
    # A deposit is not worth collecting on the bill that returns it.
    waiting = [each.line for each in taken if not (closes and each.line.code is Code.DEPOSIT)]
    extras = [each for each in waiting if not is_correction(each)]
    extras += interest_lines(
        statement=statement, rates=run.tariffs.rates, use=contract.use, before=before
    )
    if closes:
        extras.append(given(Code.DEPOSIT_OFFSET, -contract.deposit_held))
    earned = earning_days(statement=statement, arrears=arrears, before=before)
    priced = price_bill(
        kind=kind,
        usage=plan.usage if plan else None,
        contract=contract,
        on_time={bill_id: day is not None for bill_id, day in earned.items()},
        late=caps_missed(contract.account.reviewed, earned),
        run=run,
        extras=extras,
    )
    lines, carry = priced.lines, priced.carry
    if corrections := [each for each in waiting if is_correction(each)]:
        lines = [*lines, *corrections]
        owed = sum_of(lines) + total(each.relief for each in taken)
        carry = structs.replace(carry, owed=owed, interest_base=min(owed, carry.interest_base))

    draft = plain_document(
        kind=kind,
        contract=contract,
        lines=lines,
        carry=carry,
        run=run,
        stretch=priced.stretches[-1] if priced.stretches else None,
        plan=plan,
        offer=priced.offer,
        overdue=statement.overdue(run.date),
        instalments_to_come=total(part for day, part in contract.instalments if day >= run.date),
        deposit_unpaid=deposit_due(contract, statement),
        readings=[ShownReading(*mark[:4]) for mark in plan.marks] if plan else [],
    )
    draft.settles_pending = [each.id for each in taken]
    if contract.mandate:
        amount = amount_to_name(
            total=draft.total,
            balance=draft.previous_balance,
            overdue=draft.particulars.overdue,
            on_plan=contract.on_plan,
        )
        named = structs.replace(contract.mandate, amount=amount)
        draft.particulars = structs.replace(draft.particulars, debit=named)
    if plan:
        draft.period, draft.kwh, draft.method = plan.usage.period, plan.usage.kwh, plan.method
    return draft


def plain_document(
    *,
    kind: str,
    contract: ContractFacts,
    lines: list[Line],
    run: RunFacts,
    carry: Carry | None = None,
    stretch: Stretch | None = None,
    deposit_unpaid: Decimal = ZERO,
    plan: Plan | None = None,
    **printed: object,
) -> Draft:
    """Wrap finished lines as a document. `printed` are further `Particulars`."""
    announcements = _announcements(contract, stretch, run) if stretch else []
    site = contract.site_on(stretch.period.last_day if stretch else run.date)
    vulnerable = contract.is_vulnerable_on(run.date)
    asked = sum_of(lines, (Code.DEPOSIT, Code.DEPOSIT_OFFSET))
    renewed = stretch and kind != Kind.FINAL and (stretch.term_end or run.date) < run.date
    if stretch is None or renewed:
        stretch = _latest_stretch(contract, run)
    particulars = Particulars(
        supplier=dict(run.supplier),
        supply_number=contract.supply_number,
        payment_code=contract.payment_code,
        use=contract.use,
        site=site,
        vulnerable=vulnerable,
        direct_debit=contract.direct_debit,
        debit=contract.mandate,
        vat_rounding=run.vat_rounding,
        deposit=contract.deposit_held + asked,
        deposit_due=max(ZERO, deposit_unpaid + asked),
        announcements=announcements,
        required=required_of(contract, run, plan),
        **terms_shown(stretch),
        **printed,  # type: ignore[arg-type]
    )
    return Draft(
        contract,
        kind,
        run.date,
        due_date(sent_date=run.date, vulnerable=vulnerable, use=contract.use),
        lines,
        carry or Carry(owed=sum_of(lines)),
        particulars,
        contract.balance(),
    )


def terms_shown(stretch: Stretch) -> dict[str, Any]:
    """Return the `Particulars` that describe the programme."""
    programme = stretch.programme
    return {
        "programme": programme.code,
        "programme_name": programme.name,
        "colour": programme.colour_of(stretch.version),
        "layout": programme.layout,
        "term_end": stretch.term_end,
        "guarantee": stretch.guarantee,
    }


def deposit_due(contract: ContractFacts, statement: Statement) -> Decimal:
    """Return the deposit that is billed and unpaid. It is the last part of a bill to be paid."""
    if not contract.deposit_billed:
        return ZERO
    unpaid = total(
        min(statement.unpaid(bill), contract.deposit_billed.get(bill.id, ZERO))
        for bill in statement.unpaid_bills()
    )
    return min(unpaid, contract.deposit_held)


def is_correction(line: Line) -> bool:
    """A correction's lines bring their own taxes, and belong to the bill that they correct."""
    return "corrects" in line.inputs


def _take_pending(pending: Sequence[Pending], *, closes: bool) -> list[Pending]:
    if closes or not pending:
        return list(pending)
    instalments = [each for each in pending if each.instalment]
    return [each for each in pending if not each.instalment] + instalments[:1]


def _latest_stretch(contract: ContractFacts, run: RunFacts) -> Stretch:
    position = contract.position()
    day = position.settled_until if position.ended else run.date
    return stretch_on(enrolments=contract.enrolments, programmes=run.tariffs.programmes, day=day)


def _announcements(contract: ContractFacts, stretch: Stretch, run: RunFacts) -> list[Announcement]:
    if not run.announcements:
        return []
    billed = [bill.issue_date for bill in contract.account.bills if bill.carry.usage]
    since = billed[-1] if billed else contract.start_date
    joined = max(stretch.since, contract.start_date)
    is_first = not billed or joined >= billed[-1]
    return [
        each
        for each in run.announcements
        if each.programme == stretch.programme.code
        and each.published_date <= run.date
        and (since < each.published_date or (is_first and joined <= (each.until_date or date.min)))
    ]

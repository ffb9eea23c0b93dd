"""Prices an earlier system's bill again, from the same days and kWh. Nothing is stored."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from msgspec import structs

from billing.drafting import discounts
from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.history import Account, PastBill
from billing.drafting.interest import interest_lines
from billing.drafting.lines import price_bill
from billing.models import ImportedBill
from billing.takeover import reckoning
from billing.takeover.histories import History
from billing.takeover.results import OTHER
from common.money import ZERO
from common.phrases import Phrase
from tariffs.pricing.lines import DISCOUNTS, MUNICIPAL, CannotPrice, Code, Line, given, sums_by_code
from tariffs.pricing.taxes import taxes

# These follow from no price or rule, so they are taken as printed.
_AS_PRINTED = {
    *(Code.DEPOSIT, Code.DEPOSIT_OFFSET, Code.TRANSFER, Code.ADJUSTMENT),
    *(Code.OPERATOR_SERVICE, Code.OPERATOR_CREDIT),
}
_TAXES = {Code.SPECIAL_FEE, Code.VAT, Code.STAMP_DUTY, Code.STAMP_SURCHARGE}
_CAPPED = {Code.ENERGY, Code.MARKET_VARIATION, Code.SUBSIDY, *DISCOUNTS}
_OF_EARLIER_BILLS = {*DISCOUNTS, Code.INTEREST, Code.COST_TRUE_UP}
# Until this long after its first bill, a history may print what earlier bills gave rise to.
_EDGE = timedelta(days=45)


class Repriced(NamedTuple):
    """With a `problem` there are no lines. `following` differ only because other charges do."""

    bill: ImportedBill
    programme: str = ""
    lines: Sequence[Line] = ()
    following: frozenset[str] = frozenset()
    problem: Phrase = Phrase.plain("")
    # Some of its lines rest on bills from before the history, and are taken as printed.
    at_the_edge: bool = False

    @property
    def amounts(self) -> dict[str, Decimal]:
        return {code.value: amount for code, amount in sums_by_code(self.lines).items()}

    @property
    def differing(self) -> list[str]:
        old, new = self.bill.amounts, self.amounts
        return [name for name in (*Code, OTHER) if old.get(name, ZERO) != new.get(name, ZERO)]


def reprice(history: History, others: Sequence[History], run: RunFacts) -> Iterator[Repriced]:
    """Each bill builds on the printed ones before it, so one difference does not spread."""
    bills = reckoning.as_printed(history, first_id=1, run=run, needs_prices=False)
    done: list[PastBill] = []
    for bill, document in zip(bills, history.documents, strict=True):
        if bill.carry.usage:
            then = replace(run, date=bill.issue_date)
            try:
                repriced, given_here = _price(bill, document, done, history, others, then)
            except CannotPrice as error:
                repriced = Repriced(document, problem=error.reason)
                done, bill = _made_good(done, bill, history, others, then)
            else:
                bill = structs.replace(bill, carry=structs.replace(bill.carry, given=given_here))
            yield repriced
        done.append(bill)


def _price(
    bill: PastBill,
    document: ImportedBill,
    done: list[PastBill],
    history: History,
    others: Sequence[History],
    run: RunFacts,
) -> tuple[Repriced, reckoning.Given]:
    usage, day = bill.carry.usage, bill.issue_date
    assert usage
    facts = replace(history.facts, account=Account(bills=list(done)))
    statement = history.statement(done, on=day)
    arrears = sorted([*statement.arrears(), *(e for each in others for e in each.arrears(on=day))])
    extras = [Line(Code(name), e) for name, e in document.amounts.items() if name in _AS_PRINTED]
    extras += interest_lines(
        statement=statement, rates=run.tariffs.rates, use=facts.use, before=day
    )
    priced = price_bill(
        kind=bill.kind,
        usage=usage,
        contract=facts,
        on_time=discounts.paid_on_time(statement=statement, arrears=arrears, before=day),
        run=run,
        extras=extras,
    )
    repriced = Repriced(document, priced.stretches[-1].programme.code, priced.lines)
    if unknowable := _unknowable(repriced, history):
        lines = _with_printed(unknowable, repriced, facts, run)
        repriced = repriced._replace(lines=lines, at_the_edge=True)
    return repriced._replace(following=_following(repriced, facts, run)), priced.carry.given


def _made_good(
    done: list[PastBill], bill: PastBill, history: History, others: Sequence[History], run: RunFacts
) -> tuple[list[PastBill], PastBill]:
    """Count a bill that cannot be priced as having printed the right discounts and interest."""
    bare = [structs.replace(e, carry=structs.replace(e.carry, given=[])) for e in (*done, bill)]
    with suppress(CannotPrice):
        bare = reckoning.settled_up(bare, history=history, others=others, run=run)
    return bare[:-1], bare[-1]


def _unknowable(repriced: Repriced, history: History) -> set[str]:
    """Return the differing charges that rest on bills from before the history."""
    first, differing = history.imported[0], set(repriced.differing)
    is_cut = history.contract.history_from != history.contract.start_date
    if not is_cut or repriced.bill.issue_date > first.issue_date + _EDGE:
        return set()
    found = differing & (_OF_EARLIER_BILLS | (MUNICIPAL if repriced.bill is first else set()))
    return found | (differing & {Code.GUARANTEE_DISCOUNT} if found & set(DISCOUNTS) else set())


def _following(repriced: Repriced, facts: ContractFacts, run: RunFacts) -> frozenset[str]:
    """A tax follows if Revma's rates give the printed amount from the printed charges."""
    differing = set(repriced.differing)
    if not differing - _TAXES:
        return frozenset()
    printed = repriced._replace(
        lines=_with_printed(differing - _TAXES - {OTHER}, repriced, facts, run)
    )
    found = (differing & _TAXES) - set(printed.differing)
    return frozenset(
        found | (differing & {Code.GUARANTEE_DISCOUNT} if differing & _CAPPED else set())
    )


def _with_printed(
    names: set[str], repriced: Repriced, facts: ContractFacts, run: RunFacts
) -> list[Line]:
    """Return Revma's lines with these charges as they were printed, and taxed again."""
    old, new, rates = repriced.bill.amounts, repriced.amounts, run.tariffs.rates
    vat_rate = rates.on("vat_energy", facts.use, run.date)
    lines = [each for each in repriced.lines if each.code not in _TAXES]
    for name in sorted(names):
        lines.append(
            given(Code(name), old.get(name, ZERO) - new.get(name, ZERO), vat_rate=vat_rate)
        )
    rules = {"use": facts.use, "vat_rounding": run.vat_rounding}
    return [*lines, *taxes(lines=lines, rates=rates, issue_date=run.date, **rules)]

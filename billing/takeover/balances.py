"""The earlier system's balances, which say what a wave is and what it must come to."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from billing.takeover.proof import Stated
from billing.takeover.results import Obstacle, Totals
from common.files.numbers import MONEY, SIGNED_MONEY
from common.files.report import Report
from common.files.source import Source
from common.files.table import Column, Row, optional, read_in_parts
from common.money import ZERO
from common.phrases import Phrase
from common.phrases import gettext_noop as _
from common.refusals import Refusal
from customers.imports.columns import SUPPLY_NUMBER
from customers.imports.handed_over import PAYMENT_CODE, Contracts, check_incoming

COLUMNS = (
    SUPPLY_NUMBER,
    Column("balance", SIGNED_MONEY, "Υπόλοιπο|Οφειλή", "84,20"),
    optional("deposit", MONEY, "Εγγύηση|Εγγυοδοσία"),
    PAYMENT_CODE,
)


@dataclass
class Balances:
    # By contract, with None for one whose row cannot be trusted.
    stated: dict[int, Stated | None] = field(default_factory=dict)
    customers: set[int] = field(default_factory=set)
    totals: Totals = field(default_factory=Totals)
    obstacles: list[Obstacle] = field(default_factory=list)


def read_balances(source: Source) -> Balances:
    """A faulty row is an obstacle to its own contract only."""
    balances, report = Balances(), Report(source.name)
    for table in read_in_parts(source, COLUMNS, report):
        contracts = Contracts([*table.rows, *table.faulty], lock=False)
        table.each(partial(_take, contracts=contracts, balances=balances))
        for row in table.faulty:
            with suppress(Refusal):
                balances.stated[contracts.of(row).pk] = None
        numbers = {row.number: row.get("supply_number") for row in (*table.rows, *table.faulty)}
        balances.obstacles += [
            Obstacle(numbers.get(each.row or 0) or "", each.phrase) for each in report.problems
        ]
        if unlisted := report.problem_count - len(report.problems):
            cause = Phrase(_("More faulty rows, not listed: %(count)s."), count=unlisted)
            balances.obstacles.append(Obstacle("", cause))
        report.problems, report.problem_count = [], 0
    return balances


def _take(row: Row, *, contracts: Contracts, balances: Balances) -> None:
    # A contract that never arrived is what the control totals are there to show.
    balances.totals.add(balance=row["balance"], deposit=row["deposit"] or ZERO)
    contract = contracts.of(row)
    if not contract.history_from:
        check_incoming(contract)
    if contract.pk in balances.stated:
        balances.stated[contract.pk] = None
        raise Refusal(Phrase(_("An earlier row is of the same contract.")), field="supply_number")
    balances.stated[contract.pk] = Stated(row["balance"], row["deposit"])
    balances.customers.add(contract.customer_id)
    if row["deposit"] is None:
        balances.totals.deposits += contract.deposit_required

"""The running totals of a simulation."""

from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _
from msgspec import Struct, field

from common.money import ZERO
from common.phrases import Phrase

_LISTED = 10


class Change(NamedTuple):
    difference: Decimal
    contract_id: int
    supply_number: str
    before: Decimal


class Findings(Struct):
    contracts: int = 0
    pay_less: int = 0
    pay_more: int = 0
    unpriced: int = 0
    first_problem: Phrase = field(default_factory=lambda: Phrase.plain(""))
    billed_before: Decimal = ZERO
    billed_after: Decimal = ZERO
    revenue_before: Decimal = ZERO
    revenue_after: Decimal = ZERO
    gain_most: list[Change] = []
    lose_most: list[Change] = []

    @property
    def extremes(self) -> list[tuple[str, list[Change]]]:
        return [(_("Who gains most"), self.gain_most), (_("Who loses most"), self.lose_most)]

    def add(self, change: Change, revenue_before: Decimal, revenue_after: Decimal) -> None:
        self.contracts += 1
        self.billed_before += change.before
        self.billed_after += change.before + change.difference
        self.revenue_before += revenue_before
        self.revenue_after += revenue_after
        if change.difference < 0:
            self.pay_less += 1
            self.gain_most = sorted([*self.gain_most, change])[:_LISTED]
        elif change.difference > 0:
            self.pay_more += 1
            self.lose_most = sorted([*self.lose_most, change], reverse=True)[:_LISTED]

"""What a take-over and a parallel run found."""

from decimal import Decimal

from msgspec import Struct, field

from common.money import ZERO
from common.phrases import Phrase
from tariffs.pricing.lines import Line

# A past bill's amounts, by line code or as `OTHER`.
Amounts = dict[str, Decimal]
OTHER = "other"


class Totals(Struct):
    contracts: int = 0
    debt: Decimal = ZERO
    credit: Decimal = ZERO
    deposits: Decimal = ZERO

    def add(self, *, balance: Decimal, deposit: Decimal) -> None:
        self.contracts += 1
        self.debt += max(ZERO, balance)
        self.credit += max(ZERO, -balance)
        self.deposits += deposit


class Obstacle(Struct, frozen=True):
    supply_number: str
    cause: Phrase
    contract_id: int | None = None


class Outcome(Struct):
    """`stated` is what the balances file says. `proved` takes in those taken over before."""

    taken: int = 0
    already: int = 0
    stated: Totals = field(default_factory=Totals)
    proved: Totals = field(default_factory=Totals)
    obstacles: list[Obstacle] = []
    # These stop nothing.
    warnings: list[Obstacle] = []


class Example(Struct, frozen=True):
    """One bill's difference in one charge. `lines` are Revma's, with their arithmetic."""

    bill_id: int
    number: str
    supply_number: str
    days: int
    kwh: int
    old: Decimal
    new: Decimal
    lines: list[Line]

    @property
    def difference(self) -> Decimal:
        return self.old - self.new


class Difference(Struct):
    """All the bills of one programme that differ in one charge, and in one way."""

    code: str
    programme: str
    cause: str
    rate: Decimal = ZERO
    bills: int = 0
    old: Decimal = ZERO
    new: Decimal = ZERO
    # The differences without their signs, so that they cannot cancel out.
    size: Decimal = ZERO
    examples: list[Example] = []


class Comparison(Struct):
    compared: int = 0
    agree: int = 0
    # How many have lines that rest on bills from before the history, taken as printed.
    at_the_edge: int = 0
    old: Decimal = ZERO
    new: Decimal = ZERO
    differences: list[Difference] = []
    # How many bills differ in nothing but this charge and what follows from it.
    only: dict[str, int] = {}
    # How many bills could not be priced, by the first reason of each kind.
    unpriced: dict[str, int] = {}
    # Those reasons again, for a reader in any language, since a key is stored as plain text.
    reasons: list[Phrase] = []

    @property
    def bills(self) -> int:
        return self.compared + sum(self.unpriced.values())

    @property
    def percent(self) -> Decimal:
        """Rounded down, so that 100% means all."""
        return Decimal(1000 * self.agree // self.bills) / 10 if self.bills else ZERO

"""What a run, or a batch of it, came to."""

from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from common.money import ZERO
from common.phrases import Phrase, gettext_noop


class Setback(NamedTuple):
    contract_id: int
    supply_number: str
    reason: Phrase


def our_fault(cause: str) -> Phrase:
    return Phrase(
        gettext_noop("Revma failed on this contract (%(cause)s). The log has the details."),
        cause=cause,
    )


class Outcome(Struct):
    issued: dict[str, int] = {}
    total: Decimal = ZERO
    held: list[Setback] = []
    skipped: list[Setback] = []
    # The head of a preview's list, in words.
    listed: list[str] = []

    @property
    def count(self) -> int:
        return sum(self.issued.values())

    def add(self, other: "Outcome") -> None:
        for kind, count in other.issued.items():
            self.issued[kind] = self.issued.get(kind, 0) + count
        self.total += other.total
        self.held += other.held
        self.skipped += other.skipped

"""The one way to say that a fact has changed, so that the bills that rest on it are found."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.utils.module_loading import import_string


@dataclass
class Change:
    """The first day that is concerned: for every contract, or for each of some.

    `boundaries` are changes of the days on which supply or a settlement starts or ends. No new
    bill can build on the old ones until those are put right.
    """

    everyone_from: date | None = None
    figures: dict[int, date] = field(default_factory=dict)
    boundaries: dict[int, date] = field(default_factory=dict)

    def add(self, day: date, contract_id: int | None = None, *, boundary: bool = False) -> None:
        if contract_id is None:
            self.everyone_from = min(day, self.everyone_from or day)
        else:
            days = self.boundaries if boundary else self.figures
            days[contract_id] = min(day, days.get(contract_id, day))

    def take_in(self, other: "Change") -> None:
        if other.everyone_from:
            self.add(other.everyone_from)
        for contract_id, day in other.figures.items():
            self.add(day, contract_id)
        for contract_id, day in other.boundaries.items():
            self.add(day, contract_id, boundary=True)


def announce(change: Change, *, reason: str, today: date) -> Any:
    """Return the correction that opens, or None if no issued bill can rest on the change.

    Call it in the transaction that stores the fact. `reason` is an English sentence of the
    catalogue, which each reader gets in their language, or else text that staff typed.
    """
    if not (change.everyone_from or change.figures or change.boundaries):
        return None
    # By name, because the layers that keep facts lie below billing.
    open_for = import_string("billing.corrections.opening.open_for")
    return open_for(change, reason=reason, today=today)

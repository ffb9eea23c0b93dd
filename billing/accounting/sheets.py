"""The shape of a report, and the records that its cells come from."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from django.db.models import Model
from django.utils.translation import gettext as _

from common.money import total
from common.periods import Period

Origin = Literal["", "bills", "remittances"]


class Entries(NamedTuple):
    """An account's entries between two days, or up to one. `of` keeps those of one origin."""

    account: str
    first_day: date | None
    last_day: date
    of: Origin = ""


class Bills(NamedTuple):
    """Those that Revma issued in the period."""

    period: Period


class Documents(NamedTuple):
    """The period's tax documents that have a MARK, or those that wait for one."""

    period: Period
    marked: bool


class BankDay(NamedTuple):
    date: date


class Party(NamedTuple):
    """A third party's own statement."""

    account: str
    period: Period


class Record(NamedTuple):
    model: type[Model]
    key: int


Source = Entries | Bills | Documents | BankDay | Party | Record


class Row(list[Any]):
    """A row's cells. `sources` says, by a cell's place, where its records are."""

    def __init__(self, cells: Iterable[Any], sources: Mapping[int, Source]) -> None:
        super().__init__(cells)
        self.sources = sources


class Sheet(NamedTuple):
    header: list[str]
    rows: list[list[Any]]

    @property
    def totals(self) -> list[Any]:
        first = self.rows[0] if self.rows else []
        sums = [
            total(row[at] for row in self.rows) if isinstance(cell, Decimal) else ""
            for at, cell in enumerate(first)
        ]
        return [_("Total"), *sums[1:]]


class BalancesSheet(Sheet):
    """Its columns hold balances, which mean nothing when summed."""

    @property
    def totals(self) -> list[Any]:
        return ["" for _name in self.header]

"""What a statement says, whatever its format."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from billing.payments.table import content_key
from common.refusals import Refusal

_PLACEHOLDERS = frozenset({"NOTPROVIDED", "NONREF", "NONE", "N/A", "NA", "0"})
_OUR_DEBIT = re.compile(r"DD[0-9]{10}[0-9A-F]{4}")


@dataclass(frozen=True)
class Part:
    """One payment. A batch entry has several. Money out is negative."""

    amount: Decimal
    text: str = ""
    payer: str = ""
    reference: str = ""
    end_to_end_id: str = ""
    batch_id: str = ""
    is_return: bool = False

    def with_our_debit(self) -> "Part":
        """Find the id of one of our direct debits, wherever the bank put it."""
        found = _OUR_DEBIT.search(f"{self.end_to_end_id}/{self.text}".replace(" ", ""))
        if not found:
            return self
        return replace(self, end_to_end_id=found[0], is_return=self.is_return or self.amount < 0)


@dataclass(frozen=True)
class Entry:
    account: str
    reference: str
    amount: Decimal
    value_date: date
    booking_date: date
    parts: tuple[Part, ...]
    booked: bool = True

    @property
    def digest(self) -> str:
        # Spaces are left out, since they depend on where the file wraps and pads its lines.
        words = ((part.text, part.payer, part.end_to_end_id) for part in self.parts)
        return content_key([["".join(each.split()) for each in part] for part in words])

    @property
    def account_key(self) -> str:
        """The account's last digits, which an IBAN and a domestic number share."""
        return "".join(filter(str.isdigit, self.account))[-7:]


def real(reference: str) -> str:
    """Drop the words that banks write where they have no reference."""
    return "" if reference.upper() in _PLACEHOLDERS else reference[:80]


def is_distinctive(reference: str) -> bool:
    """A short reference may be a daily counter, and a wordy one the name of a scheme."""
    return len(reference) >= 8 and sum(map(str.isdigit, reference)) >= 3


def without_repeats(statements: Iterable[tuple[Hashable, list[Entry]]]) -> list[Entry]:
    """Join a file's statements, each given with its id. One that is there twice counts once."""
    distinct = dict.fromkeys((name, tuple(entries)) for name, entries in statements)
    return [entry for _, entries in distinct for entry in entries]


def require_euros(currency: str | None) -> None:
    # XXX marks an account that holds several currencies.
    if currency and currency.upper() not in ("EUR", "XXX"):
        raise Refusal(f"The statement has amounts in {currency[:10]}. Only EUR can be imported.")

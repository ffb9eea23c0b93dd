"""What a statement says, whatever its format."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from billing.models.bank import UNNAMED
from billing.payments.bank import own_words
from billing.payments.keys import content_key
from common.greek import latin_capitals
from common.money import ZERO, total
from common.refusals import Refusal

_PLACEHOLDERS = frozenset({"NOTPROVIDED", "NONREF", "NONE", "N/A", "NA", "0"})
# The id of one of our direct debits or refund transfers.
OUR_ID = re.compile(r"(DD|RT)[0-9]{10}[0-9A-F]{4}")
_OUR_MANDATE = re.compile(r"RF[0-9]{23}-[0-9]{1,4}(?![0-9/.])")
_REASON = re.compile(r"(?<![A-Z0-9])(?:AC|AG|AM|BE|MD|MS|RC|RR|SL)[0-9]{2}(?![A-Z0-9])")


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
    mandate: str = ""
    # Why it was returned, as an ISO code.
    reason: str = ""
    other_ids: tuple[str, ...] = ()
    # The message that lists the payments in this sum.
    details_in: str = ""
    is_charge: bool = False

    def with_our_debit(self) -> "Part":
        """Find our id for a debit, refund or mandate, wherever the bank put it."""
        written = f"{self.end_to_end_id}/{self.reference}/{self.text}"
        written = written.upper() if written.isascii() else latin_capitals(written)
        ours = OUR_ID.search(written.replace(" ", ""))
        mandate = _OUR_MANDATE.search(f"{self.mandate}|{written}")
        if not (ours or mandate):
            return self
        # A debit brings money in and a refund takes it out, so the other way is a return.
        returned = (self.amount > 0) == bool(ours and ours[1] == "RT")
        reason = _REASON.search(written) if returned else None
        return replace(
            self,
            end_to_end_id=ours[0] if ours else self.end_to_end_id,
            mandate=mandate[0] if mandate else self.mandate,
            is_return=returned,
            reason=self.reason or (reason[0] if reason else ""),
        )


def charges(amount: Decimal) -> Part:
    """The bank's fee is ours to bear: the customer paid, or got back, the whole amount."""
    return Part(-amount, text=own_words.CHARGES, is_charge=True)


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
        return account_key(self.account)


@dataclass(frozen=True)
class Statement:
    """`balance_date` is the day of its closing balance."""

    account: str
    format: str
    entries: tuple[Entry, ...]
    name: str = ""
    message_id: str = ""
    opening: Decimal | None = None
    closing: Decimal | None = None
    balance_date: date | None = None

    @property
    def total(self) -> Decimal:
        return total(each.amount for each in self.entries if each.booked)

    @property
    def digest(self) -> str:
        entries = (
            (each.reference, each.amount, each.value_date, each.booked, each.parts)
            for each in self.entries
        )
        head = (account_key(self.account), self.format, self.name, self.balance_date)
        return content_key(*head, self.opening, self.closing, *entries)

    def day_balances(self) -> dict[date, tuple[Decimal, Decimal]]:
        """Return each day's opening and closing balance, or nothing if they do not add up."""
        if self.opening is None or self.opening + self.total != self.closing:
            return {}
        moved: dict[date, Decimal] = defaultdict(Decimal)
        if self.balance_date:
            moved[self.balance_date] = ZERO
        for each in (each for each in self.entries if each.booked):
            moved[each.booking_date] += each.amount
        balances, balance = {}, self.opening
        for day in sorted(moved):
            balances[day] = balance, balance + moved[day]
            balance += moved[day]
        return balances


def account_key(account: str) -> str:
    """Return the account's last digits, which an IBAN and a domestic number share."""
    return account if account.startswith(UNNAMED) else "".join(filter(str.isdigit, account))[-7:]


def entries_of(statements: Iterable[Statement]) -> list[Entry]:
    return without_repeats((each.name, list(each.entries)) for each in statements)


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
        raise Refusal(
            _("The statement has amounts in %(currency)s. Only EUR can be imported.")
            % {"currency": currency[:10]}
        )

"""What a statement says, whatever its format."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.payments.table import content_key
from common.refusals import Refusal

_PLACEHOLDERS = frozenset({"NOTPROVIDED", "NONREF", "NONE", "N/A", "NA", "0"})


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
    def identity(self) -> str:
        """The bank's reference, or else a digest of the content."""
        content = [(part.text, part.payer, part.end_to_end_id) for part in self.parts]
        return self.reference[:80] or f"~{content_key(content)}"

    @property
    def account_key(self) -> str:
        """The account's last digits, which an IBAN and a domestic number share."""
        return "".join(filter(str.isdigit, self.account))[-7:]


def real(reference: str) -> str:
    """Drop the words that banks write where they have no reference."""
    return "" if reference.upper() in _PLACEHOLDERS else reference


def require_euros(currency: str | None) -> None:
    if currency and currency.upper() != "EUR":
        raise Refusal(f"The statement has amounts in {currency[:10]}. Only EUR can be imported.")

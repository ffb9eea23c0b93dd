"""The accounts, and the entries that bills and money make in them."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Case, F, Sum, When
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.drafting.lines import PASSED_ON
from billing.models import LedgerEntry
from billing.models.accounts import DEPOSITS, TOUCHES_DEPOSITS
from common.database import exact, insert_rows
from common.money import ZERO
from tariffs.pricing.lines import MUNICIPAL, Code, Line

RECEIVABLES = "receivables"
SUSPENSE = "suspense"
BANK = "bank"
TILL = "till"
DEBIT_CLEARING = "debit_clearing"
GATEWAY_CLEARING = "gateway_clearing"
OUTGOING_CLEARING = "outgoing_clearing"
CLEARING = (DEBIT_CLEARING, GATEWAY_CLEARING, OUTGOING_CLEARING)
BANK_CHARGES = "bank_charges"
OTHER_MONEY = "other_money"
REVENUE = "revenue"
OPENING = "opening_balances"
TAKE_OVER = "take_over"
WRITE_OFFS = "write_offs"
TRANSFERS = "transfers"
REMITTED = "remitted"
MUNICIPALITY = "municipality"
THIRD_PARTIES = {
    "vat": _("VAT"),
    "excise": _("Excise duty (ΕΦΚ)"),
    "special_fee": _("Special fee (ΔΕΤΕ)"),
    "stamp_duty": _("Stamp duty"),
    "transmission": _("Transmission operator (ΑΔΜΗΕ)"),
    "distribution": _("Distribution operator (ΔΕΔΔΗΕ)"),
    "operator_works": _("ΔΕΔΔΗΕ works and credits"),
    "other_regulated": _("Other regulated charges"),
    "pso": _("Public service obligations (ΥΚΩ)"),
    "res_levy": _("Renewables levy (ΕΤΜΕΑΡ)"),
    "subsidy": _("State subsidy (ΤΕΜ)"),
    "social_discount": _("Social tariff (ΚΟΤ)"),
    "ert": _("ΕΡΤ"),
}
NAMES: dict[str, Any] = {
    RECEIVABLES: _("Receivables"),
    DEPOSITS: _("Deposits held"),
    SUSPENSE: _("Unmatched money"),
    BANK: _("Bank"),
    TILL: _("Cash and cards"),
    DEBIT_CLEARING: _("Direct debits awaited"),
    GATEWAY_CLEARING: _("Online payments awaited"),
    OUTGOING_CLEARING: _("Money on its way out"),
    BANK_CHARGES: _("Bank and gateway charges"),
    OTHER_MONEY: _("Money that is not customers'"),
    REVENUE: _("Revenue"),
    OPENING: _("Opening balances"),
    TAKE_OVER: _("Taken over from the earlier system"),
    WRITE_OFFS: _("Written off"),
    TRANSFERS: _("Transfers between contracts"),
    REMITTED: _("Paid to third parties"),
    **THIRD_PARTIES,
}
_ACCOUNT_OF = {code: code.value if code.value in THIRD_PARTIES else REVENUE for code in Code} | {
    Code.STAMP_SURCHARGE: "stamp_duty",
    Code.OPERATOR_SERVICE: "operator_works",
    Code.OPERATOR_CREDIT: "operator_works",
    Code.DEPOSIT: DEPOSITS,
    Code.DEPOSIT_OFFSET: DEPOSITS,
    Code.TRANSFER: TRANSFERS,
}


class Entry(NamedTuple):
    date: date
    debit: str
    credit: str
    amount: Decimal
    contract_id: int | None = None
    bill_id: int | None = None
    payment_id: int | None = None


def name_of(account: str) -> str:
    kind, _, municipality = account.partition(":")
    if kind == MUNICIPALITY:
        if not municipality:
            return gettext("Municipality: not named")
        return gettext("Municipality: %(name)s") % {"name": municipality}
    return str(NAMES[account])


def is_third_party(account: str) -> bool:
    return account in THIRD_PARTIES or account.startswith(f"{MUNICIPALITY}:")


def credits_of(lines: Iterable[Line], *, municipality: str) -> dict[str, Decimal]:
    """Return what a bill's lines credit to each account, against receivables."""
    credits: dict[str, Decimal] = {}
    for line in lines:
        amount = line.amount
        if line.code is Code.ON_ACCOUNT_REFUND:
            # Each third party gives back its own part of the bill that is refunded.
            for code in PASSED_ON:
                if part := Decimal(line.inputs.get(code, 0)):
                    credits[code.value] = credits.get(code.value, ZERO) - part
                    amount += part
        account = (
            f"{MUNICIPALITY}:{municipality}" if line.code in MUNICIPAL else _ACCOUNT_OF[line.code]
        )
        credits[account] = credits.get(account, ZERO) + amount
    return {account: amount for account, amount in credits.items() if amount}


def movement(debit: str, credit: str, amount: Decimal) -> tuple[str, str, Decimal]:
    """A negative amount is the same movement the other way round."""
    return (debit, credit, amount) if amount > 0 else (credit, debit, -amount)


def bill_movements(
    lines: Iterable[Line], *, municipality: str
) -> Iterator[tuple[str, str, Decimal]]:
    for account, amount in credits_of(lines, municipality=municipality).items():
        yield movement(RECEIVABLES, account, amount)


def post(entries: Sequence[Sequence[object]]) -> None:
    insert_rows(LedgerEntry, Entry._fields, entries)


def deposit_movements(contract_ids: Iterable[int]) -> Iterator[tuple[int, int | None, Decimal]]:
    """Yield the contract, the bill and the amount of each addition to a deposit, or return."""
    entries = LedgerEntry.objects.filter(TOUCHES_DEPOSITS, contract__in=contract_ids)
    for key, bill_id, credit, amount in entries.values_list("contract", "bill", "credit", "amount"):
        yield key, bill_id, amount if credit == DEPOSITS else -amount


def deposits_held(
    contract_ids: Iterable[int] | None = None, *, on: date = date.max
) -> dict[int, Decimal]:
    """Return the deposits in the books, which takes in those that are billed and still unpaid."""
    signed = Case(When(credit=DEPOSITS, then=F("amount")), default=-F("amount"))
    entries = LedgerEntry.objects.filter(TOUCHES_DEPOSITS, date__lte=on)
    if contract_ids is not None:
        entries = entries.filter(contract__in=contract_ids)
    return {
        key: exact(held) for key, held in entries.values_list("contract").annotate(held=Sum(signed))
    }

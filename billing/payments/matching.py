"""Finds the contract that a payment is for, from whatever the payer wrote."""

import re
from collections.abc import Iterable, Iterator
from datetime import timedelta
from itertools import chain
from typing import NamedTuple

from django.conf import settings
from django.db.models import Q
from django.utils.translation import gettext as _
from stdnum import iso11649

from billing.models import Bill, ImportedBill, Payment
from common.database import chunks
from common.greek import fold, latin_capitals
from customers.contracts.opening import PAYMENT_CODE_DIGITS, contracts_by_connection
from customers.models import Contract
from customers.models.contracts import CONNECTION_DIGITS

_PAYMENT_CODE = re.compile(rf"(?=RF([0-9]{{{PAYMENT_CODE_DIGITS + 2}}}))")
_ANY_CODE = re.compile(r"(?=RF([0-9]{2})([0-9A-Z]{1,21}))")
_RECENT = timedelta(days=60)
_DIGIT_RUN = re.compile(r"(?<![0-9A-Z])[0-9]+(?:[ -]+[0-9]+)*(?![0-9A-Z])")


class Clues(NamedTuple):
    codes: list[str]
    supply_numbers: list[str]
    bill_ids: list[int]


def clues_in(text: str) -> Clues:
    text = latin_capitals(text)
    packed = re.sub(r"[\s\-.]", "", text)
    series = re.escape(latin_capitals(settings.REVMA_BILL_SERIES))
    return Clues(
        list(_payment_codes(packed)),
        # The digits of a mistyped payment code are not a supply number.
        list(_supply_numbers(re.sub(r"RF[0-9 ]{20,}", " ", text))),
        [int(n) for n in re.findall(rf"(?<![0-9A-Z]){series}[- ]?([0-9]{{8,12}})(?![0-9])", text)],
    )


def _payment_codes(packed: str) -> Iterator[str]:
    """A code from an earlier system has any length, so only its check digits show its end."""
    yield from (f"RF{digits}" for digits in _PAYMENT_CODE.findall(packed))
    for check, body in _ANY_CODE.findall(packed):
        rest, tail = 0, int(f"2715{check}")  # ISO 7064 reads R as 27 and F as 15.
        for length, each in enumerate(body, 1):
            rest = (rest * (10 if each.isdigit() else 100) + int(each, 36)) % 97
            if (rest * 10**6 + tail) % 97 == 1 and not (
                length == PAYMENT_CODE_DIGITS and body.isdigit()
            ):
                yield f"RF{check}{body[:length]}"


def _past_numbers(text: str) -> list[str]:
    """A number of digits alone could be anything, so it names no bill."""
    words = (each.strip(".,;:()") for each in text.upper().split())
    return [e for e in words if len(e) > 4 and re.search(r"\d", e) and re.search(r"[^\W\d]", e)]


def _supply_numbers(text: str) -> Iterator[str]:
    for run in _DIGIT_RUN.findall(text):
        groups = re.split("[ -]+", run)
        yield from (each for each in {"".join(groups), *groups} if len(each) in (11, 12))


def _connection_in(text: str) -> list[str]:
    """Nine digits count only alone, since tax and other numbers have as many."""
    numbers = re.findall(r"\w*[0-9]{5}\w*", text)
    alone = len(numbers) == 1 and numbers[0].isdigit() and len(numbers[0]) == CONNECTION_DIGITS
    return numbers if alone and not re.search(r"α\.?φ\.?μ|afm|vat|tax", fold(text)) else []


class Matcher:
    """Looks up all of a file's references at once."""

    def __init__(self, texts: Iterable[str]) -> None:
        self._clues = {text: clues_in(text) for text in set(texts)}
        found = self._clues.values()
        self._by_code: dict[str, Contract] = {}
        self._by_bill: dict[int, Contract] = {}
        for codes in chunks({code for each in found for code in each.codes}):
            self._by_code |= Contract.objects.in_bulk(codes, field_name="payment_code")
        for ids in chunks({key for each in found for key in each.bill_ids}):
            owners = dict(Bill.objects.filter(pk__in=ids).values_list("pk", "contract"))
            contracts = Contract.objects.in_bulk(owners.values())
            self._by_bill |= {key: contracts[owner] for key, owner in owners.items()}
        self._numbers = {
            text: clues.supply_numbers or _connection_in(text)
            for text, clues in self._clues.items()
            if not any(code in self._by_code for code in clues.codes)
        }
        self._by_past_bill: dict[str, Contract] = {}
        for numbers in chunks({each for text in self._numbers for each in _past_numbers(text)}):
            past = ImportedBill.objects.filter(number__in=numbers).select_related("contract")
            self._by_past_bill |= {each.number: each.contract for each in past}
        self._on_supply = contracts_by_connection(chain.from_iterable(self._numbers.values()))

    def contract(self, text: str) -> Contract | None:
        """Clues that name two contracts match neither."""
        named = self.contracts(text)
        return named.pop() if len(named) == 1 else None

    def contracts(self, text: str) -> set[Contract]:
        """Trust a payment code first, and a connection's nine digits last."""
        clues = self._clues[text]
        known = [code for code in clues.codes if code in self._by_code]
        return (
            {self._by_code[c] for c in known if not any(e != c and e.startswith(c) for e in known)}
            or {self._by_bill[key] for key in clues.bill_ids if key in self._by_bill}
            | {self._by_past_bill[n] for n in _past_numbers(text) if n in self._by_past_bill}
            or {found for n in self._numbers[text] if (found := self._latest_on(n))}
        )

    def _latest_on(self, supply_number: str) -> Contract | None:
        contracts = self._on_supply.get(supply_number[:CONNECTION_DIGITS], [])
        # The last two digits tell one tenant from the next. Without them, there must be only one.
        own = [each for each in contracts if each.supply_number == supply_number]
        if not own and len({each.customer_id for each in contracts}) != 1:
            return None
        supplied = [each for each in own or contracts if each.stage == Contract.Stage.SUPPLIED]
        return (supplied or own or contracts)[-1]


def suggestions(payment: Payment, *, limit: int = 5) -> list[tuple[Contract, str]]:
    """Return the contracts that unmatched money may be for, each with the reason."""
    contracts = Contract.objects.select_related("customer")
    text = latin_capitals(payment.reference)
    near = [code for typed in clues_in(text).codes for code in _one_slip_away(typed)]
    words = [word for word in fold(payment.payer).split() if len(word) > 2]
    recent = Bill.objects.filter(issue_date__range=(payment.date - _RECENT, payment.date))
    named = Matcher([payment.reference]).contracts(payment.reference)
    series = re.escape(latin_capitals(settings.REVMA_BILL_SERIES))
    numbers = re.findall(rf"(?<![0-9A-Z]){series}[- ]?([0-9]{{1,12}})(?![0-9])", text)
    sources = (
        (Q(pk__in=[each.pk for each in named]), _("The payer names it")),
        (
            Q(pk__in=Bill.objects.filter(pk__in=numbers).values("contract")),
            _("It has a bill with nearly this number"),
        ),
        (Q(payment_code__in=near), _("Its payment code differs by one slip")),
        (
            Q(supply__connection__in=re.findall(r"(?<![0-9])[0-9]{9}", text)),
            _("Its connection is named"),
        ),
        (
            Q(*(Q(customer__search_name__contains=word) for word in words), pk__isnull=not words),
            _("The payer's name fits"),
        ),
        (
            Q(pk__in=recent.filter(total=abs(payment.amount)).values("contract")),
            _("A recent bill has this amount"),
        ),
    )
    found: dict[Contract, str] = {}
    for condition, reason in sources:
        for contract in contracts.filter(condition)[:limit]:
            found.setdefault(contract, reason)
    return list(found.items())[:limit]


def _one_slip_away(code: str) -> set[str]:
    places = range(2, len(code))
    mistyped = {f"{code[:at]}{digit}{code[at + 1 :]}" for at in places for digit in "0123456789"}
    swapped = {f"{code[:at]}{code[at + 1]}{code[at]}{code[at + 2 :]}" for at in places[:-1]}
    return {each for each in mistyped | swapped if iso11649.is_valid(each)}

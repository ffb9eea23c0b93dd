"""One search for whatever a caller can give."""

import re
from collections.abc import Iterator

from django.conf import settings
from django.db.models import Q, QuerySet

from billing.models import Bill, Case, ImportedBill
from billing.payments.matching import clues_in
from common.files.cells import identifier
from common.greek import fold, latin_capitals
from common.refusals import Refusal
from common.search_fields import SearchField
from customers.models import Contract
from customers.models.contracts import CONNECTION_DIGITS

_MOST_WORDS = 6
_SHORTEST_PHONE = 7
# With the keyboard left on Greek, the keys R, F and C give Ρ, Φ and Ψ.
_LATIN_RF = re.compile("^ΡΦ", re.IGNORECASE)


def find_contracts(text: str) -> QuerySet[Contract]:
    keys = [each.values("pk") for each in ways_to_find(text)]
    if not keys:
        return Contract.objects.none()
    return Contract.objects.filter(pk__in=keys[0].union(*keys[1:]) if keys[1:] else keys[0])


def ways_to_find(text: str) -> Iterator[QuerySet[Contract]]:
    """Each kind of clue has its own index, so they are looked up apart and not ORed in a join."""
    text = text.strip()
    contracts, clues = Contract.objects.all(), clues_in(_LATIN_RF.sub("RF", text))
    if clues.codes:
        yield contracts.filter(payment_code__in=clues.codes)
    elif re.fullmatch(r"[^@]{3,}@[^.@]*", text):
        yield contracts.filter(customer__email__startswith=text.lower())
    elif "@" in text:
        yield contracts.filter(customer__email=text.lower())
        yield contracts.filter(customer__accesses__user__email=text.lower())
    elif text:
        if bill_ids := clues.bill_ids or short_bill_number(text):
            yield contracts.filter(pk__in=_contracts_of(Bill, pk__in=bill_ids))
        if case_id := request_number(text):
            yield contracts.filter(pk__in=_contracts_of(Case, pk=case_id))
        yield from _by_number(text)
        yield from _by_words(text)


def request_number(text: str) -> int | None:
    found = re.fullmatch(r"[CΨ][- ]?([0-9]{1,12})", text.strip().upper())
    return int(found[1]) if found else None


def short_bill_number(text: str) -> list[int]:
    """A caller leaves out the zeros. It may as well be a meter's number, so it is only a clue."""
    series = re.escape(latin_capitals(settings.REVMA_BILL_SERIES))
    found = re.fullmatch(rf"{series}[- ]?([0-9]{{1,7}})", latin_capitals(text.strip()))
    return [int(found[1])] if found else []


def _contracts_of(model: type[Bill | Case | ImportedBill], **wanted: object) -> QuerySet:
    return model.objects.filter(**wanted).values("contract")


def _by_number(text: str) -> Iterator[QuerySet[Contract]]:
    contracts = Contract.objects.all()
    if not re.search("[0-9]", text):
        return
    try:
        code = re.sub(r"^(EL|EΛ|GR)(?=[0-9])", "", identifier(text))
    except Refusal:
        code = ""
    if re.fullmatch("[0-9]+", code):
        yield contracts.filter(customer__tax_id=code.zfill(9))
        # Ten digits are a phone, whose first nine may well be somebody's supply.
        if len(code) != 10:
            yield contracts.filter(supply__connection=code[:CONNECTION_DIGITS])
    if re.fullmatch(r"[0-9 ()+./-]+", text):
        phone = re.sub("^(00)?30(?=[0-9]{10}$)", "", re.sub("[^0-9]", "", text))
        if len(phone) >= _SHORTEST_PHONE:
            yield contracts.filter(customer__search_phone__contains=phone)
    spellings = {text, text.upper(), latin_capitals(text), code} - {""}
    yield contracts.filter(supply__meters__serial__in=spellings)
    yield contracts.filter(pk__in=_contracts_of(ImportedBill, number__in=spellings))


def _by_words(text: str) -> Iterator[QuerySet[Contract]]:
    if not re.search(r"[^\W\d]", text):
        return
    names = fold(text).split()[:_MOST_WORDS]
    yield Contract.objects.filter(*(Q(customer__search_name__contains=each) for each in names))
    words = SearchField.searchable(text).split()[:_MOST_WORDS]
    # The index is of runs of three letters.
    if any(len(each) >= 3 and not each.isdigit() for each in words):
        yield Contract.objects.filter(*map(_in_address, words))
    # A common surname, and then the street or town.
    if len(names) > 1 and len(names[0]) >= 3:
        rest = SearchField.searchable(" ".join(names[1:])).split()
        yield Contract.objects.filter(
            *(Q(customer__search_name__contains=each) | _in_address(each) for each in rest),
            customer__search_name__contains=names[0],
        )


def _in_address(word: str) -> Q:
    if not word.isdigit():
        return Q(supply__search_address__contains=word)
    # Number 12 is not number 120, though it may be 12α.
    return Q(supply__search_address__regex=rf"(^|[^0-9]){word}([^0-9]|$)")

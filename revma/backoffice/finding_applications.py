"""Finds applications by name, address, ΑΦΜ, phone, e-mail, supply number or their own."""

import re
from collections import defaultdict
from functools import cache

from django.db.models import Q, QuerySet

from common.greek import fold, latin_capitals
from customers.models import Application
from customers.models.applications import PHONE_DIGITS
from customers.models.contracts import CONNECTION_DIGITS

_OWN_NUMBER = re.compile(r"AP ?-? ?([0-9]{1,9})")
_DIGITS = re.compile(r"(?:EL|EΛ|GR)?([0-9]+)")
_MOST_WORDS, _LONGEST_WORD = 6, 40


def find_applications(text: str) -> QuerySet[Application]:
    """Each number and e-mail has an index. A name has one on PostgreSQL. Erased ones stay out."""
    applications, text = Application.objects.filter(erased_date=None), text.replace("\x00", "")
    code = latin_capitals(text.strip())
    if "@" in text:
        return applications.filter(email=text.strip().lower())
    if own := _OWN_NUMBER.fullmatch(code):
        return applications.filter(pk=int(own[1]))
    if digits := _DIGITS.fullmatch(re.sub(r"[\s().+/-]", "", code)):
        return applications.filter(_by_digits(digits[1]))
    words = re.findall(r"\w+", fold(text))[:_MOST_WORDS]
    if not words:
        return applications.none()
    named = applications.filter(*(Q(name__regex=_any_spelling(word)) for word in words))
    # An address has no index. Once there is a contract, it is found through that.
    housed = applications.filter(
        *(Q(address__regex=_any_spelling(word)) for word in words), contract=None
    )
    return applications.filter(pk__in=named.values("pk").union(housed.values("pk")))


def _by_digits(digits: str) -> Q:
    found = Q(tax_id=digits.zfill(9)) | Q(search_phone=digits[-PHONE_DIGITS:])
    if len(digits) < CONNECTION_DIGITS:
        return found | Q(pk=int(digits))
    # A range, unlike LIKE, uses the index on both databases.
    connection = digits[:CONNECTION_DIGITS]
    return found | Q(supply_number__range=(connection, f"{connection}999"))


def _any_spelling(word: str) -> str:
    """Match without regard to accents or case. No folded copy is kept that erasure could miss."""
    spellings = _spellings()
    return "".join(
        f"[{spellings[letter]}]" if letter in spellings else re.escape(letter)
        for letter in word[:_LONGEST_WORD]
    )


@cache
def _spellings() -> dict[str, str]:
    """Map each folded letter to the Latin, Greek and Cyrillic ones that fold to it."""
    found: dict[str, str] = defaultdict(str)
    for letter in filter(str.isalpha, map(chr, range(0x500))):
        found[fold(letter)] += letter
    return dict(found)

"""Text, choices and identifiers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from stdnum import iban as iban_standard
from stdnum import iso11649
from stdnum.gr import vat

from common import formats
from common.files.numbers import SCIENTIFIC, lost_digits
from common.greek import fold, latin_capitals
from common.phrases import Phrase
from common.phrases import gettext_noop as _
from common.refusals import Refusal

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f\ud800-\udfff\ufffd]")
_INVISIBLE = re.compile(r"[\u200b-\u200f\u202a-\u202e\ufeff\u00ad]")


def as_text(cell: Any) -> str:
    """Return a cell as one tidy line. A whole number stored as a number loses its `.0`."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


@dataclass(frozen=True)
class Text:
    max_length: int

    def __call__(self, cell: Any) -> str:
        text = as_text(cell)
        if _CONTROL.search(text):
            raise Refusal(Phrase(_("It has unreadable characters.")))
        if len(text) > self.max_length:
            raise Refusal(
                Phrase(_("It is longer than %(limit)s characters."), limit=self.max_length)
            )
        return text


class Code(Text):
    """Text that is mostly digits, and so can have been shortened by a spreadsheet."""

    def __call__(self, cell: Any) -> str:
        identifier(cell)
        return super().__call__(cell)


class Choice:
    """One of a fixed set of values, each with the other words that people use for it."""

    def __init__(self, words: Mapping[Any, str]) -> None:
        self._values = {
            latin_capitals(fold(word)): value
            for value, each in words.items()
            for word in each.split("|")
        }
        self._listed = ", ".join(each.split("|")[0] for each in words.values())
        self._listed_in_greek = ", ".join(
            min(each.split("|"), key=str.isascii) for each in words.values()
        )

    def __call__(self, cell: Any) -> Any:
        try:
            return self._values[latin_capitals(fold(as_text(cell)))]
        except KeyError:
            listed = self._listed_in_greek if formats.is_greek() else self._listed
            raise Refusal(Phrase(_("It must be one of: %(words)s."), words=listed)) from None


yes_no = Choice({True: "yes|y|true|1|ναι|αληθές", False: "no|false|0|όχι|ψευδές"})


def identifier(cell: Any) -> str:
    """Return a code in Latin capitals, without the spaces and dashes typed for legibility."""
    text = as_text(cell)
    if text.isascii() and text.isdigit():
        return text
    if SCIENTIFIC.fullmatch(text) and re.search(r"[-+.,]", text):
        raise Refusal(lost_digits())
    text = re.sub(r"^(\d+)[.,]00?$", r"\1", text)
    return re.sub(r"""[\s\-–.,/'"=]""", "", latin_capitals(text))


def tax_id(cell: Any) -> str:
    digits = re.sub(r"^(EL|EΛ|GR)", "", identifier(cell))
    if not re.fullmatch(r"[0-9]{7,9}", digits):
        raise Refusal(Phrase(_("A tax number (ΑΦΜ) has nine digits.")))
    digits = digits.zfill(9)
    if not vat.is_valid(digits) or not int(digits):
        raise Refusal(
            Phrase(_("It is not a valid tax number (ΑΦΜ): its check digit does not fit."))
        )
    return digits


def supply_number(cell: Any) -> str:
    digits = identifier(cell)
    if not re.fullmatch(r"[0-9]{11,12}", digits):
        raise Refusal(Phrase(_("A supply number has 11 or 12 digits.")))
    return digits


def iban(cell: Any) -> str:
    code = identifier(cell)
    if not (code.isascii() and iban_standard.is_valid(code, check_country=False)):
        raise Refusal(Phrase(_("It is not a valid IBAN. Check it for a wrong or missing digit.")))
    return code


def payment_code(cell: Any) -> str:
    code = identifier(cell)
    if not (re.fullmatch(r"RF[0-9]{2}[0-9A-Z]{1,21}", code) and iso11649.is_valid(code)):
        raise Refusal(
            Phrase(_("It is not a valid RF code. Check it for a wrong or missing digit."))
        )
    return code


def email(cell: Any) -> str:
    address = Text(254)(cell).lower()
    try:
        validate_email(address)
    except ValidationError:
        raise Refusal(Phrase(_("It is not an e-mail address."))) from None
    return address

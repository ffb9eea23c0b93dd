"""Numbers as people and spreadsheets write them, in Greek or English notation."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from common import formats
from common.money import plain, rounded
from common.phrases import Phrase
from common.phrases import gettext_noop as _
from common.refusals import Refusal

_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]{1,2})?")
_NOISE = re.compile(r"€|euro?|ευρώ|/?[km]wh|kva", re.IGNORECASE)
_SPACED = re.compile(r"[-+]?[0-9]{1,3}([\s'’][0-9]{3})+([.,][0-9]*)?")
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NOTATION = {
    ".": re.compile(r"[-+]?(([0-9]+|[1-9][0-9]{0,2}(,[0-9]{3})+)(\.[0-9]*)?|\.[0-9]+)"),
    ",": re.compile(r"[-+]?(([0-9]+|[1-9][0-9]{0,2}(\.[0-9]{3})+)(,[0-9]*)?|,[0-9]+)"),
}
SCIENTIFIC = re.compile(r"[-+]?[0-9]+([.,][0-9]+)?E([-+]?[0-9]{1,3})", re.IGNORECASE)
# Spreadsheets and data frames leave binary noise beyond this many decimals.
_NOISE_PLACES = 9


@dataclass(frozen=True)
class Number:
    """Reads a number.

    `1.234` may be a thousand or about one. `mark`, the decimal mark that other values use,
    settles it. Failing that, only a column of `small` figures takes it as a decimal.
    """

    places: int
    minimum: Decimal | int = 0
    maximum: Decimal | int = 99_999_999
    small: bool = False
    rounds: bool = False
    in_mwh: bool = False
    never_in: str = "wh"

    def check_unit(self, text: str) -> None:
        """Refuse a cell or header that names a unit other than the one that is read."""
        other = "kwh" if self.in_mwh else "mwh"
        if named := re.search(
            rf"{other}|\b(wh|{self.never_in}|usd|gbp|chf)\b|[$£]", text, re.IGNORECASE
        ):
            raise Refusal(
                Phrase(_("It is in %(unit)s, which is not this figure's unit."), unit=named[0])
            )

    def __call__(self, cell: Any, mark: str | None = None) -> Decimal:
        number = self._parse(cell, mark)
        if not self.minimum <= number <= self.maximum:
            raise Refusal(
                Phrase(
                    _("It must be between %(minimum)s and %(maximum)s."),
                    minimum=formats.brief(self.minimum),
                    maximum=formats.brief(self.maximum),
                )
            )
        kept = rounded(number, self.places)
        if kept != number and not self.rounds and kept != rounded(number, _NOISE_PLACES):
            if not self.places:
                raise Refusal(Phrase(_("It must be a whole number, without decimals.")))
            raise Refusal(Phrase(_("It can have at most %(places)s decimals."), places=self.places))
        return plain(kept) if self.places > 2 else kept

    def _parse(self, cell: Any, mark: str | None) -> Decimal:
        if isinstance(cell, int | float) and not isinstance(cell, bool) and cell == cell:
            return Decimal(repr(cell))
        text = str(cell)
        if _PLAIN.fullmatch(text):
            return Decimal(text)
        self.check_unit(text)
        text = _tidy(text)
        if power := SCIENTIFIC.fullmatch(text):
            if int(power[2]) < 0:
                return Decimal(text.replace(",", "."))
            raise Refusal(lost_digits())
        if _EITHER.fullmatch(text):
            mark = mark or (text[-4] if self.small else None)
            if mark is None:
                cause = _(
                    "It could be %(thousands)s or a number with decimals. Leave out the mark."
                )
                raise Refusal(Phrase(cause, thousands=re.sub("[.,]", "", text)))
        else:
            mark = next((each for each, form in _NOTATION.items() if form.fullmatch(text)), None)
        if mark is None:
            raise Refusal(Phrase(_("It is not a number.")))
        return Decimal(text.replace("," if mark == "." else ".", "").replace(",", "."))


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """Return the decimal mark that the unambiguous cells agree on, if there is one."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            if _PLAIN.fullmatch(cell):
                marks.add(".")
                continue
            text = _tidy(cell)
            if not _EITHER.fullmatch(text):
                marks |= {mark for mark, form in _NOTATION.items() if form.fullmatch(text)}
    return marks.pop() if len(marks) == 1 else None


def lost_digits() -> str:
    return Phrase(
        _("A spreadsheet has shortened it and lost digits. Format the cell as text and retype it.")
    )


def _tidy(text: str) -> str:
    text = _NOISE.sub("", text).strip().replace("−", "-").replace("–", "-")
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1].strip()}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    text = re.sub(r"^([-+])\s+", r"\1", text)
    return re.sub(r"[\s'’]", "", text) if _SPACED.fullmatch(text) else text


MONEY = Number(places=2)
SIGNED_MONEY = Number(places=2, minimum=-99_999_999)
WHOLE = Number(places=0, maximum=999_999_999)
BALANCE = Number(places=2, minimum=-999_999_999_999, maximum=999_999_999_999)

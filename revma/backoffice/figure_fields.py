"""Fields for prices and percentages, which show a figure as their reader would type it."""

from decimal import Decimal
from typing import Any

from common import formats
from common.files.numbers import Number
from common.money import plain
from revma import fields

PRICE = Number(places=8, maximum=99_999, small=True)
SIGNED_PRICE = Number(places=8, minimum=-999, maximum=999, small=True)
# Amounts reach thousands, so 1.200 is asked about and not taken for 1.2.
AMOUNT = Number(places=8, maximum=99_999)
_PERCENT = Number(places=4, maximum=100, small=True)


def typed(figure: Decimal | int | str) -> str:
    """Write a figure with the reader's decimal mark, and no mark for thousands."""
    mark = formats.number(Decimal("0.5"))[1]
    return f"{plain(Decimal(figure)):f}".replace(".", mark)


class FigureField(fields.ReadField):
    def __init__(self, read: Any = PRICE, **options: Any) -> None:
        options.setdefault("required", False)
        super().__init__(read, attrs={"inputmode": "decimal", "autocomplete": "off"}, **options)

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, Decimal):
            return value
        # A fourth decimal keeps an amount such as 1.125 from looking like a thousand.
        ambiguous = self.read is AMOUNT and plain(value).as_tuple().exponent == -3
        return typed(value) + ("0" if ambiguous else "")


def percent_field(label: Any, **options: Any) -> FigureField:
    def read(text: str) -> Decimal:
        return fields.read_number(_PERCENT, text.replace("%", "").strip())

    return FigureField(read, label=label, **options)


def count_field(label: Any, *, least: int = 1, most: int = 100_000, **options: Any) -> FigureField:
    whole = Number(places=0, minimum=least, maximum=most)
    return FigureField(lambda text: int(fields.read_number(whole, text)), label=label, **options)

"""Decimal rounding. Every rounding in Revma is half away from zero."""

from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal

ZERO = Decimal("0.00")
ONE = Decimal(1)
CENT = Decimal("0.01")
# SQLite adds money as floats, so in a query a settled account is only within this of zero.
HALF_A_CENT = Decimal("0.005")


def cents(amount: Decimal) -> Decimal:
    # `or ZERO` keeps a tiny credit from printing as -0.00.
    return amount.quantize(CENT, ROUND_HALF_UP) or ZERO


def whole(quantity: Decimal) -> int:
    return int(quantity.quantize(ONE, ROUND_HALF_UP))


def rounded(number: Decimal, places: int) -> Decimal:
    return number.quantize(ONE.scaleb(-places), ROUND_HALF_UP)


def share(quantity: int, part: int, of: int) -> int:
    """Return `quantity × part / of` to the nearest whole number, in exact arithmetic."""
    product = quantity * part
    nearest = (2 * abs(product) + of) // (2 * of)
    return nearest if product >= 0 else -nearest


def total(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, ZERO)


def split(amount: Decimal, parts: int) -> list[Decimal]:
    """Split an amount into near-equal parts that add up to it."""
    marks = [cents(amount * index / parts) for index in range(parts + 1)]
    return [marks[index + 1] - marks[index] for index in range(parts)]


def plain(number: Decimal) -> Decimal:
    """Drop the trailing zeros that a database column adds, without an exponent."""
    return Decimal(f"{number.normalize():f}")

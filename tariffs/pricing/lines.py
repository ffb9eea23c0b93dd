"""A bill line: an amount, and everything needed to work it out again by hand."""

from collections.abc import Container, Iterable
from datetime import date
from decimal import Decimal
from enum import StrEnum, auto

from msgspec import Struct

from common.money import ZERO, cents
from common.periods import Period
from common.phrases import Phrase


class CannotPrice(Exception):
    """A fact that the bill needs is missing or implausible, so the bill is held."""

    @property
    def reason(self) -> Phrase:
        cause = self.args[0] if self.args else ""
        return cause if isinstance(cause, Phrase) else Phrase.plain(str(cause))


class Code(StrEnum):
    STANDING = auto()
    ENERGY = auto()
    DEMAND = auto()
    SUPPLIER_FEE = auto()
    MARKET_VARIATION = auto()
    FREE_QUANTITY = auto()
    SUBSIDY = auto()
    SOCIAL_DISCOUNT = auto()
    PROMOTION = auto()
    PUNCTUALITY_DISCOUNT = auto()
    LOYALTY_DISCOUNT = auto()
    GUARANTEE_FEE = auto()
    GUARANTEE_DISCOUNT = auto()
    COST_CLAUSE = auto()
    CO2 = auto()
    COST_TRUE_UP = auto()
    TRANSMISSION = auto()
    DISTRIBUTION = auto()
    OTHER_REGULATED = auto()
    PSO = auto()
    RES_LEVY = auto()
    ON_ACCOUNT_REFUND = auto()
    EXCISE = auto()
    SPECIAL_FEE = auto()
    VAT = auto()
    OPERATOR_SERVICE = auto()
    OPERATOR_CREDIT = auto()
    ADJUSTMENT = auto()
    INTEREST = auto()
    EXIT_FEE = auto()
    STAMP_DUTY = auto()
    STAMP_SURCHARGE = auto()
    DEPOSIT = auto()
    DEPOSIT_OFFSET = auto()
    TRANSFER = auto()
    MUNICIPAL_FEE = auto()
    MUNICIPAL_TAX = auto()
    PROPERTY_TAX = auto()
    ERT = auto()


DISCOUNTS = (Code.PUNCTUALITY_DISCOUNT, Code.LOYALTY_DISCOUNT)
REGULATED = frozenset(
    {Code.TRANSMISSION, Code.DISTRIBUTION, Code.OTHER_REGULATED, Code.PSO, Code.RES_LEVY}
)
SUPPLY = frozenset(
    {
        Code.STANDING,
        Code.ENERGY,
        Code.DEMAND,
        Code.SUPPLIER_FEE,
        Code.MARKET_VARIATION,
        Code.FREE_QUANTITY,
        Code.SUBSIDY,
        Code.SOCIAL_DISCOUNT,
        Code.PROMOTION,
        *DISCOUNTS,
        Code.GUARANTEE_FEE,
        Code.GUARANTEE_DISCOUNT,
        Code.COST_CLAUSE,
        Code.CO2,
        Code.COST_TRUE_UP,
    }
)
ENERGY_VALUE = SUPPLY | REGULATED | {Code.EXCISE, Code.ON_ACCOUNT_REFUND}
MUNICIPAL = frozenset({Code.MUNICIPAL_FEE, Code.MUNICIPAL_TAX, Code.PROPERTY_TAX})


class Formula(StrEnum):
    """The shape of a line's arithmetic; `billing.documents.working` spells each one out."""

    GIVEN = auto()
    PER_KWH = auto()
    PER_KW = auto()
    MONTHLY = auto()
    YEARLY = auto()
    YEARLY_PER_KVA = auto()
    YEARLY_PER_M2 = auto()
    PROPERTY_TAX = auto()
    POWER_FACTOR = auto()
    SHARE_OF_ENERGY = auto()
    PERCENTAGE = auto()
    MIXED_VAT = auto()
    DIFFERENCE = auto()
    GUARANTEE = auto()
    INTERVALS = auto()
    TRUE_UP = auto()
    INTEREST = auto()
    UNSERVED_DAYS = auto()


class Line(Struct, frozen=True, omit_defaults=True, gc=False):
    """One rounded amount. `inputs` holds the figures and names behind it, as text."""

    code: Code
    amount: Decimal
    formula: Formula = Formula.GIVEN
    first_day: date | None = None
    last_day: date | None = None
    quantity: Decimal | None = None
    unit_price: Decimal | None = None
    inputs: dict[str, str] = {}

    @property
    def period(self) -> Period | None:
        return Period(self.first_day, self.last_day) if self.first_day and self.last_day else None


def line(
    code: Code,
    exact: Decimal,
    formula: Formula,
    period: Period | None,
    quantity: Decimal | int,
    unit_price: Decimal,
    /,
    **inputs: object,
) -> Line:
    first_day, last_day = period or (None, None)
    texts = _as_text(inputs) if inputs else {}
    return Line(
        code, cents(exact), formula, first_day, last_day, Decimal(quantity), unit_price, texts
    )


def per_kwh(code: Code, period: Period, kwh: int, price: Decimal, /, **inputs: object) -> Line:
    return line(code, kwh * price, Formula.PER_KWH, period, kwh, price, **inputs)


def monthly(code: Code, period: Period, price: Decimal, /, **inputs: object) -> Line:
    days = period.days
    return line(code, price * days / 30, Formula.MONTHLY, period, days, price, **inputs)


def percentage(code: Code, base: Decimal, rate: Decimal, /, **inputs: object) -> Line:
    return line(code, base * rate, Formula.PERCENTAGE, None, base, rate, **inputs)


def given(
    code: Code,
    amount: Decimal,
    /,
    *,
    formula: Formula = Formula.GIVEN,
    period: Period | None = None,
    **inputs: object,
) -> Line:
    """A line whose amount is not a quantity times a price."""
    first_day, last_day = period or (None, None)
    return Line(code, cents(amount), formula, first_day, last_day, inputs=_as_text(inputs))


def sum_of(lines: Iterable[Line], codes: Container[Code] | None = None) -> Decimal:
    return sum([each.amount for each in lines if codes is None or each.code in codes], ZERO)


def sums_by_code(lines: Iterable[Line]) -> dict[Code, Decimal]:
    sums: dict[Code, Decimal] = {}
    for each in lines:
        sums[each.code] = sums.get(each.code, ZERO) + each.amount
    return sums


def _as_text(inputs: dict[str, object]) -> dict[str, str]:
    return {
        name: f"{value:f}" if isinstance(value, Decimal) else str(value)
        for name, value in inputs.items()
        if value is not None
    }

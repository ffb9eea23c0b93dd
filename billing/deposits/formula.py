"""The deposit review's formula, with every input kept. Pure."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from common.money import ZERO, cents, rounded

COVERED_DAYS = 60
LARGEST_RISE = Decimal("1.3")
LARGEST_DEPOSIT = Decimal(3000)


class Working(Struct, frozen=True):
    """`charges` are Α + Β of the last year's bills, which cover `days` days."""

    charges: Decimal
    days: int
    from_estimates: bool
    vat_rate: Decimal
    current: Decimal
    days_supplied: int
    counted_from: date
    times_overdue: int
    disconnection_orders: int
    legal_cases: int
    weights: tuple[Decimal, ...]

    @property
    def average(self) -> Decimal:
        return self.charges * COVERED_DAYS * (1 + self.vat_rate) / self.days if self.days else ZERO

    @property
    def duration(self) -> Decimal:
        return max(Decimal("0.6"), 1 - Decimal("0.4") * self.days_supplied / 2190)

    @property
    def risk(self) -> Decimal:
        delta, epsilon, zeta = self.weights
        return (
            (1 + delta * self.times_overdue / 40)
            * (1 + epsilon * self.disconnection_orders / 25)
            * (1 + zeta * self.legal_cases / 10)
        )

    @property
    def uncapped(self) -> Decimal:
        return max(self.average, self.current) * self.duration * self.risk

    @property
    def cap(self) -> Decimal:
        return min(LARGEST_RISE * self.current, LARGEST_DEPOSIT)

    @property
    def result(self) -> Decimal:
        # The factors were divided one by one; dropping their last digits restores an exact half.
        return cents(rounded(min(self.uncapped, self.cap), 15))

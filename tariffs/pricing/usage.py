"""The kWh of a period, and how they are shared over its slices."""

from decimal import Decimal
from enum import StrEnum, auto

from msgspec import Struct

from common.money import ONE, share
from common.periods import Period


class Use(StrEnum):
    HOUSEHOLD = auto()
    BUSINESS = auto()


class Usage(Struct, frozen=True, omit_defaults=True, gc=False):
    """What the meter counted, or is estimated to have. `night` is None with one register."""

    period: Period
    day: int
    night: int | None = None
    demand_kw: Decimal | None = None
    power_factor: Decimal = ONE

    @property
    def kwh(self) -> int:
        return self.day + (self.night or 0)

    def registers(self, piece: Period) -> list[tuple[str, int]]:
        """Return each register's name and its share for the days of `piece`."""
        shares = [("day", self._share(self.day, piece))]
        if self.night is not None:
            shares.append(("night", self._share(self.night, piece)))
        return shares

    def kwh_in(self, piece: Period) -> int:
        if piece == self.period:
            return self.day + (self.night or 0)
        return self._share(self.day, piece) + self._share(self.night or 0, piece)

    def _share(self, kwh: int, piece: Period) -> int:
        # Rounding the running total at each cut keeps the shares adding up to the whole.
        if piece == self.period:
            return kwh
        days = self.period.days
        before = (piece.first_day - self.period.first_day).days
        return share(kwh, before + piece.days, days) - share(kwh, before, days)

"""Regulated rates and taxes, by charge, use and date."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from common.money import share
from common.periods import Period
from common.phrases import Phrase, gettext_noop
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.names import CHARGE_NAMES, USE_NAMES, named

CHARGES = (
    "transmission_kva",
    "transmission_kwh",
    "distribution_kva",
    "distribution_kwh",
    "other_regulated",
    "pso_day",
    "pso_night",
    "res_levy",
    "excise",
    "special_fee",
    "vat_energy",
    "vat_services",
    "ert",
    "subsidy",
    "social_discount_a",
    "social_discount_b",
    "co2",
    "late_interest",
    "stamp_on_interest",
    "stamp_on_exit_fee",
    "stamp_surcharge",
    "default_daily_kwh",
    "meter_test_fee",
)
BANDED = ("pso_day", "pso_night", "subsidy")


class Band(NamedTuple):
    value: Decimal
    up_to: int | None = None


class RateRow(NamedTuple):
    charge: str
    use: str
    from_date: date
    value: Decimal
    up_to: int | None = None


Bands = tuple[Band, ...]


class Rates:
    def __init__(self, rows: Iterable[RateRow]) -> None:
        dated: dict[tuple[str, str], dict[date, list[Band]]] = defaultdict(dict)
        for row in rows:
            bands = dated[row.charge, row.use].setdefault(row.from_date, [])
            bands.append(Band(row.value, row.up_to))
        self._starts: dict[tuple[str, str], list[date]] = defaultdict(list)
        self._bands: dict[tuple[str, str], list[Bands]] = defaultdict(list)
        for key, by_date in dated.items():
            for from_date in sorted(by_date):
                ordered = tuple(sorted(by_date[from_date], key=_by_limit))
                # A rate restated at the same value does not cut a slice.
                if self._bands[key][-1:] != [ordered]:
                    self._starts[key].append(from_date)
                    self._bands[key].append(ordered)
        self.slices = lru_cache(maxsize=20_000)(self._slices)

    def bands_on(self, charge: str, use: str, day: date) -> Bands:
        index = bisect_right(self._starts[charge, use], day)
        if not index:
            raise CannotPrice(
                Phrase(
                    gettext_noop("No %(charge)s rate for %(use)s use on %(day)s."),
                    charge=named(charge, CHARGE_NAMES),
                    use=named(use, USE_NAMES),
                    day=day,
                )
            )
        return self._bands[charge, use][index - 1]

    def on(self, charge: str, use: str, day: date) -> Decimal:
        return self.bands_on(charge, use, day)[0].value

    def _slices(self, charge: str, use: str, period: Period) -> list[tuple[Period, Bands]]:
        pieces = period.cut(self._starts[charge, use])
        return [(piece, self.bands_on(charge, use, piece.first_day)) for piece in pieces]


def fill_bands(
    *, kwh: int, bands: Sequence[Band], days: int, per_days: int
) -> Iterator[tuple[int, int, Decimal]]:
    """Yield (band number, kWh, rate) for marginal bands whose limits are for `per_days` days."""
    filled = 0
    for number, (value, up_to) in enumerate(bands, 1):
        reached = kwh if up_to is None else min(kwh, share(up_to, days, per_days))
        if reached > filled:
            yield number, reached - filled, value
            filled = reached


def _by_limit(band: Band) -> tuple[bool, int]:
    return band.up_to is None, band.up_to or 0

"""Unit costs made from the wholesale cost series, in €/MWh.

Each day's weighted sums are worked out once, and each period's cost once, however many
bills share them.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from common.money import ONE, ZERO, cents, rounded, total
from common.periods import ATHENS, CENTRAL_EUROPE, DAY, Period, add_months, instant, month_of
from common.phrases import Coded, Phrase, gettext_noop
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.market import Market
from tariffs.pricing.names import SERIES_NAMES, named
from tariffs.pricing.series import Series, Step

UPLIFTS = ("uplift_1", "uplift_2", "uplift_3", "thermal", "flexibility")
OTHERS = (*UPLIFTS, "res_account")
MARKETS = ("day_ahead", "intraday", "balancing")
MAINLAND = ("energy_markets", *OTHERS, "imbalance_price", "loss_factor", "normalisation_factor")
ISLAND = ("energy_markets", "imbalance_cost", *OTHERS)
SERIES = (
    *MAINLAND,
    "imbalance_cost",
    "load_profile",
    "co2_future",
    *(f"{market}_{what}" for market in MARKETS for what in ("price", "quantity")),
)
QUARTER_HOUR = timedelta(minutes=15)
NOON = 12

Figures = Mapping[str, Series]


class UnitCost(NamedTuple):
    per_mwh: Decimal
    parts: dict[str, Decimal]
    provisional: bool
    # The days whose figures stand in, when the period has none of its own.
    borrowed: Period | None = None


class _DaySums(NamedTuple):
    weight: Decimal
    parts: dict[str, Decimal]
    provisional: bool
    # Summed without the load profile, for a part that is a plain mean.
    res_account: Decimal = ZERO
    quarters: int = 0


class _Missing(Exception):
    """A series has no figure for an instant."""


class Costs:
    """`figures_of_month(island, month)` gives the series for that month and a day either side.

    `known_days(island)` spans every stored figure; the mainland is the island "".
    """

    def __init__(
        self,
        *,
        market: Market,
        figures_of_month: Callable[[str, date], Figures] = lambda island, month: {},
        known_days: Callable[[str], Period | None] = lambda island: None,
    ) -> None:
        self._market = market
        self._figures = lru_cache(maxsize=4)(figures_of_month)
        self._known_days = cache(known_days)
        self._energy_day = cache(self._sum_energy_day)
        self._clause_day = cache(self._sum_clause_day)
        self._island_month = cache(self._read_island_month)
        self.energy = lru_cache(maxsize=20_000)(self._energy)
        self.clause = lru_cache(maxsize=20_000)(self._clause)

    def _energy(self, period: Period, island: str, administration: Decimal) -> UnitCost:
        if island:
            return self._island_energy(period, island)
        used, days = self._best_days(period, self._energy_day)
        means = _weighted_means(days, used) | {"administration": administration}
        return _unit_cost(means, days, used, period)

    def _clause(self, period: Period) -> UnitCost:
        self._market.mean(period)  # Costs can be borrowed from other days, but never the ΤΕΑ.
        used, days = self._best_days(period, self._clause_day)
        means = _weighted_means(days, used)
        means["res_account"] = total(d.res_account for d in days) / sum(d.quarters for d in days)
        return _unit_cost(means, days, used, period)

    def _best_days(
        self, period: Period, sums_of: Callable[[date], _DaySums | str]
    ) -> tuple[Period, list[_DaySums]]:
        """Return those of the period's days that have figures, or else the latest run as long."""
        own = [sums_of(day) for day in period.each_day()]
        gaps = [sums for sums in own if isinstance(sums, str)]
        if found := [sums for sums in own if not isinstance(sums, str)]:
            return period, found
        run: list[_DaySums] = []
        known = self._known_days("")
        for day in reversed(list(known.each_day()) if known else []):
            sums = sums_of(day)
            run = [] if isinstance(sums, str) else [*run, sums]
            if len(run) == period.days:
                return Period(day, day + DAY * (period.days - 1)), run
        raise CannotPrice(
            Phrase(
                gettext_noop("%(gap)s, and no %(days)s days in a row have all the costs."),
                gap=gaps[0],
                days=period.days,
            )
        )

    def _sum_energy_day(self, day: date) -> _DaySums | str:
        # The terms count a day's cost from noon on the day before it to its own noon.
        def parts(at: "_Steady") -> dict[str, Decimal]:
            loss = at["loss_factor"]
            others = {name: at[name] for name in OTHERS}
            imbalance = at["imbalance_price"] + total(others.values())
            return {
                "energy_markets": at.energy_markets() * loss,
                **{name: value * loss for name, value in others.items()},
                "normalisation": at["normalisation_factor"] * loss * imbalance,
            }

        return self._sum_day(
            day, instant(day - DAY, ATHENS, NOON), instant(day, ATHENS, NOON), parts
        )

    def _sum_clause_day(self, day: date) -> _DaySums | str:
        def parts(at: "_Steady") -> dict[str, Decimal]:
            loss = at["loss_factor"]
            clearing = self._market.during(at.start_at, at.end_at)
            return {"clearing_price": clearing * loss} | {n: at[n] * loss for n in UPLIFTS}

        return self._sum_day(day, instant(day, ATHENS), instant(day + DAY, ATHENS), parts)

    def _sum_day(
        self,
        day: date,
        start_at: datetime,
        end_at: datetime,
        parts_of: Callable[["_Steady"], dict[str, Decimal]],
    ) -> _DaySums | str:
        """Return the day's profile-weighted sums, or the reason why there are none."""
        figures = self._figures("", day.replace(day=1))
        sums: dict[str, Decimal] = defaultdict(Decimal)
        weight, res_account, provisional = ZERO, ZERO, False
        edges = {edge for series in figures.values() for edge in series.edges(start_at, end_at)}
        edges |= {start_at, instant(day, CENTRAL_EUROPE), end_at}
        for at in (_Steady(figures, *span) for span in pairwise(sorted(edges))):
            try:
                load = at["load_profile"] * at.quarters
                for name, value in parts_of(at).items():
                    sums[name] += value * load
                res_account += at["res_account"] * at.quarters
            except _Missing as gap:
                return gap.args[0]
            except CannotPrice:
                return Phrase(
                    gettext_noop("No market price for the interval from %(time)s UTC"),
                    time=at.start_at,
                )
            weight, provisional = weight + load, provisional or at.provisional
        return _DaySums(weight, sums, provisional, res_account, (end_at - start_at) // QUARTER_HOUR)

    def _island_energy(self, period: Period, island: str) -> UnitCost:
        sums: dict[str, Decimal] = defaultdict(Decimal)
        provisional = False
        for piece in period.by_month():
            month = piece.first_day.replace(day=1)
            own = self._island_month(island, month)
            costs = own if _has_costs(own) else self._latest_island_costs(island, month)
            year_before = self._island_month(island, add_months(month, -12))
            loss = own.get("loss_factor") or year_before.get("loss_factor")
            provisional |= not _has_costs(own) or "loss_factor" not in own
            provisional |= any(step.provisional for step in own.values())
            for name in ISLAND:
                sums[name] += costs[name].value * (loss.value if loss else ONE) * piece.days
        parts = {name: rounded(value / period.days, 4) for name, value in sums.items()}
        return UnitCost(cents(total(sums.values()) / period.days), parts, provisional)

    def _latest_island_costs(self, island: str, wanted: date) -> dict[str, Step]:
        known = self._known_days(island)
        for piece in reversed(known.by_month() if known else []):
            month = piece.first_day.replace(day=1)
            if month < wanted and _has_costs(costs := self._island_month(island, month)):
                return costs
        raise CannotPrice(
            Phrase(
                gettext_noop("No costs for the island system %(island)s in or before %(month)s."),
                island=island,
                month=Coded(f"{wanted:%Y-%m}", f"{wanted:%m/%Y}"),
            )
        )

    def _read_island_month(self, island: str, month: date) -> dict[str, Step]:
        span = instant(month, ATHENS), instant(month_of(month).last_day + DAY, ATHENS)
        found = {}
        for name, series in self._figures(island, month).items():
            if (mean := series.mean(*span)) is not None:
                provisional = any(step.provisional for step in series.covering(*span) or [])
                found[name] = Step(*span, mean, provisional)
        return found


class _Steady:
    """Quarter hours over which no series changes. It notes whether a figure read is provisional."""

    def __init__(self, figures: Figures, start_at: datetime, end_at: datetime) -> None:
        self._figures = figures
        self.start_at, self.end_at = start_at, end_at
        self.quarters = (end_at - start_at) // QUARTER_HOUR
        self.provisional = False

    def get(self, name: str) -> Decimal | None:
        step = self._figures[name].at(self.start_at) if name in self._figures else None
        if step is None:
            return None
        self.provisional |= step.provisional
        return step.value

    def __getitem__(self, name: str) -> Decimal:
        value = self.get(name)
        if value is None:
            raise _Missing(
                Phrase(
                    gettext_noop("No %(series)s figure for %(time)s"),
                    series=named(name, SERIES_NAMES),
                    time=self.start_at.astimezone(ATHENS),
                )
            )
        return value

    def energy_markets(self) -> Decimal:
        """Return the price as imported, or else each market's, weighted by the quantity bought."""
        if self.get("energy_markets") is None:
            bought = {m: quantity for m in MARKETS if (quantity := self.get(f"{m}_quantity"))}
            if quantity := total(bought.values()):
                return total(self[f"{m}_price"] * part for m, part in bought.items()) / quantity
        return self["energy_markets"]


def _has_costs(month: Mapping[str, Step]) -> bool:
    return all(name in month for name in ISLAND)


def _weighted_means(days: list[_DaySums], period: Period) -> dict[str, Decimal]:
    weight = total(day.weight for day in days)
    if not weight:
        raise CannotPrice(
            Phrase(gettext_noop("The load profile is zero throughout %(period)s."), period=period)
        )
    return {name: total(day.parts[name] for day in days) / weight for name in days[0].parts}


def _unit_cost(
    means: dict[str, Decimal], days: list[_DaySums], used: Period, wanted: Period
) -> UnitCost:
    borrowed = used if used != wanted else None
    # The parts were divided one by one; dropping their last digits restores an exact half.
    per_mwh = cents(rounded(total(means.values()), 15))
    partial = len(days) < wanted.days
    provisional = bool(borrowed) or partial or any(day.provisional for day in days)
    return UnitCost(per_mwh, {n: rounded(v, 4) for n, v in means.items()}, provisional, borrowed)


def co2_rate(*, closing_prices: list[Decimal], emissions: Decimal, generation: Decimal) -> Decimal:
    """Return €/kWh from allowance prices in €/t, emissions in t and thermal generation in MWh."""
    return cents(total(closing_prices) * emissions / (len(closing_prices) * generation)) / 1000

"""What a kWh has really cost: on the latest market prices, and on a customer's last bill."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cached_property
from hashlib import sha256
from typing import NamedTuple

from django.conf import settings
from django.core.cache import cache
from redis import RedisError

from billing.drafting.draft import is_correction
from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.history import Kind
from billing.drafting.lines import price_bill
from billing.models import Bill
from common.money import rounded
from common.periods import DAY, Period
from customers.models import Contract
from tariffs.loading import load_market, load_tariffs
from tariffs.pricing.facts import Site, Tariffs
from tariffs.pricing.lines import MUNICIPAL, CannotPrice, Code, Line, sum_of
from tariffs.pricing.programme import Version
from tariffs.pricing.terms import Enrolment, Stretch
from tariffs.pricing.usage import Usage

RECENT_DAYS = 30
USUAL_KVA = Decimal(8)
# Wholesale costs take a month of quarter hours to work out, and public pages show them.
_KEPT_SECONDS = 15 * 60
# A sample customer has been with us this long, so that no opening offer flatters the price.
_SETTLED_IN = 120 * DAY
_FOR_ENERGY = (
    Code.ENERGY,
    Code.MARKET_VARIATION,
    Code.COST_CLAUSE,
    Code.CO2,
    Code.GUARANTEE_DISCOUNT,
)
_NOT_FOR_ELECTRICITY = {*MUNICIPAL, Code.ERT}


class RecentPrice(NamedTuple):
    """Prices of a kWh. `energy` and `on_time` are before VAT; `all_in` has every charge and tax."""

    period: Period
    energy: Decimal
    on_time: Decimal | None
    all_in: Decimal
    monthly_kwh: int
    # Supply and regulated charges with VAT, which is what a deposit covers.
    daily_charges: Decimal
    provisional: bool


class BilledPrice(NamedTuple):
    bill: Bill
    period: Period
    energy: Decimal
    adjustment: Decimal


def follows_market(version: Version) -> bool:
    return bool(_follows_clearing_price(version) or version.wholesale_cost)


class RecentPrices:
    """Bills a usual month under any terms, through the code that issues real bills."""

    def __init__(self, *, today: date) -> None:
        self.today, self.market = today, load_market()

    def of(self, stretch: Stretch, *, site: Site | None = None) -> RecentPrice | None:
        """Return None if the market prices or costs that it needs are missing."""
        site = Site(site.kva, island=site.island) if site else Site(USUAL_KVA)
        period, clearing_price = Period(self.today - DAY * RECENT_DAYS, self.today - DAY), None
        if _follows_clearing_price(stretch.version):
            if self._priced_days is None:
                return None
            period, clearing_price = self._priced_days, self.market.mean(self._priced_days)
        asked = stretch.version, stretch.use, stretch.guarantee, site, period, clearing_price
        key = f"recent-price-{sha256(repr(asked).encode()).hexdigest()}"
        with suppress(RedisError):
            if kept := cache.get(key):
                return kept[0]
        try:
            found = self._billed(stretch, site, period)
        except CannotPrice:
            found = None
        with suppress(RedisError):
            cache.set(key, [found], _KEPT_SECONDS)
        return found

    @cached_property
    def _priced_days(self) -> Period | None:
        """The latest unbroken run of days that have a market price, up to a month of them."""
        last_day = self.market.last_priced_day(until=self.today - DAY)
        if last_day is None:
            return None
        days = 1
        while days < RECENT_DAYS and self.market.has_price(last_day - DAY * days):
            days += 1
        return Period(last_day - DAY * (days - 1), last_day)

    @cached_property
    def _tariffs(self) -> Tariffs:
        return load_tariffs(self.market)

    def _billed(self, stretch: Stretch, site: Site, period: Period) -> RecentPrice | None:
        loaded, use, since = self._tariffs, stretch.use, period.first_day - _SETTLED_IN
        always = stretch.version.model_copy(update={"from_date": date.min})
        programme = stretch.programme.model_copy(update={"versions": (always,), "term": None})
        tariffs = Tariffs({programme.code: programme}, loaded.rates, loaded.market, loaded.costs)
        daily_kwh = loaded.rates.on("default_daily_kwh", use, self.today)
        if not (kwh := round(daily_kwh * period.days)):
            return None
        enrolment = Enrolment(since, programme.code, since, use, stretch.guarantee)
        priced = price_bill(
            kind=Kind.ESTIMATED,
            usage=Usage(period, kwh),
            contract=ContractFacts(0, site, since, use, [enrolment]),
            on_time={},
            run=RunFacts(self.today, tariffs, settings.REVMA_VAT_ROUNDING),
        )
        lines, carry = priced.lines, priced.carry
        energy = sum_of(lines, _FOR_ENERGY)
        return RecentPrice(
            period=_borrowed_days(lines) or period,
            energy=_a_kwh(energy, kwh),
            on_time=_a_kwh(energy - priced.offer, kwh) if priced.offer else None,
            all_in=_a_kwh(sum_of(lines) - sum_of(lines, _NOT_FOR_ELECTRICITY), kwh),
            monthly_kwh=round(daily_kwh * RECENT_DAYS),
            daily_charges=carry.refundable * (1 + carry.vat_rate) / period.days,
            provisional=any("provisional" in each.inputs for each in lines),
        )


def price_on_last_bill(contract: Contract, stretch: Stretch) -> BilledPrice | None:
    """Return the price of energy on the latest bill that was wholly on the present programme."""
    starts = [e.start_date for e in contract.timeline() if e.start_date <= stretch.period.first_day]
    bills = contract.bills.own().periodic().filter(first_day__gte=max([stretch.since, *starts]))
    bill = bills.filter(kwh__gt=0).order_by("-issue_date", "-pk").first()
    if bill is None:
        return None
    corrected = bill.restatements.order_by("pk").last() or bill
    usage = corrected.carry.usage
    if not (usage and usage.kwh):
        return None
    own_lines = [each for each in corrected.lines if not is_correction(each)]
    energy = sum_of(own_lines, _FOR_ENERGY)
    moved = sum_of(own_lines, (Code.MARKET_VARIATION, Code.COST_CLAUSE))
    return BilledPrice(bill, usage.period, _a_kwh(energy, usage.kwh), _a_kwh(moved, usage.kwh))


def _follows_clearing_price(version: Version) -> bool:
    return bool(
        version.variation or version.monthly_index or version.dynamic or version.cost_clause
    )


def _a_kwh(amount: Decimal, kwh: int) -> Decimal:
    return rounded(amount / kwh, 3)


def _borrowed_days(lines: Sequence[Line]) -> Period | None:
    """Where the latest days have no costs yet, a bill takes those of earlier ones."""
    for inputs in (each.inputs for each in lines if "borrowed_from" in each.inputs):
        return Period(*(date.fromisoformat(inputs[f"borrowed_{end}"]) for end in ("from", "until")))
    return None

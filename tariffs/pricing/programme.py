"""What a programme is made of. docs/programmes.md describes every key."""

from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum, auto
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from common.money import ZERO
from common.periods import add_months
from common.phrases import Coded, Phrase, gettext_noop
from tariffs.pricing.lines import CannotPrice

Price = Annotated[Decimal, Field(ge=0, lt=100_000, decimal_places=8)]
SignedPrice = Annotated[Decimal, Field(gt=-1000, lt=1000, decimal_places=8)]
Share = Annotated[Decimal, Field(ge=0, le=1, decimal_places=6)]
Months = Annotated[int, Field(ge=0, le=600)]
Count = Annotated[int, Field(ge=1, le=100_000)]


class Method(StrEnum):
    """The ways of estimating use."""

    SELF_READING = auto()
    LAST_YEAR = auto()
    LAST_SETTLEMENT = auto()
    PROFILE = auto()
    OPERATOR_ESTIMATE = auto()
    HISTORY = auto()


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True)


class Limits(Part):
    """A range in €/kWh inside which the market does not move the price."""

    lower: SignedPrice
    upper: SignedPrice

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.lower > self.upper:
            raise ValueError("lower must not be above upper")
        return self

    def excess(self, price: Decimal) -> Decimal:
        """Return how far `price` is above the range, or (negative) below it."""
        if price > self.upper:
            return price - self.upper
        if price < self.lower:
            return price - self.lower
        return ZERO


class PriceBand(Limits):
    multiplier: Price
    offset: SignedPrice


class MonthlyIndex(Limits):
    alpha: Price
    discounts: dict[Annotated[str, Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")], Price] = {}


class Dynamic(Part):
    factor: Price


class WholesaleCost(Part):
    administration: Price


class Reward(Part):
    """A share of the list energy price, given once `after_months` are complete."""

    rate: Share
    after_months: Months = 0
    not_before: date = date.min

    def starts(self, since: date) -> date:
        return max(add_months(since, self.after_months), self.not_before)


class Guarantee(Part):
    cap: Price
    fee: Price


class FeeBand(Part):
    up_to: Count | None = None
    price: Price


class FeePeriod(Part):
    until_day: Count | None = None
    steps: tuple[FeeBand, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _steps_rise(self) -> Self:
        _require_rising([band.up_to for band in self.steps], "up_to")
        return self


class SupplierFee(Part):
    step_kwh: Count
    periods: tuple[FeePeriod, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _periods_rise(self) -> Self:
        _require_rising([period.until_day for period in self.periods], "until_day")
        return self


class UnservedDaysFee(Part):
    """An exit fee in proportion to the days of the term that were not supplied."""

    kind: Literal["unserved_days"]
    monthly: Price
    term_days: Count
    free_from_month: Count


class TableFee(Part):
    """An exit fee by tariff type, with one amount for each run of `months_per_step`."""

    kind: Literal["table"]
    months_per_step: Count
    amounts: dict[str, tuple[Price, ...]]


class Version(Part):
    from_date: date = Field(alias="from")
    standing: Price = ZERO
    energy: Price | None = None
    energy_night: Price | None = None
    demand: Price = ZERO
    subsidised: bool = True
    promotions: bool = False
    co2: bool = False
    variation: PriceBand | None = None
    monthly_index: MonthlyIndex | None = None
    dynamic: Dynamic | None = None
    wholesale_cost: WholesaleCost | None = None
    cost_clause: Limits | None = None
    supplier_fee: SupplierFee | None = None
    punctuality: Reward | None = None
    loyalty: Reward | None = None
    free_quantity: Reward | None = None
    guarantee: Guarantee | None = None
    exit_fee: UnservedDaysFee | TableFee | None = Field(default=None, discriminator="kind")

    @model_validator(mode="after")
    def _one_energy_price(self) -> Self:
        if (self.energy is None) == (self.wholesale_cost is None):
            raise ValueError("give either energy or wholesale_cost")
        kinds = (self.monthly_index, self.dynamic, self.wholesale_cost)
        if sum(kind is not None for kind in kinds) > 1:
            raise ValueError("monthly_index, dynamic and wholesale_cost exclude each other")
        return self

    @property
    def list_price(self) -> Decimal:
        return self.energy or ZERO

    def register_price(self, register: str) -> Decimal:
        if register == "night" and self.energy_night is not None:
            return self.energy_night
        return self.list_price


class Successor(Part):
    """The programme that follows the first term, and the version that it starts on."""

    programme: str
    version: date | None = None


class Term(Part):
    months: Annotated[int, Field(ge=1, le=600)]
    renews: bool = True
    keeps_version: bool = True
    terms_fixed: bool = False
    successor: Successor | None = None


class Programme(Part):
    code: str = Field(pattern=r"^[a-z0-9][a-z0-9_-]*$", max_length=60)
    name: str = Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]+$")
    use: Literal["household", "business", "any"]
    colour: Literal["blue", "green", "yellow", "orange"] | None = None
    layout: Literal["retail", "standard", "wholesale"] = "retail"
    max_kva: Price | None = None
    tariff_types: tuple[str, ...] = ()
    offered: bool = True
    standard: bool = False
    example: bool = False
    months_between_estimates: Literal[1, 2] = 1
    days_in_month: Literal[30] | None = None
    estimates: tuple[Method, ...] = Field(
        default=(Method.SELF_READING, Method.LAST_YEAR, Method.LAST_SETTLEMENT, Method.PROFILE),
        min_length=1,
    )
    term: Term | None = None
    versions: tuple[Version, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _versions_in_order(self) -> Self:
        starts = [version.from_date for version in self.versions]
        if starts != sorted(set(starts)):
            raise ValueError("list the versions by rising `from` date, one for each date")
        return self

    def version_on(self, day: date) -> Version:
        for version in reversed(self.versions):
            if version.from_date <= day:
                return version
        raise CannotPrice(
            Phrase(
                gettext_noop("Programme %(programme)s has no version in force on %(day)s."),
                programme=Coded(self.code, self.name),
                day=day,
            )
        )

    def months_complete(self, since: date, months: int) -> date:
        if self.days_in_month:
            return since + timedelta(days=months * self.days_in_month)
        return add_months(since, months)

    def suits(self, *, use: str, kva: Decimal) -> bool:
        return self.use in (use, "any") and (self.max_kva is None or kva <= self.max_kva)

    def colour_of(self, version: Version) -> str:
        """Return the regulator's colour label: as stated, or as the price behaves."""
        if self.colour:
            return self.colour
        if version.dynamic:
            return "orange"
        if version.monthly_index:
            return "green"
        floats = version.variation or version.wholesale_cost or version.cost_clause
        return "yellow" if floats else "blue"


def _require_rising(limits: list[int | None], key: str) -> None:
    *inner, last = limits
    bounded = [limit for limit in inner if limit is not None]
    if last is not None or inner != sorted(set(bounded)):
        raise ValueError(f"{key} must rise, and be left out of the last entry only")

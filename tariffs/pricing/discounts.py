"""What a bill's kWh are worth in punctuality and loyalty discounts."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from common.money import cents, total
from common.periods import DAY
from tariffs.pricing.facts import Consumption
from tariffs.pricing.lines import Code
from tariffs.pricing.programme import Reward
from tariffs.pricing.terms import Stretch, slices

_KINDS = ((Code.PUNCTUALITY_DISCOUNT, "punctuality"), (Code.LOYALTY_DISCOUNT, "loyalty"))


class Worth(NamedTuple):
    """One slice's share in one kind of discount."""

    code: Code
    rate: Decimal
    kwh: int
    price: Decimal


def discount_worth(*, consumption: Consumption, issue_date: date) -> list[Worth]:
    found = []
    for code, key in _KINDS:

        def terms_of(stretch: Stretch, key: str = key) -> tuple[Decimal, Decimal] | None:
            reward: Reward | None = getattr(stretch.version, key)
            if reward and reward.starts(stretch.since) <= min(issue_date, stretch.left_on + DAY):
                return reward.rate, stretch.version.list_price
            return None

        for period, (rate, price), _ in slices(consumption.stretches, terms_of):
            found.append(Worth(code, rate, consumption.usage.kwh_in(period), price))
    return found


def full_discount(worth: Iterable[Worth], code: Code) -> Decimal:
    return total([cents(each.rate * each.kwh * each.price) for each in worth if each.code is code])

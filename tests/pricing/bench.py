"""Prices one bill with no database."""

from decimal import Decimal
from functools import cache

from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.lines import price_bill
from common.periods import DAY, Period, add_months
from tariffs.pricing.costs import Costs
from tariffs.pricing.facts import Site, Tariffs
from tariffs.pricing.market import Market
from tariffs.pricing.rates import RateRow, Rates
from tariffs.pricing.terms import Enrolment
from tariffs.pricing.usage import Usage
from tariffs.shipped import shipped_programmes, shipped_rates
from tests.supplier import GENEROUS, day


@cache
def programmes():
    return {each.code: each for each in shipped_programmes()}


@cache
def rate_rows():
    return [
        RateRow(r.charge, r.use, r.from_date, r.value, r.up_to)
        for bands in shipped_rates().values()
        for r in bands
    ]


def price(
    first="2025-09-01",
    last="2025-09-30",
    kwh=300,
    *,
    night=None,
    programme=GENEROUS,
    since=None,
    use="household",
    guarantee=False,
    kind="estimated",
    market="100",
    months=None,
    rates=(),
    extra_programmes=(),
    promotions=(),
    site=None,
    vat_rounding="total",
    measured=None,
    **facts,
):
    period, since = Period(day(first), day(last)), day(since or first)
    entered = {add_months(day("2023-01-01"), n): Decimal(market) for n in range(60)}
    entered |= {day(f"{month}-01"): Decimal(value) for month, value in (months or {}).items()}
    prices = Market(days={}, entered_days={}, entered_months=entered)
    added = [
        RateRow(charge, use, day(start), Decimal(value), *up_to)
        for charge, start, value, *up_to in rates
    ]
    known = programmes() | {each.code: each for each in extra_programmes}
    tariffs = Tariffs(
        known, Rates([*rate_rows(), *added]), prices, Costs(market=prices), promotions
    )
    enrolments = facts.pop("enrolments", [Enrolment(since, programme, since, use, guarantee)])
    contract = ContractFacts(1, site or Site(Decimal(8)), since, use, enrolments, **facts)
    run = RunFacts(period.last_day + DAY, tariffs, vat_rounding)
    usage = Usage(period, kwh, night, **(measured or {}))
    return price_bill(kind=kind, usage=usage, contract=contract, on_time={}, run=run)


def each(priced, code):
    return [str(line.amount) for line in priced.lines if line.code == code]

"""What the law has a bill show beyond its charges."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from billing.drafting.estimates import used_a_year_before
from billing.drafting.facts import ContractFacts, Peers, RunFacts
from billing.drafting.history import Kind
from billing.drafting.schedule import Plan, is_read_monthly
from billing.drafting.vat_bases import NO_VAT, VatRates
from common.money import share
from common.periods import add_months
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.rates import Rates

# About five settlements. Fewer would say little, and could give away one neighbour's use.
_FEWEST_PEER_DAYS = 600


class Required(Struct, frozen=True, omit_defaults=True, gc=False):
    """`texts` is the key of the supplier's small print."""

    texts: int
    vat: VatRates
    signed_in_shop: bool = False
    meter: str = ""
    next_reading_date: date | None = None
    last_year_kwh: int | None = None
    peers_kwh: int | None = None


def required_of(
    contract: ContractFacts, run: RunFacts, plan: Plan | None = None, *, with_peers: bool = True
) -> Required | None:
    """A forecast has no texts, and needs none of this."""
    if run.texts is None:
        return None
    always = run.texts.key, vat_rates_on(run.date, run.tariffs.rates, contract.use)
    if plan is None:
        return Required(*always, contract.signed_in_shop)
    period = plan.usage.period
    certified = [mark for mark in contract.marks if mark.certified and mark.date < run.date]
    last_year = used_a_year_before(period, certified)
    peers = run.peers(contract.use, contract.site_on(run.date).kva) if with_peers else Peers()
    months = 1 if is_read_monthly(contract) else run.texts.reading_months
    return Required(
        *always,
        contract.signed_in_shop,
        meter=", ".join(dict.fromkeys(mark.serial for mark in plan.marks if mark.serial)),
        next_reading_date=(
            None if plan.kind == Kind.FINAL else _next(certified[-1].date, months, after=run.date)
        ),
        last_year_kwh=sum(last_year) if last_year else None,
        peers_kwh=(
            share(peers.kwh, period.days, peers.days) if peers.days >= _FEWEST_PEER_DAYS else None
        ),
    )


def vat_rates_on(day: date, rates: Rates, use: str) -> VatRates:
    def rate(charge: str) -> Decimal:
        try:
            return rates.on(charge, use, day)
        except CannotPrice:
            return NO_VAT  # Then no line of that day can have borne it.

    return VatRates(rate("vat_energy"), rate("vat_services"))


def _next(last_date: date, months: int, *, after: date) -> date:
    steps = months
    while (day := add_months(last_date, steps)) <= after:
        steps += months
    return day

"""Section Β and the other charges that follow dated rates: the same on every programme."""

from collections.abc import Iterator

from common.money import ONE
from common.periods import DAY, Period
from common.phrases import Phrase, gettext_noop
from tariffs.pricing.facts import Consumption
from tariffs.pricing.lines import CannotPrice, Code, Formula, Line, line, per_kwh
from tariffs.pricing.names import CHARGE_NAMES, named
from tariffs.pricing.rates import Rates, fill_bands
from tariffs.pricing.usage import Usage

PSO_LIMIT_DAYS = 120
_NETWORK = (
    (Code.TRANSMISSION, "transmission_kva", "transmission_kwh"),
    (Code.DISTRIBUTION, "distribution_kva", "distribution_kwh"),
)


def regulated(*, consumption: Consumption, rates: Rates) -> Iterator[Line]:
    """Yield section Β, and on a settlement also excise and the broadcaster's fee."""
    usage = consumption.usage
    for period, use in _by_use(consumption):
        for paying in _paying_for_the_network(consumption, period):
            yield from _network(consumption, paying, use, rates)
        yield from _flat(Code.OTHER_REGULATED, usage, period, use, rates)
        yield from _pso(usage, period, use, rates)
        yield from _flat(Code.RES_LEVY, usage, period, use, rates)
        if consumption.certified:
            yield from _flat(Code.EXCISE, usage, period, use, rates)
            yield from _ert(consumption, period, use, rates)


def _ert(consumption: Consumption, period: Period, use: str, rates: Rates) -> Iterator[Line]:
    for days, exempt in consumption.by_site(period, lambda site: site.ert_exempt):
        for piece, (band,) in () if exempt else rates.slices("ert", use, days):
            exact = band.value * piece.days / 365
            yield line(Code.ERT, exact, Formula.YEARLY, piece, piece.days, band.value)


def _by_use(consumption: Consumption) -> list[tuple[Period, str]]:
    spans: list[tuple[Period, str]] = []
    for stretch in consumption.stretches:
        first_day = stretch.period.first_day
        if spans and spans[-1][1] == stretch.use:
            first_day = spans.pop()[0].first_day
        spans.append((Period(first_day, stretch.period.last_day), stretch.use))
    return spans


def _paying_for_the_network(consumption: Consumption, period: Period) -> list[Period]:
    """Leave out the days on class Α of the social tariff."""
    exempt = [status.period for status in consumption.social if status.category == "a"]
    if not exempt:
        return [period]
    pieces = period.cut(day for span in exempt for day in (span.first_day, span.last_day + DAY))
    return [piece for piece in pieces if not any(span.covers(piece.first_day) for span in exempt)]


def _network(consumption: Consumption, period: Period, use: str, rates: Rates) -> Iterator[Line]:
    usage, powers = consumption.usage, consumption.by_site(period, lambda site: site.kva)
    for code, by_power, by_energy in _NETWORK:
        for days, kva in powers:
            for piece, (band,) in rates.slices(by_power, use, days):
                if band.value:
                    exact = band.value * kva * piece.days / 365
                    yield line(code, exact, Formula.YEARLY_PER_KVA, piece, kva, band.value)
        factor = usage.power_factor if code is Code.DISTRIBUTION else ONE
        for piece, (band,) in rates.slices(by_energy, use, period):
            kwh, rate = usage.kwh_in(piece), band.value
            if factor == ONE:
                yield per_kwh(code, piece, kwh, rate)
            else:
                exact = rate * kwh / factor
                yield line(code, exact, Formula.POWER_FACTOR, piece, kwh, rate, cos_phi=factor)


def _flat(code: Code, usage: Usage, period: Period, use: str, rates: Rates) -> Iterator[Line]:
    for piece, (band,) in rates.slices(code, use, period):
        if band.value:
            yield per_kwh(code, piece, usage.kwh_in(piece), band.value)


def _pso(usage: Usage, period: Period, use: str, rates: Rates) -> Iterator[Line]:
    for position, (register, _) in enumerate(usage.registers(period)):
        for piece, bands in rates.slices(f"pso_{register}", use, period):
            if bands[-1].up_to is not None:
                raise CannotPrice(
                    Phrase(
                        gettext_noop("The %(charge)s rate of %(day)s has no top band."),
                        charge=named(f"pso_{register}", CHARGE_NAMES),
                        day=piece.first_day,
                    )
                )
            for number, kwh, rate in fill_bands(
                kwh=usage.registers(piece)[position][1],
                bands=bands,
                days=piece.days,
                per_days=PSO_LIMIT_DAYS,
            ):
                yield per_kwh(
                    Code.PSO,
                    piece,
                    kwh,
                    rate,
                    register=None if usage.night is None else register,
                    band=number if len(bands) > 1 else None,
                )

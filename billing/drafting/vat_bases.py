"""Which of a bill's amounts bore VAT, and at what rate."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from common.money import ZERO
from tariffs.pricing.lines import ENERGY_VALUE, Code, Formula, Line

NO_VAT = Decimal(0)
_UNKNOWN = Decimal(-1)
# A line's code, and the rate that it bore.
Base = tuple[Code, Decimal]


class VatRates(NamedTuple):
    energy: Decimal
    services: Decimal


def vat_bases(lines: Sequence[Line], *, usual: VatRates) -> dict[Base, Decimal]:
    """Sum all the lines but VAT itself. The `usual` rates stand where the lines name none."""
    own, bases = _rates_named(lines, usual), defaultdict[Base, Decimal](Decimal)
    for line in lines:
        for base, amount in _parts(line, usual if "corrects" in line.inputs else own):
            bases[base] += amount
    return {base: amount for base, amount in bases.items() if amount}


def change_by_rate(*, old: Sequence[Line], new: Sequence[Line]) -> str:
    """Say how a correction changes each taxed amount, for its VAT line to keep."""
    was, now = (vat_bases(each, usual=VatRates(_UNKNOWN, _UNKNOWN)) for each in (old, new))
    return " ".join(
        f"{code}:{change:f}@{rate:f}"
        for code, rate in was | now
        if rate > 0 and (change := now.get((code, rate), ZERO) - was.get((code, rate), ZERO))
    )


def _parts(line: Line, rates: VatRates) -> Iterator[tuple[Base, Decimal]]:
    code = line.code
    if code is Code.VAT:
        # The correction's other lines count at the usual rate, so move them to the true one.
        for each in line.inputs.get("by_rate", "").split():
            name, amount, rate = each.replace("@", ":").split(":")
            yield (Code(name), Decimal(rate)), Decimal(amount)
            yield (Code(name), _rate_of(Code(name), rates)), -Decimal(amount)
    elif code is Code.ADJUSTMENT:
        taxed = Decimal(line.inputs.get("taxed", 0))
        yield (code, rates.energy), taxed
        yield (code, NO_VAT), line.amount - taxed
    elif code is Code.ON_ACCOUNT_REFUND and "vat_rate" in line.inputs:
        yield (code, Decimal(line.inputs["vat_rate"])), line.amount
    else:
        yield (code, _rate_of(code, rates)), line.amount


def _rate_of(code: Code, rates: VatRates) -> Decimal:
    if code in ENERGY_VALUE or code is Code.ADJUSTMENT:
        return rates.energy
    return rates.services if code is Code.OPERATOR_SERVICE else NO_VAT


def _rates_named(lines: Sequence[Line], usual: VatRates) -> VatRates:
    energy, services = usual
    for line in (each for each in lines if each.code is Code.VAT):
        section = line.inputs.get("section")
        if line.formula is Formula.MIXED_VAT and not section:
            energy = next(_rates_beyond_refunds(line, lines), energy)
        elif line.unit_price is not None and section == "services":
            services = line.unit_price
        elif line.unit_price is not None and section != "refund":
            energy = line.unit_price
    return VatRates(energy, services)


def _rates_beyond_refunds(vat: Line, lines: Sequence[Line]) -> Iterator[Decimal]:
    for each in vat.inputs["bases"].split():
        base, rate = map(Decimal, each.split("@"))
        refunds = (e for e in lines if Decimal(e.inputs.get("vat_rate", _UNKNOWN)) == rate)
        if base != sum(e.amount for e in refunds):
            yield rate

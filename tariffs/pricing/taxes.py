"""The special fee, VAT and stamp duty: charges on other lines, at the issue date's rates."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum, auto

from common.money import ZERO, total
from tariffs.pricing.lines import (
    REGULATED,
    SUPPLY,
    Code,
    Formula,
    Line,
    given,
    percentage,
    sums_by_code,
)
from tariffs.pricing.rates import Rates


class VatRounding(StrEnum):
    TOTAL = auto()
    SECTION = auto()


def taxes(
    *, lines: Sequence[Line], rates: Rates, use: str, issue_date: date, vat_rounding: str
) -> Iterator[Line]:
    def rate(charge: str) -> Decimal:
        return rates.on(charge, use, issue_date)

    sums = sums_by_code(lines)
    sections = {
        "supply": total([amount for code, amount in sums.items() if code in SUPPLY]),
        "regulated": total([amount for code, amount in sums.items() if code in REGULATED]),
        "excise": sums.get(Code.EXCISE, ZERO),
    }
    levy = sums.get(Code.RES_LEVY, ZERO)
    refunds: dict[Decimal, Decimal] = defaultdict(Decimal)
    for each in lines if Code.ON_ACCOUNT_REFUND in sums else ():
        if each.code is Code.ON_ACCOUNT_REFUND:
            refunds[Decimal(each.inputs["vat_rate"])] += each.amount
            levy -= Decimal(each.inputs.get("res_levy", 0))
    energy_value = total(sections.values()) + total(refunds.values())

    yield percentage(Code.SPECIAL_FEE, energy_value - levy, rate("special_fee"))
    if vat_rounding == VatRounding.SECTION:
        for name, base in sections.items():
            yield percentage(Code.VAT, base, rate("vat_energy"), section=name)
        if refunds:
            yield _vat(refunds, section="refund")
    else:
        refunds[rate("vat_energy")] += total(sections.values())
        yield _vat(refunds)
    if works := sums.get(Code.OPERATOR_SERVICE):
        yield percentage(Code.VAT, works, rate("vat_services"), section="services")
    if Code.ADJUSTMENT in sums and (adjusted := taxed_adjustments(lines)):
        yield percentage(Code.VAT, adjusted, rate("vat_energy"), section="adjustments")

    stamped = {"interest": sums.get(Code.INTEREST, ZERO), "exit_fee": ZERO}
    if Code.EXIT_FEE in sums:
        stamped["exit_fee"] = total(each.amount for each in lines if "stamped" in each.inputs)
    for name, base in stamped.items():
        if base:
            duty = percentage(Code.STAMP_DUTY, base, rate(f"stamp_on_{name}"))
            yield duty
            yield percentage(Code.STAMP_SURCHARGE, duty.amount, rate("stamp_surcharge"))


def taxed_adjustments(lines: Sequence[Line]) -> Decimal:
    """Sum the part of staff's credits and charges that bears VAT."""
    return total(Decimal(each.inputs["taxed"]) for each in lines if "taxed" in each.inputs)


def _vat(bases: dict[Decimal, Decimal], *, section: str | None = None) -> Line:
    """Round once, even where a refund returns VAT at an older rate."""
    if len(bases) == 1:
        ((rate, base),) = bases.items()
        return percentage(Code.VAT, base, rate, section=section)
    return given(
        Code.VAT,
        total(base * rate for rate, base in bases.items()),
        formula=Formula.MIXED_VAT,
        section=section,
        bases=" ".join(f"{base:f}@{rate:f}" for rate, base in bases.items()),
    )

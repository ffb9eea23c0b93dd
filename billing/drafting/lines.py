"""Puts a bill's lines together from its use, its history and the tariffs."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from billing.drafting import discounts, late_discounts
from billing.drafting.facts import ContractFacts, RunFacts
from billing.drafting.history import THIS_BILL, Carry, Kind, PastBill, spans, usage_of
from common.money import ZERO, total
from common.periods import DAY, Period
from tariffs.pricing.charges import charges
from tariffs.pricing.discounts import discount_worth
from tariffs.pricing.exit_fees import Ending, exit_fee
from tariffs.pricing.facts import Consumption, SocialTariff
from tariffs.pricing.guarantee import over_cap
from tariffs.pricing.lines import (
    DISCOUNTS,
    ENERGY_VALUE,
    REGULATED,
    SUPPLY,
    Code,
    Line,
    given,
    sum_of,
    sums_by_code,
)
from tariffs.pricing.municipal import municipal
from tariffs.pricing.taxes import taxes
from tariffs.pricing.terms import Stretch, stretches
from tariffs.pricing.usage import Usage, Use
from tariffs.pricing.wholesale import costed_slices, true_ups

PASSED_ON = (*sorted(REGULATED), Code.SUBSIDY, Code.SOCIAL_DISCOUNT)
REFUNDABLE = (SUPPLY | REGULATED) - {*DISCOUNTS, Code.COST_TRUE_UP}
_ABOUT_A_BILL = frozenset({*DISCOUNTS, Code.INTEREST})
_ORDER = {code: place for place, code in enumerate(Code)}


class Priced(NamedTuple):
    lines: list[Line]
    carry: Carry
    # The discount that paying this bill on time would bring, before tax.
    offer: Decimal
    stretches: Sequence[Stretch]


def price_bill(
    *,
    kind: str,
    usage: Usage | None,
    contract: ContractFacts,
    on_time: Mapping[int, bool],
    run: RunFacts,
    extras: Sequence[Line] = (),
    late: Mapping[int, int] | None = None,
) -> Priced:
    """Price a bill that follows those in the contract's account. A closing one has no `usage`.

    `late` is as `Carry` explains it.
    """
    tariffs, bills = run.tariffs, contract.account.bills
    settles = kind in (Kind.SETTLEMENT, Kind.FINAL)
    consumption = usage and _consumption(usage, contract, run, certified=settles)
    worth = discount_worth(consumption=consumption, issue_date=run.date) if consumption else []

    reviewed = contract.account.reviewed
    itself = PastBill(
        THIS_BILL, "", kind, run.date, run.date, Carry(ZERO, usage=usage, worth=worth)
    )
    earned = list(discounts.entitlements([*reviewed, itself], on_time))
    lines = list(discounts.discount_lines(reviewed, earned))
    discounts_printed, caps_met = sum_of(lines), []
    if late:
        caps_met = list(late_discounts.cap_lines(bills, discounts=lines, late=late))
        discounts_printed = sum_of(e for e in lines if int(e.inputs["bill_id"]) not in late)

    costed = []
    if kind != Kind.ESTIMATED:
        settled = next((bill.carry.costed for bill in reversed(bills) if bill.carry.costed), [])
        lines += true_ups(settled, tariffs.costs)
        costed = [each.at_newest(tariffs.costs) for each in settled]

    municipal_until = None
    if consumption:
        replaced = spans(bills)[-1].estimates if settles else []
        own_costed = costed_slices(consumption)
        lines += charges(
            consumption=consumption,
            costed=own_costed,
            tariffs=tariffs,
            discounts=discounts_printed + total(b.carry.discounts_printed for b in replaced),
        )
        lines += map(_refund, replaced)
        if settles:
            costed += [each.at_newest(tariffs.costs) for each in own_costed]
            lines += _exit_fees(contract, consumption, final=kind == Kind.FINAL)
        period, charged_until = consumption.usage.period, _municipal_until(bills)
        lines += municipal(
            site=contract.site,
            changes=contract.site_changes,
            period=period,
            charged_until=charged_until,
            final=kind == Kind.FINAL,
        )
        municipal_until = max(period.last_day, charged_until or date.min)

    over = over_cap(lines) if settles else None
    lines += [*caps_met, *extras]
    lines += list(
        taxes(
            lines=lines,
            rates=tariffs.rates,
            use=contract.use,
            issue_date=run.date,
            vat_rounding=run.vat_rounding,
        )
    )
    lines = sorted([each for each in lines if each.amount], key=lambda each: _ORDER[each.code])
    sums = sums_by_code(lines)
    owed = total(sums.values())
    estimated = kind == Kind.ESTIMATED
    carry = Carry(
        owed=owed,
        interest_base=min(owed, total([sums[code] for code in sums if code in ENERGY_VALUE])),
        usage=usage,
        refundable=total([sums[code] for code in sums if code in REFUNDABLE]) - sum_of(caps_met),
        passed_on={code: sums[code] for code in PASSED_ON if code in sums} if estimated else {},
        vat_rate=tariffs.rates.on("vat_energy", contract.use, run.date),
        worth=worth,
        discounts_printed=discounts_printed,
        capped=sums.get(Code.GUARANTEE_DISCOUNT, ZERO) != sum_of(caps_met),
        given=[
            (int(e.inputs["bill_id"]), e.code, e.amount) for e in lines if e.code in _ABOUT_A_BILL
        ],
        on_time=dict(on_time),
        municipal_until=municipal_until,
        costed=costed,
        over_cap=over,
        late=dict(late or ()),
    )
    offer = ZERO if carry.capped else discounts.on_offer(earned, THIS_BILL)
    return Priced(lines, carry, offer, consumption.stretches if consumption else ())


def _consumption(
    usage: Usage, contract: ContractFacts, run: RunFacts, *, certified: bool
) -> Consumption:
    parts = stretches(
        enrolments=contract.enrolments, programmes=run.tariffs.programmes, period=usage.period
    )
    by_interval = certified and any(part.version.dynamic for part in parts)
    intervals = contract.intervals(usage.period) if by_interval else None
    social = _on_household_days(contract.social, parts) if contract.social else ()
    return Consumption(
        usage, parts, contract.site, certified, social, intervals, contract.site_changes
    )


def _on_household_days(
    spells: Sequence[SocialTariff], parts: Sequence[Stretch]
) -> list[SocialTariff]:
    runs: list[Period] = []
    for days in (each.period for each in parts if each.use == Use.HOUSEHOLD):
        joins = runs and runs[-1].last_day + DAY == days.first_day
        runs.append(Period(runs.pop().first_day, days.last_day) if joins else days)
    return [
        spell._replace(period=shared)
        for spell in spells
        for days in runs
        if (shared := spell.period.overlap(days))
    ]


def _refund(bill: PastBill) -> Line:
    parts: dict[str, Any] = {code.value: amount for code, amount in bill.carry.passed_on.items()}
    return given(
        Code.ON_ACCOUNT_REFUND,
        -bill.carry.refundable,
        period=usage_of(bill).period,
        bill=bill.number,
        vat_rate=bill.carry.vat_rate,
        **parts,
    )


def _municipal_until(bills: Sequence[PastBill]) -> date | None:
    return next((b.carry.municipal_until for b in reversed(bills) if b.carry.municipal_until), None)


def _exit_fees(contract: ContractFacts, consumption: Consumption, *, final: bool) -> Iterator[Line]:
    changes = {each.start_date - DAY: each for each in contract.enrolments[1:]}
    for stretch in consumption.stretches:
        last_day = stretch.period.last_day
        change = changes.get(last_day)
        leaves = final and stretch is consumption.stretches[-1]
        if not leaves and not (change and not change.forced and change.since != stretch.since):
            continue
        if fee := exit_fee(
            stretch=stretch,
            last_day=last_day,
            why=(leaves and contract.ending) or Ending.CUSTOMER,
            tariff_type=contract.site_on(last_day).tariff_type,
            stays=not leaves,
        ):
            yield fee

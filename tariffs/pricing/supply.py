"""Section Α: what the supplier charges and credits for the period's own use."""

from collections.abc import Iterator
from decimal import Decimal

from common.money import ZERO, plain, rounded, share
from common.periods import FOREVER, Period, month_of
from common.phrases import Phrase, gettext_noop
from tariffs.pricing.facts import Consumption, Promotion, PromotionTarget, Tariffs
from tariffs.pricing.lines import CannotPrice, Code, Formula, Line, line, monthly, per_kwh
from tariffs.pricing.programme import PriceBand, Reward
from tariffs.pricing.rates import fill_bands
from tariffs.pricing.terms import Stretch, slices

SOCIAL_LIMIT_DAYS = 120


def market_variation(*, band: PriceBand, clearing_price: Decimal) -> Decimal:
    """Return the charge (or credit) per kWh for a mean clearing price in €/kWh."""
    return band.excess(band.multiplier * clearing_price + band.offset)


def standing(consumption: Consumption, tariffs: Tariffs) -> Iterator[Line]:
    for period, price, _ in slices(consumption.stretches, lambda each: each.version.standing):
        yield monthly(Code.STANDING, period, price)


def demand(consumption: Consumption, tariffs: Tariffs) -> Iterator[Line]:
    usage = consumption.usage
    for period, price, _ in slices(consumption.stretches, lambda s: s.version.demand or None):
        if usage.demand_kw is None:
            if consumption.certified:
                raise CannotPrice(
                    Phrase(
                        gettext_noop("The reading of %(day)s gives no demand in kW."),
                        day=usage.period.last_day,
                    )
                )
            return
        exact = price * usage.demand_kw * period.days / usage.period.days
        kw = plain(rounded(usage.demand_kw * period.days / usage.period.days, 6))
        yield line(Code.DEMAND, exact, Formula.PER_KW, period, kw, price)


def variation(consumption: Consumption, tariffs: Tariffs) -> Iterator[Line]:
    for period, band, _ in slices(consumption.stretches, lambda each: each.version.variation):
        mean = tariffs.market.mean(period)
        yield per_kwh(
            Code.MARKET_VARIATION,
            period,
            consumption.usage.kwh_in(period),
            market_variation(band=band, clearing_price=mean.per_kwh),
            clearing_price=mean.per_mwh,
            multiplier=band.multiplier,
            offset=band.offset,
            lower=band.lower,
            upper=band.upper,
            entered=mean.entered or None,
        )


def free_quantity(consumption: Consumption, tariffs: Tariffs) -> Iterator[Line]:
    def terms_of(stretch: Stretch) -> tuple[Reward, Decimal] | None:
        reward = stretch.version.free_quantity
        return (reward, stretch.version.list_price) if reward else None

    for period, (reward, price), stretch in slices(consumption.stretches, terms_of):
        earned = period.overlap(Period(reward.starts(stretch.since), FOREVER))
        for month in earned.by_month() if earned else ():
            kwh = consumption.usage.kwh_in(month)
            yield line(
                Code.FREE_QUANTITY,
                -reward.rate * kwh * price,
                Formula.SHARE_OF_ENERGY,
                month,
                kwh,
                price,
                rate=-reward.rate,
            )


def subsidy(consumption: Consumption, tariffs: Tariffs) -> Iterator[Line]:
    for period, _, stretch in slices(consumption.stretches, lambda s: s.version.subsidised or None):
        for piece, bands in tariffs.rates.slices("subsidy", stretch.use, period):
            if not any(band.value for band in bands):
                continue
            for month in piece.by_month():
                for number, kwh, rate in fill_bands(
                    kwh=consumption.usage.kwh_in(month),
                    bands=bands,
                    days=month.days,
                    per_days=month_of(month.first_day).days,
                ):
                    band = number if len(bands) > 1 else None
                    yield per_kwh(Code.SUBSIDY, month, kwh, -rate, band=band)


def social_discount(consumption: Consumption, tariffs: Tariffs) -> Iterator[Line]:
    for status in consumption.social:
        period = status.period.overlap(consumption.usage.period)
        charge = f"social_discount_{status.category}"
        for piece, (band,) in tariffs.rates.slices(charge, "household", period) if period else ():
            limit = share(status.limit_kwh, piece.days, SOCIAL_LIMIT_DAYS)
            kwh = min(consumption.usage.kwh_in(piece), limit)
            yield per_kwh(Code.SOCIAL_DISCOUNT, piece, kwh, -band.value, limit_kwh=limit)


def promotions(consumption: Consumption, tariffs: Tariffs) -> Iterator[Line]:
    for promotion in tariffs.promotions:
        if not promotion.period.overlap(consumption.usage.period):
            continue

        def prices(stretch: Stretch, code: str = promotion.programme) -> object:
            version = stretch.version
            if version.promotions and stretch.programme.code == code:
                return version.standing, version.energy, version.variation
            return None

        for period, _, stretch in slices(consumption.stretches, prices):
            if piece := period.overlap(promotion.period):
                yield _promotion(promotion, piece, stretch, consumption, tariffs)


def _promotion(
    promotion: Promotion,
    period: Period,
    stretch: Stretch,
    consumption: Consumption,
    tariffs: Tariffs,
) -> Line:
    version, target, reduction = stretch.version, promotion.target, promotion.reduction
    if target == PromotionTarget.STANDING:
        saving = min(reduction, version.standing)
        return monthly(Code.PROMOTION, period, -saving, title=promotion.title)
    saving = ZERO
    if target == PromotionTarget.ENERGY:
        saving = min(reduction, version.list_price)
    elif band := version.variation:
        # A band's limit favours the customer by rising; the other parameters by falling.
        change = reduction if target in ("lower", "upper") else -reduction
        eased = band.model_copy(update={target: getattr(band, target) + change})
        price = tariffs.market.mean(period).per_kwh
        listed = market_variation(band=band, clearing_price=price)
        saving = max(ZERO, listed - market_variation(band=eased, clearing_price=price))
    kwh = consumption.usage.kwh_in(period)
    return per_kwh(Code.PROMOTION, period, kwh, -saving, title=promotion.title)

"""Reads the stored tariffs into the plain facts that pricing takes."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta

from django.db.models import Max, Min

from common.money import plain
from common.periods import ATHENS, DAY, Period, add_months
from tariffs import models
from tariffs.pricing.costs import Costs, Figures
from tariffs.pricing.facts import Promotion, Tariffs
from tariffs.pricing.market import DayTotal, Market
from tariffs.pricing.programme import Programme
from tariffs.pricing.rates import RateRow, Rates
from tariffs.pricing.series import Series, Step

# Market days and Athens days both begin before midnight UTC.
_MARGIN = 2 * DAY


def load_tariffs(market: Market | None = None) -> Tariffs:
    """Intervals and cost series are large, so they are read a month at a time, when needed."""
    market = market or load_market()
    return Tariffs(
        programmes=load_programmes(),
        rates=Rates(rate_rows()),
        market=market,
        costs=Costs(market=market, figures_of_month=_figures_of_month, known_days=_known_days),
        promotions=[as_fact(each) for each in models.Promotion.objects.order_by("pk")],
    )


def load_programmes(*, drafts: bool = False) -> dict[str, Programme]:
    stored = models.Programme.objects.all()
    return {each.code: each.terms for each in (stored if drafts else stored.filter(draft=False))}


def rate_rows() -> list[RateRow]:
    return [
        RateRow(charge, use, from_date, plain(value), up_to)
        for charge, use, from_date, value, up_to in models.Rate.objects.values_list(
            *RateRow._fields
        )
    ]


def as_fact(promotion: models.Promotion) -> Promotion:
    return Promotion(
        promotion.programme_id,
        promotion.period,
        promotion.target,
        plain(promotion.reduction),
        promotion.title,
    )


def load_market() -> Market:
    days = models.MarketDay.objects.values_list("date", "weighted", "minutes")
    entered = list(models.EnteredPrice.objects.values_list("span", "date", "price"))
    return Market(
        days={day: DayTotal(weighted, minutes) for day, weighted, minutes in days},
        entered_days={day: plain(price) for span, day, price in entered if span == "day"},
        entered_months={day: plain(price) for span, day, price in entered if span == "month"},
        intervals_of_month=lambda month: Series(price_steps(*_around(month))),
    )


def price_steps(start_at: datetime, end_at: datetime) -> Iterable[Step]:
    rows = models.PriceInterval.objects.filter(start_at__gte=start_at, start_at__lt=end_at)
    for begins_at, minutes, price in rows.order_by("pk").values_list(
        "start_at", "minutes", "price"
    ):
        yield Step(begins_at, begins_at + timedelta(minutes=minutes), plain(price))


def _around(month: date) -> tuple[datetime, datetime]:
    first, following = (datetime.combine(add_months(month, n), time(), UTC) for n in (0, 1))
    return first - _MARGIN, following + _MARGIN


def _figures_of_month(island: str, month: date) -> Figures:
    start_at, end_at = _around(month)
    rows = models.CostFigure.objects.filter(island=island, end_at__gt=start_at, start_at__lt=end_at)
    steps = defaultdict(list)
    for series, *step in rows.values_list("series", "start_at", "end_at", "value", "provisional"):
        steps[series].append(Step(*step))  # type: ignore[arg-type]
    return {series: Series(each) for series, each in steps.items()}


def _known_days(island: str) -> Period | None:
    span = models.CostFigure.objects.filter(island=island).aggregate(
        first=Min("start_at"), last=Max("end_at")
    )
    if not span["first"]:
        return None
    return Period(span["first"].astimezone(ATHENS).date(), span["last"].astimezone(ATHENS).date())

"""Sets a year's CO₂ rate from the allowance future's closing prices."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext_noop

from common.changes import Change, announce
from common.periods import ATHENS, instant
from common.phrases import Phrase
from common.refusals import Refusal
from tariffs.imports.rates import store_rate
from tariffs.models import CostFigure, Rate, Use
from tariffs.pricing.costs import co2_rate


@transaction.atomic
def set_co2_rate(
    *, year: int, emissions: Decimal, generation: Decimal, today: date | None = None
) -> Decimal:
    """Use the closing prices from 1 October to 30 September before the year."""
    first, after = date(year - 2, 10, 1), date(year - 1, 10, 1)
    figures = CostFigure.objects.filter(
        series="co2_future",
        start_at__gte=instant(first, ATHENS),
        start_at__lt=instant(after, ATHENS),
    )
    prices = list(figures.values_list("value", flat=True))
    if not prices:
        cause = gettext_noop("No co2_future prices are stored from %(first)s to before %(after)s.")
        raise Refusal(Phrase(cause, first=first, after=after))
    value = co2_rate(closing_prices=prices, emissions=emissions, generation=generation)
    source = f"{len(prices)} closing prices, {emissions} t, {generation} MWh."
    rate = Rate(
        charge="co2",
        use=Use.BUSINESS,
        from_date=date(year, 1, 1),
        value=value,
        status=Rate.Status.DERIVED,
        source=source,
    )
    if store_rate((rate.charge, rate.use, rate.from_date), [rate]) != "unchanged":
        reason = gettext_noop("A price or rate was corrected.")
        announce(Change(rate.from_date), reason=reason, today=today or rate.from_date)
    return value

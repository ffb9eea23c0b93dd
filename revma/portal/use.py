"""Use and cost by month, and tomorrow's prices."""

from functools import partial

from django.http import FileResponse, HttpResponse
from django.utils.translation import gettext as _

from billing.documents.drawing import Bar, bar_chart, month_label, part_note, row_chart
from billing.documents.monthly import Month, monthly_use, twelve_months
from billing.price_alerts import ALERT_ABOVE, prices_of
from common.files.writing import write_csv
from common.money import rounded, total
from common.periods import ATHENS, DAY, add_months
from revma.downloads import download
from revma.portal.access import Visit, supply_page
from tariffs.loading import load_programmes


@supply_page
def use(visit: Visit) -> HttpResponse:
    months = monthly_use(visit.contract.pk)
    if not months:
        return visit.page("use", "use")
    ending = max(months)
    pairs = list(
        zip(
            twelve_months(months, ending=ending),
            twelve_months(months, ending=add_months(ending, -12)),
            strict=True,
        )
    )
    billed = [(now, then) for now, then in pairs if now.first_day >= min(months)]
    charts = [
        (
            title,
            row_chart([bar(*pair) for pair in reversed(billed)], title=title),
            bar_chart(
                [bar(*pair) for pair in pairs], title=title, width=720, height=220, font_size=13
            ),
        )
        for title, bar in (
            (_("Your use, in kWh a month"), _kwh_bar),
            (_("Your cost, in € a month"), _cost_bar),
        )
    ]
    return visit.page(
        "use",
        "use",
        charts=charts,
        pairs=billed[::-1],
        has_part_month=any(now.is_part for now, _then in billed),
        has_year_before=any(then.days for _now, then in billed),
        had_part_month=any(then.is_part for _now, then in billed),
        is_whole_year=all(now.days and not now.is_part for now, _then in pairs),
        days=sum(now.days for now, _then in billed),
        year_kwh=sum(now.kwh for now, _then in billed),
        year_cost=total(now.cost for now, _then in billed),
    )


def _kwh_bar(now: Month, then: Month) -> Bar:
    figures = now.certified_kwh, now.estimated_kwh, then.kwh
    return Bar(month_label(now), *figures, part_note(now), then.is_part)


def _cost_bar(now: Month, then: Month) -> Bar:
    figures = now.certified_cost, now.estimated_cost, then.cost
    return Bar(month_label(now), *figures, part_note(now), then.is_part)


@supply_page
def use_csv(visit: Visit) -> FileResponse:
    header = [
        _("Month"),
        _("Certified kWh"),
        _("Estimated kWh"),
        _("Certified cost, €"),
        _("Estimated cost, €"),
        _("Days of use"),
    ]
    rows = [
        [
            each.first_day,
            each.certified_kwh,
            each.estimated_kwh,
            each.certified_cost,
            each.estimated_cost,
            each.days,
        ]
        for each in monthly_use(visit.contract.pk).values()
    ]
    return download(
        partial(write_csv, header=header, rows=rows), name=f"{visit.contract.supply_number}.csv"
    )


@supply_page
def prices(visit: Visit) -> HttpResponse:
    """The price of a kWh, hour by hour, for today and tomorrow."""
    programmes, days = load_programmes(), []
    for day in (visit.today + DAY, visit.today):
        version = visit.contract.stretch_on(day, programmes).version
        if not version.dynamic:
            continue
        rows = [
            (
                step.start_at.astimezone(ATHENS),
                step.value,
                rounded(version.dynamic.factor * step.value / 1000 + version.list_price, 4),
            )
            for step in prices_of(day)
        ]
        bars = [
            Bar(f"{at:%H}" if not at.minute and not at.hour % 3 else "", price)
            for at, _market, price in rows
        ]
        draw = partial(bar_chart, bars, title=_("Your price, in € a kWh"), values=False)
        charts = bars and (
            draw(width=288, height=170, font_size=14),
            draw(width=720, height=220, font_size=14),
        )
        ranked = sorted(rows, key=lambda row: row[2])
        days.append(
            {
                "day": day,
                "rows": rows,
                "charts": charts,
                "cheapest": ranked[:1],
                "dearest": ranked[-1:],
            }
        )
    return visit.page("prices", "use", days=days, alert_above=ALERT_ABOVE)

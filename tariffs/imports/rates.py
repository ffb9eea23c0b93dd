"""Regulated rates from a table."""

from collections import defaultdict
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from common.files import dates
from common.files.cells import Choice, Text
from common.files.numbers import Number
from common.files.report import Report
from common.files.source import Source
from common.files.table import Column, Row, optional, read_table
from common.refusals import Refusal
from tariffs.models import Rate, Use
from tariffs.pricing.rates import BANDED, CHARGES

USE = Choice(
    {
        "household": "household|οικιακή|οικιακό|οικιακός|residential",
        "business": "business|επαγγελματική|επαγγελματικό|επαγγελματικός",
    }
)
COLUMNS = (
    Column("charge", Choice({name: name for name in CHARGES}), "Χρέωση", "subsidy"),
    optional("use", USE, "Χρήση", "household"),
    Column("from", dates.day, "Από|Ισχύει από|Ημερομηνία έναρξης", "01/01/2027"),
    Column("value", Number(places=8, maximum=99_999, small=True), "Τιμή|Αξία", "0,015"),
    optional("up_to", Number(places=0, minimum=1), "Έως|Όριο|Όριο kWh|Έως kWh|Μέχρι", "500"),
    optional("status", Choice({name: name for name in Rate.Status.values}), "Κατάσταση", "example"),
    optional("source", Text(300), "Πηγή", "Sample row"),
)

RateKey = tuple[str, str, date]


def import_rates(source: Source, *, report: Report, today: date) -> None:
    for key, bands in read_rates(source, report).items():
        if report.problem_count and key[0] in BANDED:
            report.note(
                _("Banded rates are left out, since a refused row may be one of their bands.")
            )
            continue
        outcome = store_rate(key, bands)
        report.count(f"rates {outcome}")
        if outcome != "unchanged":
            report.changes(key[2])


def read_rates(source: Source, report: Report) -> dict[RateKey, list[Rate]]:
    grouped: dict[RateKey, list[Rate]] = defaultdict(list)

    def take(row: Row) -> None:
        rates = [_rate(row, use) for use in ([row["use"]] if row["use"] else Use.values)]
        for rate in rates:
            if any(rate.up_to == band.up_to for band in grouped.get(_key(rate), ())):
                raise Refusal(
                    _("An earlier row has the same charge, use, date and band."), field="from"
                )
        for rate in rates:
            grouped[_key(rate)].append(rate)

    read_table(source, COLUMNS, report).each(take)
    return grouped


def store_rate(key: RateKey, bands: list[Rate]) -> str:
    """Replace the bands stored for a charge, use and date, unless they are the same."""
    charge, use, from_date = key
    stored = list(Rate.objects.filter(charge=charge, use=use, from_date=from_date))
    if set(map(_content, stored)) == set(map(_content, bands)):
        return "unchanged"
    for rate in stored:
        rate.delete()
    for rate in bands:
        rate.save()
    return "replaced" if stored else "added"


def _rate(row: Row, use: str) -> Rate:
    rate = Rate(
        charge=row["charge"],
        use=use,
        from_date=row["from"],
        value=row["value"],
        up_to=row["up_to"] and int(row["up_to"]),
        status=row["status"] or Rate.Status.UNCONFIRMED,
        source=row["source"] or "",
    )
    try:
        rate.clean()
    except ValidationError as error:
        field, causes = next(iter(error.message_dict.items()))
        raise Refusal(causes[0], field=field) from error
    return rate


def _key(rate: Rate) -> RateKey:
    return rate.charge, rate.use, rate.from_date


def _content(rate: Rate) -> tuple[Any, ...]:
    return rate.up_to, rate.value, rate.status, rate.source

"""The repeated parts of a programme's prices, each as a table of rows."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from common.files import cells, dates
from common.greek import latin_capitals
from common.refusals import Refusal
from revma import fields
from revma.backoffice.figure_fields import AMOUNT, FigureField, count_field
from revma.backoffice.rows import Row, RowsField

_LEAST_STEPS = 4
# As long as a supply's own can be.
_TARIFF_TYPE = cells.Text(10)


def read_tariff_types(text: str) -> list[str]:
    """Read a list of types. One typed on a Greek keyboard gets the Latin letters it looks like."""
    named = (_TARIFF_TYPE(each) for each in re.split(r"[,;\s]+", text) if each)
    latin = (
        latin_capitals(each) if not each.isascii() and latin_capitals(each).isascii() else each
        for each in named
    )
    return list(dict.fromkeys(latin))


def by_amounts(amounts: Mapping[str, Sequence[Any]]) -> dict[tuple[Decimal, ...], list[str]]:
    """Put together the tariff types that pay the same."""
    types = defaultdict(list)
    for name, steps in amounts.items():
        types[tuple(map(Decimal, steps))].append(name)
    return types


def _month(text: str) -> date:
    try:
        return dates.month(text)
    except Refusal as refusal:
        raise Refusal(_("Write the month and the year, as in 01/2027.")) from refusal


def _require(row: Row, *columns: str) -> None:
    for column in columns:
        if row.cells[column] in (None, []):
            raise row.fault(column, _("Fill this in too, or empty the row."))


class MonthlyDiscounts(RowsField):
    def columns(self, used: set[str], *, wider: bool) -> dict[str, forms.Field]:
        return {
            "month": fields.ReadField(_month, label=_("Month, as in 01/2027"), required=False),
            "price": FigureField(label=_("Discount, €/kWh")),
        }

    def spread(self, stored: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        for month, price in sorted(stored.items()):
            yield {"month": f"{month[5:]}/{month[:4]}", "price": Decimal(price)}

    def gather(self, rows: list[Row]) -> dict[str, Decimal]:
        discounts: dict[str, Decimal] = {}
        for row in rows:
            _require(row, "month", "price")
            if (month := f"{row.cells['month']:%Y-%m}") in discounts:
                raise row.fault("month", _("Another row has this month."))
            discounts[month] = row.cells["price"]
        return discounts


class FeeSteps(RowsField):
    """Rows with the same last day make one period. They may come in any order."""

    def columns(self, used: set[str], *, wider: bool) -> dict[str, forms.Field]:
        return {
            "day": count_field(_("Until day of the contract")),
            "step": count_field(_("Up to step")),
            "price": FigureField(label=_("Price of a step, € a month")),
        }

    def spread(self, stored: Sequence[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
        for period in stored:
            for band in period["steps"]:
                limits = {"day": period.get("until_day"), "step": band.get("up_to")}
                yield limits | {"price": Decimal(band["price"])}

    def gather(self, rows: list[Row]) -> list[dict[str, Any]]:
        periods: dict[int | None, dict[int | None, Row]] = defaultdict(dict)
        for row in sorted(rows, key=self._place):
            _require(row, "price")
            if row.cells["step"] in periods[row.cells["day"]]:
                raise row.fault("step", _("Another row has the same day and step."))
            periods[row.cells["day"]][row.cells["step"]] = row
        for bands in periods.values():
            last = list(bands.values())[-1]
            if None not in bands:
                cause = _("The steps above this need a price. Add a row with this day and no step.")
                raise last.fault("step", cause)
        if None not in periods:
            raise last.fault("day", _("The days after this need a price. Add a row with no day."))
        return [
            {
                "until_day": day,
                "steps": [
                    {"up_to": step, "price": row.cells["price"]} for step, row in bands.items()
                ],
            }
            for day, bands in periods.items()
        ]

    @staticmethod
    def _place(row: Row) -> tuple[float, float]:
        return row.cells["day"] or math.inf, row.cells["step"] or math.inf


class ExitAmounts(RowsField):
    more_label = gettext_lazy("More rows and periods")

    def columns(self, used: set[str], *, wider: bool) -> dict[str, forms.Field]:
        last = max((int(each) for each in used if re.fullmatch("[0-9]{1,3}", each)), default=0)
        steps = max(_LEAST_STEPS, last + 1) + _LEAST_STEPS * wider
        types = fields.ReadField(read_tariff_types, label=_("Tariff types"), required=False)
        amounts = {
            str(step): FigureField(AMOUNT, label=_("Period %(number)s, €") % {"number": step})
            for step in range(1, steps + 1)
        }
        return {"types": types, **amounts}

    def spread(self, stored: Mapping[str, Sequence[Any]]) -> Iterator[dict[str, Any]]:
        for amounts, types in by_amounts(stored).items():
            steps = {str(step): amount for step, amount in enumerate(amounts, 1)}
            yield {"types": ", ".join(types), **steps}

    def gather(self, rows: list[Row]) -> dict[str, list[Decimal]]:
        table: dict[str, list[Decimal]] = {}
        for row in rows:
            _require(row, "types")
            types, *amounts = row.cells.values()
            while amounts and amounts[-1] is None:
                amounts.pop()
            if None in amounts:
                cause = _("A later period has an amount. Write 0 if this one is free.")
                raise row.fault(str(amounts.index(None) + 1), cause)
            for name in types:
                if latin_capitals(name) in map(latin_capitals, table):
                    raise row.fault("types", _("Another row has %(type)s.") % {"type": name})
                table[name] = amounts
        return table

"""Prices and dates of tariffs that look like slips of the hand, or of the unit."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from common import formats
from revma.backoffice.doubts import far_day, outside, unlike
from revma.backoffice.operations import Act
from revma.backoffice.version_form import REWARDS, VersionForm
from tariffs.pricing.programme import Programme

# Prices have really moved fivefold, and a misplaced decimal mark moves them about tenfold.
SLIP = 6
YEAR = 366
HIGHEST_PER_KWH = Decimal("0.6")
_PER_KWH = ("energy", "energy_night", "guarantee__cap", "variation__offset")
_LIMITS = [
    f"{part}__{end}"
    for part in ("variation", "monthly_index", "cost_clause")
    for end in ("lower", "upper")
]
_HIGHEST: dict[str, Decimal | int] = {
    **dict.fromkeys((*_PER_KWH, *_LIMITS), HIGHEST_PER_KWH),
    **dict.fromkeys(("variation__multiplier", "monthly_index__alpha", "dynamic__factor"), 3),
    **dict.fromkeys(("standing", "guarantee__fee", "exit_fee__monthly"), 50),
    **{f"{reward}__percent": 60 for reward in REWARDS},
    "demand": 20,
    "wholesale_cost__administration": 50,
}
_HIGHEST_STEP_PRICE, _HIGHEST_EXIT_FEE = 30, 3000


def slipped(
    what: object,
    value: Decimal | None,
    *,
    last: Decimal | None,
    low: Decimal | int = 0,
    high: Decimal | int,
    write: Callable[[Any], str] = formats.number,
) -> Iterator[str]:
    """Doubt a figure that is far from the last one, or else from any that is usual.

    A last figure that was itself unusual is no measure, since this one may be putting it right.
    """
    if value != last:
        usual = last if last is not None and low <= last <= high else None
        far = list(unlike(what, value, usual=usual, times=SLIP, write=write))
        yield from far or outside(what, value, low=low, high=high, write=write)


def within_a_year(day: date | None, *, today: date) -> Iterator[str]:
    return far_day(day, today=today, back=YEAR, ahead=YEAR)


def about_prices(act: Act) -> Iterator[str]:
    programme: Programme = act.record.terms
    day, form = act.data["from_date"], act.form
    if all(each.from_date != day for each in programme.versions):
        yield from within_a_year(day, today=act.today)
    before = programme.version_on(max(day, programme.versions[0].from_date))
    last = VersionForm.values_of(before.model_dump(mode="json"))
    for name, high in _HIGHEST.items():
        yield from slipped(form[name].label, act.data[name], last=last.get(name), high=high)
    for reward in REWARDS:
        name = f"{reward}__percent"
        if name not in last and 0 < (act.data[name] or 0) < 1:
            yield from outside(form[name].label, act.data[name], low=1, high=_HIGHEST[name])
    yield from _about_rows(form, last)
    yield from _types_without_a_fee(form.rows.get("exit_fee__amounts"), programme)


def _about_rows(form: VersionForm, last: dict[str, Any]) -> Iterator[str]:
    highest: dict[str, Decimal | int] = {
        "monthly_index__discounts": HIGHEST_PER_KWH,
        "supplier_fee__periods": _HIGHEST_STEP_PRICE,
        "exit_fee__amounts": _HIGHEST_EXIT_FEE,
    }
    for table, high in highest.items():
        known = [value for name, value in last.items() if name.startswith(table)]
        for name, value in form.cleaned_data.items():
            if name.startswith(table) and isinstance(value, Decimal) and value not in known:
                yield from slipped(form[name].label, value, last=last.get(name), high=high)


def _types_without_a_fee(amounts: dict[str, Any] | None, programme: Programme) -> Iterator[str]:
    listed = {name.upper() for name in amounts or ()}
    missing = [name for name in programme.tariff_types if name.upper() not in listed]
    if amounts and missing:
        text = _("The exit fee has no row for %(types)s, so their final bills would be held.")
        yield text % {"types": ", ".join(missing)}


def about_details(act: Act) -> Iterator[str]:
    for name, low, high in (("max_kva", 8, 250), ("term__months", 1, 48)):
        if act.data[name] != act.form.initial.get(name):
            yield from outside(act.form[name].label, act.data[name], low=low, high=high)

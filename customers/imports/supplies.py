"""Dated figures from a table, for single supplies or whole municipalities."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from common.database import chunks
from common.files import dates
from common.files.cells import Choice, yes_no
from common.files.numbers import Number
from common.files.report import Report
from common.files.source import Source
from common.files.table import Column, Row, Table, optional, read_table
from common.greek import fold, latin_capitals
from common.periods import add_months
from common.refusals import Refusal
from customers.figures import municipalities
from customers.figures.register import Register
from customers.figures.social import NO_CLASS, SMALLEST_LIMIT_KWH
from customers.imports.columns import SUPPLY_NUMBER
from customers.imports.contracts import KVA, SITE_COLUMNS
from customers.models import Supply
from customers.models.contracts import CONNECTION_DIGITS
from customers.models.figures import MUNICIPAL_RATES, PERSONAL, show_figure
from tariffs.loading import load_programmes

FURTHEST_AHEAD_MONTHS = 24
_CLASS = Choice({"a": "a|α", "b": "b|β", NO_CLASS: "none|no|καμία|όχι"})
FIGURE_COLUMNS = (
    optional("kva", KVA, "Ισχύς|Συμφωνημένη ισχύς", "12"),
    *(replace(each, example="") for each in SITE_COLUMNS),
    optional("vulnerable", yes_no, "Ευάλωτος|Ευάλωτος πελάτης"),
    optional("social_category", _CLASS, "Κατηγορία ΚΟΤ|ΚΟΤ"),
    optional("social_limit_kwh", Number(places=0, minimum=1, maximum=99_999), "Όριο ΚΟΤ"),
)
COLUMNS = (
    replace(SUPPLY_NUMBER, required=False),
    Column("from", dates.day, "Από|Ισχύει από|Ημερομηνία|from_date", "01/01/2027"),
    *FIGURE_COLUMNS,
)


def import_supplies(source: Source, *, report: Report, today: date) -> None:
    table = read_table(source, COLUMNS, report)
    types = {latin_capitals(t): t for p in load_programmes().values() for t in p.tariff_types}
    of_supply, of_towns = defaultdict(list), []
    given: dict[tuple[str, str, date], Any] = {}

    def sort(row: Row) -> None:
        if row["tariff_type"]:
            row["tariff_type"] = types.get(latin_capitals(row["tariff_type"]), row["tariff_type"])
        _check(row, given, today)
        if row["supply_number"]:
            of_supply[row["supply_number"][:CONNECTION_DIGITS]].append(row)
        else:
            of_towns.append(row)

    table.each(sort)
    for connections in report.track(list(chunks(of_supply, 1000))):
        _set_for_supplies(table, {key: of_supply[key] for key in connections}, report, today)
    _set_for_municipalities(table, of_towns, report)


def _figures_in(row: Row) -> dict[str, Any]:
    figures = {each.name: row[each.name] for each in FIGURE_COLUMNS if row[each.name] is not None}
    if not row["supply_number"]:
        figures.pop("municipality", None)
    return figures


def _check(row: Row, given: dict[tuple[str, str, date], Any], today: date) -> None:
    figures = _figures_in(row)
    if not (row["supply_number"] or row["municipality"]):
        raise Refusal(_("Give a supply number or a municipality."), field="supply_number")
    if not figures:
        raise Refusal(_("The row has no figure."))
    if row["from"] > add_months(today, FURTHEST_AHEAD_MONTHS):
        raise Refusal(_("It is more than two years ahead."), field="from")
    owner = (row["supply_number"] or "")[:CONNECTION_DIGITS] or fold(row["municipality"])
    for name, figure in figures.items():
        if not row["supply_number"] and name not in MUNICIPAL_RATES:
            raise Refusal(_("This belongs to one supply, so the row needs its number."), field=name)
        if (earlier := given.setdefault((owner, name, row["from"]), figure)) != figure:
            cause = _("An earlier row gives it %(value)s from the same day.")
            raise Refusal(cause % {"value": show_figure(earlier)}, field=name)


def _set_for_supplies(
    table: Table, rows: dict[str, list[Row]], report: Report, today: date
) -> None:
    keys = dict(Supply.objects.filter(connection__in=rows).values_list("connection", "pk"))
    register = Register(keys.values())
    for connection, row in ((key, row) for key, some in rows.items() for row in some):
        try:
            if connection not in keys:
                raise Refusal(_("No contract has this supply number."), field="supply_number")
            _set_row(register, keys[connection], row, report)
        except Refusal as refusal:
            table.refuse(row, refusal)
    report.change.take_in(register.save(today=today))


def _set_row(register: Register, supply_id: int, row: Row, report: Report) -> None:
    day, figures = row["from"], _figures_in(row)
    tenant = register.holder(supply_id, day)
    named = register.holder(supply_id, day, supply_number=row["supply_number"])
    # Personal figures go first, since only they can be refused.
    for name in sorted(figures, key=lambda each: each not in PERSONAL):
        holder = named if name in PERSONAL else tenant
        is_news = register.set(supply_id, name, figures[name], from_date=day, holder=holder)
        report.count("figures set" if is_news else "figures already there")
    if row["social_category"] in ("a", "b") and not row["social_limit_kwh"]:
        note = _("A social tariff with no limit keeps its last one, or else gets %(kwh)s kWh.")
        report.note(note % {"kwh": SMALLEST_LIMIT_KWH})


def _set_for_municipalities(table: Table, rows: list[Row], report: Report) -> None:
    known: dict[str, bool] = {}
    changed_from: dict[str, date] = {}

    def take(row: Row) -> None:
        town, day = fold(row["municipality"]), row["from"]
        if town not in known:
            known[town] = municipalities.contracts_in(town).exists()
        if not known[town]:
            note = _("No supply is in %(name)s yet. Its rates are kept for those to come.")
            report.note(note % {"name": row["municipality"]})
        for name, figure in _figures_in(row).items():
            is_news = municipalities.set_rate(town, name, figure, from_date=day)
            report.count("municipal rates set" if is_news else "municipal rates already there")
            if is_news:
                changed_from[town] = min(day, changed_from.get(town, day))

    table.each(take, rows)
    for town, day in changed_from.items():
        report.change.take_in(municipalities.reach_of(town, from_date=day))

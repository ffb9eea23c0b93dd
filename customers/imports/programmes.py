"""A programme from TOML, with the notice that its new prices need."""

from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from common.files.report import Report
from common.files.source import Source
from common.refusals import Refusal
from customers.contracts.prices import Basis, Telling, change_prices
from tariffs.imports.programmes import read_toml, validated

LONGEST_SUMMARY = 1000


def import_programme(source: Source, *, report: Report, today: date) -> None:
    definition = read_toml(source)
    telling = _telling(definition.pop("notice", {}))
    if (programme := validated(definition, report)) is None:
        return
    try:
        stored = change_prices(programme, telling=telling, today=today)
    except Refusal as refusal:
        if refusal.field != "summary":
            raise
        raise Refusal(f"{refusal.cause} {_how()}") from refusal
    report.count(f"programme {stored.outcome}")
    report.count("customers told", stored.told)
    report.change.take_in(stored.change)


def _telling(table: Any) -> Telling:
    kinds = {"basis": str, "summary": str, "mistyped": bool}
    if not isinstance(table, dict) or any(type(table[key]) is not kinds.get(key) for key in table):
        raise Refusal(_how())
    telling = Telling(**table)
    if telling.basis not in ("", *Basis.values) or len(telling.summary) > LONGEST_SUMMARY:
        raise Refusal(_how())
    return telling._replace(summary=telling.summary.replace("\0", "").strip())


def _how() -> str:
    return _(
        "The table [notice] takes basis (notice, law or prices), "
        "summary (up to 1,000 characters) and mistyped (true or false)."
    )

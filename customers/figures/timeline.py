"""Turns dated figures into what pricing takes: the site as it is from each day on."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import groupby
from typing import Any, NamedTuple

from msgspec import structs

from common.greek import fold
from customers.models import Contract, DatedFigure
from customers.models.figures import MUNICIPAL_RATES, PERSONAL, read_figure
from tariffs.pricing.facts import Site, SiteChange, site_on

_SITE = frozenset(Site.__struct_fields__)


class Holding(NamedTuple):
    """A contract, with the figures that hold where none has dates.

    One that has not been supplied has no `last_day`, and only its customer's own figures.
    """

    contract_id: int
    supply_id: int
    site: Site
    last_day: date | None

    @classmethod
    def of(cls, contract: Contract) -> "Holding":
        last_day = contract.period.last_day if contract.stage == Contract.Stage.SUPPLIED else None
        return cls(contract.pk, contract.supply_id, contract.site, last_day)

    def sees(self, row: "Row") -> bool:
        own = row.contract_id == self.contract_id
        if row.name in PERSONAL:
            return own
        return self.last_day is not None and (own or row.from_date <= self.last_day)


class Row(NamedTuple):
    from_date: date
    name: str
    figure: Any
    contract_id: int | None = None


class Timeline(NamedTuple):
    sites: list[SiteChange]
    vulnerable: list[tuple[date, bool]]


def timelines(holdings: Sequence[Holding]) -> dict[int, Timeline]:
    """Return a timeline for each contract that has any dated figure, in two queries."""
    own = _rows("supply", {each.supply_id for each in holdings})
    names = {each.site.municipality for each in holdings}
    names |= {row.figure for rows in own.values() for row in rows if row.name == "municipality"}
    keys = {name: fold(name) for name in names if name}
    by_key = _rows("municipality", set(keys.values()))
    rates = {name: by_key[key] for name, key in keys.items() if key in by_key}
    found = {}
    for each in holdings:
        if each.supply_id in own or each.site.municipality in rates:
            rows = [row for row in own.get(each.supply_id, ()) if each.sees(row)]
            marks = [(row.from_date, row.figure) for row in rows if row.name == "vulnerable"]
            found[each.contract_id] = Timeline(site_changes(each.site, rows, rates), marks)
    return found


def site_in_force(holding: Holding, day: date) -> Site:
    timeline = timelines([holding]).get(holding.contract_id)
    return site_on(day, site=holding.site, changes=timeline.sites if timeline else ())


def site_changes(
    site: Site, own: Iterable[Row], rates: Mapping[str, Sequence[Row]]
) -> list[SiteChange]:
    """Of a supply's own rate and its municipality's, the later holds, and its own on a tie."""
    own_on = {
        day: {row.name: row.figure for row in rows if row.name in _SITE}
        for day, rows in groupby(own, lambda row: row.from_date)
    }
    towns = {site.municipality, *(each.get("municipality", "") for each in own_on.values())}
    days = {*own_on, *(row.from_date for town in towns for row in rates.get(town, ()))}
    own_since = dict.fromkeys(MUNICIPAL_RATES, date.min)
    changes = []
    for day in sorted(days):
        site = structs.replace(site, **own_on.get(day, {}))
        own_since |= dict.fromkeys(own_on.get(day, ()), day)
        of_town = {
            row.name: row.figure
            for row in rates.get(site.municipality, ())
            if own_since[row.name] < row.from_date <= day
        }
        changes.append(SiteChange(day, structs.replace(site, **of_town)))
    return changes


def _rows(owner: str, keys: set[Any]) -> dict[Any, list[Row]]:
    found = defaultdict(list)
    stored = DatedFigure.objects.filter(**{f"{owner}__in": keys}).order_by("from_date")
    for key, day, name, value, contract_id in stored.values_list(
        owner, "from_date", "name", "value", "contract"
    ):
        found[key].append(Row(day, name, read_figure(name, value), contract_id))
    return dict(found)

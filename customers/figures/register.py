"""The one way that dated figures are written."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from django.utils.translation import gettext as _
from msgspec import structs
from simple_history.utils import bulk_create_with_history, bulk_update_with_history

from common.changes import Change
from common.database import chunks
from common.periods import FOREVER
from common.refusals import Refusal
from customers.figures import social
from customers.figures.timeline import Holding, Row, site_changes
from customers.locking import lock_customers
from customers.models import Contract, DatedFigure, SocialStatus, Supply
from customers.models.contracts import CONNECTION_DIGITS
from customers.models.figures import FROM_THE_START, PERSONAL, SOCIAL, write_figure
from tariffs.pricing.facts import Site, site_on

Dated = dict[date, DatedFigure]
_TENANT_DIGITS = CONNECTION_DIGITS + 2
_SUPPLIED = Contract.Stage.SUPPLIED


class Register:
    """Takes the figures of some supplies in memory, and stores them all with `save`."""

    def __init__(self, supply_ids: Iterable[int]) -> None:
        keys = list(supply_ids)
        on_supplies = Contract.objects.filter(supply__in=keys)
        lock_customers(on_supplies.values_list("customer", flat=True))
        self.supplies = Supply.objects.in_bulk(keys)
        self.contracts: dict[int, list[Contract]] = defaultdict(list)
        for contract in on_supplies.order_by("start_date", "pk"):
            contract.supply = self.supplies[contract.supply_id]
            self.contracts[contract.supply_id].append(contract)
        self._rows: dict[int, dict[tuple[str, int | None], Dated]] = {
            key: defaultdict(dict) for key in keys
        }
        for row in DatedFigure.objects.filter(supply__in=keys):
            self._dated(row.supply_id or 0, row.name, row.contract_id)[row.from_date] = row
        self._spells: dict[int, list[SocialStatus]] = defaultdict(list)
        for spell in SocialStatus.objects.filter(contract__supply__in=keys):
            self._spells[spell.contract_id].append(spell)
        self._social: dict[int, Contract] = {}
        self._edited: dict[int, DatedFigure] = {}
        self._removed: list[DatedFigure] = []
        self._change = Change()

    def holder(self, supply_id: int, day: date, *, supply_number: str = "") -> Contract | None:
        """Return the contract that holds the supply on `day`, or else the next one to.

        A full `supply_number` names one tenant, by its two digits after the connection's.
        """
        live = [c for c in self.contracts[supply_id] if c.stage != Contract.Stage.CANCELLED]
        named = [each for each in live if _may_be_one(each.supply_number, supply_number)]
        coming = [each for each in named if each.period.last_day >= day]
        return min(coming, key=lambda each: each.stage != _SUPPLIED, default=None)

    def since(self, supply_id: int, name: str, day: date, holder: Contract | None) -> date:
        """Return the day from which the figure that is in force on `day` holds."""
        dated = self._dated(supply_id, name, holder.pk if holder else None)
        return max((each for each in dated if each <= day), default=FROM_THE_START)

    def set(
        self, supply_id: int, name: str, figure: Any, *, from_date: date, holder: Contract | None
    ) -> bool:
        """Give the figure this value from that day. Return whether that is news."""
        if name in PERSONAL and holder is None:
            raise Refusal(_("It belongs to a customer, and none has this number then."), field=name)
        dated = self._dated(supply_id, name, holder.pk if holder else None)
        if holder and name in SOCIAL:
            self._follow_spells(holder)
        elif not dated:
            first = self._undated(supply_id, name, holder)
            self._put(supply_id, name, first, FROM_THE_START, holder if name in PERSONAL else None)
        if from_date in dated and dated[from_date].value == write_figure(figure):
            return False
        self._touch(self._put(supply_id, name, figure, from_date, holder))
        return True

    def remove(self, stored: DatedFigure) -> None:
        supply_id = stored.supply_id or 0
        if stored.contract and stored.name in SOCIAL:
            self._follow_spells(stored.contract)
        if row := self._dated(supply_id, stored.name, stored.contract_id).pop(
            stored.from_date, None
        ):
            self._removed.append(row)
            self._touch(row)

    def save(self, *, today: date) -> Change:
        """Store everything, and return what bills may rest on."""
        rows = [row for key in self._rows for row in self._of_supply(key)]
        for row in (each for each in self._removed if each.pk):
            row.delete()
        flipped = [row for row in rows if row.ahead != (row.from_date > today)]
        for row in flipped:
            row.ahead = not row.ahead
        DatedFigure.objects.bulk_update([row for row in flipped if row.pk], ["ahead"], 500)
        if edited := [row for row in self._edited.values() if row.pk]:
            bulk_update_with_history(edited, DatedFigure, ["value"], 500)
        bulk_create_with_history([row for row in rows if row.pk is None], DatedFigure, 1000)
        for contract in self._social.values():
            self._store_spells(contract)
        self._show(today)
        return self._change

    def _dated(self, supply_id: int, name: str, contract_id: int | None) -> Dated:
        return self._rows[supply_id][name, contract_id if name in PERSONAL else None]

    def _of_supply(self, supply_id: int) -> list[DatedFigure]:
        return [row for dated in self._rows[supply_id].values() for row in dated.values()]

    def _undated(self, supply_id: int, name: str, holder: Contract | None) -> Any:
        if holder and name in PERSONAL:
            return holder.vulnerable if name == "vulnerable" else getattr(holder.site, name)
        return getattr(self.supplies[supply_id], name)

    def _put(
        self, supply_id: int, name: str, figure: Any, day: date, holder: Contract | None
    ) -> DatedFigure:
        dated = self._dated(supply_id, name, holder.pk if holder else None)
        row = dated.setdefault(
            day, DatedFigure(supply_id=supply_id, contract=holder, name=name, from_date=day)
        )
        row.value = write_figure(figure)
        if row.pk:
            self._edited[row.pk] = row
        return row

    def _touch(self, row: DatedFigure) -> None:
        for contract in self.contracts[row.supply_id or 0]:
            if Holding.of(contract).sees(_plain(row)):
                self._change.add(max(row.from_date, contract.start_date), contract.pk)

    def _social_figures(self, contract: Contract) -> list[dict[date, Any]]:
        return [
            {
                day: row.figure
                for day, row in self._dated(contract.supply_id, name, contract.pk).items()
            }
            for name in SOCIAL
        ]

    def _follow_spells(self, contract: Contract) -> None:
        """Staff can edit spells too, and then the spells are what is known."""
        if contract.pk in self._social:
            return
        self._social[contract.pk] = contract
        spells = social.as_facts(self._spells[contract.pk])
        if social.spells_of(*self._social_figures(contract)) == spells:
            return
        derived: Sequence[dict[date, Any]] = social.figures_of(spells)
        for name, figures in zip(SOCIAL, derived, strict=True):
            dated = self._dated(contract.supply_id, name, contract.pk)
            self._removed += [dated.pop(day) for day in list(dated) if day not in figures]
            for day, figure in figures.items():
                self._put(contract.supply_id, name, figure, day, contract)

    def _store_spells(self, contract: Contract) -> None:
        stored = {each.from_date: each for each in self._spells[contract.pk]}
        for period, category, limit in social.spells_of(*self._social_figures(contract)):
            spell = stored.pop(period.first_day, None) or SocialStatus(contract=contract)
            if not spell.pk or social.as_facts([spell]) != [(period, category, limit)]:
                spell.from_date, spell.category, spell.limit_kwh = period.first_day, category, limit
                spell.until_date = None if period.last_day == FOREVER else period.last_day
                spell.save()
        for spell in stored.values():
            spell.delete()

    def _show(self, today: date) -> None:
        """Bring the supplies' and contracts' own columns up to date."""
        supplies, contracts = [], []
        for key, supply in self.supplies.items():
            rows = sorted(map(_plain, self._of_supply(key)), key=lambda row: row.from_date)
            holder = next((each for each in self.contracts[key] if each.is_running), None)
            before = supply.as_site()
            site = _own_site(Holding(holder.pk if holder else 0, key, before, FOREVER), rows, today)
            if site != before:
                for name, figure in structs.asdict(site).items():
                    setattr(supply, name, figure)
                supplies.append(supply)
            contracts += [each for each in self.contracts[key] if _shown_on(each, rows, today)]
        if supplies:
            bulk_update_with_history(supplies, Supply, Site.__struct_fields__, 200)
        if contracts:
            bulk_update_with_history(contracts, Contract, ["vulnerable", "last_site"], 200)


def show_figures_in_force(*, today: date) -> None:
    """Let the columns catch up with figures whose day has come. Bills do not wait for this."""
    due = DatedFigure.objects.filter(ahead=True, from_date__lte=today).exclude(supply=None)
    for keys in chunks(set(due.values_list("supply", flat=True)), 1000):
        Register(keys).save(today=today)


def _may_be_one(number: str, other: str) -> bool:
    digits = min(len(number), len(other), _TENANT_DIGITS)
    return number[:digits] == other[:digits]


def _plain(row: DatedFigure) -> Row:
    return Row(row.from_date, row.name, row.figure, row.contract_id)


def _own_site(holding: Holding, rows: Sequence[Row], day: date) -> Site:
    changes = site_changes(holding.site, filter(holding.sees, rows), {})
    return site_on(day, site=holding.site, changes=changes)


def _shown_on(contract: Contract, rows: Sequence[Row], today: date) -> bool:
    before = contract.vulnerable, contract.last_site
    for row in filter(Holding.of(contract).sees, rows):
        if row.name == "vulnerable" and row.from_date <= today:
            contract.vulnerable = row.figure
    if contract.last_site:
        contract.last_site = _own_site(Holding.of(contract), rows, contract.end_date or today)
    return before != (contract.vulnerable, contract.last_site)

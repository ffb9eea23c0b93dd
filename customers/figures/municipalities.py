"""Rates that a municipality sets for all its supplies, those still to come too."""

from datetime import date
from typing import Any

from django.db.models import Q, QuerySet

from common.changes import Change
from common.database import chunks
from common.greek import fold
from common.periods import FOREVER
from customers.figures.timeline import Holding, timelines
from customers.locking import lock_customers
from customers.models import Contract, DatedFigure, Supply
from customers.models.figures import write_figure
from tariffs.pricing.facts import Site, site_on
from tariffs.pricing.municipal import lacks_figures


def contracts_in(municipality: str) -> QuerySet[Contract]:
    """Return the contracts of every supply that is, or ever was, in the municipality."""
    renamed = DatedFigure.objects.filter(name="municipality")
    known = {
        *Supply.objects.values_list("municipality", flat=True).distinct(),
        *renamed.values_list("value", flat=True).distinct(),
    }
    spellings = [each for each in known if fold(each) == fold(municipality)]
    return Contract.objects.filter(
        Q(supply__municipality__in=spellings)
        | Q(supply__in=renamed.filter(value__in=spellings).values("supply"))
    )


def set_rate(municipality: str, name: str, figure: Any, *, from_date: date) -> bool:
    """Return whether the rate is news."""
    place = {
        "supply": None,
        "municipality": fold(municipality),
        "name": name,
        "from_date": from_date,
    }
    row = DatedFigure.objects.filter(**place).first() or DatedFigure(**place)
    if row.pk and row.value == write_figure(figure):
        return False
    row.value = write_figure(figure)
    row.save()
    return True


def reach_of(municipality: str, *, from_date: date) -> Change:
    holders = dict(contracts_in(municipality).values_list("pk", "customer"))
    # A run that is under way then ends first, so that its bills are among those found.
    lock_customers(holders.values())
    return Change(figures=dict.fromkeys(holders, from_date))


def without_figures(*, today: date) -> list[int]:
    """Return the running supplies that are billed without some municipal charge."""
    columns = [f"supply__{name}" for name in Site.__struct_fields__]
    rows = Contract.objects.running().values_list("pk", "supply", *columns).iterator()
    holdings = (Holding(key, supply, Site(*figures), FOREVER) for key, supply, *figures in rows)
    found = []
    for some in chunks((each for each in holdings if lacks_figures(each.site)), 2000):
        dated = timelines(some)
        for each in some:
            changes = dated[each.contract_id].sites if each.contract_id in dated else ()
            if lacks_figures(site_on(today, site=each.site, changes=changes)):
                found.append(each.supply_id)
    return found

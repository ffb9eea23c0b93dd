"""What a person does to dated figures. Each function returns the correction that it opens."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from common.changes import Change, announce
from common.greek import fold
from common.periods import FOREVER
from common.refusals import Refusal
from customers.figures import municipalities
from customers.figures.register import Register
from customers.figures.timeline import Holding, site_in_force
from customers.locking import lock_contract
from customers.models import Contract, DatedFigure, SocialStatus, Supply
from customers.models.figures import FROM_THE_START, PERSONAL, SOCIAL
from tariffs.pricing.facts import Site

FIGURES_CHANGED = gettext_noop("The figures of your supply were brought up to date.")
SOCIAL_CHANGED = gettext_noop("Your social tariff (ΚΟΤ) was brought up to date.")


def figures_in_force(supply: Supply, *, today: date) -> Site:
    holder = supply.contracts.running().first()
    holding = Holding(holder.pk if holder else 0, supply.pk, supply.as_site(), FOREVER)
    return site_in_force(holding, today)


@transaction.atomic
def set_figures(
    supply: Supply,
    figures: Mapping[str, Any],
    *,
    from_date: date | None,
    today: date,
    contract: Contract | None = None,
) -> Any:
    """Change figures from a day. With no day they were a mistake, for as long as they have held."""
    register = Register([supply.pk])
    own = register.contracts[supply.pk]
    holder = register.holder(supply.pk, from_date or today)
    if contract or (holder is None and from_date is None):
        holder = next((each for each in reversed(own) if contract in (None, each)), None)
    town = figures_in_force(register.supplies[supply.pk], today=today).municipality
    of_town = DatedFigure.objects.filter(supply=None, municipality=fold(town), from_date__lte=today)
    for name, figure in figures.items():
        if name in SOCIAL and from_date is None:
            raise Refusal(_("Give the day from which it holds."), field="from_date")
        day = from_date or max(
            [
                register.since(supply.pk, name, today, holder),
                *of_town.filter(name=name).values_list("from_date", flat=True),
            ]
        )
        register.set(supply.pk, name, figure, from_date=day, holder=holder)
    return announce(register.save(today=today), reason=FIGURES_CHANGED, today=today)


@transaction.atomic
def set_municipal_rates(
    municipality: str, rates: Mapping[str, Any], *, from_date: date, today: date
) -> Any:
    if not municipalities.contracts_in(municipality).exists():
        raise Refusal(_("No supply is in a municipality of this name."), field="municipality")
    news = [
        municipalities.set_rate(municipality, *each, from_date=from_date) for each in rates.items()
    ]
    if not any(news):
        return None
    change = municipalities.reach_of(municipality, from_date=from_date)
    return announce(change, reason=FIGURES_CHANGED, today=today)


@transaction.atomic
def remove_figure(row: DatedFigure, *, today: date) -> Any:
    """The value before it then goes on."""
    if row.from_date == FROM_THE_START:
        raise Refusal(_("The first value cannot be removed. Edit the supply to put it right."))
    if row.supply_id:
        register = Register([row.supply_id])
        register.remove(row)
        change = register.save(today=today)
        row.pk = None
    else:
        change = municipalities.reach_of(row.municipality, from_date=row.from_date)
        row.delete()
    return announce(change, reason=FIGURES_CHANGED, today=today)


@transaction.atomic
def store_spell(spell: SocialStatus, *, today: date, remove: bool = False) -> Any:
    """Add, change or remove a spell on the social tariff."""
    lock_contract(spell.contract)
    stored = SocialStatus.objects.filter(pk=spell.pk).values_list("from_date", flat=True)
    change = Change(figures={spell.contract_id: min([spell.from_date, *stored])})
    if remove:
        spell.delete()
    else:
        spell.save()
    # They said what the spells were, and the next import writes them again from the spells.
    spell.contract.figures.filter(name__in=SOCIAL).delete()
    return announce(change, reason=SOCIAL_CHANGED, today=today)


def move_in(arrivals: Mapping[Contract, Mapping[str, Any]], *, today: date) -> None:
    """Give supplies the figures that their new tenants bring, from each one's first day."""
    register = Register({contract.supply_id for contract in arrivals})
    for contract, figures in arrivals.items():
        holder = next(each for each in register.contracts[contract.supply_id] if each == contract)
        known = site_in_force(Holding.of(holder), contract.start_date) if figures else None
        for name, figure in figures.items():
            if name not in PERSONAL and figure != getattr(known, name):
                day = contract.start_date
                register.set(contract.supply_id, name, figure, from_date=day, holder=holder)
    register.save(today=today)

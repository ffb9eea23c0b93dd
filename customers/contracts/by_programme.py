"""Finds the contracts that are on a programme, renewals included, without reading each one."""

from collections.abc import Mapping
from datetime import date
from itertools import groupby

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from customers.models import Contract, Enrolment
from tariffs.pricing import terms
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.programme import Programme


def on_programme(
    contracts: QuerySet[Contract], code: str, *, day: date, programmes: Mapping[str, Programme]
) -> QuerySet[Contract]:
    """Keep those that have not ended, and are on the programme that day or will start on it."""
    begun = Enrolment.objects.filter(
        Q(start_date__lte=day) | Q(start_date__lte=F("contract__start_date"))
    )
    later = begun.filter(contract=OuterRef("contract"), start_date__gt=OuterRef("start_date"))
    wanted = Q(pk=None)
    for chosen, programme in programmes.items():
        if programme.term and programme.term.successor:
            wanted |= _renewed_into(code, chosen, day, programmes)
        elif chosen == code:
            wanted |= Q(programme=code)
    current = begun.filter(wanted, ~Exists(later)).values("contract")
    return contracts.filter(pk__in=current, end_date=None).exclude(stage=Contract.Stage.CANCELLED)


def _renewed_into(code: str, chosen: str, day: date, programmes: Mapping[str, Programme]) -> Q:
    """Where a programme has led depends only on the day from which its months count."""

    def leads_there(since: date) -> bool:
        enrolments = [terms.Enrolment(since, chosen, since, "")]
        try:
            stretch = terms.stretch_on(enrolments=enrolments, programmes=programmes, day=day)
        except CannotPrice:
            return chosen == code
        return stretch.programme.code == code

    days = Enrolment.objects.filter(programme=chosen).values_list("since", flat=True)
    wanted = Q(pk=None)
    for is_there, group in groupby(days.distinct().order_by("since"), leads_there):
        if is_there:
            run = list(group)
            wanted |= Q(programme=chosen, since__range=(run[0], run[-1]))
    return wanted

"""Filters for the back office's lists."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.utils import get_fields_from_path
from django.db.models import DateTimeField
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from common.files import dates
from common.refusals import Refusal

_TITLES = {"problem": _("Problem")}


def state_filter(
    name: str, states: Mapping[str, tuple[Any, Callable[[Any], Any]]], *, title: Any = None
) -> type[admin.SimpleListFilter]:
    """Make a list filter from {value: (label, function that narrows the queryset)}."""
    heading = title or _TITLES.get(name, _("State"))

    class StateFilter(admin.SimpleListFilter):
        title, parameter_name = heading, name

        def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
            return [(value, label) for value, (label, _narrow) in states.items()]

        def queryset(self, request: HttpRequest, queryset: Any) -> Any:
            chosen = states.get(self.value() or "")
            return chosen[1](queryset) if chosen else queryset

    return StateFilter


class DateFilter(admin.ListFilter):
    """Keeps the rows between two days, both included. Either may be left out."""

    field = ""

    def __init__(self, request: HttpRequest, params: Any, model: Any, model_admin: Any) -> None:
        dated = get_fields_from_path(model, self.field)[-1]
        self.title = self.title or dated.verbose_name
        self.lookup = f"{self.field}__date" if isinstance(dated, DateTimeField) else self.field
        super().__init__(request, params, model, model_admin)
        self.first, self.last = (
            _day_in(request, params.pop(name, [""])[-1]) for name in self.expected_parameters()
        )

    @classmethod
    def expected_parameters(cls) -> list[Any]:
        return [f"{cls.field}_from", f"{cls.field}_to"]

    def has_output(self) -> bool:
        return True

    def choices(self, changelist: Any) -> Iterator[Any]:
        return iter(())

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        bounds = {f"{self.lookup}__gte": self.first, f"{self.lookup}__lte": self.last}
        return queryset.filter(**{lookup: day for lookup, day in bounds.items() if day})


def date_filter(field: str, *, title: Any = None) -> type[DateFilter]:
    return type("DateFilter", (DateFilter,), {"field": field, "title": title})


def parameters_of(list_filter: Any) -> list[str]:
    """Return the parameters that an entry of `list_filter` answers to."""
    if isinstance(list_filter, tuple):
        list_filter = list_filter[0]
    if isinstance(list_filter, str):
        return [list_filter, *(f"{list_filter}__{key}" for key in ("id", "code", "isnull"))]
    if issubclass(list_filter, DateFilter):
        return list_filter.expected_parameters()
    return [list_filter.parameter_name]


def _day_in(request: HttpRequest, text: str) -> date | None:
    try:
        return dates.day(text) if text else None
    except Refusal as refusal:
        messages.warning(request, refusal.cause)
        return None

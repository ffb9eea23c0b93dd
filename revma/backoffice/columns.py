"""Columns, filters and totals that several lists share."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import partial
from typing import Any

from django.contrib import admin
from django.contrib.admin.utils import lookup_field
from django.db.models import QuerySet, TextField
from django.db.models.functions import Cast
from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.payments.bank.own_words import bank_text
from common.database import encode, sum_money
from common.wording import in_words
from customers.contracts.by_programme import on_programme
from customers.models import Contract
from revma.backoffice.desk import DeskAdmin, euros_column, link
from tariffs.loading import load_programmes
from tariffs.models import Programme


@admin.display(description=_("Customer"))
def customer_column(record: Any) -> str:
    """The list must select `contract__customer`."""
    return record.contract.customer.name if record.contract else "–"


@admin.display(
    description=pgettext_lazy("connection", "Supply"), ordering="contract__supply_number"
)
def supply_column(record: Any) -> str:
    return record.contract.supply_number if record.contract else "–"


def headed(field: str, label: Any) -> Any:
    """A field's column under a shorter heading than its name."""
    return admin.display(description=label, ordering=field)(lambda record: getattr(record, field))


def unbroken(text: object) -> str:
    return format_html('<span class="whitespace-nowrap">{}</span>', text)


def euros(field: str, label: Any) -> Any:
    """A column that can be an attribute of its admin, and so also a row of the record's page."""
    return staticmethod(euros_column(field, label))


def words(field: str, label: Any) -> Any:
    """The same for a stored message, which is shown in the reader's language."""
    return staticmethod(
        admin.display(description=label)(lambda record: in_words(getattr(record, field)) or "–")
    )


def bank_words(field: str, label: Any) -> Any:
    """The same for a statement's text."""
    return staticmethod(
        admin.display(description=label)(lambda record: bank_text(getattr(record, field)) or "–")
    )


def choice_filter(field: str, title: Any, names: Mapping[str, Any] | None = None) -> Any:
    """Filter by a field's choices, under this title and with `names` in place of their own."""

    class ChoiceFilter(admin.ChoicesFieldListFilter):
        def __init__(self, *args: Any, **kwargs: Any) -> None:
            super().__init__(*args, **kwargs)
            self.title = title

        def choices(self, changelist: Any) -> Iterator[Any]:
            keys = ["", *(key for key, _name in self.field.flatchoices)]
            for key, choice in zip(keys, super().choices(changelist), strict=True):
                yield {**choice, "display": (names or {}).get(key, choice["display"])}

    return field, ChoiceFilter


class ProgrammeFilter(admin.SimpleListFilter):
    """Keeps the rows whose contract is on a programme today."""

    title, parameter_name = _("Programme"), "programme"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return list(Programme.objects.filter(draft=False).values_list("code", "name"))

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return self.narrow(queryset, code) if (code := self.value()) else queryset

    def narrow(self, rows: Any, code: str) -> Any:
        on_it = partial(
            on_programme, code=code, day=timezone.localdate(), programmes=load_programmes()
        )
        if rows.model is Contract:
            return on_it(rows)
        return rows.filter(contract__in=on_it(Contract.objects.all()))


class BilledProgrammeFilter(ProgrammeFilter):
    """Keeps the bills that name a programme, whatever their contracts are on now."""

    def narrow(self, rows: Any, code: str) -> Any:
        printed = rows.alias(printed=Cast("particulars", TextField()))
        return printed.filter(printed__contains=f'"programme":{encode(code)}')


def only_when_set(list_filter: Any) -> Any:
    """For a filter that other pages link to, and that would crowd the list's own."""
    return type("LinkedFilter", (list_filter,), {"has_output": lambda self: bool(self.value())})


class RecordAdmin(DeskAdmin):
    """A record's page leaves out the fields that are empty, and can name its `holder`."""

    @admin.display(description=_("Customer"))
    def holder(self, record: Any) -> str:
        return link(record.contract and record.contract.customer)

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        names = super().get_fields(request, obj)
        return [name for name in names if obj is None or not self._is_empty(name, obj)]

    def _is_empty(self, name: str, record: Any) -> bool:
        field, _source, value = lookup_field(name, record, self)
        # Where a yes or no can also be unknown, a no says something.
        return value in (None, "", "–") or (value is False and not (field and field.null))


class TotalledAdmin(RecordAdmin):
    """Once its list is narrowed, it shows what all its pages add up to."""

    list_before_template = "desk/parts/totals.html"

    def totals(self, request: HttpRequest, rows: QuerySet[Any]) -> list[tuple[Any, Decimal]]:
        return [(_("Total"), sum_money(rows))]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        response = super().changelist_view(request, extra_context)
        listed = (getattr(response, "context_data", None) or {}).get("cl")
        if listed and (listed.has_active_filters or listed.query):
            response.context_data["totals"] = self.totals(request, listed.queryset)
        return response

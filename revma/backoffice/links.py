"""Addresses of the back office's pages, and cells for its lists."""

from operator import attrgetter
from typing import Any
from urllib.parse import urlencode

from django.contrib import admin
from django.contrib.admin.utils import quote
from django.db.models import Model
from django.urls import reverse
from django.utils.html import format_html

from common import formats

_FIGURE = '<span class="desk-figure">{}</span>'


def page_of(record: Model) -> str:
    meta = record._meta
    return reverse(f"admin:{meta.app_label}_{meta.model_name}_change", args=[quote(record.pk)])


def list_of(model: type[Model], **filters: object) -> str:
    address = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
    return f"{address}?{urlencode(filters)}" if filters else address


def name_among_many(record: Any) -> str:
    """Among many, a reading or a payment is known only by its supply."""
    name, supply = str(record), str(getattr(record, "contract", None) or "")
    return name if supply in name else f"{supply} · {name}"


def link(record: Model | None, text: object = None) -> str:
    return (
        format_html('<a class="desk-link" href="{}">{}</a>', page_of(record), text or record)
        if record
        else "–"
    )


def euros_column(field: str, label: Any = "") -> Any:
    """A `field` with a dot leads into another value, and cannot be sorted by."""

    @admin.display(
        description=label or field.replace("_", " "), ordering=None if "." in field else field
    )
    def column(record: Any) -> str:
        amount = attrgetter(field)(record)
        return "–" if amount is None else format_html(_FIGURE, formats.euros(amount))

    # An export takes the figure itself, so that a spreadsheet can add it up.
    vars(column)["figure"] = field
    return column

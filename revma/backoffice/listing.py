"""A list's filter menus, and its export of what it shows."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from html import unescape
from operator import attrgetter
from typing import Any

from django.contrib import messages
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.utils import label_for_field, lookup_field
from django.core.exceptions import ObjectDoesNotExist
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.html import strip_tags
from django.utils.safestring import SafeData
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from common import formats
from common.files.writing import write_xlsx
from revma.backoffice.filters import DateFilter
from revma.backoffice.links import list_of
from revma.backoffice.log import log_list
from revma.downloads import download

MOST_EXPORTED = 100_000
_EXPORT = "export"


def filter_menus(rows: Any) -> list[dict[str, Any]]:
    return [
        _date_menu(each, rows) if isinstance(each, DateFilter) else _choice_menu(each, rows)
        for each in rows.filter_specs
    ]


def _choice_menu(list_filter: Any, rows: Any) -> dict[str, Any]:
    choices = list(list_filter.choices(rows))
    chosen = next((each["display"] for each in choices[1:] if each["selected"]), "")
    return {"title": list_filter.title, "choices": choices, "chosen": chosen}


def _date_menu(list_filter: DateFilter, rows: Any) -> dict[str, Any]:
    names, days = list_filter.expected_parameters(), (list_filter.first, list_filter.last)
    return {
        "title": list_filter.title,
        "days": list(zip((_("From"), _("To")), names, days, strict=True)),
        "kept": [(name, value) for name, value in rows.params.items() if name not in names],
        "chosen": any(days) and " – ".join(formats.day(day) if day else "…" for day in days),
    }


def wants_export(request: HttpRequest) -> bool:
    return _EXPORT in request.GET


def export(pages: Any, request: HttpRequest) -> HttpResponseBase:
    """Send every page of the list, with its search, filters, order and columns."""
    query = request.GET.copy()
    del query[_EXPORT]
    vars(request)["GET"] = query
    try:
        rows = pages.get_changelist_instance(request)
    except IncorrectLookupParameters:
        return redirect(list_of(pages.model))
    if rows.result_count > MOST_EXPORTED:
        too_many = _("An export holds at most %(count)s rows. Narrow the list first.")
        messages.warning(request, too_many % {"count": formats.number(MOST_EXPORTED)})
        return redirect(f"{list_of(pages.model)}?{query.urlencode()}")
    columns = [each for each in rows.list_display if each != "action_checkbox"]
    header = [capfirst(str(label_for_field(each, pages.model, pages))) for each in columns]
    workbook = download(
        partial(write_xlsx, header=header, rows=_cells(pages, rows.queryset, columns)),
        name=f"{pages.opts.verbose_name_plural} {timezone.localdate()}.xlsx",
    )
    values = {gettext_noop("Rows"): rows.result_count}
    log_list(request.user, pages.model, gettext_noop("Export the list"), values=values)
    return workbook


def _cells(pages: Any, records: Any, columns: list[Any]) -> Iterator[list[Any]]:
    for record in records.iterator(chunk_size=1000):
        yield [_cell(pages, record, column) for column in columns]


def _cell(pages: Any, record: Any, column: Any) -> Any:
    try:
        field, source, value = lookup_field(column, record, pages)
    except ObjectDoesNotExist:
        return None
    if figure := getattr(source, "figure", None):
        return attrgetter(figure)(record)
    if field and field.choices:
        value = dict(field.flatchoices).get(value, value)
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if isinstance(value, datetime):
        return f"{timezone.localtime(value):%d/%m/%Y %H:%M}"
    if value is None or isinstance(value, Decimal | int | date):
        return value
    return unescape(strip_tags(str(value))) if isinstance(value, SafeData) else str(value)

"""A record's history: what staff did to it, and how its details changed."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from django.contrib.admin.models import LogEntry
from django.contrib.contenttypes.models import ContentType
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from common import formats
from common.database import money_field
from revma.backoffice.links import page_of
from revma.backoffice.log import values_of
from revma.glossary import words_for

SHOWN = 100
_MONEY = money_field().max_digits, money_field().decimal_places


class Step(NamedTuple):
    at: datetime
    who: object
    what: str
    values: list[tuple[str, str]]


def history_page(pages: Any, request: HttpRequest, record: Model) -> HttpResponse:
    steps = sorted((*_actions(record), *_changes(record)), key=lambda step: step.at, reverse=True)
    context = {
        "title": _("History"),
        "record": record,
        "back": page_of(record),
        "steps": steps[:SHOWN],
        "opts": pages.opts,
    }
    return render(request, "desk/history.html", pages.admin_site.each_context(request) | context)


def _actions(record: Model) -> Iterator[Step]:
    entries = LogEntry.objects.filter(
        content_type=ContentType.objects.get_for_model(record), object_id=str(record.pk)
    )
    for entry in entries.select_related("user", "entered")[:SHOWN]:
        yield Step(entry.action_time, entry.user, _(entry.change_message), values_of(entry))


def _changes(record: Any) -> Iterator[Step]:
    if not hasattr(record, "history"):
        return
    versions = list(record.history.select_related("history_user")[: SHOWN + 1])
    for new, old in pairwise(versions):
        values = [
            (capfirst(field.verbose_name), _changed(field, change.old, change.new))
            for change in new.diff_against(old).changes
            for field in [record._meta.get_field(change.field)]
        ]
        if values:
            yield Step(new.history_date, new.history_user, _("Details changed"), values)
    if versions and versions[-1].history_type == "+":
        yield Step(versions[-1].history_date, versions[-1].history_user, _("Created"), [])


def _changed(field: Any, old: Any, new: Any) -> str:
    if field.get_internal_type() == "JSONField":
        return _("changed")
    return f"{_in_words(field, old)} → {_in_words(field, new)}"


def _in_words(field: Any, value: Any) -> str:
    if value in (None, "", []):
        return "–"
    if field.is_relation:
        keys = (
            [row[field.m2m_reverse_field_name()] for row in value]
            if field.many_to_many
            else [value]
        )
        return ", ".join(map(str, field.related_model.objects.filter(pk__in=keys))) or "–"
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if (getattr(field, "max_digits", 0), getattr(field, "decimal_places", 0)) == _MONEY:
        return formats.euros(value)
    if isinstance(value, Decimal | int):
        return formats.number(value, min_places=2 * (getattr(field, "decimal_places", 0) == 2))
    if isinstance(value, date):
        return formats.day(value)
    return words_for(field.model, field.name, value)

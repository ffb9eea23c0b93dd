"""The record of who did what, with the values that they entered."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any, cast

from django import forms
from django.contrib.admin.models import CHANGE, LogEntry
from django.contrib.contenttypes.models import ContentType
from django.core.files import File
from django.db.models import Model, QuerySet
from django.utils import translation
from django.utils.choices import flatten_choices
from django.utils.translation import gettext, gettext_noop

from common import formats
from customers.models import Customer, LoggedValues
from revma.backoffice.links import name_among_many
from revma.backoffice.operations import Act

_WRITERS: dict[str, Any] = {
    "number": lambda text: formats.number(text, min_places=len(text.partition(".")[2][:2])),
    "day": formats.day,
    "words": lambda words: ", ".join(map(gettext, words)),
    "text": str,
}
_LONGEST_TEXT = 500


def log_act(act: Act, subject: Any, label: object, *, values: Mapping[str, Any]) -> None:
    """`subject` is a record, or the model of a list."""
    # A record's name cannot be translated later, so it is kept as its author read it.
    named = {key: str(each) if isinstance(each, Model) else each for key, each in values.items()}
    with translation.override("en"):
        action, rows = str(label), list(_entered(act.form, named))
    _log(act.user, subject, action, rows)


def log_list(user: Any, subject: Any, label: str, *, values: Mapping[str, Any]) -> None:
    """Log something that had no form. The label and the values' names are in English."""
    with translation.override("en"):
        rows = [[name, *_stored(value)] for name, value in values.items()]
    _log(user, subject, label, rows)


def log_on_list(user: Any, model: type[Model], label: str) -> None:
    log_list(user, model, label, values={})


def values_of(entry: LogEntry) -> list[tuple[str, str]]:
    entered = getattr(entry, "entered", None)
    rows = entered.values if entered else ()
    return [(gettext(label), _WRITERS[kind](value)) for label, kind, value in rows]


def _log(user: Any, subject: Any, label: str, rows: list[list[Any]]) -> None:
    is_record = isinstance(subject, Model)
    name = name_among_many(subject) if is_record else str(subject._meta.verbose_name_plural)
    entry = LogEntry.objects.create(
        user=user,
        content_type=ContentType.objects.get_for_model(subject),
        object_id=str(subject.pk) if is_record else None,
        object_repr=name[:200],
        action_flag=CHANGE,
        change_message=label,
    )
    if rows:
        customer_id = _customer_of(subject) if is_record else None
        LoggedValues.objects.create(entry=entry, customer_id=customer_id, values=rows)


def _customer_of(record: Any) -> int | None:
    if isinstance(record, Customer):
        return record.pk
    owner = record if hasattr(record, "customer_id") else getattr(record, "contract", None)
    return owner.customer_id if owner else None


def _entered(form: forms.BaseForm, values: Mapping[str, Any]) -> Iterator[list[Any]]:
    unlogged = getattr(form, "unlogged", ())
    for bound in form.visible_fields():
        field, value = bound.field, values.get(bound.name)
        if bound.name in unlogged or isinstance(field.widget, forms.PasswordInput):
            continue
        if value is False and not bound.initial:
            continue
        if value in field.empty_values:
            if bound.initial not in field.empty_values:
                yield [str(bound.label), "text", "–"]
        elif isinstance(field, forms.ChoiceField) and not isinstance(field, forms.ModelChoiceField):
            choices: list[tuple[Any, Any]] = list(flatten_choices(cast(Any, field.choices)))
            names = {str(key): str(name) for key, name in choices}
            keys = bound.data if isinstance(bound.data, list) else [bound.data]
            yield [str(bound.label), "words", [names.get(str(key), str(key)) for key in keys]]
        else:
            yield [str(bound.label), *_stored(value)]


def _stored(value: Any) -> tuple[str, Any]:
    if isinstance(value, bool):
        return "words", [gettext_noop("Yes") if value else gettext_noop("No")]
    if isinstance(value, Decimal | int):
        return "number", f"{Decimal(value):f}"
    if isinstance(value, date) and not isinstance(value, datetime):
        return "day", value.isoformat()
    if isinstance(value, QuerySet | list | tuple):
        value = ", ".join(map(str, value))
    return "text", str(value.name if isinstance(value, File) else value)[:_LONGEST_TEXT]

"""Programmes from TOML."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _
from pydantic import ValidationError

from common import formats
from common.files.libraries import explained
from common.files.report import Report
from common.files.source import MEGABYTE, Source
from common.refusals import Refusal
from tariffs import models
from tariffs.imports.validation import cause_of
from tariffs.pricing.programme import Programme


def import_programme(source: Source, *, report: Report, today: date) -> None:
    """Store a programme as it is. `customers.imports.programmes` also minds its contracts."""
    if (programme := validated(read_toml(source), report)) is None:
        return
    stored = models.Programme.objects.filter(code=programme.code).first()
    if stored and (day := first_difference(stored.terms, programme)):
        report.changes(day)
    report.count(f"programme {store_programme(programme)}")


def validated(definition: Mapping[str, Any], report: Report) -> Programme | None:
    try:
        return Programme.model_validate(definition)
    except ValidationError as error:
        for key, value, cause in faults(error):
            report.refuse(cause, column=key, value=value)
        return None


def first_difference(old: Programme, new: Programme) -> date | None:
    """Return the first day on which the two may price differently."""
    days = [
        v.from_date
        for v in (*old.versions, *new.versions)
        if v not in old.versions or v not in new.versions
    ]
    return old.versions[0].from_date if old.term != new.term else min(days, default=None)


def read_toml(source: Source) -> dict[str, Any]:
    if len(source.content) > MEGABYTE:
        raise Refusal(_("A programme file can be at most 1 MB."))
    try:
        return tomllib.loads(re.sub(r"\r+\n?", "\n", source.text()), parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise Refusal(
            _("The file is not valid TOML: %(fault)s.") % {"fault": explained(error)}
        ) from error


def faults(error: ValidationError) -> Iterator[tuple[str, Any, str]]:
    """Yield the key, value and cause of each fault, counting list entries from one."""
    for fault in error.errors():
        if fault["type"] == "too_short" and fault["input"]:
            continue  # It only repeats that the list's entries were refused.
        key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
        value = None if isinstance(fault["input"], Mapping | list) else fault["input"]
        yield key, value, cause_of(fault)


def definition_of(programme: Programme) -> dict[str, Any]:
    return programme.model_dump(mode="json", by_alias=True, exclude_defaults=True)


def check_successor(programme: Programme) -> None:
    successor = programme.term and programme.term.successor
    if not successor:
        return
    known = models.Programme.objects.filter(code=successor.programme, draft=False)
    if successor.programme == programme.code or not known.exists():
        raise Refusal(
            _("Its successor must be another programme that is loaded, not %(code)s.")
            % {"code": successor.programme},
            field="term.successor",
        )


def store_programme(programme: Programme) -> str:
    """Save the programme, and say whether that added, changed or left it."""
    check_successor(programme)
    stored = models.Programme.objects.filter(code=programme.code).first()
    if stored and stored.terms == programme:
        return "unchanged"
    first_day = programme.versions[0].from_date
    if stored and stored.enrolments.filter(since__lt=first_day).exists():
        raise Refusal(
            _("Contracts were on it before %(date)s. Keep its earlier versions in the file.")
            % {"date": formats.brief(first_day)}
        )
    row = stored or models.Programme(code=programme.code)
    row.name, row.definition = programme.name, definition_of(programme)
    row.save()
    return "changed" if stored else "added"

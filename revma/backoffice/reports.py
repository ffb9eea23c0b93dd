"""The accountant's reports, on screen and as workbooks."""

from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing import ledger
from billing.accounting import remittances
from billing.accounting.reports import REPORTS, party_statement, write_sheet
from common import formats
from common.periods import Period
from revma import fields
from revma.access.powers import require
from revma.access.rights import May
from revma.downloads import download

SHOWN_ROWS = 200


class DatesForm(forms.Form):
    first_day = fields.day_field(label="From")
    last_day = fields.day_field(label="To")

    def clean(self) -> None:
        if not self.errors and self.cleaned_data["last_day"] < self.cleaned_data["first_day"]:
            self.add_error("last_day", "It is before the first day.")


class PartyForm(DatesForm):
    party = forms.ChoiceField(label=_("Statement for"), required=False)

    def __init__(self, data: dict[str, Any]) -> None:
        super().__init__(data)
        self.fields["party"].choices = [("", _("All third parties")), *party_choices()]  # type: ignore[attr-defined]


def party_choices() -> list[tuple[str, str]]:
    return [(account, ledger.name_of(account)) for account in remittances.parties()]


def report(request: HttpRequest, name: str) -> HttpResponseBase:
    require(request, May.READ_REPORTS)
    if name not in REPORTS:
        raise Http404
    (title, build), today = REPORTS[name], timezone.localdate()
    form = (PartyForm if name == "remittances" else DatesForm)(
        {"first_day": today.replace(month=1, day=1), "last_day": today, **request.GET.dict()}
    )
    context = {
        "title": title,
        "form": form,
        "name": name,
        "reports": {key: each[0] for key, each in REPORTS.items()},
    }
    if form.is_valid():
        party = form.cleaned_data.pop("party", "")
        period = Period(**form.cleaned_data)
        sheet = party_statement(party, period) if party else build(period)
        if "xlsx" in request.GET:
            return download(
                partial(write_sheet, sheet=sheet),
                name=f"{name}_{period.first_day}_{period.last_day}.xlsx",
            )
        context |= {
            "header": [
                (name, any(isinstance(row[at], Decimal) for row in sheet.rows[:SHOWN_ROWS]))
                for at, name in enumerate(sheet.header)
            ],
            "rows": [_cells(row) for row in sheet.rows[:SHOWN_ROWS]],
            "totals": _cells(sheet.totals),
            "left_out": max(0, len(sheet.rows) - SHOWN_ROWS),
        }
    return render(request, "desk/report.html", admin.site.each_context(request) | context)


def _cells(row: list[object]) -> list[tuple[str, bool]]:
    """Pair each cell's text with whether it is a figure."""
    return [
        (formats.euros(cell), True)
        if isinstance(cell, Decimal)
        else (formats.day(cell) if isinstance(cell, date) else str(cell), False)
        for cell in row
    ]

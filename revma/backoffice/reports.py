"""The accountant's reports, on screen and as workbooks."""

from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django import forms
from django.contrib import admin
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing import ledger
from billing.accounting import remittances
from billing.accounting.reports import REPORTS, party_statement, write_sheet
from billing.accounting.sheets import Row, Source
from common import formats
from common.periods import Period
from revma import fields
from revma.access.powers import require
from revma.access.rights import May
from revma.backoffice.report_links import url_of
from revma.downloads import download

SHOWN_ROWS = 200
ABOUT = {
    "trial-balance": _(
        "Each account's entries. Debit balances are positive, and credit ones negative."
    ),
    "aged-debt": _("What each supply owed at the end of the last day, by how long it was overdue."),
    "vat": _("The bills and credit notes issued in each month, and the VAT on them."),
    "deposits": _("The deposits that customers had paid, at the end of the last day."),
    "deposits-due": _(
        "The deposits that were billed and still unpaid, at the end of the last day."
    ),
    "third-parties": _("What bills charged on behalf of others, whether or not it has been paid."),
    "remittances": _(
        "What was billed for others, what customers paid of it, and what was passed on."
    ),
    "tax-documents": _("The ledger beside what has been declared to myDATA, month by month."),
    "refunds": _(
        "The credit on ended contracts at the end of the last day, which is to be paid back."
    ),
    "reconciliation": _("The bank's statements beside the books, for each account and day."),
    "unconfirmed": _(
        "Debits, online payments and refunds that a statement should have shown by now."
    ),
}


class Cell(NamedTuple):
    text: str
    is_figure: bool
    url: str = ""


class DatesForm(forms.Form):
    first_day = fields.day_field(label=_("From"))
    last_day = fields.day_field(label=pgettext_lazy("date", "To"))

    def clean(self) -> None:
        if not self.errors and self.cleaned_data["last_day"] < self.cleaned_data["first_day"]:
            self.add_error("last_day", _("It is before the first day."))


class DayForm(forms.Form):
    last_day = fields.day_field(label=_("On the day"))

    def clean(self) -> None:
        self.cleaned_data["first_day"] = self.cleaned_data.get("last_day")


class PartyForm(DatesForm):
    party = forms.ChoiceField(label=_("Statement for"), required=False)

    def __init__(self, data: dict[str, Any]) -> None:
        super().__init__(data)
        self.fields["party"].choices = [("", _("All third parties")), *party_choices()]  # type: ignore[attr-defined]


_OF_ONE_DAY = ("aged-debt", "deposits", "deposits-due", "refunds", "unconfirmed")
_FORMS: dict[str, Any] = {"remittances": PartyForm} | dict.fromkeys(_OF_ONE_DAY, DayForm)


def party_choices() -> list[tuple[str, str]]:
    return [(account, ledger.name_of(account)) for account in remittances.parties()]


def report(request: HttpRequest, name: str) -> HttpResponseBase:
    require(request, May.READ_REPORTS)
    if name not in REPORTS:
        raise Http404
    (title, build), today = REPORTS[name], timezone.localdate()
    form = _FORMS.get(name, DatesForm)(
        {"first_day": today.replace(month=1, day=1), "last_day": today, **request.GET.dict()}
    )
    context = {
        "title": title,
        "form": form,
        "name": name,
        "about": ABOUT[name],
        "reports": {key: each[0] for key, each in REPORTS.items()},
        "dates": urlencode({key: request.GET[key] for key in Period._fields if key in request.GET}),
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
                Cell(text, any(isinstance(row[at], Decimal) for row in sheet.rows[:SHOWN_ROWS]))
                for at, text in enumerate(sheet.header)
            ],
            "rows": [_cells(row) for row in sheet.rows[:SHOWN_ROWS]],
            "totals": _cells(sheet.totals) if any(sheet.totals) else [],
            "left_out": max(0, len(sheet.rows) - SHOWN_ROWS),
        }
    return render(request, "desk/report.html", admin.site.each_context(request) | context)


def _cells(row: list[Any]) -> list[Cell]:
    sources = row.sources if isinstance(row, Row) else {}
    return [_cell(value, sources.get(place)) for place, value in enumerate(row)]


def _cell(value: object, source: Source | None) -> Cell:
    url = url_of(source) if source and value else ""
    if isinstance(value, Decimal):
        return Cell(formats.euros(value), True, url)
    return Cell(formats.day(value) if isinstance(value, date) else str(value), False, url)

"""The contract: its prices and term, comparing, changing and leaving."""

from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from django import forms
from django.http import HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from billing.documents.contract import signed_application
from billing.documents.labels import COLOURS, USES
from billing.insight.comparison import (
    booked_cost,
    change_cost,
    compare_for_contract,
    exit_cost,
    notice_cost,
)
from billing.insight.recent_prices import price_on_last_bill
from billing.insight.standing import Standing
from billing.payments.asking import ask_of
from common import formats
from common.periods import DAY
from common.refusals import Refusal
from customers.contracts import changes, ending, mending
from customers.models import Enrolment
from revma import fields
from revma.access.rights import May
from revma.portal.access import Visit, page_for, supply_page
from revma.portal.price_sheets import Sheets
from tariffs.pricing.exit_fees import Ending
from tariffs.pricing.terms import stretch_on

_DAYS_IN_A_YEAR = range(360, 371)


class ConfirmedForm(forms.Form):
    """`agreed` repeats what the customer was shown, so that nothing else can be confirmed."""

    agreed = forms.CharField(required=False, widget=forms.HiddenInput)


class ChangeForm(ConfirmedForm):
    programme = forms.ChoiceField()
    guarantee = forms.BooleanField(label=gettext_lazy("With price guarantee"), required=False)
    start_date = fields.day_field(label=gettext_lazy("Start date"))
    # The fingerprint of the prices and terms that the page showed.
    shown = forms.CharField(required=False, widget=forms.HiddenInput)


class LeaveForm(ConfirmedForm):
    why = forms.ChoiceField(
        label=gettext_lazy("Reason for leaving"),
        choices=[
            (Ending.MOVING.value, gettext_lazy("I am moving out")),
            (Ending.SWITCHING.value, gettext_lazy("I am switching supplier")),
            (Ending.CUSTOMER.value, gettext_lazy("I want to end the contract")),
        ],
    )
    leave_date = fields.day_field(label=gettext_lazy("Last day of supply"))


@supply_page
def contract(visit: Visit) -> HttpResponse:
    today, sheets = visit.today, Sheets(today=visit.today)
    stretch = visit.contract.stretch_on(today, dict(sheets.programmes))
    version = stretch.version
    rewards = (
        (_("Loyalty discount"), version.loyalty),
        (_("Free quantity"), version.free_quantity),
    )
    starts = [(name, reward.starts(stretch.since)) for name, reward in rewards if reward]
    colour = stretch.programme.colour_of(version)
    return visit.page(
        "contract",
        "contract",
        stretch=stretch,
        signed=signed_application(visit.contract),
        colour=colour,
        colour_label=COLOURS[colour],
        use_label=USES[visit.contract.use],
        sheet=sheets.of_supply(stretch, visit.contract.site),
        billed=price_on_last_bill(visit.contract, stretch),
        rewards=[(name, day, (day - today).days) for name, day in starts],
        social=[each for each in visit.contract.social_statuses.all() if each.period.covers(today)],
        has_ended=visit.contract.end_date or visit.contract.stage == visit.contract.Stage.CANCELLED,
        **_under_way(visit),
    )


def _under_way(visit: Visit) -> dict[str, Any]:
    """What the customer has set in motion, what it will cost, and whether it can be taken back."""
    contract, today = visit.contract, visit.today
    coming = mending.booked_change(contract, today=today) if contract.is_running else None
    shown: dict[str, Any] = {
        "coming": coming,
        "may_stay": ending.may_take_back_notice(contract, today=today),
        "withdraw_by": ending.may_withdraw(contract, today=today)
        and ending.last_day_to_withdraw(contract),
    }
    if coming:
        with suppress(Refusal):
            shown["coming_fee"] = booked_cost(coming, today=today)
    with suppress(Refusal):
        shown["notice_fee"] = notice_cost(contract, today=today)
    return shown


@supply_page
def compare(visit: Visit) -> HttpResponse:
    contract, today = visit.contract, visit.today
    comparison = compare_for_contract(contract, today=today) if contract.is_running else None
    shown = _under_way(visit)
    if comparison:
        sheets = Sheets(today=today)
        own = contract.stretch_on(today, dict(sheets.programmes))
        shown["compared"] = sheets.compared(
            comparison, use=contract.use, site=contract.site, own=own
        )
        shown["is_a_year"] = comparison.period.days in _DAYS_IN_A_YEAR
    return visit.page("compare", "compare", comparison=comparison, **shown)


@page_for(May.CHANGE_OR_LEAVE)
def change(visit: Visit) -> HttpResponse:
    contract, sheets = visit.contract, Sheets(today=visit.today)
    form, review = _change_form(visit, sheets), {}
    if form.is_valid():
        data = form.cleaned_data
        choice = {name: data[name] for name in ("programme", "guarantee", "start_date")}
        with fields.refusals_on(form):
            planned = changes.plan_change(contract, **choice, today=visit.today)
            review = _review(visit, planned, sheets)
            fees = [review["fee"], *filter(None, [review["sheet"].commitment.exit_fee.most])]
            review["terms"] = " ".join(map(str, [choice, *fees]))
            as_shown = data["shown"] in ("", review["sheet"].fingerprint)
            if data["agreed"] == review["terms"] and as_shown:
                changes.change_programme(contract, **choice, today=visit.today)
                return visit.done(
                    _("Your programme changes on %(date)s.")
                    % {"date": formats.day(planned.start_date)},
                    "contract",
                )
            review["outdated"] = bool(data["agreed"])
    shown = _under_way(visit) | ({} if form.errors else review)
    return visit.page("change", "contract", form=form, **shown)


def _change_form(visit: Visit, sheets: Sheets) -> ChangeForm:
    contract, programmes, wanted = visit.contract, dict(sheets.programmes), visit.request.GET
    present, start_date = contract.stretch_on(visit.today, programmes), visit.today + DAY
    if present.term_end and wanted.get("programme") == present.programme.code:
        start_date = present.term_end + DAY
    initial = {
        "programme": wanted.get("programme"),
        "guarantee": "guarantee" in wanted,
        "start_date": wanted.get("start_date", start_date),
    }
    form = ChangeForm(visit.posted, initial=initial)
    choices = [(each.code, each.name) for each in changes.open_programmes(contract, programmes)]
    form.fields["programme"] = forms.ChoiceField(label=_("Programme"), choices=choices)
    return form


def _review(visit: Visit, planned: Enrolment, sheets: Sheets) -> dict[str, Any]:
    """All that a planned change can cost."""
    stretch = stretch_on(
        enrolments=[planned.as_fact()], programmes=sheets.programmes, day=planned.start_date
    )
    return {
        "planned": planned,
        "chosen": stretch.programme,
        "sheet": sheets.of_supply(stretch, visit.contract.site),
        "fee": change_cost(planned, today=visit.today),
        "leaves": planned.since == planned.start_date,
        "cancel_by": planned.start_date - DAY,
    }


@page_for(May.CHANGE_OR_LEAVE)
def leave(visit: Visit) -> HttpResponse:
    """Give notice for a day of the customer's choice, or give that notice another day."""
    contract, today, shown = visit.contract, visit.today, _under_way(visit)
    if not contract.is_running or (contract.leave_date and not shown["may_stay"]):
        problem = _("This contract is not running, or is about to end.")
        return visit.page("leave", "contract", problem=problem, **shown)
    form = _leave_form(visit)
    leave_date = form.initial["leave_date"]
    if form.is_valid():
        leave_date = form.cleaned_data["leave_date"] or leave_date
        with fields.refusals_on(form):
            ending.check_leave_date(contract, leave_date, today=today)
    if form.errors:
        return visit.page("leave", "contract", form=form, **shown)
    try:
        fee = exit_cost(contract, last_day=leave_date, today=today)
    except Refusal as refusal:
        return visit.page("leave", "contract", problem=refusal.cause, **shown)
    shown |= _cost_of_leaving(visit, leave_date, fee)
    if form.is_bound and form.cleaned_data["agreed"] == shown["terms"]:
        with fields.refusals_on(form):
            return visit.done(_give_notice(visit, form, leave_date), "contract")
    return visit.page("leave", "contract", form=form, **shown)


def _leave_form(visit: Visit) -> LeaveForm:
    earliest, latest = ending.leave_dates(visit.contract, today=visit.today)
    form = LeaveForm(visit.posted, initial={"leave_date": visit.contract.leave_date or earliest})
    day = form.fields["leave_date"]
    # A form sent without the field asks for the usual 30 days.
    day.required = not form.is_bound or "leave_date" in form.data
    day.help_text = _("Choose a day from %(earliest)s to %(latest)s. Notice takes 30 days.") % {
        "earliest": formats.day(earliest),
        "latest": formats.day(latest),
    }
    if visit.contract.leave_date:
        del form.fields["why"]
    return form


def _cost_of_leaving(visit: Visit, leave_date: date, fee: Decimal) -> dict[str, Any]:
    contract, today, sheets = visit.contract, visit.today, Sheets(today=visit.today)
    stretch = contract.stretch_on(leave_date, dict(sheets.programmes))
    standing = Standing(contract, today=today)
    return {
        "leave_date": leave_date,
        "fee": fee,
        "terms": f"{leave_date} {fee}",
        "exit_fee": sheets.commitment(stretch, contract.site).exit_fee,
        "overdue": standing.overdue,
        "has_plan": bool(ask_of(standing).bills_in_plan),
        "deposit": standing.deposit_held,
        "take_back_by": leave_date - DAY,
    }


def _give_notice(visit: Visit, form: LeaveForm, leave_date: date) -> str:
    contract, today = visit.contract, visit.today
    if "why" in form.fields:
        why = form.cleaned_data["why"]
        ending.give_notice(contract, why=why, received_date=today, leave_date=leave_date)
        return _("We have your notice.")
    ending.move_notice(contract, leave_date=leave_date, today=today)
    return _("Your last day is now %(date)s.") % {"date": formats.day(leave_date)}


@page_for(May.CHANGE_OR_LEAVE)
def withdraw(visit: Visit) -> HttpResponse:
    contract, today, form = visit.contract, visit.today, forms.Form(visit.posted)
    if form.is_valid():
        with fields.refusals_on(form):
            ending.withdraw(contract, today=today)
            return visit.done(_("You have withdrawn from the contract."), "contract")
    return visit.page(
        "withdraw",
        "contract",
        form=form,
        possible=ending.may_withdraw(contract, today=today),
        deposit=Standing(contract, today=today).deposit_held,
    )


@require_POST
@page_for(May.CHANGE_OR_LEAVE)
def cancel_change(visit: Visit) -> HttpResponse:
    undo = partial(mending.cancel_change, visit.contract, today=visit.today)
    return visit.attempt(undo, _("The change of programme is cancelled"), "contract")


@require_POST
@page_for(May.CHANGE_OR_LEAVE)
def stay(visit: Visit) -> HttpResponse:
    undo = partial(ending.take_back_notice, visit.contract, today=visit.today)
    return visit.attempt(undo, _("Your contract goes on"), "contract")

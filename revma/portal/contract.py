"""The contract: its prices and term, comparing, changing and leaving."""

from functools import partial
from typing import Any

from django import forms
from django.http import HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from billing.documents.contract import signed_application
from billing.documents.labels import COLOURS, USES
from billing.documents.terms import price_list
from billing.insight.comparison import change_cost, compare_for_contract, exit_cost
from common import formats
from common.periods import DAY
from common.refusals import Refusal
from customers.contracts import changes, ending, mending
from revma import fields
from revma.access.rights import May
from revma.portal.access import Visit, page_for, supply_page
from tariffs.loading import load_programmes
from tariffs.pricing.exit_fees import Ending


class ConfirmedForm(forms.Form):
    """`agreed` repeats what the customer was shown, so that nothing else can be confirmed."""

    agreed = forms.CharField(required=False, widget=forms.HiddenInput)


class ChangeForm(ConfirmedForm):
    programme = forms.ChoiceField()
    guarantee = forms.BooleanField(label=gettext_lazy("With price guarantee"), required=False)
    start_date = fields.day_field(label=gettext_lazy("First day"))


class LeaveForm(ConfirmedForm):
    why = forms.ChoiceField(
        label=gettext_lazy("Reason"),
        choices=[
            (Ending.MOVING.value, gettext_lazy("I am moving out")),
            (Ending.SWITCHING.value, gettext_lazy("I am switching supplier")),
            (Ending.CUSTOMER.value, gettext_lazy("I want to end the contract")),
        ],
    )


@supply_page
def contract(visit: Visit) -> HttpResponse:
    today, programmes = visit.today, load_programmes()
    stretch = visit.contract.stretch_on(today, programmes)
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
        prices=price_list(version, guarantee=stretch.guarantee),
        rewards=[(name, day, (day - today).days) for name, day in starts],
        renews_into=stretch.term_end
        and visit.contract.stretch_on(stretch.term_end + DAY, programmes).programme,
        coming=mending.booked_change(visit.contract, today=today),
        may_stay=ending.may_take_back_notice(visit.contract, today=today),
        social=[each for each in visit.contract.social_statuses.all() if each.period.covers(today)],
        withdraw_by=ending.can_withdraw(visit.contract, today=today)
        and not visit.contract.leave_date
        and ending.last_day_to_withdraw(visit.contract),
    )


@supply_page
def compare(visit: Visit) -> HttpResponse:
    comparison = (
        compare_for_contract(visit.contract, today=visit.today)
        if visit.contract.is_running
        else None
    )
    return visit.page("compare", "compare", comparison=comparison)


@page_for(May.CHANGE_OR_LEAVE)
def change(visit: Visit) -> HttpResponse:
    contract, programmes = visit.contract, load_programmes()
    wanted = visit.request.GET
    initial = {
        "programme": wanted.get("programme"),
        "guarantee": "guarantee" in wanted,
        "start_date": visit.today + DAY,
    }
    form = ChangeForm(visit.posted, initial=initial)
    choices = [(each.code, each.name) for each in changes.open_programmes(contract, programmes)]
    form.fields["programme"] = forms.ChoiceField(label=_("Programme"), choices=choices)
    review: dict[str, Any] = {}
    if form.is_valid():
        choice = {
            name: form.cleaned_data[name] for name in ("programme", "guarantee", "start_date")
        }
        with fields.refusals_on(form):
            planned = changes.plan_change(contract, **choice, today=visit.today)
            leaves, fee = (
                planned.since == planned.start_date,
                change_cost(planned, today=visit.today),
            )
            terms = f"{choice} {fee}"
            if form.cleaned_data["agreed"] == terms:
                changes.change_programme(contract, **choice, today=visit.today)
                return visit.done(
                    _("Your programme changes on %(date)s.")
                    % {"date": formats.day(planned.start_date)},
                    "contract",
                )
            chosen = programmes[planned.programme_id]
            prices = price_list(chosen.version_on(planned.start_date), guarantee=planned.guarantee)
            review = {
                "terms": terms,
                "fee": fee,
                "chosen": chosen,
                "planned": planned,
                "prices": prices,
                "leaves": leaves,
            }
    return visit.page("change", "contract", form=form, **review)


@page_for(May.CHANGE_OR_LEAVE)
def leave(visit: Visit) -> HttpResponse:
    form, leave_date = LeaveForm(visit.posted), visit.today + ending.NOTICE
    shown: dict[str, Any] = {}
    try:
        fee = exit_cost(visit.contract, last_day=leave_date, today=visit.today)
        shown = {"fee": fee, "terms": f"{leave_date} {fee}", "leave_date": leave_date}
    except Refusal as refusal:
        return visit.page("leave", "contract", problem=refusal.cause)
    if form.is_valid() and form.cleaned_data["agreed"] == shown["terms"]:
        with fields.refusals_on(form):
            ending.give_notice(
                visit.contract, why=form.cleaned_data["why"], received_date=visit.today
            )
            return visit.done(_("We have your notice."), "contract")
    return visit.page("leave", "contract", form=form, **shown)


@page_for(May.CHANGE_OR_LEAVE)
def withdraw(visit: Visit) -> HttpResponse:
    form = forms.Form(visit.posted)
    if form.is_valid():
        with fields.refusals_on(form):
            ending.withdraw(visit.contract, today=visit.today)
            return visit.done(_("You have withdrawn from the contract."), "contract")
    return visit.page("withdraw", "contract", form=form)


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

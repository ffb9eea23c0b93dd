"""Objections, meter tests and complaints."""

from functools import partial
from typing import Any

from allauth.core import ratelimit
from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from billing.cases import meter_test_cost, open_case, withdraw_case
from billing.models import Bill, Case
from common import formats
from common.refusals import Refusal
from customers.locking import lock_contract
from customers.models import Contract
from revma import fields
from revma.access.rights import May
from revma.portal.access import Visit, page_for, page_with_form_for


class BillField(forms.ModelChoiceField):
    def label_from_instance(self, obj: Bill) -> str:
        return f"{obj.number} · {formats.day(obj.issue_date)} · {formats.euros(obj.total)}"


class CaseForm(forms.Form):
    kind = forms.ChoiceField(
        label=gettext_lazy("What is it about?"),
        choices=Case.Kind.choices,
        initial=Case.Kind.COMPLAINT,
    )
    bill = BillField(
        Bill.objects.none(), label=gettext_lazy("Bill"), required=False, empty_label="–"
    )
    text = fields.long_text_field(label=gettext_lazy("Your message"))

    def __init__(self, *args: Any, contract: Contract, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["bill"].queryset = contract.bills.order_by("-issue_date", "-pk")  # type: ignore[attr-defined]


@page_with_form_for(May.SEND_REQUESTS)
def requests(visit: Visit) -> HttpResponse:
    disputed = visit.request.GET.get("bill")
    initial = {"bill": disputed, "kind": Case.Kind.OBJECTION} if disputed else None
    form = CaseForm(visit.posted, contract=visit.contract, initial=initial)
    if form.is_valid():
        if refused := ratelimit.consume_or_429(visit.request, action="write"):
            return refused
        with fields.refusals_on(form):
            if form.cleaned_data["kind"] == Case.Kind.METER_TEST:
                _check_no_test_is_open(visit.contract)
            case = open_case(visit.contract, today=visit.today, **form.cleaned_data)
            return visit.done(
                _("We have your request, and will answer by %(date)s.")
                % {"date": formats.day(case.answer_by_date)},
                "requests",
            )
    return visit.page(
        "requests",
        "requests",
        form=form,
        test_cost=meter_test_cost(visit.contract, on=visit.today),
        cases=visit.contract.cases.select_related("bill").order_by("-pk"),
    )


def _check_no_test_is_open(contract: Contract) -> None:
    """A form sent twice would otherwise order, and might charge for, two tests."""
    lock_contract(contract)
    if waiting := contract.cases.filter(kind=Case.Kind.METER_TEST, answered_date=None).first():
        raise Refusal(
            _("You have already asked for a meter test, with request %(number)s.")
            % {"number": waiting.number},
            field="kind",
        )


@require_POST
@page_for(May.SEND_REQUESTS)
def withdraw_request(visit: Visit, case_id: int) -> HttpResponse:
    undo = partial(
        withdraw_case, get_object_or_404(visit.contract.cases, pk=case_id), today=visit.today
    )
    return visit.attempt(undo, _("Your request is withdrawn."), "requests")

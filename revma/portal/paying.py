"""Paying online: signed in, or from the link in a bill's e-mail."""

from datetime import timedelta
from decimal import Decimal
from typing import Any

from allauth.core import ratelimit
from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.documents.pdf import receipt_pdf
from billing.insight.dues import Dues
from billing.insight.standing import Standing
from billing.models import OnlineOrder
from billing.payments.asking import Ask
from billing.payments.online import gateway, links, orders
from billing.payments.online.amounts import MOST_IN_ADVANCE
from common import formats
from common.files.numbers import MONEY
from customers.models import Contract
from revma import fields
from revma.access.rights import May
from revma.downloads import download
from revma.portal.access import Visit, page_for, supply_page
from revma.portal.next_step import next_step

_LATELY = timedelta(hours=24)


class PayForm(forms.Form):
    """A choice is the amount that the page showed, whatever is owed by the time it is sent."""

    offered = forms.CharField(required=False, widget=forms.HiddenInput)
    amount = fields.money_field(label=gettext_lazy("Or another amount, €"), required=False)
    keeps_card = forms.BooleanField(
        label=gettext_lazy("Charge my next bills to this card too"),
        help_text=gettext_lazy(
            "Each bill says how much and when. It replaces any direct debit, and you can "
            "cancel it at any time."
        ),
        required=False,
    )

    def __init__(self, data: Any, *, due: Ask, may_keep_card: bool) -> None:
        self._most, offers = due.payable + MOST_IN_ADVANCE, _offers(due)
        self.offers = [(str(amount), text) for amount, text in offers.items()]
        # Nothing is chosen for somebody who need not pay.
        suggested = str(due.dues.to_pay) if due.dues.to_pay else ""
        super().__init__(data, initial={"offered": suggested})
        if not offers:
            self.fields["amount"].label = _("Amount, €")
            self.fields["amount"].required = not (data and data.get("offered"))
        if not may_keep_card:
            del self.fields["keeps_card"]

    def clean(self) -> None:
        if self.errors:
            return
        chosen = fields.ReadField(MONEY, required=False).clean(self.cleaned_data["offered"])
        typed = self.cleaned_data["amount"]
        self.total: Decimal = chosen if typed is None else typed
        if self.total is None:
            self.add_error("amount", _("Give the amount that you want to pay."))
        elif self.total > self._most:
            most = formats.euros(self._most)
            self.add_error("amount", _("You can pay up to %(amount)s online.") % {"amount": most})


def _offers(ask: Ask) -> dict[Decimal, str]:
    """What the home page asks for comes first, then its most urgent part, then everything."""
    dues = ask.dues
    offers: dict[Decimal, str] = {}
    if dues.asked:
        urgent = dues.overdue or dues.asked[0].amount
        if dues.to_pay != urgent:
            is_all = dues.to_pay == ask.payable
            offers[dues.to_pay] = _("All that is owed") if is_all else _("What is payable now")
        offers[urgent] = _most_urgent(dues, is_all=urgent == ask.payable)
    if ask.payable:
        offers.setdefault(ask.payable, _("All that is owed"))
    return offers


def _most_urgent(dues: Dues, *, is_all: bool) -> str:
    first = dues.asked[0]
    if dues.overdue:
        return _("Overdue debt")
    day = {"date": formats.day(first.due_date)}
    if first.instalment:
        return _("The next instalment, due on %(date)s") % day
    return _("All that is owed") if is_all else _("The bill due on %(date)s") % day


@page_for(May.PAY_ONLINE)
def pay(visit: Visit) -> HttpResponse:
    may_keep_card = visit.holder and gateway.keeps_cards() and visit.contract.end_date is None
    answer = _pay(visit.request, visit.contract, may_keep_card=may_keep_card)
    return visit.page("pay", "payments", **answer) if isinstance(answer, dict) else answer


def pay_by_link(request: HttpRequest, token: str) -> HttpResponse:
    if (contract := links.contract_of(token)) is None:
        return render(request, "portal/pay_link_expired.html", status=404)
    answer = _pay(request, contract, may_keep_card=False)
    return render(request, "portal/pay.html", answer) if isinstance(answer, dict) else answer


@supply_page
def receipt(visit: Visit, payment_id: int) -> Any:
    payment = get_object_or_404(visit.contract.payments, pk=payment_id)
    if not payment.has_receipt:
        raise Http404
    return download(receipt_pdf(payment), name=f"{payment.receipt_number}.pdf")


def _pay(
    request: HttpRequest, contract: Contract, *, may_keep_card: bool
) -> HttpResponse | dict[str, Any]:
    if not gateway.is_offered():
        raise Http404
    now = timezone.now()
    step = next_step(contract, Standing(contract, today=timezone.localdate(now)))
    due, shown = step.ask, {"due": step.ask, "supply_ending": contract.supply_number[-6:]}
    if step.is_closed and not due.payable:
        return shown  # No bill will come for an advance to go towards.
    form = PayForm(
        request.POST if request.method == "POST" else None, due=due, may_keep_card=may_keep_card
    )
    if form.is_valid():
        if refused := ratelimit.consume_or_429(request, action="pay", key=str(contract.pk)):
            return refused
        with fields.refusals_on(form, atomic=False):
            keeps_card = form.cleaned_data.get("keeps_card", False)
            order = orders.start(contract, amount=form.total, now=now, keeps_card=keeps_card)
            # A redirect would count as the form's own target, which the page's policy forbids.
            url = gateway.gateway().checkout_url(order.code)
            response = render(request, "portal/pay_onward.html", {"url": url, "order": order})
            response["Refresh"] = f"0; url={url}"
            return response
    states = (OnlineOrder.State.PAID, OnlineOrder.State.PENDING)
    return shown | {
        "form": form,
        "recent": contract.online_orders.filter(state__in=states, created_at__gt=now - _LATELY),
    }

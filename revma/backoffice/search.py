"""The search page."""

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from billing.models import Bill
from billing.payments.matching import clues_in
from revma.access.powers import require
from revma.access.rights import May
from revma.backoffice.desk import page_of
from revma.backoffice.finding import find_contracts

SHOWN = 30


def search(request: HttpRequest) -> HttpResponse:
    require(request, May.SEE_ACCOUNT)
    text = request.GET.get("q", "")[:200]
    if bill := Bill.objects.filter(pk__in=clues_in(text).bill_ids).first():
        return redirect(page_of(bill))
    found = list(find_contracts(text).select_related("customer", "supply")[: SHOWN + 1])
    shown = sorted(found[:SHOWN], key=lambda each: (each.customer.search_name, each.pk))
    context = {"title": "Search", "q": text, "contracts": shown, "more": len(found) > SHOWN}
    return render(request, "desk/search.html", admin.site.each_context(request) | context)

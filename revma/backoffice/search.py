"""The search page."""

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from billing.models import Bill, Case
from billing.payments.matching import clues_in
from revma.access.powers import require
from revma.access.rights import May
from revma.backoffice.contract_page import state_of
from revma.backoffice.finding import request_number, ways_to_find
from revma.backoffice.finding_applications import find_applications
from revma.backoffice.links import page_of

SHOWN = 30


def search(request: HttpRequest) -> HttpResponse:
    require(request, May.SEE_ACCOUNT)
    text = request.GET.get("q", "")[:200]
    bills = Bill.objects.filter(pk__in=clues_in(text).bill_ids)
    if record := bills.first() or Case.objects.filter(pk=request_number(text) or 0).first():
        return redirect(page_of(record))
    found = {
        contract.pk: contract
        for way in ways_to_find(text)
        for contract in way.select_related("customer", "supply")[: SHOWN + 1]
    }
    shown = sorted(list(found.values())[:SHOWN], key=lambda e: (e.customer.search_name, e.pk))
    applications = list(find_applications(text).filter(contract=None)[: SHOWN + 1])
    context = {
        "title": _("Search"),
        "q": text,
        "contracts": shown,
        "rows": [(each, state_of(each)) for each in shown],
        "applications": applications[:SHOWN],
        "more": max(len(found), len(applications)) > SHOWN,
    }
    return render(request, "desk/search.html", admin.site.each_context(request) | context)

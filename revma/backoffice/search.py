"""One search for names, tax numbers, supply numbers, payment codes and bill numbers."""

import re
from typing import Any

from django.contrib import admin
from django.contrib.auth.decorators import permission_required
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from billing.models import Bill
from billing.payments.matching import clues_in
from common.files.cells import identifier
from common.greek import fold
from common.refusals import Refusal
from customers.models import Contract
from customers.models.contracts import CONNECTION_DIGITS
from revma.backoffice.desk import page_of
from revma.roles import SEE_ACCOUNTS

SHOWN = 30


def find_contracts(text: str) -> QuerySet[Contract]:
    """Each kind of clue has its own index, so they are looked up apart and not ORed in a join."""
    contracts, clues = Contract.objects.all(), clues_in(text)
    try:
        code = re.sub(r"^(EL|EΛ|GR)(?=[0-9])", "", identifier(text))
    except Refusal:
        code = ""
    if clues.codes:
        return contracts.filter(payment_code__in=clues.codes)
    if clues.bill_ids:
        return contracts.filter(
            pk__in=Bill.objects.filter(pk__in=clues.bill_ids).values("contract")
        )
    if re.fullmatch("[0-9]+", code):
        by_tax_id = contracts.filter(customer__tax_id=code.zfill(9))
        by_supply = contracts.filter(supply__connection=code[:CONNECTION_DIGITS])
        return contracts.filter(
            pk__in=[
                key for each in (by_tax_id, by_supply) for key in each.values_list("pk", flat=True)
            ]
        )
    if "@" in text:
        return contracts.filter(customer__email=text.strip().lower())
    words = fold(text).split()[:6]
    return (
        contracts.filter(*(Q(customer__search_name__contains=word) for word in words))
        if words
        else contracts.none()
    )


class SearchesContracts(admin.ModelAdmin):
    """Gives a list the same search. `contract_path` leads from its model to a contract."""

    contract_path = "contract"
    search_fields = ["pk"]
    search_help_text = "Name, ΑΦΜ, supply, RF code or bill number"

    def get_search_results(
        self, request: HttpRequest, queryset: Any, search_term: str
    ) -> tuple[Any, bool]:
        if not search_term.strip():
            return queryset, False
        found = queryset.filter(
            **{f"{self.contract_path}__in": find_contracts(search_term).values("pk")}
        )
        return found, self.contract_path == "contracts"


@permission_required(SEE_ACCOUNTS, raise_exception=True)
def search(request: HttpRequest) -> HttpResponse:
    text = request.GET.get("q", "")[:200]
    if bill := Bill.objects.filter(pk__in=clues_in(text).bill_ids).first():
        return redirect(page_of(bill))
    found = list(find_contracts(text).select_related("customer", "supply")[: SHOWN + 1])
    shown = sorted(found[:SHOWN], key=lambda each: (each.customer.search_name, each.pk))
    context = {"title": "Search", "q": text, "contracts": shown, "more": len(found) > SHOWN}
    return render(request, "desk/search.html", admin.site.each_context(request) | context)

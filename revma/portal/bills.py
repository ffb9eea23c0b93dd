"""Bills: the history, each one explained, and its PDF."""

from decimal import Decimal

from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from billing.delivery.files import is_tagged
from billing.documents.view import bill_context
from billing.drafting.history import document_of
from billing.insight.difference import comparable_bill, difference
from billing.insight.standing import Standing
from billing.models import Bill
from billing.payments.planning import coming
from common.money import ZERO
from revma.downloads import bill_download
from revma.portal.access import SignedIn, Visit, customers_shown, supply_page, visit_to


@supply_page
def bills(visit: Visit) -> HttpResponse:
    rows = visit.contract.bills.select_related("delivery").prefetch_related("tax_documents")
    rows = rows.order_by("-issue_date", "-pk")
    page = Paginator(rows.defer("lines", "carry"), 24).get_page(visit.request.GET.get("page"))
    statement = Standing(visit.contract, today=visit.today).statement
    unpaid: dict[int, Decimal] = {}
    for each in statement.unpaid_bills():
        unpaid[each.demand.id] = unpaid.get(each.demand.id, ZERO) + statement.unpaid(each)
    return visit.page(
        "bills", "bills", page=page, rows=[(bill, unpaid.get(bill.pk)) for bill in page]
    )


@login_required
def bill(request: SignedIn, bill_id: int) -> HttpResponse:
    shown = _own_bill(request, bill_id)
    earlier = comparable_bill(shown)
    visit = visit_to(request, shown.contract_id)
    unpaid = Standing(visit.contract, today=visit.today).statement.unpaid_bills()
    is_unpaid = any(shown.pk in (document_of(each.id), each.demand.id) for each in unpaid)
    return visit.page(
        "past_bill" if shown.is_past else "bill",
        "bills",
        # A provider's page for the document would name whoever it was issued to.
        **bill_context(shown) | ({"marks": []} if shown.names_another_customer else {}),
        is_unpaid=is_unpaid,
        awaits_mark=shown.awaits_mark,
        untagged=not is_tagged(shown, deadline=shown.deadline),
        collections=coming(visit.contract, today=visit.today) if is_unpaid else [],
        earlier=earlier,
        change=earlier and shown.total - earlier.total,
        causes=earlier and _causes(earlier, shown),
        corrected_by=shown.corrected_by.order_by("pk"),
    )


@require_safe
@login_required
def bill_pdf(request: SignedIn, bill_id: int) -> FileResponse:
    return bill_download(_own_bill(request, bill_id), accessible="accessible" in request.GET)


def _own_bill(request: SignedIn, bill_id: int) -> Bill:
    bills = Bill.objects.filter(contract__customer__in=customers_shown(request))
    return get_object_or_404(bills.select_related("delivery", "contract__customer"), pk=bill_id)


def _causes(old: Bill, new: Bill) -> list[tuple[str, object]]:
    names = {
        "use": _("Your daily use"),
        "market": _("The market price"),
        "days": _("The number of days"),
        "discounts": _("Discounts and subsidies"),
        "catching_up": _("Catching up on estimates"),
        "rest": _("Taxes, rates and the rest"),
    }
    return [(names[key], amount) for key, amount in difference(old=old, new=new).items()]

"""Bills: the history, each one explained, and its PDF."""

from enum import StrEnum, auto
from typing import NamedTuple

from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_safe

from billing.delivery.files import is_tagged
from billing.documents.view import bill_context, reading_roles, remarks
from billing.drafting.statement import Statement
from billing.insight.dues import Dues, Step
from billing.insight.standing import Standing
from billing.models import Bill
from billing.payments.asking import Ask, ask_of
from customers.models import Contract
from revma.downloads import bill_download
from revma.portal.access import SignedIn, Visit, customers_shown, supply_page, visit_to
from revma.portal.next_step import next_step
from revma.portal.why_different import explain


class State(StrEnum):
    OVERDUE = auto()
    TO_PAY = auto()
    COLLECTED = auto()
    WAITS = auto()
    IN_PLAN = auto()
    CORRECTED = auto()
    PAID = auto()
    # Some of it was written off, or moved to another supply.
    CLEARED = auto()
    NOTHING_TO_PAY = auto()


_STATE_AT = {
    Step.PAY_NOW: State.OVERDUE,
    Step.PAY: State.TO_PAY,
    Step.LEAVE_IT_TO_US: State.COLLECTED,
    Step.WAIT: State.WAITS,
}


class Status(NamedTuple):
    state: State
    dues: Dues


@supply_page
def bills(visit: Visit) -> HttpResponse:
    rows = visit.contract.bills.select_related("delivery").prefetch_related("tax_documents")
    rows = rows.order_by("-issue_date", "-pk")
    page = Paginator(rows.defer("lines", "carry"), 24).get_page(visit.request.GET.get("page"))
    standing = Standing(visit.contract, today=visit.today, whole_history=True)
    ask, corrected = ask_of(standing), _corrected(visit)
    listed = [(each, _status(each, ask, standing.statement, corrected)) for each in page]
    return visit.page("bills", "bills", page=page, rows=listed)


@login_required
def bill(request: SignedIn, bill_id: int) -> HttpResponse:
    shown = _own_bill(request, bill_id)
    visit = visit_to(request, shown.contract_id)
    standing = Standing(visit.contract, today=visit.today, whole_history=True)
    now = next_step(visit.contract, standing)
    corrected = _corrected(visit)
    later = visit.contract.bills.filter(corrects=shown.corrects_id or shown.pk).order_by("pk")
    if shown.corrects_id:
        later = later.filter(pk__gt=shown.pk)
    return visit.page(
        "past_bill" if shown.is_past else "bill",
        "bills",
        # A provider's page for the document would name whoever it was issued to.
        **bill_context(shown) | ({"marks": []} if shown.names_another_customer else {}),
        now=now,
        status=_status(shown, now.ask, standing.statement, corrected),
        remarks=list(remarks(shown, shown.deadline)),
        reading_roles=list(reading_roles(shown)),
        awaits_mark=shown.awaits_mark,
        untagged=not is_tagged(shown, deadline=shown.deadline),
        explanation=explain(shown),
        corrected_by=later if shown.pk in corrected else [],
    )


@require_safe
@login_required
def bill_pdf(request: SignedIn, bill_id: int) -> FileResponse:
    return bill_download(_own_bill(request, bill_id), accessible="accessible" in request.GET)


def _own_bill(request: SignedIn, bill_id: int) -> Bill:
    bills = Bill.objects.filter(contract__customer__in=customers_shown(request))
    return get_object_or_404(bills.select_related("delivery", "contract__customer"), pk=bill_id)


def _corrected(visit: Visit) -> set[int | None]:
    """Return the bills and reissues that a later document has taken the place of."""
    documents = visit.contract.bills.exclude(corrects=None).order_by("pk")
    replaced: set[int | None] = set()
    reissues: dict[int | None, int] = {}
    for key, original, kind in documents.values_list("pk", "corrects", "kind"):
        replaced.add(reissues.get(original, original))
        if kind != Bill.Kind.CREDIT_NOTE:
            reissues[original] = key
    return replaced


def _status(shown: Bill, ask: Ask, statement: Statement, corrected: set[int | None]) -> Status:
    dues = ask.dues.of_bill(shown.pk)
    debts = (each for each in statement.account.bills if each.demand.id == shown.pk)
    if dues.step in _STATE_AT:
        state = _STATE_AT[dues.step]
    elif shown.pk in ask.bills_in_plan:
        state = State.IN_PLAN
    elif shown.pk in corrected:
        state = State.CORRECTED
    elif shown.total <= 0 or shown.contract.stage == Contract.Stage.CANCELLED:
        state = State.NOTHING_TO_PAY
    else:
        state = State.PAID if all(map(statement.paid_by_customer, debts)) else State.CLEARED
    return Status(state, dues)

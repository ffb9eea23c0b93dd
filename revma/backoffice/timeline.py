"""All that has happened on some contracts, newest first."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.text import Truncator
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing import models as billing
from billing.insight.dues import Dues
from billing.payments.asking import Ask, asks_of
from billing.runs.loading import load_customers
from common import formats
from common.periods import DAY
from customers.models import Contract, Note, Notice, Reading
from revma.backoffice.links import page_of
from revma.backoffice.sentences import said

TIMELINE_LENGTH = 60
_MOST = 2000


class Event(NamedTuple):
    date: date
    text: str
    url: str
    supply: str
    amount: Decimal | None = None
    detail: str = ""
    state: str = ""
    # "good" or "bad" colours the state, and "note" the whole row.
    tone: str = ""


class _Scope(NamedTuple):
    contracts: Sequence[Contract]
    today: date
    limit: int
    asks: Sequence[Ask]

    def latest(self, model: Any, order: str) -> QuerySet[Any]:
        rows = model.objects.filter(contract__in=self.contracts).select_related("contract")
        return rows.order_by(f"-{order}", "-pk")


def context(
    request: HttpRequest, contracts: Sequence[Contract], *, today: date, asks: Sequence[Ask] = ()
) -> dict[str, Any]:
    """`?show=` keeps one kind of event, and `?all` goes further back.

    A page that has the contracts' `asks` passes them, so that no account is loaded twice.
    """
    kind = request.GET.get("show", "")
    kind = kind if kind in _KINDS else ""
    scope = _Scope(contracts, today, (_MOST if "all" in request.GET else TIMELINE_LENGTH) + 1, asks)
    sources = [_KINDS[kind][1]] if kind else [*(each for _name, each in _KINDS.values()), _steps]
    events = [event for source in sources for event in source(scope)]
    events.sort(key=lambda event: event.date, reverse=True)
    return {
        "timeline": events[: scope.limit - 1],
        "has_older": len(events) >= scope.limit and "all" not in request.GET,
        "shown_kind": kind,
        "event_kinds": [("", _("All")), *((key, name) for key, (name, _of) in _KINDS.items())],
        "names_supplies": len(contracts) > 1,
    }


def _event(day: date, text: object, record: Any, **more: Any) -> Event:
    supply = record.contract.supply_number if record.contract else ""
    return Event(day, str(text), page_of(record), supply, **more)


def _notes(scope: _Scope) -> Iterator[Event]:
    for note in scope.latest(Note, "written_date").select_related("author")[: scope.limit]:
        state = ""
        if note.due_date:
            text = _("Followed up on %(date)s") if note.done_date else _("Follow up on %(date)s")
            state = said(text, date=note.done_date or note.due_date)
        title = said(_("Note by %(author)s"), author=note.author or "–")
        yield _event(note.written_date, title, note, detail=note.text, state=state, tone="note")


def _load_asks(scope: _Scope) -> list[Ask]:
    customers = {each.customer_id for each in scope.contracts}
    contracts = list(chain(*load_customers(customers, before=scope.today + DAY)))
    return list(asks_of(contracts, today=scope.today).values())


def _open_states(scope: _Scope) -> Iterator[tuple[int, tuple[str, str]]]:
    """Word each open bill by its contract's dues, as the top of the page and the portal do."""
    for ask in scope.asks or _load_asks(scope):
        yield from ((key, (_("In the instalment plan"), "")) for key in ask.bills_in_plan)
        for key in {each.bill_id for each in ask.dues.debts if each.bill_id}:
            yield key, _open_state(ask.dues.of_bill(key))


def _open_state(dues: Dues) -> tuple[str, str]:
    amount, day = dues.owed, dues.debts[-1].due_date
    if dues.waiting:
        return said(_("%(amount)s, not due yet"), amount=amount), ""
    if day < dues.today:
        return said(_("%(amount)s overdue since %(date)s"), amount=amount, date=day), "bad"
    return said(_("%(amount)s to pay by %(date)s"), amount=amount, date=day), ""


def _bills(scope: _Scope) -> Iterator[Event]:
    open_states = dict(_open_states(scope))
    rows = scope.latest(billing.Bill, "issue_date").select_related("delivery")
    bills = list(rows.defer("lines", "carry", "particulars")[: scope.limit])
    cancelled = {each.corrects_id for each in bills if each.kind == billing.Bill.Kind.CREDIT_NOTE}
    for bill in bills:
        about = [formats.span(bill.period)] if bill.period else []
        if bill.is_past:
            about.append(_("Earlier system"))
        elif bill.delivery.state != "sent":
            about.append(bill.delivery.get_state_display())
        state, tone = open_states.get(bill.pk) or _closed_state(bill, bill.pk in cancelled)
        yield _event(
            bill.issue_date,
            f"{bill.get_kind_display()} {bill.number}",
            bill,
            amount=bill.total,
            detail=" · ".join(about),
            state=state,
            tone=tone,
        )
    waiting = [each for each in scope.contracts if each.is_incoming]
    imported = scope._replace(contracts=waiting).latest(billing.ImportedBill, "issue_date")
    for bill in imported[: scope.limit]:
        text = f"{bill.get_kind_display()} {bill.number}"
        yield _event(bill.issue_date, text, bill, amount=bill.total, detail=_("Earlier system"))


def _closed_state(bill: billing.Bill, cancelled: bool) -> tuple[str, str]:
    if cancelled:
        return _("Replaced"), ""
    return (_("Settled"), "good") if bill.total > 0 else ("", "")


def _payments(scope: _Scope) -> Iterator[Event]:
    for payment in scope.latest(billing.Payment, "date")[: scope.limit]:
        stands = payment.status == billing.Payment.Status.MATCHED or payment.reverses_id
        state = _("To be collected") if payment.date > scope.today else ""
        yield _event(
            payment.date,
            _("Reversal") if payment.reverses_id else payment.get_method_display(),
            payment,
            amount=-payment.amount,
            state=state if stands else payment.get_status_display(),
            tone="" if stands else "bad",
        )


def _readings(scope: _Scope) -> Iterator[Event]:
    for reading in scope.latest(Reading, "date")[: scope.limit]:
        registers = (each for each in (reading.day, reading.night) if each is not None)
        accepted = reading.status == Reading.Status.ACCEPTED
        yield _event(
            reading.date,
            reading.get_kind_display(),
            reading,
            detail=" / ".join(map(formats.number, registers)),
            state="" if accepted else reading.get_status_display(),
        )


def _messages(scope: _Scope) -> Iterator[Event]:
    for case in scope.latest(billing.Case, "opened_date")[: scope.limit]:
        yield _event(
            case.opened_date,
            f"{case.number} · {case.get_kind_display()}",
            case,
            detail=Truncator(case.text).chars(160),
            state=_("Answered") if case.answered_date else _("Awaits an answer"),
        )
    # Some, such as an activation link, are about the customer and no one contract.
    theirs = Q(contract=None, customer__in={each.customer_id for each in scope.contracts})
    notices = Notice.objects.filter(Q(contract__in=scope.contracts) | theirs)
    for notice in notices.select_related("contract").order_by("-pk")[: scope.limit]:
        yield _event(
            notice.sent_date or timezone.localdate(notice.created_at),
            said(_("Message: %(subject)s"), subject=notice),
            notice,
            state=notice.get_state_display(),
            tone="bad" if notice.state == Notice.State.FAILED else "",
        )


def _steps(scope: _Scope) -> Iterator[Event]:
    for step in scope.latest(billing.CollectionStep, "proposed_date")[: scope.limit]:
        day = step.decided_date or step.proposed_date
        yield _event(day, step.get_kind_display(), step, state=step.get_status_display())
    for review in scope.latest(billing.DepositReview, "date")[: scope.limit]:
        text = said(_("Deposit review: %(amount)s"), amount=review.result)
        yield _event(review.date, text, review, state=review.get_status_display())
    for each in scope.contracts:
        days = [(each.end_date, _("Contract ends"))]
        if each.taken_over_date:
            text = _("Taken over from the earlier system, with a balance of %(amount)s")
            days.append((each.taken_over_date, said(text, amount=each.taken_over_balance)))
        if each.stage == Contract.Stage.SUPPLIED:
            days.append((each.start_date, _("Contract starts")))
        days.append((each.signed_date, _("Contract signed")))
        yield from (
            Event(day, text, page_of(each), each.supply_number) for day, text in days if day
        )


# On one day, events stand in this order.
_KINDS: dict[str, tuple[Any, Callable[[_Scope], Iterator[Event]]]] = {
    "notes": (gettext_lazy("Notes"), _notes),
    "payments": (gettext_lazy("Payments"), _payments),
    "messages": (gettext_lazy("Messages"), _messages),
    "bills": (gettext_lazy("Bills"), _bills),
    "readings": (gettext_lazy("Readings"), _readings),
}

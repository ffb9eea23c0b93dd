"""Numbers drafts and writes them, with their ledger entries. Call inside a transaction."""

from collections.abc import Iterable, Sequence

from django.conf import settings
from django.db.models import F

from billing import ledger
from billing.drafting.draft import Draft
from billing.models import Bill, BillCounter, Delivery, PendingCharge
from billing.tax import making
from common.database import chunks, encode, insert_rows
from common.tasks import nudge

BILL_COLUMNS = (
    *("id", "number", "contract_id", "kind", "corrects_id", "issue_date", "due_date"),
    *("first_day", "last_day", "kwh", "estimate_method", "total", "previous_balance"),
    *("carry", "addressee", "particulars", "lines"),
)
BILLS_PER_TASK = 50


def post(drafts: Sequence[Draft], *, deliver: bool = True) -> range:
    """Store the drafts as bills, and return their ids."""
    if not drafts:
        return range(0)
    if taken := [key for draft in drafts for key in draft.settles_pending]:
        PendingCharge.objects.filter(pk__in=taken).delete()
    rows = [_row(draft) for draft in drafts]
    movements = [
        list(ledger.bill_movements(draft.lines, municipality=draft.particulars.site.municipality))
        for draft in drafts
    ]
    declared = list(map(making.Maker().documents_for, drafts))

    # From here to the commit other workers wait for the counter, so all else is done above.
    ids = _take_numbers(len(drafts))
    series = settings.REVMA_BILL_SERIES
    insert_rows(
        Bill,
        BILL_COLUMNS,
        [(n, f"{series}-{n:08d}", *row) for n, row in zip(ids, rows, strict=True)],
    )
    ledger.post(
        [
            (draft.issue_date, debit, credit, amount, draft.contract.id, number, None)
            for number, draft, moved in zip(ids, drafts, movements, strict=True)
            for debit, credit, amount in moved
        ]
    )
    making.store([(n, series, made) for n, made in zip(ids, declared, strict=True) if made])
    states = [
        _state_at_issue(draft, made) if deliver else Delivery.State.WITHHELD
        for draft, made in zip(drafts, declared, strict=True)
    ]
    insert_rows(
        Delivery,
        ("bill_id", "state", "waited"),
        [(n, str(state), state == Delivery.UNMARKED) for n, state in zip(ids, states, strict=True)],
    )
    return ids


def issue(drafts: Sequence[Draft], *, awaited: bool = False) -> range:
    """Post documents outside a run, and send them on their way."""
    ids = post(drafts)
    queue_delivery(ids, awaited=awaited)
    return ids


def queue_delivery(bill_ids: Iterable[int], *, awaited: bool = False) -> None:
    """Bills that a person is waiting for go past those of any run."""
    if awaited:
        for bill_id in bill_ids:
            nudge("billing.tasks.send_bill", bill_id)
        return
    for some in chunks(bill_ids, BILLS_PER_TASK):
        nudge("billing.tasks.render_bills", some)


def first_state(*, by_email: bool) -> str:
    return Delivery.State.PENDING if by_email else Delivery.State.TO_PRINT


def _state_at_issue(draft: Draft, declared: making.Unnumbered | None) -> str:
    if declared and declared.holds_bill:
        return Delivery.UNMARKED
    return first_state(by_email=draft.contract.by_email)


def _take_numbers(count: int) -> range:
    counter = BillCounter.objects.filter(pk=1)
    counter.update(last=F("last") + count)
    last = counter.values_list("last", flat=True).get()
    return range(last - count + 1, last + 1)


def _row(draft: Draft) -> tuple[object, ...]:
    first_day, last_day = draft.period or (None, None)
    return (
        draft.contract.id,
        str(draft.kind),
        draft.corrects,
        draft.issue_date,
        draft.due_date,
        first_day,
        last_day,
        draft.kwh,
        str(draft.method or ""),
        draft.total,
        draft.previous_balance,
        encode(draft.carry),
        encode(draft.contract.addressee),
        encode(draft.particulars),
        encode(draft.lines),
    )

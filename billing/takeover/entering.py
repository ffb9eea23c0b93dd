"""Writes proved contracts into the books. Call in a transaction, with their customers locked."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from billing import ledger
from billing.drafting.draft import Particulars
from billing.drafting.facts import RunFacts
from billing.drafting.history import PastBill, position_of
from billing.models import Bill, Delivery, Payment
from billing.models.accounts import DEPOSITS
from billing.payments import recording
from billing.runs.loading import void_checkpoints
from billing.runs.posting import BILL_COLUMNS
from billing.takeover.histories import History
from billing.takeover.reckoning import lines_of
from common.database import chunks, encode, insert_rows, update_rows
from common.money import ZERO, total
from common.periods import add_months
from customers.models import Contract

_SET = ("taken_over_date", "taken_over_balance", "settled_elsewhere", "deposit_review_date")


def enter(proved: Sequence[tuple[History, list[PastBill], Decimal]], *, run: RunFacts) -> None:
    day = run.date
    bills: list[tuple[object, ...]] = []
    entries: list[ledger.Entry] = []
    deliveries, later = [], []
    for history, past, balance in proved:
        bills += _bill_rows(history, past, run)
        deliveries += [
            (bill.id, Delivery.State.SENT.value, bill.issue_date, document.pdf)
            for bill, document in zip(past, history.documents, strict=True)
        ]
        entries += _entries(history, past, day)
        later += [each.id for each in history.payments if each.past and each.date >= day]
        _mark(history, past, balance, day)
    insert_rows(Bill, BILL_COLUMNS, bills)
    insert_rows(Delivery, ("bill_id", "state", "sent_date", "pdf"), deliveries)
    ledger.post(entries)
    contracts = [history.contract for history, _past, _balance in proved]
    update_rows(Contract, contracts, _SET)
    recording.enter_in_the_books(list(Payment.objects.in_bulk(later).values()))
    older = [key for history, _past, _balance in proved for key in history.older]
    for some in chunks(older):
        Payment.objects.filter(pk__in=some).update(contract=None, status=Payment.Status.WITHDRAWN)
    Payment.objects.bulk_create(e for history, *_rest in proved for e in _write_offs(history))
    void_checkpoints([each.customer_id for each in contracts])


def _write_offs(history: History) -> Iterator[Payment]:
    for each in (each for each in history.payments if not each.id):
        told = {name: getattr(each, name) for name in ("date", "amount", "method", "key", "past")}
        yield Payment(contract=history.contract, status=Payment.Status.MATCHED, **told)


def _mark(history: History, past: Sequence[PastBill], balance: Decimal, day: date) -> None:
    contract = history.contract
    position = position_of(past, day_before_start=history.facts.day_before_history)
    contract.taken_over_date, contract.taken_over_balance = day, balance
    contract.settled_elsewhere = position.settled_until if position.last_settlement else None
    if contract.deposit_review_date and contract.deposit_review_date >= day:
        # It is the next review's day, and not the last one's.
        contract.deposit_review_date = add_months(contract.deposit_review_date, -12)


def _entries(history: History, past: Sequence[PastBill], day: date) -> Iterator[ledger.Entry]:
    contract = history.contract
    paid = total(each.amount for each in history.payments if each.past and each.date < day)
    for debit, credit, amount in (
        (ledger.RECEIVABLES, ledger.TAKE_OVER, total(each.carry.owed for each in past) - paid),
        (ledger.TAKE_OVER, DEPOSITS, contract.deposit_required),
    ):
        if amount:
            yield ledger.Entry(day, *ledger.movement(debit, credit, amount), contract.pk)


def _bill_rows(
    history: History, past: Sequence[PastBill], run: RunFacts
) -> Iterator[tuple[object, ...]]:
    facts, billed = history.facts, ZERO
    programme = run.tariffs.programmes[facts.enrolments[-1].programme]
    about = Particulars(
        supplier={},
        supply_number=facts.supply_number,
        payment_code=facts.payment_code,
        use=facts.use,
        site=facts.site,
        programme=programme.code,
        programme_name=programme.name,
        colour=programme.colour_of(programme.versions[-1]),
        layout=programme.layout,
    )
    shared = encode(facts.addressee), encode(about)
    for bill, document in zip(past, history.documents, strict=True):
        paid = total([each.amount for each in history.payments if each.date < bill.issue_date])
        yield (
            *(bill.id, bill.number, facts.id, bill.kind, None, bill.issue_date, bill.due_date),
            *(document.first_day, document.last_day),
            document.day_kwh + (document.night_kwh or 0),
            *("", document.total, billed - paid, encode(bill.carry), *shared),
            encode(lines_of(document.amounts)),
        )
        billed += document.total

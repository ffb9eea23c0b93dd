"""Checks the books against the bills and payments, and names whatever is wrong."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise

from django.db import connection, transaction
from django.db.models import Count, F, Max, Q, Sum

from billing import ledger
from billing.accounting import continuity, reconciliation
from billing.drafting.history import Carry
from billing.models import (
    BankLine,
    Bill,
    BillCounter,
    CorrectionScope,
    LedgerEntry,
    Payment,
    PendingCharge,
    Remittance,
    Restatement,
)
from billing.tax import figures
from common.database import chunks, exact, sum_money
from common.money import ZERO, total
from common.periods import DAY
from customers.models import Contract
from tariffs.pricing.lines import sum_of

Track = Callable[[Sequence[list[int]]], Iterable[list[int]]]


def verify(track: Track = iter) -> list[str]:
    fresh = not connection.in_atomic_block
    with transaction.atomic():
        if fresh and connection.vendor == "postgresql":
            # One snapshot, so that a run in progress does not look like a fault.
            connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        faults = [*_numbers(), *_accounts(), *reconciliation.faults()]
        for keys in track(
            list(chunks(Contract.objects.order_by("pk").values_list("pk", flat=True), 200))
        ):
            faults += _contracts(keys)
    return faults


def _numbers() -> Iterator[str]:
    found = Bill.objects.own().aggregate(count=Count("pk"), last=Max("pk", default=0))
    if found["count"] != found["last"]:
        ids = Bill.objects.own().order_by("pk").values_list("pk", flat=True)
        for before, after in pairwise([0, *ids]):
            if after != before + 1:
                yield f"Bill numbers have a gap between {before} and {after}."
    if (counter := BillCounter.objects.get().last) != found["last"]:
        yield f"The counter has given out {counter} numbers, but the last bill is {found['last']}."
    for number in Bill.objects.filter(delivery=None).values_list("number", flat=True):
        yield f"Bill {number} has no delivery record."


def _accounts() -> Iterator[str]:
    """Each entry balances by its shape, so what can be wrong is an account's meaning."""
    balances: dict[str, Decimal] = defaultdict(Decimal)
    for debit, credit, amount in LedgerEntry.objects.values_list("debit", "credit").annotate(
        sum=Sum("amount")
    ):
        balances[debit] += exact(amount)
        balances[credit] -= exact(amount)
    payments = Payment.objects.counted()
    unmatched = sum_money(payments.filter(contract=None))
    expected = {
        ledger.RECEIVABLES: sum_money(Bill.objects.all(), "total")
        - sum_money(payments.exclude(past=True, contract__taken_over_date=None))
        + unmatched,
        ledger.SUSPENSE: -unmatched,
        ledger.TRANSFERS: ZERO,
        ledger.REMITTED: -sum_money(Remittance.objects.filter(reversed_date=None)),
        ledger.BANK_CHARGES: -sum_money(BankLine.objects.filter(place=BankLine.Place.CHARGES)),
        **{
            account: sum_money(Payment.objects.filter(awaited=True, clearing=account))
            for account in ledger.CLEARING
        },
    }
    for account, amount in expected.items():
        if balances[account] != amount:
            yield (
                f"{ledger.name_of(account)} stands at {balances[account]}, but should be {amount}."
            )
    holders = (ledger.BANK, ledger.TILL, ledger.WRITE_OFFS, ledger.BANK_CHARGES, ledger.OTHER_MONEY)
    received = total(balances[account] for account in (*holders, *ledger.CLEARING))
    # What was undone of an earlier system's payments went back to the take-over account.
    undone = LedgerEntry.objects.filter(payment__isnull=False)
    received += sum_money(undone.filter(debit=ledger.TAKE_OVER))
    received -= sum_money(undone.filter(credit=ledger.TAKE_OVER))
    if received != (paid := sum_money(payments.filter(past=False))):
        yield f"The bank, till and write-offs add up to {received}, but the payments to {paid}."
    for account in balances:
        if account not in ledger.NAMES and not account.startswith(f"{ledger.MUNICIPALITY}:"):
            yield f"The ledger has an unknown account, '{account}'."


def _contracts(keys: list[int]) -> Iterator[str]:
    bills = defaultdict(list)
    for bill in Bill.objects.filter(contract__in=keys).order_by("issue_date", "pk"):
        bills[bill.contract_id].append(bill)
    posted: dict[int, Counter[tuple[object, ...]]] = defaultdict(Counter)
    entries = LedgerEntry.objects.filter(bill__contract__in=keys)
    for bill_id, *entry in entries.values_list(
        "bill", "debit", "credit", "amount", "contract", "date"
    ):
        posted[bill_id][tuple(entry)] += 1
    restated = dict(
        Restatement.objects.filter(contract__in=keys).order_by("pk").values_list("bill", "carry")
    )
    relief = dict(
        PendingCharge.objects.filter(contract__in=keys)
        .values_list("contract")
        .annotate(sum=Sum("relief"))
    )
    held = ledger.deposits_held(keys)
    awaiting = CorrectionScope.objects.filter(contract__in=keys, binding=True)
    binding = set(awaiting.values_list("contract", flat=True))
    for contract in Contract.objects.filter(pk__in=keys):
        own, name = bills[contract.pk], f"Contract {contract.supply_number}"
        for bill in own:
            yield from _bill(bill, posted[bill.pk])
        yield from (
            f"{name}: {fault}"
            for fault in _days(contract, own, restated, binding=contract.pk in binding)
        )
        owed = total(restated.get(bill.pk, bill.carry).owed for bill in own) + exact(
            relief.get(contract.pk)
        )
        if owed != (billed := total(bill.total for bill in own)):
            yield f"{name}: its bills add up to {billed}, but {owed} counts as debt."
        if held.get(contract.pk, ZERO) < 0:
            yield f"{name}: more deposit was returned than was held."
    yield from _payments(keys)
    yield from figures.faults(bills)
    yield from continuity.previous_balances(bills)
    yield from continuity.checkpoints(keys)
    yield from continuity.hand_overs(keys)


def _bill(bill: Bill, posted: Counter[tuple[object, ...]]) -> Iterator[str]:
    if (added := sum_of(bill.lines)) != bill.total:
        yield f"Bill {bill.number}: its lines add up to {added}, but its total is {bill.total}."
    movements = ledger.bill_movements(bill.lines, municipality=bill.particulars.site.municipality)
    if bill.is_past:
        return
    if Counter((*moved, bill.contract_id, bill.issue_date) for moved in movements) != posted:
        yield f"Bill {bill.number}: its ledger entries differ from its lines."
    if not bill.number.endswith(f"-{bill.pk:08d}"):
        yield f"Bill {bill.number} is stored in place {bill.pk}."


def _days(
    contract: Contract, bills: list[Bill], restated: dict[int, Carry], *, binding: bool
) -> Iterator[str]:
    if binding:
        return  # Its days have moved, and the correction that says so holds its bills.
    settled: date = contract.metered.first_day - DAY
    billed, ended = settled, False
    for bill in bills:
        carry = restated.get(bill.pk, bill.carry)
        period = (carry.usage and carry.usage.period) if bill.pk in restated else bill.period
        if bill.corrects_id or not period:
            continue
        kind = carry.became or bill.kind
        estimated = kind == Bill.Kind.ESTIMATED
        expected = (billed if estimated else settled) + DAY
        if ended:
            yield f"bill {bill.number} comes after the final bill."
        elif period.first_day != expected:
            yield f"bill {bill.number} starts on {period.first_day}, and should on {expected}."
        billed, ended = period.last_day, ended or kind == Bill.Kind.FINAL
        settled = settled if estimated else billed
    if ended and settled != contract.end_date:
        yield f"it is settled to {settled}, but ends on {contract.end_date}."
    elif not ended and not contract.is_incoming and settled >= contract.period.last_day:
        yield f"it is settled to {settled}, but has no final bill."


def _payments(keys: list[int]) -> Iterator[str]:
    into, out_of = (
        Q(**{f"entries__{side}": ledger.RECEIVABLES, "entries__contract": F("contract")})
        for side in ("credit", "debit")
    )
    payments = Payment.objects.filter(contract__in=keys, past=False).values_list("pk", "amount")
    for key, amount, credited, debited in payments.annotate(
        credited=Sum("entries__amount", filter=into), debited=Sum("entries__amount", filter=out_of)
    ):
        if (posted := exact(credited) - exact(debited)) != amount:
            yield f"Payment {key} is of {amount}, but the ledger has {posted} for it."

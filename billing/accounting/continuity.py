"""The checks of `verify` that each record carries on from what came before it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from django.db.models import Min, Q
from django.utils.translation import gettext as _

from billing import ledger
from billing.drafting import discounts
from billing.drafting.draft import statements_of
from billing.drafting.facts import ContractFacts
from billing.drafting.interest import interest_lines
from billing.models import Bill, Checkpoint, LedgerEntry, Payment
from billing.runs.loading import load_customers
from common.money import total
from common.periods import DAY, FOREVER
from customers.metering import handovers
from customers.metering.keeping import figures_of
from customers.models import Contract, Reading
from tariffs.loading import rate_rows
from tariffs.pricing.lines import CannotPrice, sums_by_code
from tariffs.pricing.rates import Rates

_TO_THE_NEXT_BILL = 60 * DAY
_YEAR_OF_READINGS = 367 * DAY


def previous_balances(bills: Mapping[int, Sequence[Bill]]) -> Iterator[str]:
    """The ledger's own order says which payments were known when a bill was issued."""
    entries = LedgerEntry.objects.filter(bill__contract__in=list(bills)).values_list("bill")
    posted_at = dict(entries.annotate(Min("pk")))
    received = defaultdict(list)
    struck_returns = Q(contract=None, status=Payment.Status.WITHDRAWN, amount__lt=0)
    for key, place, day, credit, amount in LedgerEntry.objects.filter(
        Q(debit=ledger.RECEIVABLES) | Q(credit=ledger.RECEIVABLES),
        contract__in=list(bills),
        payment__in=Payment.objects.filter(Q(contract__in=list(bills)) | struck_returns),
    ).values_list("contract", "pk", "date", "credit", "amount"):
        received[key].append((place, day, amount if credit == ledger.RECEIVABLES else -amount))
    past = Payment.objects.filter(contract__in=list(bills), past=True)
    for key, day, amount in past.values_list("contract", "date", "amount"):
        received[key].append((0, day, amount))
    for key, own in bills.items():
        billed = total(each.total for each in own if each.is_past)
        for bill in sorted((each for each in own if not each.is_past), key=lambda each: each.pk):
            # What staff issue by hand counts that day's money too. A run stops the day before.
            by_hand = bill.corrects_id or bill.kind == Bill.Kind.TRANSFER
            until = bill.issue_date if by_hand else bill.issue_date - DAY
            money = sorted((place, amount) for place, day, amount in received[key] if day <= until)
            if bill.previous_balance not in (
                right := _balances(billed, money, posted_at.get(bill.pk))
            ):
                fault = _(
                    "Bill %(number)s: its previous balance is %(printed)s, but should be %(right)s."
                )
                yield fault % {
                    "number": bill.number,
                    "printed": bill.previous_balance,
                    "right": right[-1],
                }
            billed += bill.total


def _balances(
    billed: Decimal, money: Sequence[tuple[int, Decimal]], place: int | None
) -> list[Decimal]:
    if place:
        return [billed - total(amount for at, amount in money if at < place)]
    # A bill that posted nothing has no place in the ledger, so it could have been anywhere.
    return [
        billed - total(amount for _at, amount in money[:count]) for count in range(len(money) + 1)
    ]


def checkpoints(contract_ids: Sequence[int]) -> Iterator[str]:
    """Read each account from its checkpoint and from its beginning, and compare the two."""
    stored = Checkpoint.objects.filter(contract__in=contract_ids).in_bulk()
    if not stored:
        return
    customers = set(Contract.objects.filter(pk__in=stored).values_list("customer", flat=True))
    rates = Rates(rate_rows())
    short, whole = (
        load_customers(customers, before=FOREVER, whole_history=each) for each in (False, True)
    )
    for recent, complete in zip(short, whole, strict=True):
        for place, contract in enumerate(complete):
            if checkpoint := stored.get(contract.id):
                told, true = (
                    _what_follows(each, place, checkpoint, rates) for each in (recent, complete)
                )
                position = contract.position()
                billed_until = FOREVER if position.ended else position.billed_until
                days = checkpoint.settled_until, checkpoint.billed_until
                if told != true or days != (position.settled_until, billed_until):
                    fault = _(
                        "Contract %(number)s: its checkpoint disagrees with its full history."
                    )
                    yield fault % {"number": contract.supply_number}


def _what_follows(
    contracts: Sequence[ContractFacts], place: int, checkpoint: Checkpoint, rates: Rates
) -> tuple[object, ...]:
    """Return all that the contract's next bill would take from its past."""
    contract, day = contracts[place], checkpoint.as_of + _TO_THE_NEXT_BILL
    statements, arrears = statements_of(contracts)
    statement, bills = statements[contract.id], contract.account.reviewed
    on_time = discounts.paid_on_time(statement=statement, arrears=arrears, before=day)
    lines = list(discounts.discount_lines(bills, list(discounts.entitlements(bills, on_time))))
    try:
        lines += interest_lines(statement=statement, rates=rates, use=contract.use, before=day)
    except CannotPrice:
        lines = []  # The run holds the contract, and says why.
    position = contract.position()
    since: date = position.settled_until - _YEAR_OF_READINGS
    marks = [mark for mark in contract.marks if mark.date >= since]
    owed = {code: amount for code, amount in sums_by_code(lines).items() if amount}
    return contract.balance(), statement.overdue(day), position, marks, owed


def hand_overs(contract_ids: Sequence[int]) -> Iterator[str]:
    for final in handovers.disagreeing(Reading.objects.filter(contract__in=contract_ids)):
        opening = handovers.other_side(final)
        fault = _(
            "Supply %(number)s was handed over on %(date)s at %(final)s, "
            "but the next contract opens at %(opening)s."
        )
        yield fault % {
            "number": final.contract.supply_number,
            "date": final.date,
            "final": figures_of(final),
            "opening": opening and figures_of(opening),
        }

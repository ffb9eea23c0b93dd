"""What is billed for each third party, what customers have paid of it, and what is passed on."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Q, Sum
from django.utils.translation import gettext as _

from billing import ledger
from billing.accounting.sheets import Entries, Party, Record, Row, Source
from billing.deposits.refunds import with_balance
from billing.drafting.facts import ContractFacts
from billing.drafting.history import Kind
from billing.drafting.statement import Statement
from billing.drafting.tax_documents import NOT_INCOME
from billing.models import Bill, LedgerEntry, Payment, Remittance, Restatement
from billing.runs.loading import load_customers
from common.database import chunks, exact, lock_by_name
from common.money import HALF_A_CENT, ONE, ZERO, cents, total
from common.periods import DAY, Period
from common.refusals import Refusal
from customers.models import Contract, User
from tariffs.pricing.lines import Code, sum_of

Sums = dict[str, Decimal]


class Position(NamedTuple):
    """All that there has been for one third party, up to a day."""

    billed: Decimal = ZERO
    collected: Decimal = ZERO
    remitted: Decimal = ZERO


def parties() -> list[str]:
    entries = LedgerEntry.objects.filter(credit__startswith=f"{ledger.MUNICIPALITY}:")
    return [*ledger.THIRD_PARTIES, *sorted(entries.values_list("credit", flat=True).distinct())]


@transaction.atomic
def record(remittance: Remittance, *, today: date, by: User | None = None) -> None:
    lock_by_name("remittances")
    if not remittance.amount:
        raise Refusal(_("The amount must be above zero."), field="amount")
    if remittance.date > today:
        raise Refusal(_("It cannot be after today."), field="date")
    same = {name: getattr(remittance, name) for name in ("account", "date", "amount", "reference")}
    if Remittance.objects.filter(reversed_date=None, **same).exists():
        raise Refusal(_("This remittance is already recorded."))
    remittance.recorded_by = by
    remittance.save()
    _post(remittance, remittance.amount)


@transaction.atomic
def take_back(remittance: Remittance, *, today: date) -> None:
    """It counts as never made, so the opposite entry has its date."""
    if not Remittance.objects.filter(pk=remittance.pk, reversed_date=None).update(
        reversed_date=today
    ):
        raise Refusal(_("It has already been taken back."))
    _post(remittance, -remittance.amount)


def positions(day: date) -> dict[str, Position]:
    billed: Sums = defaultdict(lambda: ZERO)
    entries = LedgerEntry.objects.filter(date__lte=day, bill__isnull=False)
    for debit, credit, amount in entries.values_list("debit", "credit").annotate(sum=Sum("amount")):
        billed[credit] += exact(amount)
        billed[debit] -= exact(amount)
    standing = Remittance.objects.filter(date__lte=day, reversed_date=None)
    remitted = dict(standing.values_list("account").annotate(sum=Sum("amount")))
    uncollected = _uncollected(day) if billed else {}
    return {
        account: Position(
            billed[account],
            billed[account] - cents(uncollected.get(account, ZERO)),
            exact(remitted.get(account)),
        )
        for account in sorted(filter(ledger.is_third_party, {*billed, *remitted}), key=_rank)
    }


def overview(period: Period) -> Iterator[list[Any]]:
    before, after = positions(period.first_day - DAY), positions(period.last_day)
    for account, now in after.items():
        within = (new - old for new, old in zip(now, before.get(account, Position()), strict=True))
        owed = now.collected - now.remitted, now.billed - now.remitted
        sources: dict[int, Source] = {
            0: Party(account, period),
            1: Entries(account, *period, "bills"),
            3: Entries(account, *period, "remittances"),
            5: Entries(account, None, period.last_day),
        }
        yield Row([ledger.name_of(account), *within, *owed], sources)


def statement(account: str, period: Period) -> Iterator[Row]:
    """Yield a date, what it is, and amounts billed, collected and remitted. They add up."""
    start = positions(period.first_day - DAY).get(account, Position())
    end = positions(period.last_day).get(account, Position())
    before = Entries(account, None, period.first_day - DAY)
    earlier = {2: before._replace(of="bills"), 4: before._replace(of="remittances")}
    yield Row([before.last_day, _("Brought forward"), *start], earlier)
    within = end.billed - start.billed, end.collected - start.collected
    billed = {2: Entries(account, *period, "bills")}
    yield Row([period.last_day, _("Bills and payments in these dates"), *within, ZERO], billed)
    standing = Remittance.objects.filter(account=account, date__range=period, reversed_date=None)
    for each in standing.order_by("date", "pk"):
        cells = [each.date, each.reference, ZERO, ZERO, each.amount]
        yield Row(cells, {4: Record(Remittance, each.pk)})


def _post(remittance: Remittance, amount: Decimal) -> None:
    moved = ledger.movement(remittance.account, ledger.REMITTED, amount)
    ledger.post([ledger.Entry(remittance.date, *moved)])


def _rank(account: str) -> tuple[int, str]:
    order = list(ledger.THIRD_PARTIES)
    return order.index(account) if account in order else len(order), account


def _uncollected(day: date) -> Sums:
    """Share what is unpaid of each bill among its lines, in proportion."""
    written_off = Payment.objects.filter(method=Payment.Method.WRITE_OFF).values("contract")
    short = with_balance(Contract.objects.all(), on=day).filter(
        Q(balance__gt=HALF_A_CENT) | Q(pk__in=written_off)
    )
    sums: Sums = defaultdict(Decimal)
    for some in chunks(set(short.values_list("customer", flat=True)), 500):
        unpaid: dict[int, Decimal] = {}
        for contracts in load_customers(some, before=day + DAY, whole_history=True):
            unpaid |= _unpaid_by_bill(contracts, day)
        restatements = Restatement.objects.filter(bill__in=unpaid, correction__opened_date__lte=day)
        restated = dict(restatements.order_by("pk").values_list("bill", "lines"))
        for bill in Bill.objects.own().filter(pk__in=unpaid):
            lines = restated.get(bill.pk, bill.lines)
            charged = sum_of(lines) - sum_of(lines, NOT_INCOME)
            # A deposit is the last part of a bill to be paid.
            left = unpaid[bill.pk] - max(ZERO, sum_of(lines, (Code.DEPOSIT,)))
            if charged > 0 and left > 0:
                place = bill.particulars.site.municipality
                for account, amount in ledger.credits_of(lines, municipality=place).items():
                    sums[account] += amount * min(ONE, left / charged)
    return sums


def _unpaid_by_bill(contracts: Sequence[ContractFacts], day: date) -> dict[int, Decimal]:
    """A debt that was written off or moved stays unpaid, as far as nothing has come for it."""
    unpaid, given_up, outstanding = {}, {}, ZERO
    for facts in contracts:
        facts.account.bills = [each for each in facts.account.bills if each.issue_date <= day]
        found = Statement(facts.account)
        outstanding += total(e.amount for e in facts.account.money if e.written_off or e.recovers)
        for bill in facts.account.bills:
            if bill.kind == Kind.TRANSFER:
                outstanding += found.unpaid(bill)
            else:
                unpaid[bill.id], given_up[bill.id] = found.unpaid(bill), found.given_up(bill)
    whole = total(given_up.values())
    part = max(ZERO, min(ONE, outstanding / whole)) if whole else ZERO
    return {key: left for key, own in unpaid.items() if (left := own + given_up[key] * part)}

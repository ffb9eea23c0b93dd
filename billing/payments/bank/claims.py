"""Our own direct debits and refunds, which a statement confirms instead of making them again."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Q, QuerySet

from billing import ledger
from billing.models import BankEntry, BankLine, Debit, Payment, Refund
from billing.models.bank import UNNAMED
from billing.payments import recording
from billing.payments.bank.entries import Entry, Part
from billing.payments.bank.lines import beside, is_anonymous, line_of, our_id
from billing.payments.matching import clues_in
from common.database import chunks
from common.money import total
from customers.mail.notices import notify

Order = Debit | Refund
# Only a sum that names nothing has to come this near to its batch's date.
_SETTLES_WITHIN = timedelta(days=5)
_RELATED = ("payment__reversal", "payment__contract__customer")


def claim_of(order: Order) -> Payment:
    assert order.payment
    return order.payment


def orders_where(condition: Q) -> list[Order]:
    tables: tuple[QuerySet[Debit], QuerySet[Refund]] = (
        Debit.objects.all(),
        Refund.objects.filter(file__isnull=False),
    )
    return [
        each
        for rows in tables
        for each in rows.filter(condition).select_related(*_RELATED).order_by("pk")
    ]


def orders_named(lines: Iterable[BankLine]) -> dict[str, Order]:
    found: dict[str, Order] = {}
    for some in chunks({our_id(each) for each in lines} - {""}):
        named = orders_where(Q(payment__end_to_end_id__in=some) & ~Q(payment__end_to_end_id=""))
        found |= {claim_of(each).end_to_end_id: each for each in named}
    return found


def name_by_mandate(line: BankLine) -> None:
    """Give a credit that names only its mandate the id of the debit that it must be."""
    if line.amount > 0 and not our_id(line) and (mandate := line.details.get("mandate")):
        debits = Debit.objects.filter(mandate__reference=mandate, payment__amount=line.amount)
        nearest = sorted(
            debits.values_list("payment__date", "payment__end_to_end_id"),
            key=lambda each: abs(each[0] - line.date),
        )
        line.end_to_end_id = nearest[0][1] if nearest else line.end_to_end_id


class Unnamed:
    """The awaited debits that a format with little room may show by their payment code alone."""

    def __init__(self, lines: Sequence[BankLine]) -> None:
        self._debits: dict[tuple[int | None, Decimal], Payment] = {}
        if days := [each.date for each in lines if self._may_be_one(each)]:
            named = {our_id(each) for each in lines}
            awaited = Payment.objects.standing().filter(
                awaited=True,
                clearing=ledger.DEBIT_CLEARING,
                date__range=(min(days) - _SETTLES_WITHIN, max(days)),
            )
            self._debits = {
                (each.contract_id, each.amount): each
                for each in awaited
                if each.end_to_end_id not in named
            }

    def take(self, line: BankLine) -> Payment | None:
        debit = self._debits.get((line.contract_id, line.amount))
        near = debit and debit.date <= line.date <= debit.date + _SETTLES_WITHIN
        fits = near and self._may_be_one(line)
        return self._debits.pop((line.contract_id, line.amount)) if fits else None

    @staticmethod
    def _may_be_one(line: BankLine) -> bool:
        poor = line.entry and line.entry.format in (BankEntry.Format.EXPORT, BankEntry.Format.MT940)
        return bool(poor and line.contract_id and line.amount > 0 and not line.end_to_end_id)


def confirm(claims: Sequence[Payment], *, day: date) -> None:
    """Record that the bank has shown these. A customer hears of a refund only then."""
    recording.clear(claims, day=day)
    for some in chunks(claims):
        Debit.objects.filter(payment__in=some).update(on_statement=True)
        refunds = Refund.objects.filter(payment__in=some, file__isnull=False)
        refunds.update(on_statement=True)
        refunds.filter(payment__status=Payment.Status.MATCHED).update(status=Refund.Status.PAID)
    for each in claims:
        sent = each.clearing != ledger.GATEWAY_CLEARING and each.method == Payment.Method.REFUND
        if sent and each.contract and each.status == Payment.Status.MATCHED:
            notify("refund", each.contract, key=each.pk, amount=-each.amount, payment_date=day)


def take_back_confirmation(claim: Payment, *, day: date) -> None:
    recording.clear([claim], day=day, undo=True)
    Debit.objects.filter(payment=claim).update(on_statement=False)
    refunds = Refund.objects.filter(payment=claim, file__isnull=False)
    refunds.update(on_statement=False)
    refunds.filter(status=Refund.Status.PAID).update(status=Refund.Status.SENT)


class Batches:
    """A bank may book a batch as one sum, before or after taking off its rejections."""

    def __init__(self, lines: Sequence[BankLine]) -> None:
        sums = [each for each in lines if is_anonymous(each)]
        self._batches: dict[str, list[Order]] = defaultdict(list)
        if not sums:
            return
        days = [each.date for each in sums]
        span = min(days) - _SETTLES_WITHIN, max(days) + _SETTLES_WITHIN
        written = "|".join(_written(each) for each in sums)
        names = [
            name
            for model in (Debit, Refund)
            for name in model.objects.exclude(batch_id="")
            .values_list("batch_id", flat=True)
            .distinct()
            if name.upper() in written
        ]
        for order in orders_where(Q(payment__date__range=span) | Q(batch_id__in=names)):
            self._batches[order.batch_id].append(order)
        self._by_sum: dict[Decimal, list[tuple[str, list[Order]]]] = defaultdict(list)
        for name, orders in self._batches.items():
            standing = [each for each in orders if not claim_of(each).was_called_off]
            for some in (standing, orders):
                self._by_sum[total(claim_of(each).amount for each in some)].append((name, some))

    def parts_of(self, line: BankLine) -> list[BankLine]:
        """Return a line for each debit or refund that a sum is made of, or nothing."""
        decided = line.place == BankLine.Place.REPLACED or "is_new" in line.details
        if decided or not (self._batches and line.amount and is_anonymous(line)):
            return []
        fitting = self._by_sum.get(line.amount, [])
        named = [orders for name, orders in fitting if name.upper() in _written(line)]
        likely = (orders for _name, orders in fitting if _may_be(line, orders))
        orders = named[0] if named else next(likely, [])
        for each in self._by_sum.values() if orders else ():
            each[:] = [batch for batch in each if batch[0] != orders[0].batch_id]
        return [
            beside(
                line,
                claim.amount,
                text=claim.reference,
                end_to_end_id=claim.end_to_end_id,
                contract=claim.contract,
                details={"sum": True},
            )
            for claim in map(claim_of, orders)
        ]


def _written(line: BankLine) -> str:
    return f"{line.details.get('batch_id', '')} {line.text.replace(' ', '')}".upper()


def _may_be(line: BankLine, orders: list[Order]) -> bool:
    if line.payer or line.end_to_end_id or any(clues_in(line.text)) or line.is_return:
        return False
    if not orders or abs(claim_of(orders[0]).date - line.date) > _SETTLES_WITHIN:
        return False
    seen = [claim_of(each) for each in orders if each.on_statement]
    if not seen or line.entry is None:
        return not seen
    # What a table or a notification has confirmed, the statement still has to show.
    shown = BankLine.objects.filter(payment=seen[0], entry__isnull=False)
    shown = shown.exclude(entry__format=BankEntry.Format.NOTIFICATION)
    others = shown.exclude(entry__account__startswith=UNNAMED).exclude(entry__account=line.account)
    same_door = shown.filter(entry__account=line.account, entry__format=line.entry.format)
    return not (same_door.exists() or (others.exists() and not line.account.startswith(UNNAMED)))


class Expected:
    """Confirms debits from entries that are not imported, for a caller with its own importer."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._confirmed: list[tuple[Payment, date]] = []

    def confirm(self, part: Part, *, day: date) -> bool:
        line = line_of(part, contract=None, date=day)
        parts = Batches([line]).parts_of(line) or [line]
        orders = orders_named(parts)
        claims = [claim_of(orders[name]) for each in parts if (name := our_id(each)) in orders]
        if total(each.amount for each in claims) != part.amount:
            return False
        self._confirmed += [(each, day) for each in claims if not each.was_called_off]
        return True

    def save(self) -> None:
        for claim, day in self._confirmed:
            confirm([claim], day=day)

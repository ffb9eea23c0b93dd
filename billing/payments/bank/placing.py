"""Gives each line its one place, and books what follows from it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from uuid import uuid4

from billing.models import BankEntry, BankLine, Debit, Payment, Refund
from billing.payments import recording, suspense
from billing.payments.bank import claims, earlier, returns
from billing.payments.bank.claims import Order, claim_of
from billing.payments.bank.judging import Money, Verdict, judge
from billing.payments.bank.lines import (
    as_whole,
    beside,
    charges_beside,
    counts,
    follow_with_charges,
    is_charge,
    is_customers,
    our_id,
    refresh_states,
    save_vouched,
    vouch,
)
from billing.payments.keys import bank_key
from common.database import chunks
from customers.locking import lock_customers
from customers.mail.notices import notify

Place, Doubt, Status = BankLine.Place, BankLine.Doubt, Payment.Status


class Placing:
    """One pass over some lines, in a transaction that holds the bank's lock.

    Their entries are stored already. `done` counts what became of them.
    """

    def __init__(self, done: Counter[str] | None = None) -> None:
        self.done: Counter[str] = Counter() if done is None else done
        self.lines: list[BankLine] = []
        self._orders: dict[str, Order] = {}
        self._unnamed = claims.Unnamed([])
        self._payments: list[Payment] = []
        self._confirmed: dict[date, list[Payment]] = defaultdict(list)
        self._collected_after_all: list[tuple[Order, Payment]] = []
        self._returns: list[BankLine] = []
        self._superseded: list[tuple[BankLine, Money]] = []
        self._put_in_doubt: list[tuple[BankLine, Money]] = []
        self._vouched: list[BankEntry] = []

    def take(self, lines: Sequence[BankLine], *, answered: Iterable[int] = ()) -> list[BankLine]:
        """Judge new lines, place them and store them. Return them, with any that they gave."""
        batches = claims.Batches([each for each in lines if not each.place])
        lines = [each for line in lines for each in _with_parts(line, batches.parts_of(line))]
        for line in lines:
            claims.name_by_mandate(line)
        self._prepare(lines)
        lines = self.lines = [each for line in lines for each in self._with_fee_apart(line)]
        judged = [each for each in lines if not is_charge(each)]
        for line, (verdict, money) in zip(judged, judge(judged, answered=answered), strict=True):
            if line.place == Place.REPLACED:
                self._take_whole(line, verdict, money)
            elif money and verdict is Verdict.KNOWN:
                self.join(line, money)
            elif money:
                like = money.standing_on(line.account) or next(iter(money.lines), None)
                self._doubt(line, Doubt.ALIKE, money.payment, like)
            else:
                self.place(line)
        return self.finish()

    def take_as_new(self, lines: Sequence[BankLine], *, certain: bool = False) -> list[BankLine]:
        """Place lines without comparing them. `certain` is a person's word that they are new."""
        self._prepare(lines)
        for line in lines:
            line.payment = line.like = None
            self.place(line, certain=certain)
        return self.finish()

    def take_as_known(self, line: BankLine, money: Money) -> list[BankLine]:
        self._prepare([line])
        self.join(line, money)
        return self.finish()

    def place(self, line: BankLine, *, certain: bool = False) -> None:
        order = self._orders.get(our_id(line))
        if not certain and is_customers(line) and earlier.may_have_counted(line):
            self._doubt(line, Doubt.PAST, None)
        elif line.is_return and line.amount and (line.amount < 0 or order):
            self._returns.append(line)
        elif order and self._take_as_ours(line, order, certain=certain):
            pass
        elif not certain and (debit := self._unnamed.take(line)):
            self._doubt(line, Doubt.DEBIT, debit)
        elif line.amount > 0:
            self._pay(line)
            self.done["payments matched" if line.contract_id else "payments unmatched"] += 1
        elif sent_back := returns.to_be_sent_back(line):
            self._confirm_now(line, sent_back)
        else:
            line.place = Place.OUTGOING
            self.done["outgoing and ignored"] += 1

    def join(self, line: BankLine, money: Money) -> None:
        """Tie a line to the money that it is another sighting of."""
        if self._says_more(line, money):
            if money.payment:
                suspense.withdraw(money.payment, tell="payment_counted_twice")
            self._superseded.append((line, money))
            self.place(line)
            return
        line.payment = money.payment
        line.like = money.standing_on(line.account)
        if line.like and line.like.entry and line.entry:
            line.place = Place.REPEATED
            self._vouched += vouch([line.like.entry], by=line.entry)
        else:
            line.place = Place.KNOWN if money.payment or is_customers(line) else Place.OUTGOING
            line.like = next(iter(money.lines), None)
        self.done["payments already there" if is_customers(line) else "entries already there"] += 1

    def finish(self) -> list[BankLine]:
        self._store_payments()
        for day, confirmed in self._confirmed.items():
            claims.confirm(confirmed, day=day)
        for line in self._returns:
            self._take_return(line)
        for _order, payment in self._collected_after_all:
            payment.refresh_from_db()
            if payment.contract and payment.status == Status.MATCHED:
                kind = "debit_collected" if payment.amount > 0 else "refund"
                facts = {"amount": abs(payment.amount), "payment_date": payment.date}
                notify(kind, payment.contract, key=payment.pk, **facts)
        stored = [each for each in self.lines if each.pk]
        BankLine.objects.bulk_create((each for each in self.lines if not each.pk), batch_size=2000)
        for line in stored:
            line.save()
        by_entry = defaultdict(list)
        for line in self.lines:
            by_entry[line.entry_id].append(line)
        for key in {each.entry_id for each in self.lines if is_charge(each)}:
            follow_with_charges(by_entry[key])
        for line, money in self._superseded:
            self._hand_over(money, to=line)
        for line, money in self._put_in_doubt:
            for each in money.lines:
                each.payment = None
                if counts(each) or each.place == Place.DOUBT:
                    self._doubt(each, Doubt.ALIKE, None, line)
                each.save()
            refresh_states(money.lines)
        save_vouched(self._vouched)
        return self.lines

    def _prepare(self, lines: Sequence[BankLine]) -> None:
        self.lines += lines
        self._orders, self._unnamed = claims.orders_named(lines), claims.Unnamed(lines)
        owners = [each.contract for each in lines if each.contract_id]
        owners += [claim_of(each).contract for each in self._orders.values()]
        lock_customers(each.customer_id for each in owners if each)

    def _with_fee_apart(self, line: BankLine) -> list[BankLine]:
        """One format states a return's fee and another does not, so it is always taken apart."""
        if line.place or not (line.entry and line.is_return) or not (fee := returns.fee_in(line)):
            return [line]
        names = ("text", "payer", "reference", "end_to_end_id", "contract", "is_return", "details")
        rest = beside(line, line.amount + fee, **{name: getattr(line, name) for name in names})
        line.end_to_end_id, line.details = "", {}
        return _with_parts(line, [rest, charges_beside(line, fee)])

    def _take_whole(self, whole: BankLine, verdict: Verdict, money: Money | None) -> None:
        """A sum that came alone gives way to its parts. Unless proved, it is then in doubt."""
        if not money or any(
            each.entry and each.entry.amount != each.amount for each in money.lines
        ):
            return
        if before := next((each for each in money.lines if each.place == Place.REPLACED), None):
            whole.like = before
            return
        payment = money.payment
        if payment and not (
            suspense.is_whole(payment)
            and not payment.clearing
            and (payment.bank_entry_id or verdict is Verdict.KNOWN)
        ):
            return
        if payment:
            suspense.withdraw(payment, tell="payment_counted_twice")
        if verdict is Verdict.KNOWN:
            self._superseded.append((whole, money))
        else:
            self._put_in_doubt.append((whole, money))

    def _take_as_ours(self, line: BankLine, order: Order, *, certain: bool) -> bool:
        claim = claim_of(order)
        awaited = not order.on_statement and not claim.was_called_off
        if claim.amount != line.amount:
            if doubtful := awaited and 0 < line.amount < claim.amount and not certain:
                self._doubt(line, Doubt.LESS, claim)
            return doubtful
        if awaited:
            line.place, line.payment, order.on_statement = Place.CLAIM, claim, True
            self._confirmed[line.date].append(claim)
            self.done["debits confirmed" if line.amount > 0 else "refunds confirmed"] += 1
        elif claim.status != Status.REVERSED and not certain:
            self._doubt(line, Doubt.AGAIN, claim)
        else:
            # It was given up, or went back, and the bank has moved the money all the same.
            line.contract = claim.contract
            order.payment = payment = self._pay(line)
            payment.method, order.on_statement = claim.method, True
            self._collected_after_all.append((order, payment))
            self.done["payments matched"] += 1
        return True

    def _take_return(self, line: BankLine) -> None:
        original = returns.original_of(line)
        reversal = getattr(original, "reversal", None)
        if reversal and suspense.is_to_be_sent_back(reversal):
            self._confirm_now(line, reversal)
            return
        returned = self._pay(line)
        line.place, returned.contract = Place.RETURN, None
        self._store_payments()
        if original:
            # A rejection that the bank books in and out again is no news to the customer.
            news = all(original.pk != each.pk for _order, each in self._collected_after_all)
            returns.undo(original, returned, reason=line.details.get("reason", ""), tell=news)
        self.done["payments reversed" if original else "returns unmatched"] += 1

    def _pay(self, line: BankLine) -> Payment:
        line.place = Place.PAYMENT
        line.payment = payment = Payment(
            contract=line.contract,
            date=line.date,
            amount=line.amount,
            key=line.key or (line.reference and bank_key(line.reference, line.amount)),
            reference=line.text,
            payer=line.payer,
            end_to_end_id=line.end_to_end_id,
            bank_entry=line.entry,
            source=line.source,
        )
        self._payments.append(payment)
        return payment

    def _store_payments(self) -> None:
        taken = {""}
        for keys in chunks({each.key for each in self._payments}):
            taken.update(Payment.objects.filter(key__in=keys).values_list("key", flat=True))
        for each in self._payments:
            each.key = f"entry:{uuid4()}" if each.key in taken else each.key
            taken.add(each.key)
        recording.store(self._payments)
        for order, payment in self._collected_after_all:
            if payment in self._payments:
                paid = {"status": Refund.Status.PAID} if not isinstance(order, Debit) else {}
                row = type(order).objects.filter(pk=order.pk)
                row.update(payment=payment, on_statement=True, **paid)
        self._payments = []

    def _confirm_now(self, line: BankLine, claim: Payment) -> None:
        line.place, line.payment = Place.CLAIM, claim
        claims.confirm([claim], day=line.date)
        self.done["refunds confirmed"] += 1

    def _doubt(
        self, line: BankLine, why: str, payment: Payment | None, like: BankLine | None = None
    ) -> None:
        line.place, line.doubt, line.payment, line.like = Place.DOUBT, why, payment, like
        self.done["likely duplicates waiting for a person"] += 1

    def _says_more(self, line: BankLine, money: Money) -> bool:
        """A fuller format can show whose the money is, or that it is a return or our own."""
        if any(each.place == Place.DOUBT for each in money.lines if each is not line):
            return False
        if money.payment is None:
            left_alone = (Place.OUTGOING, Place.REPEATED)
            return is_customers(line) and all(
                e.place in left_alone and not is_customers(e) for e in money.lines
            )
        if money.payment.awaited or any(each.our_id for each in money.sightings):
            return False
        if money.payment.status == Status.UNMATCHED:
            named = any(each.contract_id for each in money.sightings)
            return bool(our_id(line) or (line.contract_id and not named))
        is_ours = our_id(line) in self._orders and line.amount > 0
        return is_ours and suspense.is_whole(money.payment)

    def _hand_over(self, money: Money, *, to: BankLine) -> None:
        """The lines that knew less now follow the one that was placed."""
        for line in money.lines:
            if line.account and line.account == to.account and line.entry and to.entry:
                if counts(line):
                    save_vouched(vouch([to.entry], by=line.entry))
                line.place = Place.REPEATED
            elif counts(line):
                line.place = Place.KNOWN if to.payment or is_customers(line) else Place.OUTGOING
            line.payment, line.like = to.payment, to
            line.save()
        refresh_states(money.lines)


def _with_parts(line: BankLine, parts: list[BankLine]) -> list[BankLine]:
    if not parts:
        return [line]
    is_all = line.entry is None or line.entry.amount == line.amount
    return [*parts, as_whole(line)] if is_all else parts

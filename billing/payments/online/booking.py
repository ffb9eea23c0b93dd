"""Brings the books into line with what the gateway says of an order, however often it is asked."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Q

from billing import ledger
from billing.models import Mandate, OnlineOrder, Payment, Refund
from billing.payments import mandates, recording
from billing.payments.online.gateway import Status, Transaction
from common.database import sum_money
from common.money import ZERO, total
from customers.locking import lock_contract
from customers.mail.notices import notify

State, Problem = OnlineOrder.State, OnlineOrder.Problem
_NOT_PAID = (Status.PENDING, Status.FAILED, Status.UNKNOWN)


def key_of(transaction_id: str) -> str:
    return f"gateway:{transaction_id}"


def transaction_id_of(payment: Payment) -> str:
    return payment.key.split(":")[1]


@transaction.atomic
def book(order: OnlineOrder, transactions: Sequence[Transaction], *, today: date) -> None:
    lock_contract(order.contract)
    order.refresh_from_db()
    charges = [each for each in transactions if each.amount > 0]
    problems = []
    for charge in charges:
        back = [each for each in transactions if each.amount < 0 and each.parent_id == charge.id]
        finished = [each for each in back if each.status in (Status.PAID, Status.REFUNDED)]
        if charge.status not in _NOT_PAID and charge.in_euros:
            _Charge(order, charge, today).book(finished)
        problems.append(_problem(order, charge, back))
    ids = {each.id for each in charges}
    if any(each.amount < 0 and not each.parent_id for each in transactions) and ids:
        problems.append(Problem.UNCLEAR)
    problem = next(filter(None, problems), "")
    order.problem, order.problem_seen = problem, order.problem_seen and problem == order.problem
    statuses = {each.status for each in charges}
    if order.payments.exists():
        order.state = State.PAID
    elif statuses - {Status.FAILED, Status.TAKEN_BACK}:
        order.state = State.PENDING
    elif statuses:
        order.state = State.FAILED
    order.code = order.code or next((each.order_code for each in charges), "")
    order.save(update_fields=["state", "problem", "problem_seen", "code"])


def _problem(order: OnlineOrder, charge: Transaction, back: Sequence[Transaction]) -> str:
    if charge.status in (Status.PENDING, Status.FAILED):
        return ""
    if not charge.in_euros:
        return Problem.CURRENCY
    if charge.status is Status.DISPUTED:
        return Problem.DISPUTED
    unlisted_refund = charge.status is Status.REFUNDED and not back
    won_back = charge.status is Status.DISPUTE_WON and any(each.is_chargeback for each in back)
    if charge.status is Status.UNKNOWN or unlisted_refund or won_back:
        return Problem.UNCLEAR
    return Problem.AMOUNT if charge.amount != order.amount else ""


class _Charge:
    """One payment at the gateway, with all that has gone back of it."""

    def __init__(self, order: OnlineOrder, charge: Transaction, today: date) -> None:
        self.order, self.charge, self.today, self.key = order, charge, today, key_of(charge.id)
        self.booked = Payment.objects.filter(
            Q(key=self.key) | Q(key__startswith=f"{self.key}:"), order=order
        )

    def book(self, back: Sequence[Transaction]) -> None:
        kept = self.charge.amount + total(each.amount for each in back)
        # A chargeback takes the whole payment, even if some of it had been refunded.
        kept = min(ZERO, kept) if self.charge.status is Status.TAKEN_BACK else kept
        payment = Payment.objects.filter(key=self.key).first()
        if payment is None and (kept or back):
            payment = self._receive()
        if payment is None or payment.order_id != self.order.pk:
            return
        for each in back:
            is_new = not self.booked.filter(key=f"{self.key}:{each.id}").exists()
            # A status can tell of money going back before its own transaction is listed.
            if is_new and sum_money(self.booked) + each.amount >= kept:
                self._go_back(
                    payment, each.amount, name=each.id, day=each.day, by_us=not each.is_chargeback
                )
        rest, name = kept - sum_money(self.booked), f"status-{self.booked.count()}"
        if rest < 0:
            self._go_back(payment, rest, name=name, day=self.today, by_us=False)
        elif rest and self.charge.status is Status.DISPUTE_WON:
            recording.store([self._claim(rest, f"{self.key}:{name}", self.today)])

    def _receive(self) -> Payment:
        payment = self._claim(self.charge.amount, self.key, min(self.charge.day, self.today))
        recording.store([payment])
        recording.send_receipt(payment)
        if self.order.keeps_card and self.charge.repeatable and self.order.payments.count() == 1:
            card = {"card_transaction": self.charge.id, "card_ending": self.charge.card_ending}
            mandate = Mandate(contract=self.order.contract, **card)
            mandates.start(mandate, tell="card_kept", today=self.today)
        return payment

    def _go_back(
        self, payment: Payment, amount: Decimal, *, name: str, day: date, by_us: bool
    ) -> None:
        claim = self._claim(amount, f"{self.key}:{name}", min(day, self.today))
        asked = Refund.objects.filter(card_payment=payment, amount=-amount, payment=None)
        refund = asked.exclude(sent_date=None).order_by("-status", "pk").first() if by_us else None
        if not refund and -amount == payment.amount and self.booked.count() == 1:
            recording.reverse(payment, day=claim.date, reversal=claim)
            return
        claim.method = Payment.Method.REFUND if by_us else Payment.Method.ONLINE
        recording.store([claim])
        if refund:
            refund.status, refund.payment = Refund.Status.PAID, claim
            refund.save()
        facts = {"amount": -amount, "payment_date": claim.date if by_us else payment.date}
        notify(
            "refund" if by_us else "payment_reversed", self.order.contract, key=claim.pk, **facts
        )

    def _claim(self, amount: Decimal, key: str, day: date) -> Payment:
        return Payment(
            contract=self.order.contract,
            date=day,
            amount=amount,
            method=Payment.Method.ONLINE,
            key=key,
            reference=self.charge.order_code,
            order=self.order,
            clearing=ledger.GATEWAY_CLEARING,
            awaited=True,
        )

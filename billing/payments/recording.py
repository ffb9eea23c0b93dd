"""The only code that moves money on an account. Every movement gets its ledger entry."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from uuid import uuid4

from django.db import transaction
from django.utils.translation import gettext as _

from billing import ledger
from billing.models import Bill, Payment, Refund
from billing.models.bank import IN_THE_BOOKS
from billing.payments.recoveries import recoveries_due
from billing.runs.loading import void_checkpoints
from common import formats
from common.database import chunks, sum_money
from common.money import ZERO
from common.refusals import Refusal
from customers.locking import lock_contract, lock_customers
from customers.mail.notices import notify
from customers.models import Contract, User

Method, Status = Payment.Method, Payment.Status
FURTHEST_VALUE_DATE = timedelta(days=31)
_MONEY_ACCOUNT = {
    Method.CASH: ledger.TILL,
    Method.CARD: ledger.TILL,
    Method.WRITE_OFF: ledger.WRITE_OFFS,
    Method.RECOVERY: ledger.WRITE_OFFS,
}


def balance_of(contract: Contract, *, today: date) -> Decimal:
    """Return the bills less the payments: positive when the customer owes."""
    if _still_incoming([contract]):
        return ZERO
    billed = sum_money(Bill.objects.filter(contract=contract), "total")
    return billed - sum_money(Payment.objects.filter(contract=contract, date__lte=today))


def store(payments: Sequence[Payment]) -> None:
    """Save new payments, in a transaction. One with no contract goes to the suspense account."""
    _store(payments)
    recover_write_offs(each.contract_id for each in payments if each.contract_id)


def recover_write_offs(contract_ids: Iterable[int]) -> None:
    """Call it in a transaction, with the customers locked."""
    _store(recoveries_due(contract_ids))


def _store(payments: Sequence[Payment]) -> None:
    _reopen(payments)
    incoming = _still_incoming(each.contract for each in payments if each.contract)
    for payment in payments:
        payment.past = payment.contract_id in incoming and not payment.origin_id
        payment.status = payment.status or (
            Status.MATCHED if payment.contract else Status.UNMATCHED
        )
    for some in chunks(payments, 2000):
        Payment.objects.bulk_create(some)
        _post(each for each in some if not each.past)


def enter_in_the_books(payments: Sequence[Payment]) -> None:
    """These were kept as an earlier system's money, and prove to be ours."""
    for some in chunks(payments):
        Payment.objects.filter(pk__in=[each.pk for each in some]).update(past=False)
    _post(payments)


def _post(payments: Iterable[Payment]) -> None:
    entries = (_entry(each, _money_account(each), _holding_account(each)) for each in payments)
    ledger.post([each for each in entries if each.debit != each.credit])


def _still_incoming(contracts: Iterable[Contract]) -> set[int]:
    """One may have been taken over between being read and being locked."""
    return {
        key
        for some in chunks({each.pk for each in contracts if each.is_incoming})
        for key in Contract.objects.incoming().filter(pk__in=some).values_list("pk", flat=True)
    }


def clear(claims: Sequence[Payment], *, day: date, undo: bool = False) -> None:
    """Move claims from their clearing account to the bank, which has shown the money."""
    moving = [each for each in claims if each.clearing and each.awaited != undo]
    for some in chunks(moving):
        Payment.objects.filter(pk__in=[each.pk for each in some]).update(awaited=undo)
    entries = []
    for each in moving:
        each.awaited = undo
        accounts = (each.clearing, ledger.BANK) if undo else (ledger.BANK, each.clearing)
        entries.append(_entry(each, *accounts)._replace(date=day))
    ledger.post(entries)


def post_charges(amount: Decimal, *, day: date) -> None:
    """Book what a bank or the gateway kept of customers' money. A negative amount undoes it."""
    ledger.post([ledger.Entry(day, *ledger.movement(ledger.BANK_CHARGES, ledger.BANK, amount))])


def leave_suspense(payment: Payment, *, status: str, account: str) -> None:
    """Take unmatched money out of the queue, to an account that is no customer's."""
    payment.status = status
    payment.save()
    ledger.post([_entry(payment, ledger.SUSPENSE, account)])


def return_to_suspense(payment: Payment) -> None:
    """Undo the setting aside of money."""
    last = payment.entries.latest("pk")
    payment.status = Status.UNMATCHED
    payment.save()
    ledger.post(
        [ledger.Entry(last.date, last.credit, last.debit, last.amount, None, None, payment.pk)]
    )


def withdraw_batch_total(payment: Payment) -> None:
    """Take an unmatched sum out of the books, to make way for the payments that it is made of."""
    leave_suspense(payment, status=Status.SPLIT, account=ledger.BANK)


@transaction.atomic
def record_payment(
    contract: Contract,
    *,
    amount: Decimal,
    day: date,
    today: date,
    method: str = Method.BANK,
    reference: str = "",
    key: str = "",
    by: User | None = None,
) -> Payment:
    """Record money that staff took or saw. Recording the same `key` again changes nothing."""
    if amount <= 0:
        raise Refusal(_("The amount must be above zero."), field="amount")
    if day > today:
        raise Refusal(_("The date is in the future."), field="date")
    lock_contract(contract, even_incoming=True)
    if key and (known := Payment.objects.filter(key=key).first()):
        if (known.contract_id, known.amount, known.date) != (contract.pk, amount, day):
            raise Refusal(_("This key was already used for a different payment."))
        return known
    payment = _new(contract, amount, day, method, reference, by, key)
    if payment.has_receipt:
        send_receipt(payment)
    return payment


def send_receipt(payment: Payment) -> None:
    assert payment.contract
    facts = {"number": payment.receipt_number, "amount": payment.amount}
    notify("receipt", payment.contract, key=payment.pk, payment_date=payment.date, **facts)


@transaction.atomic
def refund(contract: Contract, *, amount: Decimal, today: date, by: User | None = None) -> Payment:
    lock_contract(contract)
    recover_write_offs([contract.pk])
    credit = -balance_of(contract, today=today)
    if not 0 < amount <= credit:
        raise Refusal(
            _("The contract's credit is %(amount)s.")
            % {"amount": formats.euros(max(credit, ZERO))},
            field="amount",
        )
    payment = _new(contract, -amount, today, Method.REFUND, "", by)
    notify("refund", contract, key=payment.pk, amount=amount, payment_date=today)
    return payment


@transaction.atomic
def write_off(
    contract: Contract, *, amount: Decimal, reason: str, today: date, by: User | None = None
) -> Payment:
    lock_contract(contract)
    owed = balance_of(contract, today=today)
    if not 0 < amount <= owed:
        cause = _("The contract owes %(amount)s.") % {"amount": formats.euros(max(owed, ZERO))}
        raise Refusal(cause, field="amount")
    return _new(contract, amount, today, Method.WRITE_OFF, reason, by)


@transaction.atomic
def reverse(
    payment: Payment,
    *,
    day: date,
    reversal: Payment | None = None,
    by: User | None = None,
    tell: str = "payment_reversed",
) -> Payment:
    """Undo a payment by an opposite one. `reversal` is the bank's own record of that, if any."""
    lock(payment)
    if payment.status not in (Status.MATCHED, Status.UNMATCHED):
        raise Refusal(_("This payment has already been reversed or split."))
    if payment.method == Method.RECOVERY:
        raise Refusal(_("A recovery follows its payment and its write-off. Reverse one of those."))
    reversal = reversal or _called_off(payment, by)
    reversal.contract, reversal.method, reversal.reverses = (
        payment.contract,
        payment.method,
        payment,
    )
    reversal.amount, reversal.status = -payment.amount, Status.REVERSED
    reversal.date = max(day, payment.date)
    if reversal.pk is None:
        _store([reversal])
    else:
        _move_out_of_suspense(reversal)
    payment.status, payment.reversed_date = Status.REVERSED, reversal.date
    payment.save()
    if payment.method == Method.REFUND:
        Refund.objects.filter(payment=payment).update(status=Refund.Status.FAILED)
    if contract := payment.contract:
        void_checkpoints([contract.customer_id])
        recover_write_offs([contract.pk])
        if tell and payment.amount > 0 and payment.method != Method.WRITE_OFF:
            facts = {"amount": payment.amount, "payment_code": contract.payment_code}
            notify(tell, contract, key=reversal.pk, payment_date=payment.date, **facts)
    return reversal


def let_stand(payment: Payment) -> None:
    """Undo a bank's reversal of a payment. The reversal goes back to the suspense account."""
    lock(payment)
    reversal = payment.reversal
    if payment.contract:
        ledger.post([_entry(reversal, ledger.RECEIVABLES, ledger.SUSPENSE)])
    reversal.contract, reversal.reverses, reversal.status = None, None, Status.UNMATCHED
    reversal.save()
    payment.status = Status.MATCHED if payment.contract else Status.UNMATCHED
    payment.reversed_date = None
    payment.save()
    if contract := payment.contract:
        void_checkpoints([contract.customer_id])
        recover_write_offs([contract.pk])


def _called_off(payment: Payment, by: User | None) -> Payment:
    """Return a reversal that no bank has reported. Money that came is then still to go back."""
    if payment.order_id:
        raise Refusal(_("Only the gateway can undo an online payment. Ask for a refund."))
    reversal = Payment(key=f"reversal:{payment.pk}", recorded_by=by)
    if (payment.origin or payment).past:
        reversal.clearing = ledger.TAKE_OVER
    elif payment.awaited:
        reversal.clearing, payment.awaited = payment.clearing, False
    elif (payment.origin or payment).lines.filter(place__in=IN_THE_BOOKS).exists():
        if payment.amount < 0:
            raise Refusal(_("The bank has paid this out. Match the money when it comes back."))
        reversal.clearing, reversal.awaited = ledger.OUTGOING_CLEARING, True
    return reversal


@transaction.atomic
def match(payment: Payment, contract: Contract, *, by: User | None = None) -> None:
    """Give unmatched money to a contract. It counts from its own value date.

    An unmatched return undoes that contract's latest payment of the same amount.
    """
    lock_customers([contract.customer_id])
    lock(payment)
    if payment.status != Status.UNMATCHED:
        raise Refusal(_("This payment is not waiting to be matched."))
    payment.recorded_by = by
    if payment.amount > 0 and not payment.origin_id and _still_incoming([contract]):
        # It is the earlier system's money, so it leaves Revma's books until the take-over.
        ledger.post([_entry(payment, ledger.SUSPENSE, _money_account(payment))])
        payment.contract, payment.status, payment.past = contract, Status.MATCHED, True
        payment.save()
    elif payment.amount > 0:
        payment.contract, payment.status = contract, Status.MATCHED
        _move_out_of_suspense(payment)
        recover_write_offs([contract.pk])
    elif original := reversible(contract, amount=-payment.amount, by_date=payment.date):
        reverse(original, day=payment.date, reversal=payment)
    else:
        raise Refusal(
            _("That contract has no payment of %(amount)s to undo.")
            % {"amount": formats.euros(-payment.amount)}
        )


@transaction.atomic
def unmatch(payment: Payment, *, by: User | None = None) -> Payment:
    """Take money off the wrong contract, and return it as a payment waiting to be matched."""
    if payment.contract is None or payment.method != Method.BANK:
        raise Refusal(_("Only a bank payment on a contract can be taken off it."))
    return take_off(payment, tell="payment_moved", by=by)


def take_off(payment: Payment, *, tell: str, by: User | None = None) -> Payment:
    """Move money from its contract to the suspense account. The bank's account does not move."""
    reversal = Payment(
        key=f"reversal:{payment.pk}", origin_id=payment.origin_id or payment.pk, recorded_by=by
    )
    reverse(payment, day=payment.date, reversal=reversal, tell=tell)
    waiting = heir_of(payment, key=f"again:{payment.pk}", by=by)
    store([waiting])
    return waiting


def heir_of(payment: Payment, *, key: str, by: User | None = None) -> Payment:
    """Return an unsaved payment, on no contract, that stands for the same money."""
    names = ("date", "amount", "reference", "payer", "end_to_end_id", "source")
    kept = {name: getattr(payment, name) for name in names}
    return Payment(key=key, origin_id=payment.origin_id or payment.pk, recorded_by=by, **kept)


def reversible(contract: Contract, *, amount: Decimal, by_date: date) -> Payment | None:
    standing = contract.payments.filter(status=Status.MATCHED, amount=amount, date__lte=by_date)
    through_the_bank = standing.filter(method__in=(Method.BANK, Method.DIRECT_DEBIT))
    return through_the_bank.order_by("date", "pk").last()


def _new(
    contract: Contract,
    amount: Decimal,
    day: date,
    method: str,
    reference: str,
    by: User | None,
    key: str = "",
) -> Payment:
    payment = Payment(
        contract=contract,
        amount=amount,
        date=day,
        method=method,
        reference=reference,
        key=key or f"staff:{uuid4()}",
        recorded_by=by,
    )
    store([payment])
    return payment


def lock(payment: Payment) -> None:
    if payment.contract:
        lock_customers([payment.contract.customer_id])
    payment.refresh_from_db(from_queryset=Payment.objects.select_for_update())


def _move_out_of_suspense(payment: Payment) -> None:
    _reopen([payment])
    payment.save()
    if payment.contract:
        ledger.post([_entry(payment, ledger.SUSPENSE, ledger.RECEIVABLES)])


def _reopen(payments: Sequence[Payment]) -> None:
    """Lock the payers, and have a run read again any account whose past is changing."""
    by_date: dict[date, set[int]] = {}
    for payment in payments:
        if payment.contract:
            # A waiting contract has no past in the books, so one look serves for all its days.
            day = date.min if payment.contract.is_incoming else payment.date
            by_date.setdefault(day, set()).add(payment.contract.customer_id)
    lock_customers(key for keys in by_date.values() for key in keys)
    for day, keys in by_date.items():
        for some in chunks(keys):
            void_checkpoints(some, changed_date=day)


def _money_account(payment: Payment) -> str:
    if payment.origin_id:
        return ledger.SUSPENSE
    return payment.clearing or _MONEY_ACCOUNT.get(Method(payment.method), ledger.BANK)


def _holding_account(payment: Payment) -> str:
    return ledger.RECEIVABLES if payment.contract else ledger.SUSPENSE


def _entry(payment: Payment, debit: str, credit: str) -> ledger.Entry:
    moved = ledger.movement(debit, credit, payment.amount)
    return ledger.Entry(payment.date, *moved, payment.contract_id, None, payment.pk)

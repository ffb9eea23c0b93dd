"""The sample supplier's bank account, and a customer's mandate on theirs."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from operator import itemgetter

from django.conf import settings
from stdnum.iban import calc_check_digits

from billing.payments.mandates import is_offered, sign_mandate
from common.periods import DAY
from customers.models import Contract
from revma.demo.files import Paid, import_payments, import_rows

OPENING_BALANCE = Decimal("1000.00")
# The last days have a statement of their own, which leaves work for staff.
OPEN_DAYS = 2
_HEADER = ("Ημ/νία κίνησης", "Περιγραφή", "Ποσό", "Υπόλοιπο")
_NO_BANKS_ACCOUNT = "99900000000000000000001"


def import_receipts(payments: Iterable[Paid], *, today: date) -> Decimal:
    """Let customers' payments come on a statement that reconciles. Return its closing balance."""
    entries = [(each.date, f"ΔΕΙΓΜΑ {each.reference}", each.amount) for each in payments]
    return _import_statement("sample-receipts", entries, opening=OPENING_BALANCE, today=today)


def import_open_days(contract: Contract, *, opening: Decimal, today: date) -> None:
    """A bank's export with a likely duplicate of a table's payment, and money that is ours."""
    twice = Paid(contract.payment_code, today - OPEN_DAYS * DAY, Decimal("25.00"))
    import_payments([twice], today)
    entries = [
        (twice.date, twice.reference, twice.amount),
        (twice.date, "ΔΕΙΓΜΑ: ΕΝΟΙΚΙΟ ΓΡΑΦΕΙΟΥ", Decimal("-600.00")),
        (twice.date + DAY, "ΔΕΙΓΜΑ: ΤΟΚΟΙ", Decimal("1.20")),
    ]
    _import_statement("sample-statement", entries, opening=opening, today=today)


def give_mandate(contract: Contract, *, day: date) -> None:
    if is_offered():
        iban = f"GR{calc_check_digits(f'GR00{_NO_BANKS_ACCOUNT}')}{_NO_BANKS_ACCOUNT}"
        sign_mandate(contract, holder_name=contract.customer.name, iban=iban, today=day)


def _import_statement(
    name: str, entries: list[tuple[date, str, Decimal]], *, opening: Decimal, today: date
) -> Decimal:
    rows, balance = [], opening
    for day, words, amount in sorted(entries, key=itemgetter(0)):
        balance += amount
        rows.append((day, words, amount, balance))
    import_rows("payments", f"{name} {settings.REVMA_SUPPLIER['iban']}", _HEADER, rows, today)
    return balance

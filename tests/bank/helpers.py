from decimal import Decimal

from billing.accounting.reconciliation import reconcile
from billing.accounting.reports import turnover
from billing.models import BankLine, Payment
from common.database import sum_money
from common.periods import FOREVER, Period
from customers.models import Notice
from tests.billing.statements import pain002
from tests.facts import bank_files
from tests.supplier import day

IBAN = "GR9608100010000001234567890"


def paid(contract):
    return str(sum_money(contract.payments.all()))


def in_the_books():
    return str(sum_money(Payment.objects.counted()))


def unmatched():
    return [str(each.amount) for each in Payment.objects.filter(status="unmatched").order_by("pk")]


def doubts():
    return list(BankLine.objects.filter(place="doubt").order_by("pk"))


def account(name):
    found = turnover(Period(day("2000-01-01"), FOREVER)).get(name)
    return str(found.closing) if found else "0.00"


def findings():
    return [(str(each.date), each.finding.value) for found in reconcile() for each in found.days]


def told(contract):
    return list(contract.notices.order_by("pk").values_list("kind", flat=True))


def post_notices(on):
    Notice.objects.filter(sent_date=None).update(state="sent", sent_date=on)


def move(on, amount, text="", reference="", **more):
    return bank_files.Move(day(on), Decimal(amount), reference, text, **more)


def statement(*moves, opening=0, closing=None, write=bank_files.camt, **options):
    """A statement that adds up, unless `closing` says otherwise."""
    opening = Decimal(opening)
    closing = opening + sum(each.amount for each in moves) if closing is None else Decimal(closing)
    return write(moves, balances=((moves[0].day, opening), (moves[-1].day, closing)), **options)


def rejection(payment, reason=""):
    return pain002(
        f"<OrgnlPmtInfAndSts><TxInfAndSts><OrgnlEndToEndId>{payment.end_to_end_id}</OrgnlEndToEndId>"
        f"<TxSts>RJCT</TxSts><StsRsnInf><Rsn><Cd>{reason}</Cd></Rsn></StsRsnInf>"
        "</TxInfAndSts></OrgnlPmtInfAndSts>"
    )

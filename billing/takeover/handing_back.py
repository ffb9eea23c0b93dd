"""Takes out of Revma's books what proves to belong to a contract that another system still has."""

from billing import ledger
from billing.models import LedgerEntry, Payment
from billing.models.accounts import DEPOSITS, TOUCHES_DEPOSITS
from billing.payments import recording
from billing.payments.matching import Matcher
from common.database import chunks
from common.files.report import Report
from customers.models import Contract


def hand_back(report: Report) -> None:
    _payments_that_came_first(report)
    _deposits_entered_too_soon()


def _payments_that_came_first(report: Report) -> None:
    waiting = Payment.objects.filter(status=Payment.Status.UNMATCHED, amount__gt=0, origin=None)
    for keys in chunks(list(waiting.order_by("pk").values_list("pk", flat=True))):
        payments = list(waiting.filter(pk__in=keys))
        matcher = Matcher(each.reference for each in payments)
        for each in payments:
            if (contract := matcher.contract(each.reference)) and contract.is_incoming:
                recording.match(each, contract)
                report.count("waiting payments matched")


def _deposits_entered_too_soon() -> None:
    """Their contracts were first imported without `history_from`."""
    entered = LedgerEntry.objects.filter(TOUCHES_DEPOSITS).values("contract")
    days = dict(Contract.objects.incoming().filter(pk__in=entered).values_list("pk", "start_date"))
    for keys in chunks(days):
        held = ledger.deposits_held(keys).items()
        ledger.post(
            [ledger.Entry(days[k], DEPOSITS, ledger.OPENING, e, k) for k, e in held if e > 0]
        )

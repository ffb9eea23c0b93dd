"""Money from before a take-over, which the earlier system may have counted already."""

from django.db.models import Min

from billing.models import BankLine, Payment
from billing.payments.bank.judging import SLACK


def may_have_counted(line: BankLine) -> bool:
    """It is older than the history, and so in the opening balance, or is like a payment of it."""
    contract = line.contract
    if not (contract and contract.taken_over_date and line.date < contract.taken_over_date):
        return False
    first_date = contract.imported_bills.aggregate(day=Min("issue_date"))["day"]
    near = line.date - SLACK, line.date + SLACK
    alike = Payment.objects.filter(
        contract=contract, past=True, amount=line.amount, date__range=near
    )
    return line.date < (first_date or contract.metered.first_day) or alike.exists()

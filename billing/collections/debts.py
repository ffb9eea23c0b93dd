"""What somebody who applies for a supply has left unpaid."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.payments.recoveries import written_off
from billing.runs.loading import statement_of
from customers.models import Contract


class Debt(NamedTuple):
    contract: Contract
    overdue: Decimal
    written_off: Decimal


def debts_of(tax_id: str, *, today: date) -> list[Debt]:
    debts = (
        Debt(
            contract,
            statement_of(contract, today=today).overdue(today),
            written_off(contract),
        )
        for contract in Contract.objects.filter(customer__tax_id=tax_id).order_by("pk")
    )
    return [each for each in debts if each.overdue or each.written_off]

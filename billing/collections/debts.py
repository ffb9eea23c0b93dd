"""What somebody who applies for a supply has left unpaid."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.drafting.statement import Statement
from billing.payments.recoveries import written_off
from billing.runs.loading import load_contract
from common.periods import DAY
from customers.models import Contract


class Debt(NamedTuple):
    contract: Contract
    overdue: Decimal
    written_off: Decimal


def debts_of(tax_id: str, *, today: date) -> list[Debt]:
    debts = (
        Debt(
            contract,
            Statement(load_contract(contract, before=today + DAY).account).overdue(today),
            written_off(contract),
        )
        for contract in Contract.objects.filter(customer__tax_id=tax_id).order_by("pk")
    )
    return [each for each in debts if each.overdue or each.written_off]

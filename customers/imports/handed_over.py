"""Finds the contract that a row of another system's file is about."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from common.database import chunks
from common.files import cells
from common.files.table import Row, optional
from common.phrases import Phrase
from common.phrases import gettext_noop as _
from common.refusals import Refusal
from customers.locking import lock_customers
from customers.models import Contract
from customers.models.contracts import CONNECTION_DIGITS

# Needed only where several contracts have had one supply number.
PAYMENT_CODE = optional("payment_code", cells.payment_code, "Κωδικός πληρωμής|Κωδικός RF")


class Contracts:
    def __init__(self, rows: Iterable[Row], *, lock: bool = True) -> None:
        numbers = {row["supply_number"] for row in rows if row.get("supply_number")}
        self._by_number: dict[str, list[Contract]] = defaultdict(list)
        for some in chunks({each[:CONNECTION_DIGITS] for each in numbers}):
            found = Contract.objects.supplied().filter(supply__connection__in=some)
            if lock:
                lock_customers(found.values_list("customer", flat=True))
            for each in found.order_by("start_date"):
                self._by_number[each.supply_number].append(each)

    def of(self, row: Row, *, on: date | None = None) -> Contract:
        """Of several with the number, `on` chooses the one that had begun by then."""
        found = self._by_number.get(row.get("supply_number") or "", [])
        if not found:
            raise Refusal(Phrase(_("No contract has this supply number.")), field="supply_number")
        if code := row.get("payment_code"):
            found = [each for each in found if each.payment_code == code]
        if not found:
            raise Refusal(Phrase(_("It is not this supply's payment code.")), field="payment_code")
        found = [each for each in found if each.history_from] or found
        if len(found) > 1 and on:
            found = [each for each in found if each.start_date <= on][-1:] or found
        if len(found) > 1:
            cause = Phrase(
                _("Several contracts have this supply number. Give payment_code as well.")
            )
            raise Refusal(cause, field="supply_number")
        return found[0]


def check_incoming(contract: Contract) -> None:
    if contract.taken_over_date:
        cause = Phrase(_("The contract has been taken over, so its past no longer changes."))
        raise Refusal(cause, field="supply_number")
    if not contract.history_from:
        cause = Phrase(_("The contract was imported without history_from, so it has no past."))
        raise Refusal(cause, field="supply_number")

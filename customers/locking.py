"""Whatever changes an account locks its customer first, always in key order.

A customer, not a contract, because a discount depends on all of a customer's contracts.
SQLite has one writer at a time, so there a transaction is the lock.
"""

from collections.abc import Iterable

from django.utils.translation import gettext as _

from common.database import chunks
from common.refusals import Refusal
from customers.models import Contract, Customer


def lock_customers(ids: Iterable[int]) -> None:
    for chunk in chunks(sorted(set(ids))):
        rows = Customer.objects.filter(pk__in=chunk).order_by("pk")
        list(rows.select_for_update(no_key=True).values_list("pk"))


def lock_contract(contract: Contract, *, even_incoming: bool = False) -> None:
    """Lock the contract's customer, and read the contract again under the lock.

    Every change starts here, so this also refuses a contract that another system still has.
    """
    lock_customers([contract.customer_id])
    contract.refresh_from_db()
    if contract.is_incoming and not even_incoming:
        raise Refusal(_("This contract has not been taken over from the earlier system yet."))

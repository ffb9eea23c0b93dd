"""Whatever changes an account locks its customer first, always in key order.

A customer, not a contract, because a discount depends on all of a customer's contracts.
SQLite has one writer at a time, so there a transaction is the lock.
"""

from collections.abc import Iterable

from common.database import chunks
from customers.models import Contract, Customer


def lock_customers(ids: Iterable[int]) -> None:
    for chunk in chunks(sorted(set(ids))):
        rows = Customer.objects.filter(pk__in=chunk).order_by("pk")
        list(rows.select_for_update(no_key=True).values_list("pk"))


def lock_contract(contract: Contract) -> None:
    """Lock the contract's customer, and read the contract again under the lock."""
    lock_customers([contract.customer_id])
    contract.refresh_from_db()

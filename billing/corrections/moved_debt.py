"""A correction follows a debt that has moved to another contract."""

from collections.abc import Sequence

from django.db.models import Q
from msgspec import structs

from billing.drafting.facts import ContractFacts
from billing.drafting.history import Kind
from billing.drafting.restating import Restated
from billing.models import Bill, Correction, Restatement
from common.money import ZERO


def lower_interest(
    correction: Correction, source: ContractFacts, found: Sequence[Restated]
) -> None:
    """Where a bill's debt has moved, no more of it bears interest than the right bill's would."""
    if not any(bill.kind == Kind.TRANSFER for bill in source.account.bills):
        return
    bases = {each.bill.id: max(ZERO, each.carry.interest_base) for each in found}
    documents = Bill.objects.filter(Q(pk__in=bases) | Q(corrects__in=bases))
    rows = documents.values_list("number", "pk", "corrects")
    by_number = {number: bases[corrects or key] for number, key, corrects in rows}
    for transfer in Bill.objects.filter(contract__customer=source.customer_id, kind=Kind.TRANSFER):
        carry = (transfer.restatements.order_by("pk").last() or transfer).carry
        moved = [
            each._replace(interest_base=min(each.interest_base, by_number[each.number]))
            if each.number in by_number
            else each
            for each in carry.moved
        ]
        if moved != carry.moved:
            Restatement.objects.create(
                bill=transfer,
                contract_id=transfer.contract_id,
                correction=correction,
                carry=structs.replace(carry, moved=moved),
                lines=transfer.lines,
            )

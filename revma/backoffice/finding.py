"""One search for names, tax numbers, supply numbers, payment codes and bill numbers."""

import re

from django.db.models import Q, QuerySet

from billing.models import Bill
from billing.payments.matching import clues_in
from common.files.cells import identifier
from common.greek import fold
from common.refusals import Refusal
from customers.models import Contract
from customers.models.contracts import CONNECTION_DIGITS


def find_contracts(text: str) -> QuerySet[Contract]:
    """Each kind of clue has its own index, so they are looked up apart and not ORed in a join."""
    contracts, clues = Contract.objects.all(), clues_in(text)
    try:
        code = re.sub(r"^(EL|EΛ|GR)(?=[0-9])", "", identifier(text))
    except Refusal:
        code = ""
    if clues.codes:
        return contracts.filter(payment_code__in=clues.codes)
    if clues.bill_ids:
        return contracts.filter(
            pk__in=Bill.objects.filter(pk__in=clues.bill_ids).values("contract")
        )
    if re.fullmatch("[0-9]+", code):
        by_tax_id = contracts.filter(customer__tax_id=code.zfill(9))
        by_supply = contracts.filter(supply__connection=code[:CONNECTION_DIGITS])
        return contracts.filter(
            pk__in=[
                key for each in (by_tax_id, by_supply) for key in each.values_list("pk", flat=True)
            ]
        )
    if "@" in text:
        return contracts.filter(customer__email=text.strip().lower())
    words = fold(text).split()[:6]
    return (
        contracts.filter(*(Q(customer__search_name__contains=word) for word in words))
        if words
        else contracts.none()
    )

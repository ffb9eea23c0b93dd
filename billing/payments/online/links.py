"""The link in a bill's e-mail, which lets anybody who has it pay and do nothing else."""

from datetime import timedelta

from django.core import signing
from django.urls import reverse

from billing.models import Bill
from billing.payments.online.gateway import is_offered
from customers.models import Contract

LASTS = timedelta(days=120)
_SALT = "pay a bill"


def path_for(bill: Bill) -> str:
    if not is_offered():
        return ""
    token = signing.dumps([bill.contract_id, bill.contract.customer_id], salt=_SALT)
    return reverse("pay_by_link", args=[token])


def contract_of(token: str) -> Contract | None:
    """A link stops working if the contract passes to another customer."""
    try:
        contract_id, customer_id = signing.loads(token, salt=_SALT, max_age=LASTS)
    except signing.BadSignature:
        return None
    own = Contract.objects.filter(pk=contract_id, customer=customer_id)
    return own.filter(customer__anonymised_date=None).select_related("customer").first()

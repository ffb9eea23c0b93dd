"""The writes that concern taking a book over."""

from django.core.files.uploadedfile import SimpleUploadedFile

from billing.models import TakeOver
from customers.models import Contract
from tests.access.writes import AGENT, BILLING, Write, first
from tests.web.world import TODAY

SURE = {"sure": "on"}


def balances(world):
    return {"date": TODAY, "file": SimpleUploadedFile("b.csv", b"supply_number,balance")}


BACK_OFFICE = [
    Write("billing_takeover_prove", BILLING, form=balances),
    Write("billing_takeover_take", BILLING, first(TakeOver, dry_run=True)),
    Write("billing_takeover_again", BILLING, first(TakeOver)),
    Write("billing_takeover_invite", AGENT | BILLING, first(TakeOver), {"an_hour": 5}),
    Write(
        "billing_takeover_stop_inviting", AGENT | BILLING, first(TakeOver, invitations_an_hour=5)
    ),
    Write("billing_takeover_discard", BILLING, form=SURE),
    Write("customers_contract_discard", BILLING, lambda _: Contract.objects.incoming().get(), SURE),
    Write("billing_parallelrun_compare", BILLING),
]

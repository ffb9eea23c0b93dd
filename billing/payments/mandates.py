"""Mandates: how one starts, and the ways in which it ends."""

from collections.abc import Mapping
from datetime import date
from itertools import count

from django.conf import settings
from django.db import transaction
from django.db.models import Max, QuerySet
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.models import Mandate
from billing.payments import planning, sepa
from common.periods import add_months
from common.refusals import Refusal
from customers.locking import lock_contract
from customers.mail.notices import notify
from customers.models import Contract

LAPSES_AFTER_MONTHS = 36
_NO_ACCOUNT = gettext_noop("Your bank says that the account is closed, or its number is wrong.")
_BLOCKED = gettext_noop("Your bank does not allow direct debits from the account.")
_NO_MANDATE = gettext_noop("Your bank does not accept the mandate.")
_LAPSED = gettext_noop("It has not been used for 36 months.")
# After these, trying again would fail too. Lack of funds (AM04) and a claimed refund (MD06) pass.
_FINAL_REASONS = {
    **dict.fromkeys(("AC01", "AC02", "AC04", "AC05", "RC01"), _NO_ACCOUNT),
    **dict.fromkeys(("AC06", "AC13", "AG01", "SL01"), _BLOCKED),
    **dict.fromkeys(("BE01", "MD01", "MD02", "MD07", "RR01", "RR02", "RR04"), _NO_MANDATE),
}


def is_offered() -> bool:
    return bool(settings.REVMA_SUPPLIER["iban"] and settings.REVMA_SUPPLIER["creditor_id"])


@transaction.atomic
def sign_mandate(
    contract: Contract,
    *,
    holder_name: str,
    iban: str,
    today: date,
    address: Mapping[str, str] | None = None,
) -> Mandate:
    """Sign a mandate for a checked IBAN. It replaces any that the contract had."""
    if not is_offered():
        raise Refusal(_("Direct debit is not available."))
    mandate = Mandate(contract=contract, holder_name=holder_name, iban=iban)
    if iban[:2] not in sepa.EEA:
        mandate.address = {name: (address or {}).get(name) or "" for name in sepa.ADDRESS}
        mandate.address["country"] = mandate.address["country"].upper()
    sepa.check_mandate(mandate)
    # A card whose payment is confirmed late must not replace this later choice.
    contract.online_orders.filter(keeps_card=True, payments=None).update(keeps_card=False)
    return start(mandate, tell="mandate_signed", today=today)


def start(mandate: Mandate, *, tell: str, today: date) -> Mandate:
    contract = mandate.contract
    revoke_mandate(contract, today=today)
    names = (f"{contract.payment_code}-{n}" for n in count(contract.mandates.count() + 1))
    mandate.reference = next(e for e in names if not Mandate.objects.filter(reference=e).exists())
    mandate.signed_date, mandate.notice_days = today, settings.REVMA_DEBIT_NOTICE_DAYS
    mandate.save()
    notify(tell, contract, key=mandate.pk, account=mandate.ending, reference=mandate.reference)
    coming = planning.planned([contract.customer_id], today=today)
    planning.announce(each for each in coming if each.mandate == mandate)
    return mandate


@transaction.atomic
def revoke_mandate(contract: Contract, *, today: date) -> None:
    lock_contract(contract)
    contract.mandates.filter(revoked_date=None).update(revoked_date=today)


def unusable() -> QuerySet[Mandate]:
    return Mandate.objects.filter(revoked_date=None).exclude(problem="")


def end_if_refused(mandate: Mandate, *, reason: str, today: date) -> bool:
    return reason in _FINAL_REASONS and end(mandate, why=_FINAL_REASONS[reason], today=today)


def end_lapsed(*, today: date) -> int:
    used = Coalesce(Max("debits__payment__date"), "last_collection_date", "signed_date")
    active = Mandate.objects.filter(revoked_date=None, card_transaction="").annotate(used=used)
    lapsed = active.filter(contract__in=Contract.objects.ours()).filter(
        used__lte=add_months(today, -LAPSES_AFTER_MONTHS)
    )
    return sum(end(each, why=_LAPSED, today=today) for each in lapsed)


def end(mandate: Mandate, *, why: str, today: date) -> bool:
    """End it for a cause that is not the customer's own wish, and tell them."""
    if not Mandate.objects.filter(pk=mandate.pk, revoked_date=None).update(revoked_date=today):
        return False
    facts = {
        "reason": why,
        "account": mandate.ending,
        "payment_code": mandate.contract.payment_code,
    }
    notify("mandate_ended", mandate.contract, key=mandate.pk, **facts)
    return True

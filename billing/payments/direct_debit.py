"""The day's collections: a pain.008 file of direct debits, and the cards to charge."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from uuid import uuid4

from django.db import transaction

from billing import ledger
from billing.drafting.collecting import MARGIN_DAYS
from billing.models import Debit, DebitFile, Mandate, Payment
from billing.payments import mandates, planning, recording, sepa
from billing.payments.bank.claims import Expected
from billing.payments.mandates import is_offered, revoke_mandate, sign_mandate
from billing.payments.online import standing
from billing.payments.online.gateway import keeps_cards
from billing.payments.planning import Collection
from billing.payments.status_reports import import_rejections, is_status_report, reject
from common.database import chunks
from common.money import total
from common.phrases import Phrase, gettext_noop
from common.refusals import Refusal
from common.workdays import add_sepa_days
from customers.locking import lock_customers
from customers.mail.notices import notify

# Format 1 had all of these here.
__all__ = [
    "LEAD_DAYS",
    "MARGIN_DAYS",
    "Expected",
    "import_rejections",
    "is_offered",
    "is_status_report",
    "prepare_file",
    "reject",
    "revoke_mandate",
    "sign_mandate",
]
# The file is made this many working days before its debits are collected.
LEAD_DAYS = 3


@transaction.atomic
def prepare_file(*, today: date, done: Counter[str] | None = None) -> DebitFile | None:
    """Write a file of the bills that now need collecting. Each bill is presented once.

    `done` is told what else the day's work came to.
    """
    done = Counter() if done is None else done
    active = Mandate.objects.filter(revoked_date=None)
    customers = sorted(set(active.values_list("contract__customer", flat=True)))
    lock_customers(customers)
    done["mandates lapsed"] += mandates.end_lapsed(today=today)
    due: list[Collection] = []
    last_day = add_sepa_days(today, LEAD_DAYS)
    for some in chunks(customers, 500):
        coming = [each for each in planning.planned(some, today=today) if _is_sound(each, done)]
        done["collections announced"] += planning.announce(coming)
        done["collections whose notice has not gone"] += sum(not (e.told or e.new) for e in coming)
        told = [each for each in coming if each.told]
        due += [each for each in told if not each.mandate.is_card and each.date <= last_day]
        cards = [each for each in told if each.mandate.is_card and each.date <= today]
        done["cards to charge"] += standing.order_charges(cards)
    return _write(due, today) if due else None


def _is_sound(collection: Collection, done: Counter[str]) -> bool:
    """A mandate that cannot be written is left out, so that the file still goes."""
    mandate, problem = collection.mandate, ""
    try:
        if not mandate.is_card:
            sepa.check_mandate(mandate)
        elif not keeps_cards():
            raise Refusal(Phrase(gettext_noop("Standing orders on cards are turned off.")))
    except Refusal as refusal:
        problem = refusal.reason
        done[Phrase("debits skipped for mandate %(mandate)s", mandate=str(mandate))] += 1
    if problem != mandate.problem:
        mandate.problem = problem
        mandate.save(update_fields=["problem"])
    return not problem


def _write(due: Sequence[Collection], today: date) -> DebitFile:
    if not is_offered():
        cause = gettext_noop(
            "Set REVMA_SUPPLIER_IBAN and REVMA_SUPPLIER_CREDITOR_ID to collect debits."
        )
        raise Refusal(Phrase(cause))
    debits = [(each.mandate, _claim(each)) for each in due]
    written = sepa.pain008(debits)
    file = DebitFile.objects.create(
        message_id=written.message_id,
        created_date=today,
        xml=written.xml,
        total=total(each.amount for each in due),
    )
    recording.store([payment for _mandate, payment in debits])
    Debit.objects.bulk_create(
        Debit(
            file=file,
            batch_id=written.batch_ids[payment.end_to_end_id],
            mandate=mandate,
            bill_id=each.bill_id,
            payment=payment,
        )
        for each, (mandate, payment) in zip(due, debits, strict=True)
    )
    for each in due:
        facts = {
            "amount": each.amount,
            "account": each.mandate.ending,
            "collection_date": each.date,
        }
        notify("debit_coming", each.mandate.contract, key=each.bill_id, **facts)
    return file


def _claim(collection: Collection) -> Payment:
    contract = collection.mandate.contract
    # Sixteen characters fit every format's reference field.
    name = f"DD{collection.bill_id:010d}{uuid4().hex[:4].upper()}"
    return Payment(
        contract=contract,
        date=collection.date,
        amount=collection.amount,
        method=Payment.Method.DIRECT_DEBIT,
        key=f"debit:{collection.bill_id}",
        reference=f"{contract.payment_code} {collection.bill_number} {name}",
        end_to_end_id=name,
        clearing=ledger.DEBIT_CLEARING,
        awaited=True,
    )

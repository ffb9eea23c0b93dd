"""SEPA direct debits: mandates, the pain.008 file, and what the bank says back."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple
from uuid import uuid4

from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _
from sepaxml import SepaDD

from billing.drafting.history import document_of
from billing.drafting.statement import Statement
from billing.models import Debit, DebitFile, InstalmentPlan, Mandate, Payment
from billing.payments import recording
from billing.payments.bank.entries import Entry, Part
from billing.payments.matching import clues_in
from billing.runs.loading import load_customers
from common.database import chunks
from common.files.report import Report
from common.files.source import Source
from common.files.xml import elements, text_at
from common.money import total
from common.periods import FOREVER
from common.refusals import Refusal
from common.workdays import add_working_days
from customers.locking import lock_contract, lock_customers
from customers.mail.notices import notify
from customers.models import Contract

# Collected this many working days before the due date, from a file made this many before that.
MARGIN_DAYS = 2
LEAD_DAYS = 3
_SETTLES_WITHIN = timedelta(days=5)
_SEPA_COUNTRIES = frozenset(
    "AD AL AT BE BG CH CY CZ DE DK EE ES FI FR GB GI GR HR HU IE IS IT LI LT LU LV MC MD ME MK MT "
    "NL NO PL PT RO RS SE SI SK SM VA".split()
)


def is_offered() -> bool:
    return bool(settings.REVMA_SUPPLIER["iban"] and settings.REVMA_SUPPLIER["creditor_id"])


@transaction.atomic
def sign_mandate(contract: Contract, *, holder_name: str, iban: str, today: date) -> Mandate:
    """Sign a mandate for a checked IBAN. It replaces any that the contract had."""
    if not is_offered():
        raise Refusal(_("Direct debit is not available."))
    if iban[:2] not in _SEPA_COUNTRIES:
        raise Refusal(_("The account must be in the SEPA area."), field="iban")
    revoke_mandate(contract, today=today)
    mandate = contract.mandates.create(
        reference=f"{contract.payment_code}-{contract.mandates.count() + 1}",
        holder_name=holder_name,
        iban=iban,
        signed_date=today,
    )
    notify(
        "mandate_signed", contract, key=mandate.pk, account=iban[-4:], reference=mandate.reference
    )
    return mandate


@transaction.atomic
def revoke_mandate(contract: Contract, *, today: date) -> None:
    lock_contract(contract)
    contract.mandates.filter(revoked_date=None).update(revoked_date=today)


class _Collection(NamedTuple):
    mandate: Mandate
    bill_id: int
    payment: Payment


@transaction.atomic
def prepare_file(*, today: date) -> DebitFile | None:
    """Write a file of the bills that now need collecting. Each bill is presented once."""
    mandates = Mandate.objects.filter(revoked_date=None)
    customers = sorted(set(mandates.values_list("contract__customer", flat=True)))
    lock_customers(customers)
    due = [each for some in chunks(customers, 500) for each in _due(some, today)]
    if not due:
        return None
    if not is_offered():
        raise Refusal("Set REVMA_SUPPLIER_IBAN and REVMA_SUPPLIER_CREDITOR_ID to collect debits.")
    xml, message_id, batch_ids = _pain008(due)
    file = DebitFile.objects.create(
        message_id=message_id,
        created_date=today,
        xml=xml,
        total=total(each.payment.amount for each in due),
    )
    recording.store([each.payment for each in due])
    Debit.objects.bulk_create(
        Debit(
            file=file,
            batch_id=batch_ids[payment.end_to_end_id],
            mandate=mandate,
            bill_id=bill_id,
            payment=payment,
        )
        for mandate, bill_id, payment in due
    )
    for mandate, bill_id, payment in due:
        facts = {
            "amount": payment.amount,
            "account": mandate.iban[-4:],
            "collection_date": payment.date,
        }
        notify("debit_coming", mandate.contract, key=bill_id, **facts)
    return file


def _due(customer_ids: list[int], today: date) -> Iterator[_Collection]:
    active = Mandate.objects.filter(revoked_date=None, contract__customer__in=customer_ids)
    mandates = {each.contract_id: each for each in active.select_related("contract__customer")}
    presented = set(
        Debit.objects.filter(bill__contract__in=mandates).values_list("bill", flat=True)
    )
    running = InstalmentPlan.objects.filter(contract__in=mandates, ended_date=None)
    plans = dict(running.values_list("contract", "agreed_date"))
    for contracts in load_customers(customer_ids, before=FOREVER):
        for contract in (each for each in contracts if each.id in mandates):
            statement, mandate = Statement(contract.account), mandates[contract.id]
            owed = Decimal(0)
            unpaid = statement.unpaid_bills()
            for place, bill in enumerate(unpaid, 1):
                # Moved debts share one document, which is presented once, with the last of them.
                key = document_of(bill.id)
                has_more = any(document_of(later.id) == key for later in unpaid[place:])
                # Money pays the oldest bill first, so older debt is collected with it,
                # unless an instalment plan covers that.
                owed = statement.unpaid(bill) + (0 if contract.id in plans else owed)
                planned = add_working_days(bill.pay_by_date, -MARGIN_DAYS)
                if (
                    key in presented
                    or has_more
                    or not bill.sent
                    or planned > add_working_days(today, LEAD_DAYS)
                ):
                    continue
                if bill.due_date < plans.get(contract.id, date.min):
                    continue
                # Sixteen characters fit every format's reference field.
                name = f"DD{key:010d}{uuid4().hex[:4].upper()}"
                payment = Payment(
                    contract=mandate.contract,
                    date=max(planned, add_working_days(today, 1)),
                    amount=owed,
                    method=Payment.Method.DIRECT_DEBIT,
                    key=f"debit:{key}",
                    reference=f"{contract.payment_code} {bill.number} {name}",
                    end_to_end_id=name,
                )
                yield _Collection(mandate, key, payment)
                owed = Decimal(0)


def _pain008(due: Sequence[_Collection]) -> tuple[str, str, dict[str, str]]:
    supplier = settings.REVMA_SUPPLIER
    creditor = {
        "name": supplier["name"],
        "IBAN": supplier["iban"],
        "creditor_id": supplier["creditor_id"],
    }
    if supplier["bic"]:
        creditor["BIC"] = supplier["bic"]
    elif settings.REVMA_DEBIT_SCHEMA.endswith("02"):
        raise Refusal("Set REVMA_SUPPLIER_BIC: this version of pain.008 needs it.")
    document = SepaDD(
        {**creditor, "batch": True, "currency": "EUR"}, schema=settings.REVMA_DEBIT_SCHEMA
    )
    for mandate, _bill_id, payment in due:
        document.add_payment(
            {
                "name": mandate.holder_name,
                "IBAN": mandate.iban,
                "amount": int(payment.amount * 100),
                "type": "RCUR",
                "collection_date": payment.date,
                "mandate_id": mandate.reference,
                "mandate_date": mandate.signed_date,
                "description": payment.reference,
                "endtoend_id": payment.end_to_end_id,
            }
        )
    written = Source("pain.008", document.export(validate=True))
    message_id = ""
    batch_ids: dict[str, str] = {}
    for element in elements(written, "GrpHdr", "PmtInf"):
        message_id = message_id or text_at(element, "MsgId")
        batch_id = text_at(element, "PmtInfId")
        batch_ids |= {each.text or "": batch_id for each in element.iter("EndToEndId")}
    return written.text(), message_id, batch_ids


def is_status_report(source: Source) -> bool:
    return bool(re.search(r"<(\w+:)?CstmrPmtStsRpt", source.opening))


def import_rejections(source: Source, *, report: Report, today: date) -> None:
    """Reverse the collections that a pain.002 report rejects: a file, a batch or one payment."""
    for condition, name in _rejected(source):
        debits = list(Debit.objects.filter(condition).select_related("payment__contract__customer"))
        if not debits:
            report.count("rejections of unknown debits")
            report.note(f"No direct debit of ours is named {name}.")
        report.count("debits rejected", reject(debits, today=today))


def reject(debits: Sequence[Debit], *, today: date) -> int:
    standing = [each.payment for each in debits if each.payment.status == Payment.Status.MATCHED]
    for payment in standing:
        recording.reverse(payment, day=today, tell="debit_rejected")
    return len(standing)


def _rejected(source: Source) -> Iterator[tuple[Q, str]]:
    for element in elements(source, "OrgnlGrpInfAndSts", "OrgnlPmtInfAndSts"):
        if text_at(element, "GrpSts") == "RJCT":
            name = text_at(element, "OrgnlMsgId")
            yield Q(file__message_id=name), name
        batch_rejected = text_at(element, "PmtInfSts") == "RJCT"
        payments = element.findall("TxInfAndSts")
        for payment in payments:
            status = text_at(payment, "TxSts")
            if status == "RJCT" or (batch_rejected and not status):
                name = text_at(payment, "OrgnlEndToEndId")
                yield Q(payment__end_to_end_id=name), name
        if batch_rejected and not payments:
            name = text_at(element, "OrgnlPmtInfId")
            yield Q(batch_id=name), name


class Expected:
    """Our own collections, which a statement confirms instead of paying them a second time."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        days = [entry.value_date for entry in entries]
        span = (
            (min(days) - _SETTLES_WITHIN, max(days) + _SETTLES_WITHIN)
            if days
            else (FOREVER, FOREVER)
        )
        debits = Debit.objects.filter(payment__date__range=span).select_related("payment")
        self._by_id = {each.payment.end_to_end_id: each for each in debits}
        self._batches: dict[str, list[Debit]] = defaultdict(list)
        for debit in debits:
            self._batches[debit.batch_id].append(debit)
        self._confirmed: list[int] = []

    def confirm(self, part: Part, *, day: date) -> bool:
        one = self._by_id.get(part.end_to_end_id)
        found = [one] if one and one.payment.amount == part.amount else self._batch(part, day)
        for debit in found:
            debit.on_statement = True
            self._confirmed.append(debit.pk)
        return bool(found)

    def _batch(self, part: Part, day: date) -> list[Debit]:
        """A bank may credit a batch as one sum, before or after taking off its rejections."""
        for batch_id, debits in self._batches.items():
            named = batch_id == part.batch_id or batch_id in part.text
            anonymous = not (part.payer or part.end_to_end_id or any(clues_in(part.text)))
            near = abs(debits[0].payment.date - day) <= _SETTLES_WITHIN
            if named or (anonymous and near and not any(each.on_statement for each in debits)):
                standing = [
                    each for each in debits if each.payment.status == Payment.Status.MATCHED
                ]
                if part.amount in (
                    total(each.payment.amount for each in some) for some in (debits, standing)
                ):
                    return debits
        return []

    def save(self) -> None:
        for keys in chunks(self._confirmed):
            Debit.objects.filter(pk__in=keys).update(on_statement=True)

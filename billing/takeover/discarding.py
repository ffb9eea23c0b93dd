"""Takes waiting contracts out again, with all that was imported for them."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

from django.db import transaction
from django.db.models import ProtectedError, Q

from billing.models import BankLine, ImportedBill, Mandate, Payment
from billing.payments import recording
from billing.payments.bank.lines import lock_the_bank
from billing.takeover.attachments import delete_on_commit
from common.database import chunks
from customers.figures.register import Register
from customers.locking import lock_customers
from customers.models import (
    Contract,
    Customer,
    DatedFigure,
    Enrolment,
    Meter,
    MeterDay,
    OperatorEstimate,
    Reading,
    SocialStatus,
    Supply,
)
from customers.models.contracts import ContractQuerySet

FROM_FILE = "payments discarded that came from "
_KEPT = "contracts kept, since Revma has records of its own about them"


def discard(contracts: ContractQuerySet, *, today: date) -> Counter[str]:
    """Money that a statement or the counter brought is not lost: it waits to be matched."""
    done = Counter[str]()
    for keys in chunks(list(contracts.incoming().order_by("pk").values_list("pk", flat=True)), 500):
        try:
            done += _discard(keys, today)
        except ProtectedError:
            for key in keys:
                try:
                    done += _discard([key], today)
                except ProtectedError:
                    done[_KEPT] += 1
    return done


@transaction.atomic
def _discard(keys: Sequence[int], today: date) -> Counter[str]:
    lock_the_bank()
    lock_customers(Contract.objects.filter(pk__in=keys).values_list("customer", flat=True))
    rows = list(
        Contract.objects.incoming().filter(pk__in=keys).values_list("pk", "supply", "customer")
    )
    keys, supplies, customers = ([row[at] for row in rows] for at in range(3))
    done = Counter({"contracts discarded": len(keys)}) + _discard_payments(keys)
    bills = ImportedBill.objects.filter(contract__in=keys)
    delete_on_commit(bills.exclude(pdf="").values_list("pdf", flat=True))
    done["past bills discarded"] = bills.delete()[0]
    Mandate.objects.filter(contract__in=keys).delete()
    readings = Reading.objects.filter(contract__in=keys)
    meters = set(readings.values_list("meter", flat=True))
    readings.delete()
    in_use = Reading.objects.filter(meter__in=meters).values("meter")
    Meter.objects.filter(pk__in=meters).exclude(pk__in=in_use).delete()
    _discard_figures(keys, today)
    Contract.objects.filter(pk__in=keys).delete()
    Contract.history.filter(id__in=keys).delete()
    for model in (Enrolment, SocialStatus, DatedFigure):
        model.history.filter(contract_id__in=keys).delete()
    _discard_unused(supplies, customers)
    return +done


def _discard_payments(keys: Sequence[int]) -> Counter[str]:
    BankLine.objects.filter(contract__in=keys).update(contract=None)
    payments = Payment.objects.filter(contract__in=keys, past=True)
    # Staff reversed these as mistakes, and no money moved.
    mistaken = list(payments.filter(key__startswith="reversal:").values_list("reverses", flat=True))
    payments.filter(reverses__in=mistaken).delete()
    payments.filter(pk__in=mistaken).update(status=Payment.Status.MATCHED, reversed_date=None)
    at_the_counter = Q(key__startswith="staff:") & ~Q(pk__in=mistaken)
    real = Q(lines__isnull=False) | Q(entries__isnull=False) | at_the_counter
    kept = set(payments.filter(real).values_list("pk", flat=True))
    pairs = payments.exclude(reverses=None).values_list("pk", "reverses")
    kept.update(*(pair for pair in pairs if kept.intersection(pair)))
    moved = Payment.objects.filter(pk__in=kept)
    moved.filter(status=Payment.Status.MATCHED).update(status=Payment.Status.UNMATCHED)
    moved.update(contract=None)
    recording.enter_in_the_books(list(moved))
    # Nothing tells the earlier system's payments from newer ones, so their files are named.
    done = Counter(FROM_FILE + each for each in payments.values_list("source", flat=True) if each)
    payments.exclude(reverses=None).delete()
    payments.delete()
    return done + Counter({"payments left to be matched": len(kept)})


def _discard_figures(keys: Sequence[int], today: date) -> None:
    rows = list(DatedFigure.objects.filter(contract__in=keys))
    register = Register({each.supply_id for each in rows if each.supply_id})
    for each in rows:
        register.remove(each)
    register.save(today=today)
    DatedFigure.objects.filter(contract__in=keys).delete()


def _discard_unused(supply_ids: Sequence[int], customer_ids: Sequence[int]) -> None:
    supplies = list(
        Supply.objects.filter(pk__in=supply_ids, contracts=None).values_list("pk", flat=True)
    )
    for model in (DatedFigure, MeterDay, OperatorEstimate, Meter):
        model.objects.filter(supply__in=supplies).delete()
    Supply.objects.filter(pk__in=supplies).delete()
    Supply.history.filter(id__in=supplies).delete()
    unused = Customer.objects.filter(
        pk__in=customer_ids, contracts=None, accesses=None, notices=None
    )
    customers = list(unused.values_list("pk", flat=True))
    Customer.objects.filter(pk__in=customers).delete()
    Customer.history.filter(id__in=customers).delete()

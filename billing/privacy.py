"""A customer's rights over their data: a copy of it, consent, and erasure."""

import io
import json
import zipfile
from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any

import msgspec
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Q, QuerySet

from billing import models as billing
from billing.drafting.facts import Addressee
from common.files.writing import json_value
from common.periods import ATHENS, DAY, add_months, instant
from customers import logins, staff_log
from customers import models as customers
from customers.consents import consents_of, set_consent
from customers.contracts.applicants import notices_about
from customers.locking import lock_customers
from customers.models import Customer, Notice

# Programs written for the first release import these from here.
__all__ = ["consents_of", "set_consent"]
RETENTION_YEARS = 15
_INTERNAL = {
    "search_name",
    "search_phone",
    "carry",
    "key",
    "busy_until",
    "password",
    "recorded_by_id",
    "decided_by_id",
    "link_works",
    "own_address",
    "ahead",
    "card_transaction",
    "hints",
    "requested_by_id",
    "approved_by_id",
    "errors",
}
_CONTACT = ("name", "tax_id", "email", "phone")
# What a bank said about a payment, which names its payer.
_PAYERS_OWN = ("payer", "reference", "end_to_end_id", "source", "bank_entry_id")
_SIGN_IN_LINKS = ("activation", "invitation")


def data_archive(customer: Customer) -> bytes:
    """Return a ZIP of everything held about the customer, with the files that they sent."""
    data = {
        name: [_record(row) for row in rows.order_by("pk").values()]
        for name, rows in _holdings(customer).items()
    }
    data["supplies"] = [_supply(each) for each in customer.contracts.order_by("pk")]
    for notice in data["notices"]:
        if notice["email"] != customer.email:
            notice |= {"email": "", "error": ""}  # It may have been somebody else's address.
    for bill in data["bills"]:
        if bill["addressee"].get("tax_id", customer.tax_id) != customer.tax_id:
            bill["addressee"] = {}  # It was issued in error, perhaps in somebody else's name.
    for payment in data["payments"]:
        if payment["status"] == billing.Payment.Status.REVERSED or payment["origin_id"]:
            # It may have been somebody else's money, or sent in somebody else's name.
            payment |= dict.fromkeys(_PAYERS_OWN)
    data["logins"] = [
        dict(each) for each in customer.accesses.values("user__email", "holder", "granted_at")
    ]
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "data.json", json.dumps(data, ensure_ascii=False, indent=1, default=json_value)
        )
        for name in _uploads(customer):
            with default_storage.open(name) as file:
                archive.writestr(name, file.read())
    return packed.getvalue()


@transaction.atomic
def erase(customer: Customer, *, today: date) -> None:
    """Close the logins and drop marketing data now. The rest must be kept until its time is up."""
    closed = list(customer.accesses.select_related("user"))
    customer.accesses.all().delete()
    for each in (each for each in closed if not each.user.accesses.exists()):
        if not logins.delete_if_unused(each.user) and each.holder:
            logins.retire_if_it_holds_nothing(each.user)
    customer.consents.all().delete()
    customer.notices.filter(kind="invitation").delete()
    # Staff may have sent these, so they stay on record. Their links stop working.
    unsent = customer.notices.filter(kind="activation", state=Notice.State.PENDING)
    unsent.update(state=Notice.State.WITHHELD)
    customer.erased_date, customer.price_alerts = today, False
    customer.save()


def anonymise_expired(*, today: date) -> int:
    """Anonymise erased customers whose last contract, bill and payment are 15 years old."""
    limit = add_months(today, -12 * RETENTION_YEARS)
    expired = [
        customer
        for customer in Customer.objects.filter(erased_date__isnull=False, anonymised_date=None)
        if _last_activity(customer) <= limit
    ]
    for customer in expired:
        _anonymise(customer, today)
    return len(expired)


def _last_activity(customer: Customer) -> date:
    days = [date.min]
    for contract in customer.contracts.all():
        cancelled = contract.stage == customers.Contract.Stage.CANCELLED
        days += [contract.start_date if cancelled else contract.period.last_day]
        days += [
            *contract.bills.values_list("issue_date", flat=True),
            *contract.payments.values_list("date", flat=True),
        ]
    return max(days)


@transaction.atomic
def _anonymise(customer: Customer, today: date) -> None:
    lock_customers([customer.pk])
    held = _holdings(customer)
    deliveries = billing.Delivery.objects.filter(bill__in=held["bills"])
    files = [*_uploads(customer), *deliveries.exclude(pdf="").values_list("pdf", flat=True)]
    _blank_what_staff_worked_on(customer, held)
    customer.name = customer.email = customer.phone = customer.postal_address = ""
    customer.tax_id, customer.anonymised_date = f"erased-{customer.pk}", today
    customer.save()
    customer.history.update(**dict.fromkeys(_CONTACT, ""), postal_address="")
    held["bills"].update(addressee=Addressee())
    deliveries.update(pdf="", error="")
    billing.ImportedBill.objects.filter(contract__customer=customer).update(pdf="")
    held["readings"].update(photo="")
    own = Q(contract__customer=customer) | Q(payment__in=held["payments"])
    lines = billing.BankLine.objects.filter(own | Q(payment__heirs__in=held["payments"]))
    billing.BankEntry.objects.filter(Q(payments__in=held["payments"]) | Q(lines__in=lines)).update(
        text=""
    )
    lines.update(text="", payer="")
    billing.Payment.objects.filter(heirs__in=held["payments"]).update(payer="", reference="")
    held["payments"].update(payer="", reference="")
    billing.DebitFile.objects.filter(debits__mandate__in=held["mandates"]).update(xml="")
    held["mandates"].update(
        holder_name="", iban="", address={}, card_ending="", card_transaction=""
    )
    billing.RefundFile.objects.filter(refunds__in=held["refunds"]).update(xml="")
    held["refunds"].update(holder_name="", iban="")
    billing.TaxExchange.objects.filter(documents__bill__in=held["bills"]).update(
        request="", answer=""
    )
    for name in files:
        transaction.on_commit(partial(default_storage.delete, name))


def _blank_what_staff_worked_on(customer: Customer, held: dict[str, QuerySet[Any]]) -> None:
    """Take the person out of these records. Who did what, and when, stays."""
    customers.ApplicationDocument.objects.filter(application__in=held["applications"]).delete()
    staff_log.forget(Customer, [customer.pk])
    customers.LoggedValues.objects.filter(customer=customer).delete()
    notes = customers.Note.objects.filter(contract__customer=customer)
    staff_log.forget(customers.Note, notes.values_list("pk", flat=True))
    notes.delete()
    applied = notices_about(list(held["applications"].values_list("pk", flat=True)))
    notices = Notice.objects.filter(Q(customer=customer) | Q(pk__in=applied))
    for model, name, personal in (
        (customers.Application, "applications", (*_CONTACT, "address")),
        (billing.Case, "requests", ("text", "answer")),
    ):
        keys, blanks = list(held[name].values_list("pk", flat=True)), dict.fromkeys(personal, "")
        model.objects.filter(pk__in=keys).update(**blanks)
        model.history.filter(id__in=keys).update(**blanks)
        staff_log.forget(model, keys)
    notices.update(email="", facts={}, error="")
    notices.exclude(state=Notice.State.SENT).update(state=Notice.State.WITHHELD)
    addresses = customer.history.values("email")
    for user in customers.User.objects.filter(email__in=addresses, accesses=None):
        if not logins.was_ever_staff(user):
            logins.anonymise(user)
            staff_log.forget(customers.User, [user.pk])


def _holdings(customer: Customer) -> dict[str, QuerySet[Any]]:
    by_contract: dict[str, Any] = {
        "programmes": customers.Enrolment,
        "social_tariff": customers.SocialStatus,
        "dated_figures": customers.DatedFigure,
        "applications": customers.Application,
        "bills": billing.Bill,
        "payments": billing.Payment,
        "mandates": billing.Mandate,
        "refunds": billing.Refund,
        "online_payments": billing.OnlineOrder,
        "deposit_reviews": billing.DepositReview,
        "instalment_plans": billing.InstalmentPlan,
        "collection_steps": billing.CollectionStep,
        "stays": billing.Stay,
        "legal_cases": billing.LegalCase,
        "requests": billing.Case,
        "operator_orders": billing.OperatorOrder,
    }
    intervals, estimates = Q(pk=None), Q(pk=None)
    for contract in customer.contracts.supplied():
        first_day, last_day = contract.period
        span = instant(first_day, ATHENS), instant(last_day + DAY, ATHENS)
        intervals |= Q(supply=contract.supply_id, start_at__gte=span[0], start_at__lt=span[1])
        estimates |= Q(supply=contract.supply_id, month__range=(first_day.replace(day=1), last_day))
    return {
        "customer": Customer.objects.filter(pk=customer.pk),
        "consents": customer.consents.all(),
        "tax_documents": billing.TaxDocument.objects.filter(bill__contract__customer=customer),
        "contracts": customer.contracts.all(),
        "interval_readings": customers.IntervalReading.objects.filter(intervals),
        "operator_estimates": customers.OperatorEstimate.objects.filter(estimates),
        "notices": customer.notices.exclude(kind__in=_SIGN_IN_LINKS),
        **{
            name: model.objects.filter(contract__customer=customer)
            for name, model in by_contract.items()
        },
        # A detached reading is of days when somebody else had the supply.
        "readings": customers.Reading.objects.filter(contract__customer=customer).exclude(
            status="detached"
        ),
    }


def _supply(contract: customers.Contract) -> dict[str, Any]:
    """Describe the supply as this customer had it, not as another holder gave it."""
    known = {"id": contract.supply_id, "connection": contract.supply.connection}
    return {**known, "address": contract.address, **_record(msgspec.structs.asdict(contract.site))}


def _uploads(customer: Customer) -> Iterator[str]:
    readings = customers.Reading.objects.filter(contract__customer=customer).exclude(photo="")
    yield from readings.values_list("photo", flat=True)
    documents = customers.ApplicationDocument.objects.filter(
        application__contract__customer=customer
    )
    yield from documents.values_list("file", flat=True)


def _record(row: dict[str, Any]) -> dict[str, Any]:
    # The hook is for phrases, which go out as their English.
    return {
        name: msgspec.to_builtins(value, enc_hook=str)
        for name, value in row.items()
        if name not in _INTERNAL
    }

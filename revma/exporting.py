"""Every kind of export."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import IO, Any

import msgspec
from django.db.models import F
from django.utils import translation
from django.utils.translation import gettext_lazy

from billing.deposits.refunds import with_balance
from billing.models import Bill, ImportedBill, LedgerEntry, Payment
from billing.operator.tables import operator_orders
from billing.takeover.past_bills import LINE_HEADERS, PRINTED
from billing.tax.figures import tax_documents
from common.database import exact
from common.files.writing import write_csv, write_json, write_xlsx
from common.money import rounded
from common.periods import month_of
from customers.consents import consents
from customers.models import Contract, Reading
from tariffs.loading import load_programmes
from tariffs.models import EnteredPrice, MarketDay
from tariffs.pricing.lines import Code, sums_by_code

Records = Iterator[Any]


def bill_record(bill: Bill) -> dict[str, Any]:
    return {
        "number": bill.number,
        "supply_number": bill.particulars.supply_number,
        "kind": bill.kind,
        "issue_date": bill.issue_date,
        "due_date": bill.deadline,
        "first_day": bill.first_day,
        "last_day": bill.last_day,
        "kwh": Decimal(bill.kwh),
        "estimate_method": bill.estimate_method or None,
        "total": bill.total,
        "previous_balance": bill.previous_balance,
        "amount_due": bill.amount_due,
        "name": bill.addressee.name,
        "programme": bill.particulars.programme,
        "corrects": bill.corrects.number if bill.corrects else None,
        "delivery": bill.delivery.state,
        "lines": bill.lines,
    }


def bills(today: date) -> Records:
    rows = Bill.objects.own().select_related("delivery", "corrects").order_by("pk")
    return map(bill_record, rows.iterator(chunk_size=1000))


def contracts(today: date) -> Records:
    programmes = load_programmes()
    rows = with_balance(
        Contract.objects.select_related("customer").prefetch_related("enrolments"), on=today
    )
    for contract in rows.order_by("pk").iterator(chunk_size=1000):
        yield {
            "supply_number": contract.supply_number,
            "programme": contract.programme_on(today, programmes),
            "payment_code": contract.payment_code,
            "balance": exact(contract.balance),
            "deposit_required": contract.deposit_required,
            "tax_id": contract.customer.tax_id,
            "name": contract.customer.name,
            "email": contract.customer.email,
            "use": contract.use,
            "stage": contract.stage,
            "start_date": contract.start_date,
            "end_date": contract.end_date,
        }


def prices(today: date) -> Records:
    days: dict[date, tuple[Decimal, int, str]] = {}
    for entered in EnteredPrice.objects.order_by("-span"):
        covered = month_of(entered.date).each_day() if entered.span == "month" else [entered.date]
        days |= dict.fromkeys(covered, (entered.price, 0, entered.source))
    for day in MarketDay.objects.all():
        days[day.date] = rounded(day.weighted / day.minutes, 6), day.intervals, day.source
    for key in sorted(days):
        yield dict(zip(("date", "mean", "intervals", "source"), (key, *days[key]), strict=True))


def past_bills(today: date) -> Records:
    rows = ImportedBill.objects.annotate(supply_number=F("contract__supply_number"))
    for bill in rows.order_by("issue_date", "pk").iterator(chunk_size=1000):
        yield {name: getattr(bill, name) for name in ("supply_number", "number", *PRINTED)} | {
            name: bill.amounts.get(name) for name in LINE_HEADERS
        }


def past_payments(today: date) -> Records:
    return payments(today, past=True)


def payments(today: date, *, past: bool = False) -> Records:
    rows = Payment.objects.counted().filter(past=past).order_by("date", "pk")
    columns = ("date", "amount", "status", "method", "reference", "payer")
    return rows.values(*columns, supply_number=F("contract__supply_number")).iterator()


def readings(today: date) -> Records:
    rows = Reading.objects.order_by("contract", "date", "pk")
    names = {
        "supply_number": "contract__supply_number",
        "day_reading": "day",
        "night_reading": "night",
    }
    return rows.values("date", "kind", "status", **{k: F(v) for k, v in names.items()}).iterator()


def ledger(today: date) -> Records:
    rows = LedgerEntry.objects.order_by("pk")
    names = {"bill_number": "bill__number", "supply_number": "contract__supply_number"}
    return rows.values(
        "date", "debit", "credit", "amount", **{k: F(v) for k, v in names.items()}
    ).iterator()


KINDS: dict[str, Callable[[date], Records]] = {
    each.__name__: each
    for each in (
        *(bills, contracts, prices, payments, readings, ledger, past_bills, past_payments),
        *(tax_documents, consents, operator_orders),
    )
}


TITLES = {
    "bills": gettext_lazy("Bills"),
    "contracts": gettext_lazy("Contracts"),
    "prices": gettext_lazy("Market prices"),
    "payments": gettext_lazy("Payments"),
    "readings": gettext_lazy("Meter readings"),
    "ledger": gettext_lazy("Ledger entries"),
    "past_bills": gettext_lazy("The earlier system's bills"),
    "past_payments": gettext_lazy("The earlier system's payments"),
    "tax_documents": gettext_lazy("Tax documents"),
    "consents": gettext_lazy("Consents"),
    "operator_orders": gettext_lazy("Orders to the operator"),
}


def export(file: IO[bytes], kind: str, file_format: str, *, today: date) -> None:
    """Programs read an export, so it is the same whatever the language of whoever asks."""
    with translation.override("en"):
        _write(file, kind, file_format, today)


def _write(file: IO[bytes], kind: str, file_format: str, today: date) -> None:
    records = KINDS[kind](today)
    if file_format == "json":
        write_json(file, (_nested(each) for each in records))
        return
    flat = map(_flat, records)
    first = next(flat, {})
    rows = (list(each.values()) for each in chain([first] if first else [], flat))
    (write_csv if file_format == "csv" else write_xlsx)(file, list(first) or [kind], rows)


def _nested(record: dict[str, Any]) -> dict[str, Any]:
    return (
        {**record, "lines": msgspec.to_builtins(record["lines"])} if "lines" in record else record
    )


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """In a table, a bill's lines become one column for each code."""
    if "lines" not in record:
        return record
    sums = sums_by_code(record.pop("lines"))
    return record | {code.value: sums.get(code) for code in Code}

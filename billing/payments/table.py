"""Payments from a table."""

import hashlib
from collections import Counter
from datetime import date
from decimal import Decimal
from typing import Any

from billing.models import Payment
from billing.payments import recording
from billing.payments.matching import Matcher
from common.database import chunks
from common.files import cells, dates
from common.files.numbers import SIGNED_MONEY
from common.files.report import Report
from common.files.source import Source
from common.files.table import Column, Row, optional, read_table
from common.memory import collector_paused
from common.refusals import Refusal
from customers.locking import lock_customers


def _reference(cell: Any) -> str:
    """A bare code loses its spaces and dashes, so that every spelling of it is the same row."""
    text = cells.Text(500)(cell)
    bare = cells.identifier(text)
    return bare if bare.removeprefix("RF").isdigit() else text


COLUMNS = (
    Column(
        "reference",
        _reference,
        "Κωδικός πληρωμής|payment_code|Αριθμός παροχής|supply_number|Αιτιολογία|Αναφορά",
        "70000000101",
    ),
    Column(
        "date", dates.day, "Ημερομηνία αξίας|Ημερομηνία πληρωμής|Ημερομηνία|Ημ/νία", "15/02/2026"
    ),
    Column("amount", SIGNED_MONEY, "Ποσό", "84,20"),
    optional(
        "bank_id",
        cells.Code(80),
        "Κωδικός συναλλαγής|Αριθμός συναλλαγής|Κωδικός τράπεζας",
        "B-0001",
    ),
)


def content_key(*content: object) -> str:
    return hashlib.sha256("|".join(map(str, content)).encode()).hexdigest()[:32]


def bank_key(reference: str, amount: Decimal) -> str:
    # A spreadsheet drops leading zeros, and a return may repeat its payment's reference.
    return f"{'bank' if amount > 0 else 'return'}:{reference.lstrip('0')}"


@collector_paused()
def import_table(source: Source, *, report: Report, today: date) -> None:
    table = read_table(source, COLUMNS, report)
    matcher = Matcher(row["reference"] for row in table.rows)
    seen: Counter[str] = Counter()
    for row in table.rows:
        row["contract"] = matcher.contract(row["reference"])
        row["key"] = _key(row, seen)
    lock_customers(row["contract"].customer_id for row in table.rows if row["contract"])
    known: dict[str, Payment] = {}
    for keys in chunks(row["key"] for row in table.rows):
        known |= Payment.objects.in_bulk(keys, field_name="key")
    credits: list[Payment] = []

    def take(row: Row) -> None:
        if not row["amount"]:
            raise Refusal("A payment cannot be zero.", field="amount")
        if row["date"] > today + recording.FURTHEST_VALUE_DATE:
            raise Refusal("The date is more than a month ahead.", field="date")
        if earlier := known.get(row["key"]):
            _check_same(row, earlier)
            report.count("payments already there")
            return
        payment = Payment(
            contract=row["contract"],
            date=row["date"],
            amount=row["amount"],
            key=row["key"],
            reference=row["reference"],
            source=report.file[:200],
        )
        if payment.amount < 0:
            recording.store(credits)
            credits.clear()
            _reverse(payment)
            report.count("payments reversed")
        else:
            credits.append(payment)
            report.count("payments matched" if payment.contract else "payments unmatched")
            if not payment.contract:
                report.note(
                    f"Row {row.number}: '{payment.reference[:60]}' names no one contract, "
                    "so the money waits in the suspense account."
                )
        known[row["key"]] = payment

    table.each(take, sorted(table.rows, key=lambda row: row["amount"] < 0))
    recording.store(credits)


def _key(row: Row, seen: Counter[str]) -> str:
    if row["bank_id"]:
        return bank_key(row["bank_id"], row["amount"])
    content = content_key(row["reference"], row["date"], row["amount"])
    seen[content] += 1
    return f"row:{content}:{seen[content]}"


def _check_same(row: Row, earlier: Payment) -> None:
    another_payer = row["contract"] and earlier.contract_id not in (None, row["contract"].pk)
    if (earlier.amount, earlier.date) != (row["amount"], row["date"]) or (
        another_payer and earlier.reference != row["reference"]
    ):
        raise Refusal(
            f"This bank reference belongs to another payment, of {earlier}.", field="bank_id"
        )


def _reverse(reversal: Payment) -> None:
    contract = reversal.contract
    original = contract and recording.reversible(
        contract, amount=-reversal.amount, by_date=reversal.date
    )
    if not original:
        raise Refusal(
            "A negative amount reverses a payment, "
            "but this reference has no earlier one of that size.",
            field="amount",
        )
    recording.reverse(original, day=reversal.date, reversal=reversal)

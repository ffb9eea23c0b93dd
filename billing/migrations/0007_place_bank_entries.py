from typing import Any

from django.db import migrations

from common.database import chunks
from common.money import total


def place_entries(apps: Any, schema_editor: Any) -> None:
    """Give each stored entry its lines, so that a later file of any format is compared with it.

    No payment or ledger entry changes. Debits that format 1 booked stay in the bank account.
    """
    entry, line, payment = (
        apps.get_model("billing", n) for n in ("BankEntry", "BankLine", "Payment")
    )
    for keys in chunks(entry.objects.order_by("pk").values_list("pk", flat=True), 2000):
        own: dict[int, list[Any]] = {key: [] for key in keys}
        for each in payment.objects.filter(bank_entry__in=keys).exclude(status="split"):
            own[each.bank_entry_id].append(each)
        rows = entry.objects.filter(pk__in=keys)
        line.objects.bulk_create(
            line(entry=row, source=row.source, date=row.value_date, **fields)
            for row in rows
            for fields in _lines(row, own[row.pk])
        )


def _lines(entry: Any, payments: list[Any]) -> list[dict[str, Any]]:
    whole = entry.reference.lstrip("0") if entry.parts == 1 else ""
    lines = [
        {
            "amount": each.amount,
            "text": each.reference,
            "payer": each.payer,
            "reference": each.key.partition(":")[2]
            if each.key.startswith(("bank:", "return:"))
            else whole,
            "end_to_end_id": each.end_to_end_id,
            "is_return": each.amount < 0,
            "contract_id": each.contract_id,
            "place": "payment" if each.amount > 0 else "return",
            "payment": each,
        }
        for each in payments
    ]
    rest = entry.amount - total(each.amount for each in payments)
    if rest or not lines:
        left_alone = entry.state == "outgoing" or (payments and rest < 0)
        place = (
            entry.state if entry.state == "not_booked" else "outgoing" if left_alone else "known"
        )
        lines.append({"amount": rest, "text": entry.text[:500], "reference": whole, "place": place})
    return lines


def trace_moved_payments(apps: Any, schema_editor: Any) -> None:
    """Tie money that staff took off a contract to the payment that brought it."""
    payments = apps.get_model("billing", "Payment").objects
    for each in payments.filter(key__startswith="again:").order_by("pk"):
        before = payments.filter(pk=each.key.removeprefix("again:")).first()
        if before:
            moved = payments.filter(key__in=(each.key, f"reversal:{before.pk}"))
            moved.update(origin=before.origin_id or before.pk)


class Migration(migrations.Migration):
    dependencies = [("billing", "0006_the_bank")]
    operations = [
        migrations.RunPython(place_entries, migrations.RunPython.noop),
        migrations.RunPython(trace_moved_payments, migrations.RunPython.noop),
    ]

"""The documents beside the books: by month, bill by bill, and as an export."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Sum
from django.db.models.functions import TruncMonth

from billing import ledger
from billing.drafting.tax_documents import CREDITS, NOT_INCOME
from billing.models import Bill, LedgerEntry, TaxDocument
from billing.models.bills import FIRST_PAST_ID
from billing.tax.making import invoice_of
from billing.tax.xml import invoice_xml, invoices_doc
from common.database import exact
from common.money import ZERO, total
from common.periods import Period
from tariffs.pricing.lines import Code, sum_of

State = TaxDocument.State
_NET, _VAT = 0, 1


def by_month(period: Period) -> list[list[Any]]:
    """For net and then VAT: the ledger, what has a MARK, what waits, and the rest."""
    sums: dict[tuple[date, int], list[Decimal]] = defaultdict(lambda: [ZERO] * 3)
    entries = LedgerEntry.objects.filter(date__range=period, bill__lt=FIRST_PAST_ID)
    for month, debit, credit, amount in entries.values_list(
        TruncMonth("date"), "debit", "credit"
    ).annotate(sum=Sum("amount")):
        account, sign = (credit, 1) if debit == ledger.RECEIVABLES else (debit, -1)
        if account not in (ledger.DEPOSITS, ledger.TRANSFERS):
            sums[month, _VAT if account == Code.VAT else _NET][0] += sign * exact(amount)
    documents = TaxDocument.objects.filter(issue_date__range=period).exclude(state=State.LEFT_OUT)
    for month, kind, state, *amounts in documents.values_list(
        TruncMonth("issue_date"), "type", "state"
    ).annotate(nets=Sum("net"), vats=Sum("vat")):
        for part, amount in enumerate(map(exact, amounts)):
            column = 1 if state == State.ACCEPTED else 2
            sums[month, part][column] += -amount if kind in CREDITS else amount

    def figures(month: date, part: int) -> list[Decimal]:
        booked, marked, waiting = sums[month, part]
        return [booked, marked, waiting, booked - marked - waiting]

    months = sorted({month for month, _part in sums})
    return [[f"{month:%Y-%m}", *figures(month, _NET), *figures(month, _VAT)] for month in months]


def faults(bills: Mapping[int, Sequence[Bill]]) -> Iterator[str]:
    """Take some contracts' bills, and name those whose documents do not add up to them."""
    documents = defaultdict(list)
    for each in TaxDocument.objects.filter(bill__contract__in=bills):
        documents[each.bill_id].append(each)
    for bill in (each for some in bills.values() for each in some if each.pk in documents):
        rows = [(each.sign, row) for each in documents[bill.pk] for row in each.rows]
        declared = (
            total(sign * (row.net + row.vat) for sign, row in rows),
            total(sign * row.vat for sign, row in rows),
        )
        billed = bill.total - sum_of(bill.lines, NOT_INCOME), sum_of(bill.lines, (Code.VAT,))
        if declared != billed:
            yield f"Bill {bill.number}: its tax documents do not add up to it."


def tax_documents(today: date) -> Iterator[dict[str, Any]]:
    for each in TaxDocument.objects.select_related("bill").order_by("pk").iterator(chunk_size=1000):
        yield {
            "bill": each.bill.number,
            "type": each.type,
            "series": each.series,
            "aa": str(each.bill_id),
            "uid": each.uid,
            "gross": each.gross,
            "state": each.state,
            "mark": str(each.mark) if each.mark else None,
            "xml": invoices_doc([invoice_xml(invoice_of(each))]),
        }

"""Writes documents as ΑΑΔΕ's InvoicesDoc. Pure."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from xml.sax.saxutils import escape

from billing.drafting.tax_documents import HEAD_OFFICE, Document, Row

# ΑΑΔΕ takes any prefixes, and InvoSign only these. The misspelling is the schema's.
_OPENING = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<InvoicesDoc xmlns="http://www.aade.gr/myDATA/invoice/v1.0"'
    ' xmlns:n1="https://www.aade.gr/myDATA/incomeClassificaton/v1.0"'
    ' xmlns:n2="https://www.aade.gr/myDATA/expensesClassificaton/v1.0">'
)
_ON_CREDIT = 5
_UNUSED_TOTALS = ("Withheld", "Fees", "StampDuty", "OtherTaxes", "Deductions")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
LATE_THROUGH_A_PROVIDER, LATE_DIRECTLY = 1, 3


class Invoice(NamedTuple):
    """`counterpart` is a business's tax number. `late` is the reason for sending it late."""

    issuer: str
    counterpart: str | None
    series: str
    aa: int
    issue_date: date
    document: Document
    late: int | None = None


def invoices_doc(invoices: Iterable[str]) -> str:
    return "\n".join([_OPENING, *invoices, "</InvoicesDoc>\n"])


def invoice_xml(
    invoice: Invoice, *, after_row: Callable[[Row], str] = lambda row: "", after_summary: str = ""
) -> str:
    """A provider's own elements go after each row and after the summary."""
    document = invoice.document
    net, vat = document.net, document.vat
    header = leaves(
        series=invoice.series,
        aa=invoice.aa,
        issueDate=invoice.issue_date,
        invoiceType=document.type,
        currency="EUR",
    )
    classified: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for row in document.rows:
        classified[row.income_type, row.category] += row.net
    payment = element("paymentMethodDetails", leaves(type=_ON_CREDIT, amount=net + vat))
    return element(
        "invoice",
        leaves(transmissionFailure=invoice.late),
        _party("issuer", invoice.issuer),
        _party("counterpart", invoice.counterpart) if invoice.counterpart is not None else "",
        element("invoiceHeader", header),
        element("paymentMethods", payment),
        *(_row(number, row, after_row(row)) for number, row in enumerate(document.rows, 1)),
        element(
            "invoiceSummary",
            leaves(totalNetValue=net, totalVatAmount=vat),
            leaves(**{f"total{name}Amount": "0.00" for name in _UNUSED_TOTALS}),
            leaves(totalGrossValue=net + vat),
            *(_classification(*kind, amount) for kind, amount in classified.items()),
        ),
        after_summary,
    )


def element(name: str, *children: str) -> str:
    return f"<{name}>{''.join(children)}</{name}>"


def leaves(prefix: str = "", /, **texts: object) -> str:
    """Write an element for each text that is not None."""
    return "".join(
        element(prefix + name, escape(_NOT_IN_XML.sub("", str(text))))
        for name, text in texts.items()
        if text is not None
    )


def _party(role: str, tax_id: str) -> str:
    return element(role, leaves(vatNumber=tax_id, country="GR", branch=HEAD_OFFICE))


def _row(number: int, row: Row, more: str) -> str:
    amounts = leaves(
        lineNumber=number,
        netValue=row.net,
        vatCategory=row.vat_category,
        vatAmount=row.vat,
        vatExemptionCategory=row.exemption,
    )
    classification = _classification(row.income_type, row.category, row.net)
    return element("invoiceDetails", amounts, classification, more)


def _classification(income_type: str, category: str, amount: Decimal) -> str:
    texts = {"classificationType": income_type or None, "classificationCategory": category}
    return element("incomeClassification", leaves("n1:", **texts, amount=amount))

"""The licensed provider InvoSign, on the wire."""

from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import urlencode

from django.conf import settings

from billing.declaring import wire
from billing.drafting.tax_documents import HEAD_OFFICE, PERCENTS, Row
from billing.tax.xml import Invoice, element, invoice_xml, invoices_doc, leaves

NOT_DATED_TODAY = "238"


class Printout(NamedTuple):
    """The words that the provider needs for its own copy. `titles` are by group."""

    name: str
    activity: str
    tax_office: str
    street: str
    postcode: str
    city: str
    customer_name: str
    customer_tax_id: str
    label: str
    titles: Mapping[str, str]


def sending_request(invoice: Invoice, words: Printout) -> str:
    def after_row(row: Row) -> str:
        return leaves(
            "api_",
            lineDescription=words.titles[row.group],
            NetPriceBeforeDiscount=row.net,
            UnitPrice=row.net,
            DiscountValue="0.00",
            vatCategoryPercent=f"{PERCENTS[row.vat_category]}.00",
            quantity="1.0000",
            mm="Τμχ",
        )

    issuer = leaves(
        "Issuer",
        Name=words.name,
        Profession=words.activity,
        TaxOffice=words.tax_office,
        AddressStreet=words.street,
        AddressPostalCode=words.postcode,
        AddressCity=words.city,
    )
    counterpart = leaves("Counterpart", Name=words.customer_name, Vat=words.customer_tax_id)
    details = element(
        "API_InvoiceDetails",
        element("API_Issuer", issuer),
        element("API_Counterpart", counterpart),
        element("API_Additionals", leaves(DocumentLabel=words.label)),
    )
    return invoices_doc([invoice_xml(invoice, after_row=after_row, after_summary=details)])


def send(xml: str) -> str:
    return _post("iNVOSign_Api.php", urlencode({"xml_arxeio": xml}))


def status_request(invoice: Invoice) -> str:
    return urlencode(
        {
            "issuer_vatNumber": invoice.issuer,
            "branch": HEAD_OFFICE,
            "invoiceType": invoice.document.type,
            "issueDate": invoice.issue_date,
            "series": invoice.series,
            "aa": invoice.aa,
        }
    )


def look_up(request: str) -> str:
    return _post("invoice_status.php", request)


def _post(script: str, form: str) -> str:
    url, token = settings.REVMA_INVOSIGN["url"], settings.REVMA_INVOSIGN["token"]
    return wire.call(
        f"{url}/{script}",
        headers={"Content-Type": "application/x-www-form-urlencoded"},
        body=f"{form}&{urlencode({'token': token})}",
        secret=url and token,
    )

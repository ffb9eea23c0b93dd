from contextlib import contextmanager
from datetime import timedelta
from decimal import Decimal
from functools import cache
from xml.etree.ElementTree import fromstring

import time_machine
import xmlschema
from django.utils import timezone

from benchmarks.tax_servers import errors_in, text
from billing import tasks
from billing.models import TaxDocument
from billing.runs.run import run_billing
from tests.needs import SHARED
from tests.supplier import TODAY, day, run_queued_tasks


@cache
def load_schema():
    return xmlschema.XMLSchema(SHARED / "data/mydata/xsd/InvoicesDoc-v2.0.1.xsd")


def signed_sums(documents, schema=None):
    """Check each XML document as ΑΑΔΕ would, and return their gross and VAT, less the credits'."""
    gross = vat = Decimal(0)
    for xml in documents:
        root = fromstring(xml)
        if schema:
            schema.validate(root)
        (invoice,) = root
        assert list(errors_in(invoice)) == []
        sign = -1 if text(invoice, "invoiceHeader/invoiceType") in ("5.2", "11.4") else 1
        gross += sign * Decimal(text(invoice, "invoiceSummary/totalGrossValue"))
        vat += sign * Decimal(text(invoice, "invoiceSummary/totalVatAmount"))
    return gross, vat


def issue(on="2025-10-01"):
    """Run billing with delivery, and let the workers do what they can at once."""
    run_billing(day(on), today=TODAY)
    sweep()


def sweep():
    run_queued_tasks()
    tasks.sweep()
    run_queued_tasks()


@contextmanager
def passing(minutes, every=1):
    """Sweep as beat would, and stay at the end of that time."""
    with time_machine.travel(timezone.now()) as traveller:
        for _ in range(minutes // every):
            traveller.shift(timedelta(minutes=every))
            sweep()
        yield


def states():
    return list(TaxDocument.objects.order_by("pk").values_list("state", flat=True))


def assert_one_mark_each(server):
    ours = sorted(TaxDocument.objects.values_list("bill", "type", "mark"))
    assert ours == sorted((int(e.name[5]), e.name[3], e.mark) for e in server.registered)
    assert set(states()) == {"accepted"}

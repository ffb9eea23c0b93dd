"""Direct debit mandates that were signed elsewhere. Each keeps its id, and nobody is told."""

import re
from datetime import date

from django.utils.translation import gettext as _

from billing.models import Mandate
from billing.payments import sepa
from billing.payments.recording import FURTHEST_VALUE_DATE
from common.database import chunks
from common.files import cells, dates
from common.files.report import Report
from common.files.source import Source
from common.files.table import Column, Row, Table, optional, read_in_parts
from common.refusals import Refusal
from customers.imports.columns import SUPPLY_NUMBER
from customers.imports.handed_over import PAYMENT_CODE, Contracts
from customers.models.contracts import CONNECTION_DIGITS

_ADDRESS = {"street": "Οδός", "postcode": "ΤΚ", "town": "Πόλη", "country": "Χώρα"}
COLUMNS = (
    SUPPLY_NUMBER,
    Column("mandate_id", cells.Text(35), "Κωδικός εντολής|Κωδικός ανάθεσης|Εντολή", "SAMPLE-0001"),
    Column("signed_date", dates.day, "Ημερομηνία υπογραφής|Υπογραφή", "15/01/2026"),
    Column("iban", cells.iban, "ΙΒΑΝ|Λογαριασμός", "GR1601101250000000012300695"),
    Column("holder_name", cells.Text(70), "Δικαιούχος|Κάτοχος λογαριασμού", "Δείγμα Πελάτη"),
    optional("last_collection_date", dates.day, "Τελευταία είσπραξη|Τελευταία χρέωση"),
    *(optional(name, cells.Text(sepa.ADDRESS[name]), greek) for name, greek in _ADDRESS.items()),
    PAYMENT_CODE,
)
_TERMS = ("signed_date", "iban", "holder_name")


def import_mandates(source: Source, *, report: Report, today: date) -> None:
    for table in read_in_parts(source, COLUMNS, report):
        _import_part(table, report, today)


def _import_part(table: Table, report: Report, today: date) -> None:
    contracts = Contracts(table.rows)
    by_id: dict[str, Mandate] = {}
    in_force: dict[int, str] = {}
    for rows in chunks(table.rows):
        by_id |= Mandate.objects.in_bulk([e["mandate_id"] for e in rows], field_name="reference")
        connections = [each["supply_number"][:CONNECTION_DIGITS] for each in rows]
        active = Mandate.objects.filter(contract__supply__connection__in=connections)
        in_force.update(active.filter(revoked_date=None).values_list("contract", "reference"))
    added: list[Mandate] = []

    def take(row: Row) -> None:
        contract = contracts.of(row, on=today)
        new = _mandate(row, contract.pk, today)
        stored = by_id.get(new.reference)
        if stored and (stored.pk is None or stored.contract_id != contract.pk):
            raise Refusal(_("Another mandate has this id."), field="mandate_id")
        if stored is None:
            if other := in_force.get(contract.pk):
                cause = _("The contract has the mandate %(id)s already.") % {"id": other}
                raise Refusal(cause, field="mandate_id")
            by_id[new.reference], in_force[contract.pk] = new, new.reference
            added.append(new)
        elif contract.is_incoming and _terms(stored) != _terms(new):
            new.pk = stored.pk
            new.save()
            report.count("mandates replaced")
        elif differing := [name for name in _TERMS if getattr(stored, name) != row[name]]:
            cause = _("The stored mandate differs. A change needs a new mandate.")
            raise Refusal(cause, field=differing[0])
        else:
            report.count("mandates already there")

    table.each(take)
    Mandate.objects.bulk_create(added, batch_size=2000)
    report.count("mandates added", len(added))


def _mandate(row: Row, contract_id: int, today: date) -> Mandate:
    if not re.fullmatch(r"(?!/)(?!.*//)[A-Za-z0-9/?:().,'+ -]+(?<!/)", row["mandate_id"]):
        raise Refusal(_("It has characters that a SEPA file cannot hold."), field="mandate_id")
    if row["signed_date"] > today:
        raise Refusal(_("The date is in the future."), field="signed_date")
    if (row["last_collection_date"] or row["signed_date"]) < row["signed_date"]:
        raise Refusal(_("It is before the mandate was signed."), field="last_collection_date")
    if (row["last_collection_date"] or today) > today + FURTHEST_VALUE_DATE:
        raise Refusal(_("The date is in the future."), field="last_collection_date")
    mandate = Mandate(
        contract_id=contract_id,
        reference=row["mandate_id"],
        **{name: row[name] for name in (*_TERMS, "last_collection_date")},
    )
    if mandate.iban[:2] not in sepa.EEA:
        mandate.address = {name: row[name] or "" for name in _ADDRESS}
        mandate.address["country"] = mandate.address["country"].upper()
    sepa.check_mandate(mandate)
    return mandate


def _terms(mandate: Mandate) -> list[object]:
    return [getattr(mandate, name) for name in (*_TERMS, "last_collection_date", "address")]

"""The earlier system's bills, from a table. They wait beside the books until the take-over."""

import secrets
from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any

from billing.drafting.history import PERIODIC, Kind
from billing.models import Bill, Delivery, ImportedBill, RefusedBill
from billing.takeover import attachments
from billing.takeover.results import OTHER
from common.database import analysed, chunks, encode, insert_rows
from common.files import cells, dates
from common.files.numbers import SIGNED_MONEY, WHOLE
from common.files.report import Problem, Report
from common.files.source import Source
from common.files.table import Column, Row, Table, optional, read_in_parts
from common.memory import collector_paused
from common.money import total
from common.phrases import Euros, Phrase
from common.phrases import gettext_noop as _
from common.refusals import Refusal
from customers.imports.columns import SUPPLY_NUMBER, whole_or_none
from customers.imports.handed_over import PAYMENT_CODE, Contracts, check_incoming
from customers.models import Contract
from tariffs.pricing.lines import Code

_KIND = cells.Choice(
    {
        Kind.ESTIMATED.value: "estimated|έναντι",
        Kind.SETTLEMENT.value: "settlement|εκκαθαριστικός",
        Kind.FINAL.value: "final|τελικός",
        Kind.CLOSING.value: "closing|κλείσιμο",
        Kind.CREDIT_NOTE.value: "credit_note|credit note|πιστωτικό",
        Kind.DEPOSIT.value: "deposit|εγγύηση",
        "write_off": "write_off|διαγραφή",
        Kind.OTHER.value: "other|transfer|άλλο",
    }
)
_GREEK = {
    Code.STANDING: "Πάγιο|Πάγια χρέωση",
    Code.ENERGY: "Ενέργεια|Χρέωση ενέργειας",
    Code.DEMAND: "Χρέωση ισχύος",
    Code.SUPPLIER_FEE: "Χρέωση προμηθευτή",
    Code.MARKET_VARIATION: "Μηχανισμός διακύμανσης|Διακύμανση",
    Code.FREE_QUANTITY: "Δωρεάν ποσότητα",
    Code.SUBSIDY: "Επιδότηση|ΤΕΜ",
    Code.SOCIAL_DISCOUNT: "Έκπτωση ΚΟΤ",
    Code.PROMOTION: "Προσφορά",
    Code.PUNCTUALITY_DISCOUNT: "Έκπτωση συνέπειας",
    Code.LOYALTY_DISCOUNT: "Έκπτωση παραμονής|Έκπτωση πιστότητας",
    Code.GUARANTEE_FEE: "Χρέωση εγγύησης τιμής",
    Code.GUARANTEE_DISCOUNT: "Έκπτωση εγγύησης τιμής",
    Code.COST_CLAUSE: "Ρήτρα κόστους",
    Code.CO2: "Χρέωση CO2",
    Code.COST_TRUE_UP: "Εκκαθάριση κόστους",
    Code.TRANSMISSION: "Σύστημα μεταφοράς|ΑΔΜΗΕ",
    Code.DISTRIBUTION: "Δίκτυο διανομής|ΔΕΔΔΗΕ",
    Code.OTHER_REGULATED: "Λοιπές ρυθμιζόμενες χρεώσεις",
    Code.PSO: "ΥΚΩ",
    Code.RES_LEVY: "ΕΤΜΕΑΡ",
    Code.ON_ACCOUNT_REFUND: "Επιστροφή έναντι|Μείον έναντι",
    Code.EXCISE: "ΕΦΚ",
    Code.SPECIAL_FEE: "Ειδικό τέλος|ΔΕΤΕ",
    Code.VAT: "ΦΠΑ",
    Code.OPERATOR_SERVICE: "Εργασίες ΔΕΔΔΗΕ",
    Code.OPERATOR_CREDIT: "Πίστωση ΔΕΔΔΗΕ",
    Code.ADJUSTMENT: "Τακτοποίηση",
    Code.INTEREST: "Τόκοι|Τόκοι υπερημερίας",
    Code.EXIT_FEE: "Τέλος αποχώρησης|Ρήτρα αποχώρησης",
    Code.STAMP_DUTY: "Χαρτόσημο",
    Code.STAMP_SURCHARGE: "ΟΓΑ χαρτοσήμου",
    Code.DEPOSIT: "Εγγύηση",
    Code.DEPOSIT_OFFSET: "Συμψηφισμός εγγύησης",
    Code.TRANSFER: "Μεταφορά υπολοίπου",
    Code.MUNICIPAL_FEE: "Δημοτικά τέλη|ΔΤ",
    Code.MUNICIPAL_TAX: "Δημοτικός φόρος|ΔΦ",
    Code.PROPERTY_TAX: "ΤΑΠ",
    Code.ERT: "ΕΡΤ",
}
LINE_HEADERS = {code.value: _GREEK[code] for code in Code} | {OTHER: "Λοιπά|Διάφορα"}
_SAMPLE = {"standing": "5,00", "energy": "45,00", "vat": "3,00"}
COLUMNS = (
    SUPPLY_NUMBER,
    Column("number", cells.Text(60), "Αριθμός λογαριασμού|Αριθμός παραστατικού|Αριθμός", "Δ-0001"),
    Column("kind", _KIND, "Είδος|Τύπος|Είδος λογαριασμού", "έναντι"),
    Column("issue_date", dates.day, "Ημερομηνία έκδοσης|Έκδοση", "02/02/2026"),
    Column("due_date", dates.day, "Λήξη πληρωμής|Ημερομηνία λήξης|Προθεσμία", "23/02/2026"),
    optional("first_day", dates.day, "Από|Περίοδος από", "01/01/2026"),
    optional("last_day", dates.day, "Έως|Περίοδος έως", "01/02/2026"),
    optional("day_kwh", WHOLE, "kWh ημέρας|Κατανάλωση ημέρας|Κατανάλωση|kwh", "300"),
    optional("night_kwh", WHOLE, "kWh νύχτας|Κατανάλωση νύχτας"),
    Column("total", SIGNED_MONEY, "Σύνολο|Σύνολο λογαριασμού", "53,00"),
    *(optional(name, SIGNED_MONEY, e, _SAMPLE.get(name, "")) for name, e in LINE_HEADERS.items()),
    optional("pdf", cells.Text(300), "Αρχείο|Αρχείο PDF"),
    PAYMENT_CODE,
)
PRINTED = (
    "kind",
    "issue_date",
    "due_date",
    "first_day",
    "last_day",
    "day_kwh",
    "night_kwh",
    "total",
)
_STORED = ("contract_id", "number", *PRINTED, "amounts", "pdf", "source", "row", "batch")


def import_past_bills(source: Source, *, report: Report, today: date) -> None:
    """Until its contract is taken over, a bill that comes again replaces the stored one."""
    batch = secrets.randbits(62)
    with attachments.opened(source, report) as (tables, pdfs):
        for each in tables:
            report.file = each.name
            for table in analysed(read_in_parts(each, COLUMNS, report), ImportedBill):
                _Part(table, report, pdfs, batch).store(today)
        report.file = source.name
    report.if_kept.append(partial(attachments.keep, source, pdfs.wanted))


class _Part:
    def __init__(self, table: Table, report: Report, pdfs: attachments.Pdfs, batch: int) -> None:
        self._table, self._report, self._pdfs, self._batch = table, report, pdfs, batch
        self._contracts = Contracts([*table.rows, *table.faulty])
        self._stored: dict[str, ImportedBill] = {}
        for some in chunks({row["number"] for row in table.rows}):
            self._stored |= ImportedBill.objects.in_bulk(some, field_name="number")
        self._new: dict[str, ImportedBill] = {}
        self._touched: set[int] = set()
        self._refused: list[tuple[Row, str]] = [
            (row, Phrase(_("A cell cannot be read."))) for row in table.faulty
        ]

    @collector_paused()
    def store(self, today: date) -> None:
        self._table.each(partial(self._take_or_note, today=today))
        rows = [[getattr(each, name) for name in _STORED] for each in self._new.values()]
        for row in rows:
            row[_STORED.index("amounts")] = encode(row[_STORED.index("amounts")])
        insert_rows(ImportedBill, _STORED, rows)
        for some in chunks(self._touched):
            RefusedBill.objects.filter(contract__in=some).exclude(batch=self._batch).delete()
        RefusedBill.objects.bulk_create(self._refusals(), batch_size=2000)

    def _take_or_note(self, row: Row, *, today: date) -> None:
        try:
            self._take(row, today)
        except Refusal as refusal:
            self._refused.append((row, refusal.reason))
            raise

    def _take(self, row: Row, today: date) -> None:
        contract = self._contracts.of(row, on=row["first_day"] or row["issue_date"])
        self._touched.add(contract.pk)
        bill = self._bill(row, contract)
        _check(bill, today)
        stored = self._new.get(bill.number) or self._stored.get(bill.number)
        if stored and (stored.batch == self._batch or stored.contract_id != contract.pk):
            cause = _("Row %(row)s of %(file)s has the same number.")
            raise Refusal(Phrase(cause, row=str(stored.row), file=stored.source), field="number")
        is_same = stored and _content(stored) == _content(bill)
        if not is_same:
            check_incoming(contract)
        if row["pdf"]:
            bill.pdf = self._pdfs.name_for(row["pdf"], number=bill.number)
        if stored is None:
            self._new[bill.number] = bill
            self._report.count("past bills added")
        elif is_same and bill.pdf in ("", stored.pdf):
            self._report.count("past bills already there")
        else:
            self._replace(stored, bill)
            self._report.count("PDFs added" if is_same else "past bills replaced")

    def _replace(self, stored: ImportedBill, bill: ImportedBill) -> None:
        if stored.pdf and bill.pdf not in ("", stored.pdf):
            attachments.delete_on_commit([stored.pdf])
        bill.pk, bill.pdf = stored.pk, bill.pdf or stored.pdf
        bill.save()
        self._stored[bill.number] = bill
        copies = Bill.objects.past().filter(contract=bill.contract_id, number=bill.number)
        Delivery.objects.filter(bill__in=copies).update(pdf=bill.pdf)

    def _bill(self, row: Row, contract: Contract) -> ImportedBill:
        values = {name: row[name] for name in PRINTED}
        if row["kind"] in PERIODIC:
            if empty := [
                each for each in ("first_day", "last_day", "day_kwh") if row[each] is None
            ]:
                raise Refusal(
                    Phrase(_("A bill for electricity needs its days and kWh.")), field=empty[0]
                )
            values |= {"day_kwh": int(row["day_kwh"]), "night_kwh": whole_or_none(row["night_kwh"])}
        else:
            values |= {"first_day": None, "last_day": None, "day_kwh": 0, "night_kwh": None}
        return ImportedBill(
            contract_id=contract.pk,
            number=row["number"],
            amounts={name: row[name] for name in LINE_HEADERS if row[name]},
            source=self._report.file[-200:],
            row=row.number,
            batch=self._batch,
            **values,
        )

    def _refusals(self) -> Iterator[RefusedBill]:
        for row, cause in self._refused:
            try:
                contract = self._contracts.of(row, on=row.get("issue_date"))
            except Refusal:
                continue
            if contract.is_incoming:
                where = Problem(self._report.file, cause, row.number)
                yield RefusedBill(contract=contract, cause=where.phrase, batch=self._batch)


def _check(bill: ImportedBill, today: date) -> None:
    if (added := total(bill.amounts.values())) != bill.total:
        cause = _("Its lines add up to %(sum)s. Put what has no column of its own under other.")
        raise Refusal(Phrase(cause, sum=Euros(added)), field="total")
    if bill.kind == "write_off" and bill.total >= 0:
        raise Refusal(Phrase(_("A write-off has a negative total.")), field="total")
    if bill.issue_date > today:
        raise Refusal(Phrase(_("The date is in the future.")), field="issue_date")
    if period := bill.period:
        if period.last_day < period.first_day:
            raise Refusal(Phrase(_("It is before the first day.")), field="last_day")
        if period.last_day > bill.issue_date:
            raise Refusal(Phrase(_("It is after the issue date.")), field="last_day")
        if bill.due_date < bill.issue_date:
            raise Refusal(Phrase(_("It is before the issue date.")), field="due_date")


def _content(bill: ImportedBill) -> list[Any]:
    return [getattr(bill, name) for name in (*PRINTED, "amounts")]

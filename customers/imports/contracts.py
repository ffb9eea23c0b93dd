"""Contracts from a table. It adds contracts, and never changes one that Revma bills."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _
from msgspec import structs
from simple_history.utils import bulk_create_with_history

from common import formats
from common.database import analysed, chunks
from common.files import cells, dates
from common.files.cells import Choice, Text, yes_no
from common.files.numbers import MONEY, Number
from common.files.report import Report
from common.files.source import Source
from common.files.table import Column, Row, Table, optional, read_in_parts
from common.greek import fold
from common.money import ZERO
from common.periods import DAY, FOREVER
from common.refusals import Refusal
from customers.contracts import opening
from customers.figures.editing import move_in
from customers.imports import incoming
from customers.imports.columns import SUPPLY_NUMBER, register_columns, whole_or_none
from customers.imports.twins import compare_with_stored, first_contact_stays
from customers.metering import handovers
from customers.metering.keeping import figures_of
from customers.models import Contract, Customer, Enrolment, Meter, Reading, Supply
from customers.models.contracts import CONNECTION_DIGITS
from tariffs.imports.costs import island_name
from tariffs.imports.rates import USE
from tariffs.loading import load_programmes
from tariffs.pricing.programme import Programme

KVA = Number(places=2, minimum=1, maximum=99_999)
_AREA = Number(places=2, maximum=999_999)
_RATE = Number(places=4, maximum=999, small=True)
_LANGUAGE = Choice({"el": "el|greek|ελληνικά", "en": "en|english|αγγλικά"})
SITE_COLUMNS = (
    optional("tariff_type", Text(10), "Τύπος τιμολογίου|Τιμολόγιο"),
    optional("island", island_name, "Νησί"),
    optional("ert_exempt", yes_no, "Απαλλαγή ΕΡΤ"),
    optional("municipality", Text(80), "Δήμος", "Αθηναίων"),
    optional("area_m2", _AREA, "Εμβαδόν|Τετραγωνικά|τ.μ.", "85"),
    optional("municipal_fee_rate", _RATE, "Δημοτικά τέλη|Συντελεστής ΔΤ|ΔΤ", "1,39"),
    optional("municipal_tax_rate", _RATE, "Δημοτικός φόρος|Συντελεστής ΔΦ|ΔΦ", "0,37"),
    optional("property_area_m2", _AREA, "Εμβαδόν ΤΑΠ"),
    optional("zone_price", Number(places=2, maximum=999_999), "Τιμή ζώνης", "1850"),
    optional("age_factor", _RATE, "Συντελεστής παλαιότητας|Παλαιότητα", "0,65"),
    optional(
        "property_tax_coefficient",
        Number(places=8, maximum=1, small=True),
        "Συντελεστής ΤΑΠ",
        "0,00035",
    ),
)
COLUMNS = (
    Column("tax_id", cells.tax_id, "ΑΦΜ|VAT number", "999900010"),
    Column("name", Text(200), "Ονοματεπώνυμο|Όνομα|Επωνυμία|Πελάτης", "Δείγμα Πελάτη"),
    optional("email", cells.email, "E-mail|Ηλεκτρονικό ταχυδρομείο", "sample@example.com"),
    Column("address", Text(300), "Διεύθυνση", "Οδός Δείγματος 1, Αθήνα"),
    SUPPLY_NUMBER,
    Column("use", USE, "Χρήση", "οικιακή"),
    Column("kva", KVA, "Ισχύς|Συμφωνημένη ισχύς", "8"),
    Column("programme", Text(100), "Πρόγραμμα|program", "yellow-free-home"),
    Column("start_date", dates.day, "Ημερομηνία έναρξης|Έναρξη", "01/01/2026"),
    *register_columns("1000"),
    optional("guarantee", yes_no, "Εγγύηση τιμής|Εγγυημένη τιμή", "ΟΧΙ"),
    optional("vulnerable", yes_no, "Ευάλωτος|Ευάλωτος πελάτης", "ΟΧΙ"),
    optional("deposit", MONEY, "Εγγύηση|Εγγυοδοσία", "90,00"),
    optional("surname", Text(100), "Επώνυμο"),
    optional("phone", cells.Code(30), "Τηλέφωνο"),
    optional("language", _LANGUAGE, "Γλώσσα"),
    optional("paper", yes_no, "Έντυπος λογαριασμός"),
    optional("meter_serial", Text(30), "Αριθμός μετρητή"),
    optional("meter_digits", Number(places=0, minimum=4, maximum=9), "Ψηφία μετρητή"),
    *SITE_COLUMNS,
    optional("postal_address", Text(300), "Διεύθυνση αλληλογραφίας"),
    optional("payment_code", cells.payment_code, "Κωδικός πληρωμής|Κωδικός RF"),
    *incoming.COLUMNS,
)


def add_contracts(source: Source, *, report: Report, today: date = date.max) -> list[Contract]:
    """Store the table's new contracts, and return them."""
    return [each for added in add_in_parts(source, report=report, today=today) for each in added]


def add_in_parts(source: Source, *, report: Report, today: date) -> Iterator[list[Contract]]:
    for table in analysed(read_in_parts(source, COLUMNS, report), Contract, Customer, Supply):
        rows = table.rows
        if any(row["history_from"] and row["last_day"] for row in rows):
            rows = sorted(rows, key=lambda row: row["start_date"])
        while rows:
            added, rows = _add(table, rows, report, today)
            yield added


def _add(
    table: Table, rows: list[Row], report: Report, today: date
) -> tuple[list[Contract], list[Row]]:
    """Return the new contracts, and the rows of tenants who follow one of those."""
    programmes = programmes_by_name()
    on_supply = opening.contracts_by_connection(row["supply_number"] for row in rows)
    codes = _PaymentCodes(rows, on_supply)
    successors: list[Row] = []
    customers: dict[str, Customer] = {}
    for tax_ids in chunks({row["tax_id"] for row in rows}):
        customers |= Customer.objects.in_bulk(tax_ids, field_name="tax_id")
    added: list[tuple[Contract, Programme, Row]] = []
    twins: list[tuple[Contract, Row]] = []

    def take(row: Row) -> None:
        others = on_supply[row["supply_number"][:CONNECTION_DIGITS]]
        incoming.check(row, today=today)
        if others and not others[-1].pk and others[-1].period.last_day < row["start_date"]:
            successors.append(row)
            return
        row["name"] = f"{row['name']} {row['surname'] or ''}".strip()[:200]
        customer = customers.get(row["tax_id"])
        if twin := _stored_twin(row, customer, others):
            twins.append((twin, row))
            return
        programme = _programme(row, programmes)
        last_day = (row["history_from"] and row["last_day"]) or FOREVER
        earlier = [each for each in others if each.start_date <= last_day]
        opening.check_supply_is_free(earlier, start_date=row["start_date"])
        row["is_followed"] = len(earlier) < len(others)
        row["payment_code"] = codes.take(row, earlier_contracts=len(others))
        if (first := programme.versions[0].from_date) > row["start_date"] and not row[
            "history_from"
        ]:
            note = _(
                "%(programme)s has no prices before %(date)s. A contract that starts earlier is "
                "held until it has, unless it is taken over with its past bills."
            )
            report.note(note % {"programme": programme.name, "date": formats.brief(first)})
        customer = customers[row["tax_id"]] = customer or _customer(row)
        if (customer.search_name, customer.email) != (
            fold(row["name"]),
            row["email"] or customer.email,
        ):
            report.note(first_contact_stays(row))
        others.append(_contract(row, customer, others))
        added.append((others[-1], programme, row))

    table.each(take, rows)
    for some in chunks(twins, 2000):
        compare_with_stored(some, table=table, programmes=programmes, report=report, today=today)
    for chunk in chunks(added, 2000):
        tenants = [
            (contract, row)
            for contract, _terms, row in chunk
            if contract.supply.pk and not row["is_followed"]
        ]
        _store(chunk)
        if tenants:
            _move_in(tenants, report, today)
    report.count("contracts added", len(added))
    return [contract for contract, *_rest in added], successors


class _PaymentCodes:
    def __init__(self, rows: list[Row], on_supply: dict[str, list[Contract]]) -> None:
        self._given = {row["payment_code"] for row in rows}
        usual = {
            opening.payment_code(supply_number=number, earlier_contracts=len(on_supply[number]))
            for number in {row["supply_number"][:CONNECTION_DIGITS] for row in rows}
        }
        self._holders: dict[str, str] = {}
        for some in chunks((self._given - {None}) | usual):
            stored = Contract.objects.filter(payment_code__in=some)
            self._holders.update(stored.values_list("payment_code", "supply_number"))

    def take(self, row: Row, *, earlier_contracts: int) -> str:
        number, code = row["supply_number"], row["payment_code"]
        if code in self._holders:
            cause = _("Supply %(number)s has this payment code already.")
            raise Refusal(cause % {"number": self._holders[code]}, field="payment_code")
        code = code or opening.payment_code(
            supply_number=number, earlier_contracts=earlier_contracts
        )
        while not row["payment_code"] and (code in self._holders or code in self._given):
            earlier_contracts += 1
            code = opening.free_payment_code(
                supply_number=number, earlier_contracts=earlier_contracts
            )
        self._holders[code] = number
        return str(code)


def programmes_by_name() -> dict[str, Programme]:
    return {fold(key): p for p in load_programmes().values() for key in (p.name, p.code)}


def named_programme(row: Row, programmes: dict[str, Programme]) -> Programme:
    programme = programmes.get(fold(row["programme"]))
    if programme is None:
        # A row may give either. Staff know the names, and programs the codes.
        known = {each.name if formats.is_greek() else each.code for each in programmes.values()}
        codes = ", ".join(sorted(known))
        raise Refusal(
            _("There is no such programme. These are loaded: %(codes)s.") % {"codes": codes},
            field="programme",
        )
    return programme


def _stored_twin(row: Row, customer: Customer | None, others: list[Contract]) -> Contract | None:
    wanted = customer and customer.pk, row["start_date"]
    return next((c for c in others if c.pk and (c.customer_id, c.start_date) == wanted), None)


def _programme(row: Row, programmes: dict[str, Programme]) -> Programme:
    programme = named_programme(row, programmes)
    priced_from = max(row["start_date"], programme.versions[0].from_date)
    if row["history_from"] and row["guarantee"]:
        # It may have been chosen since the start.
        priced_from = next((v.from_date for v in programme.versions if v.guarantee), priced_from)
    opening.check_suits(
        programme,
        use=row["use"],
        kva=row["kva"],
        guarantee=bool(row["guarantee"]),
        start_date=priced_from,
    )
    row["tariff_type"] = opening.check_tariff_type(
        programme, use=row["use"], tariff_type=row["tariff_type"] or ""
    )
    return programme


def _customer(row: Row) -> Customer:
    return Customer(
        tax_id=row["tax_id"],
        name=row["name"],
        search_name=fold(row["name"]),
        email=row["email"] or "",
        phone=row["phone"] or "",
        postal_address=row["postal_address"] or "",
        language=row["language"] or "el",
        paper=bool(row["paper"]),
    )


def _figures_in(row: Row) -> dict[str, Any]:
    names = ("kva", *(column.name for column in SITE_COLUMNS))
    return {name: row[name] for name in names if row[name] not in (None, "")}


def _move_in(tenants: list[tuple[Contract, Row]], report: Report, today: date) -> None:
    """These supplies have a past, which their new contracts must fit and leave as it was."""
    contracts = [contract for contract, _row in tenants]
    move_in({contract: _figures_in(row) for contract, row in tenants}, today=today)
    handovers.adopt_for_new(contracts)
    before = Reading.objects.filter(contract__supply__in=[each.supply_id for each in contracts])
    for final in handovers.disagreeing(before).select_related("contract"):
        note = _(
            "Supply %(number)s: the opening reading differs from the last tenant's final one, "
            "%(final)s. Correct whichever is wrong."
        )
        report.note(note % {"number": final.contract.supply_number, "final": figures_of(final)})


def _contract(row: Row, customer: Customer, others: list[Contract]) -> Contract:
    number = row["supply_number"]
    supply = others[0].supply if others else Supply(connection=number[:CONNECTION_DIGITS])
    if not row["is_followed"]:
        supply.address, supply.ert_exempt = row["address"], bool(row["ert_exempt"])
    if not supply.pk:
        for name, figure in _figures_in(row).items():
            setattr(supply, name, figure)
    deposit: Decimal = row["deposit"] or ZERO
    contract = Contract(
        customer=customer,
        supply=supply,
        supply_number=number,
        payment_code=row["payment_code"],
        use=row["use"],
        vulnerable=bool(row["vulnerable"]),
        start_date=row["start_date"],
        first_deposit=deposit,
        deposit_required=deposit,
    )
    if row["history_from"]:
        incoming.fill(contract, row)
    if contract.end_date:
        contract.last_site = structs.replace(supply.as_site(), **_figures_in(row))
        contract.own_address = row["address"]
    return contract


def _store(added: list[tuple[Contract, Programme, Row]]) -> None:
    contracts = [contract for contract, *_rest in added]
    for contract in contracts:
        if contract.supply.pk:
            contract.supply.save()
    returning = [each.customer.pk for each in contracts if each.customer.erased_date]
    Customer.objects.filter(pk__in=returning).update(erased_date=None)
    # With a first version, so that the history of a later edit can show what it replaced.
    bulk_create_with_history(_unsaved([each.customer for each in contracts]), Customer)
    bulk_create_with_history(_unsaved([each.supply for each in contracts]), Supply)
    bulk_create_with_history(contracts, Contract)
    meters = Meter.objects.bulk_create(
        Meter(
            supply=contract.supply,
            serial=row["meter_serial"] or "",
            digits=whole_or_none(row["meter_digits"]),
        )
        for contract, _terms, row in added
    )
    Enrolment.objects.bulk_create(
        each
        for contract, programme, row in added
        for each in incoming.enrolments(contract, row, programme=programme.code)
    )
    Reading.objects.bulk_create(
        Reading(
            contract=contract,
            meter=meter,
            date=contract.metered.first_day - DAY,
            kind=Reading.Kind.OPENING,
            day=int(row["day_reading"]),
            night=whole_or_none(row["night_reading"]),
        )
        for meter, (contract, _terms, row) in zip(meters, added, strict=True)
    )


def _unsaved(rows: list[Any]) -> list[Any]:
    return list({id(row): row for row in rows if row.pk is None}.values())

"""Every import gives the clean file's result however the file was saved, or refuses it whole."""

import csv
import io
import re
import zipfile
from random import Random

import pytest
import xlsxwriter
from django.core.management import CommandError, call_command
from django.db import transaction

from common.files import source as limits
from common.greek import capitals
from customers.models import Contract, IntervalReading, OperatorEstimate, Supply
from revma import exporting, importing
from tariffs.models import CostFigure, Rate
from tariffs.shipped import FOLDER
from tests.billing.statements import camt, entry, mt940
from tests.supplier import TODAY, table

CLEAN = {
    "contracts": [
        [
            "tax_id",
            "name",
            "address",
            "supply_number",
            "use",
            "kva",
            "programme",
            "start_date",
            "day_reading",
            "vulnerable",
            "deposit",
        ],
        [
            "094014201",
            "Άννα Δείγματος",
            "Οδός Δείγματος 1, Άρτα",
            "71234567801",
            "household",
            "8",
            "yellow-free-home",
            "2025-09-02",
            "12345",
            "yes",
            "1200.50",
        ],
    ],
    "readings": [
        ["supply_number", "date", "kind", "day_reading"],
        ["70000000101", "2025-10-02", "certified", "1320"],
    ],
    "payments": [["reference", "date", "amount"], ["70000000101", "2025-10-02", "1234.50"]],
    "prices": [["date", "price"], ["2025-10-02", "104.55"], ["2025-10-03", "-3.20"]],
    "rates": [
        ["charge", "use", "from", "value", "up_to"],
        ["subsidy", "household", "2025-10-02", "0.015", "500"],
    ],
    "estimates": [["supply_number", "month", "kwh"], ["70000000101", "2025-10", "320.5"]],
    "supplies": [
        ["supply_number", "from", "kva", "area_m2"],
        ["70000000101", "2025-10-02", "12", "85.5"],
    ],
    "intervals": [
        ["supply_number", "start", "kwh"],
        ["70000000101", "2025-10-02T01:00+03:00", "0.25"],
    ],
    "costs": [
        ["series", "from", "until", "value", "status"],
        ["uplift_1", "2025-10-02", "2025-10-03", "3.25", "final"],
    ],
}


def as_csv(rows, delimiter=",", encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue().encode(encoding)


def in_greek(kind):
    headers = {
        column.name: column.aliases.split("|")[0] for column in importing.KINDS[kind].columns
    }

    def cell(text):
        text = re.sub(r"^\d\d(\d\d)-(\d\d)-0?(\d+)$", r"\3/\2/\1", text)
        text = re.sub(r"^(\d)(\d{3})\.(\d\d)$", r"\1.\2,\3 €", text)
        text = re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", text)
        text = re.sub(r"^(7)(\d{8})(\d\d)$", r"\1 \2-\3", text)
        return {"yes": "ΝΑΙ", "household": "Οικιακή", "094014201": "EL94014201"}.get(text, text)

    header, *rows = CLEAN[kind]
    return [[headers[name] for name in header], *([cell(each) for each in row] for row in rows)]


def untidy(kind):
    header, *rows = ([*reversed(row), "x"] for row in in_greek(kind))
    return [
        ["Αρχείο Οκτωβρίου"],
        [],
        [capitals(name) for name in header],
        [""] * len(header),
        *rows,
        [],
    ]


def as_workbook(kind):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "d/m/yy"}) as workbook:
        workbook.add_worksheet("Notes").write(0, 0, "Σημειώσεις")
        sheet = workbook.add_worksheet()
        for number, row in enumerate(CLEAN[kind], 2):
            for place, text in enumerate(row, 1):
                is_date, is_number = (
                    re.fullmatch(r"\d{4}-\d\d-\d\d", text),
                    re.fullmatch(r"-?[\d.]+", text),
                )
                sheet.write(
                    number,
                    place,
                    TODAY.fromisoformat(text) if is_date else float(text) if is_number else text,
                )
    return file.getvalue()


SAVED = {
    "mark": lambda kind: as_csv(CLEAN[kind], encoding="utf-8-sig"),
    "utf-16 with tabs": lambda kind: as_csv(in_greek(kind), "\t", "utf-16"),
    "utf-16 without a mark": lambda kind: as_csv(CLEAN[kind], ",", "utf-16-le"),
    "windows-1253": lambda kind: as_csv(in_greek(kind), ";", "cp1253"),
    "iso-8859-7": lambda kind: as_csv(in_greek(kind), ";", "iso8859-7"),
    "quoted decimal commas": lambda kind: as_csv(in_greek(kind)),
    "sep line": lambda kind: b"sep=;\r\n" + as_csv(in_greek(kind), ";"),
    "untidy": lambda kind: as_csv(untidy(kind), ";"),
    "workbook": as_workbook,
}


def everything():
    exports = [
        list(exporting.KINDS[kind](TODAY))
        for kind in ("contracts", "prices", "payments", "readings", "ledger")
    ]
    tables = [
        model.objects.order_by("pk").values()
        for model in (Supply, Rate, OperatorEstimate, IntervalReading, CostFigure)
    ]
    return [
        [{k: v for k, v in row.items() if k not in ("id", "supply_id")} for row in rows]
        for rows in exports + tables
    ]


def result_of(supplier, kind, content):
    with transaction.atomic():
        supplier.load(kind, content)
        found = everything()
        supplier.load(kind, content)
        assert everything() == found, "repeating an import changes nothing"
        transaction.set_rollback(True)
    return found


@pytest.mark.parametrize("kind", CLEAN)
def test_however_a_file_is_saved_it_gives_the_same_result(supplier, kind):
    supplier.contract()
    clean = result_of(supplier, kind, as_csv(CLEAN[kind]))
    assert clean != everything()
    for name, save in SAVED.items():
        assert result_of(supplier, kind, save(kind)) == clean, name


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_every_template_imports_as_it_is(supplier, file_format):
    for kind in importing.KINDS:
        file = io.BytesIO()
        importing.write_template(file, kind, file_format)
        if kind == "past_bills":
            Contract.objects.update(history_from="2026-01-01")
        assert supplier.load(kind, file.getvalue()).counts


def test_a_thousands_mark_is_settled_by_the_rest_of_the_column(supplier):
    supplier.contract()
    rows = [
        {"reference": "70000000101", "date": "2025-10-02", "amount": amount}
        for amount in ("1.234", "12,50")
    ]
    assert "could be 1234" in supplier.attempt("payments", rows[:1]).problems[0].cause
    supplier.load("payments", rows)
    assert str(supplier.balance(Contract.objects.get())) == "-1246.50"


def test_an_error_names_file_row_column_value_and_cause_and_nothing_is_imported(supplier, tmp_path):
    path = tmp_path / "new.csv"
    rows = [supplier.row(), supplier.row(kva="eight"), supplier.row(programme="none")]
    path.write_bytes(as_csv([list(rows[0]), *(row.values() for row in rows)]))
    with pytest.raises(CommandError) as refused:
        call_command("import_data", "contracts", path)
    assert "new.csv, row 3, column kva, value 'eight': It is not a number." in str(refused.value)
    assert "new.csv, row 4, column programme, value 'none': There is no such programme." in str(
        refused.value
    )
    call_command("import_data", "contracts", path, "--skip-invalid", "--dry-run")
    assert Contract.objects.count() == 0
    call_command("import_data", "contracts", path, "--skip-invalid")
    assert Contract.objects.count() == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"supply_number,date\n1,2", "Missing: kind (Είδος), day_reading"),
        (b"supply_number,date,kind,day_reading,date\n", "More than one column"),
        (
            b"supply_number,date,kind,day_reading\n70000000101,2025-10-02,self,1,320",
            "more cells than the header",
        ),
        (
            b'supply_number,date,kind,day_reading\n70000000101,"2025-10-02,self,1320\n',
            "quotation mark",
        ),
        ("supply_number,date,kind,day_reading\nΔείγμα".encode() + b"\xff", "not utf-8"),
        (b"\x89PNG\r\n\x1a\n\x00\x01\x02" + bytes(range(256)), "UTF-8"),
        (b"PK\x03\x04 broken", "damaged"),
    ],
)
def test_a_file_that_is_no_table_is_refused_with_its_cause(supplier, content, cause):
    assert cause in supplier.attempt("readings", content).problems[0].cause


def workbook_with(sheet_xml):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(as_workbook("readings"))) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, sheet_xml if name.endswith("sheet2.xml") else old.read(name))
    return file.getvalue()


@pytest.mark.parametrize(
    ("limit", "kind", "content", "cause"),
    [
        (("MAX_ROWS", 10), "readings", b"a,b\n" * 12, "more than 10 rows"),
        (
            ("MAX_UNPACKED_BYTES", limits.MEGABYTE),
            "readings",
            workbook_with(" " * 2 * limits.MEGABYTE),
            "unpacks to more than 1 MB",
        ),
        (
            None,
            "readings",
            workbook_with(
                '<worksheet><sheetData><row r="1"><c r="A1"><v>1</v></c></row><row '
                'r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData></worksheet>'
            ),
            "reaches row 1,048,576",
        ),
        (None, "payments", b"<a>" * 1000, "nested more than 40"),
        (None, "payments", b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
    ],
    ids=["rows", "unpacked", "sparse", "depth", "entities"],
)
def test_past_a_limit_the_file_is_refused(supplier, monkeypatch, limit, kind, content, cause):
    if limit:
        monkeypatch.setattr(limits, *limit)
    assert cause in supplier.attempt(kind, content).problems[0].cause


def test_an_oversized_file_is_refused_unread(supplier, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(CommandError, match="larger than 512 MB"):
        call_command("import_data", "programmes", tmp_path / "huge.csv")


def damaged(content, random):
    content = bytearray(content)
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(content) or 1)
        junk = random.choice(
            [
                b"",
                b"9" * 25,
                b"-",
                b",",
                b'"',
                b"\n",
                b"\x00",
                b"E9",
                b"<",
                b".",
                bytes([random.randrange(256)]),
            ]
        )
        content[at : at + random.choice([0, 1, 1, 8, 10_000])] = junk
    return bytes(content)


SAMPLES = {
    **{kind: (kind, as_csv(rows)) for kind, rows in CLEAN.items()},
    "workbook": ("contracts", as_workbook("contracts")),
    "hourly prices": (
        "prices",
        b"start,price\n2025-10-02T01:00+03:00,5\n2025-10-02T02:00+03:00,6\n",
    ),
    "camt": (
        "payments",
        camt(entry("10.00", "70000000101", ref="R1"), entry("-5", "Rent")).encode(),
    ),
    "mt940": ("payments", mt940(":61:2510101010C10,00NTRFNONREF//R1", ":86:70000000101").encode()),
    "programme": ("programmes", (FOLDER / "zero.toml").read_bytes()),
}


@pytest.mark.long
@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_input_may_be_refused_but_never_crashes_or_half_imports(supplier, name):
    (kind, content), random = SAMPLES[name], Random(name)
    supplier.contract()
    before, refused = everything(), 0
    for _ in range(60):
        with transaction.atomic():
            if supplier.attempt(kind, damaged(content, random)).problems:
                refused += 1
                assert everything() == before
            transaction.set_rollback(True)
    assert refused > 10


@pytest.mark.parametrize(
    ("kind", "content", "cause"),
    [
        ("prices", "date;price\n2025-10-02;0,105 €/kWh", "in kWh"),
        ("prices", "when;Τιμή (€/kWh)\n2025-10-02;0,105", "in kWh"),
        ("prices", "Περίοδος;€\n01/09/2025;100\n01/10/2025;90", "may be months"),
        ("estimates", "supply_number;month;kwh\n70000000101;2025-10;1,2 MWh", "in MWh"),
        ("payments", "reference;date;Ποσό (USD)\n70000000101;2025-10-02;10", "in USD"),
        ("payments", "reference,date,amount,\n70000000101,2025-10-02,84,20", "more cells"),
        (
            "payments",
            "reference,date,amount\n70000000101,10/3/2025,1\n70000000101,10/25/2025,1",
            "month first",
        ),
        (
            "rates",
            "charge,from,value,up_to\nsubsidy,2025-10-01,x,500\nsubsidy,2025-10-01,0.01,",
            "not a number",
        ),
        (
            "readings",
            workbook_with(
                "<worksheet><sheetData><row>"
                + "".join(
                    f'<c t="inlineStr"><is><t>{name}</t></is></c>'
                    for name in [*CLEAN["readings"][0], "night_reading"]
                )
                + "</row><row>"
                + "".join(
                    f'<c t="inlineStr"><is><t>{text}</t></is></c>' for text in CLEAN["readings"][1]
                )
                + '<c t="e"><v>#N/A</v></c></row></sheetData></worksheet>'
            ),
            "spreadsheet's error",
        ),
    ],
    ids=range(9),
)
def test_what_could_be_misread_is_refused_even_when_skipping(supplier, kind, content, cause):
    supplier.contract()
    before = everything()
    assert cause in supplier.attempt(kind, content, skip_invalid=True).problems[0].cause
    assert everything() == before


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("ΠΑΠΆΣ Άννα", "cp1253"), ("Κτίριο Α’ Δείγμα", "iso8859-7"), ("Άννα", "iso8859-7")],
)
def test_the_two_greek_code_pages_are_told_apart(supplier, name, encoding):
    supplier.load("contracts", table([supplier.row(name=name)]).encode(encoding))
    assert Contract.objects.get().customer.name == name


def test_greek_headers_with_brackets_and_long_dates(supplier):
    contract = supplier.contract(night_reading=500)
    supplier.load(
        "readings",
        "Παροχή;Ημερομηνία;Είδος;Ένδειξη (νύχτας);Ένδειξη (ημέρας)\n70000000101;Παρασκευή, "
        "10 Οκτωβρίου 2025;ΔΕΔΔΗΕ;600;1300",
    )
    assert contract.readings.values_list("date__day", "day", "night").latest("pk") == (
        10,
        1300,
        600,
    )

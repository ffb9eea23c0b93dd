"""A file's report is Greek to a Greek clerk, and English to a command."""

import io
import re
import zipfile
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.urls import reverse
from django.utils import translation

from billing.models import ParallelRun, TakeOver
from billing.payments.bank.own_words import bank_text
from common import formats
from common.files.counts import WORDINGS, summary_of
from common.files.writing import write_xlsx
from customers.models import User
from revma import exporting, importing
from revma.backoffice.desk import page_of
from revma.models import Upload
from tests.bank.helpers import move, statement
from tests.facts import bank_files
from tests.facts.helpers import desk
from tests.supplier import run_queued_tasks, table
from tests.takeover.old_system import OldBook, T, bill

GREEK, ENGLISH = {"Accept-Language": "el"}, {"Accept-Language": "en"}
# No Greek message has two English words in a row, though it may name a column or a format.
ENGLISH_WORDS = re.compile(r"\b[A-Za-z][a-z]+ [a-z]+\b|\b(row|column|value|line) ")
PROGRAMME = 'code="a"\nname="A"\nuse="household"\n[[versions]]\nfrom=2025-01-01\n'


def workbook(*rows):
    file = io.BytesIO()
    write_xlsx(file, rows[0], rows[1:])
    return file.getvalue()


def zipped(name, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(name, content)
    return file.getvalue()


def bank_file(write, old, new):
    content = statement(move("2025-10-09", 50, "ΔΕΙΓΜΑ", "BANK0001"), write=write)
    return (content if isinstance(content, str) else content.decode()).replace(old, new)


# The kind, the file, and part of its first error in English and in Greek.
BAD_FILES = [
    ("contracts", " ", "The file is empty", "Το αρχείο είναι κενό"),
    ("contracts", "a,b\n1,2", "Missing: tax_id (ΑΦΜ)", "Λείπουν: tax_id (ΑΦΜ)"),
    ("contracts", b"PK\x03\x04 cut", "(File is not a zip file)", "Excel (δεν διαβάζεται)"),
    (
        "readings",
        "Παροχή;Ημερομηνία;Είδος;Ένδειξη\n70000000101;31/02/2025;άλλο;1,5",
        "row 2, column date, value '31/02/2025': It is not a date",
        "γραμμή 2, στήλη «Ημερομηνία», τιμή «31/02/2025»: Γράψτε έγκυρη ημερομηνία",
    ),
    (
        "estimates",
        workbook(["supply_number", "month", "kwh"], ["70000000101", "ποτέ", -1]),
        "It is not a month",
        "Γράψτε τον μήνα",
    ),
    (
        "estimates",
        'supply_number,month,kwh\n70000000101,01/2026,"3',
        "Row 2 has a stray or unclosed quotation mark (unexpected end of data)",
        "τα εισαγωγικά δεν κλείνουν",
    ),
    ("supplies", "from,kva\n01/01/2026,0", "between 1 and 99999.", "από 1 έως 99.999."),
    (
        "intervals",
        "supply_number,start,kwh\n70000000101,2025-09-01T10:00,1",
        "no UTC offset",
        "Λείπει η διαφορά από την ώρα UTC",
    ),
    (
        "programme_changes",
        "supply_number,from,programme,use\n70000000101,01/01/2026,α,άλλη",
        "one of: household, business.",
        "εξής: οικιακή, επαγγελματική.",
    ),
    ("past_bills", zipped("α.pdf", "x"), "holds no table", "δεν περιέχει πίνακα"),
    (
        "mandates",
        "supply_number,mandate_id,signed_date,iban,holder_name\n70000000101,1,01/01/2025,GR1,",
        "not a valid IBAN",
        "IBAN δεν είναι έγκυρο",
    ),
    ("marks", "a,b\n1,2", "No header row", "Δεν βρέθηκε γραμμή επικεφαλίδων"),
    ("rates", "charge,from,value\nert,01/01/2027,κάτι", "not a number", "Γράψτε έναν αριθμό"),
    (
        "costs",
        "series,from,until,value,status\nuplift_1,02/01/2026,01/01/2026,1,final",
        "before the start",
        "πριν από την έναρξη",
    ),
    ("prices", "date,price\n2025-09-10,91.5\n2025-09-10,2", "price 91.5.", "τιμή 91,5."),
    (
        "prices",
        "<a><b></a>",
        "mismatched tag: line 1, column 8",
        "ένα στοιχείο δεν κλείνει (γραμμή 1, χαρακτήρας 8)",
    ),
    (
        "prices",
        workbook(["DDAY", "SORT", "MCP"], ["2025-09-10", 1, "κάτι"]),
        "row 2, column MCP, value 'κάτι': It is not a number",
        "γραμμή 2, στήλη «MCP», τιμή «κάτι»: Γράψτε έναν αριθμό",
    ),
    ("payments", "reference,date,amount\nα,09/10/2025,0", "cannot be zero", "μηδενική"),
    (
        "payments",
        "Ημερομηνία;Περιγραφή;Χρέωση;Πίστωση\n09/10/2025;α;1,00;2,00",
        "both a debit and a credit",
        "και χρέωση και πίστωση",
    ),
    (
        "payments",
        bank_file(bank_files.camt, "CRDT", "BOTH"),
        "Entry 1: It does not say whether",
        "Κίνηση 1: Δεν αναφέρει",
    ),
    ("payments", bank_file(bank_files.mt940, "EUR", "USD"), "amounts in USD", "ποσά σε USD"),
    ("programmes", "code = flat", "Invalid value (at line 1", "εισαγωγικά από κείμενο (γραμμή 1"),
    (
        "programmes",
        PROGRAMME + 'energy="φθηνή"\nstanding=-1\nextra=1\nexit_fee={kind="άλλο"}',
        "greater than or equal to 0",
        "τουλάχιστον 0",
    ),
    ("programmes", PROGRAMME, "Give either energy or wholesale_cost", "Δώστε είτε τιμή ενέργειας"),
    ("programmes", 'code="Α"\nuse=1\nversions=[]', "should match pattern", "σωστή μορφή"),
]


@pytest.fixture
def operate(db, client, clock):
    """Post an operation in Greek. Its task then runs in English, as another clerk's might."""
    client.force_login(User.objects.create_superuser("admin@example.com", "a long password"))

    def operate(name, record=None, /, headers=GREEK, **fields):
        url = reverse(f"admin:{name}", args=[record.pk] if record else [])
        response = client.post(url, fields, headers=headers)
        assert response.status_code == 302, response.context["form"].errors
        with translation.override("en"):
            run_queued_tasks()
        return response

    return operate


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def upload(operate, kind, content):
    operate("revma_upload_upload", kind=kind, file=SimpleUploadedFile("α.csv", as_bytes(content)))
    return Upload.objects.latest("pk")


def test_every_kind_of_bad_file_is_reported_in_greek_to_a_greek_clerk(operate):
    assert {kind for kind, *_rest in BAD_FILES} == set(importing.KINDS)
    for kind, content, _english, greek in BAD_FILES:
        done = upload(operate, kind, content)
        assert greek in done.problems[0]
        assert not ENGLISH_WORDS.search("\n".join([*done.problems, *done.notes, done.summary]))


def test_the_command_reports_the_same_files_in_english_where_greek_is_the_default(db, tmp_path):
    for kind, content, english, _greek in BAD_FILES:
        (tmp_path / "a.csv").write_bytes(as_bytes(content))
        with translation.override("el"), pytest.raises(CommandError, match=re.escape(english)):
            call_command("import_data", kind, tmp_path / "a.csv")


def test_each_step_is_worded_for_whoever_asked_and_the_summary_for_whoever_reads(operate, client):
    moves = move("2025-10-09", 1250, "ΔΕΙΓΜΑ", "BANK0001"), move("2025-10-09", -7, "ΕΞΟΔΑ")
    done = upload(operate, "payments", statement(*moves))
    assert done.summary == "1 πληρωμή χωρίς αντιστοίχιση, 1 εξερχόμενη κίνηση που αγνοείται"
    assert done.notes[0] == "Το αρχείο έχει πιστώσεις 1.250,00 € και χρεώσεις 7,00 €."
    assert not ENGLISH_WORDS.search("\n".join(done.notes))

    operate("revma_upload_commit", done, headers=ENGLISH)
    done.refresh_from_db()
    assert (done.status, done.notes[0]) == (
        "imported",
        "The file has credits of 1250.00 and debits of 7.00.",
    )
    assert "1 πληρωμή χωρίς αντιστοίχιση" in client.get(page_of(done), headers=GREEK).text

    def listed(query):
        page = client.get(f"/admin/revma/upload/?{query}", headers=GREEK)
        return page.context["cl"].result_count

    kept = ("state=imported", "kind=payments", "uploaded_at_from=2020-01-01")
    dropped = ("state=errors", "kind=prices", "uploaded_at_to=2020-01-01")
    assert [listed(each) for each in (*kept, *dropped)] == [1, 1, 1, 0, 0, 0]


def test_a_greek_report_names_programmes_and_uses_in_words(supplier):
    row = supplier.row()
    supplier.load("contracts", [row])
    rows = [row | {"use": "business", "programme": "zero"}, supplier.row(programme="κανένα")]
    causes = " ".join(e.cause for e in supplier.attempt("contracts", rows, language="el").problems)
    assert ("zerO" in causes, "Generous Guarantee Home 220" in causes) == (True, True)
    assert not re.search("household|business|generous-", causes)
    assert "household, not business" in supplier.attempt("contracts", rows).problems[1].cause


def test_all_that_imports_count_has_a_greek_singular_and_plural_and_its_usual_english():
    counted = set()
    for folder in ("customers/imports", "tariffs/imports", "billing"):
        for path in (Path(importing.__file__).parents[1] / folder).rglob("*.py"):
            pattern = r"""(?:report\.count\(|self\.done\[)((?:"[^"]+"| if [^"\n]+ else )+)"""
            for found in re.findall(pattern, path.read_text()):
                counted |= set(re.findall(r'"([^"]+)"', found))
    assert len(counted) > 50
    assert counted - set(WORDINGS) == set()
    for what in WORDINGS:
        assert summary_of({what: 1}) == formats.counted(1, what)
        with translation.override("el"):
            assert not ENGLISH_WORDS.search(summary_of({what: 1}) + summary_of({what: 2}))
    counts = {"contracts added": 1200, "readings added": 1}
    assert summary_of(counts) == "1200 contracts added, 1 reading added"
    with translation.override("el"):
        assert summary_of(counts) == "1.200 νέες συμβάσεις, 1 νέα ένδειξη"


def test_what_holds_up_a_take_over_is_read_in_each_readers_language(supplier, operate, client):
    old = OldBook(supplier).add().add().add(start_date="2010-01-01", history_from="2010-01-01")
    ancient = ("Α1", "estimated", "2010-02-01", "2010-02-21", "2010-01-01", "2010-01-31", 9)
    old.files["past_bills"].append(bill(*ancient, energy=1) | {"supply_number": "70000000301"})
    old.files["past_bills"][0]["total"] = "1106.00"
    old.balances[1]["balance"], old.balances[2]["balance"] = "πολλά", "2000.00"
    old.load(language="el")
    file = SimpleUploadedFile("α.csv", table(old.balances).encode())
    operate("billing_takeover_prove", date=T, file=file)
    operate("billing_parallelrun_compare")

    wave, run = page_of(TakeOver.objects.get()), page_of(ParallelRun.objects.get())
    english = client.get(wave, headers=ENGLISH).text
    greek = client.get(wave, headers=GREEK).text
    for in_english, in_greek in (
        ("row 2: Its lines add up to 106.00", "γραμμή 2: "),
        ("row 3, column balance", "γραμμή 3, στήλη «balance», τιμή «πολλά»: Γράψτε έναν αριθμό"),
        ("The earlier system has 2,000.00", "Το προηγούμενο σύστημα έχει 2.000,00"),
    ):
        assert (in_english in english, in_greek in greek, in_english in greek) == (
            True,
            True,
            False,
        )
    lines = [client.get(run, headers=each).context["headlines"][-1] for each in (ENGLISH, GREEK)]
    assert "could not price: 1. Programme" in lines[0]
    assert not ENGLISH_WORDS.search(lines[1])

    counts = [
        client.get(f"/admin/billing/{query}").context["cl"].result_count
        for query in (
            *("takeover/?state=finished&kind=trial", "takeover/?state=refused"),
            *("parallelrun/?state=finished", "importedbill/?issue_date_to=2010-12-31"),
        )
    ]
    assert counts == [1, 0, 1, 1]


def test_a_file_with_errors_is_checked_again_in_another_language_and_on_later_facts(
    supplier, operate, client
):
    rows = [{"supply_number": "70000000101", "date": "2025-09-30", "day_reading": 1300}]
    file = upload(operate, "readings", table([rows[0] | {"kind": "certified"}]).encode())
    assert "γραμμή 2" in file.problems[0]
    assert "another language" in client.get(page_of(file), headers=ENGLISH).text

    assert desk(file, "retry") == ""
    run_queued_tasks()
    page = client.get(page_of(file), headers=ENGLISH).text
    assert ("row 2" in page, "another language" in page) == (True, False)

    contract = supplier.contract()
    assert desk(file, "retry") == ""
    run_queued_tasks()
    file.refresh_from_db()
    assert (file.problems, file.summary) == ([], "1 reading added")
    assert not contract.readings.filter(date="2025-09-30").exists()
    assert "does not apply" in desk(file, "retry")


def test_exports_and_templates_from_a_greek_back_office_are_the_english_ones(
    supplier, operate, client
):
    OldBook(supplier).add().load()
    assert set(exporting.TITLES) == set(exporting.KINDS)

    def download(route, kind, headers):
        return client.get(reverse(route, args=[kind, "csv"]), headers=headers).getvalue()

    for route, kinds in (("desk_export", exporting.KINDS), ("desk_template", ["contracts"])):
        for kind in kinds:
            assert download(route, kind, GREEK) == download(route, kind, ENGLISH)
    again = upload(operate, "past_bills", download("desk_export", "past_bills", GREEK))
    assert (again.summary, again.problems) == ("2 παλαιοί λογαριασμοί που υπήρχαν ήδη", [])


def test_revmas_own_words_on_a_statement_are_translated_and_a_payers_are_not():
    stored = "Batch of 12 | Bank charges | Bank charges for May"
    assert bank_text(stored) == stored
    with translation.override("el"):
        assert bank_text(stored) == "Ομαδική κίνηση (12) | Έξοδα τράπεζας | Bank charges for May"

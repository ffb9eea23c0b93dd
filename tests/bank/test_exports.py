"""A bank's own export is known by what its columns mean."""

import io
import zipfile

import pytest
import xlsxwriter

from billing.models import BankAccount, BankEntry, BankStatement
from common.files.writing import write_xlsx
from tests.bank.helpers import IBAN, doubts, findings, in_the_books, paid, unmatched
from tests.billing.statements import camt, entry, mt940

pytestmark = pytest.mark.once

TITLE = "Κινήσεις Λογαριασμού: GR16 0110 1250 0000 0001 2300 695"


def load(supplier, contract, *rows, **options):
    content = "\n".join(rows).replace("RF", contract.payment_code)
    return supplier.attempt("payments", content, **options)


def zipped(**files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name.replace("_", "."), content)
    return packed.getvalue()


@pytest.mark.parametrize(
    "rows",
    [
        ["Ημ/νία;Περιγραφή;Χρέωση;Πίστωση", "10/10/2025;RF;;84,20", "10/10/2025;RF;150,00;"],
        ["Date,Description,Debit,Credit", "10/10/2025,RF,0,84.20", "10/10/2025,RF,-150,0"],
        ["reference;date;amount;D/C", "RF;10/10/2025;84,20;C", "RF;10/10/2025;150;D"],
        # The header says nothing of it, or is missing, and the values are Latin look-alikes.
        ["Αιτιολογία;Ημερομηνία;Ποσό;Τύπος", "RF;10/10/2025;84,20;Π", "RF;10/10/2025;150;X"],
        ["Αιτιολογία;Ημερομηνία;Ποσό", "RF;10/10/2025;84,20;Π", "RF;10/10/2025;150;Χ"],
        [
            "Αιτιολογία;Ημερομηνία;Ποσό;Υπόλοιπο",
            "RF;11/10/2025;-84,20;0",
            "RF;10/10/2025;84,20;84,20",
        ],
        [TITLE, "Αιτιολογία;Ημερομηνία;Ποσό", "RF;10/10/2025;84,20", "RF;10/10/2025;84,20-"],
        *(
            ["Αιτιολογία;Ημερομηνία;Ποσό;Είδος", f"RF;10/10/2025;84,20;{a}", f"RF;1/10/2025;9;{b}"]
            for a, b in [("Εισερχόμενο", "Εξερχόμενο"), ("Κατάθεση", "Ανάληψη"), ("Πιστ.", "Χρ.")]
        ),
        ["Αιτιολογία;Ημερομηνία;Ποσό;Χρέωση", "RF;10/10/2025;84,20;", "RF;10/10/2025;9;9"],
        ["Valeur;Περιγραφή;Ποσό", "10/10/2025;RF;84,20 Π", "10/10/2025;RF;1.500,00 Χ"],
        ["Valeur;Περιγραφή;Χρέωση;Πίστωση", "10/10/2025;RF;-;84,20", "10/10/2025;RF;9,00;-"],
        ["reference,date,amount,balance", "RF,2025-10-10,84.20,90", "RF,2025-10-11,-84.20,5.80"],
        ["Valeur;Περιγραφή;Ποσό", "10/10/2025;ΕΜΒΑΣΜΑ;84,20", ";RF;"],
        [
            "Valeur;Περιγραφή;Χρέωση;Πίστωση",
            "09/10/2025;Υπόλοιπο εκ μεταφοράς;;1.000,00",
            "10/10/2025;RF;;84,20",
            "10/10/2025;Σύνολο ημέρας;0,00;84,20",
            "10/10/2025;Νέο υπόλοιπο;;1.084,20",
            ";Διαθέσιμο υπόλοιπο;;1.084,20",
            ";Πλήθος κινήσεων;;1",
            "11/10/2025 09:15;Σελίδα 1 από 1;;",
        ],
        ["Valeur,Περιγραφή,Ποσό,Χ/Π", '="10/10/2025",="RF",="84,20",="Π"'],
        ["Valeur;Περιγραφή;Ποσό;Χ/Π", '"=""10/10/2025""";RF;"=""84,20""";Π'],
        [
            "Valeur;Περιγραφή;Ποσό;Κατάσταση",
            "10/10/2025;RF;84,20;Εκτελέστηκε",
            "10/10/2025;RF;9;Εκκρεμεί",
        ],
        [
            "Valeur;Περιγραφή;Ποσό;Χ/Π",
            "10/10/2025;RF;84,20;Π",
            "10/10/2025;;4,20;Χ",
            ";Σύνολο;80,00;",
        ],
    ],
)
def test_only_money_in_is_credited(supplier, contract, rows):
    assert load(supplier, contract, *rows).problems == []
    assert (paid(contract), in_the_books()) == ("84.20", "84.20")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["Valeur;Περιγραφή;Ποσό;Χ/Π", "10/10/2025;RF;84,20;"], "must not be empty"),
        (["Valeur;Περιγραφή;Ποσό;Χ/Π", "10/10/2025;RF;84,20;Ω"], "must be one of"),
        (["Valeur;Περιγραφή;Ποσό;Χ/Π", "10/10/2025;RF;-84,20;Π"], "marked as money in"),
        (["Valeur;Περιγραφή;Ποσό;Χ/Π", ";RF;84,20;Π"], "must not be empty"),
        (["Valeur;Περιγραφή;Ποσό;Χ/Π", "10/10/2025;RF;;Π"], "must not be empty"),
        (["Valeur;Περιγραφή;Χρέωση;Πίστωση", "10/10/2025;RF;1;2"], "both a debit and a credit"),
        (["Valeur;Περιγραφή;Ποσό;Νόμισμα", "10/10/2025;RF;84,20;USD"], "Only euros"),
        (["Νόμισμα: GBP", "Valeur;Περιγραφή;Ποσό", "10/10/2025;RF;84,20"], "GBP"),
        (["reference;date;amount;kind", "RF;10/10/2025;84,20;D"], "every row as money out"),
        (["reference;date;amount;way", "RF;10/10/2025;5;C", "RF;10/10/2025;9;D"], "money out as D"),
        (
            ["reference;date;amount;way", "RF;10/10/2025;5;Χρέωση", "RF;10/10/2025;9;Άλλο"],
            "must be one of",
        ),
        (["reference;date;amount;u", "RF;10/10/2025;5;ΕΥΡΩ", "RF;10/10/2025;9;USD"], "Only euros"),
        (
            ["reference;date;amount;r", "RF;1/10/2025;5;Καλή", "RF;1/10/2025;9;Ανεπιτυχής"],
            "not made",
        ),
        ([f"{TITLE} USD", "Valeur;Περιγραφή;Ποσό", "10/10/2025;RF;84,20"], "USD"),
        (["Valeur;Περιγραφή;Ποσό", "10/10/2025;RF;5", ";ΕΜΒΑΣΜΑ;9,00 Π"], "must not be empty"),
        (["Valeur;Περιγραφή;Χρέωση;Πίστωση", "10/10/2025;RF;;5", ";Σύνολο;0;15"], "total of 15"),
        (
            ["Προηγούμενο υπόλοιπο;50", "Valeur;Περιγραφή;Ποσό;Υπόλοιπο", "10/10/2025;RF;9;41"],
            "money out",
        ),
        (["Valeur;Περιγραφή;Ποσό", "χθες;RF;ογδόντα"], "not a date"),
        (["reference;date;amount;unit", "RF;10/10/2025;84,20;USD"], "Only euros"),
        (["reference;date;amount;result", "RF;10/10/2025;84,20;Απέτυχε"], "was not made"),
        (
            ["Valeur;Περιγραφή;Ποσό;Υπόλοιπο", "10/10/2025;RF;5;50", "11/10/2025;RF;9;41"],
            "money out",
        ),
        (["reference;date;amount", "RF;10/10/2025;84,20", "Σύνολο;;184,20"], "total of 184.20"),
        (["Valeur;Περιγραφή;Ποσό", "10/10/2025;RF;84,20", "Total;;184,20"], "total of 184.20"),
    ],
)
def test_a_column_that_changes_an_amounts_meaning_is_never_ignored(supplier, contract, rows, cause):
    assert cause in load(supplier, contract, *rows).problems[0].cause
    assert (in_the_books(), BankStatement.objects.count()) == ("0.00", 0)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Κωδικός πληρωμής;Ημερομηνία;Ποσό;Νόμισμα;Υπόλοιπο", "EUR;55", "EUR;75"),
        ("reference;date;amount;balance", "55", "75"),
        ("reference;date;amount;state;channel", "Attica;C", "Crete;C"),
        ("Κωδικός πληρωμής;Ημερομηνία;Ποσό;Κατάσταση", "Καταχωρήθηκε", "Αντιλογισμός"),
        ("Κωδικός πληρωμής;Ημερομηνία;Ποσό;Χρέωση;Κατάστημα", "75,13;12", "75,13;12"),
        ("Αιτιολογία;Ημερομηνία;Ποσό;Κατάθεση", "Τράπεζα Α", "Τράπεζα Β"),
    ],
)
def test_a_plain_table_keeps_its_meaning_beside_other_columns(
    supplier, contract, header, first, second
):
    report = load(
        supplier, contract, header, f"RF;10/10/2025;20;{first}", f"RF;11/10/2025;-20;{second}"
    )
    assert dict(report.counts) == {"payments matched": 1, "payments reversed": 1}
    assert BankEntry.objects.count() == 0


def test_balances_are_read_from_the_lines_above_the_table(supplier, contract):
    head = [TITLE, "Προηγούμενο λογιστικό υπόλοιπο: 5.000,00", "Νέο λογιστικό υπόλοιπο: 5.084,20"]
    load(
        supplier,
        contract,
        *head,
        "Ημερομηνία;Αιτιολογία;Ποσό;Πρόσημο ποσού",
        "10/10/2025;RF;84,20;Π",
    )
    assert findings() == [("2025-10-10", "agrees")]
    assert BankAccount.objects.get().number == "GR1601101250000000012300695"


def test_several_statements_in_a_file_keep_their_own_accounts(supplier, contract):
    table = ["Valeur;Περιγραφή;Ποσό", "10/10/2025;RF;10"]
    load(supplier, contract, TITLE, *table, "", TITLE.replace("695", "777"), *table)
    assert (paid(contract), BankAccount.objects.count()) == ("20.00", 2)


def test_a_file_that_names_no_account_can_be_named_for_it(supplier, contract):
    rows = ["Valeur;Περιγραφή;Ποσό", "10/10/2025;RF;10"]
    load(supplier, contract, *rows, name="GR1601101250000000012300695 October.csv")
    supplier.load("payments", camt(entry("10", contract.payment_code, ref="BANK0001")))
    assert (paid(contract), BankAccount.objects.count()) == ("10.00", 1)


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("Κινήσεις Λογαριασμού 01.10.2025 - {}.10.2025", "in.csv"),
        ("Κινήσεις Λογαριασμού 20251001 - 202510{}", "in.csv"),
        ("", "account-202510{}-0915.csv"),
    ],
)
def test_a_date_is_not_taken_for_an_account(supplier, contract, title, name):
    for last in (10, 15):
        rows = title.format(last), "Valeur;Περιγραφή;Ποσό", "10/10/2025;RF;10"
        load(supplier, contract, *rows, name=name.format(last))
    assert (paid(contract), BankAccount.objects.count()) == ("10.00", 1)


@pytest.mark.parametrize(
    "rows",
    [
        [TITLE, "Valeur;Περιγραφή;Ποσό;Αριθμός λογαριασμού", f"10/10/2025;RF;10;{IBAN}"],
        [TITLE, "Valeur;Περιγραφή;Ποσό", "10/10/2025;RF;10", f";ΑΠΟ {IBAN};"],
        [TITLE, *["Valeur;Περιγραφή;Ποσό", "09/10/2025;;-1"] * 2, "10/10/2025;RF;10"],
    ],
    ids=["a payer's column", "a payer's line", "a second page"],
)
def test_an_entry_is_on_the_account_in_its_title(supplier, contract, rows):
    load(supplier, contract, *rows)
    supplier.load("payments", camt(entry("10", contract.payment_code, ref="BANK0001")))
    assert (paid(contract), BankAccount.objects.count(), doubts()) == ("10.00", 1, [])


@pytest.mark.parametrize(
    "again",
    [
        [TITLE, "Valeur;Περιγραφή;Σχόλια;Ποσό", "10/10/2025;RF;ΕΜΒΑΣΜΑ;10"],
        [TITLE[:-3] + "777", "Valeur;Περιγραφή;Αρ. συναλλαγής;Ποσό", "10/10/2025;RF;BANK0001;10"],
    ],
    ids=["in other words", "under another account"],
)
def test_an_export_that_may_repeat_another_waits_for_a_person(supplier, contract, again):
    load(
        supplier,
        contract,
        TITLE,
        "Valeur;Περιγραφή;Αρ. συναλλαγής;Ποσό",
        "10/10/2025;RF;BANK0001;10",
    )
    load(supplier, contract, *again)
    assert (paid(contract), len(doubts())) == ("10.00", 1)


def workbook(*sheets):
    with xlsxwriter.Workbook(packed := io.BytesIO()) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return packed.getvalue()


@pytest.mark.parametrize(
    ("header", "total", "problems"),
    [
        (["Ημερομηνία", "Αιτιολογία", "Ποσό"], "14.00", 0),
        (["Ημερομηνία", "Πλήθος", "Πιστώσεις"], "7.00", 0),
        ([], "0.00", 1),
    ],
)
def test_no_sheet_is_passed_over_in_silence(supplier, contract, header, total, problems):
    row = ["10/10/2025", contract.payment_code, 7]
    file = workbook([[TITLE], ["Ημερομηνία", "Αιτιολογία", "Ποσό"], row], [header, row])
    report = supplier.attempt("payments", file, name="in.xlsx")
    assert (paid(contract), len(report.problems)) == (total, problems)
    assert any("summary" in each for each in report.notes) == (total == "7.00")


def test_a_zip_may_hold_any_format_and_overlap_itself(supplier, contract):
    code, sheet = contract.payment_code, io.BytesIO()
    write_xlsx(sheet, ["Valeur", "Περιγραφή", "Ποσό"], [["20/10/2025", code, 7]])
    files = {
        "a_xml": camt(entry("10", code, ref="BANK0001")),
        "b_sta": mt940(":61:251010C10,NTRFNONREF", f":86:{code}"),
        "c_xlsx": sheet.getvalue(),
        "d_pdf": "%PDF-",
    }
    report = supplier.load("payments", zipped(**files), name="october.zip")
    assert (paid(contract), "Left unread: october.zip/d.pdf." in report.notes) == ("17.00", True)


@pytest.mark.parametrize(
    ("files", "problem"),
    [
        ({"a_xml": camt(entry("10")), "b_xml": "<Document>"}, "in.zip/b.xml: The XML is damaged"),
        ({"a_xml": camt(entry("10")), "b_zip": zipped(c_xml="")}, "in.zip/b.zip: A zip inside"),
        ({"a_pdf": "%PDF-"}, "in.zip: The zip holds no statement"),
    ],
)
def test_a_zip_is_imported_whole_or_not_at_all(supplier, files, problem):
    report = supplier.attempt("payments", zipped(**files), name="in.zip")
    assert (str(report.problems[0])[: len(problem)], unmatched()) == (problem, [])


@pytest.mark.parametrize("wrapped", [":20:05 ", ":25:00 ", ":61:ΑΡ ", ":62F:ΑΡ "])
def test_wrapped_text_that_starts_like_a_field_stays_text(supplier, contract, wrapped):
    lines = [":61:251010C10,NTRFNONREF", ":86:ΩΡΑ 11", f"{wrapped}{contract.payment_code}"]
    supplier.load("payments", mt940(*lines, ":61:251010C5,NTRFNONREF"))
    assert (paid(contract), unmatched()) == ("10.00", ["5.00"])

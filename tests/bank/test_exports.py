"""A bank's own export is known by what its columns mean."""

import io
import zipfile

import pytest

from billing.models import BankAccount, BankEntry, BankStatement
from common.files.writing import write_xlsx
from tests.bank.helpers import findings, in_the_books, paid, unmatched
from tests.billing.statements import camt, entry, mt940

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


def test_a_plain_table_keeps_its_meaning_beside_a_currency_or_a_customers_balance(
    supplier, contract
):
    header = "Κωδικός πληρωμής;Ημερομηνία;Ποσό;Νόμισμα;Υπόλοιπο"
    report = load(supplier, contract, header, "RF;10/10/2025;20;EUR;55", "RF;11/10/2025;-20;EUR;75")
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


def test_a_zip_may_hold_any_format_and_overlap_itself(supplier, contract):
    code, workbook = contract.payment_code, io.BytesIO()
    write_xlsx(workbook, ["Valeur", "Περιγραφή", "Ποσό"], [["20/10/2025", code, 7]])
    files = {
        "a_xml": camt(entry("10", code, ref="BANK0001")),
        "b_sta": mt940(":61:251010C10,NTRFNONREF", f":86:{code}"),
        "c_xlsx": workbook.getvalue(),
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

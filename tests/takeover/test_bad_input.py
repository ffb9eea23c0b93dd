"""A fault is named with its row and cause. Its contract waits, and the others go on."""

import io
import zipfile
from unittest import mock

import pytest
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.core.management.base import CommandError

from billing.models import ImportedBill, Payment
from billing.payments import table as payments
from common.files import source
from common.files import table as tables
from customers.models import Contract
from revma.importing import TEMPLATES, write_template
from tests.bank.helpers import IBAN
from tests.supplier import table
from tests.takeover.old_system import CODE, PDF


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        ("past_bills", {"total": "63.61"}, "past_bills.csv, row 5: Its lines add up to 63.60"),
        ("past_bills", {"number": "ΠΛ-11"}, "row 5: Row 2 of past_bills.csv has the same number"),
        ("past_bills", {"pdf": "lost.pdf"}, "row 5: No readable file"),
        ("past_bills", {"vat": "τρία"}, "row 5: A cell cannot be read"),
        ("past_bills", {"day_kwh": ""}, "row 5: A bill for electricity needs its days and kWh"),
        (
            "past_bills",
            {"first_day": "2025-09-03"},
            "row 5): It starts on 03/09/2025, so the days from 01/09/2025 are left out",
        ),
        ("past_bills", {"first_day": "2025-08-30"}, "the days before 01/09/2025 are billed"),
        ("past_bills", {"issue_date": "2025-10-10"}, "dated on or after the take-over"),
        ("past_bills", {"kind": "settlement"}, "no accepted certified reading"),
        (
            "past_bills",
            {"standing": "", "energy": "", "res_levy": "", "other": 60},
            "could not refund",
        ),
        ("past_bills", {"energy": "", "other": 50}, "could not refund"),
        ("readings", {"kind": "self"}, "It ends on 31/08/2025, a day with no accepted certified"),
        ("readings", {"kind": "final"}, "A final bill, and no other"),
        ("payments", {"date": "2025-10-10"}, "the amount of the payment of 10/10/2025"),
        ("contracts", {"opening_balance": "9.99"}, "they differ by 0.01"),
        (
            "contracts",
            {"payment_code": CODE},
            "row 3, column supply_number, value '70000000201': No contract",
        ),
        ("balances", {"balance": "πολλά"}, "balances.csv, row 3, column balance"),
        ("balances", {"deposit": "80"}, "The deposit is 80.00"),
    ],
)
def test_only_the_faulty_contract_waits(old, kind, change, cause):
    old.add(payment_code=CODE).add()
    (old.files | {"balances": old.balances})[kind][-1].update(change)
    outcome = old.load().take_over()
    assert cause in " ".join(each.cause for each in outcome.obstacles)
    assert {each.supply_number for each in outcome.obstacles} == {"70000000201"}
    taken = Contract.objects.exclude(taken_over_date=None)
    assert [each.supply_number for each in taken] == ["70000000101"]
    assert (outcome.proved.contracts, str(outcome.proved.debt)) == (1, "63.60")


def test_a_contract_whose_bills_never_came_is_not_billed_again(old):
    old.add(opening_balance=0).balances[0]["balance"] = 0
    old.files |= {"past_bills": [], "payments": []}
    assert [each.cause for each in old.load().take_over().obstacles] == [
        "No past bills were imported for it."
    ]


def test_mended_files_take_the_place_of_wrong_ones_until_the_take_over(old, supplier):
    (row,), (first, second) = old.add().files["contracts"], old.files["past_bills"]
    row["opening_balance"], first["last_day"], second["vat"] = 11, "2025-08-30", 1
    assert old.load().take_over().taken == 0
    row["opening_balance"], first["last_day"], second["vat"] = 10, "2025-08-31", "3.60"
    old.taken()
    assert dict(supplier.load("past_bills", [first]).counts) == {"past bills already there": 1}
    changed = supplier.attempt("past_bills", [first | {"day_kwh": 1}])
    assert "no longer changes" in changed.problems[0].cause


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"payment_code": CODE}, "Supply 70000000101 has this payment code"),
        ({"payment_code": "RF19539007547034"}, "not a valid RF code"),
        ({"opening_balance": 5}, "needs history_from"),
        ({"history_from": "2025-08-31"}, "before the contract's first day"),
    ],
)
def test_a_contracts_new_columns_are_checked(supplier, columns, cause):
    supplier.contract(payment_code=CODE)
    assert cause in supplier.attempt("contracts", [supplier.row(**columns)]).problems[0].cause


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({}, "Another mandate has this id"),
        ({"mandate_id": "ΕΝΤ-2"}, "cannot hold"),
        ({"mandate_id": "M2", "supply_number": "70000000101"}, "has the mandate M1 already"),
        ({"mandate_id": "M2", "iban": "CH9300762011623852957"}, "whole address"),
    ],
)
def test_a_mandate_is_checked(old, supplier, change, cause):
    old.add().add().load()
    row = {"mandate_id": "M1", "signed_date": "2024-01-10", "iban": IBAN, "holder_name": "Δείγμα"}
    rows = [row | {"supply_number": "70000000101"}, row | {"supply_number": "70000000201"} | change]
    (problem,) = supplier.attempt("mandates", rows).problems
    assert (problem.row, cause in problem.cause) == (3, True)


@pytest.mark.parametrize("place", ["folder", "zip beside", "one zip"])
def test_pdfs_come_from_a_folder_or_a_zip_and_may_come_late(old, tmp_path, place):
    contract, rows, pdf = old.add().taken(), old.files["past_bills"], PDF + place.encode()
    files = {"bills.csv": table([rows[0] | {"pdf": "2025\\1.pdf"}]).encode(), "2025/1.pdf": pdf}
    (tmp_path / "2025").mkdir()
    for name, content in {**files, "all.zip": zipped(files)}.items():
        (tmp_path / name).write_bytes(content)
    given = {
        "folder": [tmp_path / "bills.csv"],
        "zip beside": [tmp_path / "bills.csv", "--pdfs", tmp_path / "all.zip"],
        "one zip": [tmp_path / "all.zip"],
    }[place]
    with mock.patch.object(default_storage, "save", side_effect=AssertionError):
        call_command("import_data", "past_bills", *given, "--dry-run")
    call_command("import_data", "past_bills", *given)
    assert default_storage.open(contract.bills.get(kind="settlement").delivery.pdf).read() == pdf


@pytest.mark.parametrize("name", ["../secret.pdf", "link.pdf", "{}/secret.pdf", "C:\\secret.pdf"])
def test_no_name_reaches_outside_the_folder(old, tmp_path, name):
    row = old.add().load().files["past_bills"][0] | {"pdf": name.format(tmp_path)}
    (folder := tmp_path / "in").mkdir()
    (tmp_path / "secret.pdf").write_bytes(PDF)
    (folder / "link.pdf").symlink_to(tmp_path / "secret.pdf")
    (folder / "bills.csv").write_text(table([row]))
    with pytest.raises(CommandError, match=r"row 2, column pdf.*leads outside"):
        call_command("import_data", "past_bills", folder / "bills.csv")


def test_a_zip_with_a_path_outside_itself_is_named(old, supplier):
    first, second = old.add().load().files["past_bills"]
    rows = table([first | {"pdf": "../1.pdf"}, second | {"pdf": "2.pdf"}])
    file = zipped({"bills.csv": rows, "../1.pdf": PDF, "2.pdf": "<html>"})
    report = supplier.attempt("past_bills", file, name="in.zip")
    assert [str(each) for each in report.problems] == [
        "in.zip, value '../1.pdf': This path leads outside the folder or zip.",
        "in.zip/bills.csv, row 2, column pdf, value '../1.pdf': "
        "This path leads outside the folder or zip.",
        "in.zip/bills.csv, row 3, column pdf, value '2.pdf': The file is not a PDF of up to 20 MB.",
    ]


def test_greek_headers_and_the_template_are_read(supplier):
    supplier.contract(start_date="2026-01-01", history_from="2026-01-01")
    template = io.BytesIO()
    write_template(template, "past_bills", "csv")
    greek = ";".join(each.aliases.split("|")[0] for each in TEMPLATES["past_bills"])
    supplier.load("past_bills", "\n".join([greek, template.getvalue().decode().split("\n")[1]]))
    assert {name: str(e) for name, e in ImportedBill.objects.get().amounts.items()} == {
        "standing": "5.00",
        "energy": "45.00",
        "vat": "3.00",
    }


def test_a_long_file_is_read_in_parts_as_one(old, supplier, monkeypatch):
    monkeypatch.setattr(source, "PIECE_BYTES", 100)
    monkeypatch.setattr(payments, "_ROWS_AT_ONCE", 1)
    monkeypatch.setitem(tables.read_in_parts.__kwdefaults__, "size", 1)
    monkeypatch.setitem(tables.read_in_groups.__kwdefaults__, "size", 1)
    paid = {"reference": "70000000101", "date": "2025-09-11", "amount": 5}
    old.add().add().files["payments"] += [paid | {"amount": -5}] * 2 + [paid] * 2
    old.files["payments"].append({"reference": "Σύνολο", "amount": 232})
    older = {"supply_number": "70000000101", "date": "2025-08-01", "kind": "self"}
    old.files["readings"].append(older | {"day_reading": 1300})
    assert (old.taken().readings.count(), Payment.objects.count()) == (3, 6)
    repeated = [old.add().files["past_bills"][-1]] * 2
    supplier.load("contracts", old.files["contracts"])
    assert "same number" in supplier.attempt("past_bills", repeated).problems[0].cause

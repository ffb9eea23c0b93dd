import json

from django.core.management import call_command
from python_calamine import CalamineWorkbook


def test_exports_keep_text_as_text_and_open_in_greek_excel(supplier, tmp_path):
    supplier.contract(name="=1+1", tax_id="094014201", supply_number="700000001012", deposit="90.5")
    for file_format in ("csv", "xlsx", "json"):
        call_command(
            "export_data", "contracts", "--format", file_format, "--output", tmp_path / file_format
        )
    text = (tmp_path / "csv").read_bytes().decode()
    assert text.startswith("\ufeffsupply_number;")
    assert all(
        cell in text.splitlines()[1].split(";")
        for cell in ("'=1+1", "90,50", "01/09/2025", "094 014201", "700 000001012")
    )
    row = (
        CalamineWorkbook.from_filelike((tmp_path / "xlsx").open("rb"))
        .get_sheet_by_index(0)
        .to_python()[1]
    )
    assert all(cell in row for cell in ("=1+1", "094014201", 90.5))
    assert json.loads((tmp_path / "json").read_text("utf-8"))[0]["deposit_required"] == "90.50"

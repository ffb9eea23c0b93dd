"""From lines to documents."""

import csv
import json
from decimal import Decimal as D

import pytest
from django.core.management import call_command
from hypothesis import given as for_any
from hypothesis import settings as tries
from hypothesis import strategies as st

from billing.accounting.reports import REPORTS
from billing.accounting.verify import verify
from billing.collections.arrangements import add_adjustment, add_operator_item
from billing.drafting.restating import difference_lines
from billing.drafting.tax_documents import documents_of, uid_of
from billing.drafting.vat_bases import VatRates
from billing.models import Bill, TaxDocument, TaxGroup
from billing.tax import mapping
from billing.tax.figures import tax_documents
from billing.tax.xml import Invoice, invoice_xml, invoices_doc
from common.periods import Period
from tariffs.pricing.lines import Code, given, percentage, sum_of
from tariffs.pricing.taxes import taxes
from tests.billing.test_engines import every_kind
from tests.facts.helpers import desk, put_right
from tests.supplier import BLUE, TODAY, day
from tests.tax.helpers import signed_sums

MAPPING = {Code(c): group.as_fact() for group in mapping.shipped_groups() for c in group.codes}
USUAL = VatRates(D("0.06"), D("0.24"))
LEFT_OUT = (Code.DEPOSIT, Code.DEPOSIT_OFFSET, Code.TRANSFER)


def declared(lines, business=False):
    return {
        each.type: [(r.group, str(r.net), r.vat_category, str(r.vat)) for r in each.rows]
        for each in documents_of(lines, business=business, mapping=MAPPING, usual=USUAL)
    }


def line(code, amount, **inputs):
    return given(Code(code), D(amount), **inputs)


def vat(base, rate="0.06", **inputs):
    return percentage(Code.VAT, D(base), D(rate), **inputs)


class FlatRates:
    def __init__(self, energy):
        self.rates = {"vat_energy": D(energy), "vat_services": D("0.24")}

    def on(self, charge, use, day):
        return self.rates.get(charge, D("0.03"))


def with_taxes(lines, energy="0.06", rounding="total"):
    about = {"use": "household", "issue_date": TODAY, "vat_rounding": rounding}
    added = taxes(lines=lines, rates=FlatRates(energy), **about)
    return [each for each in (*lines, *added) if each.amount]


def test_the_uids_of_four_real_documents(shared):
    rows = list(csv.DictReader((shared / "data/mydata/uid-vectors.csv").open(encoding="utf-8")))
    assert len(rows) == 4
    for row in rows:
        header = {name: row[name] for name in ("branch", "type", "series", "aa")}
        assert uid_of(tax_id=row["vat"], issue_date=day(row["date"]), **header) == row["uid"]


def test_a_business_bill_is_three_sums_without_its_deposit():
    lines = [line("energy", "180.03"), line("punctuality_discount", "-4.00")]
    lines += [line("excise", "3.55"), vat("179.58"), line("ert", "12.00")]
    lines += [line("municipal_fee", "72.93"), line("deposit", "50.00")]
    assert declared(lines, business=True) == {
        "1.1": [
            ("supply", "176.03", 3, "10.56"),
            ("excise", "3.55", 3, "0.21"),
            ("others", "84.93", 7, "0.00"),
        ]
    }


def test_a_bill_of_mixed_signs_is_two_documents_and_a_deposit_none():
    lines = [line("energy", 75), line("on_account_refund", -100, vat_rate="0.06"), vat(-25)]
    assert declared([*lines, line("ert", 40)]) == {
        "11.1": [("others", "40.00", 7, "0.00")],
        "11.4": [("supply", "25.00", 3, "1.50")],
    }
    assert declared([line("deposit", 100)]) == declared([line("transfer", -9)]) == {}


def test_a_refund_at_an_older_rate_is_a_group_of_its_own():
    lines = with_taxes(
        [line("energy", 200), line("on_account_refund", -100, vat_rate="0.06")], "0.13"
    )
    assert declared(lines) == {
        "11.1": [("supply", "200.00", 2, "26.00"), ("others", "3.00", 7, "0.00")],
        "11.4": [("supply", "100.00", 3, "6.00")],
    }


def test_a_correction_of_the_rate_alone_moves_the_value_between_rates():
    old, new = ([line("energy", 100), vat(100, rate)] for rate in ("0.13", "0.06"))
    assert declared(difference_lines(old=old, new=new, number="A-1")) == {
        "11.1": [("supply", "100.00", 3, "6.00")],
        "11.4": [("supply", "100.00", 2, "13.00")],
    }


def test_the_cent_of_rounding_goes_to_the_group_that_lost_most():
    # 0.6048 and 0.6018 make 1.2066, which the bill rounds to 1.21.
    lines = [line("energy", "10.08"), line("excise", "10.03"), vat("20.11")]
    assert declared(lines)["11.1"] == [
        ("supply", "10.08", 3, "0.61"),
        ("excise", "10.03", 3, "0.60"),
    ]


def test_vat_on_a_value_of_nothing_rides_on_a_cent():
    lines = [line("energy", "0.09"), line("pso", "0.09"), line("on_account_refund", "-0.18")]
    assert declared([*lines, line("vat", "0.01")]) == {
        "11.1": [("supply", "0.01", 3, "0.01")],
        "11.4": [("supply", "0.01", 3, "0.00")],
    }


@st.composite
def bills(draw):
    amounts = st.integers(-12, 12) | st.integers(-90_000, 90_000)
    codes = st.sampled_from([code for code in Code if code is not Code.VAT])
    rates, lines = st.sampled_from(["0.06", "0.13"]), []
    for code, cents in draw(st.lists(st.tuples(codes, amounts), max_size=9)):
        amount, inputs = D(cents) / 100, {}
        if code is Code.ON_ACCOUNT_REFUND:
            inputs = {"vat_rate": draw(rates)}
        if code is Code.ADJUSTMENT and draw(st.booleans()):
            inputs = {"taxed": amount}
        lines.append(given(code, amount, **inputs))
    return with_taxes(lines, draw(rates), draw(st.sampled_from(["total", "section"])))


@pytest.mark.once
@tries(max_examples=300)
@for_any(own=bills(), corrected=st.none() | st.tuples(bills(), bills()), business=st.booleans())
def test_any_lines_give_valid_documents_that_add_up(schema, own, corrected, business):
    lines = own + (
        difference_lines(old=corrected[0], new=corrected[1], number="A-1") if corrected else []
    )
    documents = documents_of(lines, business=business, mapping=MAPPING, usual=USUAL)
    invoices = (
        Invoice("999999993", "999900010" if business else None, "A", 1, TODAY, e) for e in documents
    )
    found = signed_sums((invoices_doc([invoice_xml(each)]) for each in invoices), schema)
    assert found == (sum_of(lines) - sum_of(lines, LEFT_OUT), sum_of(lines, [Code.VAT]))


def assert_all_add_up(schema=None):
    exported = list(tax_documents(TODAY))
    for bill in Bill.objects.own():
        found = signed_sums((e["xml"] for e in exported if e["bill"] == bill.number), schema)
        assert found == (bill.total - sum_of(bill.lines, LEFT_OUT), sum_of(bill.lines, [Code.VAT]))


def test_every_kind_of_bill_has_its_documents(supplier, clock, files, schema):
    every_kind(supplier, clock, "el")
    assert_all_add_up(schema)
    kinds = set(TaxDocument.objects.values_list("bill__kind", "type"))
    assert kinds >= {("credit_note", "11.4"), ("closing", "11.1"), ("final", "11.1")}
    assert not {kind for kind, _ in kinds} & {"deposit", "transfer"}
    supplier.assert_books_right()


@pytest.mark.parametrize("remedy", ["reissue", "next_bill"])
def test_works_adjustments_and_corrections_add_up(supplier, files, remedy):
    contract = supplier.contract(**BLUE)
    add_operator_item(contract, amount=D(50), credit=False, title="Sample", today=day("2025-09-02"))
    for taxed in (True, False):
        about = {"reason": "Sample", "today": day("2025-09-02")}
        add_adjustment(contract, amount=D(10), credit=True, taxed=taxed, **about)
    supplier.read(contract, "2025-09-30", 1500)
    bill = supplier.bill(contract, "2025-10-01")
    rows = {(e.type, r.group, r.vat_category): r for e in bill.tax_documents.all() for r in e.rows}
    assert rows["1.1", "works", 1][1:] == (50, 12, 1, None, "category1_3", "E3_561_001")
    assert rows["5.2", "adjustments", 3][1:3] == (10, D("0.60"))
    assert rows["5.2", "adjustments", 7][1:5] == (10, 0, 7, 27)
    supplier.read(contract, "2025-09-30", 1400, corrects="yes")
    assert put_right(remedy)
    supplier.run("2025-11-01")
    assert_all_add_up()


def test_the_export_has_the_agreed_keys(supplier, files, tmp_path):
    contract = supplier.contract()
    supplier.read(contract, "2025-09-30", 1300, "self")
    supplier.run("2025-10-01")
    call_command("export_data", "tax_documents", "--format", "json", "--output", tmp_path / "x")
    (record,) = json.loads((tmp_path / "x").read_text())
    assert signed_sums([record.pop("xml")])[0] == D("75.13")
    assert record == {
        "bill": "A-00000001",
        "type": "11.1",
        "series": "A",
        "aa": "1",
        # By sha1sum, of 999999993-2025-10-01-0-11.1-A-1
        "uid": "C2C2273DD38A1EFB80523EA8F6A85736B57268F8",
        "gross": "75.13",
        "state": "waiting",
        "mark": None,
    }


def test_earlier_bills_are_declared_only_if_staff_ask_and_the_report_shows_it(supplier, settings):
    contract = supplier.contract()
    supplier.read(contract, "2025-09-30", 1300, "self")
    supplier.run("2025-10-01")
    settings.REVMA_TAX_CHANNEL_RETAIL = "files"
    october = Period(day("2025-10-01"), day("2025-10-31"))

    def report():
        (row,) = REPORTS["tax-documents"][1](october).rows
        return " ".join(map(str, row))

    # 75.13 is 70.90 and VAT of 4.23.
    assert report() == "2025-10 70.90 0.00 0.00 70.90 4.23 0.00 0.00 4.23"
    for _ in "12":
        assert desk(TaxDocument, "earlier", **october._asdict()) == ""
    assert report() == "2025-10 70.90 0.00 70.90 0.00 4.23 0.00 4.23 0.00"
    supplier.load("marks", [{"series": "A", "aa": 1, "type": "11.1", "mark": 4 * 10**14}])
    assert report() == "2025-10 70.90 70.90 0.00 0.00 4.23 4.23 0.00 0.00"


def test_a_line_moves_between_groups_and_never_out_of_all(supplier, files):
    assert desk(TaxGroup, "confirm", by="Sample accountant") == ""
    form = {"title": "ΥΚΩ", "category": "category1_7", "retail_type": "E3_881_002", "exemption": 27}
    assert desk(TaxGroup, "create", **form, codes=["pso"]) == ""
    unconfirmed = TaxGroup.objects.filter(confirmed_date=None).order_by("category")
    assert [each.title for each in unconfirmed] == ["Προμήθεια και ρυθμιζόμενες χρεώσεις", "ΥΚΩ"]
    assert "in no group: Public services" in desk(unconfirmed[1], "edit", **form)
    contract = supplier.contract()
    supplier.read(contract, "2025-09-30", 1300, "self")
    rows = supplier.bill(contract, "2025-10-01").tax_documents.get().rows
    # 300 kWh at 0.0069 €, which still bears 6%.
    assert (D("2.07"), D("0.12"), 3, None, "category1_7", "E3_881_002") in [e[1:] for e in rows]


def test_every_choice_of_the_mapping_is_in_the_schema(shared):
    allowed = "".join(each.read_text() for each in (shared / "data/mydata/xsd").glob("*.xsd"))
    choices = [*mapping.CATEGORIES, *mapping.INCOME_TYPES]
    assert [each for each in choices if f'"{each}"' not in allowed] == []
    assert set(MAPPING) == set(mapping.DECLARED)


def test_verify_names_a_document_that_differs_from_its_bill(supplier, files):
    document = supplier.bill(supplier.contract(), "2025-10-01").tax_documents.get()
    TaxDocument.objects.update(rows=document.rows[:1])
    assert verify() == ["Bill A-00000001: its tax documents do not add up to it."]

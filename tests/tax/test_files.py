"""Documents in files, and their MARKs in a table."""

import pytest
from django.core import mail
from django.core.management import call_command
from django.db import IntegrityError, transaction
from django.test import Client

from billing.declaring import filing
from billing.insight.standing import Standing
from billing.models import Bill, TaxDocument, TaxExchange
from customers.models import Contract, Customer
from tests.billing.test_documents import pages
from tests.facts.helpers import desk, put_right
from tests.supplier import BLUE, amounts, day
from tests.tax.helpers import issue, states, sweep

MARK = 400001234567890
ROW = {"series": "A", "aa": 1, "type": "1.1", "mark": MARK}


@pytest.fixture
def billed(supplier, files, clock):
    clock("2025-10-01")
    supplier.load("contracts", [supplier.row(**BLUE), supplier.row(), supplier.row()])
    issue()
    return supplier


def to_the_business():
    sweep()
    sent = [each for each in mail.outbox if each.to == ["customer1@example.com"]]
    return [pages(each.attachments[0].content)[1] for each in sent]


def test_each_document_is_filed_once_and_the_classes_apart(billed, schema, tmp_path, monkeypatch):
    monkeypatch.setattr(filing, "DOCUMENTS_IN_A_FILE", 2)
    for _ in "12":
        call_command("send_tax_documents", "--output", tmp_path)
    written = sorted(tmp_path.iterdir(), key=lambda path: (len(path.name), path.name))
    assert [each.read_text().count("<invoice>") for each in written] == [1, 2]
    assert [schema.is_valid(each) for each in written] == [True, True]
    assert states() == ["filed"] * 3


def test_a_file_that_cannot_be_written_files_nothing(billed, tmp_path):
    with pytest.raises(Exception, match="cannot be written"):
        call_command("send_tax_documents", "--output", tmp_path / "missing")
    assert states() == ["waiting"] * 3


def test_a_mark_frees_the_bill_once_however_often_it_comes(billed):
    assert to_the_business() == []
    table = (
        "Σειρά;Α/Α;Τύπος;ΜΑΡΚ;Κωδικός αυθεντικοποίησης;Σύνδεσμος\n"
        f"Α;00000001;1,1;{MARK};AB12;https://example.com/1\n"
    )
    assert billed.load("marks", table).summary == "1 MARK recorded"
    assert billed.load("marks", table).summary == "1 MARK already there"
    (back,) = to_the_business()
    assert f"ΜΑΡΚ {MARK}" in back
    assert "AB12" in back


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"aa": 9}, "No tax document has"),
        ({"type": "5.2"}, "No tax document has"),
        ({"type": "01/01/2026"}, "must be 1.1"),
        ({"mark": "4,00001E+14"}, "digits"),
        ({"mark": 12345}, "has 15 digits"),
        ({"mark": MARK + 1}, "That is the MARK of A-00000002"),
        ({"uid": "A" * 40}, "about another"),
        ({"url": "javascript:alert(1)"}, "https://"),
        ({"aa": 2, "type": "11.1"}, f"already has the MARK {MARK + 1}"),
    ],
)
def test_a_wrong_row_is_named_and_nothing_is_kept(supplier, files, change, cause):
    supplier.load("contracts", [supplier.row(**BLUE), supplier.row()])
    supplier.run("2025-10-01")
    report = supplier.attempt(
        "marks", [ROW | {"aa": 2, "type": "11.1", "mark": MARK + 1}, ROW | change]
    )
    assert [(each.row, cause in each.cause) for each in report.problems] == [(3, True)]
    assert states() == ["waiting"] * 2


def test_a_later_table_completes_a_mark_but_cannot_change_it(billed):
    assert "will lack" in billed.load("marks", [ROW]).notes[0]
    assert billed.load("marks", [ROW | {"authentication_code": "AB"}]).summary == "1 MARK completed"
    assert (
        "differs"
        in billed.attempt("marks", [ROW | {"authentication_code": "CD"}]).problems[0].cause
    )
    with pytest.raises(IntegrityError), transaction.atomic():
        TaxDocument.objects.filter(bill=1).update(vat=0)


def test_a_mistyped_mark_is_taken_back_and_the_bill_goes_again(billed):
    billed.load("marks", [ROW])
    sweep()
    assert desk(TaxDocument.objects.get(bill=1), "take_back") == ""
    assert len(to_the_business()) == 1
    billed.load("marks", [ROW | {"mark": MARK + 5}])
    assert [str(MARK + 5) in each for each in to_the_business()] == [False, True]


def test_only_unanswered_documents_go_back_into_a_later_file_as_late(billed, clock):
    for _ in "12":
        assert desk(TaxDocument, "file") == ""
    file = TaxExchange.objects.latest("pk")
    billed.load("marks", [ROW | {"aa": 2, "type": "11.1"}])
    clock("2025-10-02")
    assert desk(file, "put_back") == desk(TaxDocument, "file") == ""
    again = TaxExchange.objects.latest("pk").request
    assert (again.count("<aa>"), "<aa>3<" in again) == (1, True)
    assert ["<transmissionFailure>1<" in each for each in (file.request, again)] == [False, True]


def test_a_bill_does_not_overtake_an_earlier_one_that_money_would_pay_first(billed, clock):
    clock("2025-11-01")
    issue("2025-11-01")
    billed.load("marks", [ROW | {"aa": 4}])
    assert to_the_business() == []
    billed.load("marks", [ROW | {"mark": MARK + 1}])
    assert len(to_the_business()) == 2
    deadlines = {str(each.deadline) for each in Bill.objects.filter(pk__in=(1, 4))}
    assert deadlines == {"2025-11-21"}


def test_a_paper_bill_is_not_overdue_between_its_mark_and_its_printing(billed, clock):
    Customer.objects.update(paper=True)
    clock("2025-10-30")
    billed.load("marks", [ROW])
    bill = Bill.objects.get(pk=1)
    assert (bill.delivery.state, Standing(bill.contract, today=day("2025-10-30")).overdue) == (
        "to_print",
        0,
    )


@pytest.mark.parametrize(("paid_on", "late"), [("2025-11-17", False), ("2025-11-28", True)])
def test_a_bill_that_is_left_out_and_reissued_has_the_reissue_s_due_date(
    supplier, files, clock, paid_on, late
):
    clock("2025-10-01")
    contract = supplier.contract(**BLUE)
    supplier.read(contract, "2025-09-30", 2000)
    issue()
    clock("2025-10-28")
    supplier.read(contract, "2025-09-30", 1900, corrects="yes")
    put_right("reissue")
    for document in TaxDocument.objects.filter(bill__lt=3):
        assert desk(document, "leave_out") == ""
    assert Standing(contract, today=day("2025-10-28")).overdue == 0
    supplier.load("marks", [ROW | {"aa": 3}])
    assert len(to_the_business()) == 1
    supplier.pay(contract, paid_on, supplier.balance(contract))
    following = amounts(supplier.bill(contract, "2025-12-01"))
    assert ("interest" in following, "punctuality_discount" in following) == (late, not late)


def test_a_completed_mark_is_on_the_bill_when_it_goes_again(billed):
    billed.load("marks", [ROW])
    sweep()
    billed.load("marks", [ROW | {"authentication_code": "AB12"}])
    desk(Bill.objects.get(pk=1), "resend")
    assert ["AB12" in each for each in to_the_business()] == [False, True]


def test_a_new_holder_gets_no_link_to_the_old_one_s_document(billed):
    billed.load("marks", [ROW | {"url": "https://example.com/old"}])
    Contract.objects.filter(bills=1).update(customer=Customer.objects.latest("pk"))
    client = Client()
    client.force_login(billed.login(Contract.objects.get(bills=1)))
    assert "example.com/old" not in client.get("/bills/1/").text
    assert str(MARK) not in " ".join(pages(b"".join(client.get("/bills/1.pdf"))))

import io
from decimal import Decimal

import pytest
from django.contrib import admin
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import Group
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from python_calamine import CalamineWorkbook

from billing.models import Bill, BillRun, Correction, Payment
from common.formats import in_fours
from customers.models import Contract, User
from revma.models import Upload
from tariffs.loading import load_programmes
from tariffs.models import Programme, Rate
from tests.supplier import GENEROUS, PASSWORD, amounts, run_queued_tasks, table


@pytest.fixture
def do(supplier, client, clock):
    """Carry out an operation as an administrator, sending its form as it was shown."""
    client.force_login(User.objects.filter(is_superuser=True).first() or supplier.staff("admin"))

    def do(name, record=None, /, *, refused=False, **changes):
        url = reverse(f"admin:{name}", args=[record.pk] if record else [])
        shown = {field.name: field.value() for field in client.get(url).context["form"]}
        response = client.post(
            url,
            {
                name: value
                for name, value in (shown | changes).items()
                if value not in (None, False)
            },
        )
        run_queued_tasks()
        if not (refused or "preview" in changes):
            assert response.status_code == 302, response.context["form"].errors
        return response

    return do


@pytest.mark.parametrize(
    "text",
    [
        "ΠΑΠΑΔΟΠΟΥΛΟΣ",
        "παπαδόπουλοσ δειγμα",
        "δοπουλ",
        "EL999900010",
        "7 00000001-01",
        "code",
        "customer1@example.com",
    ],
)
def test_one_box_finds_a_customer_by_anything(supplier, client, do, text):
    contract, _ = supplier.contract(name="Δείγμα Παπαδόπουλος"), supplier.contract()
    text = in_fours(contract.payment_code).lower() if text == "code" else text
    assert client.get(reverse("desk_search"), {"q": text}).context["contracts"] == [contract]


def test_a_bill_number_leads_to_the_bill_and_wildcards_are_text(supplier, client, do):
    supplier.contract()
    supplier.run("2025-10-01")
    assert (
        client.get(reverse("desk_search"), {"q": "a-00000001"}).url
        == "/admin/billing/bill/1/change/"
    )
    assert client.get(reverse("desk_search"), {"q": "%"}).context["contracts"] == []


def test_the_home_page_counts_what_needs_a_person_and_each_link_lists_it(world, client):
    client.force_login(world.users["read-only"])
    tasks = {each.title: each for each in client.get("/admin/").context["tasks"]}
    for title in (
        "Held bills",
        "Applications to decide",
        "Requests to answer",
        "Unmatched payments",
        "Corrections to decide",
    ):
        assert tasks[title].number == 1
    for title in (
        "Held bills",
        "Unconfirmed rates in use",
        "Unmatched payments",
        "Requests to answer",
    ):
        assert client.get(tasks[title].url).context["cl"].result_count == tasks[title].number


def test_a_contract_long_unbilled_is_reported(supplier, client, do):
    supplier.contract(start_date="2025-07-26")
    supplier.contract(start_date="2025-07-27")
    assert {each.title: each.number for each in client.get("/admin/").context["tasks"]}[
        "Contracts long unbilled"
    ] == 1


def test_an_upload_is_previewed_with_its_errors_before_anything_is_imported(supplier, do):
    file = SimpleUploadedFile(
        "new.csv", table([supplier.row(), supplier.row(kva="x")]).encode("cp1253")
    )
    do("revma_upload_upload", kind="contracts", file=file)
    upload = Upload.objects.get()
    assert (upload.summary, upload.problems, Contract.objects.count()) == (
        "1 contract added",
        ["new.csv, row 3, column kva, value 'x': It is not a number."],
        0,
    )
    assert "has errors" in do("revma_upload_commit", upload, refused=True).text
    do("revma_upload_commit", upload, skip_invalid=True)
    assert Contract.objects.count() == 1


def test_a_role_can_upload_only_its_own_kinds(supplier, client, do):
    client.force_login(supplier.staff("billing"))
    assert (
        "Your role cannot"
        in do(
            "revma_upload_upload",
            kind="payments",
            file=SimpleUploadedFile("a.csv", b"a"),
            refused=True,
        ).text
    )


def test_a_run_is_previewed_then_started_and_its_bills_go_out(supplier, client, do, mailoutbox):
    supplier.contract()
    preview = client.get(do("billing_billrun_preview").url).context
    assert (preview["outcome"].count, Bill.objects.count()) == (1, 0)
    do("billing_billrun_start", BillRun.objects.get())
    assert (Bill.objects.get().total, len(mailoutbox)) == (preview["outcome"].total, 1)


def test_a_form_sent_twice_takes_the_money_once_and_is_logged(supplier, client, do, mailoutbox):
    contract = supplier.contract()
    for _ in range(2):
        do(
            "customers_contract_pay",
            contract,
            amount="34,50 €",
            method="cash",
            once="the same form",
        )
    assert (supplier.balance(contract), len(mailoutbox), LogEntry.objects.get().change_message) == (
        Decimal("-34.50"),
        1,
        "Take a payment",
    )
    assert b"".join(
        client.get(reverse("admin:billing_payment_receipt", args=[Payment.objects.get().pk]))
    ).startswith(b"%PDF")


def test_an_edit_records_who_made_it(supplier, do):
    customer = supplier.contract().customer
    do("customers_customer_edit", customer, name="Νέο Δείγμα")
    edit = customer.history.get(history_type="~")
    assert (edit.name, edit.history_user.email) == ("Νέο Δείγμα", "admin@example.com")


def test_every_shipped_programme_survives_its_forms_unchanged(supplier, do):
    before = load_programmes()
    for programme in Programme.objects.all():
        do("tariffs_programme_edit", programme)
        do("tariffs_programme_prices", programme, from_date="2023-05-01")
    assert load_programmes() == before


def test_a_new_programme_is_a_draft_with_a_sample_bill_until_it_is_released(supplier, do):
    do("tariffs_programme_copy", Programme.objects.get(code=GENEROUS), code="own", name="Own")
    own = Programme.objects.get(code="own")
    assert (
        "300 kWh × 0.12 €" in do("tariffs_programme_prices", own, energy="0,12", preview="1").text
    )
    assert (
        "Lower must not be above upper"
        in do("tariffs_programme_prices", own, variation__lower="1", refused=True).text
    )
    assert ("own" in load_programmes(), load_programmes(drafts=True)["own"].versions[0].energy) == (
        False,
        Decimal("0.082"),
    )
    do("tariffs_programme_prices", own, energy="0,12")
    do("tariffs_programme_edit", own, draft=False)
    assert (
        amounts(supplier.bill(supplier.contract(programme="own"), "2025-10-01"))["energy"]
        == "36.00"
    )


def test_a_rate_and_a_promotion_are_previewed_without_being_saved(supplier, do):
    rate = {"charge": "res_levy", "use": "household", "from_date": "1/11/2025", "value": "0,02"}
    assert "300 kWh × 0.02 €" in do("tariffs_rate_create", preview="1", **rate).text
    assert not Rate.objects.filter(from_date="2025-11-01").exists()
    offer = {
        "programme": "generous-guarantee-home-180",
        "title": "Sample",
        "first_month": "2025-11-01",
        "last_month": "2025-11-01",
        "target": "energy",
        "reduction": "0,01",
    }
    assert "300 kWh × −0.01 €" in do("tariffs_promotion_create", preview="1", **offer).text


def test_confirming_a_rate_opens_no_correction_but_changing_it_does(supplier, do):
    supplier.contract()
    supplier.run("2025-10-01")
    rate = Rate.objects.get(charge="res_levy", use="household")
    do("tariffs_rate_edit", rate, status="confirmed")
    assert not Correction.objects.exists()
    do("tariffs_rate_edit", rate, value="0,007")
    do("billing_correction_apply", Correction.objects.get(), remedy="reissue")
    assert supplier.balance(Contract.objects.get()) == Decimal("71.95")


def test_the_operations_on_a_contract(supplier, do):
    contract, sibling = (
        supplier.contract(deposit=100, start_date="2024-09-01"),
        supplier.contract(customer=1),
    )
    supplier.run("2025-09-01")
    for name, form in {
        "add_reading": {"day_reading": "4.700,0", "kind": "certified", "day": "2025-09-10"},
        "exchange": {"closing_day": 4800, "opening_day": 3},
        "change_programme": {"programme": "yellow-free-home"},
        "log_request": {"text": "By phone"},
        "set_vulnerable": {"vulnerable": True},
        "add_social": {"category": "b", "from_date": "2025-10-01", "limit_kwh": 1400},
        "plan": {"count": 3},
        "transfer": {"amount": "10", "target": sibling.pk},
        "write_off": {"amount": "1", "reason": "Sample"},
        "operator_item": {"amount": "20", "title": "Works"},
        "review_deposit": {},
        "set_deposit": {"amount": "150", "reason": "Sample"},
        "add_stay": {"ordered_by": "Court", "from_date": "2025-10-01"},
        "add_legal_case": {"date": "2025-10-01", "reference": "Sample"},
        "breach": {"breach_since": "2025-08-01", "what": "Sample"},
        "notice": {"why": "moving"},
        "cancel_notice": {},
    }.items():
        do(f"customers_contract_{name}", contract, **form)
    do("customers_supply_edit", contract.supply, area_m2="73", municipal_fee_rate="5,0")
    bill = supplier.bill(contract, "2025-10-06")
    assert (
        bill.kwh,
        [amounts(bill)[code] for code in ("operator_service", "deposit", "municipal_fee")],
    ) == (3800, ["20.00", "50.00", "35.00"])
    supplier.assert_books_right()


def test_unmatched_money_is_matched_from_a_suggestion(world, supplier, do):
    payment = Payment.objects.get(status="unmatched")
    do("billing_payment_match", payment, other=world.other.supply_number)
    assert world.other.payments.get() == payment


def test_reports_download_as_workbooks(world, client):
    client.force_login(world.users["finance"])
    for name in ("trial-balance", "aged-debt", "vat", "deposits", "third-parties"):
        url = reverse("desk_report", args=[name])
        assert client.get(url).context["rows"]
        sheet = CalamineWorkbook.from_filelike(
            io.BytesIO(b"".join(client.get(url, {"xlsx": ""})))
        ).get_sheet_by_index(0)
        assert sheet.to_python()[-1][0] == "Total"


def test_an_administrator_adds_staff_with_a_role(do):
    do(
        "customers_user_create",
        email="new@example.com",
        password=PASSWORD,
        roles=[Group.objects.get(name="finance").pk],
    )
    assert User.objects.get(email="new@example.com").has_perm("revma.handle_money")


@pytest.mark.long
def test_lists_take_as_many_queries_however_many_rows_they_have(world, supplier, client):
    client.force_login(world.users["admin"])
    urls = [
        reverse(f"admin:{m._meta.app_label}_{m._meta.model_name}_changelist")
        for m in admin.site._registry
    ]
    urls += [
        f"/api/v1/{name}/" for name in ("contracts", "readings", "bills", "payments", "requests")
    ]
    urls += [
        reverse("desk_search") + "?q=ος",
        reverse("admin:customers_customer_change", args=[world.contract.customer_id]),
    ]

    def counts():
        found = {}
        for url in urls * 2:
            with CaptureQueriesContext(connection) as queries:
                assert (
                    client.get(
                        url, headers={"Authorization": f"Bearer {world.tokens['admin']}"}
                    ).status_code
                    == 200
                )
            found[url] = len(queries)
        return found

    few = counts()
    for _ in range(6):
        supplier.pay(supplier.contract(customer=1), "2025-10-02", 5)
    supplier.run("2025-10-10")
    assert {url: count for url, count in counts().items() if count > few[url]} == {}


def test_correcting_an_address_closes_the_old_ones_login(supplier, do):
    contract = supplier.contract()
    supplier.login(contract)
    do("customers_customer_edit", contract.customer, email="right@example.com")
    assert not contract.customer.accesses.exists()


def test_the_first_edit_of_an_imported_customer_shows_what_it_replaced(supplier, client):
    customer = supplier.contract(phone="2101111111").customer
    customer.phone = "2102222222"
    customer.save()
    client.force_login(supplier.staff("agent"))
    page = client.get(f"/admin/customers/customer/{customer.pk}/history/").text
    assert "2101111111" in page
    assert "2102222222" in page


@pytest.mark.parametrize("role", ["agent", "billing", "finance", "read-only", "admin"])
def test_the_menu_offers_each_role_the_lists_that_it_may_open(supplier, client, whole_menu, role):
    whole_menu()
    client.force_login(supplier.staff(role))
    page = client.get("/admin/billing/bill/").text
    assert 'href="/admin/billing/taxdocument/"' in page
    assert ('href="/admin/customers/user/"' in page) == (role == "admin")

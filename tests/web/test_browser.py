"""The portal in Chromium."""

import re

import pytest
from django.core import mail
from django.urls import reverse
from playwright.sync_api import expect

from billing.models import Bill
from billing.payments.online import links
from customers.contracts.applications import status_path
from customers.models import Application, Contract
from revma.backoffice.desk import page_of
from revma.portal.access import MENU
from tests.chromium import Watch, faults_of, sign_in, submit
from tests.supplier import GENEROUS, PASSWORD, Supplier, amounts, tax_id
from tests.web.world import ORDER_CODE, TODAY, build, picture

pytestmark = [pytest.mark.once, pytest.mark.long]


def operate(page, url, label, **fields):
    page.goto(url)
    link = page.get_by_role("link", name=label, exact=True, include_hidden=True)
    if (menu := page.locator(".desk-menu").filter(has=link)).count():
        menu.locator("summary").click()
    link.click()
    submit(page, **fields)


def activate(page, contract):
    page.goto("/")
    page.get_by_role("link", name="Ενεργοποίηση λογαριασμού").click()
    submit(page, tax_id=contract.customer.tax_id, supply_number=contract.supply_number)
    page.goto(re.search(r"http://\S+", mail.outbox[-1].body)[0])
    submit(page, password=PASSWORD)
    submit(page, login=contract.customer.email, password=PASSWORD)


def run_billing(staff):
    operate(staff, "/admin/billing/billrun/", "Preview a run")
    operate(staff, staff.url, "Start the run")
    expect(staff.get_by_text("1 of 1 batches done")).to_be_visible()


def test_without_javascript_from_activation_to_the_explained_bill(open_page, clock):
    supplier = Supplier()
    contract = supplier.contract()
    clock("2025-09-30")
    customer = open_page(java_script_enabled=False)
    activate(customer, contract)

    customer.get_by_role("link", name="Αποστολή ένδειξης").click()
    submit(customer, day_reading=900)
    expect(customer.get_by_role("alert")).to_contain_text("δεν μπορεί να είναι μικρότερη")
    submit(customer, day_reading=1300)
    expect(customer.get_by_text("Περίπου 75,13 €")).to_be_visible()

    clock("2025-10-01")
    run_billing(open_page(supplier.staff("billing").email))

    customer.get_by_role("link", name="Λογαριασμοί").click()
    customer.get_by_role("link", name="Λογαριασμός έναντι").click()
    customer.get_by_text("Α. Χρεώσεις προμήθειας").click()
    expect(customer.get_by_text("300 kWh × 0,082 €")).to_be_visible()
    pdf = customer.request.get(
        customer.get_by_role("link", name="Άνοιγμα PDF").get_attribute("href")
    )
    assert pdf.body() == mail.outbox[-1].attachments[0].content


def test_a_bill_paid_from_its_mail_at_the_gateway_earns_its_discount(
    open_page, clock, viva, live_server
):
    supplier, viva.return_url = Supplier(), live_server.url + reverse("pay_result")
    contract = supplier.contract()
    clock("2025-10-01")
    run_billing(open_page(supplier.staff("billing").email))

    clock("2025-10-21")
    customer = open_page()
    customer.goto(re.search(r"http://\S+/pay/bill/\S+", mail.outbox[-1].body)[0])
    customer.get_by_role("button", name="Συνέχεια στην πληρωμή").click()
    customer.get_by_role("button", name="Pay 7513 cents").click()
    expect(customer.get_by_role("heading")).to_have_text("Ευχαριστούμε για την πληρωμή σας")
    assert "75,13" in mail.outbox[-1].body
    assert amounts(supplier.bill(contract, "2025-11-01"))["punctuality_discount"] == "-2.46"
    supplier.assert_books_right()


def test_from_application_to_final_bill_and_refunded_deposit(open_page, clock):
    supplier = Supplier()
    clock("2025-08-25")
    customer, staff = open_page(), open_page(supplier.staff("admin").email)
    customer.goto("/apply/")
    document = {"name": "scan.png", "mimeType": "image/png", "buffer": picture().read()}
    details = {
        "name": "Δείγμα Αιτούντος",
        "tax_id": tax_id(5),
        "email": "new@example.com",
        "address": "Οδός Δείγματος 5",
    }
    submit(
        customer,
        **details,
        supply_number="7 77777777 01",
        programme=GENEROUS,
        identity=document,
        recent_bill=document,
        agreed=True,
    )
    expect(customer.get_by_text("Παραλήφθηκε")).to_be_visible()

    operate(staff, page_of(Application.objects.get()), "Accept")
    contract = Contract.objects.get()
    operate(staff, page_of(contract), "Take a payment")
    clock("2025-08-31")
    operate(staff, page_of(contract), "Start supply", day_reading=1000, start_date="2025-09-01")
    activate(customer, contract)
    customer.goto(reverse("leave", args=[contract.pk]))
    expect(customer.get_by_text("Δεν υπάρχει ρήτρα αποχώρησης")).to_be_visible()
    submit(customer)

    clock("2025-10-01")
    for page, email in ((staff, "admin@example.com"), (customer, "new@example.com")):
        sign_in(page, email)
    operate(
        staff, page_of(contract), "Add a reading", day_reading=1300, day="2025-09-30", kind="final"
    )
    run_billing(staff)
    customer.goto("/")
    expect(customer.locator(".hero")).to_contain_text("70,81 €")  # The deposit, 149.60, less 78.79.
    expect(customer.locator(".hero")).to_contain_text("01/11/2025")

    operate(staff, page_of(contract), "Record a refund")
    customer.goto(reverse("payments", args=[contract.pk]))
    expect(customer.locator(".rows li").first).to_contain_text("Επιστροφή χρημάτων")
    assert (supplier.balance(contract), Bill.objects.latest("pk").kind) == (0, "final")
    supplier.assert_books_right()


def tour(page, urls, prefix=""):
    faults = Watch(page).faults
    for url in urls:
        page.goto(url)
        faults += faults_of(
            page, prefix + re.sub(r"\d+|(?<=apply/).+", "", url.removeprefix("/admin"))
        )
    return faults


def test_every_portal_page_is_accessible_and_fits_a_phone(open_page, clock, stand_in):
    clock(TODAY)
    supplier = Supplier()
    world = build(supplier)
    contract = world.contract
    visitor = open_page()
    public = [
        "/",
        "/programmes/",
        "/quote/",
        "/apply/",
        "/terms/",
        "/terms/general-terms/",
        "/activate/",
        "/activate/stale/",
        "/accounts/login/",
        "/accounts/password/reset/",
        "/nowhere/",
    ]
    public += [links.path_for(world.bill), "/pay/bill/stale/"]
    public += [f"/pay/result/?s={ORDER_CODE}", f"/pay/stand-in/{ORDER_CODE}/"]
    faults = tour(visitor, [*public, status_path(world.application)], "visitor")
    visitor.goto("/apply/")
    visitor.locator("[name=programme]").select_option("blue-generous-max-business")
    expect(visitor.locator("[data-programme]:visible")).to_contain_text("235,64")
    faults += faults_of(visitor, "apply-chosen")
    visitor.goto("/quote/")
    submit(visitor, day_kwh=3600)
    faults += faults_of(visitor, "quote-result")

    holder = open_page(contract.customer.email)
    names = [*dict(MENU), "prices", "pay", "mandate", "change", "leave", "withdraw"]
    urls = [reverse(name, args=[contract.pk]) for name in names] + [
        reverse("bill", args=[world.bill.pk - 1])
    ]
    urls += [reverse(name, args=[contract.customer_id]) for name in ("profile", "sharing", "erase")]
    faults += tour(
        holder,
        [
            *urls,
            "/account/",
            "/accounts/password/change/",
            "/accounts/2fa/",
            "/accounts/2fa/totp/activate/",
        ],
        "holder",
    )
    for name, form in (
        ("readings", {"day_reading": 1, "night_reading": "x"}),
        ("change", {"programme": "yellow-free-home"}),
    ):
        holder.goto(reverse(name, args=[contract.pk]))
        submit(holder, **form)
        faults += faults_of(holder, f"{name}-sent")

    new = supplier.contract(programme="orange-example", start_date="2025-10-15", language="en")
    supplier.contract(customer=3)
    supplier.load(
        "prices",
        [
            {"start": f"2025-10-16T{hour:02d}:00+03:00", "price": 30 * abs(hour - 12) - 20}
            for hour in range(24)
        ],
    )
    urls = ["/", *(reverse(name, args=[new.pk]) for name in [*dict(MENU), "prices"])]
    assert faults + tour(open_page(supplier.login(new).email), urls, "empty") == []


def test_the_api_docs_load_from_this_site_alone(open_page):
    page, elsewhere = open_page(), []
    page.on(
        "request",
        lambda request: (
            request.url.startswith(("http://localhost", "data:")) or elsewhere.append(request.url)
        ),
    )
    page.goto("/api/v1/docs/")
    expect(page.locator("[data-path='/api/v1/quote/']")).to_be_visible()
    assert elsewhere == []

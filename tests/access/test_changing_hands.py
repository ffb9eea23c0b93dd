"""An address or a supply passes from one person to another, and nothing else does."""

import io
import json
import zipfile
from decimal import Decimal

import pytest
from django.contrib.admin.models import LogEntry
from django.core.files.base import ContentFile
from django.core.management import call_command
from django.urls import reverse
from pypdf import PdfReader

from billing import privacy
from billing.cases import answer_case, open_case
from billing.deposits.first import accept_application, start_supply
from billing.documents.pdf import notice_pdf
from billing.models import Case
from billing.payments import recording
from billing.runs.run import run_billing
from customers.access import share
from customers.contracts import applications
from customers.mail.notices import notify
from customers.models import Application, Contract, Customer, Notice, Supply, User
from revma.api.tokens import create_token
from revma.portal.access import MENU
from tests.access.people import (
    NEW_PASSWORD,
    Person,
    api,
    give_second_step,
    link_sent_to,
    mail_to,
)
from tests.supplier import GENEROUS, day, tax_id

OLD = "customer1@example.com"


def download(customer):
    return zipfile.ZipFile(io.BytesIO(privacy.data_archive(customer))).read("data.json").decode()


def all_shown_to(user, contract):
    """Join every page, API answer and download that the user has about the contract."""
    person, program = Person(), api(create_token(user, name="App"))
    person.force_login(user)
    pages = [reverse(name, args=[contract.pk]) for name, _ in MENU]
    pages += [reverse("bill", args=[bill.pk]) for bill in contract.bills.all()]
    answers = [person.get(url) for url in pages]
    answers += [program.get(f"/api/v1/{name}/") for name in ("contracts", "payments", "bills")]
    assert {each.status_code for each in answers} == {200}
    return " ".join([*(each.text for each in answers), download(contract.customer)])


def apply(supply_number, **details):
    usual = {"name": "Δείγμα Αιτούντος", "email": "new@example.com", "address": "Οδός", "kva": 8}
    application = Application(
        tax_id=tax_id(77),
        supply_number=supply_number,
        use="household",
        programme_id=GENEROUS,
        **usual | details,
    )
    papers = {kind: ContentFile(b"%PDF-", name="x.pdf") for kind in ("identity", "recent_bill")}
    applications.submit(application, papers, today=day("2025-10-01"))
    return application


def test_staff_changing_an_address_closes_a_login_that_it_had_already_left(supplier, administrator):
    contract = supplier.contract()
    holder = Person().sign_in(supplier.login(contract).email)
    guest = Person().sign_in(supplier.login(contract, holder=False, email="g@example.com").email)
    program = api(holder.make_token())
    holder.change_address(contract.customer, "second@example.com")
    assert holder.sees(contract)
    administrator.operate("customers_customer_edit", contract.customer, email="third@example.com")
    assert (holder.sees(contract), guest.sees(contract)) == (False, False)
    assert program.get("/api/v1/contracts/").status_code == 401
    assert Person().activate(contract).sees(contract)


def test_staff_putting_an_address_back_leave_its_login_and_guests(supplier, administrator):
    contract = supplier.contract()
    holder = Person().sign_in(supplier.login(contract).email)
    share(contract.customer, email="guest@example.com")
    holder.change_address(contract.customer, "mistyped@example.com")
    link = link_sent_to("mistyped@example.com")
    administrator.operate("customers_customer_edit", contract.customer, email=OLD)
    assert (holder.sees(contract), contract.customer.accesses.count()) == (True, 2)
    assert not Person().opens(link)


def test_the_login_follows_a_new_address_once_it_is_proved(supplier):
    contract = supplier.contract()
    before = Person().sign_in(supplier.login(contract).email)
    assert "a link to the new address" in before.change_address(contract.customer, "new@x.gr").text
    assert "n•••@x.gr" in mail_to(OLD)[0].body
    Person().post(link_sent_to("new@x.gr"), {"password": NEW_PASSWORD})
    assert Person().sign_in("new@x.gr", NEW_PASSWORD).sees(contract)
    assert before.email is None


def test_the_next_owner_of_an_address_inherits_nothing_by_activating(supplier):
    first, third = supplier.contract(), supplier.contract()
    user = supplier.login(first)
    share(third.customer, email=OLD)
    before = Person().sign_in(OLD, secret=give_second_step(user))
    program = api(before.make_token())
    before.change_address(first.customer, "elsewhere@example.com")
    second = supplier.contract(email=OLD)
    after = Person().activate(second)
    assert [after.sees(each) for each in (first, second, third)] == [False, True, False]
    assert (before.email, program.get("/api/v1/contracts/").status_code) == (None, 401)


def test_the_next_owner_of_an_address_inherits_nothing_by_a_reset(supplier):
    contract = supplier.contract()
    Person().sign_in(supplier.login(contract).email).change_address(contract.customer, "new@x.gr")
    after = Person()
    after.reset_password(OLD)
    assert not after.sign_in(OLD, NEW_PASSWORD).sees(contract)
    Person().post(link_sent_to("new@x.gr"), {"password": NEW_PASSWORD})
    assert Person().sign_in("new@x.gr", NEW_PASSWORD).sees(contract)


def test_one_person_keeps_two_customers_that_share_an_address(supplier):
    home, shop = supplier.contract(), supplier.contract(email=OLD)
    supplier.login(home)
    person = Person().activate(shop)
    assert (person.sees(home), person.sees(shop)) == (True, True)


def test_mail_that_was_waiting_does_not_go_to_the_wrong_address(supplier, administrator):
    contract = supplier.contract()
    notify("refund", contract, key=1, amount=Decimal(5), payment_date=day("2025-10-01"))
    administrator.operate("customers_customer_invite", contract.customer)
    administrator.operate("customers_customer_edit", contract.customer, email="right@example.com")
    assert (len(mail_to(OLD)), len(mail_to("right@example.com"))) == (0, 1)


@pytest.mark.parametrize("change", ["staff mend it", "the holder moves", "two months pass"])
def test_an_applications_link_does_not_last(supplier, administrator, clock, change):
    application = apply("77777777701")
    link = applications.status_path(application)
    contract = accept_application(application, today=day("2025-10-05"), deposit=Decimal(0))
    assert Person().opens(link)
    if change == "two months pass":
        clock("2025-12-05")
    elif change == "the holder moves":
        Person().sign_in(supplier.login(contract).email).change_address(contract.customer, "b@x.gr")
    else:
        administrator.operate("customers_customer_edit", contract.customer, email="right@x.gr")
    assert not Person().opens(link)


def test_a_former_tenant_sees_nothing_that_the_next_one_gave(supplier, clock):
    first = supplier.contract(address="Οδός Πρώτη 1")
    supplier.read(first, "2025-09-30", 1300, "final")
    supplier.contract(
        supply_number="70000000102",
        start_date="2025-10-01",
        address="Οδός Δεύτερη 1, κουδούνι Επόμενου",
        kva=12,
        area_m2="777.77",
    )
    supplier.run("2025-10-01")
    notify("refund", first, key=1, amount=Decimal(5), payment_date=day("2025-10-01"))
    letter = PdfReader(io.BytesIO(notice_pdf(Notice.objects.get()))).pages[0].extract_text()
    shown = all_shown_to(supplier.login(first), first) + letter
    assert "Οδός Πρώτη 1" in letter
    assert [each for each in ("Επόμενου", "12 kVA", '"12.00"', "777.77") if each in shown] == []


def test_an_applicant_sees_and_changes_nothing_of_the_present_tenant(supplier, clock):
    first = supplier.contract(address="Οδός Πρώτη 1, κουδούνι Προηγούμενου", area_m2="777.77")
    application = apply("70000000102", address="Οδός Δεύτερη 1", kva=12)
    second = accept_application(
        application, today=day("2025-10-01"), deposit=Decimal(50), tariff_type="Γ1Ν"
    )
    shown = all_shown_to(supplier.login(second), second)
    assert [each for each in ("Προηγούμενου", "777.77", "Δεύτερη") if each in shown] == ["Δεύτερη"]
    assert Supply.objects.values_list("kva", "tariff_type").get() == (8, "")

    supplier.read(first, "2025-10-02", 1300, "final")
    supplier.pay(second, "2025-10-02", 50)
    start_supply(second, start_date=day("2025-10-03"), day_reading=1300, today=day("2025-10-05"))
    assert Supply.objects.values_list("address", "kva", "tariff_type").get() == (
        "Οδός Δεύτερη 1",
        12,
        "Γ1Ν",
    )


@pytest.mark.parametrize("mend", ["taken off", "reversed"])
def test_a_payer_who_was_matched_by_mistake_leaves_no_name_behind(supplier, clock, mend):
    contract = supplier.contract()
    own, foreign = (supplier.pay(contract, "2025-10-02", amount) for amount in (10, 20))
    for payment, name in ((own, "ΔΙΚΟΣ ΤΟΥ"), (foreign, "ΞΕΝΟΣ ΠΛΗΡΩΤΗΣ")):
        payment.payer, payment.reference = name, f"ΡΕΥΜΑ {name}"
        payment.save()
    if mend == "taken off":
        recording.unmatch(foreign)
    else:
        recording.reverse(foreign, day=day("2025-10-03"))
    shown = all_shown_to(supplier.login(contract), contract)
    assert ("ΔΙΚΟΣ ΤΟΥ" in shown, "ΞΕΝΟΣ" in shown) == (True, False)
    for_staff = api(create_token(supplier.staff("finance"), name="App"))
    assert "ΞΕΝΟΣ" in for_staff.get(f"/api/v1/payments/{foreign.pk}/").text


@pytest.mark.parametrize("left_as", [{"is_staff": False}, {"is_staff": False, "is_active": False}])
def test_inviting_a_former_employee_and_erasing_leaves_their_trail(
    supplier, administrator, left_as
):
    contract, other, employee = supplier.contract(), supplier.contract(), supplier.staff("agent")
    Person().sign_in(employee.email).operate(
        "customers_contract_pay", other, amount="5", method="cash"
    )
    administrator.operate("customers_user_edit", employee, **left_as)
    versions = employee.history.count()
    holder = Person().sign_in(supplier.login(contract).email)
    holder.post(reverse("sharing", args=[contract.customer_id]), {"email": employee.email})
    holder.post(reverse("erase", args=[contract.customer_id]), {"agreed": "on"})
    assert Customer.objects.get(pk=contract.customer_id).erased_date
    assert LogEntry.objects.filter(user__email=employee.email).count() == 1
    assert (other.payments.get().recorded_by, employee.history.count()) == (employee, versions)
    assert not User.objects.filter(email=OLD).exists()


def test_erasing_keeps_what_staff_did_to_the_customers_own_login(supplier, administrator):
    contract = supplier.contract()
    user = supplier.login(contract)
    administrator.operate("customers_customer_invite", contract.customer)
    link = link_sent_to(OLD)
    for is_active in (False, True):
        administrator.operate("customers_user_edit", user, is_active=is_active)
    Person().sign_in(OLD).post(reverse("erase", args=[contract.customer_id]), {"agreed": "on"})
    assert user.history.filter(history_user__email="admin@example.com", is_active=False).exists()
    assert contract.customer.notices.get().kind == "activation"
    assert (Person().sign_in(OLD).email, Person().opens(link)) == (None, False)


def test_anonymising_takes_the_person_out_and_leaves_who_did_what(supplier, administrator):
    application = apply("77777777701", name="Μοναδικό Όνομα", email="unique@example.com")
    administrator.operate("customers_application_accept", application, deposit="0")
    contract = Application.objects.get().contract
    customer, user = contract.customer, supplier.login(contract)
    administrator.operate("customers_customer_edit", customer, phone="2109999999")
    administrator.operate("customers_user_edit", user, is_active=False)
    case = open_case(contract, kind="complaint", text="Μοναδικό αίτημα", today=day("2025-10-05"))
    answer_case(case, answer="Μοναδική απάντηση", today=day("2025-10-05"))
    administrator.operate("customers_contract_withdraw", contract)
    privacy.erase(Customer.objects.get(), today=day("2025-10-05"))
    assert privacy.anonymise_expired(today=day("2041-01-01")) == 1

    tables = [each.objects for each in (Customer, Application, Case, User, LogEntry, Notice)]
    tables += [each.history for each in (Customer, Application, Case, User)]
    remains = json.dumps([list(each.values()) for each in tables], default=str, ensure_ascii=False)
    assert [
        each for each in ("Μοναδικ", "unique@", "2109999999", tax_id(77)) if each in remains
    ] == []
    by_staff = {"history_user__email": "admin@example.com"}
    assert Customer.history.filter(**by_staff).count() == 2
    assert Application.history.filter(**by_staff, status="accepted").exists()
    for notice in Notice.objects.all():
        assert administrator.opens(reverse("admin:customers_notice_change", args=[notice.pk]))


def test_taking_back_an_invitation_leaves_no_login_and_a_guest_can_leave(supplier):
    contract = supplier.contract()
    holder = Person().sign_in(supplier.login(contract).email)
    invited = share(contract.customer, email="Mistyped@example.com")
    holder.post(reverse("unshare", args=[contract.customer_id, invited.pk]))
    assert (User.objects.count(), mail_to("mistyped@example.com")) == (1, [])
    guest = supplier.login(contract, holder=False, email="guest@example.com")
    Person().sign_in(guest.email).post(reverse("give_up_access", args=[guest.accesses.get().pk]))
    assert contract.customer.accesses.get().holder


def test_the_second_step_and_every_customer_at_the_address_move_with_the_login(supplier):
    home, shop = supplier.contract(), supplier.contract(email=OLD)
    user = supplier.login(home)
    user.accesses.create(customer=shop.customer, holder=True)
    secret = give_second_step(user)
    before = Person().sign_in(OLD, secret=secret)
    for contract in (home, shop):
        before.change_address(contract.customer, "new@x.gr")
    Person().post(link_sent_to("new@x.gr"), {"password": NEW_PASSWORD})
    assert Person().sign_in("new@x.gr", NEW_PASSWORD).email is None
    after = Person().sign_in("new@x.gr", NEW_PASSWORD, secret=secret)
    assert (after.sees(home), after.sees(shop), before.email) == (True, True, None)


@pytest.mark.parametrize("address_lost", [True, False])
def test_closing_logins_does_not_let_the_mailboxs_reader_in(supplier, administrator, address_lost):
    contract = supplier.contract()
    give_second_step(supplier.login(contract))
    administrator.operate(
        "customers_customer_close_logins", contract.customer, address_lost=address_lost
    )
    if address_lost:
        Person().post("/activate/", {"tax_id": tax_id(1), "supply_number": "70000000101"})
        assert mail_to(OLD) == []
    else:
        assert not Person().activate(contract).sees(contract)


def test_a_waiting_bill_goes_on_paper_once_the_address_is_removed(supplier, administrator):
    contract = supplier.contract()
    run_billing(day("2025-10-01"), today=day("2025-10-01"))
    administrator.operate("customers_customer_edit", contract.customer, email="")
    call_command("deliver_bills")
    assert contract.bills.get().delivery.state == "to_print"


def test_a_used_link_stays_used_after_erasure_and_a_new_invitation(supplier, administrator, clock):
    contract = supplier.contract()
    person = Person().activate(contract)
    used = link_sent_to(OLD)
    clock("2025-10-06")
    person.post(reverse("account_reauthenticate"), {"password": NEW_PASSWORD})
    person.post(reverse("erase", args=[contract.customer_id]), {"agreed": "on"})
    administrator.operate("customers_customer_invite", contract.customer)
    assert (Person().opens(used), Person().opens(link_sent_to(OLD))) == (False, True)


def test_staff_can_mend_the_details_of_a_contract_that_is_not_running(supplier, administrator):
    ended = supplier.contract(address="Οδός Λάθος 1")
    supplier.read(ended, "2025-09-30", 1300, "final")
    administrator.operate("customers_contract_own_details", ended, address="Οδός Σωστή 1")
    assert supplier.bill(ended, "2025-10-01").addressee.supply_address == "Οδός Σωστή 1"

    coming = accept_application(apply("77777777701"), today=day("2025-10-01"), deposit=Decimal(0))
    administrator.operate("customers_contract_own_details", coming, kva=12, tariff_type="Γ1Ν")
    administrator.operate("customers_supply_edit", coming.supply, address="Οδός Νέα 2")
    start_supply(coming, start_date=day("2025-10-03"), day_reading=0, today=day("2025-10-05"))
    coming = Contract.objects.get(pk=coming.pk)
    assert (coming.address, coming.site.kva, coming.site.tariff_type) == ("Οδός Νέα 2", 12, "Γ1Ν")


def test_a_payment_that_names_the_former_tenants_number_is_theirs(supplier):
    first = supplier.contract()
    supplier.read(first, "2025-09-30", 1300, "final")
    second = supplier.contract(supply_number="70000000102", start_date="2025-10-01")
    rows = [{"reference": f"7000000010{n}", "date": "2025-10-02", "amount": n} for n in (1, 2, 9)]
    supplier.load("payments", rows)
    assert (supplier.balance(first), supplier.balance(second)) == (-1, -2)

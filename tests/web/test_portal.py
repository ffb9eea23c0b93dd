import re

import pytest
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.core import mail
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from customers.models import Reading, User
from revma.portal.access import MENU
from tests.supplier import BLUE, PASSWORD, run_queued_tasks
from tests.web.world import picture


@pytest.fixture
def contract(supplier, client, clock):
    contract = supplier.contract(language="en")
    client.force_login(supplier.login(contract))
    return contract


def page(name, contract):
    return reverse(name, args=[contract.pk])


def mailed_link():
    run_queued_tasks()
    return re.search(r"http://localhost:8000(/\S+)", mail.outbox[-1].body)[1]


def ask_for_link(client, contract):
    return client.post(
        "/activate/", {"tax_id": f"EL {contract.customer.tax_id}", "supply_number": "7 00000001-01"}
    )


def test_activation_needs_the_link_sent_to_the_contracts_address_and_works_once(supplier, client):
    contract = supplier.contract()
    ask_for_link(client, contract)
    assert not User.objects.exists()
    link = mailed_link()
    assert mail.outbox[0].to == ["customer1@example.com"]
    assert client.post(link, {"password": "short"}).context["form"].errors
    assert client.post(link, {"password": PASSWORD}).url == "/accounts/login/"
    assert client.post(link, {"password": "another sample password"}).status_code == 404
    signed_in = client.post(
        "/accounts/login/", {"login": "Customer1@example.com", "password": PASSWORD}, follow=True
    )
    assert signed_in.request["PATH_INFO"] == page("contract_home", contract)


def test_activation_says_the_same_for_unknown_details_and_is_rate_limited(supplier, client):
    contract = supplier.contract()
    unknown = client.post("/activate/", {"tax_id": "094014201", "supply_number": "79999999901"})
    answers = [ask_for_link(client, contract) for _ in range(4)]
    assert unknown.context["sent"] == answers[0].context["sent"]
    assert [each.status_code for each in answers] == [200, 200, 200, 429]


@pytest.mark.parametrize("change", ["three days pass", "the address changes"])
def test_an_activation_link_goes_stale(supplier, client, clock, change):
    contract = supplier.contract()
    ask_for_link(client, contract)
    link = mailed_link()
    if change == "three days pass":
        clock("2025-10-09")
    else:
        contract.customer.email = "other@example.com"
        contract.customer.save()
    assert client.get(link).status_code == 404


def test_wrong_passwords_are_rate_limited_and_a_reset_link_works(supplier, client):
    supplier.login(supplier.contract())
    for password in ["wrong"] * 5 + [PASSWORD]:
        assert (
            client.post(
                "/accounts/login/", {"login": "customer1@example.com", "password": password}
            ).status_code
            == 200
        )
    client.post("/accounts/password/reset/", {"email": "customer1@example.com"})
    link = re.search(r"http://testserver(/\S+)", mail.outbox[0].body)[1]
    client.post(
        client.get(link).url, dict.fromkeys(("password1", "password2"), "a new sample password")
    )
    assert User.objects.get().check_password("a new sample password")


def test_with_totp_the_password_alone_is_not_enough(supplier, client):
    contract = supplier.contract()
    TOTP.activate(supplier.login(contract), generate_totp_secret())
    assert client.post(
        "/accounts/login/", {"login": "customer1@example.com", "password": PASSWORD}
    ).url == reverse("mfa_authenticate")
    assert client.get(page("bills", contract)).status_code == 302


def test_read_access_is_given_by_a_link_and_can_be_taken_back(client, contract):
    guest = type(client)()
    client.post(page("sharing", contract.customer), {"email": "guest@example.com"})
    guest.post(mailed_link(), {"password": PASSWORD})
    guest.post("/accounts/login/", {"login": "guest@example.com", "password": PASSWORD})
    assert guest.get(page("bills", contract)).status_code == 200
    assert (
        guest.post(
            page("readings", contract), {"day_reading": 1100, "date": "2025-10-05"}
        ).status_code
        == 403
    )
    client.post(
        reverse(
            "unshare", args=[contract.customer_id, contract.customer.accesses.get(holder=False).pk]
        )
    )
    assert guest.get(page("bills", contract)).status_code == 404


def test_home_says_what_to_pay_by_when_and_what_it_earns_in_either_language(
    supplier, client, contract
):
    supplier.run("2025-10-01")
    english = client.get(page("contract_home", contract)).text
    assert "Pay by 21/10/2025 and get <b>2.46\xa0€</b> off" in english
    assert all(
        each in english for each in ("75.13\xa0€", contract.payment_code, "around 01/11/2025")
    )
    client.post("/language/", {"language": "el"})
    assert (
        "Πληρώστε έως 21/10/2025 και κερδίστε έκπτωση <b>2,46\xa0€</b>"
        in client.get(page("contract_home", contract)).text
    )


def test_a_reading_takes_greek_spellings_and_a_photo_and_shows_the_bill_it_brings(client, contract):
    form = {"day_reading": "1 350", "date": "5/10/25", "photo": picture("meter.html")}
    shown = client.post(page("readings", contract), form, follow=True)
    # 350 kWh over 35 days: 64.52 of supply, 17.82 regulated, 0.38 special fee and 4.94 VAT.
    assert "About 87.66\xa0€" in shown.text
    photo = client.get(reverse("photo", args=[contract.pk, Reading.objects.latest("pk").pk]))
    assert (photo["Content-Type"], photo["X-Content-Type-Options"]) == ("image/jpeg", "nosniff")


def test_a_page_dressed_as_a_photo_is_refused(client, contract):
    fake = SimpleUploadedFile("meter.png", b"<html><script>alert(1)</script>", "image/png")
    shown = client.post(
        page("readings", contract), {"day_reading": 1350, "date": "2025-10-05", "photo": fake}
    )
    assert ("not a JPEG, PNG or WebP" in shown.text, contract.readings.count()) == (True, 1)


def test_a_surprising_reading_asks_for_a_second_look(client, contract):
    form = {"day_reading": 4000, "date": "2025-10-05"}
    assert 'type="checkbox" name="confirmed"' in client.post(page("readings", contract), form).text
    client.post(page("readings", contract), form | {"confirmed": "on"})
    assert Reading.objects.latest("pk").status == "waiting"


def test_an_oversized_upload_is_refused_unread(client, contract):
    assert client.post(page("readings", contract), CONTENT_LENGTH=str(10**9)).status_code == 413


def test_the_exit_fee_is_shown_before_a_change_can_be_confirmed(supplier, client, clock):
    contract = supplier.contract(**BLUE, language="en")
    client.force_login(supplier.login(contract))
    form = {"programme": "green-example", "start_date": "2025-10-06", "agreed": "yes"}
    review = client.post(page("change", contract), form)
    assert ("220.59\xa0€" in review.text, contract.enrolments.count()) == (
        True,
        1,
    )  # 12.90 × 513 / 30
    client.post(page("change", contract), form | {"agreed": review.context["terms"]})
    assert contract.enrolments.count() == 2


def test_a_mandate_needs_a_valid_iban(client, contract):
    form = {"holder_name": "Δείγμα", "iban": "GR96 0810 0010 0000 0123 4567 891", "agreed": "on"}
    assert "not a valid IBAN" in client.post(page("mandate", contract), form).text
    client.post(page("mandate", contract), form | {"iban": "gr96 0810 0010 0000 0123 4567 890"})
    assert contract.mandates.get().iban == "GR9608100010000001234567890"


def test_changing_the_address_for_bills_tells_the_old_one(client, contract):
    client.post(
        page("profile", contract.customer),
        {"email": "new@example.com", "language": "en", "supplier": "on"},
    )
    run_queued_tasks()
    assert (mail.outbox[0].to, contract.customer.consents.get().purpose) == (
        ["customer1@example.com"],
        "supplier",
    )


def test_use_downloads_as_csv(supplier, client, contract):
    supplier.run("2025-10-01")
    assert (
        b"".join(client.get(page("use_csv", contract))).decode().splitlines()[1]
        == "01/09/2025;0;300;0,00;75,13;30"
    )


def test_pages_take_as_many_queries_however_long_the_history_is(supplier, client, contract, clock):
    clock("2026-09-10")
    client.force_login(User.objects.get())

    def counts():
        found = {}
        for name, _ in MENU * 2:
            with CaptureQueriesContext(connection) as queries:
                assert client.get(page(name, contract)).status_code == 200
            found[name] = len(queries)
        return found

    def live(months):
        for month in months:
            supplier.read(contract, f"2026-{month:02d}-01", 2000 + 300 * month)
            supplier.pay(
                contract,
                f"2026-{month:02d}-05",
                supplier.bill(contract, f"2026-{month:02d}-02").total,
            )

    live([1, 2])
    few = counts()
    live(range(3, 10))
    assert {name: count for name, count in counts().items() if count > few[name]} == {}


def test_pages_carry_a_strict_content_security_policy(client, contract):
    policy = client.get(page("contract_home", contract))["Content-Security-Policy"]
    assert ("default-src 'self'" in policy, "unsafe" in policy) == (True, False)

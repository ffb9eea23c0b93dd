import io
import json
import zipfile

from django.forms import model_to_dict

from billing import privacy
from billing.models import Bill
from customers.models import Customer, User
from tests.supplier import day


def test_the_archive_holds_the_customers_own_data_only(supplier):
    contract, _ = supplier.contract(), supplier.contract()
    supplier.run("2025-10-01")
    supplier.pay(contract, "2025-10-02", 10)
    text = (
        zipfile.ZipFile(io.BytesIO(privacy.data_archive(contract.customer)))
        .read("data.json")
        .decode()
    )
    data = json.loads(text)
    assert [len(data[part]) for part in ("contracts", "bills", "payments", "readings")] == [
        1,
        1,
        1,
        1,
    ]
    assert (data["bills"][0]["total"], "Πελάτη 2" in text) == ("75.13", False)


def test_each_consent_is_kept_with_its_date(supplier):
    customer = supplier.contract().customer
    for on, given in (
        ("2025-09-01", False),
        ("2025-09-02", True),
        ("2025-09-03", True),
        ("2025-09-04", False),
    ):
        privacy.set_consent(customer, purpose="supplier", given=given, today=day(on))
    assert [(str(each.decided_date), each.given) for each in customer.consents.order_by("pk")] == [
        ("2025-09-02", True),
        ("2025-09-04", False),
    ]


def test_erasure_closes_the_login_now_and_anonymises_after_15_years(supplier):
    contract = supplier.contract()
    customer = contract.customer
    supplier.login(contract)
    privacy.set_consent(customer, purpose="supplier", given=True, today=day("2025-09-02"))
    supplier.read(contract, "2025-09-30", 1300, "final")
    supplier.run("2025-10-01")
    privacy.erase(customer, today=day("2025-10-05"))
    assert not (User.objects.exists())
    assert not (customer.consents.exists())
    assert privacy.anonymise_expired(today=day("2040-09-30")) == 0
    assert privacy.anonymise_expired(today=day("2040-10-01")) == 1
    remains = (
        f"{model_to_dict(Customer.objects.get())} {Bill.objects.get().addressee} "
        f"{list(Customer.history.all())}"
    )
    assert not any(detail in remains for detail in ("Δείγμα", customer.tax_id, customer.email))
    supplier.assert_books_right()


def test_a_running_contract_is_never_anonymised(supplier):
    privacy.erase(supplier.contract().customer, today=day("2025-10-05"))
    assert privacy.anonymise_expired(today=day("2060-01-01")) == 0

"""Records as format 1 stored them, taken through the migrations."""

import hashlib
from contextlib import contextmanager
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal.auth import generate_totp_secret
from django.contrib.auth.models import Permission
from django.core.management import call_command
from django.db import IntegrityError, connection, transaction
from django.db.migrations.executor import MigrationExecutor

from billing.corrections.finding import open_correction
from billing.deposits.first import accept_application
from billing.models import Correction
from customers.models import Contract, IntervalReading, MeterDay
from tests.access.people import Person, api
from tests.access.test_changing_hands import apply
from tests.bank.upgrading import bank_comes_through
from tests.supplier import Supplier, amounts, day

FORMAT_1 = [
    ("revma", "0001_initial"),
    ("billing", "0002_guards"),
    ("customers", "0003_name_search"),
]
REPORT = "/api/v1/reports/vat/?first_day=2025-01-01&last_day=2025-12-31"
INTERVAL = ("start_at", "minutes", "kwh")
INTERVALS = [
    (datetime(2025, 10, 25, 23, 45, tzinfo=UTC), 15, Decimal("0.0001")),
    (datetime(2025, 10, 26, 0, 0, tzinfo=UTC), 30, Decimal(0)),
    (datetime(2025, 10, 26, 23, 0, tzinfo=UTC), 60, Decimal("99998.9999")),
]


@contextmanager
def back_in_format_1():
    """The way there and back is slow, so one test takes every kind of record along."""
    executor = MigrationExecutor(connection)
    executor.migrate(FORMAT_1)
    try:
        yield executor.loader.project_state(FORMAT_1).apps.get_model
    finally:
        call_command("migrate", verbosity=0)


@pytest.mark.long
@pytest.mark.both
@pytest.mark.django_db(transaction=True)
def test_format_1_comes_through_whole():
    supplier = Supplier()
    former = supplier.contract(address="Οδός Πρώτη 1")
    supplier.read(former, "2025-09-30", 1300, "final")
    present = supplier.contract(
        supply_number="70000000102",
        start_date="2025-10-01",
        address="Οδός Δεύτερη 1",
        day_reading=1300,
    )
    applied = apply("70000000103", address="Οδός Τρίτη 1", kva=12)
    coming = accept_application(applied, today=day("2025-10-01"), deposit=Decimal(0))
    agent, chief, holder = supplier.staff("agent"), supplier.staff("admin"), supplier.login(former)

    moved, corrected = supplier.contract(), supplier.contract()
    for contract, by_staff in ((moved, False), (corrected, True)):
        user, customer = supplier.login(contract), contract.customer
        supplier.login(contract, holder=False, email=f"guest{contract.pk}@example.com")
        for number, by in enumerate([user, agent][: 1 + by_staff]):
            customer.email, customer._history_user = f"{number}-{customer.email}", by
            customer.save()

    # Format 1 changed a supply's figures in place.
    rebuilt = supplier.contract(area_m2=80, municipal_fee_rate="1.5")
    for on, area in (("2025-10-01", 100), ("2025-11-01", 120)):
        supplier.run(on)
        rebuilt.supply.area_m2 = area
        rebuilt.supply.save()

    with bank_comes_through(supplier), back_in_format_1() as old_model:
        for row in INTERVALS:
            columns = dict(zip(INTERVAL, row, strict=True), supply_id=moved.supply_id)
            old_model("customers", "IntervalReading").objects.create(**columns)
        tokens = old_model("revma", "ApiToken").objects
        for user in (agent, chief, holder):
            digest = hashlib.sha256(user.email.encode()).hexdigest()
            tokens.create(user_id=user.pk, name="App", digest=digest)
        secret = generate_totp_secret()
        Authenticator.objects.bulk_create(
            Authenticator(user=agent, type=kind, data=data, created_at=datetime.now(UTC))
            for kind, data in (
                ("totp", {"secret": secret}),
                ("recovery_codes", {"seed": "a sample seed", "used_mask": 1}),
            )
        )

    assert list(IntervalReading.objects.order_by("start_at").values_list(*INTERVAL)) == INTERVALS
    assert MeterDay.objects.count() == 2

    stored = str(list(Authenticator.objects.values()))
    assert (secret in stored, "a sample seed" in stored) == (False, False)
    assert Person().sign_in(agent.email, secret=secret).email == agent.email

    agent.groups.get().permissions.add(Permission.objects.get(codename="read_reports"))
    assert api(agent.email).get("/api/v1/corrections/").status_code == 200
    assert [api(each.email).get(REPORT).status_code for each in (agent, chief)] == [403, 200]
    (own,) = api(holder.email).get("/api/v1/contracts/").json()["results"]
    assert own["address"] == "Οδός Πρώτη 1"
    present, coming = (Contract.objects.get(pk=each.pk) for each in (present, coming))
    assert (present.address, coming.address, coming.site.kva) == (
        "Οδός Δεύτερη 1",
        "Οδός Τρίτη 1",
        12,
    )

    assert [each.customer.accesses.count() for each in (moved, corrected)] == [2, 0]

    assert [(str(e.from_date), e.value) for e in rebuilt.supply.figures.order_by("from_date")] == [
        ("0001-01-01", "80"),
        ("2025-10-01", "100"),
        ("2025-11-01", "120"),
    ]
    # 120 m² × 1.5 × 30 / 365, and no issued bill is found to be wrong.
    assert amounts(supplier.bill(rebuilt, "2025-12-01"))["municipal_fee"] == "14.79"
    check = open_correction(reason="Check", from_date=day("2025-01-01"), today=day("2025-12-02"))
    assert (check.touched.count(), Correction.objects.get().status) == (0, "done")
    supplier.assert_books_right()

    with pytest.raises(IntegrityError, match="overlap"), transaction.atomic():
        present.supply.contracts.update(stage="supplied")

"""A small supplier with one record of every kind, all belonging to one customer."""

import io
from decimal import Decimal
from types import SimpleNamespace

from django.contrib.admin.models import LogEntry
from django.core.files.base import ContentFile
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import override_settings
from django.utils import timezone
from PIL import Image

from billing import models as billing
from billing.accounting import remittances
from billing.applying import sign
from billing.cases import open_case
from billing.declaring.filing import make_file
from billing.delivery.printing import make_print_batch
from billing.deposits.review import review_deposits
from billing.insight import simulation
from billing.payments.direct_debit import prepare_file, sign_mandate
from billing.payments.online.orders import new_order
from billing.payments.recording import record_payment
from billing.self_readings import submit_reading
from billing.takeover.comparing import compare_bills
from billing.tax.making import declare_earlier
from common.files.uploads import checked_photo
from common.periods import DAY, Period, add_months
from common.phrases import Phrase
from customers import models as customers
from customers.notes import write_note
from revma.api.tokens import create_token
from revma.models import Upload
from tariffs.models import EnteredPrice, Promotion
from tests.billing.statements import camt, entry, mt940
from tests.supplier import GENEROUS, day, run_queued_tasks, table, tax_id
from tests.takeover.old_system import OldBook, T

TODAY = day("2025-10-16")
IBAN = "GR9608100010000001234567890"
ORDER_CODE = "1000000000000001"
NAME = "<script>alert(1)</script> Παπαδόπουλος"


def picture(name="meter.png"):
    file = io.BytesIO()
    Image.new("RGB", (60, 40), "grey").save(file, "PNG")
    return SimpleUploadedFile(name, file.getvalue(), "image/png")


def _bank_records(supplier, contract):
    """A likely duplicate, a statement that does not add up, a refund and an online order."""
    supplier.load(
        "payments", [{"reference": contract.payment_code, "date": TODAY, "amount": "0.01"}]
    )
    text = f"{NAME} {contract.payment_code}"
    supplier.load(
        "payments", mt940(":61:251016C0,01NTRFNONREF", f":86:{text}", ":61:251016D9,NTRFNONREF")
    )
    file = billing.RefundFile.objects.create(message_id="Sample", created_date=TODAY, total=1)
    contract.refunds.create(
        amount=1,
        holder_name=NAME[:70],
        iban=IBAN,
        status="cancelled",
        requested_date=TODAY,
        file=file,
    )
    order = new_order(
        contract, amount=Decimal(5), now=timezone.now(), code=ORDER_CODE, problem="amount"
    )
    order.check_at = None
    order.save()


def _take_over_records(supplier):
    """One contract that was taken over, and one that waits."""
    old = OldBook(supplier).add().add().load()
    old.balances[1]["balance"] = 1
    file = ContentFile(table(old.balances).encode(), name="balances.csv")
    about = {"date": T, "name": NAME[:20], "done": True, "balances": file}
    billing.TakeOver.objects.create(outcome=old.take_over(), **about)
    found = compare_bills(from_date=None, until_date=None, today=TODAY)
    billing.ParallelRun.objects.create(started_date=TODAY, done=True, comparison=found)


def _lawful_records(contract, application):
    """A refused tax document in a file, an order in a table, a remittance and a contract."""
    with override_settings(REVMA_TAX_CHANNEL_RETAIL="files"):
        declare_earlier(Period(day("2025-05-01"), day("2025-05-01")))
        make_file(now=timezone.now())
    billing.TaxDocument.objects.update(state="refused", errors=[["313", NAME]])
    table = billing.OrderTable.objects.create(created_date=TODAY)
    contract.operator_orders.create(kind="end", state="cancelled", created_date=TODAY, table=table)
    remittance = billing.Remittance(account="vat", date=TODAY, amount=Decimal(1), reference=NAME)
    remittances.record(remittance, today=TODAY)
    signed = customers.Application.objects.get(pk=application.pk)
    signed.pk, signed.status = None, "accepted"
    signed.contract, signed.tax_id = contract, contract.customer.tax_id
    signed.save()


def build(supplier):
    """Call with the clock at TODAY."""
    EnteredPrice.objects.earliest("pk").save()  # Its pages include one for a past version.
    contract = supplier.contract(
        name=NAME, address=f"{NAME} 1", start_date="2024-09-01", deposit=150, night_reading=500
    )
    other = supplier.contract(paper="yes")
    for month in range(8, 14):
        on = add_months(day("2024-09-01"), month)
        if month % 4 == 0:
            supplier.read(contract, on - DAY, 1000 + 200 * month, night_reading=500 + 50 * month)
        bill = supplier.bill(contract, on)
        if month < 12:
            supplier.pay(contract, on.replace(day=28 if month == 9 else 5), bill.amount_due)
    review_deposits(day("2025-10-02"), today=TODAY)
    supplier.collect("2025-10-02")
    photo = checked_photo(picture())
    reading = submit_reading(
        contract,
        day=day("2025-10-10"),
        day_reading=3700,
        night_reading=1150,
        today=TODAY,
        photo=photo,
    )
    payment = record_payment(
        contract, amount=Decimal(5), day=TODAY, today=TODAY, method="cash", reference=NAME
    )
    sign_mandate(contract, holder_name="Δείγμα", iban=IBAN, today=day("2025-10-02"))
    contract.notices.filter(kind="debit_notice").update(state="sent", sent_date="2025-10-02")
    prepare_file(today=TODAY)
    supplier.load("payments", camt(entry("12.34", "άγνωστο")))
    _bank_records(supplier, contract)
    supplier.load(
        "prices", [{"start": f"2025-09-10T{hour:02d}:00+02:00", "price": 150} for hour in range(24)]
    )
    application = customers.Application(
        name=NAME,
        tax_id=tax_id(77),
        email="new@example.com",
        address="Οδός Δείγματος 9",
        supply_number="77777777701",
        use="household",
        kva=8,
        programme_id=GENEROUS,
    )
    sign(
        application,
        {kind: ContentFile(b"%PDF-", name="x.pdf") for kind in ("identity", "recent_bill")},
        now=timezone.now(),
    )
    _lawful_records(contract, application)
    open_case(contract, kind="objection", bill=bill, text=NAME, today=TODAY)
    contract.social_statuses.create(category="b", from_date="2026-01-01", limit_kwh=1400)
    figure = {"supply_number": contract.supply_number, "from": "2026-01-01", "area_m2": 90}
    supplier.load("supplies", [figure], today=TODAY)
    contract.stays.create(ordered_by=NAME, from_date="2024-01-01", until_date="2024-01-02")
    contract.legal_cases.create(date="2024-01-01", reference=NAME)
    contract.collection_steps.create(kind="disconnection", overdue=10, proposed_date=TODAY)
    billing.Hold.objects.create(
        contract=other,
        run_date=TODAY,
        reason=Phrase("No market price for %(day)s.", day=day("2025-10-01")),
    )
    billing.Delivery.objects.filter(bill__contract=other).update(state="to_print")
    make_print_batch(today=TODAY)
    simulation.start(billing.Simulation(programme_id="yellow-free-home"), today=TODAY)
    Promotion.objects.create(
        programme_id="generous-guarantee-home-180",
        title=NAME,
        first_month=TODAY,
        last_month=TODAY,
        target="standing",
        reduction=1,
    )
    customers.TermsChange.objects.create(
        programme_id=GENEROUS, effective_date="2026-01-01", summary=NAME, announced_date=TODAY
    )
    Upload.objects.create(
        kind="readings",
        name=NAME[:20],
        status="checked",
        summary="1 reading added",
        counts=[["readings added", 1]],
        problems=[NAME],
        problem_count=1,
    )
    billing.JobRun.objects.create(
        name="run_collections", date=TODAY, status="failed", started_at=timezone.now()
    )
    _take_over_records(supplier)
    run_queued_tasks()

    users = {
        "holder": supplier.login(contract),
        "reader": supplier.login(contract, holder=False, email="reader@example.com"),
        "stranger": supplier.login(other),
        **{
            role: supplier.staff(role)
            for role in ("agent", "billing", "finance", "read-only", "admin", "no-role")
        },
    }
    write_note(contract, text=NAME, by=users["agent"], today=TODAY, pinned=True, due_date=TODAY)
    tokens = {name: create_token(user, name="App") for name, user in users.items()}
    LogEntry.objects.log_actions(users["admin"].pk, [contract], 2, "Sample")
    return SimpleNamespace(
        supplier=supplier,
        contract=contract,
        other=other,
        bill=bill,
        reading=reading,
        payment=payment,
        application=application,
        users=users,
        tokens=tokens,
    )

"""The back office's lists of bills, money, readings and orders, and the operations on them."""

import io
from decimal import Decimal
from functools import partial
from uuid import uuid4

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from python_calamine import CalamineWorkbook

from billing import models as billing
from billing.cases import open_case
from billing.deposits.formula import Working
from billing.payments.paying_back import request_refund
from billing.tax.making import declare_earlier
from common.periods import Period
from customers.contracts.changes import change_programme
from customers.models import Customer, Notice, Reading, User
from revma.backoffice import bills
from revma.backoffice.links import list_of, page_of
from tests.supplier import GENEROUS, day, run_queued_tasks
from tests.web.world import IBAN

pytestmark = pytest.mark.once
# 300 kWh settled on 1 October cost 78.79, of which 4.27 is VAT, and are due on the 21st.
TODAY = day("2025-10-25")


class Desk:
    def __init__(self, client):
        self.client = client

    def rows(self, model, **filters):
        return list(self.client.get(list_of(model, **filters)).context["cl"].result_list)

    def totals(self, model, **filters):
        page = self.client.get(list_of(model, **filters))
        return [str(amount) for _label, amount in page.context["totals"]]

    def do(self, record, name, *, confirm=False, **data):
        meta, keys = record._meta, [] if isinstance(record, type) else [record.pk]
        url = reverse(f"admin:{meta.app_label}_{meta.model_name}_{name}", args=keys)
        return self._send(url, data, confirm)

    def do_all(self, records, name, *, confirm=False, **data):
        ticked = {"action": name, "_selected_action": [each.pk for each in records]}
        return self._send(list_of(type(records[0])), ticked | data, confirm)

    def _send(self, url, data, confirm):
        """Return what was said, or else what is asked, after a "?", or refused, after a "!"."""
        self.client.cookies.pop("messages", None)
        page = self.client.post(url, data | {"once": uuid4()})
        if confirm:
            page = self.client.post(
                url, data | {"once": uuid4(), "confirmed": page.context["seal"]}
            )
        run_queued_tasks()
        if page.status_code == 302:
            said = map(str, page.wsgi_request._messages)
        elif errors := page.context["form"].errors:
            said = ["!", *(each for some in errors.values() for each in some)]
        else:
            said = ["?", *page.context["doubts"]]
        return " ".join(said).replace("\u00a0", " ")


@pytest.fixture
def desk(supplier, client, clock):
    clock(TODAY)
    client.force_login(supplier.staff("admin"))
    return Desk(client)


def settled(supplier, count=1, reading=1300):
    contracts = [supplier.contract() for _ in range(count)]
    for each in contracts:
        supplier.read(each, "2025-09-30", reading)
    supplier.run("2025-10-01")
    return contracts


def test_bills_are_listed_and_exported_by_what_is_left_to_pay(supplier, desk, monkeypatch):
    paid, late, waiting = settled(supplier, 3)
    supplier.pay(paid, "2025-10-05", "78.79")
    supplier.pay(late, "2025-10-05", "30.00")
    billing.Delivery.objects.filter(bill__contract=waiting).update(deadline=TODAY)

    def whose(**filters):
        return [each.contract for each in desk.rows(billing.Bill, **filters)]

    assert [whose(paid=state) for state in ("paid", "overdue", "unpaid")] == [
        [paid],
        [late],
        [waiting, late],
    ]
    assert whose(paid="unpaid", q=late.supply_number) == [late]
    assert whose(issue_date_from="2025-10-02") == whose(origin="past") == []
    page = desk.client.get(page_of(late.bills.get()), headers={"Accept-Language": "el"}).text
    assert "48,79" in page
    assert "ληξιπρόθεσμος" in page

    monkeypatch.setattr(bills, "MOST_COUNTED", 1)
    monkeypatch.setattr(bills.BillAdmin, "list_per_page", 1)
    page = desk.client.get(list_of(billing.Bill, paid="unpaid"))
    assert "?p=2&amp;paid=unpaid" in page.text
    assert whose(paid="unpaid", p=2) == [late]
    assert "Narrow the list to have them counted" in page.text
    assert "9999999999" not in page.text.replace(",", "")
    file = b"".join(desk.client.get(list_of(billing.Bill, paid="unpaid", export="")))
    _header, *rows = (
        CalamineWorkbook.from_filelike(io.BytesIO(file)).get_sheet_by_index(0).to_python()
    )
    assert [(row[4], row[5], row[8]) for row in rows] == [
        (78.79, "Unpaid", 78.79),
        (78.79, "Overdue", 48.79),
    ]


def test_a_filtered_list_of_bills_takes_as_many_queries_for_more_bills(supplier, desk):
    def queries():
        with CaptureQueriesContext(connection) as made:
            count = len(desk.rows(billing.Bill, paid="overdue", programme=GENEROUS))
        return count, len(made)

    settled(supplier)
    queries()
    one, few = queries()
    settled(supplier, 3)
    assert (one, queries()) == (1, (4, few))


def test_a_bill_is_listed_under_the_programme_that_it_was_for(supplier, desk):
    (contract,) = settled(supplier)
    yellow = "yellow-free-home"
    change_programme(contract, programme=yellow, start_date=day("2025-10-26"), today=TODAY)
    first, second = contract.bills.get(), supplier.bill(contract, "2025-11-01")
    assert desk.rows(billing.Bill, programme=GENEROUS) == [first]
    assert desk.rows(billing.Bill, programme=yellow) == [second]


def test_the_ledger_and_the_tax_documents_add_up_what_they_list(supplier, desk, settings):
    first, _second = settled(supplier, 2)
    supplier.pay(first, "2025-10-05", "30.00")
    ledger = partial(desk.totals, billing.LedgerEntry)
    assert ledger(date_from="2025-10-01") == ["187.58"]
    assert ledger(account="receivables") == ["157.58", "30.00", "127.58"]
    assert ledger(account="receivables", date_from="2025-10-02") == ["0.00", "30.00", "30.00"]
    assert ledger(account="vat", origin="bills", date_to="2025-10-01") == ["0.00", "8.54", "8.54"]
    assert desk.rows(billing.LedgerEntry, account="no such") == []
    page = desk.client.get(list_of(billing.LedgerEntry, account="municipality:Δείγμα"))
    assert "Municipality: Δείγμα" in page.text
    assert desk.totals(billing.Payment, date_from="2025-10-05") == ["30.00"]

    settings.REVMA_TAX_CHANNEL_RETAIL = "files"
    declare_earlier(Period(day("2025-10-01"), TODAY))
    days = {"issue_date_from": "2025-10-01", "issue_date_to": "2025-10-01"}
    assert desk.totals(billing.TaxDocument, mark="awaited", **days) == ["149.04", "8.54"]
    assert desk.rows(billing.TaxDocument, mark="yes", **days) == []
    assert desk.rows(billing.TaxDocument, issue_date_to="2025-09-30") == []

    billing.TaxDocument.objects.update(state="refused")
    assert "2 records" in desk.do_all(list(billing.TaxDocument.objects.all()), "again")
    assert len(desk.rows(billing.TaxDocument, state__exact="waiting")) == 2


def test_bills_and_notices_are_sent_again_in_bulk(supplier, desk, mailoutbox):
    contracts = settled(supplier, 2)
    for each in contracts:
        open_case(each, kind="complaint", text="Sample", today=TODAY)
    Notice.objects.update(state="failed")
    assert "2 records" in desk.do_all(desk.rows(Notice, kind="case_received"), "retry")
    assert sorted(each.to[0] for each in mailoutbox) == [each.customer.email for each in contracts]
    Customer.objects.update(paper=True)
    assert "2 records" in desk.do_all(desk.rows(billing.Bill), "resend")
    assert len(desk.rows(billing.Bill, delivery__state__exact="to_print")) == 2
    bill = contracts[0].bills.get()
    assert desk.do(bill, "resend") == "Bill A-00000001 will be in the next print batch."


def test_only_unusual_bills_are_released_in_bulk(supplier, desk):
    *unusual, unpriced = settled(supplier, 3, reading=6000)
    billing.Hold.objects.filter(contract=unpriced).update(daily_kwh=None)
    assert "2 records" in desk.do_all(desk.rows(billing.Hold), "release")
    assert [each.contract for each in desk.rows(billing.Hold, kind="other")] == [unpriced]
    supplier.run("2025-10-02")
    assert [each.contract for each in billing.Bill.objects.order_by("pk")] == unusual


def test_a_reading_that_implies_ten_times_the_usual_use_is_confirmed_first(supplier, desk):
    (contract,) = settled(supplier)
    reading = supplier.read(contract, "2025-10-20", 1500)
    correct = partial(desk.do, reading, "correct", reason="Misread")
    assert correct(day_reading=3300) == (
        "? 70000000101 would have used 2,000 kWh from 30/09/2025 to 20/10/2025: "
        "100 kWh a day, where 10 is usual."
    )
    assert correct(day_reading=1200).startswith("! It is below the reading of 30/09/2025")
    assert correct(day_reading=1500, demand_kw=80).startswith("? Chargeable demand, kW: 80")
    assert contract.readings.count() == 3
    assert correct(day_reading=3300, confirm=True) == (
        "The reading of 20/10/2025 is corrected from 1,500 to 3,300."
    )
    wrong = contract.readings.get(day=3300)
    assert desk.do(wrong, "correct", day_reading=1510, reason="Misread").startswith("The reading")


def test_readings_are_decided_in_bulk_and_a_wrapped_dial_shows_its_use(supplier, desk):
    contracts = [supplier.contract(day_reading=84500) for _ in range(3)]
    *kept, dropped = [supplier.read(each, "2025-09-30", 310) for each in contracts]
    assert desk.do_all(kept, "accept").count("15,810 kWh") == 2
    assert len(desk.rows(Reading, status__exact="waiting")) == 3
    assert "2 records" in desk.do_all(kept, "accept", confirm=True)
    assert "1 record" in desk.do_all([*kept, dropped], "refuse")
    assert desk.rows(Reading, status__exact="refused") == [dropped]
    assert len(desk.rows(Reading, status__exact="accepted", kind__exact="certified")) == 2


def test_money_far_above_the_debt_is_confirmed_and_each_step_says_the_balance(supplier, desk):
    first, second = settled(supplier, 2)
    row = {"reference": "?", "date": "2025-10-05"}
    supplier.load("payments", [row | {"amount": "7089.00"}, row | {"amount": "80.00"}])
    large, small = billing.Payment.objects.order_by("-amount")
    assert desk.do(large, "match", other=first.payment_code) == (
        "? 7,089.00 € is far above the 78.79 € that Δείγμα Πελάτη 1 owes for 70000000101."
    )
    split = partial(desk.do, large, "split", contract_1=second.payment_code)
    assert split(amount_1="7000").startswith("? 7,000.00 € is far above")
    assert split(amount_1="8000").startswith("! The shares come to 911.00 € more")
    assert split(amount_1="78.79") == (
        "7,089.00 € is split: 78.79 € to 70000000201, 7,010.21 € still to be matched."
    )
    assert desk.totals(billing.Payment, date_from="2025-10-05") == ["7169.00"]
    assert desk.do(small, "match", other=first.payment_code) == (
        "80.00 € is matched to 70000000101, whose balance is now −1.21 €."
    )
    reverse_on = partial(desk.do, small, "reverse")
    assert reverse_on(day="2025-10-04") == "! It is before the payment, which was on 05/10/2025."
    assert reverse_on(day="2025-10-26") == "! The date is in the future."
    assert reverse_on(day=TODAY) == (
        "The payment of 80.00 € is reversed. 70000000101 now has a balance of 78.79 €."
    )
    supplier.assert_books_right()


def test_refunds_approved_in_bulk_still_need_a_second_person(supplier, desk):
    own, others = supplier.contract(), supplier.contract()
    for contract, by in ((own, User.objects.get()), (others, supplier.staff("finance"))):
        supplier.pay(contract, "2025-10-05", "50.00")
        account = {"holder_name": "Δείγμα", "iban": IBAN}
        request_refund(contract, amount=Decimal(50), today=TODAY, by=by, **account)
    refunds = desk.rows(billing.Refund)
    assert desk.client.get(list_of(billing.Refund)).text.count("Δείγμα, GR96 0810 0010") == 2
    form = desk.client.get(reverse("admin:billing_refund_approve", args=[refunds[0].pk]))
    assert "GR96 0810" in form.text
    assert "other than the person who asked" in desk.do_all(refunds, "approve")
    assert [each.contract for each in desk.rows(billing.Refund, status__exact="approved")] == [
        others
    ]


def test_steps_confirmed_in_bulk_spare_whoever_has_paid_and_their_orders_follow(
    supplier, desk, clock
):
    *debtors, payer = settled(supplier, 3)
    supplier.run("2025-11-01")
    clock("2025-12-01")
    desk.client.force_login(User.objects.get())
    supplier.collect("2025-12-01")
    steps = desk.rows(billing.CollectionStep, status__exact="proposed")
    supplier.pay(payer, "2025-12-01", "500.00")
    assert len(steps) == 3
    assert "done for 2 records" in desk.do_all(steps, "confirm")
    orders = desk.rows(billing.OperatorOrder, kind__exact="disconnection")
    assert {each.contract for each in orders} == set(debtors)
    assert "between the order's making" in desk.do_all(orders, "lodged", lodged_date="2020-01-01")
    assert "2 records" in desk.do_all(orders, "lodged", lodged_date="2025-12-01")
    assert "2 records" in desk.do_all(orders, "done")
    assert desk.rows(billing.OperatorOrder, state__exact="done") == orders


def test_deposit_reviews_approved_in_bulk_each_get_their_own_result(supplier, desk):
    contracts = [supplier.contract(deposit=100) for _ in range(3)]
    working = Working(
        Decimal(900), 365, False, Decimal("0.06"), Decimal(120), 400, TODAY, 0, 0, 0, (1, 1, 1)
    )
    *reviews, of_nothing = [
        each.deposit_reviews.create(date=TODAY, working=working, result=result, status="waiting")
        for each, result in zip(contracts, (140, 150, 0), strict=True)
    ]
    approve = partial(desk.do, reviews[0], "approve", reason="Sample")
    assert approve(amount=1400) == "? Deposit: 1,400.00 € is far from the usual 140.00 €."
    assert approve(amount=9000) == "! A deposit can be at most 3,000.00 €."
    assert "2 records" in desk.do_all([*reviews, of_nothing], "adopt")
    assert desk.do(of_nothing, "decline") == "The deposit of 70000000301 stays at 100.00 €."
    assert [each.contract.deposit_required for each in desk.rows(billing.DepositReview)] == [
        100,
        150,
        140,
    ]


def test_a_remittance_unlike_what_is_due_is_confirmed_first(supplier, desk):
    settled(supplier, 2)
    remit = partial(desk.do, billing.Remittance, "create", account="vat", reference="10/2025")
    assert remit(amount="854", date=TODAY) == (
        "? VAT: 854.00 € is unlike the 8.54 € that is billed and not yet passed on."
    )
    assert "that the books say they owe us" in remit(amount="8.54", date=TODAY, received=True)
    assert remit(amount="8.54", date="2024-10-25").startswith("? 25/10/2024 is an unusual date")
    assert remit(amount="854", date="2025-10-26") == "! It cannot be after today."
    assert remit(amount="8.54", date=TODAY) == (
        "VAT: 8.54 € is recorded as paid to them on 25/10/2025."
    )
    assert "unlike the 0.00 €" in remit(amount="8.54", date="2025-10-24")


def test_far_dates_are_confirmed_and_impossible_ones_refused(supplier, desk):
    case = open_case(supplier.contract(), kind="meter_test", text="It runs fast", today=TODAY)
    assert desk.do(case, "book", test_date="2020-11-05").startswith("! The test must be between")
    assert desk.do(case, "book", test_date="2026-05-11") == (
        "? 11/05/2026 is an unusual date here. It is usually from 25/10/2025 to 23/01/2026."
    )
    assert desk.do(case, "book", test_date="2025-11-05") == (
        "The test is booked for 05/11/2025, and the customer is told."
    )
    asked = desk.do(case, "result", answer="Sample", meter_accurate=True, fee=4500)
    assert "4,500.00 € is unusual" in asked
    assert "05/11/2025, which is still to come" in asked
    assert desk.rows(billing.Case, q=case.number.lower(), state="open") == [case]
    assert desk.rows(billing.Case, state="late") == []

    preview = partial(desk.do, billing.BillRun, "preview")
    assert preview(date="2024-10-25").startswith("? 25/10/2024 is an unusual date")
    assert preview(date="2026-10-25") == "! A preview can look at most 60 days ahead."
    assert preview(date="2025-10-01", confirm=True) == "The preview for 01/10/2025 has started."
    assert desk.do(billing.BillRun.objects.get(), "start").startswith("? 01/10/2025")
    assert not billing.Bill.objects.exists()
    examine = partial(desk.do, billing.Correction, "examine", reason="Sample")
    assert examine(from_date="2015-10-01").startswith("? 01/10/2015")
    assert examine(from_date="2025-10-26") == "! The date is in the future."

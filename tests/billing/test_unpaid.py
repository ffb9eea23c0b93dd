"""The query for unpaid bills must say what each account's own statement says."""

from collections import defaultdict
from datetime import timedelta
from decimal import Decimal

import pytest

from billing.collections.arrangements import transfer_debt
from billing.corrections.applying import decide
from billing.corrections.finding import correct_reading
from billing.drafting.statement import Statement
from billing.insight import unpaid
from billing.models import Bill, Checkpoint, Delivery
from billing.payments import recording
from billing.runs.loading import load_contract
from common.database import exact
from customers.models import Contract
from tests.supplier import day, run_queued_tasks


def by_the_query(today):
    rows = unpaid.with_paid_state(Bill.objects.all(), today=today)
    owing = list(unpaid.unpaid(rows))
    late = {each.pk for each in unpaid.overdue(rows)}
    assert late == {each.pk for each in owing if unpaid.is_overdue(each)}
    assert not {each.pk for each in unpaid.paid(rows)} & {each.pk for each in owing}
    return {each.pk: exact(each.unpaid) for each in owing}, late


def by_the_statements(today):
    owing, late = defaultdict(Decimal), set()
    for contract in Contract.objects.all():
        facts = load_contract(contract, before=today + timedelta(1), whole_history=True)
        statement = Statement(facts.account)
        for bill in statement.unpaid_bills():
            owing[bill.demand.id] += statement.unpaid(bill)
            late |= {bill.demand.id} if bill.pay_by_date < today else set()
    return owing, late


def state(on):
    """Return what is unpaid, in the bills' order, with a mark on what is overdue."""
    owing, late = by_the_query(day(on))
    assert (owing, late) == by_the_statements(day(on))
    return [f"{owing[key]}{' overdue' * (key in late)}" for key in sorted(owing)]


def billed(supplier, contract, *months):
    """Each is the last day of a 30-day month, in which 300 kWh cost 78.79."""
    for last_day in months:
        supplier.read(contract, last_day, contract.readings.latest("date").day + 300)
        bill = supplier.bill(contract, str(day(last_day) + timedelta(1)))
    return bill


def test_part_payments_pay_the_oldest_bill_and_a_reversal_opens_it_again(supplier):
    contract = supplier.contract()
    bill = billed(supplier, contract, "2025-09-30")
    assert state("2025-10-01") == state(str(bill.due_date)) == ["78.79"]
    assert state(str(bill.due_date + timedelta(1))) == ["78.79 overdue"]

    supplier.pay(contract, "2025-10-05", "30.10")
    rest = supplier.pay(contract, "2025-10-08", "48.69")
    assert (state("2025-10-04"), state("2025-10-05")) == (["78.79"], ["48.69"])
    assert state("2025-10-08") == []
    assert list(unpaid.paid(unpaid.with_paid_state(Bill.objects.all(), today=rest.date))) == [bill]

    second = billed(supplier, contract, "2025-10-31")
    recording.reverse(rest, day=day("2025-11-03"))
    assert state("2025-11-02") == [str(second.total)]
    assert state("2025-11-03") == ["48.69 overdue", str(second.total)]
    supplier.pay(contract, "2025-11-04", "50.00")
    assert state("2025-11-04") == [str(second.total - Decimal("1.31"))]


@pytest.mark.parametrize(
    ("remedy", "read", "expected"),
    [
        ("reissue", 1390, "58.79"),
        ("reissue", 1210, "58.79"),
        ("next_bill", 1390, "58.79 overdue"),
    ],
)
def test_a_corrected_bill_is_owed_once_at_its_right_amount(supplier, clock, remedy, read, expected):
    contract = supplier.contract()
    reading = supplier.read(contract, "2025-09-30", read)
    wrong = supplier.bill(contract, "2025-10-01")
    supplier.pay(contract, "2025-10-04", "20.00")
    clock("2025-10-28")
    correction = correct_reading(
        reading, day_reading=1300, night_reading=None, reason="Misread", today=day("2025-10-28")
    )
    run_queued_tasks()
    decide(correction, remedy=remedy)
    run_queued_tasks()

    assert state("2025-10-28") == [expected]
    rows = unpaid.with_paid_state(Bill.objects.all(), today=day("2025-10-28"))
    assert [each for each in rows if each.replaced] == ([wrong] if remedy == "reissue" else [])
    assert not unpaid.paid(rows)
    billed(supplier, contract, "2025-10-31")
    assert len(state("2025-12-31")) == 2


def test_moved_debts_keep_their_own_due_dates(supplier):
    source, target = (
        supplier.contract(customer=1),
        supplier.contract(customer=1, start_date="2025-11-01"),
    )
    second = billed(supplier, source, "2025-09-30", "2025-10-31")
    transfer_debt(source=source, target=target, amount=Decimal(100), today=day("2025-11-02"))
    left = str(second.total - Decimal("21.21"))
    assert state("2025-11-02") == [left, "100.00 overdue"]
    supplier.pay(target, "2025-11-03", "78.79")
    assert state("2025-11-03") == [left, "21.21"]
    assert state("2025-12-31") == [f"{left} overdue", "21.21 overdue"]


def test_write_offs_recoveries_and_refunds_count_as_the_statement_counts_them(supplier):
    contract = supplier.contract()
    billed(supplier, contract, "2025-09-30")
    recording.write_off(contract, amount=Decimal(50), reason="Gone", today=day("2025-10-02"))
    assert state("2025-10-02") == ["28.79"]
    supplier.pay(contract, "2025-10-03", "60.00")
    assert state("2025-10-03") == ["18.79"]
    supplier.pay(contract, "2025-10-04", "40.00")
    recording.refund(contract, amount=Decimal("21.21"), today=day("2025-10-05"))
    assert state("2025-10-05") == []
    second = billed(supplier, contract, "2025-10-31")
    assert state("2025-11-01") == [str(second.total)]
    recording.reverse(contract.payments.get(amount=40), day=day("2025-11-02"))
    assert state("2025-11-02") == ["18.79 overdue", str(second.total)]


def test_an_old_account_is_read_from_its_checkpoint(supplier):
    contract = supplier.contract()
    for last_day in ("2025-09-30", "2025-10-31", "2025-11-30", "2025-12-31"):
        bill = billed(supplier, contract, last_day)
        supplier.pay(contract, str(bill.issue_date + timedelta(2)), bill.total + 1)
    last = billed(supplier, contract, "2026-01-31")
    assert Checkpoint.objects.get().load_from > day("2025-10-01")
    assert state("2026-02-01") == [str(last.total - 4)]


def test_a_bill_that_went_late_or_has_not_gone_is_not_overdue_yet(supplier):
    billed(supplier, supplier.contract(), "2025-09-30")
    Delivery.objects.update(deadline=day("2025-11-20"))
    assert (state("2025-11-20"), state("2025-11-21")) == (["78.79"], ["78.79 overdue"])
    Delivery.objects.update(waited=True, sent_date=None)
    assert state("2026-03-01") == ["78.79"]

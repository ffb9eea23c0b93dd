"""The one decision behind every page that asks for money."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from billing.insight.dues import Debt, Step, Way, decide
from common.periods import DAY, add_months
from tests.supplier import day

TODAY = day("2025-11-05")
OLD = Debt(Decimal("75.13"), day("2025-10-21"), 1)
NEW = Debt(Decimal("77.64"), day("2025-11-21"), 2)


def plan(first):
    """589.62 € in six instalments."""
    return [(add_months(day(first), month), Decimal("98.27")) for month in range(6)]


def decided(balance, *bills, collecting=0, schedule=()):
    return decide(
        balance=Decimal(balance),
        bills=bills,
        today=TODAY,
        schedule=schedule,
        collecting=Decimal(collecting),
    )


def asked(dues):
    return [(str(each.amount), str(each.due_date)) for each in dues.asked]


@pytest.mark.parametrize(
    ("dues", "step", "headline"),
    [
        (decided("0.00"), Step.NOTHING, "0.00"),
        (decided("-22.36"), Step.IN_CREDIT, "22.36"),
        (decided("77.64", NEW), Step.PAY, "77.64"),
        (decided("152.77", OLD, NEW), Step.PAY_NOW, "152.77"),
        (decided("77.64", NEW, collecting="77.64"), Step.LEAVE_IT_TO_US, "77.64"),
        (decided("152.77", OLD, NEW, collecting="152.77"), Step.LEAVE_IT_TO_US, "152.77"),
        (decided("77.64", NEW, collecting="47.64"), Step.PAY, "30.00"),
        (decided("77.64", NEW._replace(way=Way.WAITS)), Step.WAIT, "77.64"),
        (decided("152.77", OLD, NEW._replace(way=Way.WAITS)), Step.PAY_NOW, "75.13"),
        (decided("589.62", schedule=plan("2025-11-10")), Step.PAY, "98.27"),
        (decided("589.62", schedule=plan("2025-11-05")), Step.PAY, "98.27"),
        (decided("589.62", schedule=plan("2025-10-03")), Step.PAY_NOW, "196.54"),
        (decided("0.00", schedule=plan("2025-11-10")), Step.NOTHING, "0.00"),
        # Paid by hand while a debit is with the bank.
        (decided("0.00", collecting="77.64"), Step.NOTHING, "0.00"),
        # A refund of money that the bank took back is a debt with no bill.
        (decided("40.00"), Step.PAY_NOW, "40.00"),
    ],
)
def test_each_state_has_its_step_and_its_amount(dues, step, headline):
    assert (dues.step, str(dues.headline)) == (step, headline)


def test_one_date_is_named_only_when_it_holds_for_the_whole_amount():
    assert decided("77.64", NEW).due_date == day("2025-11-21")
    assert decided("152.77", OLD, NEW).due_date is None
    assert decided("667.26", NEW, schedule=plan("2025-11-10")).due_date is None


def test_a_refused_bill_is_asked_for_though_a_later_one_is_collected():
    dues = decided("152.77", OLD._replace(refused=True), NEW, collecting="77.64")
    assert (asked(dues), str(dues.collected)) == ([("75.13", "2025-10-21")], "77.64")


def test_a_plan_asks_for_its_next_instalment_and_the_bills_outside_it():
    dues = decided("667.26", NEW, schedule=plan("2025-11-10"))
    assert asked(dues) == [("98.27", "2025-11-10"), ("77.64", "2025-11-21")]
    assert (str(dues.later), str(dues.overdue)) == ("491.35", "0.00")


def test_on_a_plan_money_meets_whatever_falls_due_first():
    # 120.00 is paid: the first instalment, and 21.73 of the bill.
    dues = decided("547.26", NEW, schedule=plan("2025-11-10"))
    assert asked(dues) == [("55.91", "2025-11-21"), ("98.27", "2025-12-10")]


def test_a_mandate_takes_the_bill_and_leaves_the_instalment():
    dues = decided("667.26", NEW, schedule=plan("2025-11-10"), collecting="77.64")
    assert asked(dues) == [("98.27", "2025-11-10")]


def test_a_bill_that_is_overdue_beside_a_plan_is_told_from_a_missed_instalment():
    dues = decided("664.75", OLD, schedule=plan("2025-11-03"))
    assert (str(dues.overdue), str(dues.late_bills)) == ("173.40", "75.13")


euros = st.decimals(0, 900, places=2)
bills = st.builds(
    Debt,
    amount=euros,
    due_date=st.dates(TODAY - 60 * DAY, TODAY + 40 * DAY),
    bill_id=st.integers(1, 9),
    instalment=st.just(0),
    way=st.sampled_from([Way.BY_HAND, Way.COLLECTED, Way.WAITS]),
    refused=st.booleans(),
)


@given(euros, st.lists(bills, max_size=4), euros, st.booleans())
def test_every_cent_that_is_owed_is_in_exactly_one_place(balance, unpaid, collecting, on_plan):
    schedule = plan("2025-10-20") if on_plan else ()
    dues = decided(balance, *unpaid, collecting=collecting, schedule=schedule)
    assert dues.to_pay + dues.collected + dues.waiting + dues.later == balance

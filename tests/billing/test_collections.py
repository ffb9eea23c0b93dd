from decimal import Decimal

import pytest

from billing.cases import answer_case, open_case
from billing.collections import rules
from billing.collections.arrangements import add_operator_item, agree_plan, transfer_debt
from billing.collections.steps import confirm_step
from billing.models import CollectionStep
from billing.payments.recording import write_off
from common.refusals import Refusal
from customers.mail import notices
from tests.supplier import amounts, day


def in_arrears(supplier, **columns):
    """Two unpaid bills, due on 21 October and 21 November."""
    contract = supplier.contract(**columns)
    supplier.run("2025-10-01")
    supplier.run("2025-11-01")
    return contract


def proposal(supplier, on):
    supplier.collect(on)
    return CollectionStep.objects.filter(status="proposed").first()


def kinds(contract):
    return list(contract.notices.order_by("pk").values_list("kind", flat=True))


def test_reminders_go_once_before_and_once_after_the_due_date(supplier):
    contract = supplier.contract()
    supplier.run("2025-10-01")
    sent = [supplier.collect(f"2025-10-{n}")["reminders"] for n in (15, 16, 16, 21, 24, 25, 26)]
    assert (sent, kinds(contract)) == ([0, 1, 0, 0, 0, 1, 0], ["due_soon_discount", "overdue"])
    assert (
        notices.words_of(contract.notices.earliest("pk"))[0]
        == "Pay by 21/10/2025 and get 2.46\xa0€ off"
    )


def test_no_discount_is_promised_where_the_cap_would_absorb_it(supplier):
    supplier.load("prices", [{"month": "2025-09", "price": 200}])
    contract = supplier.contract(guarantee="yes")
    supplier.run("2025-10-01")
    supplier.collect("2025-10-20")
    assert kinds(contract) == ["due_soon"]


def test_a_bill_that_was_never_sent_is_left_alone(supplier):
    contract = supplier.contract()
    for on in ("2025-10-01", "2025-11-01"):
        supplier.run(on, sent=False)
    assert (proposal(supplier, "2025-12-15"), kinds(contract)) == (None, [])


def test_from_disconnection_to_termination_each_step_needs_a_person(supplier):
    contract = in_arrears(supplier, deposit=90)
    assert proposal(supplier, "2025-11-21") is None
    confirm_step(proposal(supplier, "2025-11-22"), today=day("2025-11-24"))
    assert proposal(supplier, "2025-12-20") is None, "the customer has not been told yet"
    notices.send(contract.notices.get(kind="disconnection").pk, today=day("2025-11-24"))
    assert proposal(supplier, "2025-12-03") is None
    confirm_step(proposal(supplier, "2025-12-04"), today=day("2025-12-04"))
    supplier.read(contract, "2025-12-05", 1900, "final")
    assert (contract.ending, amounts(supplier.bill(contract, "2025-12-06"))["deposit_offset"]) == (
        "debt",
        "-90.00",
    )


def test_payment_withdraws_a_proposal_even_at_the_last_moment(supplier):
    contract = in_arrears(supplier)
    step = proposal(supplier, "2025-11-22")
    supplier.pay(contract, "2025-11-23", "200")
    with pytest.raises(Refusal, match="no longer calls"):
        confirm_step(step, today=day("2025-11-23"))
    assert proposal(supplier, "2025-11-23") is None


def test_payment_after_disconnection_proposes_reconnection(supplier):
    contract = in_arrears(supplier)
    confirm_step(proposal(supplier, "2025-11-22"), today=day("2025-11-22"))
    supplier.pay(contract, "2025-11-25", "200")
    assert proposal(supplier, "2025-11-25").kind == "reconnection"


@pytest.mark.parametrize(
    ("on", "protected"),
    [
        ("2025-10-31", False),
        ("2025-11-01", True),
        ("2026-03-31", True),
        ("2026-04-01", False),
        ("2026-06-30", False),
        ("2026-07-01", True),
        ("2026-08-31", True),
        ("2026-09-01", False),
    ],
)
def test_a_vulnerable_home_is_protected_in_winter_and_high_summer(on, protected):
    assert bool(rules.protection(day=day(on), vulnerable_home=True, stays=[])) == protected


def test_a_proposal_cannot_be_confirmed_once_protection_begins(supplier):
    in_arrears(supplier, vulnerable="yes")
    assert proposal(supplier, "2026-03-31") is None
    step = proposal(supplier, "2026-04-01")
    with pytest.raises(Refusal, match="vulnerable household"):
        confirm_step(step, today=day("2026-07-01"))


def test_a_stay_stops_the_steps_until_it_ends(supplier):
    in_arrears(supplier).stays.create(
        ordered_by="Court", from_date="2025-11-01", until_date="2025-11-30"
    )
    assert proposal(supplier, "2025-11-30") is None
    assert proposal(supplier, "2025-12-01").kind == "disconnection"


def test_a_plan_pauses_collections_while_it_is_kept(supplier):
    contract = in_arrears(supplier)
    plan = agree_plan(contract, count=3, first_date=day("2025-12-01"), today=day("2025-11-25"))
    assert sum(part for _, part in plan.schedule()) == plan.amount == supplier.balance(contract)
    supplier.pay(contract, "2025-12-01", plan.schedule()[0][1])
    assert proposal(supplier, "2026-01-05") is None
    assert (
        proposal(supplier, "2026-01-06").kind == "disconnection"
    )  # The second was due on 2 January.
    assert "plan_broken" in kinds(contract)


def test_a_vulnerable_customers_plan_bears_no_interest(supplier):
    contract = supplier.contract(vulnerable="yes")
    supplier.run("2025-10-01")
    agree_plan(contract, count=2, first_date=day("2025-12-15"), today=day("2025-11-21"))
    assert (
        amounts(supplier.bill(contract, "2025-12-15"))["interest"] == "0.18"
    )  # 11 to 20 November only.


def test_debt_moves_between_a_customers_contracts_only(supplier):
    owing, in_credit, strangers = (
        supplier.contract(),
        supplier.contract(customer=1),
        supplier.contract(),
    )
    supplier.run("2025-10-01")
    supplier.pay(in_credit, "2025-10-02", "125.13")
    with pytest.raises(Refusal, match="same customer"):
        transfer_debt(source=owing, target=strangers, amount=Decimal(50), today=day("2025-10-05"))
    transfer_debt(source=owing, target=in_credit, amount=Decimal(50), today=day("2025-10-05"))
    write_off(owing, amount=Decimal("0.13"), reason="Small", today=day("2025-10-05"))
    assert (supplier.balance(owing), supplier.balance(in_credit)) == (25, 0)
    supplier.assert_books_right()


def test_a_closing_statement_credits_what_the_bill_before_the_final_one_earned(supplier):
    contract = supplier.contract()
    supplier.read(contract, "2025-09-30", 1300)
    supplier.run("2025-10-01")
    supplier.read(contract, "2025-10-03", 1330, "final")
    supplier.run("2025-10-04")
    supplier.pay(contract, "2025-10-10", supplier.balance(contract))
    assert [
        supplier.collect(on)["closing statements"]
        for on in ("2025-10-10", "2025-10-11", "2025-10-12")
    ] == [0, 1, 0]
    assert amounts(contract.bills.get(kind="closing")) == {
        "punctuality_discount": "-2.46",
        "special_fee": "-0.01",
        "vat": "-0.15",
    }


def test_interest_on_an_unpaid_final_bill_is_stated_once_a_month(supplier):
    contract = supplier.contract()
    supplier.read(contract, "2025-09-30", 1300, "final")
    supplier.run("2025-10-01")
    assert [
        supplier.collect(on)["closing statements"]
        for on in ("2025-10-31", "2025-11-01", "2025-11-20")
    ] == [0, 1, 0]


def test_the_operators_works_bear_24_percent_and_its_credits_none(supplier):
    contract = supplier.contract()
    add_operator_item(
        contract, amount=Decimal(50), credit=False, title="Works", today=day("2025-09-10")
    )
    add_operator_item(
        contract, amount=Decimal(15), credit=True, title="Late", today=day("2025-09-10")
    )
    assert str(supplier.bill(contract, "2025-10-01").total) == "122.13"  # 75.13 + 50 + 12 − 15
    assert "operator_service" not in amounts(supplier.bill(contract, "2025-11-01"))


def test_an_objection_can_be_made_until_the_next_bills_due_date(supplier):
    contract = in_arrears(supplier)
    objection = {"kind": "objection", "text": "Too high", "bill": contract.bills.earliest("pk")}
    with pytest.raises(Refusal, match="ended on 21/11/2025"):
        open_case(contract, today=day("2025-11-22"), **objection)
    assert (
        str(open_case(contract, today=day("2025-11-21"), **objection).answer_by_date)
        == "2025-12-01"
    )


@pytest.mark.parametrize(
    ("answered", "deadline"), [("2025-10-02", "2025-10-21"), ("2025-10-20", "2025-11-04")]
)
def test_the_answer_gives_ten_working_days_and_no_less_than_the_bill_did(
    supplier, answered, deadline
):
    contract = supplier.contract()
    case = open_case(
        contract,
        kind="objection",
        text="Too high",
        bill=supplier.bill(contract, "2025-10-01"),
        today=day("2025-10-02"),
    )
    answer_case(case, answer="It is right.", today=day(answered))
    body = notices.words_of(contract.notices.get(kind="objection_answered"))[1]
    assert str(case.pay_by_date) == deadline
    assert "300 kWh" in body
    assert "Consumer Ombudsman" in body


@pytest.mark.parametrize(("accurate", "charged"), [(True, "20.00"), (False, None)])
def test_a_meter_test_is_paid_only_if_the_meter_is_accurate(supplier, accurate, charged):
    contract = supplier.contract()
    case = open_case(contract, kind="meter_test", text="Too fast", today=day("2025-09-10"))
    answer_case(
        case, answer="Tested.", meter_accurate=accurate, fee=Decimal(20), today=day("2025-09-20")
    )
    assert amounts(supplier.bill(contract, "2025-10-01")).get("operator_service") == charged

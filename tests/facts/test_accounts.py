"""Discounts, write-offs, moved debt, deposits and collections, where a history is not clean."""

from decimal import Decimal

import pytest

from billing.accounting.reports import deposits_due, deposits_held
from billing.collections.arrangements import transfer_debt
from billing.collections.debts import debts_of
from billing.collections.steps import confirm_step
from billing.deposits.first import accept_application, start_supply
from billing.deposits.refunds import refunds_due
from billing.documents.view import sections
from billing.insight.standing import Standing
from billing.models import CollectionStep, Delivery
from billing.payments.direct_debit import prepare_file, sign_mandate
from billing.payments.recording import reverse, write_off
from billing.payments.recoveries import written_off
from common.periods import Period
from common.refusals import Refusal
from customers.mail.notices import words_of
from tariffs.models import Promotion
from tests.access.test_changing_hands import apply
from tests.access.writes import IBAN
from tests.billing.test_collections import in_arrears, proposal
from tests.facts.helpers import billed, desk, letters, put_right
from tests.supplier import BLUE, TODAY, amounts, day


@pytest.mark.parametrize(("final", "credited"), [(2050, "-71.28"), (1500, "-39.60")])
def test_an_estimate_that_a_final_bill_replaced_keeps_its_promise(supplier, final, credited):
    contract = supplier.contract(**BLUE)
    estimate = supplier.bill(contract, "2025-10-01")
    assert estimate.particulars.offer == Decimal("71.28")  # 40% × 900 kWh × 0.198.
    supplier.read(contract, "2025-10-05", final, "final")
    supplier.run("2025-10-06")
    assert Standing(contract, today=day("2025-10-07")).offer.amount == -Decimal(credited)
    supplier.pay(contract, "2025-10-15", estimate.total)
    supplier.collect("2025-10-16")
    # The second is held to the final bill's own 40% × 500 kWh × 0.198.
    assert billed(contract, "punctuality_discount") == credited
    supplier.assert_books_right()


def test_the_day_of_an_import_changes_no_balance_under_the_guarantee(supplier):
    supplier.load("prices", [{"month": "2025-10", "price": 200}])
    prompt, late = (supplier.contract(guarantee="yes") for _ in range(2))
    for month, (last_day, on) in enumerate(
        (("2025-09-30", "2025-10-01"), ("2025-10-31", "2025-11-01"), ("2025-11-30", "2025-12-01")),
        1,
    ):
        for contract in (prompt, late):
            supplier.read(contract, last_day, 1000 + 300 * month)
        supplier.run(on)
        if month < 3:
            payer = prompt if month == 1 else late
            supplier.pay(payer, "2025-10-10", payer.bills.earliest("pk").total)
    # October's cap swallowed the 2.46 €. November's would not have.
    assert amounts(late.bills.latest("pk"))["guarantee_discount"] == "2.46"
    for code in ("punctuality_discount", "guarantee_discount"):
        assert billed(late, code) == billed(prompt, code)
    assert abs(supplier.balance(late) - supplier.balance(prompt)) <= Decimal("0.01")


def ended_in_debt(supplier, **columns):
    contract = supplier.contract(**columns)
    supplier.read(contract, "2025-10-31", 3000, "final")
    return contract, supplier.bill(contract, "2025-11-01").total


def test_a_write_off_earns_no_discount_but_the_next_payment_still_can(supplier):
    contract = supplier.contract(**BLUE)
    bill = supplier.bill(contract, "2025-10-01")
    write_off(contract, amount=Decimal(1), reason="Sample", today=day("2025-10-10"))
    supplier.pay(contract, "2025-10-09", bill.total - 1)
    following = supplier.bill(contract, "2025-11-01")
    assert "punctuality_discount" not in amounts(following)
    supplier.pay(contract, "2025-11-05", following.total + 1)
    # 40% × 930 kWh × 0.198.
    assert amounts(supplier.bill(contract, "2025-12-01"))["punctuality_discount"] == "-73.66"
    supplier.assert_books_right()


@pytest.mark.parametrize(
    "paid_on", ["2026-07-01", "2026-05-20"], ids=["after", "before, heard late"]
)
def test_money_first_recovers_a_write_off(supplier, paid_on):
    contract, debt = ended_in_debt(supplier)
    write_off(contract, amount=debt, reason="Sample", today=day("2026-06-01"))
    supplier.pay(contract, paid_on, debt + 7)
    assert written_off(contract) == 0
    assert [each.amount for each in refunds_due(today=TODAY)] == [7]
    reverse(contract.payments.get(method="bank"), day=day("2026-07-10"))
    assert (written_off(contract), supplier.balance(contract)) == (debt, 0)
    supplier.assert_books_right()


def test_a_write_off_that_is_reversed_takes_its_recovery_with_it(supplier):
    contract, debt = ended_in_debt(supplier)
    forgiven = write_off(contract, amount=debt, reason="Sample", today=day("2026-06-01"))
    supplier.pay(contract, "2026-07-01", 100)
    (known,) = debts_of(contract.customer.tax_id, today=TODAY)
    assert (known.overdue, known.written_off) == (0, debt - 100)
    reverse(forgiven, day=day("2026-07-10"))
    assert (written_off(contract), supplier.balance(contract)) == (0, debt - 100)
    supplier.assert_books_right()


def test_moved_debt_keeps_its_due_dates_and_its_interest(supplier, settings):
    source, left = supplier.contract(), supplier.contract()
    for on in ("2025-10-01", "2025-11-01"):
        supplier.run(on)
    target = supplier.contract(customer=1, start_date="2025-11-10")
    first, second = source.bills.order_by("pk")
    transfer_debt(
        source=source, target=target, amount=first.total + second.total, today=day("2025-11-10")
    )
    overdue = [Standing(target, today=day(on)).overdue for on in ("2025-11-10", "2025-11-22")]
    assert overdue == [first.total, first.total + second.total]
    assert "punctuality_discount" not in amounts(supplier.bill(source, "2025-12-10"))
    interest = sum(Decimal(billed(each, "interest")) for each in (source, target))
    assert abs(interest - Decimal(billed(left, "interest"))) <= Decimal("0.01") < interest
    supplier.assert_books_right()

    settings.REVMA_SUPPLIER = settings.REVMA_SUPPLIER | {
        "iban": IBAN,
        "creditor_id": "GR12ZZZ099990001",
    }
    Delivery.objects.filter(bill__issue_date="2025-11-10").update(sent_date="2025-11-10")
    Delivery.objects.exclude(bill__issue_date="2025-11-10").update(sent_date=None)
    sign_mandate(target, holder_name="Δείγμα", iban=IBAN, today=day("2025-12-11"))
    target.notices.update(sent_date="2025-12-11")
    assert prepare_file(today=day("2025-12-23")).debits.get().payment.amount == overdue[1]


def test_a_reissued_bill_is_chased_only_after_its_own_due_date(supplier, clock):
    contract = supplier.contract()
    wrong = supplier.read(contract, "2025-10-31", 2200)
    for on in ("2025-11-01", "2025-12-01"):
        supplier.run(on)
    clock("2026-01-05")
    desk(wrong, "correct", day_reading=1600, reason="Misread")
    put_right()
    Delivery.objects.filter(sent_date=None).update(state="sent", sent_date="2026-01-05")
    assert (proposal(supplier, "2026-01-06"), letters(contract, "overdue")) == (None, [])
    assert Standing(contract, today=day("2026-01-26")).overdue == 0
    supplier.collect("2026-01-30")
    reissues = contract.bills.exclude(corrects=None).exclude(kind="credit_note").order_by("pk")
    told = [(each.facts["number"], each.facts["amount"]) for each in letters(contract, "overdue")]
    assert told == [(each.number, str(each.total)) for each in reissues]


def test_a_home_on_the_social_tariff_is_protected_in_winter(supplier):
    contract = in_arrears(supplier)
    step = proposal(supplier, "2025-12-14")
    contract.social_statuses.create(category="b", from_date="2025-12-01", limit_kwh=1400)
    with pytest.raises(Refusal, match="vulnerable household is protected"):
        confirm_step(step, today=day("2025-12-15"))
    assert proposal(supplier, "2025-12-15") is None
    assert supplier.bill(contract, "2025-12-16").due_date == day("2026-01-26")


@pytest.mark.parametrize(("left", "chased"), [("4.99", False), ("5.00", True)])
def test_a_tiny_debt_brings_no_notice_and_no_step(supplier, left, chased):
    contract = supplier.contract()
    first = supplier.bill(contract, "2025-10-01")
    supplier.pay(contract, "2025-10-05", first.total - Decimal(left))
    supplier.collect("2025-10-30")
    assert bool(letters(contract, "overdue")) is chased
    supplier.read(contract, "2025-10-31", 1001)
    supplier.run("2025-11-01")
    assert proposal(supplier, "2025-12-01") is None


def test_the_letter_of_termination_says_why_and_that_the_deposit_is_set_off(supplier, clock):
    contract = in_arrears(supplier)
    confirm_step(proposal(supplier, "2025-11-22"), today=day("2025-11-22"))
    contract.notices.update(sent_date="2025-11-22")
    step = proposal(supplier, "2025-12-02")
    confirm_step(step, today=day("2025-12-02"))
    subject, body = words_of(contract.notices.latest("pk"))
    assert ("unpaid bills" in subject, "set your deposit against the debt" in body) == (True, True)
    clock("2025-12-03")
    assert "does not apply" in desk(CollectionStep.objects.earliest("pk"), "withdraw")
    assert desk(step, "withdraw") == ""
    contract.refresh_from_db()
    assert (contract.leave_date, len(letters(contract, "step_withdrawn"))) == (None, 1)


def test_a_deposit_that_staff_set_has_limits(supplier):
    contract = supplier.contract(deposit=100)
    assert "at most 3,000.00" in desk(contract, "set_deposit", amount=9000, reason="Risk")
    assert "Give a reason" in desk(contract, "set_deposit", amount="130.01")
    assert desk(contract, "set_deposit", amount=130) == ""
    assert desk(contract, "set_deposit", amount=400, reason="A bakery now") == ""
    bill = supplier.bill(contract, "2025-10-01")
    shown = [
        n
        for part in sections(bill.lines, layout="retail", period=None)
        for e in part.lines
        for n in e.notes
    ]
    assert (amounts(bill)["deposit"], "A bakery now" in shown) == ("300.00", True)


def test_a_deposit_is_held_once_it_is_paid_and_lowering_it_cancels_instalments(supplier, clock):
    clock("2025-09-02")
    application = apply("70000000101")
    assert "at most 3,000.00" in desk(application, "accept", deposit=3001, instalments=1)
    contract = accept_application(
        application, today=day("2025-09-01"), deposit=Decimal(300), instalments=3
    )

    def held_and_due():
        standing = Standing(contract, today=TODAY)
        reported = [
            sum(row[2] for row in each(Period(TODAY, TODAY)).rows)
            for each in (deposits_held, deposits_due)
        ]
        assert reported == [standing.deposit_held, standing.deposit_due]
        return standing.deposit_held, standing.deposit_due

    assert (held_and_due(), contract.bills.get().particulars.deposit_due) == ((0, 100), 100)
    supplier.pay(contract, "2025-09-01", 100)
    assert held_and_due() == (100, 0)
    start_supply(contract, start_date=contract.signed_date, day_reading=0, today=TODAY)
    assert desk(contract, "set_deposit", amount=150) == ""
    assert [each.line.amount for each in contract.pending_charges.all()] == [50]
    assert desk(contract, "set_deposit", amount=80) == ""
    assert [each.line.amount for each in contract.pending_charges.all()] == [-20]


def test_a_promotion_that_was_running_is_announced_on_the_first_bill(supplier):
    months = {"first_month": "2025-08-01", "last_month": "2025-12-01"}
    Promotion.objects.create(
        programme_id=BLUE["programme"], title="Autumn", target="standing", reduction=1, **months
    )
    contract = supplier.contract(**BLUE)
    bills = [supplier.bill(contract, on) for on in ("2025-10-01", "2025-11-01")]
    assert [[each.text for each in bill.particulars.announcements] for bill in bills] == [
        ["Autumn"],
        [],
    ]


@pytest.mark.parametrize("remedy", ["reissue", "next_bill"])
def test_a_correction_follows_a_debt_that_has_moved(supplier, clock, remedy):
    wrong, right = supplier.contract(), supplier.contract()
    for contract, value in ((wrong, 2200), (right, 1500)):
        supplier.read(contract, "2025-10-31", value, "final")
    supplier.run("2025-11-01")
    targets = [supplier.contract(customer=n, start_date="2026-03-01") for n in (1, 2)]
    for source, target in zip((wrong, right), targets, strict=True):
        transfer_debt(
            source=source, target=target, amount=supplier.balance(source), today=day("2025-11-10")
        )
    assert "cannot change hands" in desk(targets[0], "correct_holder", tax_id=right.customer.tax_id)
    clock("2025-12-20")
    desk(wrong.readings.get(kind="final"), "correct", day_reading=1500, reason="Misread")
    put_right(remedy)
    supplier.collect("2025-12-20")
    supplier.run("2026-04-01")
    assert [supplier.balance(each) for each in (wrong, right)] == [0, 0]
    assert Decimal(billed(targets[1], "interest")) > 0
    assert Decimal(billed(targets[0], "interest")) <= Decimal(billed(targets[1], "interest"))
    supplier.assert_books_right()

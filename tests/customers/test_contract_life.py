from decimal import Decimal

import pytest
from django.core.files.base import ContentFile

from billing.deposits.first import accept_application, start_supply, suggested_deposit
from billing.insight.comparison import exit_cost
from billing.price_alerts import send_price_alerts
from common.refusals import Refusal
from customers.contracts import applications, changes, ending, renewals
from customers.models import Application, Customer, TermsChange
from tariffs.models import Promotion
from tests.supplier import BLUE, GENEROUS, amounts, day, tax_id

SIGNED = day("2025-08-20")


def apply(documents=("identity", "recent_bill"), **fields):
    details = {
        "name": "Δείγμα Αιτούντος",
        "tax_id": tax_id(77),
        "email": "new@example.com",
        "address": "Οδός Δείγματος 9",
    }
    supply = {
        "supply_number": "77777777701",
        "use": "household",
        "kva": Decimal(8),
        "programme_id": GENEROUS,
    }
    application = Application(**details | supply | fields)
    applications.submit(
        application, {kind: ContentFile(b"x", name="x.pdf") for kind in documents}, today=SIGNED
    )
    return application


@pytest.mark.parametrize(
    ("fields", "missing"),
    [
        ({"use": "business", "programme_id": BLUE["programme"]}, "statutes"),
        ({"change_of_name": True}, "declaration"),
        ({"use": "business"}, "programme"),
        ({"use": "business", "programme_id": "protect-4-business-s"}, "programme"),
    ],
)
def test_an_application_needs_its_documents_and_a_programme_that_suits(supplier, fields, missing):
    with pytest.raises(Refusal) as refused:
        apply(**fields)
    assert (refused.value.field, Application.objects.count()) == (missing, 0)


def test_the_first_deposit_is_60_days_of_charges_with_vat(supplier):
    assert str(suggested_deposit(apply(), today=SIGNED)) == "149.60"  # (110.60 + 30.53) × 1.06


def test_supply_starts_once_the_first_instalment_is_paid_and_the_rest_follow_on_bills(supplier):
    contract = accept_application(apply(), deposit=Decimal(100), instalments=3, today=SIGNED)
    opening = {"start_date": day("2025-09-01"), "day_reading": 1000, "today": day("2025-09-01")}
    with pytest.raises(Refusal, match=r"33\.33"):
        start_supply(contract, **opening)
    supplier.pay(contract, "2025-08-25", "33.33")
    start_supply(contract, **opening)
    bills = [supplier.bill(contract, on) for on in ("2025-10-01", "2025-11-01", "2025-12-01")]
    assert [amounts(bill).get("deposit") for bill in bills] == ["33.34", "33.33", None]
    assert bills[-1].particulars.deposit == 100


@pytest.mark.parametrize(
    ("on", "shop", "allowed"),
    [("2025-09-03", False, True), ("2025-09-04", False, False), ("2025-08-21", True, False)],
)
def test_withdrawal_is_free_for_14_days_unless_signed_in_a_shop(supplier, on, shop, allowed):
    contract = accept_application(apply(signed_in_shop=shop), deposit=Decimal(100), today=SIGNED)
    supplier.pay(contract, "2025-08-21", 100)
    if not allowed:
        with pytest.raises(Refusal, match="14 days"):
            ending.withdraw(contract, today=day(on))
        return
    ending.withdraw(contract, today=day(on))
    supplier.collect(on)
    assert supplier.balance(contract) == -100
    supplier.assert_books_right()


def test_an_application_cannot_take_over_an_existing_customers_address(supplier):
    known = supplier.contract().customer
    accept_application(apply(tax_id=known.tax_id), deposit=Decimal(0), today=SIGNED)
    assert Customer.objects.get().email == "customer1@example.com"


def test_a_change_of_programme_slices_the_bill_and_restarts_the_months(supplier):
    contract = supplier.contract(start_date="2024-09-01")
    supplier.run("2025-09-01")
    changes.change_programme(
        contract,
        programme="yellow-free-home",
        start_date=day("2025-09-11"),
        today=day("2025-09-05"),
    )
    found = amounts(supplier.bill(contract, "2025-10-01"))
    assert (found["standing"], found["energy"], found.get("free_quantity")) == (
        "1.83",
        "25.00",
        None,
    )


def test_the_guarantee_changes_only_at_renewal_and_keeps_the_months(supplier):
    contract = supplier.contract()
    choice = {"programme": GENEROUS, "guarantee": True, "today": day("2026-08-01")}
    with pytest.raises(Refusal, match="day of renewal"):
        changes.change_programme(contract, start_date=day("2026-08-31"), **choice)
    assert changes.change_programme(contract, start_date=day("2026-09-01"), **choice).since == day(
        "2025-09-01"
    )


def test_another_use_brings_the_standard_programme_and_the_chosen_one_returns(supplier):
    supplier.costs("2025-08-01", "2025-12-31")
    contract = supplier.contract()
    changes.change_use(
        contract, use="business", start_date=day("2025-09-11"), today=day("2025-09-11")
    )
    back = changes.change_use(
        contract, use="household", start_date=day("2025-09-21"), today=day("2025-09-21")
    )
    supplier.read(contract, "2025-09-30", 1300)
    found = amounts(supplier.bill(contract, "2025-10-01"))
    assert (back.programme_id, back.since, found["energy"], found["excise"]) == (
        GENEROUS,
        day("2025-09-01"),
        "26.90",
        "0.94",
    )


def test_notice_takes_30_days_and_the_supplier_charges_no_exit_fee(supplier):
    contract = supplier.contract(**BLUE)
    assert ending.give_notice(contract, why="supplier", received_date=day("2025-09-10")) == day(
        "2025-10-10"
    )
    supplier.read(contract, "2025-10-10", 1300, "final")
    assert "exit_fee" not in amounts(supplier.bill(contract, "2025-10-11"))


def test_breach_needs_30_days_then_a_notice_of_30_more(supplier):
    contract, breach = supplier.contract(), {"breach_since": day("2025-09-01"), "what": "Sample"}
    with pytest.raises(Refusal):
        ending.give_breach_notice(contract, today=day("2025-09-30"), **breach)
    ending.give_breach_notice(contract, today=day("2025-10-01"), **breach)
    with pytest.raises(Refusal, match="until 31/10/2025"):
        ending.terminate_for_breach(contract, today=day("2025-10-31"))
    ending.terminate_for_breach(contract, today=day("2025-11-01"))
    assert contract.ending == "breach"


def test_a_renewal_notice_goes_once_and_names_what_follows(supplier):
    contract = supplier.contract(**BLUE)
    assert [
        renewals.send_renewal_notices(today=day(on))
        for on in ("2026-12-27", "2026-12-28", "2027-01-15")
    ] == [0, 1, 0]
    facts = contract.notices.get().facts
    assert (facts["programme"], facts["decide_date"]) == ("Protect 4 Business S", "2027-01-28")


def announce(programme, effective, basis="notice"):
    change = TermsChange(
        programme_id=programme, basis=basis, effective_date=day(effective), summary="Sample change"
    )
    return renewals.announce_terms_change(change, today=day("2025-09-10"))


def test_changed_terms_need_60_days_and_do_not_bind_blue(supplier):
    supplier.contract()
    supplier.contract(**BLUE)
    with pytest.raises(Refusal, match="earliest day is 2025-11-09"):
        announce(GENEROUS, "2025-11-08")
    assert [
        announce(GENEROUS, "2025-11-09"),
        announce(BLUE["programme"], "2025-11-09"),
        announce(BLUE["programme"], "2025-09-11", "law"),
    ] == [1, 0, 1]


def test_refusing_changed_terms_costs_no_exit_fee(supplier):
    contract, when = (
        supplier.contract(programme="zero"),
        {"last_day": day("2025-10-15"), "today": day("2025-09-15")},
    )
    assert str(exit_cost(contract, **when)) == "97.28"  # 95 and 2.4% duty
    announce("zero", "2025-11-09")
    assert exit_cost(contract, **when) == 0


def test_the_next_bill_alone_announces_a_promotion_or_new_prices(supplier):
    contract = supplier.contract(programme="generous-guarantee-home-180")
    Promotion.objects.create(
        programme_id="generous-guarantee-home-180",
        title="Sample offer",
        first_month="2025-10-01",
        last_month="2025-10-01",
        target="standing",
        reduction=1,
    )
    announce("generous-guarantee-home-180", "2025-12-01", "prices")
    texts = [
        [each.text for each in supplier.bill(contract, on).particulars.announcements]
        for on in ("2025-10-01", "2025-11-01")
    ]
    assert texts == [["Sample offer", "Sample change"], []]


def test_dynamic_customers_who_ask_are_warned_of_dear_hours(supplier):
    contract, _ = supplier.contract(programme="orange-example"), supplier.contract()
    Customer.objects.update(price_alerts=True)
    supplier.load(
        "prices",
        [
            {"start": f"2025-09-11T{h:02d}:00+03:00", "price": 181 if h in (19, 20) else 180}
            for h in range(24)
        ],
    )
    assert [send_price_alerts(today=day("2025-09-10")) for _ in range(2)] == [1, 0]
    assert contract.notices.get().facts["hours"] == "19:00–21:00"


def test_a_supply_takes_one_contract_at_a_time(supplier):
    taken = supplier.contract()
    report = supplier.attempt(
        "contracts",
        [supplier.row(supply_number=taken.supply_number[:9] + "02", start_date="2026-01-01")],
    )
    assert "already has a contract" in report.problems[0].cause

"""Why a bill differs, its sections and readings, and the charts' part months."""

from decimal import Decimal

import pytest
from django.utils import translation

from billing.deposits.first import accept_application, start_supply
from billing.documents import pdf
from billing.documents.drawing import Bar, month_name, row_chart
from billing.documents.engines import ENGINES
from billing.documents.monthly import monthly_use
from billing.documents.view import sections
from billing.insight.difference import comparable_bill, difference
from tests.access.test_changing_hands import apply
from tests.billing.test_documents import SITE, pages
from tests.facts.helpers import put_right
from tests.supplier import day
from tests.takeover.old_system import OldBook, bill
from tests.web.test_what_to_do import card, signed_in, words

pytestmark = pytest.mark.once


def causes(new):
    earlier = comparable_bill(new)
    found = difference(old=earlier, new=new)
    assert sum(found.values()) == new.total - earlier.total
    return {name: str(amount) for name, amount in found.items() if amount and name != "rest"}


def test_a_settlement_is_compared_with_the_estimate_before_it(supplier, client, clock):
    clock("2025-12-05")
    contract = supplier.contract(start_date="2025-08-01", deposit=150)
    supplier.read(contract, "2025-08-31", 1310)
    supplier.pay(contract, "2025-09-30", supplier.bill(contract, "2025-09-01").total)
    supplier.run("2025-10-01")
    supplier.pay(contract, "2025-10-30", "75.13")
    estimate = supplier.bill(contract, "2025-11-01")
    supplier.read(contract, "2025-11-30", 2402, "final")
    final = supplier.bill(contract, "2025-12-01")

    assert comparable_bill(final) == estimate
    found = causes(final)
    # 1,092 kWh in 91 days is 12 a day, where the estimates of 61 days had 10, at 63.02 / 310.
    assert found["use"] == "12.20"  # 2 kWh × 30 new days × 0.20329
    assert found["days"] == "-2.35"  # 30 new days against 31, at 72.92 / 31
    assert float(found["catching_up"]) == pytest.approx(24.80, abs=0.02)  # 2 × 61 × 0.20329
    assert found["settlement_only"] == "11.38"  # 1,092 × 0.0022 and 36 × 91 / 365
    assert found["deposit"] == "-150.00"

    page = signed_in(client, supplier.login(contract))("bill", final)
    (why,) = card(page, "why")
    assert "Your previous bill Estimated bill 01/10/2025 – 31/10/2025" in why
    assert "This bill Final bill 01/09/2025 – 30/11/2025" in why
    assert "Deposit charged or returned −150.00 € Now −150.00 €, before 0.00 €." in why
    assert "Average use a day +12.20 € Now 12 kWh, before 10 kWh." in why
    assert estimate.number not in why
    assert "Previous reading 31/08/2025 · Certified reading 1,310 Present" in words(page.text)
    assert "<details open" not in page.text

    parts = sections(final.lines, layout="retail", period=final.period)
    totals = {each.heading: each.total for each in parts}
    assert str(totals["Less estimated bills"]) == "-143.49"  # 70.57 and 72.92
    assert (str(totals["Deposit"]), totals["Γ. Other charges and taxes"] > 0) == ("-150.00", True)
    assert sum(totals.values()) == final.total


def test_a_correction_changes_what_is_compared_from_then_on(supplier, clock):
    clock("2025-10-10")
    contract = supplier.contract()
    supplier.read(contract, "2025-09-30", 1600)
    wrong = supplier.bill(contract, "2025-10-01")
    for reading in (1450, 1300):
        supplier.read(contract, "2025-09-30", reading, corrects="yes")
        put_right("reissue")
    credit_note, first, _, second = wrong.corrected_by.order_by("pk")
    clock("2025-11-01")
    following = supplier.bill(contract, "2025-11-01")
    clock("2025-11-05")
    supplier.read(contract, "2025-09-30", 1310, corrects="yes")
    put_right("reissue")

    compared = [comparable_bill(each) for each in (wrong, credit_note, first, second, following)]
    assert compared == [None, None, wrong, first, second]
    assert causes(second)["settlement_only"] == "-0.33"  # 150 kWh × 0.0022
    assert causes(following)["settlement_only"] == "-3.62"  # 0.66 of excise, 2.96 for ΕΡΤ


def test_a_difference_left_for_the_next_bill_has_its_own_row(supplier, clock):
    clock("2025-10-10")
    contract = supplier.contract()
    supplier.read(contract, "2025-09-30", 1600)
    wrong = supplier.bill(contract, "2025-10-01")
    supplier.read(contract, "2025-09-30", 1300, corrects="yes")
    put_right("next_bill")
    found = causes(supplier.bill(contract, "2025-11-01"))
    assert float(found["corrections"]) == pytest.approx(78.79 - float(wrong.total))


def test_a_new_price_has_its_own_row(supplier):
    prices = "\n".join(
        f"[[versions]]\nfrom={first}\nenergy={price}"
        for first, price in (("2025-01-01", "0.10"), ("2025-10-01", "0.12"))
    )
    supplier.load("programmes", f'code="plain"\nname="Sample"\nuse="household"\n{prices}')
    contract = supplier.contract(programme="plain")
    supplier.run("2025-10-01")
    assert causes(supplier.bill(contract, "2025-11-01"))["price"] == "6.20"  # 310 kWh × 0.02


@pytest.fixture
def part_months(supplier):
    """18 days of September, October, and 12 days of November."""
    contract = supplier.contract(start_date="2025-09-13", deposit=150, **SITE)
    supplier.run("2025-10-13")
    supplier.read(contract, "2025-11-12", 1610, "final")
    supplier.run("2025-11-13")
    return contract


def test_the_portals_charts_and_table_mark_part_months(supplier, client, clock, part_months):
    clock("2025-11-13")
    months = monthly_use(part_months.pk).values()
    assert [(e.days, e.is_part) for e in months] == [(18, True), (31, False), (12, True)]
    text = words(signed_in(client, supplier.login(part_months))("use", part_months).text)
    assert "Use in 61 days 610 kWh" in text
    assert "Nov* 120 · 12 days Oct 310 Sep* 180 · 18 days" in text
    assert "Sep* 18 days 180 Oct 310 Nov* 12 days 120" in text
    assert ("09/2025 18 days 180" in text, "10/2025 310" in text) == (True, True)


def test_the_pdf_marks_part_months_on_both_engines_in_two_pages(part_months):
    html = pdf.bill_html(part_months.bills.latest("pk"))
    for engine in ENGINES.values():
        front, _back = pages(pdf.render(html, engine=engine))
        for expected in ("Σεπ*", "18 ημέρες", "Νοε*", "* Μέρος του μήνα", "Μείον έναντι", "Μαΐ"):
            assert expected in front
        assert "Οκτ*" not in front


def test_a_part_month_a_year_before_is_hollow_and_a_credit_stays_in_the_picture():
    bars = [Bar("Oct", 300, beside=180, beside_is_part=True), Bar("Sep", -40), Bar("Aug", 0)]
    chart = row_chart(bars, title="Sample")
    assert ('fill="none"' in chart, "M-" in chart) == (True, False)
    assert 'fill="none"' not in row_chart(bars[1:], title="Sample")


def test_greek_months_are_shortened_as_greeks_do():
    with translation.override("el"):
        names = " ".join(month_name(day(f"2025-{month:02d}-01")) for month in range(1, 13))
    assert names == "Ιαν Φεβ Μαρ Απρ Μαΐ Ιουν Ιουλ Αυγ Σεπ Οκτ Νοε Δεκ"


def test_an_earlier_systems_bills_are_compared_like_our_own(supplier):
    old = OldBook(supplier).add()
    settlement = old.files["past_bills"][0]
    july = bill(
        *("ΠΛ-10", "estimated", "2025-08-01", "2025-08-21", "2025-07-01", "2025-07-31", 300),
        energy="40.00",
    )
    old.files["past_bills"].insert(0, july | {"supply_number": settlement["supply_number"]})
    settlement |= {"on_account_refund": "-40.00", "total": "66.00"}
    contract = old.taken()
    own = supplier.bill(contract, "2025-11-01")
    opening, first, settled, estimate = contract.bills.past().order_by("pk")
    compared = [comparable_bill(each) for each in (opening, first, settled, estimate, own)]
    assert compared == [None, None, first, settled, estimate]
    # July is half of the settlement's 62 days, which cost 100.00, and was estimated at 40.00.
    assert (causes(settled)["catching_up"], causes(estimate)["catching_up"]) == ("10.00", "-10.00")
    # Its 50.00 for 300 kWh was all of the price, as our 300 × (0.082 + 0.084) is.
    assert (own.kwh, causes(own)["price"], causes(own).get("market")) == (300, "-0.20", None)


def test_a_deposit_request_is_not_a_bill_to_compare_with(supplier):
    contract = accept_application(apply("70000000901"), today=day("2025-10-01"), deposit=Decimal(9))
    supplier.pay(contract, "2025-10-01", 9)
    start_supply(contract, start_date=day("2025-10-02"), day_reading=1000, today=day("2025-10-02"))
    supplier.run("2025-11-02")
    assert [comparable_bill(each) for each in contract.bills.all()] == [None, None]

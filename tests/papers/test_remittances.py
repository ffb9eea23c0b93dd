"""What is billed, collected and remitted for third parties."""

from decimal import Decimal as D

import pytest

from billing.accounting.remittances import positions
from billing.accounting.reports import REPORTS, party_statement
from billing.collections.arrangements import transfer_debt
from billing.models import Remittance
from billing.payments.recording import write_off
from common.periods import Period
from tests.facts.helpers import desk
from tests.supplier import day

OCTOBER = Period(day("2025-10-01"), day("2025-10-31"))


@pytest.fixture
def contract(supplier, clock):
    """Its one bill is of 75.13 €, of which 4.23 is VAT."""
    found = supplier.contract()
    supplier.read(found, "2025-09-30", 1300, "self")
    supplier.run("2025-10-01")
    clock("2025-10-31")
    return found


def vat_collected(on):
    return str(positions(day(on))["vat"].collected)


def remit(**changes):
    form = {"account": "vat", "date": "2025-10-30", "amount": "2,00", "reference": "October"}
    return desk(Remittance, "create", **form | changes)


def test_a_part_payment_is_shared_in_proportion(supplier, contract):
    supplier.pay(contract, "2025-10-10", 50)
    supplier.pay(contract, "2025-10-20", 100)
    # 4.23 × 50 ÷ 75.13 = 2.815
    assert [vat_collected(f"2025-10-{n}") for n in ("09", "10", "20")] == ["0.00", "2.82", "4.23"]


def test_a_write_off_is_not_collected_until_it_is_recovered(supplier, contract):
    supplier.pay(contract, "2025-10-10", 50)
    write_off(contract, amount=D("25.13"), today=day("2025-10-25"), reason="Sample")
    supplier.pay(contract, "2025-10-28", "25.13")
    assert [vat_collected(f"2025-10-{n}") for n in (25, 28)] == ["2.82", "4.23"]


def test_a_moved_debt_is_collected_when_it_is_paid_where_it_went(supplier, contract):
    other = supplier.contract(customer=1, start_date="2025-10-02")
    transfer_debt(source=contract, target=other, amount=D("75.13"), today=day("2025-10-25"))
    supplier.pay(other, "2025-10-28", 50)
    assert [vat_collected(f"2025-10-{n}") for n in (25, 28)] == ["0.00", "2.82"]


def test_a_remittance_is_recorded_once_shown_and_taken_back(supplier, contract):
    supplier.pay(contract, "2025-10-10", 50)
    assert remit() == ""
    assert "already recorded" in remit()
    assert "after today" in remit(date="2025-11-01")
    assert remit(account="bank") != ""
    assert remit(account="subsidy", amount=7, received="on") == ""
    rows = {
        name: " ".join(map(str, rest)) for name, *rest in REPORTS["remittances"][1](OCTOBER).rows
    }
    assert rows["VAT"] == "4.23 2.82 2.00 0.82 2.23"
    assert rows["State subsidy (ΤΕΜ)"] == "0.00 0.00 -7.00 7.00 7.00"
    statement = party_statement("vat", OCTOBER)
    assert statement.rows[-1][:2] == [day("2025-10-30"), "October"]
    assert statement.totals[2:] == [D("4.23"), D("2.82"), D(2), D("0.82"), D("2.23")]
    assert REPORTS["third-parties"][1](OCTOBER).rows[0] == ["VAT", 0, D("4.23"), D("4.23")]
    supplier.assert_books_right()
    wrong = Remittance.objects.get(account="vat")
    assert desk(wrong, "take_back") == ""
    assert "does not apply" in desk(wrong, "take_back")
    assert positions(day("2025-10-31"))["vat"].remitted == 0
    supplier.assert_books_right()

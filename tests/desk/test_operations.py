"""What every page of the back office shares: language, confirmation, the log and exports."""

import io
from datetime import date

import pytest
from python_calamine import CalamineWorkbook

from billing.models import Correction
from revma.backoffice import listing
from revma.backoffice.links import page_of
from tests.desk.clerk import Clerk, messages_in

CASH = {"method": "cash", "day": "2025-10-05"}


@pytest.mark.parametrize(
    ("browser", "language"),
    [("el-GR,el;q=0.9,en;q=0.8", "el"), ("de,en;q=0.7,el;q=0.3", "en"), ("fr", "en"), ("", "en")],
)
def test_the_language_is_the_browsers_until_the_login_chooses(supplier, browser, language):
    clerk = Clerk(supplier.staff("agent"), browser)
    assert clerk.get("/admin/find/")["Content-Language"] == language
    other = "en" if language == "el" else "el"
    chosen = clerk.post("/admin/language/", {"language": other, "next": "//example.com/"})
    assert chosen.url == "/admin/"
    assert Clerk(clerk.user, browser).get("/admin/find/")["Content-Language"] == other


def test_an_unusual_payment_is_taken_only_once_that_very_amount_is_confirmed(supplier, agent):
    contract = supplier.contract()
    supplier.bill(contract, "2025-10-01")
    asked = agent.does("pay", contract, amount="7089", **CASH).context
    assert asked["doubts"] == ["7,089.00\xa0€ is far more than the 75.13\xa0€ that is owed."]
    assert agent.does("pay", contract, amount="8089", confirmed=asked["seal"], **CASH).context[
        "doubts"
    ]
    assert not contract.payments.exists()

    assert agent.is_told("pay", contract, amount="70.89", **CASH) == [
        "A payment of 70.89 € is recorded. The balance is now 4.24 €."
    ]
    again = agent.does("pay", contract, amount="70.89", **CASH).context
    assert again["doubts"] == ["A payment of 70.89\xa0€ on 05/10/2025 is already recorded."]
    agent.does("pay", contract, amount="70.89", confirmed=again["seal"], **CASH)
    assert contract.payments.count() == 2


@pytest.mark.parametrize(
    ("operation", "form", "doubt"),
    [
        (
            "add_reading",
            {"day": "2025-10-01", "kind": "certified", "day_reading": 13000},
            # 12,000 ÷ 31.
            "70000000101 would have used 12,000 kWh from 31/08/2025 to 01/10/2025: 387.1 kWh a day",
        ),
        (
            "notice",
            {"why": "moving", "received_date": "2024-10-05"},
            "05/10/2024 is an unusual date here. It is usually from 06/08/2025",
        ),
        (
            "adjust",
            {"amount": 2500, "way": "charge", "reason": "Sample"},
            "Amount: 2,500.00\xa0€ is unusual. It is usually from 0.00\xa0€ to 200.00\xa0€.",
        ),
        ("set_deposit", {"amount": 15}, "Deposit: 15.00\xa0€ is far from the usual 150.00\xa0€."),
    ],
)
def test_unusual_values_are_asked_about_with_the_usual_one(supplier, chief, operation, form, doubt):
    (asked,) = chief.does(operation, supplier.contract(deposit=150), **form).context["doubts"]
    assert asked.startswith(doubt)


def test_the_log_and_the_history_keep_the_values_in_each_readers_language(supplier, agent):
    contract, greek = supplier.contract(), Clerk(supplier.staff("finance"), "el")
    greek.does("pay", contract, amount="12,50", **CASH)
    agent.does("notice", contract, why="moving", received_date="2025-10-05")
    history = page_of(contract).replace("change", "history")
    assert "Take a payment Amount, €: 12.50 Paid by: Cash Date: 05/10/2025" in agent.reads(history)
    assert "Ποσό, €: 12,50" in greek.reads(history)
    assert "– → 04/11/2025" in agent.reads(history)
    assert "moving" not in greek.reads(history)
    assert len(greek.listed("/admin/admin/logentry/", q="ΠΛΗΡΩΜΗΣ")) == 1


def test_a_list_exports_the_rows_that_it_shows_with_figures_as_figures(
    supplier, agent, monkeypatch
):
    owing, _ = supplier.contract(name="=1+1 & Σία"), supplier.contract(start_date="2025-10-01")
    supplier.bill(owing, "2025-10-01")
    sent = agent.get("/admin/customers/contract/?debt=owes&export")
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(b"".join(sent)))
    header, row = workbook.get_sheet_by_index(0).to_python()
    assert (header[1], header[-1]) == ("Customer", "Balance")
    assert row == ["70000000101", "=1+1 & Σία", "", "Running", date(2025, 9, 1), "", 75.13]
    assert "Export the list Contracts Rows: 1" in agent.reads("/admin/admin/logentry/")

    monkeypatch.setattr(listing, "MOST_EXPORTED", 1)
    assert messages_in(agent.get("/admin/customers/contract/?export", follow=True)) == [
        "An export holds at most 1 rows. Narrow the list first."
    ]


def test_a_correction_leads_to_the_change_that_opened_it(supplier, chief):
    contract = supplier.contract()
    reading = supplier.read(contract, "2025-09-30", 1400)
    supplier.run("2025-10-01")
    chief.does("correct", reading, day_reading=1300, reason="Sample", confirmed="yes")
    (_, actions), (_, imports) = chief.get(page_of(Correction.objects.get())).context["causes"]
    assert "1,300" in chief.reads(actions)
    assert chief.listed(imports) == []

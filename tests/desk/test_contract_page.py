from datetime import date

from billing.cases import open_case
from billing.collections.arrangements import agree_plan, waive_interest
from billing.models import Hold
from billing.payments.direct_debit import sign_mandate
from customers.contracts import ending
from customers.contracts.changes import change_programme
from revma.backoffice.links import page_of
from tests.supplier import BLUE, GENEROUS, day, tax_id
from tests.web.world import IBAN

CONTRACTS = "/admin/customers/contract/"


def test_a_new_bill_paid_beside_a_plan_is_not_shown_as_overdue(supplier, chief, clock):
    contract = supplier.contract()
    waive_interest(supplier.bill(contract, "2025-10-01"))
    agree_plan(contract, count=2, first_date=day("2025-11-25"), today=day("2025-10-28"))
    supplier.bill(contract, "2025-11-01")
    supplier.pay(contract, "2025-11-10", "77.64")
    clock("2025-11-24")
    chief.force_login(chief.user)
    shown = chief.reads(contract, show="bills")
    assert "Owes 75.13 €" in shown
    assert "Settled 77.64 €" in shown
    assert "overdue" not in shown


def test_the_page_answers_a_call_and_has_one_timeline(supplier, chief, clock):
    contract = supplier.contract(phone="2101234567")
    supplier.bill(contract, "2025-10-01")
    supplier.pay(contract, "2025-10-03", "25.13")
    shown = chief.reads(contract)
    for fact in (
        f"Δείγμα Πελάτη 1 ΑΦΜ {tax_id(1)} 2101234567 customer1@example.com Οδός Δείγματος 1",
        "Owes 50.00 € 50.00 € to pay by 21/10/2025 Last paid 25.13 € on 03/10/2025",
        "No mandate: pays each bill by hand",
        "03/10/2025 Bank payment −25.13 € 01/10/2025 Estimated bill A-00000001",
    ):
        assert fact in shown
    assert "Bank payment" not in chief.reads(contract, show="bills")
    page = chief.get(page_of(contract)).context
    buttons = ["Add a note", "Take a payment", "Add a reading", "Log a request"]
    assert [label for label, _ in page["operations"]] == buttons
    assert [name for name, _ in page["menus"]] == ["Money", "Debt", "Contract", "Undo or put right"]

    today = day("2025-10-25")
    clock(today)
    chief.force_login(chief.user)
    assert "50.00 € overdue since 21/10/2025" in chief.reads(contract)
    agree_plan(contract, count=2, first_date=day("2025-11-03"), today=today)
    sign_mandate(contract, holder_name="Δείγμα", iban=IBAN, today=today)
    change_programme(
        contract, programme="yellow-free-home", start_date=day("2025-12-01"), today=today
    )
    case = open_case(contract, kind="complaint", text="?", today=today)
    contract.collection_steps.create(kind="disconnection", overdue=50, proposed_date=today)
    Hold.objects.create(contract=contract, run_date=today, reason="Sample.")
    flags = chief.get(page_of(contract)).context["flags"]
    assert [each.text.replace("\xa0", " ") for each in flags] == [
        "A bill was held on 25/10/2025: Sample.",
        "Proposed on 25/10/2025: Disconnection.",
        "A change to Yellow Free Home is booked for 01/12/2025.",
        "Instalment plan for 50.00 €, in 2 instalments. The next is 25.00 €, by 03/11/2025.",
        f"Request {case.number} (Question or complaint), to be answered by 04/11/2025.",
    ]
    assert "Pays by direct debit, account …7890" in chief.reads(contract)

    supplier.pay(contract, today, "50")
    assert "Owes nothing" in chief.reads(contract)
    assert "Settled 75.13 €" in chief.reads(contract)


def test_the_list_filters_by_debt_state_and_dates(supplier, agent, clock):
    late, paid, in_credit, ended = (supplier.contract() for _ in range(4))
    supplier.run("2025-10-01")
    supplier.pay(paid, "2025-10-02", "75.13")
    supplier.pay(in_credit, "2025-10-02", "80")
    supplier.pay(ended, "2025-10-02", "75.13")
    supplier.read(ended, "2025-10-03", 1300, kind="final")
    ending.give_notice(paid, why="moving", received_date=date(2025, 10, 4))
    assert agent.listed(CONTRACTS, debt="owes") == [late]
    assert agent.listed(CONTRACTS, debt="overdue") == []
    assert agent.listed(CONTRACTS, debt="credit") == [in_credit]
    assert agent.listed(CONTRACTS, state="notice") == [paid]
    assert agent.listed(CONTRACTS, end_date_from="2025-10-03", end_date_to="2025-10-03") == [ended]
    assert agent.listed(CONTRACTS, end_date_from="2025-10-04") == []
    assert "Ended 01/09/2025 03/10/2025" in agent.reads(CONTRACTS, state="ended")
    assert "Supplied" not in agent.reads(ended)
    clock("2025-10-22")
    agent.force_login(agent.user)
    assert agent.listed(CONTRACTS, debt="overdue", q="Δείγμα") == [late]


def test_the_programme_filter_follows_changes_and_renewals(supplier, agent):
    stays, changed, booked = (supplier.contract() for _ in range(3))
    for contract, start in ((changed, "2025-10-01"), (booked, "2025-11-01")):
        change_programme(
            contract, programme="yellow-free-home", start_date=day(start), today=day("2025-09-20")
        )
    assert set(agent.listed(CONTRACTS, programme=GENEROUS)) == {stays, booked}
    assert agent.listed(CONTRACTS, programme="yellow-free-home") == [changed]

    # Its 18 months end on 30/09/2025 for the first, and a month later for the second.
    renewed, blue = (supplier.contract(start_date=f"2024-0{n}-01", **BLUE) for n in (4, 5))
    assert agent.listed(CONTRACTS, programme="protect-4-business-s") == [renewed]
    assert agent.listed(CONTRACTS, programme=BLUE["programme"]) == [blue]

"""A clerk's slips and short cuts, and what the back office says to them."""

import io
from decimal import Decimal

from django.contrib.admin.models import LogEntry
from python_calamine import CalamineWorkbook

from billing.cases import open_case
from billing.deposits.review import review_now
from customers.models import Note
from revma.backoffice.finding import find_contracts
from tests.desk.clerk import Clerk, address_of, messages_in
from tests.supplier import day

REPEATED = ["That was already done, so it was not repeated."]
LOG = "/admin/admin/logentry/"


def exported(clerk, address):
    content = io.BytesIO(b"".join(clerk.get(address, {"export": ""}).streaming_content))
    return CalamineWorkbook.from_filelike(content).get_sheet_by_index(0).to_python()[1:]


def test_a_form_sent_twice_says_so_even_if_its_record_has_changed_or_gone(supplier, agent):
    contract = supplier.contract()
    unreminded = agent.does("add_note", contract, text="Sample", owner=agent.user.pk)
    assert list(unreminded.context["form"].errors) == ["due_date"]
    agent.does("add_note", contract, text="Sample", due_date="2025-10-09")
    note = Note.objects.get()
    ticked = {"action": "finish", "_selected_action": note.pk, "once": "a"}
    agent.post("/admin/customers/note/", ticked, follow=True)
    assert messages_in(agent.post("/admin/customers/note/", ticked, follow=True)) == REPEATED
    for operation in ("reopen", "remove"):
        assert agent.is_told(operation, note, once=operation) != REPEATED
        assert agent.is_told(operation, note, once=operation) == REPEATED
    assert agent.does("remove", note, once="new").status_code == 404


def test_slips_in_figures_dates_and_details_are_asked_about(supplier, chief):
    contract, other = supplier.contract(), supplier.contract()
    customer, today = contract.customer, "2025-10-05"
    case = open_case(contract, kind="meter_test", text="Sample", today=day(today))
    details = {"name": customer.name, "email": customer.email, "language": "el"}
    reading = {"day": today, "kind": "certified", "day_reading": 1300}
    exchange = {"day": today, "closing_day": 1300, "opening_day": 95000}
    stay = {"ordered_by": "Sample court", "from_date": today}
    site = {"address": contract.address, "kva": 8, "why": "change", "from_date": today}
    for operation, record, form, doubt in [
        ("add_reading", contract, reading | {"demand_kw": 9500}, "usually from 0 to 12."),
        ("exchange", contract, exchange, "95,000 is unusual"),
        ("add_stay", contract, stay | {"until_date": "2052-10-05"}, "05/10/2052 is an unusual"),
        ("notice", contract, {"why": "moving", "received_date": "2025-11-05"}, "05/11/2025 is an"),
        ("edit", customer, details | {"phone": "69123"}, "“69123” is short for a phone"),
        ("edit", customer, details | {"email": other.customer.email}, other.customer.name),
        ("edit", contract.supply, site | {"island": "Αθήνα"}, "island system called ΑΘΗΝΑ"),
        ("result", case, {"answer": "Sample", "fee": 40}, "It will be recorded as faulty"),
    ]:
        assert doubt in " ".join(chief.does(operation, record, **form).context["doubts"])
    assert chief.is_told("add_stay", contract, **stay) == [
        "The stay by Sample court holds from 05/10/2025, with no end."
    ]


def test_a_clerk_hears_of_an_exit_fee_and_of_a_final_bill_to_come(supplier, agent):
    supplier.costs("2025-09-01", "2025-10-31")
    contract = supplier.contract(programme="zero")
    offered = agent.get(address_of(contract, "change_programme")).text
    assert ("Yellow Free Home" in offered, "Max Business" in offered) == (True, False)
    # 95 € and 2.4% of duty.
    assert agent.is_told("notice", contract, why="customer", received_date="2025-10-05") == [
        "It takes effect on 04/11/2025. Leaving then costs 97.28 €: tell the customer."
    ]
    supplier.read(contract, "2025-10-04", 1300, kind="final")
    assert "The final bill has not been issued yet" in agent.reads(contract)
    assert supplier.run("2025-10-05").held == []
    assert "The final bill has not been issued yet" not in agent.reads(contract)


def test_a_caller_is_found_from_part_of_a_clue_or_on_a_greek_keyboard(supplier, agent):
    wanted = supplier.contract(name="Δείγμα Παπά", address="Οδός Δείγματος 1, Βόλος")
    bill = supplier.bill(wanted, "2025-10-01")
    supplier.contract(name="Δείγμα Παπά", address="Οδός Δείγματος 2, Λάρισα")
    case = open_case(wanted, kind="complaint", text="Sample", today=day("2025-10-05"))
    clues = ["παπα βολος", "customer1@", "Customer1@exam", f"ψ-{case.pk}", f"Α-{bill.pk}"]
    clues += [f"ρφ{wanted.payment_code[2:]}"]
    assert {each: list(find_contracts(each)) for each in clues} == {e: [wanted] for e in clues}
    assert agent.listed("/admin/billing/bill/", q=f"a{bill.pk}") == [bill]


def test_the_log_names_records_in_greek_and_exports_hold_what_was_shown(supplier, chief):
    contract = supplier.contract(deposit="120", start_date="2024-09-01")
    supplier.read(contract, "2025-08-31", 4600)
    chief.does("add_stay", contract, ordered_by="Δείγμα", from_date="2025-10-05")
    greek = Clerk(chief.user, "el")
    greek.does("edit", contract.stays.get(), ordered_by="Δείγμα", from_date="2025-10-04")
    entry = LogEntry.objects.latest("pk")
    assert entry.change_message == "Edit"
    assert entry.object_repr == "70000000101 · Αναστολή με απόφαση: Δείγμα"
    assert len(exported(greek, LOG)) == 2
    review_now(contract, today=day("2025-10-05"))
    [row] = exported(greek, "/admin/billing/depositreview/")
    assert row[3] == Decimal(120)


def test_an_agents_home_has_no_tile_that_they_cannot_open(supplier, agent):
    contract = supplier.contract()
    supplier.pay(contract, "2025-09-10", 500)
    supplier.read(contract, "2025-09-30", 1300, kind="final")
    supplier.run("2025-10-01")
    tiles = {each.title: each.url for each in agent.get("/admin/").context["tasks"]}
    assert {agent.get(url).status_code for url in tiles.values()} == {200}
    assert agent.get(tiles["Refunds due"]).context["cl"].result_list[0] == contract

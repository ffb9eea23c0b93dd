"""Home answers "what do I do now?", and every other page that asks for money agrees."""

import re
from decimal import Decimal
from html import unescape

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from billing.collections.arrangements import transfer_debt
from billing.payments.direct_debit import prepare_file, revoke_mandate, sign_mandate
from customers.contracts.changes import change_programme
from customers.contracts.ending import give_notice
from customers.models import User
from tests.bank.helpers import IBAN
from tests.facts.helpers import put_right
from tests.supplier import day
from tests.web.home_states import TODAY, in_every_state, login_to_all

DEBIT = "by direct debit from the account ending in 7890 on"
NOTHING_TO_DO = "Will be paid automatically 77.64 € You need do nothing."
BY_HAND = "Amount to pay 77.64 € by 21/11/2025"
BOTH_BILLS = "Amount to pay 152.77 € Overdue debt 75.13 € New bill by 21/11/2025 77.64 €"
NOTHING = "Amount to pay 0.00 € You have nothing to pay."
# For each state: how the answer begins, what else home says, and the pay page's choice.
ANSWERS = {
    "paid": (NOTHING, "Expected around 01/12/2025", ""),
    "to_pay": (BY_HAND, "Pay by 21/11/2025 and get 2.54 € off", "77.64"),
    "part_paid": ("Amount to pay 47.64 € by 21/11/2025", "", "47.64"),
    "credit": ("In your favour 22.36 €", "taken off your next bill", ""),
    "waits": ("Not due yet 77.64 € You have nothing to pay yet.", "not yet sent to you", ""),
    "unconfirmed": (BY_HAND, "77.64 € still waits for its bank. Do not pay it again.", "77.64"),
    "overdue": (BOTH_BILLS, "Please pay what is overdue now.", "152.77"),
    "disconnected": (BOTH_BILLS, "We have ordered your supply to be disconnected.", "152.77"),
    "mandate": (NOTHING_TO_DO, f"77.64 € {DEBIT} 19/11/2025. Collecting it on time earns", ""),
    "late_mandate": (NOTHING_TO_DO, f"{DEBIT} 25/11/2025. The collection comes too late", ""),
    "unsent_with_mandate": (NOTHING_TO_DO, "We will tell you the date first.", ""),
    "arrears_collected": ("Will be paid automatically 152.77 €", "overdue debt of 75.13 €", ""),
    "unusable": (BY_HAND, "We cannot use your direct debit", "77.64"),
    # October's bill is 2.46 € less for September's discount, and 0.16 € less in taxes.
    "returned": ("Overdue debt 75.13 €", f"yourself. We will collect 75.02 € {DEBIT}", "75.13"),
    "not_covered": ("Amount to pay 30.00 € by 21/11/2025", "We will collect 47.64 €", "30.00"),
    "card": (NOTHING_TO_DO, "77.64 € to the card ending in 4242 on 19/11/2025", ""),
    "card_charging": (NOTHING_TO_DO, "77.64 € to the card ending in 4242 on 05/11/2025", ""),
    "card_refused": (BY_HAND, "The charge to your card was refused", "77.64"),
    "plan": (
        "Amount to pay 175.91 € Instalment 1 of 6 by 10/11/2025 98.27 € New bill by 21/11/2025",
        "Another 491.35 € follows",
        "175.91",
    ),
    "plan_missed": (
        "Amount to pay 175.91 € Instalment 1 of 6 It was due on 03/11/2025. 98.27 €",
        "or your instalment plan will end",
        "175.91",
    ),
    "plan_paid_early": (
        "Amount to pay 175.91 € New bill by 21/11/2025 77.64 € Instalment 2 of 6 by 10/12/2025",
        "Another 393.08 € follows",
        "175.91",
    ),
    "plan_and_mandate": (
        "Instalment 1 of 6 98.27 € by 10/11/2025",
        f"pay them yourself. We will collect 77.64 € {DEBIT} 19/11/2025",
        "98.27",
    ),
    "deposit_unpaid": ("Deposit to pay 120.00 € by 25/11/2025", "Once the deposit is", "120.00"),
    "deposit_paid": (NOTHING, "has not started yet. You need do nothing.", ""),
    "cancelled": ("In your favour 50.00 €", "We will pay 50.00 € back to you by 05/12/2025", ""),
    "leaving": (NOTHING, "final bill will credit your deposit of 100.00 €", ""),
    "leaving_in_debt": (BOTH_BILLS, "cannot take effect while any debt is overdue", "152.77"),
    "left": (BY_HAND, "Your notice was for 02/11/2025. Your supply runs until", "77.64"),
    "final_bill_to_come": (NOTHING, "ended on 31/10/2025. Your final bill is still to come.", ""),
    "ended_owing": ("Amount to pay 78.79 € by 21/11/2025", "ended on 30/09/2025", "78.79"),
    "refund_due": ("In your favour 71.21 €", "We will pay 71.21 € back to you by 29/11/2025", ""),
    "refunded": ("Amount to pay 0.00 € Everything is settled.", "ended on 30/09/2025", ""),
}
BILLS = {
    "paid": ["This bill is paid."],
    "part_paid": ["Pay 47.64 € by 21/11/2025. Your payments and credits have covered the rest."],
    "overdue": [
        "Overdue debt: 75.13 € It was due on 21/10/2025.",
        "75.13 € is overdue, and any payment goes to that first. In all, you have 152.77 € to pay",
    ],
    "mandate": [f"This bill will be paid automatically. We will collect 77.64 € {DEBIT}"],
    "returned": [
        "Your bank did not pay the direct debit",
        "Besides what we collect, you have 75.13 € to pay yourself.",
    ],
    "cancelled": ["There is nothing to pay on this bill.", "We will pay 50.00 € back to you"],
    "plan": ["through your instalment plan. In all, you have 175.91 €", "Pay 77.64 € by 21/11"],
    "waits": ["You have nothing to pay yet. We have not sent bill"],
    "refund_due": ["71.21 € was credited to you. We will pay 71.21 € back to you by 29/11/2025."],
}
CLOSED = ("cancelled", "refund_due", "refunded")
ELSEWHERE = (
    ("plan", "discounts", "this bill and all that is left of your instalment plan are paid by"),
    ("plan", "leave", "589.62 € is overdue. That includes all that is left of your instalment"),
    (
        "plan",
        "mandate",
        "the 77.64 € that you owe now. We will tell you the day first. It does not",
    ),
    ("overdue", "mandate", "It may also collect the 152.77 € that you owe now."),
    ("card", "mandate", "replaces your present mandate, for the account or card ending in 4242"),
    ("ended_owing", "mandate", "The contract has ended, so it takes no new direct debit."),
    ("deposit_unpaid", "deposit", "Your deposit of 120.00 € is billed and still to pay."),
    ("refunded", "deposit", "Any deposit that you had paid was credited to your account."),
)


def words(html):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def card(page, kind):
    """Return the words of each of the page's cards of that kind."""
    found = re.findall(rf'<section class="card {kind}.*?</section>', page.text, re.DOTALL)
    return [words(each) for each in found]


def signed_in(client, user):
    client.force_login(user)
    client.cookies["django_language"] = "en"
    return lambda name, record: client.get(reverse(name, args=[record.pk]))


@pytest.mark.once
@pytest.mark.long
def test_every_state_has_its_answer_and_all_the_pages_agree(supplier, client, clock, stand_in):
    clock(TODAY)
    contracts = in_every_state(supplier)
    assert set(contracts) == set(ANSWERS)
    get = signed_in(client, login_to_all(supplier, contracts.values()))
    with CaptureQueriesContext(connection) as queries:
        listed = card(client.get("/"), "supply")
    assert len(queries) < 60
    for name, (begins, also, suggested) in ANSWERS.items():
        contract = contracts[name]
        home, pay = get("contract_home", contract), get("pay", contract)
        (answer,) = card(home, "hero")
        assert (name, answer[: len(begins)]) == (name, begins)
        assert also in words(home.text), name
        assert card(get("payments", contract), "hero") == [answer], name
        if name in CLOSED:
            assert "no bill to pay in advance" in pay.text, name
        else:
            assert pay.context["form"].initial["offered"] == suggested, name
        (row,) = (each for each in listed if contract.supply_number in each)
        assert begins.partition("€")[0] in row, name
        assert suggested or not re.search("Pay by|Please pay", answer), name
        assert not re.search(r"589\.62|667\.26", answer + row), name
    for name, expected in BILLS.items():
        for bill, text in zip(contracts[name].bills.order_by("pk"), expected, strict=True):
            assert text in card(get("bill", bill), "answer")[0], name
    assert get("pay", contracts["plan_missed"]).context["form"].offers == [
        ("175.91", "What is payable now"),
        ("98.27", "Overdue debt"),
        ("667.26", "All that is owed"),
    ]
    assert "589.62 € In your plan" in words(get("bills", contracts["plan"]).text)
    assert "collected in time to earn it" in get("discounts", contracts["mandate"]).text
    assert "Your next bill" not in get("contract_home", contracts["leaving"]).text
    for name, page, text in ELSEWHERE:
        assert text in words(get(page, contracts[name]).text), (name, page)


def test_a_form_sent_twice_or_after_the_contracts_end_commits_to_nothing_more(
    supplier, client, clock, stand_in
):
    clock("2025-10-05")
    contract = supplier.contract(deposit=150)
    signed_in(client, supplier.login(contract))
    mandate, pay = (reverse(name, args=[contract.pk]) for name in ("mandate", "pay"))
    given = {"holder_name": "Δείγμα", "iban": IBAN, "agreed": "on"}
    assert [client.post(mandate, given).status_code for _ in range(2)] == [302, 302]
    assert contract.mandates.get().revoked_date is None

    supplier.read(contract, "2025-09-30", 1300, "final")
    supplier.run("2025-10-01")
    assert "takes no new" in client.post(mandate, given | {"holder_name": "Άλλο δείγμα"}).text
    assert "no bill to pay in advance" in client.post(pay, {"amount": "20"}).text
    assert (contract.mandates.count(), contract.online_orders.count()) == (1, 0)


def test_a_debit_that_is_with_the_bank_is_not_asked_for_after_its_mandate_ends(
    supplier, client, clock, stand_in
):
    clock("2025-10-15")
    contract = supplier.contract()
    sign_mandate(contract, holder_name="Δείγμα", iban=IBAN, today=day("2025-09-05"))
    supplier.run("2025-10-01")
    prepare_file(today=day("2025-10-14"))
    revoke_mandate(contract, today=day("2025-10-15"))
    get = signed_in(client, supplier.login(contract))
    assert f"do nothing. We will collect 75.13 € {DEBIT} 17/10/2025" in words(
        get("contract_home", contract).text
    )
    assert get("pay", contract).context["form"].offers == []
    assert "that you owe now" not in get("mandate", contract).text
    assert "more than you now owe" not in get("contract_home", contract).text

    supplier.pay(contract, "2025-10-15", "30.00")
    assert "That is 30.00 € more than you now owe" in words(get("contract_home", contract).text)


def test_a_corrected_or_moved_bill_is_not_said_to_be_paid(supplier, client, clock):
    clock("2025-10-10")
    reissued, lowered, moved, taker = (supplier.contract(customer=1) for _ in range(4))
    for contract in (reissued, lowered):
        supplier.read(contract, "2025-09-30", 1900)
    supplier.run("2025-10-01")
    for contract, remedy in ((reissued, "reissue"), (lowered, "next_bill")):
        supplier.read(contract, "2025-09-30", 1300, corrects="yes")
        put_right(remedy)
    transfer_debt(
        source=moved, target=taker, amount=supplier.balance(moved), today=day("2025-10-10")
    )
    get = signed_in(client, supplier.login(reissued))

    old, _credit_note, new = reissued.bills.order_by("pk")
    assert "This bill was corrected, and is not to be paid." in card(get("bill", old), "answer")[0]
    assert "Pay 78.79 € by 30/10/2025." in card(get("bill", new), "answer")[0]
    (answer,) = card(get("contract_home", lowered), "hero")
    assert answer.startswith("Amount to pay 78.79 € by 21/10/2025")
    assert "in your favour is already counted here" in answer
    assert "moved to another of your supplies" in get("bill", moved.bills.earliest("pk")).text

    clock("2025-11-01")
    supplier.run("2025-11-01")
    signed_in(client, reissued.customer.accesses.get().user)
    assert "has gone towards an earlier bill" in get("bill", lowered.bills.latest("pk")).text
    # 0.082 + 0.084, though the bill also takes back September's 600 kWh.
    assert "0.166 €/kWh The price of energy on your last" in words(get("contract", lowered).text)


def test_a_new_bills_discount_is_offered_behind_a_reissue_that_has_none(supplier, client, clock):
    clock("2025-11-01")
    contract = supplier.contract()
    supplier.read(contract, "2025-09-30", 1900)
    supplier.run("2025-10-01")
    supplier.read(contract, "2025-09-30", 1300, corrects="yes")
    put_right()
    new = supplier.bill(contract, "2025-11-01")
    get = signed_in(client, supplier.login(contract))

    # October is estimated at 310 kWh: 10% × 310 × 0.082.
    offer = "2.54 € off your next bill"
    assert offer in card(get("contract_home", contract), "hero")[0]
    assert offer in card(get("bill", new), "answer")[0]
    assert offer not in card(get("bill", contract.bills.order_by("-pk")[1]), "answer")[0]


def test_a_days_movements_keep_their_order_after_a_reissue(supplier, client, clock):
    clock("2025-10-10")
    contract = supplier.contract()
    supplier.read(contract, "2025-09-30", 1900)
    first = supplier.bill(contract, "2025-10-01").total
    supplier.pay(contract, "2025-10-10", first)
    supplier.read(contract, "2025-09-30", 1300, corrects="yes")
    put_right()
    rows = signed_in(client, supplier.login(contract))("payments", contract).context["page"]
    assert [balance for _, balance in rows] == [Decimal("78.79") - first, -first, 0, first]


def test_a_change_booked_for_after_a_notice_is_not_promised(supplier, client, clock):
    contract, today = supplier.contract(), day("2025-10-05")
    booking = {"programme": "yellow-free-home", "start_date": day("2025-12-01")}
    change_programme(contract, **booking, today=today)
    give_notice(contract, why="moving", received_date=today)
    get = signed_in(client, supplier.login(contract))
    assert "only if your contract is still running then" in get("contract", contract).text
    assert "until the notice is taken back" in get("change", contract).text


def test_payments_and_use_are_in_a_phones_menu_before_it_is_opened(supplier, client):
    contract = supplier.contract()
    home = signed_in(client, supplier.login(contract))("contract_home", contract)
    tabs = re.search(r'<div class="tabs">(.*?)<details>', home.text, re.DOTALL)[1]
    assert words(tabs) == "Home Bills Payments Use"


def test_a_login_with_no_supply_is_told_so(client, db):
    signed_in(client, User.objects.create_user("nobody@example.com"))
    assert "No supply is linked to this login." in client.get("/").text

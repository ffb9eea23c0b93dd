"""A customer's year in the portal, in Greek and on a phone."""

from decimal import Decimal

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from billing.payments import recording
from common.periods import DAY, add_months
from tests.chromium import PHONE, faults_of, sign_in, submit
from tests.supplier import Supplier, day
from tests.web import home_states
from tests.web.test_browser import activate
from tests.web.world import IBAN

pytestmark = [pytest.mark.once, pytest.mark.long]
# Each of these has a colour or a part that no state on the way through the year has.
OTHER_STATES = ("returned", "plan_missed", "waits", "deposit_unpaid", "leaving_in_debt")


class Phone:
    """Gets about by tapping, as a customer does, and keeps what goes wrong."""

    def __init__(self, page, clock):
        self.page, self.clock, self.faults = page, clock, []
        page.on("pageerror", lambda error: self.faults.append(f"{page.url}: {error}"))
        page.on("console", lambda said: said.type == "error" and self.faults.append(said.text))

    def come_back(self, on, email):
        self.clock(on)
        self.page.context.clear_cookies()
        sign_in(self.page, email)

    def tab(self, name):
        """Only what is in sight can be tapped, so a tab that is under «Άλλα» fails."""
        self._tap(self.page.locator(".tabs").get_by_role("link", name=name, exact=True))

    def more(self, name):
        self.page.locator(".tabs summary").tap()
        self.tab(name)

    def follow(self, name):
        self._tap(self.page.locator("main").get_by_role("link", name=name, exact=True))

    def press(self, name):
        self._tap(self.page.get_by_role("button", name=name, exact=True))

    def reads(self, *texts, within="main"):
        for text in texts:
            expect(self.page.locator(within)).to_contain_text(text, use_inner_text=True)

    def does_not_read(self, text):
        expect(self.page.locator("main")).not_to_contain_text(text)

    def check(self, name):
        self.faults += faults_of(self.page, f"year {name}")
        self.page.set_viewport_size(PHONE)

    def _tap(self, target):
        with self.page.expect_navigation():
            target.tap()


def test_a_customers_year(open_page, clock, stand_in):
    supplier = Supplier()
    contract = supplier.contract(deposit=150)
    phone, email = Phone(open_page(has_touch=True), clock), contract.customer.email

    clock("2025-09-30")
    activate(phone.page, contract)
    phone.reads("0,00 €", "Δεν οφείλετε τίποτα", within=".hero")
    send_a_reading_wrong_then_right(phone)

    supplier.run("2025-10-01")
    phone.come_back("2025-10-05", email)
    pay_the_estimate(phone)

    supplier.pay(contract, "2025-11-05", supplier.bill(contract, "2025-11-01").total)
    supplier.read(contract, "2025-11-30", 2092)
    supplier.run("2025-12-01")
    phone.come_back("2025-12-01", email)
    learn_why_the_settlement_differs(phone)
    set_up_and_cancel_a_direct_debit(phone)
    book_and_take_back_a_change(phone)
    send_and_withdraw_a_request(phone)
    assert (contract.enrolments.count(), contract.mandates.get().revoked_date) == (
        1,
        day("2025-12-01"),
    )

    supplier.pay(contract, "2025-12-05", supplier.balance(contract))
    live(supplier, contract, months=range(1, 8))
    phone.come_back("2026-07-10", email)
    give_notice(phone)

    live(supplier, contract, months=[8])
    supplier.read(contract, "2026-08-18", 2092 + 12 * 261, "final")
    phone.come_back("2026-08-18", email)
    phone.reads("Η σύμβασή σας έληξε στις 18/08/2026", "Ο τελικός λογαριασμός δεν έχει εκδοθεί")
    supplier.run("2026-08-19")
    phone.come_back("2026-08-20", email)
    read_the_final_bill(phone)

    recording.refund(contract, amount=Decimal("100.93"), today=day("2026-08-20"))
    phone.tab("Πληρωμές")
    phone.reads("Δεν υπάρχει καμία εκκρεμότητα", "Επιστροφή χρημάτων", "Υπόλοιπο 0,00 €")
    supplier.assert_books_right()

    look_at_the_other_states(phone, supplier)
    assert phone.faults == []


def live(supplier, contract, *, months):
    """Use 12 kWh a day in 2026, and pay each bill on time."""
    for month in months:
        on = add_months(day("2025-12-01"), month)
        if month % 4 == 0:
            supplier.read(contract, on - DAY, 2092 + 12 * (on - day("2025-12-01")).days)
        supplier.pay(contract, on + 4 * DAY, supplier.bill(contract, on).total)


def send_a_reading_wrong_then_right(phone):
    phone.follow("Αποστολή ένδειξης")
    submit(phone.page, day_reading=900)
    phone.reads("δεν μπορεί να είναι μικρότερη", within="[role=alert]")
    submit(phone.page, day_reading="1.300")
    phone.reads("Λάβαμε την ένδειξή σας", "Περίπου 75,13 €")


def pay_the_estimate(phone):
    phone.reads("75,13 €", "Πληρώστε έως 21/10/2025 και κερδίστε έκπτωση 2,46 €", within=".hero")
    phone.follow("Ανάλυση λογαριασμού")
    phone.reads("Λογαριασμός έναντι", "Πληρώστε 75,13 € έως 21/10/2025")
    working = phone.page.get_by_text("300 kWh × 0,082 €")
    expect(working).to_be_hidden()
    phone.page.get_by_text("Α. Χρεώσεις προμήθειας").tap()
    expect(working).to_be_visible()

    phone.follow("Πληρωμή με κάρτα ή IRIS")
    expect(phone.page.get_by_role("radio", name="75,13")).to_be_checked()
    phone.page.get_by_role("button", name="Συνέχεια στην πληρωμή").tap()
    phone.page.wait_for_url("**/pay/stand-in/**")
    phone.press("Εικονική πληρωμή")
    phone.reads("Ευχαριστούμε για την πληρωμή σας", "75,13 €")
    phone.follow("Ο λογαριασμός μου")
    phone.reads("Δεν οφείλετε τίποτα", within=".hero")


def learn_why_the_settlement_differs(phone):
    """The meter shows 12 kWh a day, where the estimates had 10, at 0.2033 € each."""
    phone.follow("Ανάλυση λογαριασμού")
    phone.reads(
        "Λογαριασμός έναντι 01/10/2025 – 31/10/2025",
        "Εκκαθαριστικός λογαριασμός 01/09/2025 – 30/11/2025",
        "Μέση κατανάλωση ανά ημέρα +12,20 € Τώρα 12 kWh, πριν 10 kWh.",
        "Ημέρες κατανάλωσης −2,35 €",
        within=".why",
    )
    phone.reads("Μείον έναντι −143,49 €")  # 70.57 and 72.92
    phone.page.get_by_text("Ενδείξεις μετρητή").tap()
    phone.reads("Προηγούμενη ένδειξη", "Τελευταία ένδειξη 30/11/2025", "2.092")
    phone.check("settlement")
    phone.tab("Κατανάλωση")
    phone.reads("Κατανάλωση 91 ημερών 1.092 kWh")
    phone.does_not_read("Μέρος του μήνα")


def set_up_and_cancel_a_direct_debit(phone):
    phone.tab("Πληρωμές")
    phone.follow("Δημιουργία πάγιας εντολής")
    submit(phone.page, iban=IBAN[:-1] + "1", agreed=True)
    phone.reads("IBAN", within="[role=alert]")
    submit(phone.page, iban=IBAN, agreed=True)
    phone.tab("Αρχική")
    phone.reads("Δεν χρειάζεται να κάνετε κάτι", "7890 στις 18/12/2025", within=".hero")
    phone.does_not_read("Πληρώστε")
    phone.check("mandate")
    phone.tab("Πληρωμές")
    phone.press("Ακύρωση πάγιας εντολής")
    phone.tab("Αρχική")
    phone.reads("Πληρώστε έως 22/12/2025", within=".hero")


def book_and_take_back_a_change(phone):
    phone.more("Σύμβαση")
    phone.follow("Αλλαγή προγράμματος")
    submit(phone.page, programme="zero", start_date="2025-12-15")
    phone.reads("χωρίς χρέωση", "Το zerO έχει ρήτρα πρόωρης αποχώρησης έως 97,28 €")
    phone.press("Επιβεβαίωση αλλαγής")
    phone.reads("Το πρόγραμμά σας αλλάζει στις 15/12/2025")
    phone.press("Ακύρωση της αλλαγής")
    phone.reads("Η αλλαγή προγράμματος ακυρώθηκε")
    phone.does_not_read("zerO")


def send_and_withdraw_a_request(phone):
    phone.more("Αιτήματα")
    submit(phone.page, text="Δείγμα παραπόνου")
    phone.reads("θα απαντήσουμε έως 11/12/2025", "Δείγμα παραπόνου")
    phone.press("Ανάκληση αιτήματος")
    phone.reads("Το αίτημά σας ανακλήθηκε")


def give_notice(phone):
    phone.more("Σύμβαση")
    phone.follow("Μετακόμιση ή αποχώρηση")
    phone.page.locator("[name=leave_date]").fill("2026-08-18")
    phone.press("Κόστος για αυτή την ημερομηνία")
    phone.reads("Δεν υπάρχει ρήτρα αποχώρησης αν φύγετε στις 18/08/2026", "150,00 €")
    phone.press("Καταγγελία σύμβασης")
    phone.tab("Αρχική")
    phone.reads("18/08/2026", "150,00 € θα πιστωθεί στον τελικό", within="main > .note")


def read_the_final_bill(phone):
    """All earlier bills are paid, so the refund is the deposit less 18 days and 216 kWh.

    Supply      5.50 * 18 / 30 + 216 * 0.082 + 216 * 0.084 = 3.30 + 17.71 + 18.14      39.15
    Discounts   10% and 5% of 1,464 * 0.082, less 8.95 and 3.01 already given          -6.04
    Regulated   216 * (0.01151, 0.00339, 0.0069, 0.017), and 8 * 6.21 * 18 / 365       10.83
    Taxes       216 * 0.0022, 0.5% of 40.75 and 6% of 44.42 = 0.48 + 0.20 + 2.67        3.35
    ΕΡΤ         36 * 18 / 365                                                           1.78
    Refund      150.00 - 49.07                                                        100.93
    """
    phone.reads("Θα σας επιστρέψουμε 100,93 € έως 19/09/2026", within=".hero")
    phone.check("refund due")
    phone.follow("Ανάλυση λογαριασμού")
    phone.reads("Χρέωση ή επιστροφή εγγύησης −150,00 €", within=".why")
    phone.tab("Κατανάλωση")
    chart = phone.page.get_by_role("img", name="kWh")
    part_month = chart.get_by_text("216 · 18 ημέρες")
    expect(chart.get_by_text("Αυγ*")).to_be_visible()
    assert part_month.bounding_box()["height"] >= 14
    phone.check("charts")


def look_at_the_other_states(phone, supplier):
    phone.clock(home_states.TODAY)
    contracts = home_states.in_every_state(supplier)
    user = home_states.login_to_all(supplier, contracts.values())
    phone.come_back(home_states.TODAY, user.email)
    phone.check("supplies")
    urls = {name: reverse("contract_home", args=[contracts[name].pk]) for name in OTHER_STATES}
    urls["plan payments"] = reverse("payments", args=[contracts["plan_missed"].pk])
    urls["behind overdue"] = reverse("bill", args=[contracts["overdue"].bills.latest("pk").pk])
    for name, url in urls.items():
        assert phone.page.goto(url).ok
        phone.check(name)

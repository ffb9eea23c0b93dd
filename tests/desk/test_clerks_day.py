"""A day's work in Chromium, found by the Greek words on the page."""

from decimal import Decimal

import pytest
from playwright.sync_api import expect

from billing.models import Bill, Hold
from customers.models import Contract
from tests.chromium import DESKTOP, Watch, fill
from tests.reading import not_greek_in
from tests.supplier import GENEROUS, Supplier, table, tax_id
from tests.web.world import IBAN, picture

pytestmark = [pytest.mark.once, pytest.mark.long]


class Desk(Watch):
    def __init__(self, page):
        page.set_viewport_size(DESKTOP)
        super().__init__(page)
        self.home()

    def home(self):
        self.page.goto("/admin/")

    def follow(self, name, **options):
        with self.page.expect_navigation():
            self.page.locator("#content").get_by_role("link", name=name, **options).first.click()
        self._read()

    def go(self, group, name):
        sidebar = self.page.locator("#nav-sidebar")
        link = sidebar.get_by_role("link").filter(has_text=name).first
        if not link.is_visible():
            sidebar.get_by_role("heading").filter(has_text=group).click()
        with self.page.expect_navigation():
            link.click()

    def find(self, clue, name):
        with self.page.expect_navigation():
            self.page.get_by_placeholder("Εύρεση πελάτη").fill(clue)
            self.page.keyboard.press("Enter")
        self.follow(name)

    def do(self, action, menu=None, **form):
        if menu:
            self.page.locator("summary", has_text=menu).click()
        self.follow(action, exact=True)
        self.send(**form)

    def send(self, **form):
        fill(self.page, **form)
        with self.page.expect_navigation():
            self.page.locator(".desk-form .desk-button.main").last.click()
        self._read()

    def sees(self, *texts):
        shown = " ".join(self.page.locator("#main").inner_text().split())
        for text in texts:
            assert text in shown, shown

    def _read(self):
        self.faults += [f"{self.page.url}: {each}" for each in not_greek_in(self.page.content())]


def take_a_call(desk):
    desk.find("210 1234567", "Δείγμα Πελάτη 1")
    desk.do("Νέα σημείωση", text="Κλήση μετά τις πέντε", due_date="2025-10-01", pinned=True)
    for part in (".desk-glance", ".desk-call > nav", ".desk-note.warning", ".desk-flags"):
        expect(desk.page.locator(part)).to_be_in_viewport(ratio=1)
    desk.look("day-call")
    desk.home()
    desk.sees("Σήμερα", "Κλήση μετά τις πέντε")
    desk.do("Ολοκλήρωση")


def take_on_a_walk_in(desk):
    desk.go("Πελάτες", "Αιτήσεις")
    desk.do(
        "Καταχώριση αίτησης καταστήματος",
        programme=GENEROUS,
        name="Δείγμα Αιτούντος",
        tax_id="123",
        address="Οδός Δείγματος 77",
        supply_number="77777777701",
        kva="8000",
        identity=picture("id.png"),
        recent_bill=picture("bill.png"),
        agreed=True,
    )
    desk.sees("id.png")
    desk.send(tax_id=tax_id(77))
    desk.sees("Ελέγξτε πρώτα", "8.000 kVA")
    desk.look("day-asking")
    desk.send(kva="8")
    desk.do("Αποδοχή", deposit="150")
    desk.do("Καταχώριση πληρωμής")
    desk.sees("Καταχωρίστηκε πληρωμή 150,00 €. Το υπόλοιπο είναι πλέον 0,00 €.")
    assert Contract.objects.latest("pk").customer.email == ""


def import_readings(desk, readings):
    rows = [
        {"supply_number": number, "date": "30/09/2025", "kind": "certified", "day_reading": value}
        for number, value in readings.items()
    ]
    desk.go("Τιμολόγηση", "Εισαγωγές αρχείων")
    file = {"name": "readings.csv", "mimeType": "text/csv", "buffer": table(rows).encode()}
    desk.do("Μεταφόρτωση αρχείου", kind="readings", file=file)
    desk.sees("γραμμή 4")
    desk.look("day-import")
    desk.do("Εισαγωγή αρχείου", skip_invalid=True)


def move_out(desk, contract):
    desk.find(contract.supply_number, contract.customer.name)
    notice = {"why": "moving", "received_date": "2025-08-31"}
    desk.do("Καταχώριση καταγγελίας", "Σύμβαση", **notice)
    desk.sees("ισχύει από 30/09/2025.")
    desk.do("Νέα ένδειξη", day_reading="1.300", day="2025-09-30", kind="final")
    desk.sees("Η σύμβαση λήγει στις 30/09/2025, με ένδειξη 1.300.")


def run_billing(desk):
    desk.go("Τιμολόγηση", "Τιμολογήσεις")
    desk.do("Προεπισκόπηση τιμολόγησης")
    desk.do("Έναρξη τιμολόγησης")


def test_a_clerks_day(open_page, clock, whole_menu):
    clock("2025-10-01")
    whole_menu()
    supplier = Supplier()
    caller, heavy = supplier.contract(phone="2101234567"), supplier.contract()
    leaver = supplier.contract(deposit=150)
    desk = Desk(open_page(supplier.staff("admin").email, locale="el-GR"))

    take_a_call(desk)
    take_on_a_walk_in(desk)
    import_readings(desk, {caller.supply_number: 1400, heavy.supply_number: 5000, "7": 1})
    move_out(desk, leaver)
    run_billing(desk)
    assert set(Bill.objects.periodic().values_list("contract", flat=True)) == {caller.pk, leaver.pk}

    desk.home()
    desk.follow("Λογαριασμοί σε αναμονή")
    desk.follow(heavy.supply_number)
    desk.look("day-held")
    desk.do("Αποδέσμευση λογαριασμού")
    run_billing(desk)
    assert (heavy.bills.get().kwh, Hold.objects.count()) == (4000, 0)

    supplier.load("payments", [{"reference": "ρεύμα", "date": "2025-10-01", "amount": "50"}])
    desk.home()
    desk.follow("Πληρωμές χωρίς αντιστοίχιση")
    desk.page.locator("#result_list tbody a").first.click()
    desk.do("Αντιστοίχιση", other=caller.supply_number)

    desk.find(caller.customer.tax_id, "Δείγμα Πελάτη 1")
    desk.follow("Ένδειξη ΔΕΔΔΗΕ")
    desk.do("Διόρθωση", day_reading="1300", reason="Λάθος ανάγνωση")
    desk.do("Διόρθωση των λογαριασμών", remedy="reissue")
    # 300 kWh in September are 78.79 €, of which 50 € is paid.
    desk.find(caller.payment_code, "Δείγμα Πελάτη 1")
    desk.sees("Οφείλει 28,79 €", "Αντικαταστάθηκε")
    desk.look("day-corrected")

    desk.find(leaver.customer.email, "Δείγμα Πελάτη 3")
    desk.sees("Πιστωτικό υπόλοιπο 71,21 €")  # The deposit of 150 €, less 78.79 €.
    desk.do("Αίτημα επιστροφής χρημάτων", iban=IBAN)
    second = Desk(open_page(supplier.staff("finance").email, locale="el-GR"))
    second.find(leaver.supply_number, "Δείγμα Πελάτη 3")
    second.follow("Επιστροφή 71,21")
    second.do("Έγκριση")
    second.go("Οικονομικά", "Αρχεία επιστροφών")
    second.do("Δημιουργία αρχείου με τις εγκεκριμένες επιστροφές")

    assert (supplier.balance(leaver), supplier.balance(caller)) == (0, Decimal("28.79"))
    supplier.assert_books_right()
    desk.assert_no_faults()
    second.assert_no_faults()

"""Reports are in the reader's language, and their figures lead to their records."""

import io
import re
from decimal import Decimal

import pytest
from django.core.management import call_command
from django.utils import translation
from python_calamine import CalamineWorkbook

from billing.accounting import remittances
from billing.accounting.reports import REPORTS
from billing.deposits.review import set_deposit
from billing.models import Remittance
from billing.payments.direct_debit import prepare_file, sign_mandate
from tests.bank.helpers import IBAN, move, statement
from tests.supplier import day

DATES = {"first_day": "2025-10-02", "last_day": "2025-11-30"}
GREEK = {"Accept-Language": "el"}


def build_books(supplier, settings):
    """Every report has rows, and some entries fall before the dates and some after."""
    settings.REVMA_TAX_CHANNEL_RETAIL = "files"
    owing = supplier.contract(municipality="Χανιά", area_m2=80, municipal_fee_rate=1)
    debited, leaving = supplier.contract(deposit=100), supplier.contract(deposit=150)
    sign_mandate(debited, holder_name="Δείγμα", iban=IBAN, today=day("2025-09-05"))
    supplier.read(leaving, "2025-09-30", 1100, "final")
    supplier.run("2025-10-01")
    set_deposit(owing, amount=Decimal(60), today=day("2025-10-05"))
    supplier.load("payments", statement(move("2025-10-10", 50, owing.payment_code)))
    prepare_file(today=day("2025-10-14"))
    supplier.run("2025-11-01")
    supplier.load("marks", [{"series": "A", "aa": 4, "type": "11.1", "mark": 4 * 10**14}])
    for on, amount in (("2025-10-01", 1), ("2025-10-30", 2), ("2025-12-01", 4)):
        paid = Remittance(account="vat", date=day(on), amount=Decimal(amount), reference="ΦΠΑ")
        remittances.record(paid, today=day(on))


@pytest.fixture
def accountant(supplier, settings, clock, client):
    clock("2025-12-01")
    build_books(supplier, settings)
    client.force_login(supplier.staff("read-only"))
    return client


def report(client, name, **more):
    return client.get(f"/admin/reports/{name}/", DATES | more, headers=GREEK)


def figure(text):
    return Decimal(re.sub(r"[^0-9,]", "", text).replace(",", "."))


def first_rows(content):
    return CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()[:2]


def test_every_row_leads_to_its_record_or_to_a_list_with_the_same_sum(accountant):
    pages, summed = {}, set()

    def follow(url):
        if url not in pages:
            pages[url] = accountant.get(url, headers=GREEK)
        assert pages[url].status_code == 200, url
        return pages[url]

    for name, more in [*((each, {}) for each in REPORTS), ("remittances", {"party": "vat"})]:
        rows = report(accountant, name, **more).context["rows"]
        assert rows, name
        for row in rows:
            is_empty = not any(cell.is_figure and figure(cell.text) for cell in row)
            assert is_empty or any(cell.url for cell in row), (name, row)
        # Accounts all lead on in the same way, so the first, VAT and a municipality stand for them.
        sampled = [rows[0], *(row for row in rows[1:] if re.match("ΦΠΑ|Δήμος|[0-9]", row[0].text))]
        for cell in (cell for row in sampled for cell in row if cell.url):
            page = follow(cell.url)
            if cell.is_figure and "cl" in page.context:
                assert figure(cell.text) in dict(page.context["totals"]).values(), (name, cell)
                summed.add(name)
            elif "cl" in page.context:
                assert page.context["cl"].result_count, (name, cell)
            else:
                assert cell.text.replace("−", "") in page.text, (name, cell)
    assert summed == {"trial-balance", "vat", "third-parties", "remittances", "tax-documents"}

    (vat,) = (row for row in report(accountant, "remittances").context["rows"] if "ΦΠΑ" in row[0])
    assert vat[3].text == "2,00\u00a0€"
    assert [str(each.amount) for each in follow(vat[3].url).context["cl"].result_list] == ["2.00"]


def test_reports_are_greek_on_screen_and_in_the_workbook_but_english_as_commands(
    accountant, tmp_path
):
    for name in REPORTS:
        page = report(accountant, name).context
        cells = [*page["header"], *page["totals"], *(cell for row in page["rows"] for cell in row)]
        with translation.override("el"):
            words = f"{page['title']} {page['about']} {[cell.text for cell in cells]}"
        assert re.findall(r"[a-z]{3,}|20[0-9]{2}-[0-9]{2}\b", words) == [], name

    header, first = first_rows(report(accountant, "trial-balance", xlsx="").getvalue())
    assert header == ["Λογαριασμός", "Αρχικό υπόλοιπο", "Χρέωση", "Πίστωση", "Τελικό υπόλοιπο"]
    assert first[0] == "Απαιτήσεις από πελάτες"
    call_command("report", "trial-balance", *DATES.values(), output=tmp_path / "report.xlsx")
    header, english = first_rows((tmp_path / "report.xlsx").read_bytes())
    assert header == ["Account", "Opening", "Debits", "Credits", "Closing"]
    assert english == ["Receivables", *first[1:]]

"""WeasyPrint and PlutoPrint make the same bill, and WeasyPrint's can be read aloud."""

import io
import subprocess
import sys
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pypdfium2
import pytest
from django.core import mail
from PIL import Image, ImageChops, ImageFilter
from pypdf import PdfReader

from billing.collections.arrangements import transfer_debt
from billing.delivery import sending
from billing.delivery.files import load_bill
from billing.deposits.first import accept_application
from billing.documents import pdf
from billing.documents.engines import ENGINES
from billing.models import Bill
from customers.models import Customer
from tests.access.people import Person
from tests.access.test_changing_hands import apply
from tests.billing.test_documents import SITE, issued, pages
from tests.facts.helpers import put_right
from tests.needs import ROOT
from tests.supplier import day

LONG = "Ανώνυμη Εταιρεία Δείγματος με Πολύ Μακριά Επωνυμία και Ακόμη Μακρύτερο Διακριτικό Τίτλο "
BOTH = pytest.mark.parametrize("engine", ENGINES)


def pictures(content):
    document = pypdfium2.PdfDocument(content)
    # Drawn larger and then reduced, or a hairline would be as dark as a whole pixel.
    return [page.render(scale=3, grayscale=True).to_pil().reduce(3) for page in document]


def words(content):
    with pypdfium2.PdfDocument(content) as document:
        return [page.get_textpage().get_text_range().split() for page in document]


def unmatched_ink(one, other):
    """The share of either page's ink that has none within two points of it on the other."""

    def beyond(page, beside):
        ink = page.point(lambda shade: 255 * (shade < 160))
        near = beside.filter(ImageFilter.MinFilter(5)).point(lambda shade: 255 * (shade < 230))
        return ImageChops.subtract(ink, near).histogram()[255]

    other = other.resize(one.size)
    return max(beyond(one, other), beyond(other, one)) / sum(one.histogram()[:160])


def assert_alike(html):
    """Return the number of pages."""
    first, second = (pdf.render(html, engine=each) for each in ENGINES.values())
    texts = [words(first), words(second)]
    assert texts[0] == texts[1]
    assert max(map(unmatched_ink, pictures(first), pictures(second))) < 0.005
    return len(texts[0])


def html_of(bill):
    return pdf.bill_html(load_bill(bill.pk))


def with_logo(settings, path):
    settings.REVMA_SUPPLIER = settings.REVMA_SUPPLIER | {"logo": str(path)}


def every_kind(supplier, clock, language):
    clock("2025-12-20")
    today, number = day("2025-12-20"), supplier.count + 1
    leaving, staying = (supplier.contract(customer=number, language=language, **SITE) for _ in "12")
    supplier.run("2025-10-01")
    supplier.read(staying, "2025-10-31", 1500)
    supplier.read(leaving, "2025-10-31", 1700, "final")
    supplier.run("2025-11-01")
    supplier.collect("2025-12-20")
    transfer_debt(source=leaving, target=staying, amount=Decimal(20), today=today)
    supplier.read(staying, "2025-10-31", 1450, corrects="yes")
    put_right("reissue")
    accept_application(apply("70000000901"), today=today, deposit=Decimal(120))


@pytest.mark.once
@pytest.mark.parametrize("language", ["el", "en"])
def test_every_kind_of_bill_comes_out_alike(supplier, clock, language):
    every_kind(supplier, clock, language)
    Customer.objects.update(language=language)
    bills = {each.kind: each for each in Bill.objects.all()}
    assert set(bills) == set(Bill.Kind) - {Bill.Kind.OPENING, Bill.Kind.OTHER}
    assert {assert_alike(html_of(each)) for each in bills.values()} == {1, 2}


@pytest.mark.once
@pytest.mark.parametrize("name", [LONG + "Α" * 70, "Żółć Иванов 王"])
def test_long_and_foreign_names_come_out_alike(supplier, name):
    assert assert_alike(html_of(issued(supplier, name=name, address=LONG * 2))) == 2


@pytest.mark.once
def test_a_bill_of_three_pages_comes_out_alike(supplier):
    contract = supplier.contract(**SITE, start_date="2024-01-01")
    rates = [
        {"charge": charge, "from": f"{year}-{month:02d}-01", "value": f"0.01{month}{year % 10}"}
        for charge in ("res_levy", "excise")
        for year in (2024, 2025)
        for month in range(1, 13)
    ]
    supplier.load("rates", rates)
    supplier.read(contract, "2025-09-30", 5000)
    assert assert_alike(html_of(supplier.bill(contract, "2025-10-01"))) == 3


@pytest.mark.once
@pytest.mark.parametrize("ending", ["png", "jpg", "svg"])
def test_a_logo_comes_out_alike(supplier, settings, tmp_path, ending):
    bill, logo = issued(supplier), tmp_path / f"λογότυπο 1.{ending}"
    if ending == "svg":
        logo.write_text(
            '<svg xmlns="http://www.w3.org/2000/svg" width="400" height="100">'
            '<path d="M0 0h400v100H0z"/></svg>'
        )
    else:
        Image.new("RGB", (400, 100)).save(logo)
    with_logo(settings, logo)
    assert assert_alike(html_of(bill)) == 2
    front = pictures(pdf.render(html_of(bill), engine=ENGINES["plutoprint"]))[0]
    assert [front.getpixel(at) < 50 for at in ((50, 45), (170, 70), (190, 45))] == [
        True,
        True,
        False,
    ]


def test_the_comparison_of_pixels_notices_a_block_that_has_moved():
    plain, moved = (
        pictures(pdf.render(f'<p>Δείγμα</p><p style="margin-top: {mm}mm">Δείγμα</p>'))[0]
        for mm in (5, 7)
    )
    assert unmatched_ink(plain, moved) > 0.1


@pytest.fixture
def web_server():
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


@BOTH
def test_an_engine_reads_only_revmas_own_files(engine, settings, tmp_path, web_server):
    url, asked = web_server
    picture, sheet, logo = (tmp_path / name for name in ("other.png", "other.css", "logo.svg"))
    Image.new("RGB", (300, 300)).save(picture)
    sheet.write_text("body { background: #000 }")
    logo.write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="200" height="50">'
        f'<image href="{url}/inner" width="200" height="50"/>'
        f'<image href="{picture.as_uri()}" width="200" height="50"/></svg>'
    )
    html = "".join(
        f'<link rel="stylesheet" href="{style}"><style>@import "{style}";'
        f'@font-face {{ font-family: Other; src: url("{url}/font") }}</style>'
        f'<img alt="" src="{image}"><p style="background: url({image}); font-family: Other">&nbsp;'
        for style, image in ((sheet.as_uri(), picture.as_uri()), (f"{url}/css", f"{url}/image"))
    )

    def darkest():
        content = pdf.render(f'{html}<img alt="" src="{logo.as_uri()}">', engine=ENGINES[engine])
        return pictures(content)[0].crop((0, 0, 595, 780)).getextrema()[0]

    with_logo(settings, logo)
    assert (darkest(), asked) == (255, [])
    with_logo(settings, picture)
    assert (darkest(), asked) == (0, [])


def test_a_process_that_used_plutoprint_ends_cleanly():
    script = """
import django
django.setup()
from billing.documents import engines, pdf
for size in range(8, 200):
    pdf.render(f'<p style="font-size: {size}pt">A<b>B', engine=engines.ENGINES["plutoprint"])
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=False).returncode == 0


def tags(element):
    element = element.get_object()
    if isinstance(element, dict):
        yield element
        for child in element["/K"]:
            yield from tags(child)


def is_tagged(content):
    return "/StructTreeRoot" in PdfReader(io.BytesIO(content)).root_object


def test_weasyprints_bill_is_tagged_in_reading_order(supplier):
    reader = PdfReader(io.BytesIO(pdf.bill_pdf(issued(supplier, language="en"))))
    root = reader.root_object
    found = list(tags(root["/StructTreeRoot"]["/K"][0]))
    assert (root["/Lang"], reader.metadata.title) == ("en", "Estimated bill A-00000001")
    assert b"pdfuaid" in root["/Metadata"].get_data()
    blocks = [
        each["/S"] for each in found if each["/S"] in ("/H1", "/H2", "/P", "/Figure", "/Table")
    ]
    assert blocks[0] == "/H1"
    assert [each for each in blocks if each != "/P"] == [
        *("/H1", "/Figure", "/H2", "/H2", "/Figure", "/H2", "/H2", "/Table")
    ]
    assert [each["/Alt"] for each in found if each["/S"] == "/Figure"] == [
        "QR code of the payment code",
        "Your use, in kWh a month: Sep 300 (Estimated)",
    ]
    amounts = [each for each in found if each["/S"] == "/TD" and "/ColSpan" not in each["/A"]]
    assert {len(each["/A"]["/Headers"]) for each in amounts} == {1}


@BOTH
def test_the_text_runs_from_the_heading_to_the_amounts(supplier, engine):
    front = pages(pdf.bill_pdf(issued(supplier, language="en"), engine=ENGINES[engine]))[0]
    parts = ["Estimated bill", "Supply number", "Amount to pay", "75.13", "Payment code", "Summary"]
    assert sorted(parts, key=front.index) == parts


@BOTH
def test_the_portal_has_a_tagged_bill_whichever_engine_mailed_it(supplier, settings, engine):
    settings.REVMA_PDF_ENGINE = engine
    bill = issued(supplier, language="en")
    sending.send(bill.pk, today=day("2025-10-01"))
    (message,), needs_another = mail.outbox, engine == "plutoprint"
    person = Person().sign_in(supplier.login(bill.contract).email)
    settings.REVMA_PDF_ENGINE = "weasyprint" if needs_another else "plutoprint"
    sent, accessible = (
        person.get(f"/bills/{bill.pk}.pdf{query}").getvalue() for query in ("", "?accessible")
    )
    assert sent == message.attachments[0].content
    assert (is_tagged(sent), is_tagged(accessible)) == (not needs_another, True)
    assert ("?accessible" in person.get(f"/bills/{bill.pk}/").text) is needs_another
    assert ("screen readers" in message.body) is needs_another

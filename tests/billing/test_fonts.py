"""What a PDF prints depends on Revma's own fonts, never on the machine's."""

import io

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from pypdf import PdfReader

from billing.delivery.files import pdf_of
from billing.documents import pdf
from tests.access.people import Person
from tests.billing.test_documents import issued, pages


def fonts_in(content):
    found = (page["/Resources"]["/Font"].values() for page in PdfReader(io.BytesIO(content)).pages)
    names = {font.get_object()["/BaseFont"] for fonts in found for font in fonts}
    return {name.partition("+")[2].split("-")[0] for name in names}


@pytest.mark.parametrize(
    "name",
    ["Łukasz Dvořák Şahin Țăranu", "Иванова Олена Ґудзь Ђорђе", "Nguyễn Ɓala Ҥӑ", "Ἀθανάσιος"],
)
def test_latin_cyrillic_and_polytonic_names_print_in_our_own_fonts(supplier, name):
    content = pdf_of(issued(supplier, name=name))
    assert name.replace(" ", "") in pages(content)[0].replace(" ", "")
    assert (fonts_in(content), len(content) < 100_000) == ({"Revma"}, True)


def test_every_letter_of_latin_extended_and_cyrillic_prints():
    blocks = (range(0x100, 0x250), range(0x1E00, 0x1F00), range(0x400, 0x483), range(0x48A, 0x530))
    letters = " ".join(chr(point) for block in blocks for point in block)
    content = pdf.render(f"<p>{letters}<p><b>{letters}</b>")
    text = "".join(pages(content))
    assert (fonts_in(content), "\ufffd" in text, "\x00" in text) == ({"Revma"}, False, False)


def test_a_character_that_no_font_has_leaves_a_sign_and_spoils_nothing(supplier):
    content = pdf_of(issued(supplier, name="王示例 Wang"))
    front = pages(content)[0]
    assert all(each in front for each in ("\ufffd" * 3, "Wang", "75,13 €", "Λογαριασμός έναντι"))
    assert fonts_in(content) == {"Revma"}


def test_staff_are_shown_a_name_that_cannot_be_printed_until_it_is_mended(supplier, clock):
    rows = [supplier.row(name="王示例"), supplier.row(address="Οδός 🙂"), supplier.row(name="Жук")]
    assert supplier.load("contracts", rows).notes == [
        "Supply 70000000101: bills cannot print 王示例 in its name or address.",
        "Supply 70000000201: bills cannot print 🙂 in its name or address.",
    ]
    person = Person().sign_in(supplier.staff("agent").email)

    def listed():
        tasks = {each.title: each for each in person.get("/admin/").context["tasks"]}
        task = tasks["Names or addresses that cannot be printed"]
        return task.number, list(person.get(task.url).context["cl"].result_list.order_by("pk"))

    count, (first, second) = listed()
    assert (
        "name or address: 王示例"
        in person.get(f"/admin/customers/customer/{first.pk}/change/").text
    )
    person.operate("customers_customer_edit", first, name="Wang Shili")
    assert (count, listed()) == (2, (1, [second]))


def test_a_supplier_can_add_a_font(supplier, settings, tmp_path):
    pen, font = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((100, 0))
    pen.lineTo((500, 700))
    pen.lineTo((900, 0))
    pen.closePath()
    glyphs = dict.fromkeys((".notdef", "king"), pen.glyph())
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({ord("王"): "king"})
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 100)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Sample", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(tmp_path / "sample.ttf")
    settings.REVMA_EXTRA_FONTS = [tmp_path / "sample.ttf"]
    assert "王\ufffd" in pages(pdf_of(issued(supplier, name="王示")))[0].replace(" ", "")

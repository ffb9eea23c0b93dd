"""Renders documents with WeasyPrint, which may read only the fonts and the supplier's logo."""

import atexit
import io
from collections.abc import Sequence
from contextlib import redirect_stdout
from datetime import date
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

from django.conf import settings
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.translation import gettext as _

from billing.documents import fonts
from billing.documents.drawing import Bar, bar_chart, month_label, qr_code, qr_text, tint
from billing.documents.printable import as_printed
from billing.documents.view import bill_context
from billing.insight.monthly import monthly_use, twelve_months
from billing.models import Bill, Payment
from common.memory import collector_paused
from common.refusals import Refusal
from customers.mail.notices import words_of
from customers.models import Notice

INSTALL_HELP = """WeasyPrint needs the Pango library to make PDFs. Install it with one of:
  Debian, Ubuntu:  sudo apt-get install -y libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0
  Fedora:          sudo dnf install -y pango
  macOS:           brew install pango"""
# Pango's font map, which all renders share, is not safe across threads.
_RENDERING = Lock()
# A family's weights, each with the address of its file.
Faces = tuple[tuple[int, str], ...]


class Press(NamedTuple):
    """What is parsed once for a process, and not once for each bill."""

    stylesheet: Any
    font_config: Any
    fetcher: Any


def bill_pdf(bill: Bill, *, deadline: date | None = None) -> bytes:
    return render(bill_html(bill, deadline=deadline))


def bill_html(bill: Bill, *, deadline: date | None = None) -> str:
    with translation.override(bill.contract.customer.language):
        context = bill_context(bill, deadline=deadline) | _letterhead()
        context["qr"] = qr_code(qr_text(bill.particulars.payment_code, bill.amount_due))
        if bill.last_day:
            months = twelve_months(monthly_use(bill.contract_id, up_to=bill), ending=bill.last_day)
            bars = [
                Bar(month_label(each), each.certified_kwh, each.estimated_kwh) for each in months
            ]
            context["chart"] = bar_chart(
                bars, title=_("Your use, in kWh a month"), width=540, height=112, font_size=9
            )
        return render_to_string("documents/bill.html", context)


def notice_pdf(notice: Notice) -> bytes:
    with translation.override(notice.language):
        subject, body = words_of(notice)
        context = {"notice": notice, "subject": subject, "body": body, **_letterhead()}
        return render(render_to_string("documents/notice.html", context))


def receipt_pdf(payment: Payment) -> bytes:
    contract = payment.contract
    assert contract
    facts = {
        "number": payment.receipt_number,
        "amount": str(payment.amount),
        "payment_date": str(payment.date),
    }
    customer = contract.customer
    return notice_pdf(
        Notice(
            kind="receipt",
            customer=customer,
            contract=contract,
            language=customer.language,
            facts=facts,
        )
    )


@collector_paused()
def render(html: str) -> bytes:
    usual = fonts.CHARACTERS.issuperset(html.replace("\n", ""))
    with _RENDERING:
        press = _press(() if usual else tuple(map(_faces, fonts.wide_fonts())))
        text = html if usual else as_printed(html)
        return (
            weasyprint()
            .HTML(string=text, url_fetcher=press.fetcher)
            .write_pdf(
                stylesheets=[press.stylesheet],
                font_config=press.font_config,
                # Only the cut-down font is small enough to embed whole.
                full_fonts=usual,
            )
        )


def stylesheet_text(font_of: Any = fonts.small_font) -> str:
    return _stylesheet([_faces({weight: font_of(weight) for weight in fonts.WEIGHTS})])


def _stylesheet(families: Sequence[Faces]) -> str:
    names = ["Revma Sans", *(f"Revma Fallback {n}" for n in range(1, len(families)))]
    colours = {"colour": settings.REVMA_SUPPLIER["colour"], "tint": tint(0.09), "light": tint(0.42)}
    return render_to_string(
        "documents/print.css", {"families": dict(zip(names, families, strict=True)), **colours}
    )


def _faces(family: dict[int, Path]) -> Faces:
    return tuple((weight, path.as_uri()) for weight, path in family.items())


def weasyprint() -> Any:
    try:
        with redirect_stdout(io.StringIO()):
            import weasyprint
    except OSError as error:
        raise Refusal(INSTALL_HELP) from error
    return weasyprint


def own_files_only() -> Any:
    paths = [*map(fonts.small_font, fonts.WEIGHTS)]
    paths += [path for family in fonts.wide_fonts() for path in family.values()]
    allowed = {*(path.as_uri() for path in paths), _letterhead()["logo"]}

    class OwnFiles(weasyprint().URLFetcher):  # type: ignore[misc]
        def fetch(self, url: str, headers: Any = None) -> Any:
            if url not in allowed:
                raise ValueError("Documents load only Revma's own files.")
            return super().fetch(url, headers)

    return OwnFiles()


@cache
def _press(families: tuple[Faces, ...]) -> Press:
    """With no families, the press has the cut-down font."""
    library, fetcher = weasyprint(), own_files_only()
    font_config = library.text.fonts.FontConfiguration()
    text = _stylesheet(families) if families else stylesheet_text()
    stylesheet = library.CSS(string=text, font_config=font_config, url_fetcher=fetcher)
    # Its clean-up needs the interpreter whole, so it must not wait for the very end.
    atexit.register(_press.cache_clear)
    return Press(stylesheet, font_config, fetcher)


def _letterhead() -> dict[str, Any]:
    logo = settings.REVMA_SUPPLIER["logo"]
    return {
        "supplier": settings.REVMA_SUPPLIER,
        "site": settings.REVMA_SITE_URL.partition("://")[2],
        "logo": logo and Path(logo).resolve().as_uri(),
    }

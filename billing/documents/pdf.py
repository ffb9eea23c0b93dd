"""Renders documents with WeasyPrint, which may read only the fonts and the supplier's logo."""

import atexit
import io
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
from billing.documents.drawing import Bar, bar_chart, month_label, qr_code, tint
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
        context["qr"] = qr_code(bill.particulars.payment_code)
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
    with _RENDERING:
        press = _press()
        document = weasyprint().HTML(string=html, url_fetcher=press.fetcher)
        return document.write_pdf(
            stylesheets=[press.stylesheet],
            font_config=press.font_config,
            # A name in another script falls back on a system font, which is too big to embed whole.
            full_fonts=fonts.CHARACTERS.issuperset(html.replace("\n", "")),
        )


def stylesheet_text(font_of: Any = fonts.small_font) -> str:
    faces = {weight: font_of(weight).as_uri() for weight in fonts.WEIGHTS}
    colours = {"colour": settings.REVMA_SUPPLIER["colour"], "tint": tint(0.09), "light": tint(0.42)}
    return render_to_string("documents/print.css", {"faces": faces, **colours})


def weasyprint() -> Any:
    try:
        with redirect_stdout(io.StringIO()):
            import weasyprint
    except OSError as error:
        raise Refusal(INSTALL_HELP) from error
    return weasyprint


def own_files_only() -> Any:
    allowed = {fonts.small_font(weight).as_uri() for weight in fonts.WEIGHTS} | {
        _letterhead()["logo"]
    }

    class OwnFiles(weasyprint().URLFetcher):  # type: ignore[misc]
        def fetch(self, url: str, headers: Any = None) -> Any:
            if url not in allowed:
                raise ValueError("Documents load only Revma's own files.")
            return super().fetch(url, headers)

    return OwnFiles()


@cache
def _press() -> Press:
    library, fetcher = weasyprint(), own_files_only()
    font_config = library.text.fonts.FontConfiguration()
    stylesheet = library.CSS(string=stylesheet_text(), font_config=font_config, url_fetcher=fetcher)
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

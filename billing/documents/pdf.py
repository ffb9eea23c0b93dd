"""Bills, notices and receipts as HTML, and then as PDF."""

import re
from collections.abc import Sequence
from datetime import date
from threading import Lock
from typing import Any

from django.conf import settings
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from billing.documents import fonts
from billing.documents.drawing import Bar, bar_chart, month_label, part_note, qr_code, qr_text
from billing.documents.engines import ACCESSIBLE, Engine, chosen_engine
from billing.documents.engines.weasy import INSTALL_HELP, Press, own_files_only, weasyprint
from billing.documents.monthly import Month, monthly_use, twelve_months
from billing.documents.printable import as_printed
from billing.documents.styles import logo_address, stylesheet_text, wide_families
from billing.documents.view import bill_context
from billing.models import Bill, Payment
from customers.mail.notices import words_of
from customers.models import Notice

# Programs written for the first release import these from here.
__all__ = ["INSTALL_HELP", "Press", "own_files_only", "stylesheet_text", "weasyprint"]
# An engine's fonts, which all its renders share, are not safe across threads.
_RENDERING = Lock()
_UNUSUAL = re.compile(f"[^\n{re.escape(''.join(sorted(fonts.CHARACTERS)))}]")


def bill_pdf(bill: Bill, *, deadline: date | None = None, engine: Engine | None = None) -> bytes:
    return render(bill_html(bill, deadline=deadline), engine=engine)


def bill_html(
    bill: Bill,
    *,
    deadline: date | None = None,
    context: dict[str, Any] | None = None,
    use: dict[date, Month] | None = None,
) -> str:
    """A caller that already has the bill's `context` or its monthly `use` passes them in."""
    with translation.override(bill.contract.customer.language):
        context = (context or bill_context(bill, deadline=deadline)) | letterhead()
        context["qr"] = qr_code(qr_text(bill.particulars.payment_code, bill.amount_asked))
        context["marks"] = [(each, _mark_qr(each.url)) for each in context["marks"]]
        # A bill of format 1 did not keep the supplier's contacts.
        context["supplier"] = context["supplier"] | bill.particulars.supplier
        to = bill.addressee
        context["long_addressee"] = len(to.name + to.postal_address + to.supply_address) > 190
        if bill.last_day:
            use = monthly_use(bill.contract_id, up_to=bill) if use is None else use
            months = twelve_months(use, ending=bill.last_day)
            context["chart"] = _chart(months)
            context["has_part_month"] = any(each.is_part for each in months)
        return render_to_string("documents/bill.html", context)


def notice_pdf(notice: Notice, *, engine: Engine | None = None) -> bytes:
    with translation.override(notice.language):
        subject, body = words_of(notice)
        context = {"notice": notice, "subject": subject, "body": body, **letterhead()}
        return render(render_to_string("documents/notice.html", context), engine=engine)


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
        ),
        engine=ACCESSIBLE,
    )


def render(html: str, *, engine: Engine | None = None) -> bytes:
    engine = engine or chosen_engine()
    with _RENDERING:
        if not _UNUSUAL.search(html):
            return engine.render(html, ())
        return engine.render(as_printed(html), wide_families())


def _mark_qr(url: str) -> str:
    return url and qr_code(url, title=_("QR code of the tax document"), css_class="mark-qr")


def _chart(months: Sequence[Month]) -> SafeString:
    bars = [
        Bar(month_label(each), each.certified_kwh, each.estimated_kwh, note=part_note(each))
        for each in months
    ]
    title, estimated = _("Your use, in kWh a month"), " ({})".format(_("Estimated"))
    in_words = ", ".join(
        f"{bar.label} {bar.solid + bar.light}{estimated if bar.light else ''}"
        + (f" ({bar.note})" if bar.note else "")
        for bar in bars
        if bar.solid + bar.light
    )
    return bar_chart(
        bars, title=title, width=540, height=112, font_size=9, in_words=f"{title}: {in_words}"
    )


def letterhead() -> dict[str, Any]:
    return {
        "supplier": settings.REVMA_SUPPLIER,
        "site": settings.REVMA_SITE_URL.partition("://")[2],
        "logo": logo_address(),
    }

"""Tax documents, and the requests and files that carried them."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.declaring import filing, mending, sending
from billing.declaring.refusals import explain
from billing.drafting.tax_documents import PERCENTS
from billing.models import TaxDocument, TaxExchange
from billing.payments.matching import clues_in
from billing.tax import channels, making
from billing.tax.mapping import stored_groups
from common import formats
from common.periods import Period
from common.refusals import Refusal
from revma.access.powers import powers_of, require
from revma.access.rights import May
from revma.backoffice.desk import Act, DeskAdmin, euros_column, operation
from revma.backoffice.reports import DatesForm
from revma.downloads import download

State = TaxDocument.State
MOST_DECLARED_AT_ONCE = 20_000
SHOWN_CHARACTERS, SHOWN_EXCHANGES = 5000, 20


class LeaveOutForm(forms.Form):
    send_bill = forms.BooleanField(
        label=_("Send the bill to the customer without a MARK"),
        help_text=_("A business's bill without one counts as not issued."),
        required=False,
    )


def _going_again(count: int) -> str:
    return _("Documents that will go again: %(count)s.") % {"count": count}


@admin.register(TaxDocument)
class TaxDocumentAdmin(DeskAdmin):
    contract_path = "bill__contract"
    list_display = [
        *("__str__", "issue_date", "type", euros_column("net", _("net value"))),
        *(euros_column("vat", _("VAT")), "state", "its_mark"),
    ]
    list_filter = ["state", "type"]
    fields = [
        "bill",
        "type",
        "issue_date",
        "state",
        "channel",
        "its_mark",
        "uid",
        "authentication_code",
    ]
    panel = "desk/panels/tax_document.html"

    @admin.display(description="MARK")
    def its_mark(self, document: TaxDocument) -> str:
        return str(document.mark or "–")

    def get_search_results(
        self, request: HttpRequest, queryset: Any, search_term: str
    ) -> tuple[Any, bool]:
        if (term := search_term.strip()).isdecimal() and len(term) == 15:
            return queryset.filter(mark=term), False
        if ids := clues_in(search_term).bill_ids:
            return queryset.filter(bill__in=ids), False
        return super().get_search_results(request, queryset, search_term)

    def panel_context(self, request: HttpRequest, record: TaxDocument) -> dict[str, Any]:
        titles = {each.key: each.title for each in stored_groups()}
        exchanges = record.exchanges.defer("request", "answer").order_by("-pk")
        return {
            "refusals": explain(record),
            "rows": [(titles[e.group], PERCENTS.get(e.vat_category, "?"), e) for e in record.rows],
            "exchanges": exchanges[:SHOWN_EXCHANGES],
        }

    @operation(
        _("Send again"),
        needs=May.DECLARE_BILLS,
        help=_(
            "The same amounts go again, by today's mapping. If it is in a file, or had no answer, "
            "make sure first that it was not taken."
        ),
        when=mending.can_go_again,
    )
    def again(self, act: Act) -> None:
        if not mending.send_again(TaxDocument.objects.filter(pk=act.record.pk), now=timezone.now()):
            raise Refusal(str(_("It cannot be sent as it is. Its page says what to do.")))

    @operation(
        _("Leave it out"),
        needs=May.DECLARE_BILLS,
        form=LeaveOutForm,
        help=_("It is not sent, and the monthly report shows it as not declared."),
        when=mending.can_leave_out,
        mends=True,
    )
    def leave_out(self, act: Act) -> None:
        mending.leave_out(act.record, **act.data)

    @operation(
        _("Take back the MARK"),
        needs=May.DECLARE_BILLS,
        help=_(
            "For one that was imported by mistake. Import the right one, and a business gets its "
            "bill again."
        ),
        when=mending.can_take_back,
        mends=True,
    )
    def take_back(self, act: Act) -> None:
        mending.take_back_mark(act.record)

    @operation(
        _("Make a file for the provider"),
        needs=May.DECLARE_BILLS,
        on_list=True,
        help=_("It takes up to 5,000 documents. Upload it, and import their MARKs under Imports."),
        when=lambda _: filing.to_file().exists(),
    )
    def file(self, act: Act) -> TaxExchange:
        return filing.make_file(now=timezone.now())

    @operation(
        _("Send all the refused again"),
        needs=May.DECLARE_BILLS,
        on_list=True,
        help=_("Mend their cause first."),
        when=lambda _: TaxDocument.objects.filter(state=State.REFUSED).exists(),
    )
    def all_again(self, act: Act) -> str:
        refused = TaxDocument.objects.filter(state=State.REFUSED)
        return _going_again(mending.send_again(refused, now=timezone.now()))

    @operation(
        _("Try the channel now"),
        needs=May.DECLARE_BILLS,
        on_list=True,
        help=_("Otherwise it is tried again by itself."),
        when=lambda _: sending.failing().exists(),
    )
    def try_now(self, act: Act) -> None:
        mending.try_now()

    @operation(
        _("Declare earlier bills"),
        needs=May.DECLARE_BILLS,
        form=DatesForm,
        on_list=True,
        help=_(
            "Sends the bills of these dates that were issued while their channel was off. Make "
            "sure that they were not declared another way: this cannot be undone."
        ),
        when=lambda _: channels.is_on(),
    )
    def earlier(self, act: Act) -> str:
        count = making.declare_earlier(Period(**act.data), most=MOST_DECLARED_AT_ONCE)
        more = _("There may be more: do it again.") if count >= MOST_DECLARED_AT_ONCE else ""
        return _("Bills declared: %(count)s.") % {"count": formats.number(count)} + f" {more}"


@admin.register(TaxExchange)
class TaxExchangeAdmin(DeskAdmin):
    list_display = ["__str__", "started_at", "channel", "count", "fault"]
    fields = ["kind", "started_at", "channel", "count", "fault"]
    list_filter = ["kind"]
    panel = "desk/panels/tax_exchange.html"

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).defer("request", "answer")

    def panel_context(self, request: HttpRequest, record: TaxExchange) -> dict[str, Any]:
        return {
            "may_download": powers_of(request).allow(May.DECLARE_BILLS),
            "unanswered": filing.unanswered_in(record).count(),
            "sent": record.request[:SHOWN_CHARACTERS],
            "answered": record.answer[:SHOWN_CHARACTERS],
        }

    def downloads(self) -> dict[str, Any]:
        def xml(request: HttpRequest, exchange: TaxExchange) -> Any:
            require(request, May.DECLARE_BILLS)
            if "answer" in request.GET:
                return download(exchange.answer.encode(), name=f"tax-answer-{exchange.pk}.xml")
            return download(exchange.request.encode(), name=f"tax-documents-{exchange.pk}.xml")

        return {"xml": xml}

    @operation(
        _("Put its documents back"),
        needs=May.DECLARE_BILLS,
        help=_(
            "Those without a MARK go in the next file. Import all the MARKs that the provider "
            "gave first, or a document could get two."
        ),
        when=lambda exchange: filing.unanswered_in(exchange).exists(),
        mends=True,
    )
    def put_back(self, act: Act) -> str:
        unanswered = filing.unanswered_in(act.record)
        return _going_again(mending.send_again(unanswered, now=timezone.now()))

"""Tax documents, and the requests and files that carried them."""

from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Case, F, Sum, When
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.declaring import filing, mending, sending
from billing.declaring.refusals import explain
from billing.drafting.tax_documents import CREDITS, PERCENTS
from billing.models import TaxDocument, TaxExchange
from billing.payments.matching import clues_in
from billing.tax import channels, making
from billing.tax.mapping import stored_groups
from common.database import exact
from common.periods import Period
from common.refusals import Refusal
from revma.access.powers import powers_of, require
from revma.access.rights import May
from revma.backoffice.columns import (
    RecordAdmin,
    TotalledAdmin,
    customer_column,
    only_when_set,
    unbroken,
    words,
)
from revma.backoffice.desk import Act, euros_column, operation
from revma.backoffice.filters import date_filter, state_filter
from revma.backoffice.reports import DatesForm
from revma.backoffice.sentences import long_ago, said
from revma.backoffice.tax_names import category_name, channel_name, income_type_name
from revma.downloads import download

State = TaxDocument.State
MOST_DECLARED_AT_ONCE = 20_000
SHOWN_CHARACTERS, SHOWN_EXCHANGES = 5000, 20
_MARKS = {
    "yes": (_("Has its MARK"), lambda rows: rows.filter(state=State.ACCEPTED)),
    "awaited": (
        _("Waits for its MARK"),
        lambda rows: rows.exclude(state__in=(State.ACCEPTED, State.LEFT_OUT)),
    ),
}
_FAULTY = {"fault": (_("Ended in a fault"), lambda rows: rows.exclude(fault=""))}


class LeaveOutForm(forms.Form):
    send_bill = forms.BooleanField(
        label=_("Send the bill to the customer without a MARK"),
        help_text=_("A business's bill without one counts as not issued."),
        required=False,
    )


def _going_again(count: int) -> str:
    return said(gettext("Documents that will go again: %(count)s."), count=count)


@admin.display(description=_("channel"))
def _channel(record: TaxDocument | TaxExchange) -> str:
    return channel_name(record.channel)


@admin.register(TaxDocument)
class TaxDocumentAdmin(TotalledAdmin):
    contract_path = "bill__contract"
    list_display = [
        *("its_bill", "issue_date", "customer", "type", euros_column("net", _("net value"))),
        *(euros_column("vat", _("VAT")), "state", "its_mark"),
    ]
    list_select_related = ["bill__contract__customer"]
    list_filter = [
        "state",
        "type",
        date_filter("issue_date"),
        only_when_set(state_filter("mark", _MARKS, title=_("MARK"))),
    ]
    fields = [
        "bill",
        "type",
        "issue_date",
        "state",
        "its_channel",
        "its_mark",
        "uid",
        "authentication_code",
    ]
    panel = "desk/panels/tax_document.html"

    its_channel = staticmethod(_channel)

    @admin.display(description=_("Bill"), ordering="bill")
    def its_bill(self, document: TaxDocument) -> str:
        return unbroken(document.bill.number)

    @admin.display(description=_("Customer"))
    def customer(self, document: TaxDocument) -> str:
        return customer_column(document.bill)

    def totals(self, request: HttpRequest, rows: Any) -> list[tuple[Any, Decimal]]:
        signed = {
            f"{name}_sum": Sum(Case(When(type__in=CREDITS, then=-F(name)), default=name))
            for name in ("net", "vat")
        }
        net, vat = map(exact, rows.aggregate(**signed).values())
        return [(_("Net value, less credits"), net), (_("VAT, less credits"), vat)]

    @admin.display(description=_("MARK"))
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
            "rows": [
                {
                    "title": titles[row.group],
                    "category": category_name(row.category),
                    "income_type": income_type_name(row.income_type),
                    "percent": PERCENTS.get(row.vat_category, "?"),
                    "declared": row,
                }
                for row in record.rows
            ],
            "exchanges": exchanges[:SHOWN_EXCHANGES],
        }

    @operation(
        _("Declare again"),
        needs=May.DECLARE_BILLS,
        help=_(
            "The same amounts go again, by today's mapping. If it is in a file, or had no answer, "
            "make sure first that it was not taken."
        ),
        when=mending.can_go_again,
        bulk=True,
    )
    def again(self, act: Act) -> str:
        if not mending.send_again(TaxDocument.objects.filter(pk=act.record.pk), now=timezone.now()):
            raise Refusal(str(_("It cannot be sent as it is. Its page says what to do.")))
        return said(gettext("The document of bill %(bill)s will go again."), bill=act.record.bill)

    @operation(
        _("Leave it out"),
        needs=May.DECLARE_BILLS,
        form=LeaveOutForm,
        help=_("It is not sent, and the monthly report shows it as not declared."),
        when=mending.can_leave_out,
        mends=True,
        bulk=True,
    )
    def leave_out(self, act: Act) -> str:
        mending.leave_out(act.record, **act.data)
        sentence = (
            gettext("Bill %(bill)s is not declared, and is withheld from the customer.")
            if act.record.holds_bill
            else gettext("Bill %(bill)s is not declared, and stands without a MARK.")
        )
        return said(sentence, bill=act.record.bill)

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
    def take_back(self, act: Act) -> str:
        mending.take_back_mark(act.record)
        sentence = gettext("MARK %(mark)s is taken off bill %(bill)s.")
        return said(sentence, mark=str(act.record.mark), bill=act.record.bill)

    @operation(
        _("Make a file for the provider"),
        needs=May.DECLARE_BILLS,
        on_list=True,
        help=_("It takes up to 5,000 documents. Upload it, and import their MARKs under Imports."),
        when=lambda _: filing.to_file().exists(),
    )
    def file(self, act: Act) -> Any:
        file = filing.make_file(now=timezone.now())
        sentence = gettext("Documents in the file: %(count)s. Download it for the provider.")
        return said(sentence, count=file.count), file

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
    def try_now(self, act: Act) -> str:
        mending.try_now()
        return gettext("The channel is being tried. The home page shows if it still fails.")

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
        doubts=lambda act: long_ago(act.data["first_day"], today=act.today, back=90),
    )
    def earlier(self, act: Act) -> str:
        count = making.declare_earlier(Period(**act.data), most=MOST_DECLARED_AT_ONCE)
        more = _("There may be more: do it again.") if count >= MOST_DECLARED_AT_ONCE else ""
        declared = said(gettext("Bills declared: %(count)s."), count=count)
        return f"{declared} {more}".strip()


@admin.register(TaxExchange)
class TaxExchangeAdmin(RecordAdmin):
    list_display = ["__str__", "started_at", "its_channel", "count", "its_fault"]
    fields = ["kind", "started_at", "its_channel", "count", "its_fault"]
    list_filter = [
        "kind",
        state_filter("problem", _FAULTY),
        date_filter("started_at", title=_("Date")),
    ]
    panel = "desk/panels/tax_exchange.html"

    its_channel = staticmethod(_channel)
    its_fault = words("fault", _("fault"))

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

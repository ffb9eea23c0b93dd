"""Bills: which are paid, and sending them."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext, ngettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _
from unfold.paginator import InfinitePaginator

from billing.collections.arrangements import waive_interest
from billing.delivery import sending
from billing.documents.view import bill_context
from billing.insight import unpaid
from billing.models import Bill, Delivery
from billing.payments.matching import clues_in
from common import formats
from common.database import exact
from common.tasks import nudge
from customers.mail import pausing
from customers.mail.faults import cause_in_words
from revma.access.rights import May
from revma.backoffice import listing
from revma.backoffice.columns import (
    BilledProgrammeFilter,
    RecordAdmin,
    choice_filter,
    customer_column,
    headed,
    only_when_set,
    supply_column,
    unbroken,
)
from revma.backoffice.desk import Act, euros_column, operation
from revma.backoffice.filters import date_filter, state_filter
from revma.backoffice.finding import short_bill_number
from revma.backoffice.runs import (  # noqa: F401  (importable here since format 1)
    SHOWN_SETBACKS,
    BillRunAdmin,
    HoldAdmin,
    PrintBatchAdmin,
    RunForm,
)
from revma.backoffice.sentences import said
from revma.downloads import bill_download
from revma.glossary import ESTIMATE_METHODS

MOST_COUNTED = 5000
_ISSUED = headed("issue_date", pgettext_lazy("of a bill", "Issued"))
_TOTAL = euros_column("total", _("Total"))
_PAID = "paid"
_PAID_STATES = {
    "unpaid": (_("Unpaid, due or overdue"), unpaid.unpaid),
    "overdue": (pgettext_lazy("bills", "Overdue"), unpaid.overdue),
    "paid": (_("Paid or written off"), unpaid.paid),
}
_ORIGINS = {
    "own": ("Revma", lambda rows: rows.own()),
    "past": (_("Earlier system"), lambda rows: rows.past()),
}


class _Uncounted(InfinitePaginator):
    template_name = "desk/parts/uncounted.html"
    at_least = MOST_COUNTED


@admin.register(Bill)
class BillAdmin(RecordAdmin):
    contract_path = "contract"
    list_display = ["its_number", _ISSUED, "whose", "kind", _TOTAL, "standing_and_left", "sent"]
    list_select_related = ["contract__customer", "delivery"]
    # An earlier system's bills have the highest keys, and would stand above today's for ever.
    ordering = ["-issue_date", "-pk"]
    list_filter = [
        state_filter(_PAID, _PAID_STATES, title=pgettext_lazy("of a bill", "Payment")),
        "kind",
        choice_filter("delivery__state", _("Delivery")),
        date_filter("issue_date", title=pgettext_lazy("of a bill", "Issued")),
        date_filter("due_date", title=pgettext_lazy("of a bill", "Due")),
        BilledProgrammeFilter,
        only_when_set(state_filter("origin", _ORIGINS, title=_("Issued by"))),
    ]
    fields = [
        *("contract", "kind", "corrects", "issue_date", "due_date"),
        *("first_day", "last_day", "use", "basis"),
    ]
    panel = "desk/panels/bill.html"

    def get_queryset(self, request: HttpRequest) -> Any:
        return unpaid.with_paid_state(super().get_queryset(request), today=timezone.localdate())

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        vars(request)["exports"] = listing.wants_export(request)
        response = super().changelist_view(request, extra_context)
        listed = (getattr(response, "context_data", None) or {}).get("cl")
        if listed and isinstance(listed.paginator, _Uncounted):
            # The theme would print the paginator's made-up count, and offer to select it all.
            listed.result_count = listed.full_result_count = len(listed.result_list)
        return response

    def get_list_display(self, request: HttpRequest) -> Any:
        """A spreadsheet has room for each fact in a column of its own, sorted as on the page."""
        if not vars(request).get("exports"):
            return self.list_display
        return [
            *("number", _ISSUED, supply_column, "kind", _TOTAL, "standing", "sent"),
            *(customer_column, euros_column("unpaid", _("Left to pay")), "pay_by"),
        ]

    def get_paginator(self, request: HttpRequest, queryset: Any, *args: Any, **more: Any) -> Any:
        """To count a whole book's unpaid bills takes far longer than to find a page of them."""
        pages = super().get_paginator(request, queryset, *args, **more)
        if _PAID in request.GET and not vars(request).get("exports"):
            vars(pages)["count"] = queryset.values("pk")[: MOST_COUNTED + 1].count()
            if pages.count > MOST_COUNTED:
                return _Uncounted(queryset, pages.per_page)
        return pages

    @admin.display(description=_("Number"), ordering="number")
    def its_number(self, bill: Bill) -> str:
        return unbroken(bill.number)

    @admin.display(description=_("Customer"), ordering="contract__supply_number")
    def whose(self, bill: Bill) -> str:
        return format_html("{}<br>{}", bill.contract.customer.name, bill.contract.supply_number)

    @admin.display(description=pgettext_lazy("of a bill", "Payment"))
    def standing_and_left(self, bill: Any) -> Any:
        if not exact(bill.unpaid):
            return self.standing(bill)
        return format_html("{}<br><b>{}</b>", self.standing(bill), formats.euros(bill.unpaid))

    @admin.display(description=_("Pay by"))
    def pay_by(self, bill: Any) -> Any:
        return bill.pay_by_date

    @admin.display(description=pgettext_lazy("of a bill", "Payment"))
    def standing(self, bill: Any) -> Any:
        if bill.replaced:
            return pgettext_lazy("a bill", "Reissued")
        if unpaid.is_overdue(bill):
            return pgettext_lazy("a bill", "Overdue")
        if exact(bill.unpaid):
            return pgettext_lazy("a bill", "Unpaid")
        asked = bill.total > 0 and bill.kind != Bill.Kind.CREDIT_NOTE
        return pgettext_lazy("a bill", "Paid") if asked else "–"

    @admin.display(description=_("Delivery"))
    def sent(self, bill: Bill) -> str:
        return str(_("Earlier system")) if bill.is_past else bill.delivery.get_state_display()

    @admin.display(description=_("Use, in kWh"))
    def use(self, bill: Bill) -> str:
        return formats.number(bill.kwh)

    @admin.display(description=_("Estimated from"))
    def basis(self, bill: Bill) -> Any:
        return ESTIMATE_METHODS.get(bill.estimate_method, "–")

    def get_search_results(
        self, request: HttpRequest, queryset: Any, search_term: str
    ) -> tuple[Any, bool]:
        if ids := clues_in(search_term).bill_ids:
            return queryset.filter(pk__in=ids), False
        if (ids := short_bill_number(search_term)) and (
            one := queryset.filter(pk__in=ids)
        ).exists():
            return one, False
        return super().get_search_results(request, queryset, search_term)

    def panel_context(self, request: HttpRequest, record: Any) -> dict[str, Any]:
        reissues = record.contract.bills.filter(corrects=record.corrects_id or record.pk)
        return bill_context(record) | {
            "standing": self.standing(record),
            "delivery_fault": cause_in_words(record.delivery.error),
            "left_to_pay": exact(record.unpaid),
            "is_overdue": unpaid.is_overdue(record),
            "corrected_by": reissues.filter(pk__gt=record.pk).order_by("pk"),
        }

    def downloads(self) -> dict[str, Any]:
        return {"pdf": lambda request, bill: bill_download(bill, for_staff=True)}

    @operation(
        _("Send again"),
        needs=May.SEND_BILLS,
        help=_("Goes to the customer's present address, or into the next print batch."),
        when=lambda bill: not bill.is_past,
        bulk=True,
    )
    def resend(self, act: Act) -> str:
        bill, customer = act.record, act.record.contract.customer
        sending.resend(bill)
        if customer.email and not customer.paper:
            return said(
                gettext("Bill %(bill)s is on its way to %(email)s."),
                bill=bill,
                email=customer.email,
            )
        return said(gettext("Bill %(bill)s will be in the next print batch."), bill=bill)

    @operation(
        _("Waive interest"),
        needs=May.COLLECT_DEBTS,
        help=_("The next bill returns any interest already charged on this one."),
        when=lambda bill: bill.total > 0 and not bill.delivery.interest_waived,
        bulk=True,
    )
    def waive(self, act: Act) -> str:
        waive_interest(act.record)
        return said(gettext("Bill %(bill)s now bears no interest."), bill=act.record)

    @operation(
        _("Charge interest again"),
        needs=May.COLLECT_DEBTS,
        help=_("The next bill charges all the interest that was waived on this one."),
        when=lambda bill: bill.delivery.interest_waived,
    )
    def unwaive(self, act: Act) -> str:
        waive_interest(act.record, waived=False)
        return said(gettext("Bill %(bill)s bears interest again."), bill=act.record)

    @operation(
        _("Send withheld bills"),
        needs=May.RUN_BILLING,
        on_list=True,
        help=_(
            "Sends every bill that was issued without delivery. "
            "Its time to pay then runs from today."
        ),
        when=lambda _: Delivery.objects.filter(state="withheld").exists(),
    )
    def release(self, act: Act) -> str:
        nudge("billing.tasks.sweep")
        count = sending.release(Bill.objects.all())
        sentence = ngettext(
            "%(count)s bill is on its way.", "%(count)s bills are on their way.", count
        )
        return said(sentence, count=count)

    @operation(
        _("Retry failed e-mails"),
        needs=May.RUN_BILLING,
        on_list=True,
        help=_("Each bill that could not be e-mailed goes to its customer's present address."),
        when=lambda _: Delivery.objects.filter(state="failed").exists(),
    )
    def retry(self, act: Act) -> str:
        nudge("billing.tasks.sweep")
        count = sending.retry_failed()
        sentence = ngettext(
            "%(count)s bill will go out again.", "%(count)s bills will go out again.", count
        )
        return said(sentence, count=count)

    @operation(
        _("Resume sending"),
        needs=May.SEND_BILLS,
        on_list=True,
        help=_("Tries the mail server now. If it takes a message, all the rest follow."),
        when=lambda _: pausing.present_pause(),
    )
    def resume(self, act: Act) -> str:
        pausing.hasten_the_test()
        nudge("billing.tasks.sweep")
        return gettext(
            "The mail server is being tried. The home page shows if mail is still paused."
        )

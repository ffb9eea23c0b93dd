"""Runs, bills, held bills and print batches."""

from typing import Any

from django import forms
from django.contrib import admin
from django.core.paginator import Paginator
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.collections.arrangements import waive_interest
from billing.delivery import sending
from billing.delivery.printing import count_to_print, make_print_batch
from billing.documents.view import bill_context
from billing.jobs.record import done_by_hand
from billing.models import Bill, BillRun, Delivery, Hold, PrintBatch
from billing.payments.matching import clues_in
from billing.runs.run import outcome_of, previewed, start_run
from billing.runs.screening import release_bill
from common.formats import counted
from common.tasks import nudge
from customers.mail import pausing
from revma import fields
from revma.access.rights import May
from revma.backoffice.desk import Act, DeskAdmin, euros_column, link, operation
from revma.downloads import bill_download, stored_download

SHOWN_SETBACKS = 100


class RunForm(forms.Form):
    date = fields.day_field(label="Issue date")


@admin.register(BillRun)
class BillRunAdmin(DeskAdmin):
    list_display = ["__str__", "started_at", "started_by"]
    list_select_related = ["started_by"]
    fields = ["date", "started_at", "started_by"]
    panel = "desk/panels/run.html"

    def panel_context(self, request: HttpRequest, record: BillRun) -> dict[str, Any]:
        outcome, batches = outcome_of(record), record.batches
        setbacks = [*outcome.held, *outcome.skipped]
        return {
            "outcome": outcome,
            "batches": batches.count(),
            "done": batches.filter(done=True).count(),
            "setbacks": setbacks[:SHOWN_SETBACKS],
            "page": Paginator(previewed(record), SHOWN_SETBACKS).get_page(request.GET.get("page")),
            "left_out": max(0, len(setbacks) - SHOWN_SETBACKS),
        }

    @operation(
        "Preview a run",
        needs=May.RUN_BILLING,
        form=RunForm,
        prepare=lambda _, today: {"initial": {"date": today}},
        on_list=True,
    )
    def preview(self, act: Act) -> Any:
        """Works out every bill that is due, and issues none. You can then start the real run."""
        return "The preview has started.", start_run(
            act.data["date"], today=act.today, preview=True, by=act.user
        )

    @operation(
        "Start the run",
        needs=May.RUN_BILLING,
        when=lambda run: run.preview and run.date <= timezone.localdate(),
    )
    def start(self, act: Act) -> Any:
        """Issues the bills and sends them. An issued bill cannot be changed."""
        run = start_run(act.record.date, today=act.today, by=act.user)
        done_by_hand("run_billing", run.date, {"runs started": 1}, started_at=run.started_at)
        return "The run has started.", run


@admin.register(Bill)
class BillAdmin(DeskAdmin):
    contract_path = "contract"
    list_display = [
        "number",
        "issue_date",
        "contract",
        "kind",
        "kwh",
        euros_column("total"),
        "sent",
    ]
    list_select_related = ["contract", "delivery"]
    list_filter = ["kind", "delivery__state"]
    fields = [
        "contract",
        "kind",
        "corrects",
        "issue_date",
        "due_date",
        "first_day",
        "last_day",
        "kwh",
        "estimate_method",
    ]
    panel = "desk/panels/bill.html"

    @admin.display(description="delivery")
    def sent(self, bill: Bill) -> str:
        return str(_("Earlier system")) if bill.is_past else bill.delivery.get_state_display()

    def get_search_results(
        self, request: HttpRequest, queryset: Any, search_term: str
    ) -> tuple[Any, bool]:
        if ids := clues_in(search_term).bill_ids:
            return queryset.filter(pk__in=ids), False
        return super().get_search_results(request, queryset, search_term)

    def panel_context(self, request: HttpRequest, record: Bill) -> dict[str, Any]:
        return bill_context(record)

    def downloads(self) -> dict[str, Any]:
        return {"pdf": lambda request, bill: bill_download(bill, for_staff=True)}

    @operation("Send again", needs=May.SEND_BILLS, when=lambda bill: not bill.is_past)
    def resend(self, act: Act) -> None:
        """Goes to the customer's present address, or into the next print batch."""
        sending.resend(act.record)

    @operation(
        "Waive interest",
        needs=May.COLLECT_DEBTS,
        when=lambda bill: bill.total > 0 and not bill.delivery.interest_waived,
    )
    def waive(self, act: Act) -> None:
        """The next bill returns any interest already charged on this one."""
        waive_interest(act.record)

    @operation(
        _("Charge interest again"),
        needs=May.COLLECT_DEBTS,
        help=_("The next bill charges all the interest that was waived on this one."),
        when=lambda bill: bill.delivery.interest_waived,
    )
    def unwaive(self, act: Act) -> None:
        waive_interest(act.record, waived=False)

    @operation(
        "Send withheld bills",
        needs=May.RUN_BILLING,
        on_list=True,
        when=lambda _: Delivery.objects.filter(state="withheld").exists(),
    )
    def release(self, act: Act) -> str:
        """Sends every bill that was issued without delivery.

        Its time to pay then runs from today.
        """
        nudge("billing.tasks.sweep")
        return f"{sending.release(Bill.objects.all())} bills are on their way."

    @operation(
        "Retry failed e-mails",
        needs=May.RUN_BILLING,
        on_list=True,
        when=lambda _: Delivery.objects.filter(state="failed").exists(),
    )
    def retry(self, act: Act) -> str:
        nudge("billing.tasks.sweep")
        return f"{counted(sending.retry_failed(), 'bills')} will go out again."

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
        return str(
            _("The mail server is being tried. The home page shows if mail is still paused.")
        )


@admin.register(Hold)
class HoldAdmin(DeskAdmin):
    contract_path = "contract"
    list_display = ["supply", "run_date", "reason"]
    list_display_links = ["run_date"]
    list_select_related = ["contract"]
    fields = ["contract", "run_date", "reason"]
    panel = "desk/panels/hold.html"

    def supply(self, hold: Hold) -> str:
        return link(hold.contract)

    def panel_context(self, request: HttpRequest, record: Hold) -> dict[str, Any]:
        contract = record.contract
        return {
            "readings": contract.readings.order_by("-date", "-pk")[:8],
            "bills": contract.bills.periodic().order_by("-issue_date")[:8],
        }

    @operation(
        _("Release the bill"),
        needs=May.CORRECT_BILLS,
        help=_("The use is real, so the next run issues the bill."),
        when=lambda hold: hold.daily_kwh,
    )
    def release(self, act: Act) -> Any:
        contract = act.record.contract
        release_bill(act.record)
        return str(_("The next run will issue it.")), contract


@admin.register(PrintBatch)
class PrintBatchAdmin(DeskAdmin):
    list_display = fields = ["created_date", "documents"]
    panel = "desk/panels/print_batch.html"

    def downloads(self) -> dict[str, Any]:
        return {"pdf": lambda request, batch: stored_download(batch.file)}

    @operation("Make a print batch", needs=May.SEND_BILLS, on_list=True)
    def make(self, act: Act) -> Any:
        """Gathers up to 200 waiting bills and notices in one PDF. They count as posted today."""
        return make_print_batch(today=act.today)

    @operation(
        _("Make all print batches"),
        needs=May.SEND_BILLS,
        on_list=True,
        help=_(
            "Puts everything that waits into as many PDFs as it takes. It counts as posted today."
        ),
        when=lambda _: count_to_print(),
    )
    def make_all(self, act: Act) -> str:
        nudge("billing.tasks.print_all")
        return str(_("The batches will appear in this list as they are made."))

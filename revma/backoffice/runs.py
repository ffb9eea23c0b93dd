"""Bill runs, the bills that they hold, and print batches."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.core.paginator import Paginator
from django.db.models import Exists, OuterRef
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from billing.delivery.printing import count_to_print, make_print_batch
from billing.jobs.record import done_by_hand
from billing.models import Bill, BillRun, Hold, PrintBatch, RunBatch
from billing.runs.run import outcome_of, previewed, start_run
from billing.runs.screening import release_bill
from common.tasks import nudge
from revma import fields
from revma.access.rights import May
from revma.backoffice.columns import (
    ProgrammeFilter,
    RecordAdmin,
    customer_column,
    headed,
    supply_column,
    words,
)
from revma.backoffice.desk import Act, operation
from revma.backoffice.filters import date_filter, state_filter
from revma.backoffice.links import list_of
from revma.backoffice.sentences import long_ago, said
from revma.downloads import stored_download

SHOWN_SETBACKS = 100
_USUAL_DELAY_DAYS = 14
_RUN_KINDS = {
    "real": (_("Real runs"), lambda rows: rows.filter(preview=False)),
    "preview": (_("Previews"), lambda rows: rows.filter(preview=True)),
}
_HOLD_KINDS = {
    "unusual": (_("Unusually high use"), lambda rows: rows.exclude(daily_kwh=None)),
    "other": (_("A fact is missing or wrong"), lambda rows: rows.filter(daily_kwh=None)),
}


class RunForm(forms.Form):
    date = fields.day_field(label=_("Issue date"))


def _dated_far_back(act: Act) -> Iterator[str]:
    day = act.record.date if act.record else act.data["date"]
    return long_ago(day, today=act.today, back=_USUAL_DELAY_DAYS)


@admin.register(BillRun)
class BillRunAdmin(RecordAdmin):
    list_display = ["run", "result", "started_at", "started_by"]
    list_select_related = ["started_by"]
    list_filter = [
        state_filter("kind", _RUN_KINDS, title=_("Kind")),
        date_filter("date", title=_("Issue date")),
    ]
    fields = ["date", "started_at", "started_by"]
    panel = "desk/panels/run.html"

    @admin.display(description=_("Bill run"), ordering="date")
    def run(self, run: BillRun) -> str:
        return str(run)

    def get_queryset(self, request: HttpRequest) -> Any:
        unfinished = RunBatch.objects.filter(run=OuterRef("pk"), done=False)
        return super().get_queryset(request).annotate(unfinished=Exists(unfinished))

    @admin.display(description=_("State"))
    def result(self, run: Any) -> Any:
        return _("Under way") if run.unfinished else _("Finished")

    def panel_context(self, request: HttpRequest, record: BillRun) -> dict[str, Any]:
        outcome, batches = outcome_of(record), record.batches
        setbacks = [*outcome.held, *outcome.skipped]
        return {
            "outcome": outcome,
            "kinds": [(Bill.Kind(kind).label, count) for kind, count in outcome.issued.items()],
            "its_bills": list_of(Bill, issue_date_from=record.date, issue_date_to=record.date),
            "batches": batches.count(),
            "done": batches.filter(done=True).count(),
            "setbacks": setbacks[:SHOWN_SETBACKS],
            "page": Paginator(previewed(record), SHOWN_SETBACKS).get_page(request.GET.get("page")),
            "left_out": max(0, len(setbacks) - SHOWN_SETBACKS),
        }

    @operation(
        _("Preview a run"),
        needs=May.RUN_BILLING,
        form=RunForm,
        prepare=lambda _, today: {"initial": {"date": today}},
        on_list=True,
        help=_(
            "Works out every bill that is due, and issues none. You can then start the real run."
        ),
        doubts=_dated_far_back,
    )
    def preview(self, act: Act) -> Any:
        run = start_run(act.data["date"], today=act.today, preview=True, by=act.user)
        return said(gettext("The preview for %(date)s has started."), date=run.date), run

    @operation(
        _("Start the run"),
        needs=May.RUN_BILLING,
        help=_("Issues the bills and sends them. An issued bill cannot be changed."),
        when=lambda run: run.preview and run.date <= timezone.localdate(),
        doubts=_dated_far_back,
    )
    def start(self, act: Act) -> Any:
        run = start_run(act.record.date, today=act.today, by=act.user)
        done_by_hand("run_billing", run.date, {"runs started": 1}, started_at=run.started_at)
        return said(
            gettext("The run has started. Its bills are dated %(date)s."), date=run.date
        ), run


@admin.register(Hold)
class HoldAdmin(RecordAdmin):
    contract_path = "contract"
    list_display = [supply_column, customer_column, headed("run_date", _("Bill run")), "why"]
    list_select_related = ["contract__customer"]
    list_filter = [
        state_filter("kind", _HOLD_KINDS, title=_("Reason")),
        date_filter("run_date", title=_("Date")),
        ProgrammeFilter,
    ]
    fields = ["contract", "holder", "run_date"]
    panel = "desk/panels/hold.html"

    why = words("reason", _("Reason"))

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
        bulk=True,
    )
    def release(self, act: Act) -> Any:
        contract, daily = act.record.contract, round(act.record.daily_kwh)
        release_bill(act.record)
        sentence = gettext(
            "The bill of %(supply)s, for about %(kwh)s kWh a day, is released. "
            "The next run will issue it."
        )
        return said(sentence, supply=contract, kwh=daily), contract


@admin.register(PrintBatch)
class PrintBatchAdmin(RecordAdmin):
    list_display = fields = ["created_date", "documents"]
    list_filter = [date_filter("created_date")]
    panel = "desk/panels/print_batch.html"

    def downloads(self) -> dict[str, Any]:
        return {"pdf": lambda request, batch: stored_download(batch.file)}

    @operation(
        _("Make a print batch"),
        needs=May.SEND_BILLS,
        on_list=True,
        help=_(
            "Gathers up to 200 waiting bills and notices in one PDF. They count as posted today."
        ),
    )
    def make(self, act: Act) -> Any:
        batch = make_print_batch(today=act.today)
        sentence = ngettext(
            "%(count)s document is ready to print. Still waiting: %(left)s.",
            "%(count)s documents are ready to print. Still waiting: %(left)s.",
            batch.documents,
        )
        return said(sentence, count=batch.documents, left=count_to_print()), batch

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
        sentence = gettext(
            "Documents to print: %(count)s. The batches will appear in this list as they are made."
        )
        count = count_to_print()
        nudge("billing.tasks.print_all")
        return said(sentence, count=count)

"""The record of the daily jobs."""

from django.contrib import admin
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.jobs import record
from billing.models import JobRun
from common.refusals import Refusal
from common.tasks import nudge
from revma.access.powers import powers_of
from revma.access.rights import May
from revma.backoffice.columns import RecordAdmin, words
from revma.backoffice.desk import Act, operation
from revma.backoffice.filters import date_filter
from revma.backoffice.sentences import said

_NEEDS = {
    "review_deposits": May.DECIDE_DEPOSITS,
    "run_billing": May.RUN_BILLING,
    "anonymise": May.EXPORT_OR_ERASE_DATA,
    "prepare_debits": May.COLLECT_DEBTS,
    "run_collections": May.COLLECT_DEBTS,
    "send_notices": May.SEND_NOTICES,
}


@admin.register(JobRun)
class JobRunAdmin(RecordAdmin):
    list_display = ["name", "date", "status", "finished_at", "by_hand", "result"]
    list_filter = ["status", "name", date_filter("date")]
    fields = ["name", "date", "status", "started_at", "finished_at", "by_hand", "result"]

    result = words("outcome", _("outcome"))

    @operation(
        _("Try again"),
        needs=tuple(_NEEDS.values()),
        help=_("Runs the job for today. It does only what is still to do."),
        when=lambda run: record.can_repeat(run, now=timezone.now()),
    )
    def retry(self, act: Act) -> str:
        if not powers_of(act.request).allow(_NEEDS[act.record.name]):
            raise Refusal(str(_("Your role cannot run this job.")))
        record.repeat(act.record)
        nudge("billing.tasks.daily_job", act.record.name)
        return said(gettext("“%(job)s” is being run again."), job=act.record.get_name_display())

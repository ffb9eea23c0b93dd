"""Files of direct debits for the bank."""

from collections import Counter
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from billing.jobs.outcomes import summary_of
from billing.jobs.record import done_by_hand
from billing.models import DebitFile
from billing.payments import direct_debit
from common.wording import in_words
from revma.access.powers import powers_of, require
from revma.access.rights import May
from revma.backoffice.columns import RecordAdmin, euros
from revma.backoffice.desk import Act, operation
from revma.backoffice.filters import date_filter, state_filter
from revma.backoffice.sentences import said
from revma.downloads import download

DOWNLOADED = state_filter(
    "state",
    {
        "waiting": (_("Not downloaded yet"), lambda rows: rows.filter(downloaded_date=None)),
        "downloaded": (_("Downloaded"), lambda rows: rows.exclude(downloaded_date=None)),
    },
)


@admin.register(DebitFile)
class DebitFileAdmin(RecordAdmin):
    list_display = fields = ["message_id", "created_date", "its_total", "downloaded_date"]
    list_filter = [DOWNLOADED, date_filter("created_date")]
    panel = "desk/panels/debit_file.html"

    its_total = euros("total", _("Total"))

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).defer("xml")

    def panel_context(self, request: HttpRequest, record: DebitFile) -> dict[str, Any]:
        debits = record.debits.select_related("payment__contract__customer", "bill").order_by("pk")
        return {
            "debits": debits[:200],
            "count": debits.count(),
            "may_download": powers_of(request).allow(May.COLLECT_DEBTS),
        }

    def downloads(self) -> dict[str, Any]:
        def xml(request: HttpRequest, file: DebitFile) -> Any:
            require(request, May.COLLECT_DEBTS)
            DebitFile.objects.filter(pk=file.pk, downloaded_date=None).update(
                downloaded_date=timezone.localdate()
            )
            return download(file.xml.encode(), name=f"{file.message_id}.xml")

        return {"xml": xml}

    @operation(
        _("Prepare today's file"),
        needs=May.COLLECT_DEBTS,
        on_list=True,
        help=_("Takes the bills that are due for collection, and announces those that come next."),
    )
    def prepare(self, act: Act) -> Any:
        started_at, done = timezone.now(), Counter[str]()
        file = direct_debit.prepare_file(today=act.today, done=done)
        besides = f" {in_words(summary_of(+done))}." if +done else ""
        done["files written"] += bool(file)
        done_by_hand("prepare_debits", act.today, +done, started_at=started_at)
        if file is None:
            return gettext("No bill needs collecting today.") + besides
        count = file.debits.count()
        sentence = ngettext(
            "The file has %(count)s debit, for %(amount)s. Download it for the bank.",
            "The file has %(count)s debits, for %(amount)s. Download it for the bank.",
            count,
        )
        return said(sentence, count=count, amount=file.total) + besides, file

    @operation(
        _("Cancel the whole file"),
        needs=May.COLLECT_DEBTS,
        help=_(
            "For a file that never reached the bank. "
            "Its bills are open again, and the customers are told."
        ),
    )
    def cancel(self, act: Act) -> str:
        debits = list(act.record.debits.all())
        count = direct_debit.reject(debits, today=act.today, tell="debit_cancelled")
        sentence = ngettext("%(count)s debit reversed.", "%(count)s debits reversed.", count)
        return said(sentence, count=count)

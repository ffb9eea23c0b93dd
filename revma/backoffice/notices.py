"""The messages other than bills that customers were sent."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from customers.mail import notices
from customers.mail.faults import cause_in_words
from customers.mail.wording import WORDING, title_of
from customers.models import Notice
from revma.access.rights import May
from revma.backoffice.columns import RecordAdmin, supply_column
from revma.backoffice.desk import Act, operation
from revma.backoffice.filters import date_filter
from revma.backoffice.sentences import said


class _KindFilter(admin.SimpleListFilter):
    title, parameter_name = _("Kind"), "kind"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return sorted(((kind, title_of(kind)) for kind in WORDING), key=lambda each: each[1])

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.filter(kind=self.value()) if self.value() else queryset


@admin.register(Notice)
class NoticeAdmin(RecordAdmin):
    contract_path = "contract"
    list_display = ["subject", "created_at", "email", supply_column, "state", "fault"]
    list_select_related = ["contract"]
    list_filter = ["state", _KindFilter, date_filter("created_at", title=_("Date"))]
    # A notice's facts can hold a sign-in link, so only its words are shown.
    fields = ["customer", "contract", "email", "state", "sent_date", "attempts", "fault"]
    panel = "desk/panels/notice.html"

    @admin.display(description=_("Problem"))
    def fault(self, notice: Notice) -> str:
        return cause_in_words(notice.error) or "–"

    @admin.display(description=_("Kind"), ordering="kind")
    def subject(self, notice: Notice) -> str:
        return title_of(notice.kind)

    def panel_context(self, request: HttpRequest, record: Notice) -> dict[str, Any]:
        return dict(zip(("subject", "body"), notices.words_of(record), strict=True))

    @operation(
        _("Send again"),
        needs=May.SEND_NOTICES,
        help=_("Sends it to the address that the customer has now, or on paper if there is none."),
        when=lambda notice: notice.state == Notice.State.FAILED,
        bulk=True,
    )
    def retry(self, act: Act) -> str:
        notices.retry(act.record)
        if act.record.email:
            return said(gettext("The notice is on its way to %(email)s."), email=act.record.email)
        return gettext("The notice will be in the next print batch.")

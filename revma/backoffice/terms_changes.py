"""Changes of a programme's terms, and telling its customers."""

from typing import Any

from django.contrib import admin
from django.utils import timezone
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from common import formats
from customers.contracts.prices import withdraw_terms_change
from customers.contracts.renewals import announce_terms_change
from customers.models import TermsChange
from revma import fields
from revma.access.rights import May
from revma.backoffice.desk import Act, DeskAdmin, operation
from revma.backoffice.filters import date_filter, state_filter
from revma.backoffice.tariff_doubts import within_a_year


class TermsChangeForm(fields.ModelForm):
    class Meta(fields.ModelForm.Meta):
        model = TermsChange
        fields = ["programme", "basis", "effective_date", "summary"]


def _facts(change: TermsChange) -> dict[str, Any]:
    return {"programme": change.programme, "date": formats.day(change.effective_date)}


@admin.register(TermsChange)
class TermsChangeAdmin(DeskAdmin):
    list_display = ["programme", "effective_date", "basis", "announced_date", "withdrawn_date"]
    fields = [*list_display, "summary"]
    readonly_fields = ["announced_date", "withdrawn_date"]
    list_select_related = ["programme"]
    list_filter = [
        state_filter(
            "state",
            {
                "coming": (
                    _("Not yet in force"),
                    lambda rows: rows.filter(
                        withdrawn_date=None, effective_date__gt=timezone.localdate()
                    ),
                ),
                "now": (
                    _("In force today"),
                    lambda rows: rows.filter(
                        withdrawn_date=None, effective_date__lte=timezone.localdate()
                    ),
                ),
                "withdrawn": (_("Called off"), lambda rows: rows.exclude(withdrawn_date=None)),
            },
            title=_("Validity"),
        ),
        "programme",
        "basis",
        date_filter("effective_date"),
    ]

    @operation(
        _("Announce a change"),
        needs=May.EDIT_TARIFFS,
        form=TermsChangeForm,
        on_list=True,
        doubts=lambda act: within_a_year(act.data["effective_date"], today=act.today),
        help=_("This tells the programme's customers. Enter new prices on the programme itself."),
    )
    def announce(self, act: Act) -> Any:
        change = act.form.instance
        sent = announce_terms_change(change, today=act.today)
        said = gettext(
            "The change to %(programme)s from %(date)s is announced. "
            "Customers who get a personal notice: %(count)s."
        )
        return said % {**_facts(change), "count": formats.number(sent)}, change

    @operation(
        pgettext_lazy("a change of terms", "Withdraw"),
        needs=May.EDIT_TARIFFS,
        help=_("Whoever had a personal notice of them is told."),
        when=lambda change: (
            not change.withdrawn_date and change.effective_date > timezone.localdate()
        ),
    )
    def withdraw(self, act: Act) -> str:
        withdraw_terms_change(act.record, today=act.today)
        said = gettext("The change to %(programme)s from %(date)s is withdrawn.")
        return said % _facts(act.record)

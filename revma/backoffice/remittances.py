"""Money passed on to third parties."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, Sum
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing import ledger
from billing.accounting import remittances
from billing.models import LedgerEntry, Remittance
from common.database import exact, sum_money
from common.money import ZERO
from revma import fields
from revma.access.rights import May
from revma.backoffice.columns import TotalledAdmin, euros
from revma.backoffice.desk import Act, operation
from revma.backoffice.filters import date_filter, state_filter
from revma.backoffice.reports import party_choices
from revma.backoffice.sentences import long_ago, said

_STATES = {
    "standing": (_("In force"), lambda rows: rows.filter(reversed_date=None)),
    "taken_back": (_("Taken back"), lambda rows: rows.exclude(reversed_date=None)),
}
# Returns are often made in whole euros, and one seldom covers less than a tenth of what is due.
_ROUNDING, _SMALLEST_PART = Decimal(1), 10


class RemittanceForm(forms.Form):
    account = forms.ChoiceField(
        label=_("Third party"), choices=lambda: [("", "–"), *party_choices()]
    )
    date = fields.day_field(label=_("Paid on"))
    amount = fields.money_field(label=_("Amount, €"))
    reference = fields.text_field(
        200, label=_("Reference"), help_text=_("Such as the month that it is for.")
    )
    received = forms.BooleanField(
        label=_("They paid us, as the state does for a subsidy"), required=False
    )


class _PartyFilter(admin.SimpleListFilter):
    title, parameter_name = _("Third party"), "account"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        paid = Remittance.objects.order_by("account").values_list("account", flat=True).distinct()
        return [(account, ledger.name_of(account)) for account in paid]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.filter(account=self.value()) if self.value() else queryset


def _still_due(account: str) -> Decimal:
    """Return what is billed for a third party and not passed on. It is negative if they owe us."""
    sums = LedgerEntry.objects.filter(Q(debit=account) | Q(credit=account)).aggregate(
        billed=Sum("amount", filter=Q(credit=account)), paid=Sum("amount", filter=Q(debit=account))
    )
    return exact(sums["billed"]) - exact(sums["paid"])


def _doubts(act: Act) -> Iterator[str]:
    amount, account, received = (act.data[name] for name in ("amount", "account", "received"))
    if not amount or act.data["date"] > act.today:
        return
    yield from long_ago(act.data["date"], today=act.today, back=90)
    due = max(ZERO, _still_due(account) * (-1 if received else 1))
    if not due / _SMALLEST_PART <= amount <= due + _ROUNDING:
        sentence = (
            gettext("%(party)s: %(amount)s is unlike the %(due)s that the books say they owe us.")
            if received
            else gettext(
                "%(party)s: %(amount)s is unlike the %(due)s that is billed and not yet passed on."
            )
        )
        yield said(sentence, party=ledger.name_of(account), amount=amount, due=due)


@admin.register(Remittance)
class RemittanceAdmin(TotalledAdmin):
    list_display = ["date", "party", "its_amount", "reference", "reversed_date"]
    list_filter = [_PartyFilter, state_filter("state", _STATES), date_filter("date")]
    fields = ["party", "date", "its_amount", "reference", "recorded_by", "reversed_date"]
    ordering = ["-date", "-pk"]
    panel = "desk/panels/remittance.html"

    its_amount = euros("amount", _("Amount"))

    def totals(self, request: HttpRequest, rows: Any) -> list[tuple[Any, Decimal]]:
        return [(_("Total, less those taken back"), sum_money(rows.filter(reversed_date=None)))]

    @admin.display(description=_("Third party"))
    def party(self, remittance: Remittance) -> str:
        return ledger.name_of(remittance.account)

    @operation(
        _("Record a remittance"),
        needs=May.MOVE_MONEY,
        form=RemittanceForm,
        prepare=lambda _, today: {"initial": {"date": today}},
        on_list=True,
        help=_("This moves no money. Reports show what is collected for each third party."),
        doubts=_doubts,
    )
    def create(self, act: Act) -> Any:
        given = dict(act.data)
        given["amount"] *= -1 if given.pop("received") else 1
        remittances.record(made := Remittance(**given), today=act.today, by=act.user)
        sentence = (
            gettext("%(party)s: %(amount)s is recorded as paid to them on %(date)s.")
            if made.amount > 0
            else gettext("%(party)s: %(amount)s is recorded as received from them on %(date)s.")
        )
        return said(sentence, party=self.party(made), amount=abs(made.amount), date=made.date), made

    @operation(
        _("Take it back"),
        needs=May.MOVE_MONEY,
        help=_("For one that was entered by mistake."),
        when=lambda remittance: not remittance.reversed_date,
    )
    def take_back(self, act: Act) -> str:
        remittances.take_back(act.record, today=act.today)
        sentence = gettext("%(party)s: the remittance of %(amount)s is taken back.")
        return said(sentence, party=self.party(act.record), amount=abs(act.record.amount))

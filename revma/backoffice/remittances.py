"""Money passed on to third parties."""

from typing import Any

from django import forms
from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from billing import ledger
from billing.accounting import remittances
from billing.models import Remittance
from revma import fields
from revma.access.rights import May
from revma.backoffice.desk import Act, DeskAdmin, euros_column, operation
from revma.backoffice.reports import party_choices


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


@admin.register(Remittance)
class RemittanceAdmin(DeskAdmin):
    list_display = [
        "date",
        "party",
        euros_column("amount", _("Amount")),
        "reference",
        "reversed_date",
    ]
    fields = ["party", "date", "amount", "reference", "recorded_by", "reversed_date"]
    ordering = ["-date", "-pk"]
    panel = "desk/panels/remittance.html"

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
    )
    def create(self, act: Act) -> Any:
        given = dict(act.data)
        given["amount"] *= -1 if given.pop("received") else 1
        remittances.record(made := Remittance(**given), today=act.today, by=act.user)
        return made

    @operation(
        _("Take it back"),
        needs=May.MOVE_MONEY,
        help=_("For one that was entered by mistake."),
        when=lambda remittance: not remittance.reversed_date,
    )
    def take_back(self, act: Act) -> None:
        remittances.take_back(act.record, today=act.today)

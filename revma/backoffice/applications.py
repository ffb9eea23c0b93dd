"""Deciding applications."""

from contextlib import suppress
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.collections.debts import debts_of
from billing.deposits.first import accept_application, suggested_deposit
from common.refusals import Refusal
from customers.contracts import applicants
from customers.contracts.applications import decline, reopen
from customers.models import Application, Consent, Customer
from revma import fields
from revma.access.powers import powers_of, require
from revma.access.rights import May
from revma.backoffice.desk import Act, TrackedAdmin, operation
from revma.downloads import download, stored_download
from revma.portal.visitors import ApplicationForm, submit_form


class AcceptForm(forms.Form):
    deposit = fields.money_field(
        label="Deposit, €", help_text="Suggested: 60 days of average charges."
    )
    instalments = forms.IntegerField(
        min_value=1,
        max_value=6,
        initial=1,
        help_text="The first is paid before supply starts, the others on the first bills.",
    )
    tariff_type = fields.text_field(
        10, required=False, help_text="Needed for a business on a programme with tariff types."
    )


class DeclineForm(forms.Form):
    reason = fields.text_field(300, label="Reason, as the applicant will read it")


def _with_deposit(application: Application, today: date) -> dict[str, Any]:
    with suppress(Refusal):
        return {"initial": {"deposit": suggested_deposit(application, today=today)}}
    return {}


def _undecided(application: Application) -> bool:
    return application.status == Application.Status.RECEIVED


@admin.register(Application)
class ApplicationAdmin(TrackedAdmin):
    list_display = ["name", "supply_number", "programme", "signed_date", "status"]
    list_display_links = ["name", "signed_date"]
    list_select_related = ["programme"]
    list_filter = ["status"]
    panel = "desk/panels/application.html"

    def panel_context(self, request: HttpRequest, record: Application) -> dict[str, Any]:
        return {
            "known": Customer.objects.filter(tax_id=record.tax_id).first(),
            "debts": debts_of(record.tax_id, today=timezone.localdate()),
            "consents": [Consent.Purpose(each).label for each in record.consents or ()],
            "may_open": powers_of(request).allow(May.DECIDE_APPLICATIONS),
        }

    def downloads(self) -> dict[str, Any]:
        def document(request: HttpRequest, application: Application) -> Any:
            # Identity papers are for those who decide applications, not for every role.
            require(request, May.DECIDE_APPLICATIONS)
            return stored_download(
                get_object_or_404(application.documents, kind=request.GET.get("kind")).file
            )

        def data(request: HttpRequest, application: Application) -> Any:
            require(request, May.EXPORT_OR_ERASE_DATA)
            archive = applicants.data_archive(application)
            return download(archive, name=f"application-{application.pk}.zip")

        return {"document": document, "data": data}

    @operation(
        "Enter one signed in a shop",
        needs=May.DECIDE_APPLICATIONS,
        form=ApplicationForm,
        on_list=True,
    )
    def enter(self, act: Act) -> Any:
        return submit_form(act.form, signed_in_shop=True)

    @operation(
        "Accept",
        needs=May.DECIDE_APPLICATIONS,
        form=AcceptForm,
        prepare=_with_deposit,
        when=_undecided,
    )
    def accept(self, act: Act) -> Any:
        """Makes the contract, and sends the request for the deposit."""
        return accept_application(
            act.record,
            today=act.today,
            **{**act.data, "tariff_type": act.data["tariff_type"] or ""},
        )

    @operation("Decline", needs=May.DECIDE_APPLICATIONS, form=DeclineForm, when=_undecided)
    def refuse(self, act: Act) -> None:
        decline(act.record, **act.data)

    @operation(
        _("Reopen"),
        needs=May.DECIDE_APPLICATIONS,
        when=lambda application: not _undecided(application) and applicants.can_erase(application),
    )
    def reopen(self, act: Act) -> None:
        reopen(act.record)

    @operation(
        _("Erase the applicant's data"),
        needs=May.EXPORT_OR_ERASE_DATA,
        help=_("Ends the application, and deletes its documents and details. It cannot be undone."),
        when=applicants.can_erase,
    )
    def erase(self, act: Act) -> None:
        applicants.erase(act.record, today=act.today)

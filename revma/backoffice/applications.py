"""Deciding applications."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.collections.debts import debts_of
from billing.deposits.first import accept_application, suggested_deposit
from billing.deposits.review import check_within_limit
from billing.documents.contract import contract_pdf
from common import formats
from common.money import split
from common.refusals import Refusal
from customers.contracts import applicants
from customers.contracts.applications import (
    LARGEST_USUAL_KVA,
    check_not_already_theirs,
    decline,
    occupants,
    reopen,
    withdraw_application,
)
from customers.models import Application, ApplicationDocument, Consent, Contract, Customer
from revma import fields
from revma.access.powers import powers_of, require
from revma.access.rights import May
from revma.backoffice import doubts
from revma.backoffice.desk import Act, Operation, TrackedAdmin, operation
from revma.backoffice.filters import date_filter
from revma.backoffice.finding_applications import find_applications
from revma.downloads import download, stored_download
from revma.portal.visitors import ApplicationForm, submit_form
from tariffs.models import Use

_PERSON = ["name", "tax_id", "email", "phone", "language"]
_SUPPLY = ["address", "supply_number", "use", "kva", "change_of_name"]
_METER = ["reading", "day_reading", "night_reading"]


class WalkInForm(ApplicationForm):
    email = fields.email_field(
        label=_("E-mail for bills"),
        help_text=_("Without one, bills and notices are printed and posted."),
        required=False,
    )
    language = forms.ChoiceField(
        label=_("Language of the contract and bills"), choices=settings.LANGUAGES, required=False
    )
    groups = [
        (_("Programme"), ["programme", "guarantee"]),
        (_("Applicant"), _PERSON),
        (_("Details of the supply"), _SUPPLY),
        (_("Meter reading"), _METER),
        (_("Documents"), ApplicationDocument.Kind.values),
        (_("Consents and signature"), [*Consent.Purpose.values, "agreed"]),
    ]
    # The application holds these, and they go when it is erased.
    unlogged = [*_PERSON, *_SUPPLY, *_METER, *ApplicationDocument.Kind.values]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["agreed"].label = _("The applicant has seen the prices and terms, and signed")
        # These speak to the applicant.
        for name in ("agreed", "supply_number", "kva"):
            self.fields[name].help_text = ""
        for purpose in Consent.Purpose:
            self.fields[purpose].label = purpose.label

    def clean_kva(self) -> Decimal:
        """Staff can confirm a figure that the portal would turn away."""
        return self.cleaned_data["kva"]

    def clean_language(self) -> str:
        return self.cleaned_data["language"] or settings.LANGUAGE_CODE


class AcceptForm(forms.Form):
    deposit = fields.money_field(
        label=_("Deposit, €"), help_text=_("Suggested: 60 days of average charges.")
    )
    instalments = forms.IntegerField(
        label=_("Instalments"),
        min_value=1,
        max_value=6,
        initial=1,
        help_text=_("The first is paid before supply starts, the others on the first bills."),
    )
    tariff_type = fields.text_field(
        10,
        label=_("Tariff type"),
        required=False,
        help_text=_("Needed for a business on a programme with tariff types."),
    )


class DeclineForm(forms.Form):
    reason = fields.text_field(300, label=_("Reason, as the applicant will read it"))


def _usual_deposit(application: Application, today: date) -> Decimal | None:
    with suppress(Refusal):
        return suggested_deposit(application, today=today)
    return None


def _with_deposit(application: Application, today: date) -> dict[str, Any]:
    return {"initial": {"deposit": _usual_deposit(application, today)}}


def _undecided(application: Application) -> bool:
    return application.status == Application.Status.RECEIVED


def _unusual_power(kva: Decimal, use: str) -> Iterator[str]:
    if kva > (largest := LARGEST_USUAL_KVA[Use(use)]):
        text = (
            gettext("%(kva)s kVA is unusual for a home. Most have 8, and few more than %(most)s.")
            if use == Use.HOUSEHOLD
            else gettext("%(kva)s kVA is unusual. A low-voltage supply has at most %(most)s.")
        )
        yield text % {"kva": formats.number(kva), "most": largest}


def _in_the_way(supply_number: str, *, change_of_name: bool) -> list[Contract]:
    """A holder who has given notice is leaving, and one who is replaced by name is expected."""
    staying = [each for each in occupants(supply_number) if not each.leave_date]
    return [each for each in staying if not (change_of_name and each.is_running)]


def _occupied(supply_number: str, *, tax_id: str, change_of_name: bool) -> Iterator[str]:
    check_not_already_theirs(supply_number=supply_number, tax_id=tax_id)
    for contract in _in_the_way(supply_number, change_of_name=change_of_name):
        text = (
            gettext(
                "The supply already has a contract, of %(name)s, who has not given notice. Check "
                "the supply number. A change of name needs a solemn declaration."
            )
            if contract.is_running
            else gettext("The supply already has a contract, of %(name)s, that awaits supply.")
        )
        yield text % {"name": contract.customer.name}


def _undecided_for(supply_number: str) -> list[Application]:
    same_supply = find_applications(supply_number).filter(status=Application.Status.RECEIVED)
    return list(same_supply.order_by("pk")) if supply_number else []


def _doubts_on_entering(act: Act) -> Iterator[str]:
    data, number = act.data, act.data["supply_number"]
    yield from _occupied(number, tax_id=data["tax_id"], change_of_name=data["change_of_name"])
    yield from _unusual_power(data["kva"], data["use"])
    for other in _undecided_for(number):
        yield gettext("Application %(number)s, of %(name)s, is for the same supply.") % {
            "number": other.number,
            "name": other.name,
        }


def _doubts_on_accepting(act: Act) -> Iterator[str]:
    record, deposit = act.record, act.data["deposit"]
    check_within_limit(deposit, field="deposit")
    yield from _occupied(
        record.supply_number, tax_id=record.tax_id, change_of_name=record.change_of_name
    )
    yield from _unusual_power(record.kva, record.use)
    yield from doubts.unlike(_("Deposit"), deposit, usual=_usual_deposit(record, act.today))


@admin.register(Application)
class ApplicationAdmin(TrackedAdmin):
    list_display = ["number", "name", "supply_number", "programme", "signed_date", "status"]
    list_display_links = ["number", "name"]
    list_select_related = ["programme"]
    list_filter = ["status", "programme", date_filter("signed_date")]
    fields = [
        *("status", "contract", "signed_date", "signed_in_shop", *_PERSON[:-1], "language_name"),
        *("address", "supply_number", "use", "power", "change_of_name", "programme", "guarantee"),
        *("day_reading", "night_reading"),
    ]
    panel = "desk/panels/application.html"

    @admin.display(description=_("Application number"), ordering="pk")
    def number(self, application: Application) -> str:
        return application.number

    @admin.display(description=_("Agreed power, in kVA"))
    def power(self, application: Application) -> str:
        return formats.number(application.kva)

    @admin.display(description=_("Language"))
    def language_name(self, application: Application) -> str:
        return dict(settings.LANGUAGES).get(application.language, "–")

    @property
    def search_help_text(self) -> str:
        return gettext("Name, ΑΦΜ, phone, e-mail, supply or number")

    def get_search_fields(self, request: HttpRequest) -> list[str]:
        return ["pk"]

    def get_search_results(
        self, request: HttpRequest, queryset: Any, search_term: str
    ) -> tuple[Any, bool]:
        if search_term.strip():
            queryset = queryset.filter(pk__in=find_applications(search_term).values("pk"))
        return queryset, False

    def panel_context(self, request: HttpRequest, record: Application) -> dict[str, Any]:
        shown: dict[str, Any] = {
            "known": Customer.objects.filter(tax_id=record.tax_id).first(),
            "debts": debts_of(record.tax_id, today=timezone.localdate()),
            "consents": [Consent.Purpose(each).label for each in record.consents or ()],
            "may_open": powers_of(request).allow(May.DECIDE_APPLICATIONS),
        }
        if _undecided(record):
            shown |= {
                "occupants": occupants(record.supply_number),
                "rivals": [e for e in _undecided_for(record.supply_number) if e != record],
                "unusual": list(_unusual_power(record.kva, record.use)),
            }
        return shown

    def _operate(
        self, each: Operation, request: HttpRequest, object_id: str | None = None
    ) -> HttpResponseBase:
        if issubclass(each.form, fields.KeepsUploads):
            each = replace(each, prepare=lambda record, today: {"request": request})
        return super()._operate(each, request, object_id)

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

        def pdf(request: HttpRequest, application: Application) -> Any:
            if not application.offer or application.erased_date:
                raise Http404
            return download(contract_pdf(application), name=f"contract-{application.number}.pdf")

        return {"document": document, "data": data, "pdf": pdf}

    @operation(
        _("Enter one signed in a shop"),
        needs=May.DECIDE_APPLICATIONS,
        help=_("A contract that is signed in a shop has no right of withdrawal."),
        form=WalkInForm,
        doubts=_doubts_on_entering,
        on_list=True,
    )
    def enter(self, act: Act) -> tuple[str, Application]:
        application = submit_form(act.form, signed_in_shop=True)
        said = gettext("Application %(number)s of %(name)s is entered, and waits for a decision.")
        return said % {"number": application.number, "name": application.name}, application

    @operation(
        _("Accept"),
        needs=May.DECIDE_APPLICATIONS,
        help=_("Makes the contract, and sends the request for the deposit."),
        form=AcceptForm,
        prepare=_with_deposit,
        doubts=_doubts_on_accepting,
        when=_undecided,
    )
    def accept(self, act: Act) -> tuple[str, Contract]:
        terms: dict[str, Any] = act.data | {"tariff_type": act.data["tariff_type"] or ""}
        contract = accept_application(act.record, today=act.today, **terms)
        customer, deposit = contract.customer, terms["deposit"]
        if not deposit:
            said = gettext("Application %(number)s is accepted, with no deposit.")
        elif customer.email and not customer.paper:
            said = gettext(
                "Application %(number)s is accepted, with a deposit of %(deposit)s. The request "
                "for %(first)s goes by e-mail."
            )
        else:
            said = gettext(
                "Application %(number)s is accepted, with a deposit of %(deposit)s. The request "
                "for %(first)s waits to be printed."
            )
        return said % {
            "number": act.record.number,
            "deposit": formats.euros(deposit),
            "first": formats.euros(split(deposit, terms["instalments"])[0]),
        }, contract

    @operation(_("Decline"), needs=May.DECIDE_APPLICATIONS, form=DeclineForm, when=_undecided)
    def refuse(self, act: Act) -> str:
        decline(act.record, **act.data)
        said = (
            gettext("Application %(number)s is declined, and the reason goes by e-mail.")
            if act.record.email
            else gettext(
                "Application %(number)s is declined. It has no e-mail, so please "
                "tell the applicant yourself."
            )
        )
        return said % {"number": act.record.number}

    @operation(
        _("Record its withdrawal"),
        needs=May.DECIDE_APPLICATIONS,
        help=_("For an applicant who tells you that they no longer want the supply."),
        when=_undecided,
        mends=True,
    )
    def withdraw(self, act: Act) -> str:
        withdraw_application(act.record, today=act.today)
        return gettext("Application %(number)s is withdrawn.") % {"number": act.record.number}

    @operation(
        _("Reopen"),
        needs=May.DECIDE_APPLICATIONS,
        when=lambda application: not _undecided(application) and applicants.can_erase(application),
    )
    def reopen(self, act: Act) -> str:
        reopen(act.record)
        said = gettext("Application %(number)s waits for a decision again.")
        return said % {"number": act.record.number}

    @operation(
        _("Erase the applicant's data"),
        needs=May.EXPORT_OR_ERASE_DATA,
        help=_("Ends the application, and deletes its documents and details. It cannot be undone."),
        when=applicants.can_erase,
        mends=True,
    )
    def erase(self, act: Act) -> str:
        applicants.erase(act.record, today=act.today)
        said = gettext("The details and documents of application %(number)s are erased.")
        return said % {"number": act.record.number}

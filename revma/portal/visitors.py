"""For those who are not customers yet: the programmes, a quote, and applying."""

from decimal import Decimal
from typing import Any

from allauth.core import ratelimit
from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone, translation
from django.utils.http import urlencode
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.applying import Offer, fingerprint, offers_on, sign
from billing.documents.labels import COLOURS, USES
from billing.insight.comparison import compare_for_use
from common import formats
from common.files.uploads import checked_document
from common.money import plain
from customers.contracts import applicants, applications
from customers.contracts.ending import last_day_to_withdraw
from customers.imports.contracts import KVA
from customers.models import Application, ApplicationDocument, Consent, Paper
from customers.papers.versions import InForce
from revma import fields
from revma.portal.price_sheets import Sheet, Sheets
from tariffs.models import Programme, Promotion, Use
from tariffs.offering import is_offered
from tariffs.pricing.facts import Site

Document = ApplicationDocument.Kind
_DOCUMENT_HELP = {
    Document.STATUTES: gettext_lazy("Only for a business."),
    Document.DECLARATION: gettext_lazy("Only if the supply is in somebody else's name."),
}
_CONSENTS = {
    Consent.Purpose.SUPPLIER: gettext_lazy("Send me your own offers (optional)"),
    Consent.Purpose.THIRD_PARTIES: gettext_lazy("Send me other companies' offers (optional)"),
}
_LARGEST_KVA_ONLINE = 1000
_NOT_STORED = ("agreed", "reading", "shown")


class SupplyForm(forms.Form):
    use = forms.ChoiceField(label=gettext_lazy("Type of supply"), choices=USES.items())
    kva = fields.ReadField(
        KVA,
        label=gettext_lazy("Agreed power, in kVA"),
        initial=8,
        attrs={"inputmode": "decimal"},
        help_text=gettext_lazy("It is on your present bill. Most homes have 8."),
    )

    def clean_kva(self) -> Decimal:
        kva, use = self.cleaned_data["kva"], self.data.get("use")
        if use == Use.HOUSEHOLD and kva > applications.LARGEST_USUAL_KVA[Use.HOUSEHOLD]:
            cause = _(
                "%(kva)s kVA is far more than a home has: most have 8, 12 or 25. Please check "
                "your bill, and contact us if the figure is right."
            )
        elif kva > _LARGEST_KVA_ONLINE:
            cause = _(
                "%(kva)s kVA is more than we can take online. Please check your bill, and "
                "contact us if the figure is right."
            )
        else:
            return kva
        raise forms.ValidationError(cause % {"kva": formats.number(kva)})


class QuoteForm(SupplyForm):
    day_kwh = fields.whole_field(
        label=gettext_lazy("Yearly use by day (kWh)"),
        help_text=gettext_lazy(
            "Add up the day kWh on your settlement bills of one year. With no night rate, "
            "that is all your use."
        ),
    )
    night_kwh = fields.whole_field(
        label=gettext_lazy("Yearly use at night (kWh)"),
        help_text=gettext_lazy("Only if you have a night rate. It is added to the day's use."),
        required=False,
    )


class ApplicationForm(SupplyForm, fields.KeepsUploads):
    name = fields.text_field(
        200, label=gettext_lazy("Full name or company name"), attrs={"autocomplete": "name"}
    )
    tax_id = fields.tax_id_field(label=gettext_lazy("Tax number (ΑΦΜ)"))
    email = fields.email_field(label=gettext_lazy("E-mail for bills"))
    phone = fields.text_field(
        30, label=gettext_lazy("Phone"), required=False, attrs={"autocomplete": "tel"}
    )
    address = fields.text_field(300, label=gettext_lazy("Address of the supply"))
    supply_number = fields.supply_number_field(
        label=gettext_lazy("Supply number"),
        help_text=gettext_lazy("It is at the top of your bill."),
    )
    programme = forms.ModelChoiceField(
        Programme.objects.none(), label=gettext_lazy("Programme"), empty_label="–"
    )
    guarantee = forms.BooleanField(
        label=gettext_lazy("With price guarantee"),
        help_text=gettext_lazy(
            "Only where the programme offers it, for the monthly fee in its prices."
        ),
        required=False,
    )
    change_of_name = forms.BooleanField(
        label=gettext_lazy("The supply is now in somebody else's name"), required=False
    )
    reading = forms.ChoiceField(
        label=gettext_lazy("Meter reading"),
        choices=[
            ("estimate", gettext_lazy("I accept an estimate")),
            ("declared", gettext_lazy("I give the reading below")),
        ],
        required=False,
    )
    day_reading = fields.whole_field(label=gettext_lazy("Day reading (1.8.1)"), required=False)
    night_reading = fields.whole_field(label=gettext_lazy("Night reading (1.8.2)"), required=False)

    # The fingerprint of the prices and terms that the page showed.
    shown = forms.CharField(required=False, widget=forms.HiddenInput)

    field_order = [
        *("programme", "guarantee", "name", "tax_id", "email", "phone", "address", "supply_number")
    ]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.offers = offers_on(timezone.localdate())
        self.shown_now = fingerprint(self.offers)
        offered = [each.programme.code for each in self.offers]
        self.fields["programme"].queryset = Programme.objects.filter(code__in=offered)  # type: ignore[attr-defined]
        for kind in Document:
            self.fields[kind] = fields.UploadField(
                checked_document,
                accept="application/pdf,image/jpeg,image/png,image/webp",
                label=kind.label,
                required=kind not in _DOCUMENT_HELP,
                help_text=_DOCUMENT_HELP.get(kind, ""),
            )
        for purpose in Consent.Purpose:
            self.fields[purpose] = forms.BooleanField(label=_CONSENTS[purpose], required=False)
        self.fields["agreed"] = forms.BooleanField(
            label=_("I apply for this programme, and accept its prices and terms"),
            help_text=_("They are shown above, with the privacy notice."),
        )

    def offers_with_sheets(self) -> list[tuple[Offer, list[Sheet]]]:
        sheets = Sheets(today=timezone.localdate())
        return [(each, sheets.for_newcomers(each.programme)) for each in self.offers]

    def clean(self) -> None:
        data = self.cleaned_data
        declares = data.get("reading") == "declared" or data.get("night_reading") is not None
        if declares and data.get("day_reading", 0) is None:
            self.add_error("day_reading", _("Give the reading, or accept an estimate."))
        if data.get("shown") not in ("", None, self.shown_now):
            self.add_error(
                None, _("Our prices or terms have just changed. Please read them again.")
            )


def programmes(request: HttpRequest) -> HttpResponse:
    today = timezone.localdate()
    promotions, in_force = list(Promotion.objects.running_on(today)), InForce(today)
    sheets = Sheets(today=today)
    cards = [
        {
            "programme": programme,
            "colour": (colour := programme.colour_of(programme.version_on(today))),
            "colour_label": COLOURS[colour],
            "use_label": USES.get(programme.use),
            "sheets": sheets.for_newcomers(programme),
            "terms": in_force.of(Paper.Kind.PROGRAMME_TERMS, programme.code),
            "may_apply": in_force.open_to_applicants([programme]),
            "promotions": [each for each in promotions if each.programme_id == programme.code],
        }
        for programme in sheets.programmes.values()
        if is_offered(programme) and programme.versions[0].from_date <= today
    ]
    return render(request, "portal/programmes.html", {"cards": cards})


def quote(request: HttpRequest) -> HttpResponse:
    form = QuoteForm(request.POST if request.method == "POST" else None)
    context: dict[str, Any] = {"form": form, "comparison": None}
    if form.is_valid():
        if refused := ratelimit.consume_or_429(request, action="compare"):
            return refused
        today, use, kva = timezone.localdate(), form.cleaned_data["use"], form.cleaned_data["kva"]
        with fields.refusals_on(form, atomic=False):
            comparison = compare_for_use(today=today, **form.cleaned_data)
            context |= {
                "comparison": comparison,
                "compared": Sheets(today=today).compared(comparison, use=use, site=Site(kva)),
                "about_supply": urlencode({"use": use, "kva": f"{plain(kva):f}"}),
            }
    return render(request, "portal/quote.html", context)


def apply(request: HttpRequest) -> HttpResponse:
    posted = request.POST if request.method == "POST" else None
    chosen = {
        name: request.GET[name] for name in ("programme", "use", "kva") if name in request.GET
    }
    initial = {**chosen, "guarantee": "guarantee" in request.GET}
    form = ApplicationForm(posted, request.FILES or None, initial=initial, request=request)
    if not form.offers:
        return render(
            request, "portal/apply_closed.html", status=403 if posted is not None else 200
        )
    if form.is_valid():
        if refused := ratelimit.consume_or_429(request, action="apply"):
            return refused
        with fields.refusals_on(form):
            application = submit_form(form, language=translation.get_language())
            return redirect(applications.status_path(application))
    return render(request, "portal/apply.html", {"form": form})


def submit_form(form: ApplicationForm, **more: Any) -> Application:
    given = form.cleaned_data.items()
    data = {name: value for name, value in given if value is not None and name not in _NOT_STORED}
    documents = {kind.value: data.pop(kind) for kind in Document if kind in data}
    consents = [purpose.value for purpose in Consent.Purpose if data.pop(purpose, False)]
    application = Application(**data, **more, consents=consents)
    sign(application, documents, now=timezone.now())
    form.forget_uploads()
    return application


def application(request: HttpRequest, token: str) -> HttpResponse:
    found, today = applications.by_token(token), timezone.localdate()
    if found is None:
        raise Http404
    form = forms.Form(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with fields.refusals_on(form):
            if "erase" in request.POST:
                applicants.erase(found, today=today)
                messages.success(request, _("Your application and its documents are erased."))
                return redirect("programmes")
            applications.withdraw_application(found, today=today)
            messages.success(request, _("You have withdrawn your application."))
            return redirect(request.path)
    context = {
        "application": found,
        "form": form,
        "may_withdraw": applications.may_withdraw(found, today=today),
        "withdraw_by": found.contract and last_day_to_withdraw(found),
        "may_erase": applicants.can_erase(found),
    }
    return render(request, "portal/application.html", context)

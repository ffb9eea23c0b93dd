"""The customer's own details, who else may look, their data, and API tokens."""

from uuid import uuid4

from allauth.core import ratelimit
from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import logout
from django.contrib.auth.decorators import login_required
from django.db import transaction
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone, translation
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from billing import privacy
from customers import access
from customers.mail.notices import notify_address
from customers.models import Consent, Customer
from revma import fields
from revma.api.tokens import create_token, revoke_tokens
from revma.downloads import download
from revma.portal.access import SignedIn, profile_page


class ProfileForm(forms.ModelForm):
    supplier = forms.BooleanField(label=Consent.Purpose.SUPPLIER.label, required=False)
    third_parties = forms.BooleanField(label=Consent.Purpose.THIRD_PARTIES.label, required=False)

    class Meta:
        model = Customer
        fields = ["email", "phone", "postal_address", "language", "paper", "price_alerts"]

    def clean(self) -> None:
        super().clean()
        if not self.cleaned_data.get("paper") and self.cleaned_data.get("email") == "":
            self.add_error("email", _("Give an e-mail address, or choose paper bills."))


class ShareForm(forms.Form):
    email = fields.email_field(label=gettext_lazy("Their e-mail address"))


class TokenForm(forms.Form):
    name = fields.text_field(60, label=gettext_lazy("Name of the app"))


class EraseForm(forms.Form):
    agreed = forms.BooleanField(label=gettext_lazy("I understand, and want my data erased"))


@login_required
def account(request: SignedIn) -> HttpResponse:
    form, token = TokenForm(request.POST if request.method == "POST" else None), ""
    if form.is_valid():
        with fields.refusals_on(form):
            token, form = create_token(request.user, name=form.cleaned_data["name"]), TokenForm()
    context = {
        "form": form,
        "token": token,
        "tokens": request.user.api_tokens.filter(revoked_at=None),
        "accesses": request.user.accesses.select_related("customer"),
    }
    return render(request, "portal/account.html", context)


@require_POST
@login_required
def revoke_token(request: SignedIn, token_id: int) -> HttpResponse:
    token = get_object_or_404(request.user.api_tokens, pk=token_id)
    revoke_tokens(request.user.api_tokens.filter(pk=token.pk))
    messages.success(request, _("The token no longer works."))
    return redirect("account")


@profile_page
def profile(request: SignedIn, customer: Customer) -> HttpResponse:
    consents, old_email = privacy.consents_of(customer), customer.email
    initial = {purpose: consent.given for purpose, consent in consents.items()}
    form = ProfileForm(
        request.POST if request.method == "POST" else None, instance=customer, initial=initial
    )
    if not form.is_valid():
        return render(
            request,
            "portal/profile.html",
            {"form": form, "customer": customer, "consents": consents.values()},
        )
    with transaction.atomic():
        form.save()
        for purpose in Consent.Purpose.values:
            privacy.set_consent(
                customer,
                purpose=purpose,
                given=form.cleaned_data[purpose],
                today=timezone.localdate(),
            )
        if customer.email != old_email:
            notify_address(
                "email_changed",
                email=old_email,
                language=customer.language,
                key=uuid4(),
                customer=customer,
                address=customer.email or "–",
                path="/",
            )
    with translation.override(customer.language):
        messages.success(request, _("Your details are saved."))
    response = redirect("profile", customer.pk)
    response.delete_cookie(settings.LANGUAGE_COOKIE_NAME)
    return response


@profile_page
def sharing(request: SignedIn, customer: Customer) -> HttpResponse:
    form = ShareForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        if refused := ratelimit.consume_or_429(request, action="write"):
            return refused
        with fields.refusals_on(form):
            access.share(customer, email=form.cleaned_data["email"])
            messages.success(request, _("We have sent them an invitation."))
            return redirect("sharing", customer.pk)
    others = customer.accesses.exclude(user=request.user).select_related("user")
    return render(
        request,
        "portal/sharing.html",
        {"form": form, "customer": customer, "readers": others.filter(holder=False)},
    )


@require_POST
@profile_page
def unshare(request: SignedIn, customer: Customer, access_id: int) -> HttpResponse:
    get_object_or_404(customer.accesses, pk=access_id, holder=False).delete()
    messages.success(request, _("They no longer have access."))
    return redirect("sharing", customer.pk)


@profile_page
def my_data(request: SignedIn, customer: Customer) -> FileResponse:
    return download(privacy.data_archive(customer), name="my-data.zip")


@profile_page
def erase(request: SignedIn, customer: Customer) -> HttpResponse:
    form = EraseForm(request.POST if request.method == "POST" else None)
    if not form.is_valid():
        return render(request, "portal/erase.html", {"form": form, "customer": customer})
    logout(request)
    privacy.erase(customer, today=timezone.localdate())
    messages.success(
        request, _("Your online account is closed, and your marketing data is erased.")
    )
    return redirect("home")

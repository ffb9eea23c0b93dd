"""The customer's own details, who else may look, their data, and API tokens."""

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
from customers import access, handover
from customers.models import Consent, Customer
from revma import fields
from revma.access.doors import to_second_step
from revma.access.ending import end_other_sessions
from revma.access.rights import May
from revma.access.sessions import live_sign_ins, owes_second_step, require_recent_proof, sign_in_of
from revma.api.tokens import create_token, revoke_tokens
from revma.downloads import download
from revma.portal.access import SignedIn, profile_page_for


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
        if owes_second_step(request):
            return to_second_step(request)
        require_recent_proof(request)
        with fields.refusals_on(form):
            token, form = create_token(request.user, name=form.cleaned_data["name"]), TokenForm()
    context = {
        "form": form,
        "token": token,
        "tokens": request.user.api_tokens.filter(revoked_at=None),
        "accesses": request.user.accesses.select_related("customer"),
        "sign_ins": live_sign_ins().filter(user=request.user).order_by("-started_at"),
        "this_sign_in": sign_in_of(request),
    }
    return render(request, "portal/account.html", context)


@require_POST
@login_required
def sign_out_elsewhere(request: SignedIn) -> HttpResponse:
    require_recent_proof(request)
    end_other_sessions([request.user.pk])
    messages.success(request, _("You are signed out everywhere else."))
    return redirect("account")


@require_POST
@login_required
def give_up_access(request: SignedIn, access_id: int) -> HttpResponse:
    get_object_or_404(request.user.accesses, pk=access_id, holder=False).delete()
    messages.success(request, _("You no longer see that account."))
    return redirect("account")


@require_POST
@login_required
def revoke_token(request: SignedIn, token_id: int) -> HttpResponse:
    token = get_object_or_404(request.user.api_tokens, pk=token_id)
    revoke_tokens(request.user.api_tokens.filter(pk=token.pk))
    messages.success(request, _("The token no longer works."))
    return redirect("account")


@profile_page_for(May.EDIT_DETAILS)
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
    if moved := customer.email.lower() != old_email:
        require_recent_proof(request)
    with transaction.atomic():
        form.save()
        for purpose in Consent.Purpose.values:
            privacy.set_consent(
                customer,
                purpose=purpose,
                given=form.cleaned_data[purpose],
                today=timezone.localdate(),
            )
        link_sent = moved and handover.address_changed_by_holder(customer, by=request.user)
    with translation.override(customer.language):
        messages.success(request, _("Your details are saved."))
        if link_sent:
            messages.info(
                request, _("We have sent a link to the new address. Follow it to sign in with it.")
            )
    response = redirect("profile", customer.pk)
    response.delete_cookie(settings.LANGUAGE_COOKIE_NAME)
    return response


@profile_page_for(May.SHARE_ACCESS)
def sharing(request: SignedIn, customer: Customer) -> HttpResponse:
    form = ShareForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        require_recent_proof(request)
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
@profile_page_for(May.SHARE_ACCESS)
def unshare(request: SignedIn, customer: Customer, access_id: int) -> HttpResponse:
    guest = get_object_or_404(customer.accesses, pk=access_id, holder=False)
    access.take_away(customer.accesses.filter(pk=guest.pk))
    messages.success(request, _("They no longer have access."))
    return redirect("sharing", customer.pk)


@profile_page_for(May.EXPORT_OR_ERASE_DATA)
def my_data(request: SignedIn, customer: Customer) -> FileResponse:
    return download(privacy.data_archive(customer), name="my-data.zip")


@profile_page_for(May.EXPORT_OR_ERASE_DATA)
def erase(request: SignedIn, customer: Customer) -> HttpResponse:
    form = EraseForm(request.POST if request.method == "POST" else None)
    if not form.is_valid():
        return render(request, "portal/erase.html", {"form": form, "customer": customer})
    require_recent_proof(request)
    logout(request)
    privacy.erase(customer, today=timezone.localdate())
    messages.success(
        request, _("Your online account is closed, and your marketing data is erased.")
    )
    return redirect("home")

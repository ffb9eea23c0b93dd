"""Activation, and the parts of allauth that Revma changes."""

from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.core import ratelimit
from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.password_validation import validate_password
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from customers import access
from revma import fields


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def add_message(
        self,
        request: HttpRequest,
        level: int,
        message_template: str = "",
        *args: Any,
        **kwargs: Any,
    ) -> None:
        if not str(message_template).endswith("logged_in.txt"):
            super().add_message(request, level, message_template, *args, **kwargs)

    def render_mail(
        self, template_prefix: str, email: str, context: dict[str, Any], headers: Any = None
    ) -> Any:
        supplier = settings.REVMA_SUPPLIER
        site = {"name": supplier["name"], "domain": settings.REVMA_SITE_URL.partition("://")[2]}
        return super().render_mail(
            template_prefix, email, {**context, "current_site": site}, headers
        )


class ActivationForm(forms.Form):
    tax_id = fields.tax_id_field(label=gettext_lazy("Tax number (ΑΦΜ)"))
    supply_number = fields.supply_number_field(
        label=gettext_lazy("Supply number"),
        help_text=gettext_lazy("It is at the top of your bill."),
    )


class PasswordForm(forms.Form):
    password = forms.CharField(
        label=gettext_lazy("New password"),
        help_text=gettext_lazy("At least 10 characters."),
        strip=False,
        validators=[validate_password],
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )


def activate(request: HttpRequest) -> HttpResponse:
    form = ActivationForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        if refused := ratelimit.consume_or_429(
            request, action="activate", key=form.cleaned_data["tax_id"]
        ):
            return refused
        access.request_activation(**form.cleaned_data)
        return render(request, "portal/activate.html", {"sent": True})
    return render(request, "portal/activate.html", {"form": form})


def choose_password(request: HttpRequest, token: str) -> HttpResponse:
    grant = access.grant_of(token)
    if grant is None:
        return render(request, "portal/choose_password.html", status=404)
    form = PasswordForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with fields.refusals_on(form):
            access.activate(grant, password=form.cleaned_data["password"])
            # Signing in goes the usual way, so that a second factor is never skipped.
            messages.success(request, _("Your account is ready. Sign in with your new password."))
            return redirect("account_login")
    return render(request, "portal/choose_password.html", {"form": form, "email": grant.email})

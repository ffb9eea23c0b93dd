"""Activation, and the parts of allauth that Revma changes."""

from typing import Any
from urllib.parse import urlsplit

from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.signals import password_reset
from allauth.core import ratelimit
from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.password_validation import validate_password
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone, translation
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from customers import access, handover, logins
from customers.mail import notices
from customers.models import User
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

    def send_password_reset_mail(self, user: User, email: str, context: dict[str, Any]) -> None:
        link = urlsplit(context["password_reset_url"])
        # The request names its own host, which only a local site can trust.
        local = {} if settings.REVMA_PRODUCTION else {"site_url": f"{link.scheme}://{link.netloc}"}
        notices.send_now(
            "password_reset",
            email=user.email,
            language=_language(),
            today=timezone.localdate(),
            path=link.path,
            **local,
        )

    def send_notification_mail(
        self, template_prefix: str, user: User, *_args: Any, **_: Any
    ) -> None:
        kind = "two_steps_changed" if template_prefix.startswith("mfa/") else "password_changed"
        logins.tell_owner(kind, user, language=_language())

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        # allauth's key has the host in it, so each made-up port would get its own five tries.
        return credentials.get("email", credentials.get("username", "")).lower()


def _language() -> str:
    return translation.get_language() or settings.LANGUAGE_CODE


@receiver(password_reset)
def _after_reset(*, request: HttpRequest, user: User, **_kwargs: Any) -> None:
    if handover.password_was_reset(user):
        messages.info(
            request,
            _(
                "This login opens nothing now: its contract has another address. "
                "We have sent a link there."
            ),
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
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )

    def clean_password(self) -> str:
        validate_password(self.cleaned_data["password"], User(email=self.initial.get("email", "")))
        return self.cleaned_data["password"]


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
    form = PasswordForm(
        request.POST if request.method == "POST" else None, initial={"email": grant.email}
    )
    if form.is_valid():
        with fields.refusals_on(form):
            access.activate(grant, password=form.cleaned_data["password"])
            # Signing in goes the usual way, so that a second factor is never skipped.
            messages.success(request, _("Your account is ready. Sign in with your new password."))
            return redirect("account_login")
    return render(request, "portal/choose_password.html", {"form": form, "email": grant.email})

"""The admin has its own sign-in and password forms. These lead to the site's one of each."""

from typing import Any

from allauth.mfa.utils import is_mfa_enabled
from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _


def admin_login(request: HttpRequest, *_args: Any) -> HttpResponse:
    if request.user.is_staff:
        return redirect("admin:index")
    if request.user.is_authenticated:
        raise PermissionDenied
    return redirect_to_login(request.GET.get("next") or reverse("admin:index"))


def admin_password_change(request: HttpRequest, *_args: Any) -> HttpResponse:
    return redirect("account_change_password")


def to_second_step(request: HttpRequest) -> HttpResponse:
    if is_mfa_enabled(request.user):
        return redirect_to_login(request.get_full_path(), "mfa_reauthenticate")
    messages.info(request, _("Staff must set up two-step sign-in before using the back office."))
    return redirect("mfa_activate_totp")

"""A session is signed in only while its `SignIn` row stands, so deleting the row ends it."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from allauth.account.authentication import get_authentication_records
from allauth.account.signals import authentication_step_completed
from allauth.core.exceptions import ReauthenticationRequired
from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib import auth
from django.contrib.sessions.backends.db import SessionStore
from django.db.models import QuerySet
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from customers.models import User
from revma.models import SignIn

RECENT = timedelta(minutes=10)
_SESSION_KEY = "revma_sign_in"
# In this order, since each browser also names those that it descends from.
_BROWSERS = {"Edg": "Edge", "OPR": "Opera", "Firefox": "Firefox", "Chrome": "Chrome"}
_BROWSERS |= {"Safari": "Safari"}
_SYSTEMS = ("Android", "iPhone", "iPad", "Windows", "Mac", "Linux")


def live_sign_ins() -> QuerySet[SignIn]:
    now = timezone.now()
    return SignIn.objects.filter(
        seen_at__gt=now - _idle_limit(),
        started_at__gt=now - timedelta(hours=settings.REVMA_SESSION_HOURS),
    )


def forget_expired() -> None:
    SignIn.objects.exclude(pk__in=live_sign_ins()).delete()
    SessionStore.clear_expired()


def sign_in_of(request: HttpRequest | None) -> SignIn | None:
    return getattr(request, "sign_in", None)


def owes_second_step(request: HttpRequest) -> bool:
    """Say whether this is a member of staff whose session has yet to pass the second step."""
    sign_in = sign_in_of(request)
    if not request.user.is_staff or (sign_in and sign_in.second_step):
        return False
    return settings.REVMA_STAFF_NEED_TOTP or is_mfa_enabled(request.user)


def require_recent_proof(request: HttpRequest) -> None:
    """Ask for the password again before a change that would outlive a stolen session."""
    sign_in = sign_in_of(request)
    if sign_in is None or sign_in.proved_at < timezone.now() - RECENT:
        raise ReauthenticationRequired


def ended_sessions(
    handle: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    """Middleware that empties a session which was ended, or has run out of time."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if auth.SESSION_KEY in request.session:
            own = live_sign_ins().filter(user=request.session[auth.SESSION_KEY])
            if sign_in := own.filter(pk=request.session.get(_SESSION_KEY, 0)).first():
                vars(request)["sign_in"] = sign_in
                # Not on every request, since reading a page should seldom need a write.
                if sign_in.seen_at < timezone.now() - _idle_limit() / 20:
                    _update(sign_in, seen_at=timezone.now())
            else:
                request.session.flush()
        return handle(request)

    return middleware


def note_second_step(request: HttpRequest) -> None:
    if sign_in := sign_in_of(request):
        _update(sign_in, second_step=True)
        request.session.cycle_key()


@receiver(auth.user_logged_in)
def _begin(*, request: HttpRequest, user: User, **_: Any) -> None:
    steps, now = get_authentication_records(request, user), timezone.now()
    sign_in = vars(request)["sign_in"] = SignIn.objects.create(
        user=user,
        started_at=now,
        seen_at=now,
        proved_at=now,
        second_step=bool(steps) and steps[-1]["method"] == "mfa",
        browser=_browser(request.META.get("HTTP_USER_AGENT", "")),
    )
    request.session[_SESSION_KEY] = sign_in.pk


@receiver(authentication_step_completed)
def _proved_again(*, request: HttpRequest, user: User, method: str, **_: Any) -> None:
    sign_in = sign_in_of(request)
    if sign_in and sign_in.user_id == user.pk:
        _update(sign_in, proved_at=timezone.now())
        if method == "mfa":
            _update(sign_in, second_step=True)
        request.session.cycle_key()


@receiver(auth.user_logged_out)
def _end(*, request: HttpRequest, **_: Any) -> None:
    SignIn.objects.filter(pk=request.session.get(_SESSION_KEY, 0)).delete()


def _update(sign_in: SignIn, **fields: Any) -> None:
    # Not `save`, which would bring back a row that was deleted meanwhile.
    SignIn.objects.filter(pk=sign_in.pk).update(**fields)
    vars(sign_in).update(fields)


def _idle_limit() -> timedelta:
    return timedelta(minutes=settings.REVMA_SESSION_IDLE_MINUTES)


def _browser(user_agent: str) -> str:
    browser = next((name for mark, name in _BROWSERS.items() if mark in user_agent), "")
    system = next((name for name in _SYSTEMS if name in user_agent), "")
    return ", ".join(filter(None, (browser, system)))

"""Bearer tokens. A token can do only what its owner could when it was made, and still can."""

import hashlib
import secrets
from typing import Any

from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from common.refusals import Refusal
from customers.models import User
from revma.access.powers import Powers
from revma.models import ApiToken

MAX_TOKENS = 20


def create_token(user: User, *, name: str) -> str:
    if _lacks_second_step(user):
        raise Refusal(_("Staff must set up two-step sign-in before using the back office."))
    if user.api_tokens.filter(revoked_at=None).count() >= MAX_TOKENS:
        raise Refusal(_("You have too many tokens. Revoke one first."))
    token = f"revma_{secrets.token_urlsafe(32)}"
    user.api_tokens.create(name=name, digest=_digest(token), powers=Powers.of(user).as_json())
    return token


def revoke_tokens(tokens: QuerySet[ApiToken]) -> None:
    tokens.filter(revoked_at=None).update(revoked_at=timezone.now())


def powers_of_token(token: ApiToken) -> Powers:
    now = Powers.of(token.user, as_staff=not _lacks_second_step(token.user))
    return now.within(Powers.from_json(token.powers))


def _lacks_second_step(user: User) -> bool:
    return user.is_staff and settings.REVMA_STAFF_NEED_TOTP and not is_mfa_enabled(user)


def _digest(token: str) -> str:
    # A token is random and long, so a slow hash would add nothing.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


class TokenAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, ApiToken] | None:
        scheme, _space, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() not in ("bearer", "token"):
            return None
        live = ApiToken.objects.filter(revoked_at=None, user__is_active=True).select_related("user")
        token = live.filter(digest=_digest(secret.strip())).first()
        if token is None:
            raise AuthenticationFailed(_("The token is unknown or revoked."))
        if token.last_used_date != (today := timezone.localdate()):
            live.filter(pk=token.pk).update(last_used_date=today)
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class TokenScheme(OpenApiAuthenticationExtension):
    target_class = TokenAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}

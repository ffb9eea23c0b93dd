"""The second step of signing in: how allauth stores its secrets, and removing a lost one."""

import logging
import secrets
from base64 import b32encode

from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.mfa.models import Authenticator
from django.db import transaction

from customers.logins import tell_owner
from customers.models import User
from revma.access import sealing

logger = logging.getLogger(__name__)


class TwoStepAdapter(DefaultMFAAdapter):
    def encrypt(self, text: str) -> str:
        return sealing.seal(text)

    def decrypt(self, encrypted_text: str) -> str:
        try:
            return sealing.unseal(encrypted_text)
        except sealing.Unreadable:
            logger.error("A two-step secret cannot be read. SECRET_KEY_FALLBACKS lacks its key.")
            return b32encode(secrets.token_bytes(20)).decode()  # No code will match.


@transaction.atomic
def remove_second_step(user: User) -> bool:
    """Return whether there was one."""
    removed, _ = Authenticator.objects.filter(user=user).delete()
    if removed:
        tell_owner("two_steps_changed", user)
    return bool(removed)


@transaction.atomic
def seal_with_present_key() -> int:
    """Return how many logins have a secret that no key opens."""
    return sealing.rewrite_secrets(Authenticator.objects.select_for_update(), sealing.reseal)

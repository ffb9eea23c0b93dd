"""Encrypts two-step secrets with a key made from SECRET_KEY, which the database never holds."""

from base64 import urlsafe_b64encode
from collections.abc import Callable, Iterable
from typing import Any

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings
from django.utils.crypto import salted_hmac

_MARK = "sealed:"
_SECRET_FIELDS = ("secret", "seed")


class Unreadable(Exception):
    """It was sealed with a key that is no longer among the settings."""


def seal(text: str) -> str:
    return _MARK + _keys().encrypt(text.encode()).decode()


def unseal(stored: str) -> str:
    if not stored.startswith(_MARK):
        return stored
    try:
        return _keys().decrypt(stored.removeprefix(_MARK)).decode()
    except InvalidToken as error:
        raise Unreadable from error


def reseal(stored: str) -> str:
    return seal(unseal(stored))


def rewrite_secrets(authenticators: Iterable[Any], change: Callable[[str], str]) -> int:
    """Pass every stored secret through `change`. Return how many logins' could not be read."""
    unreadable = set()
    for each in authenticators:
        try:
            each.data |= {key: change(each.data[key]) for key in _SECRET_FIELDS if key in each.data}
            if codes := each.data.get("migrated_codes"):
                each.data["migrated_codes"] = [change(code) for code in codes]
        except Unreadable:
            unreadable.add(each.user_id)
        else:
            each.save(update_fields=["data"])
    return len(unreadable)


def _keys() -> MultiFernet:
    digests = (
        salted_hmac("revma.two-step", "", secret=secret, algorithm="sha256").digest()
        for secret in (settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS)
    )
    return MultiFernet([Fernet(urlsafe_b64encode(each)) for each in digests])

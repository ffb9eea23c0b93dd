"""Keeps a form's files while its errors are put right, since a browser will not send them again.

They are often identity papers. Only the session that sent one knows where it is, and it is
deleted when the form goes through, or else after an hour.
"""

from contextlib import suppress
from datetime import datetime, timedelta
from secrets import token_hex
from typing import Any, NamedTuple

from allauth.account.adapter import get_adapter
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.http import HttpRequest
from django.utils import timezone
from django.utils.crypto import salted_hmac

from common.files.source import MEGABYTE

FOLDER = "kept"
LIFETIME = timedelta(hours=1)
MOST_FOR_A_SESSION = 8
# Anyone can start new sessions, so a login or network address and the whole store have limits too.
MOST_FOR_A_SENDER = 24
MOST_FILES, MOST_BYTES = 2000, 1000 * MEGABYTE
_IN_SESSION = "kept_uploads"


class Kept(NamedTuple):
    """`token` goes in the page. `name` is what the sender called the file."""

    token: str
    name: str


class _Stored(NamedTuple):
    """A stored file's name says all that the limits need, so one listing checks them."""

    since: int
    size: int
    sender: str
    name: str

    @classmethod
    def named(cls, text: str) -> "_Stored":
        since, size, sender, name = text.split("-", 3)
        return cls(int(since), int(size), sender, name)

    @property
    def path(self) -> str:
        return f"{FOLDER}/{'-'.join(map(str, self))}"

    def has_expired(self, now: datetime) -> bool:
        return self.since <= (now - LIFETIME).timestamp()


class Shelf:
    """One session's kept files."""

    def __init__(self, request: HttpRequest) -> None:
        self._request = request

    def put(self, file: ContentFile, *, name: str, field: str) -> Kept | None:
        """Return None if there is no room, and the file must be sent again."""
        now = timezone.now()
        while len(entries := self._entries()) >= MOST_FOR_A_SESSION:
            self.drop(next(iter(entries)))
        new = _Stored(int(now.timestamp()), file.size, self._sender(), str(file.name))
        others = clear_expired(now=now)
        if (
            sum(each.sender == new.sender for each in others) >= MOST_FOR_A_SENDER
            or len(others) >= MOST_FILES
            or sum(each.size for each in others) + new.size > MOST_BYTES
        ):
            return None
        file.seek(0)
        try:
            default_storage.save(new.path, file)
        except OSError:  # A full disk must not lose what was typed as well.
            return None
        kept = Kept(f"{field}_{token_hex(16)}", name)
        self._request.session[_IN_SESSION] = entries | {kept.token: [name, *new]}
        return kept

    def get(self, token: str, *, field: str) -> tuple[Kept, ContentFile] | None:
        """A file comes back only to the field whose check it passed."""
        if token.startswith(f"{field}_") and (entry := self._entries().get(token)):
            name, stored = entry[0], _Stored(*entry[1:])
            if not stored.has_expired(timezone.now()):
                with suppress(FileNotFoundError), default_storage.open(stored.path) as file:
                    return Kept(token, name), ContentFile(file.read(), name=stored.name)
        return None

    def drop(self, token: str) -> None:
        entries = self._entries()
        if entry := entries.pop(token, None):
            default_storage.delete(_Stored(*entry[1:]).path)
            self._request.session[_IN_SESSION] = entries

    def _entries(self) -> dict[str, list[Any]]:
        return dict(self._request.session.get(_IN_SESSION, {}))

    def _sender(self) -> str:
        who = self._request.user.pk or get_adapter().get_client_ip(self._request)
        return salted_hmac(_IN_SESSION, str(who)).hexdigest()[:12]


def clear_expired(*, now: datetime) -> list[_Stored]:
    """Delete the files whose hour is up, and return the others."""
    try:
        names = default_storage.listdir(FOLDER)[1]
    except FileNotFoundError:
        return []
    left = []
    for name in names:
        with suppress(ValueError):
            stored = _Stored.named(name)
            if stored.has_expired(now):
                default_storage.delete(stored.path)
            else:
                left.append(stored)
    return left

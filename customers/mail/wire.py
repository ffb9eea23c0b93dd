"""Writes a composed message as MIME. Python's own generator would take a tenth of a bill's time."""

from base64 import encodebytes
from collections.abc import Sequence
from email.header import Header
from email.utils import formatdate, quote
from functools import lru_cache
from typing import NamedTuple
from uuid import uuid4

from django.core.mail import EmailMultiAlternatives
from django.core.mail.message import sanitize_address

_sender = lru_cache(maxsize=8)(sanitize_address)


class OnTheWire(NamedTuple):
    sender: str
    recipients: list[str]
    content: bytes


def on_the_wire(message: EmailMultiAlternatives) -> OnTheWire:
    """Every part is in base64, so no text can be taken for a boundary or a header."""
    sender = _sender(message.from_email, "utf-8")
    recipients = [sanitize_address(each, "utf-8") for each in message.to]
    headers = [
        _header("Subject", str(message.subject)),
        f"From: {sender}",
        f"To: {', '.join(recipients)}",
        f"Date: {formatdate()}",
        *(_header(name, value) for name, value in message.extra_headers.items()),
        "MIME-Version: 1.0",
    ]
    texts = [(message.body, "text/plain"), *message.alternatives]
    body = _multipart(
        "alternative", [_part(str(t).encode(), f"{kind}; charset=utf-8") for t, kind in texts]
    )
    if message.attachments:
        files = [_part(content, kind, name) for name, content, kind in message.attachments]
        body = _multipart("mixed", [body, *files])
    lines = "\n".join(headers).encode("ascii") + b"\n" + body
    return OnTheWire(sender, recipients, lines.replace(b"\n", b"\r\n"))


def _header(name: str, value: str) -> str:
    if value.isascii() and value.isprintable() and "=?" not in value and len(value) < 900:
        return f"{name}: {value}"
    return f"{name}: {Header(value, 'utf-8', header_name=name).encode()}"


def _part(content: bytes, kind: str, name: str = "") -> bytes:
    attached = _header("Content-Disposition", f'attachment; filename="{quote(name)}"') + "\n"
    head = f"Content-Type: {kind}\n{attached if name else ''}Content-Transfer-Encoding: base64\n\n"
    return head.encode() + encodebytes(content)


def _multipart(kind: str, parts: Sequence[bytes]) -> bytes:
    boundary = f"=_{uuid4().hex}"
    head = f'Content-Type: multipart/{kind};\n boundary="{boundary}"\n'.encode()
    return f"\n--{boundary}\n".encode().join([head, *parts]) + f"\n--{boundary}--\n".encode()

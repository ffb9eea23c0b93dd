"""Builds a message from its templates."""

import hashlib
from collections.abc import Mapping
from email.utils import parseaddr
from typing import Any

from django.conf import settings
from django.core.mail import EmailMultiAlternatives
from django.template.loader import render_to_string


def compose(
    *, template: str, subject: str, to: str, identity: str, context: Mapping[str, Any]
) -> EmailMultiAlternatives:
    """Build a text and HTML message. The same `identity` always gets the same Message-ID."""
    domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2]
    digest = hashlib.sha256(f"{settings.REVMA_SUPPLIER['tax_id']} {identity}".encode()).hexdigest()
    subject = " ".join(subject.split())
    shared = {
        "supplier": settings.REVMA_SUPPLIER,
        "site_url": settings.REVMA_SITE_URL,
        "subject": subject,
        **context,
    }
    message = EmailMultiAlternatives(
        subject,
        render_to_string(f"{template}.txt", shared),
        to=[to],
        headers={"Message-ID": f"<{digest[:32]}@{domain}>", "Auto-Submitted": "auto-generated"},
    )
    message.attach_alternative(render_to_string(f"{template}.html", shared), "text/html")
    return message

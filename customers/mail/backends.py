"""The mail backend for a machine with no mail server."""

from collections.abc import Sequence
from pathlib import Path
from uuid import uuid4

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend
from django.utils import timezone

from common.private_files import write_new


class OutboxBackend(BaseEmailBackend):
    """Writes each message as an .eml file that any mail program opens."""

    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        folder = Path(settings.REVMA_DATA_DIR) / "outbox"
        for message in email_messages:
            name = f"{timezone.localtime():%Y%m%d-%H%M%S}-{uuid4().hex[:8]}.eml"
            write_new(folder / name, message.message().as_bytes())
        return len(email_messages)

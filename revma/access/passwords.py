"""Refuses a password that anybody who knows the supplier or the login could guess."""

import re
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from common.greek import fold
from customers.models import User

_OWN_CHARACTERS = 6


class NotFromContext:
    def validate(self, password: str, user: User | None = None) -> None:
        host = urlsplit(settings.REVMA_SITE_URL).hostname
        email = user.email if user else ""
        context = f"revma ρεύμα {settings.REVMA_SUPPLIER['name']} {host} {email}"
        words = sorted(re.findall(r"[^\W\d_]{4,}", fold(context)), key=len, reverse=True)
        rest, found = re.subn("|".join(words), "", fold(password))
        if found and len(re.sub(r"[\W_]", "", rest)) < _OWN_CHARACTERS:
            raise ValidationError(self.get_help_text(), code="password_from_context")

    def get_help_text(self) -> str:
        return _("Your password must be more than our name or your e-mail address.")

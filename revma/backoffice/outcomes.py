"""What an operation that changed a figure tells the clerk."""

from typing import Any

from django.db.models import Model
from django.utils.translation import gettext as _


def with_correction(said: str, correction: Model | None, *, otherwise: Any = None) -> Any:
    """Lead to the correction that the change opened, or else to the record `otherwise`."""
    if correction is None:
        return said, otherwise
    checking = _("Issued bills may rest on it, so they are being checked.")
    return f"{said} {checking}", correction

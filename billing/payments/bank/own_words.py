"""What Revma itself writes where a statement has no text.

It is stored in English, since an entry is recognised by its words when its file comes again.
"""

import re

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

CHARGES = gettext_noop("Bank charges")
BATCH = gettext_noop("Batch of %(count)s")
# An entry's text is that of its first parts, with this between them.
BETWEEN_PARTS = " | "


def bank_text(stored: str) -> str:
    """Return a line's, entry's or payment's text, with Revma's own words translated."""
    return BETWEEN_PARTS.join(map(_translated, stored.split(BETWEEN_PARTS)))


def _translated(text: str) -> str:
    if batch := re.fullmatch(BATCH % {"count": r"(\d+)"}, text):
        return _(BATCH) % {"count": batch[1]}
    return _(CHARGES) if text == CHARGES else text

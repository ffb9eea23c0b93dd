"""Why a bill, deposit or mandate changed. Revma's own reasons are stored as English sentences."""

import re

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext_noop

from common.phrases import SEPARATOR, Phrase
from common.wording import in_words

_RATE = gettext_noop("A price or rate was corrected.")
_SINCE = r" from \d\d/\d\d/\d{4}\."
# Reasons that were written with a record's name or code in them, and what a reader is told.
_WORDED_FOR_STAFF = {
    r"Corrected figures: (meter|interval) readings" + _SINCE: gettext_noop(
        "A reading of your meter was corrected."
    ),
    r"Corrected figures: (contracts|operator's estimates)" + _SINCE: gettext_noop(
        "The figures of your supply were brought up to date."
    ),
    r"Corrected figures: [a-z ()]+" + _SINCE: _RATE,
    r"Corrected figure: .*\d{4}-\d\d-\d\d.*\.": _RATE,
    r"Corrected prices of .+\.": gettext_noop("The prices of your programme were corrected."),
    r"Promotion: .+": gettext_noop("A promotion of your programme was added or changed."),
}
# The first release stored these, on corrections and on bills that never change.
_NO_LONGER_WRITTEN = (
    gettext_noop("Social tariff (ΚΟΤ)."),
    gettext_noop("The supply's use changed."),
)


def as_sentence(reason: str) -> str:
    """Return the catalogue's sentence for a reason of Revma's own, and any other as it is."""
    found = (said for written, said in _WORDED_FOR_STAFF.items() if re.fullmatch(written, reason))
    return next(found, reason)


def reason_in_words(reason: str) -> str:
    """Write a stored reason in the active language. What staff typed stays as typed."""
    if SEPARATOR in reason or (isinstance(reason, Phrase) and reason.message):
        return in_words(reason)
    sentence = as_sentence(reason)
    # Staff's "Meter test" is a label in the catalogue too, but only whole sentences are reasons.
    return translation.gettext(sentence) if sentence.endswith(".") else sentence


def is_same_reason(typed: str, *, stored: str) -> bool:
    """Say whether a form came back with the stored reason, in whichever language it showed it."""
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            if typed == reason_in_words(stored):
                return True
    return typed == stored

"""Phrases in the reader's language, and in the database. `common.phrases` says how to use them."""

from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from django.db import models
from django.utils import translation
from django.utils.html import escape

from common import formats
from common.periods import Period
from common.phrases import Coded, Euros, Phrase, Plural, fill, stored

if TYPE_CHECKING:
    _TextField = models.TextField[str, str]
else:
    _TextField = models.TextField


def in_words(text: Any) -> str:
    """Write a phrase, its stored form, or an error that has one, in the active language."""
    if isinstance(text, Exception) and len(text.args) == 1:
        text = text.args[0]
    if text is None:
        return ""
    return written(text if isinstance(text, Phrase) else Phrase.read(str(text)))


def written(value: Any) -> str:
    """Write one of a phrase's values in the active language."""
    match value:
        case Phrase(message=Plural() as plural):
            return fill(translation.ngettext(*plural), value.values, written)
        case Phrase(message=str(message)):
            return fill(translation.gettext(message), value.values, written)
        case Coded(words=words):
            return written(words)
        case Euros(amount):
            return formats.euros(amount)
        case Period():
            return formats.span(value)
        case datetime():
            return f"{formats.day(value)} {value:%H:%M}"
        case date():
            return formats.day(value)
        case Decimal() | int():
            return formats.number(value)
    return str(value)


class StoredPhrase(Phrase):
    """What the database gives back: English as text, and the reader's language on a page."""

    def __html__(self) -> str:
        return escape(in_words(self))


class PhraseField(_TextField):
    """A column for phrases and plain text alike. To migrations it is a `TextField`."""

    def deconstruct(self) -> Any:
        name, _path, args, kwargs = super().deconstruct()
        return name, "django.db.models.TextField", args, kwargs

    def from_db_value(self, value: str | None, *_: Any) -> Phrase | None:
        return None if value is None else StoredPhrase.read(value)

    def get_prep_value(self, value: Any) -> str | None:
        text = super().get_prep_value(value)
        return None if text is None else stored(text)

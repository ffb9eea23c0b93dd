"""Messages that are written now and read later, by somebody whose language is not yet known.

Make one with its values. This needs no Django, so pricing and drafting can:

    Phrase(gettext_noop("No market price for %(day)s."), day=day)
    Phrase(ngettext("%(count)s bill", "%(count)s bills", count), count=count)

A phrase is a `str` that reads as English, with ISO dates, for commands, exports and the API.
Its values may be text, numbers, `Euros`, dates, instants, periods, `Coded` and other phrases.
Formatting or slicing it gives plain English, so nest phrases, or use `joined`.

Store it in a `common.wording.PhraseField`, or in a struct's field whose type is `Phrase`.
Anywhere else, such as in JSON, store `stored(phrase)`.

Show it with `common.wording.in_words(x)`, or `{{ x|in_words }}`, where `x` is a phrase, its stored
form, a `CannotPrice` (whose phrase is `error.reason`), or plain text, which shows as it is. For
what comes from a `PhraseField` or a struct, `{{ hold.reason }}` is enough in an HTML template.
The admin's own columns and read-only fields need a method that calls `in_words`.
"""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple, Self

from common.periods import Period

# In the stored form, this parts the English from what is needed to translate it.
SEPARATOR = "\x1e"
_PLACEHOLDER = re.compile(r"%(?:\((\w+)\)[sd]|%)")


class Plural(NamedTuple):
    one: str
    many: str
    number: int


class Euros(NamedTuple):
    amount: Decimal

    def __str__(self) -> str:
        return f"{self.amount} €"


class Coded(NamedTuple):
    """A value that commands print as its code, and that pages show in words."""

    code: str
    words: str

    def __str__(self) -> str:
        return self.code


def gettext_noop(message: str) -> str:
    """Mark a message for `makemessages`, which goes by this name."""
    return message


def ngettext(one: str, many: str, number: int) -> Plural:
    """Mark a message with a count for `makemessages`, which goes by this name."""
    return Plural(one, many, number)


class Phrase(str):
    # None for plain text, which is nobody's to translate.
    message: str | Plural | None
    values: Mapping[str, Any]

    def __new__(cls, message: str | Plural, /, **values: Any) -> Self:
        if isinstance(message, Plural):
            english = message.one if message.number == 1 else message.many
        else:
            english = message
        phrase = super().__new__(cls, fill(english, values, _in_english))
        phrase.message, phrase.values = message, values
        return phrase

    def __reduce__(self) -> tuple[Any, ...]:
        return self.read, (stored(self),)

    @classmethod
    def plain(cls, text: str) -> Self:
        phrase = str.__new__(cls, text)
        phrase.message, phrase.values = None, {}
        return phrase

    @classmethod
    def read(cls, text: str) -> Self:
        """Undo `stored`. Any other text stays as it is."""
        english, separator, rest = text.partition(SEPARATOR)
        if not separator:
            return cls.plain(text)
        try:
            phrase = _unpack(json.loads(rest))
            return cls(phrase.message, **phrase.values)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
            return cls.plain(english)


def joined(parts: Iterable[Any], between: str = ", ") -> Phrase:
    values = {f"part{place}": part for place, part in enumerate(parts)}
    return Phrase(between.join(f"%({name})s" for name in values), **values)


def stored(text: str) -> str:
    """The English comes first, so that a search or a look at the database finds it."""
    english = text.replace(SEPARATOR, " ")
    if not isinstance(text, Phrase) or text.message is None or not text:
        return str(english)
    return english + SEPARATOR + json.dumps(_pack(text), ensure_ascii=False, separators=(",", ":"))


def fill(message: str, values: Mapping[str, Any], write: Callable[[Any], str]) -> str:
    return _PLACEHOLDER.sub(lambda found: write(values[found[1]]) if found[1] else "%", message)


def _in_english(value: Any) -> str:
    return f"{value:%Y-%m-%d %H:%M}" if isinstance(value, datetime) else str(value)


def _pack(value: Any) -> Any:
    match value:
        case Phrase(message=message) if message is not None:
            return ["phrase", message, {name: _pack(each) for name, each in value.values.items()}]
        case Coded(code, words):
            return ["coded", code, _pack(words)]
        case Euros(amount):
            return ["euros", str(amount)]
        case Period(first_day, last_day):
            return ["period", str(first_day), str(last_day)]
        case datetime():
            return ["instant", value.isoformat()]
        case date():
            return ["day", str(value)]
        case Decimal():
            return ["decimal", str(value)]
    return value if isinstance(value, int) else str(value)


def _unpack(packed: Any) -> Any:
    match packed:
        case ["phrase", message, values]:
            message = message if isinstance(message, str) else Plural(*message)
            return Phrase(message, **{name: _unpack(each) for name, each in values.items()})
        case ["coded", code, words]:
            return Coded(code, _unpack(words))
        case ["euros", amount]:
            return Euros(Decimal(amount))
        case ["period", first_day, last_day]:
            return Period(date.fromisoformat(first_day), date.fromisoformat(last_day))
        case ["instant", text]:
            return datetime.fromisoformat(text)
        case ["day", text]:
            return date.fromisoformat(text)
        case ["decimal", text]:
            return Decimal(text)
    return packed

"""Why a programme's definition was refused, in the reader's language."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from pydantic_core import ErrorDetails

from common import formats

_NUMBER = gettext_lazy("It is not a number.")
_WHOLE = gettext_lazy("It must be a whole number, without decimals.")
_DATE = gettext_lazy("It is not a date. Write it as 2026-12-31.")
_TRUTH = gettext_lazy("It must be true or false.")
_LIST = gettext_lazy("It must be a list.")
_TABLE = gettext_lazy("It must be a table with keys of its own.")
_EMPTY = gettext_lazy("It must not be empty.")
_ONE_OF = gettext_lazy("It must be one of: %(words)s.")
# By pydantic's name for the fault, or the first word of that.
_CAUSES = {
    "missing": gettext_lazy("It is required."),
    "decimal_max_places": gettext_lazy("It can have at most %(decimal_places)s decimals."),
    "decimal": _NUMBER,
    "finite_number": _NUMBER,
    "int": _WHOLE,
    "date": _DATE,
    "bool": _TRUTH,
    "tuple": _LIST,
    "list": _LIST,
    "model": _TABLE,
    "dict": _TABLE,
    "too_short": _EMPTY,
    "string_too_short": _EMPTY,
    "string_too_long": gettext_lazy("It is longer than %(max_length)s characters."),
    "string_pattern_mismatch": gettext_lazy("Its form, or one of its characters, is not allowed."),
    "string": gettext_lazy("It must be text, in quotes."),
    "greater_than": gettext_lazy("It must be above %(gt)s."),
    "greater_than_equal": gettext_lazy("It must be at least %(ge)s."),
    "less_than": gettext_lazy("It must be below %(lt)s."),
    "less_than_equal": gettext_lazy("It must be at most %(le)s."),
    "literal_error": _ONE_OF,
    "enum": _ONE_OF,
    "union_tag_invalid": _ONE_OF,
    "union_tag_not_found": gettext_lazy("It needs the key %(discriminator)s."),
}
# By the words of the programme's own checks, which are pure and so cannot translate.
_RULES = {
    "lower must not be above upper": gettext_lazy("Lower must not be above upper."),
    "give either energy or": gettext_lazy("Give either energy or wholesale_cost."),
    "exclude each other": gettext_lazy(
        "Monthly_index, dynamic and wholesale_cost exclude each other."
    ),
    "list the versions": gettext_lazy(
        "List the versions by rising `from` date, one for each date."
    ),
    "must rise": gettext_lazy("%(key)s must rise, and be left out of the last entry only."),
}


def cause_of(fault: ErrorDetails) -> str:
    """An English reader gets pydantic's own sentence, which is the more exact."""
    kind, words = fault["type"], fault["msg"].removeprefix("Value error, ")
    if kind == "extra_forbidden":
        return _("There is no such key.")
    if not formats.is_greek():
        return f"{words[0].upper()}{words[1:]}."
    facts = fault.get("ctx", {})
    if kind == "value_error":
        cause = next((each for key, each in _RULES.items() if key in words), None)
    else:
        cause = _CAUSES.get(kind) or _CAUSES.get(kind.partition("_")[0])
    allowed = str(facts.get("expected") or facts.get("expected_tags", "")).replace(" or ", ", ")
    named = facts | {"words": allowed, "key": words.partition(" ")[0]}
    return str(cause or _("It is not a valid value.")) % named

"""What a parser or the system says of a file. Those speak only English."""

import re

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from common import formats

_CUT_SHORT = gettext_lazy("it ends too soon")
# By the words of the CSV, XML, TOML and zip readers, and of the system.
_KNOWN = {
    "unexpected end of data": gettext_lazy("the quotes are never closed"),
    "expected after '\"'": gettext_lazy("text follows the closing quote"),
    "field larger than": gettext_lazy("a cell is too long"),
    "no element found": _CUT_SHORT,
    "unclosed token": _CUT_SHORT,
    "end of document": _CUT_SHORT,
    "mismatched tag": gettext_lazy("an element is not closed"),
    "junk after document": gettext_lazy("text follows its end"),
    "invalid token": gettext_lazy("a character is not allowed there"),
    "Invalid value": gettext_lazy("a value is not valid, or text lacks its quotes"),
    "Expected '='": gettext_lazy("a key has no = after it"),
    "Cannot overwrite": gettext_lazy("a key is given twice"),
    "No such file": gettext_lazy("it does not exist"),
    "Permission denied": gettext_lazy("access to it is not allowed"),
}


def explained(fault: object) -> str:
    """Return the library's own words to an English reader, and their gist to any other."""
    words = str(fault)
    if not formats.is_greek():
        return words
    gist = next((str(each) for key, each in _KNOWN.items() if key in words), _("it cannot be read"))
    if place := re.search(r"line (\d+), column (\d+)", words):
        text = _("%(fault)s (line %(line)s, character %(character)s)")
        return text % {"fault": gist, "line": place[1], "character": place[2]}
    return gist

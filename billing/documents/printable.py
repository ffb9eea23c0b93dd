"""Which characters Revma's fonts can print. The machine's own fonts never count.

So every worker prints a name alike, and staff can be told of one that none can print.
"""

import re
import unicodedata
from functools import cache
from itertools import groupby
from pathlib import Path

from django.db.models import Q, QuerySet

from billing.documents import fonts
from customers.models import Contract, Customer

MISSING = "\N{REPLACEMENT CHARACTER}"
# White space, and marks that only steer how their neighbours are drawn.
_BLANK = "\t\n\r"
_INVISIBLE = r"\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufe00-\ufe0f\ufeff"


def as_printed(text: str) -> str:
    """Put a visible sign for each character that no font has, which would else vanish."""
    visible = re.sub(f"[{_INVISIBLE}]", "", unicodedata.normalize("NFC", text))
    return re.sub(_pattern(), MISSING, visible)


def unprintable(text: str) -> str:
    if fonts.CHARACTERS.issuperset(text):
        return ""
    return "".join(dict.fromkeys(re.findall(_pattern(), text)))


def unprintable_in(customer: Customer) -> str:
    addresses = (each.address for each in customer.contracts.select_related("supply"))
    return unprintable("".join([customer.name, customer.postal_address, *addresses]))


def with_unprintable_details(customers: QuerySet[Customer]) -> QuerySet[Customer]:
    pattern = _pattern()
    contracts = Contract.objects.filter(
        Q(own_address__regex=pattern) | Q(own_address=None, supply__address__regex=pattern)
    )
    return customers.filter(
        Q(name__regex=pattern)
        | Q(postal_address__regex=pattern)
        | Q(pk__in=contracts.values("customer"))
    )


def _pattern() -> str:
    return _outside(tuple(family[400] for family in fonts.wide_fonts()))


@cache
def _outside(paths: tuple[Path, ...]) -> str:
    """Return a pattern for any other character, which Python and PostgreSQL read alike."""
    from fontTools.ttLib import TTFont  # Slow to import, and most bills never need it.

    points = set(map(ord, _BLANK))
    for path in paths:
        with TTFont(path, fontNumber=0, lazy=True) as font:
            points.update(each for each in font.getBestCmap() if each >= ord(" "))
    runs = groupby(enumerate(sorted(points)), lambda pair: pair[1] - pair[0])
    spans = ([point for _, point in run] for _, run in runs)
    ranges = "".join(rf"\U{span[0]:08x}-\U{span[-1]:08x}" for span in spans)
    return f"[^{ranges}{_INVISIBLE}]"

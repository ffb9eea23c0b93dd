"""Greek text: comparing it, capitalising it, and undoing look-alike letters."""

import unicodedata
from functools import lru_cache

_TONOS = "\u0301"
_LOOK_ALIKES = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧ", "ABEZHIKMNOPTYX")


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Drop accents, case, final sigma and extra spaces, so that spellings compare equal."""
    letters = unicodedata.normalize("NFKD", text)
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(bare.casefold().split())


def capitals(text: str) -> str:
    """Write in capitals as Greek does: without the tonos, but with the dialytika."""
    letters = unicodedata.normalize("NFD", text).replace(_TONOS, "")
    return unicodedata.normalize("NFC", letters.upper())


def latin_capitals(text: str) -> str:
    """Capitalise, and turn Greek letters that look Latin into the Latin ones."""
    return capitals(text).translate(_LOOK_ALIKES)

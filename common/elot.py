"""Greek in Latin letters by ELOT 743, as passports and banks write it."""

import re
import unicodedata

_LETTERS = dict(
    zip(
        "αβγδεζηθικλμνξοπρσςτυφχψω",
        "a v g d e z i th i k l m n x o p r s s t y f ch ps o".split(),
        strict=True,
    )
)
_PAIRS = {"ου": "ou", "γγ": "ng", "γξ": "nx", "γχ": "nch"}
_VOICED = frozenset("βγδζλμνραεηιουω")
_MARKS = "\u0300-\u036f"
_WORD = re.compile(rf"[α-ωΑ-Ω][α-ωΑ-Ω{_MARKS}]*")
# An accent on the first vowel, or a dialytika on the second, keeps the two apart.
_SOUND = re.compile(rf"[αεηο]υ(?![{_MARKS}]*\u0308)|γ[γξχ]|μπ|[α-ω]")


def transliterate(text: str) -> str:
    """Other letters are left as they are."""
    latin = _WORD.sub(lambda word: _word(word[0]), unicodedata.normalize("NFD", text))
    return unicodedata.normalize("NFC", latin)


def _word(word: str) -> str:
    sounds = _SOUND.findall(word.lower())
    latin = "".join(
        _sound(each, first=not place, following=sounds[place + 1 : place + 2])
        for place, each in enumerate(sounds)
    )
    if word.isupper() and len(sounds) > 1:
        return latin.upper()
    return latin.capitalize() if word[0].isupper() else latin


def _sound(sound: str, *, first: bool, following: list[str]) -> str:
    if sound == "μπ":
        return "b" if first or not following else "mp"
    if sound in ("αυ", "ευ", "ηυ"):
        return _LETTERS[sound[0]] + ("v" if following and following[0][0] in _VOICED else "f")
    return _PAIRS.get(sound) or _LETTERS[sound]

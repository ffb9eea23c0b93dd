"""Finds the slips in Greek text that a program can."""

import re
import unicodedata

from common.greek import fold

# Each has a term that Revma uses instead, or is a misspelling that a library ships.
BANNED = re.compile(
    r"συνθηματικ|αυθεντικοποιητ|δυο παραγοντων|ηλ\. ταχυδρομ|ηλεκτρονικ\w+ ταχυδρομει"
    r"|\bemail\b|\bεισαγετε\b|καταχωρησ|\bλογιστικο φυλλο"
)
_NOT_PROSE = re.compile(r"%\(\w+\)[sd]\w*|%[sd]|\{\w+\}|<[^>]+>|\w+[’']|\w+\.(?=\w)")
_VOWEL = r"αι|ει|οι|υι|ου|αυ|ευ|[αεηιουωϊϋ]"
# In «για», «μια» and «ποιος» the vowels run together, and one syllable takes no accent.
_SYLLABLE = re.compile(rf"(?:ει|οι|ι|υ)?(?:{_VOWEL})")
_ABBREVIATIONS = {"ιουν", "ιουλ", "νοε", "μαΐ"}


def slips_in(text):
    prose = _NOT_PROSE.sub(" ", text)
    slips = BANNED.findall(fold(prose))
    for word in re.findall(r"[^\W\d_]+", prose):
        alphabets = {unicodedata.name(letter).split()[0] for letter in word}
        if {"GREEK", "LATIN"} <= alphabets or _lacks_its_accent(word):
            slips.append(word)
    return slips


def _lacks_its_accent(word):
    if word.isupper() or word.lower() in _ABBREVIATIONS:
        return False
    accented = "\u0301" in unicodedata.normalize("NFD", word)
    return not accented and len(_SYLLABLE.findall(word.lower())) > 1

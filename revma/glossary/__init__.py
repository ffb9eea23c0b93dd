"""The names of models, fields and codes, in the reader's language.

A new field needs a line in `fields`, unless another model has one of that name, or it has a
translated `verbose_name` of its own. `shown(record, "field")` writes a code in words.
"""

from revma.glossary.codes import CHANNELS, CODES, ENDINGS, ESTIMATE_METHODS, shown, words_for
from revma.glossary.naming import name_everything

__all__ = [
    "CHANNELS",
    "CODES",
    "ENDINGS",
    "ESTIMATE_METHODS",
    "name_everything",
    "shown",
    "words_for",
]

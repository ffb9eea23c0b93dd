"""What an import did, and what it could not do."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from django.utils import translation
from django.utils.translation import gettext as _

from common import formats
from common.changes import Change
from common.files.cells import as_text
from common.files.counts import summary_of
from common.phrases import Phrase, gettext_noop, joined
from common.wording import in_words

KEPT_PROBLEMS = 1000
_SHOWN_CHARACTERS = 60


class Problem(NamedTuple):
    file: str
    cause: str
    row: int | None = None
    column: str = ""
    value: Any = None
    # The column's header as the file has it.
    heading: str = ""
    language: str = "en"
    # The cause as it was given, which may be a phrase that is not yet in any language.
    reason: str = ""

    def __str__(self) -> str:
        with translation.override(self.language):
            # A Greek reader looks for the Greek header, if that is what the file has.
            is_own = formats.is_greek() and not self.heading.isascii()
            named = self._replace(column=_shown(self.heading)) if is_own else self
            return in_words(named.phrase)

    @property
    def phrase(self) -> Phrase:
        """The problem and its place, to be kept for a reader in any language."""
        place = cell_name(row=self.row, column=self.column, value=self.value)
        return joined([joined([self.file, *place]), self.reason or self.cause], ": ")


def cell_name(*, row: int | None, column: str, value: Any) -> list[Phrase]:
    """Return as much as is known of where a fault is."""
    place = []
    if row:
        place.append(Phrase(gettext_noop("row %(number)s"), number=str(row)))
    if column:
        place.append(Phrase(gettext_noop("column %(name)s"), name=column))
    if value is not None:
        place.append(Phrase(gettext_noop("value '%(value)s'"), value=_shown(value)))
    return place


def _shown(cell: Any) -> str:
    return "".join(c if c.isprintable() else "?" for c in as_text(cell)[:_SHOWN_CHARACTERS])


@dataclass
class Report:
    """`track` wraps the rows being worked through, so that a caller can show progress."""

    file: str
    track: Callable[[Sequence[Any]], Iterable[Any]] = iter
    counts: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    problem_count: int = 0
    saved: bool = False
    # The first day whose price or rate the file changes, which issued bills may rest on.
    changed_from: date | None = None
    # The same, for what concerns only some contracts.
    change: Change = field(default_factory=Change)
    # Work that no transaction can undo, and so is done only if the import is kept.
    if_kept: list[Callable[[], None]] = field(default_factory=list)
    language: str = "en"

    def changes(self, day: date) -> None:
        self.changed_from = min(day, self.changed_from or day)

    def count(self, what: str, number: int = 1) -> None:
        if number:
            self.counts[what] += number

    def note(self, text: str) -> None:
        if text not in self.notes and len(self.notes) < KEPT_PROBLEMS:
            self.notes.append(text)

    def refuse(
        self,
        cause: str,
        *,
        row: int | None = None,
        column: str = "",
        value: Any = None,
        heading: str = "",
    ) -> None:
        self.problem_count += 1
        if len(self.problems) < KEPT_PROBLEMS:
            worded = in_words(cause) if isinstance(cause, Phrase) else cause
            self.problems.append(
                Problem(self.file, worded, row, column, value, heading, self.language, cause)
            )

    @property
    def summary(self) -> str:
        with translation.override(self.language):
            return summary_of(self.counts) or _("no rows")

"""What an import did, and what it could not do."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from common.changes import Change
from common.files.cells import as_text
from common.formats import tally

KEPT_PROBLEMS = 1000
_SHOWN_CHARACTERS = 60


class Problem(NamedTuple):
    file: str
    cause: str
    row: int | None = None
    column: str = ""
    value: Any = None

    def __str__(self) -> str:
        place = [self.file]
        if self.row:
            place.append(f"row {self.row}")
        if self.column:
            place.append(f"column {self.column}")
        if self.value is not None:
            shown = "".join(
                c if c.isprintable() else "?" for c in as_text(self.value)[:_SHOWN_CHARACTERS]
            )
            place.append(f"value '{shown}'")
        return f"{', '.join(place)}: {self.cause}"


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

    def changes(self, day: date) -> None:
        self.changed_from = min(day, self.changed_from or day)

    def count(self, what: str, number: int = 1) -> None:
        if number:
            self.counts[what] += number

    def note(self, text: str) -> None:
        if text not in self.notes and len(self.notes) < KEPT_PROBLEMS:
            self.notes.append(text)

    def refuse(
        self, cause: str, *, row: int | None = None, column: str = "", value: Any = None
    ) -> None:
        self.problem_count += 1
        if len(self.problems) < KEPT_PROBLEMS:
            self.problems.append(Problem(self.file, cause, row, column, value))

    @property
    def summary(self) -> str:
        return tally(self.counts) or "no rows"

"""A table of rows inside a form, which grows without JavaScript.

Each cell is an ordinary field named `TABLE__ROW__COLUMN`, so an error lands beside it. The table's
own field only draws them, and takes the errors that concern them all.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from django import forms
from django.template.loader import render_to_string
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

SPARE_ROWS, MORE_ROWS = 2, 4


class Row(NamedTuple):
    prefix: str
    cells: dict[str, Any]

    def fault(self, column: str, cause: str) -> "RowFault":
        return RowFault(f"{self.prefix}{column}", cause)


class RowFault(Exception):
    def __init__(self, field: str, cause: str) -> None:
        super().__init__(cause)
        self.field, self.cause = field, cause


class RowsField(forms.Field):
    """A subclass says what the columns are, and turns a stored value into rows and back."""

    more_label: Any = gettext_lazy("More rows")

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, **options)
        self.row_names: list[list[str]] = []
        self.headings: list[Any] = []

    def columns(self, used: set[str], *, wider: bool) -> dict[str, forms.Field]:
        """Make one row's fields. `used` are the columns that some row already has."""
        raise NotImplementedError

    def spread(self, stored: Any) -> Iterable[Mapping[str, Any]]:
        raise NotImplementedError

    def gather(self, rows: list[Row]) -> Any:
        """Return the value to store, or raise `RowFault`."""
        raise NotImplementedError

    def values_of(self, name: str, stored: Any) -> dict[str, Any]:
        return {
            f"{name}__{number}__{column}": value
            for number, row in enumerate(self.spread(stored) if stored else (), 1)
            for column, value in row.items()
            if value is not None
        }

    def cells(self, name: str, values: Mapping[str, Any], *, more: bool) -> dict[str, forms.Field]:
        """Make fields for the rows that `values` has, and for a few empty ones after them."""
        pattern = re.compile(rf"{name}__([1-9][0-9]{{0,2}})__(\w+)")
        found = [(cell, values[key]) for key in values if (cell := pattern.fullmatch(key))]
        shown = max((int(cell[1]) for cell, _value in found), default=0)
        filled = max((int(cell[1]) for cell, value in found if value != ""), default=0)
        used = {cell[2] for cell, value in found if value != ""}
        made: dict[str, forms.Field] = {}
        self.row_names = []
        for number in range(1, max(shown + MORE_ROWS * more, filled + SPARE_ROWS) + 1):
            row = self.columns(used, wider=more)
            self.headings = [each.label for each in row.values()]
            self.row_names.append([f"{name}__{number}__{column}" for column in row])
            for key, field in zip(self.row_names[-1], row.values(), strict=True):
                field.label = field.widget.attrs["aria-label"] = _(
                    "%(table)s, row %(number)s: %(column)s"
                ) % {"table": self.label, "number": number, "column": field.label}
                made[key] = field
        if more:
            # The page comes back where the clerk left it.
            made[self.row_names[filled][0]].widget.attrs["autofocus"] = True
        return made

    def read(self, cleaned: Mapping[str, Any]) -> Any:
        rows = []
        for names in self.row_names:
            cells = {key.rpartition("__")[2]: cleaned[key] for key in names}
            if any(value is not None for value in cells.values()):
                rows.append(Row(f"{names[0].rpartition('__')[0]}__", cells))
        return self.gather(rows) if rows else None

    def as_typed(self, data: Mapping[str, Any]) -> str:
        """Return the rows as one line of text, for the log."""
        rows = ([str(data.get(name) or "") for name in names] for names in self.row_names)
        lines = (" / ".join(cell or "–" for cell in row) for row in rows if any(row))
        return " ".join(f"({line})" for line in lines)

    def get_bound_field(self, form: forms.BaseForm, field_name: str) -> forms.BoundField:
        return _BoundRows(form, self, field_name)


class _BoundRows(forms.BoundField):
    field: RowsField

    @property
    def id_for_label(self) -> str:
        return self.form[self.field.row_names[0][0]].id_for_label

    @property
    def cells(self) -> list[forms.BoundField]:
        return [self.form[name] for names in self.field.row_names for name in names]

    def as_widget(self, *args: Any, **options: Any) -> Any:
        tables = [name for name, each in self.form.fields.items() if isinstance(each, RowsField)]
        rows = [[self.form[name] for name in names] for names in self.field.row_names]
        return render_to_string(
            "desk/parts/form_rows.html",
            {"table": self, "rows": rows, "is_first": tables[0] == self.name},
        )

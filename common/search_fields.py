"""Columns that hold another in the form in which it is searched."""

import re
from typing import Any

from django.db import models

from common.greek import fold


class SearchField(models.TextField):
    """Filled from the field `of` whenever its record is saved, in bulk too."""

    def __init__(self, *args: Any, of: str, **kwargs: Any) -> None:
        self.of = of
        # SQLite adds a column that may be null without rebuilding the table under its triggers.
        super().__init__(*args, **{"editable": False, "null": True, **kwargs})

    def deconstruct(self) -> Any:
        name, path, args, kwargs = super().deconstruct()
        return name, path, args, {**kwargs, "of": self.of}

    def pre_save(self, model_instance: models.Model, add: bool) -> str:
        searchable = self.searchable(getattr(model_instance, self.of))
        setattr(model_instance, self.attname, searchable)
        return searchable

    @staticmethod
    def searchable(text: str) -> str:
        return " ".join(re.findall(r"\w+", fold(text)))


class DigitsField(SearchField):
    @staticmethod
    def searchable(text: str) -> str:
        return re.sub("[^0-9]", "", text)

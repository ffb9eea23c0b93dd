"""Form fields that take the same spellings as the imports, and refusals shown on a form."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from django import forms
from django.db import transaction

from common.files import cells, dates
from common.files.numbers import MONEY, WHOLE
from common.refusals import Refusal


class ReadField(forms.CharField):
    def __init__(
        self, read: Callable[[Any], Any], *, attrs: dict[str, str] | None = None, **options: Any
    ) -> None:
        self.read = read
        options.setdefault("widget", forms.TextInput(attrs))
        super().__init__(**options)

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return self.read(text) if text else None
        except Refusal as refusal:
            raise forms.ValidationError(refusal.cause) from refusal


class UploadField(forms.FileField):
    def __init__(self, check: Callable[[Any], Any], *, accept: str, **options: Any) -> None:
        self.check = check
        super().__init__(widget=forms.FileInput({"accept": accept}), **options)

    def clean(self, data: Any, initial: Any = None) -> Any:
        upload = super().clean(data, initial)
        try:
            return self.check(upload) if upload else None
        except Refusal as refusal:
            raise forms.ValidationError(refusal.cause) from refusal


_DIGITS = {"inputmode": "numeric", "autocomplete": "off"}


def whole_field(**options: Any) -> ReadField:
    return ReadField(lambda text: int(WHOLE(text)), attrs=_DIGITS, **options)


def money_field(**options: Any) -> ReadField:
    return ReadField(MONEY, attrs={"inputmode": "decimal", "autocomplete": "off"}, **options)


def day_field(**options: Any) -> ReadField:
    return ReadField(
        dates.day, widget=forms.DateInput({"type": "date"}, format="%Y-%m-%d"), **options
    )


def tax_id_field(**options: Any) -> ReadField:
    return ReadField(cells.tax_id, attrs=_DIGITS, **options)


def supply_number_field(**options: Any) -> ReadField:
    return ReadField(cells.supply_number, attrs=_DIGITS, **options)


def email_field(**options: Any) -> ReadField:
    return ReadField(cells.email, widget=forms.EmailInput({"autocomplete": "email"}), **options)


def text_field(max_length: int, **options: Any) -> ReadField:
    return ReadField(cells.Text(max_length), **options)


def long_text_field(**options: Any) -> forms.CharField:
    return forms.CharField(max_length=5000, widget=forms.Textarea({"rows": 6}), **options)


@contextmanager
def refusals_on(form: forms.BaseForm, *, atomic: bool = True) -> Iterator[None]:
    """Undo the block if it is refused, and show the cause beside the field that it names."""
    try:
        with transaction.atomic() if atomic else nullcontext():
            yield
    except Refusal as refusal:
        form.add_error(refusal.field if refusal.field in form.fields else None, refusal.cause)

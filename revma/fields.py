"""Form fields that take the same spellings as the imports, and refusals shown on a form."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from decimal import Decimal
from typing import Any

from django import forms
from django.db import models, transaction
from django.utils.text import capfirst

from common.files import cells, dates
from common.files.numbers import MONEY, WHOLE, Number
from common.money import plain
from common.refusals import Refusal


class ReadField(forms.CharField):
    def __init__(
        self, read: Callable[[Any], Any], *, attrs: dict[str, str] | None = None, **options: Any
    ) -> None:
        self.read = read
        options.setdefault("widget", forms.TextInput(attrs))
        super().__init__(**options)

    def prepare_value(self, value: Any) -> Any:
        # A stored 8.00000000 is shown as 8, but money keeps its cents.
        long = isinstance(value, Decimal) and value.as_tuple().exponent != -2
        return f"{plain(value):f}" if long else value

    def has_changed(self, initial: Any, data: Any) -> bool:
        return bool(self.clean(data) != initial)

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


def _for_model_field(field: Any, **options: Any) -> forms.Field | None:
    shown = {
        "label": capfirst(field.verbose_name),
        "required": not field.blank,
        "help_text": field.help_text,
    }
    if isinstance(field, models.DecimalField):
        largest = 10 ** (field.max_digits - field.decimal_places) - 1
        small = field.decimal_places > 2
        return ReadField(Number(field.decimal_places, -largest, largest, small), **shown)
    if isinstance(field, models.DateField):
        return day_field(**shown)
    return (
        whole_field(**shown)
        if isinstance(field, models.IntegerField)
        else field.formfield(**options)
    )


class ModelForm(forms.ModelForm):
    """A model form whose numbers and dates go through the one reader."""

    class Meta:
        formfield_callback = _for_model_field


@contextmanager
def refusals_on(form: forms.BaseForm, *, atomic: bool = True) -> Iterator[None]:
    """Undo the block if it is refused, and show the cause beside the field that it names."""
    try:
        with transaction.atomic() if atomic else nullcontext():
            yield
    except Refusal as refusal:
        form.add_error(refusal.field if refusal.field in form.fields else None, refusal.cause)

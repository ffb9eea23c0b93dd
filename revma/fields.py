"""Form fields that take the same spellings as the imports, and refusals shown on a form."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from django import forms
from django.core.files.base import ContentFile
from django.db import models, transaction
from django.http import HttpRequest
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from common import formats
from common.files import cells, dates
from common.files.numbers import MONEY, WHOLE, Number
from common.money import plain
from common.refusals import Refusal
from revma.kept_uploads import Kept, Shelf
from revma.signatures import passes_on_to

_STORED_NUMBER = re.compile(r"-?[0-9]+\.[0-9]+")
_ANY_SIZE = 10**15


def _decimal_mark() -> str:
    return formats.number(Decimal("0.5"))[1]


def read_number(number: Number, text: str) -> Decimal:
    """Read it as the portal prints it in the reader's language, but never guess a thousandfold."""
    own = _decimal_mark()
    loose = replace(number, places=9, minimum=-_ANY_SIZE, maximum=_ANY_SIZE, rounds=True)
    as_printed, otherwise = loose(text, own), loose(text, "." if own == "," else ",")
    if as_printed == otherwise:
        return number(text, own)
    fraction, thousands = sorted((as_printed, otherwise), key=abs)
    # Three decimals are ordinary in a price, and a slip in an amount or a count.
    if (number.places >= 3) == (as_printed == fraction):
        return number(text, own)
    if number.places >= 3 and not number.minimum <= thousands <= number.maximum:
        return number(f"{fraction:f}", ".")
    raise Refusal(
        _("Please write %(thousands)s or %(fraction)s, whichever you mean.")
        % {"thousands": f"{thousands:f}", "fraction": f"{plain(fraction):f}".replace(".", own)}
        if fraction == round(fraction, number.places)
        else _("If you mean %(thousands)s, please write it like that, with digits only.")
        % {"thousands": f"{thousands:f}"}
    )


class _Typed(str):
    """What the reader typed, which is shown back to them unchanged."""


class ReadField(forms.CharField):
    def __init__(
        self, read: Callable[[Any], Any], *, attrs: dict[str, str] | None = None, **options: Any
    ) -> None:
        self.read = read
        options.setdefault("widget", forms.TextInput(attrs))
        super().__init__(**options)

    def bound_data(self, data: Any, initial: Any) -> Any:
        shown = super().bound_data(data, initial)
        return _Typed(shown) if isinstance(shown, str) and not self.disabled else shown

    def prepare_value(self, value: Any) -> Any:
        # A stored 8.00000000 is shown as 8, but money keeps its cents.
        if isinstance(value, Decimal):
            value = f"{value if value.as_tuple().exponent == -2 else plain(value):f}"
        is_stored = isinstance(self.read, Number) and not isinstance(value, _Typed)
        if is_stored and _STORED_NUMBER.fullmatch(str(value)):
            return str(value).replace(".", _decimal_mark())
        return value

    def has_changed(self, initial: Any, data: Any) -> bool:
        return bool(self.clean(data) != initial)

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            if text and isinstance(self.read, Number):
                return read_number(self.read, text)
            return self.read(text) if text else None
        except Refusal as refusal:
            raise forms.ValidationError(refusal.cause) from refusal


class WholeField(ReadField):
    def clean(self, value: Any) -> int | None:
        number = super().clean(value)
        return None if number is None else int(number)


class UploadField(forms.FileField):
    """In a form that `KeepsUploads`, a file that passed its check outlives the form's errors."""

    def __init__(self, check: Callable[[Any], Any], *, accept: str, **options: Any) -> None:
        self.check = check
        self.shelf: Shelf | None = None
        self.token = ""
        self.recalled: tuple[Kept, ContentFile] | None = None
        self.new: tuple[str, ContentFile] | None = None
        super().__init__(widget=forms.FileInput({"accept": accept}), **options)

    def get_bound_field(self, form: forms.BaseForm, field_name: str) -> forms.BoundField:
        return BoundUpload(form, self, field_name)

    def clean(self, data: Any, initial: Any = None) -> Any:
        if not data and self.recalled:
            return self.recalled[1]
        if not data and self.token:
            raise forms.ValidationError(_("We no longer have this file. Please attach it again."))
        if not (upload := super().clean(data, initial)):
            return None
        try:
            self.new = upload.name, self.check(upload)
        except Refusal as refusal:
            raise forms.ValidationError(refusal.cause) from refusal
        return self.new[1]


class BoundUpload(forms.BoundField):
    field: UploadField

    @cached_property
    def kept(self) -> Kept | None:
        """Only a form that is shown again asks for this, so only then is a new file stored."""
        field = self.field
        if not (field.shelf and field.new):
            return field.recalled[0] if field.recalled else None
        field.shelf.drop(field.token)
        return field.shelf.put(field.new[1], name=field.new[0], field=self.name)

    @property
    def is_lost(self) -> bool:
        return bool(self.field.new and not self.kept)

    def build_widget_attrs(self, attrs: Any, widget: Any = None) -> Any:
        attrs = super().build_widget_attrs(attrs, widget)
        return attrs | {"required": False} if self.kept else attrs


class KeepsUploads(forms.Form):
    """Given the `request`, it keeps its files. Call `forget_uploads` once they have been used."""

    @passes_on_to(forms.Form)
    def __init__(self, *args: Any, request: HttpRequest | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._shelf = Shelf(request) if request else None

    def full_clean(self) -> None:
        if self.is_bound and (shelf := self._shelf):
            for name, field in self._uploads().items():
                field.shelf, field.token = shelf, self.data.get(f"{name}_kept", "")
                if self.data.get(f"{name}_remove"):
                    shelf.drop(field.token)
                    field.token = ""
                field.recalled = shelf.get(field.token, field=name)
        super().full_clean()

    def forget_uploads(self) -> None:
        for field in self._uploads().values():
            if field.shelf:
                field.shelf.drop(field.token)

    def _uploads(self) -> dict[str, UploadField]:
        return {name: each for name, each in self.fields.items() if isinstance(each, UploadField)}


_DIGITS = {"inputmode": "numeric", "autocomplete": "off"}


def whole_field(**options: Any) -> ReadField:
    return WholeField(WHOLE, attrs=_DIGITS, **options)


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

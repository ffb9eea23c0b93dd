"""A named change that staff can make: its permission, its form and its handler."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

from django import forms
from django.db.models import Model
from django.http import HttpRequest

from customers.models import User
from revma.access.powers import powers_of
from revma.access.rights import Needs


@dataclass(frozen=True)
class Act:
    """One use of an operation. `record` is None for an operation on a whole list."""

    request: HttpRequest
    record: Any
    form: Any
    today: date

    @property
    def data(self) -> dict[str, Any]:
        return self.form.cleaned_data

    @property
    def user(self) -> User:
        assert isinstance(self.request.user, User)
        return self.request.user


@dataclass(frozen=True)
class Operation:
    """`handler` returns a sentence that says what it did, a record to go to, or both.

    It may instead return a response.
    """

    handler: Callable[[Any, Act], Any]
    label: Any
    needs: Needs
    form: type[forms.BaseForm] = forms.Form
    # Further arguments for the form, such as initial values, from the record and today's date.
    prepare: Callable[[Any, date], dict[str, Any]] = lambda record, today: {}
    when: Callable[[Any], Any] = lambda record: True
    on_list: bool = False
    # Shows what the operation would do, from inside a transaction that is then undone.
    preview: Callable[[Act], dict[str, Any]] | None = None
    # Translatable help, in place of the handler's docstring.
    help: Any = None
    # It undoes or corrects something, so its button is folded away with the others that do.
    mends: bool = False
    # A sentence for each unusual value, which the clerk must then confirm.
    doubts: Callable[[Act], Iterable[str]] = lambda act: ()
    # It is also offered for the ticked rows of the list.
    bulk: bool = False

    def allows(self, request: HttpRequest) -> bool:
        return powers_of(request).allow(self.needs)


def operation(label: Any, **options: Any) -> Callable[[Callable[[Any, Act], Any]], Operation]:
    return lambda handler: Operation(handler, label, **options)


def editing(record: Model, today: date) -> dict[str, Any]:
    return {"instance": record}

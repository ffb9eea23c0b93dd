"""The back office's one pattern: a page shows a record, and every change is a named operation.

An operation has a permission, a form and a handler that calls business code. It runs in a
transaction, at most once for each time its form was shown, and is logged.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any
from uuid import uuid4

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.models import CHANGE, LogEntry
from django.contrib.admin.utils import quote, unquote
from django.contrib.contenttypes.models import ContentType
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Model
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import URLPattern, path, reverse
from django.utils import timezone
from django.utils.html import format_html
from django.views.decorators.http import require_safe
from simple_history.admin import SimpleHistoryAdmin
from unfold.admin import ModelAdmin

from common import formats
from customers.models import User
from revma.access.powers import powers_of
from revma.access.rights import Needs
from revma.backoffice.finding import find_contracts
from revma.fields import refusals_on
from revma.models import RequestKey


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
    """`handler` may return a message, a record to go to, or both. Its docstring is the help."""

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

    def allows(self, request: HttpRequest) -> bool:
        return powers_of(request).allow(self.needs)


def operation(label: Any, **options: Any) -> Callable[[Callable[[Any, Act], Any]], Operation]:
    return lambda handler: Operation(handler, label, **options)


def editing(record: Model, today: date) -> dict[str, Any]:
    return {"instance": record}


def page_of(record: Model) -> str:
    meta = record._meta
    return reverse(f"admin:{meta.app_label}_{meta.model_name}_change", args=[quote(record.pk)])


def link(record: Model | None, text: object = None) -> str:
    return (
        format_html('<a class="desk-link" href="{}">{}</a>', page_of(record), text or record)
        if record
        else "–"
    )


def euros_column(field: str, label: Any = "") -> Any:
    @admin.display(description=label or field.replace("_", " "), ordering=field)
    def column(record: Any) -> str:
        return formats.euros(getattr(record, field))

    return column


class DeskAdmin(ModelAdmin):
    """`panel` names a template shown above the record's fields, filled by `panel_context`.

    `contract_path` leads from the model to a contract, and gives its list the common search.
    """

    panel = ""
    contract_path = ""
    actions = None
    show_full_result_count = False
    list_per_page = 50
    compressed_fields = True
    change_form_template = "desk/record.html"
    list_before_template = "desk/parts/operations.html"

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        offered = (getattr(each, "parameter_name", each) for each in self.list_filter)
        return lookup.removesuffix("__exact") in offered

    def get_search_fields(self, request: HttpRequest) -> Any:
        return ["pk"] if self.contract_path else super().get_search_fields(request)

    @property
    def search_help_text(self) -> str | None:
        return "Name, ΑΦΜ, supply, RF code or bill number" if self.contract_path else None

    def get_search_results(
        self, request: HttpRequest, queryset: Any, search_term: str
    ) -> tuple[Any, bool]:
        if not (self.contract_path and search_term.strip()):
            return super().get_search_results(request, queryset, search_term.strip())
        found = {f"{self.contract_path}__in": find_contracts(search_term).values("pk")}
        return queryset.filter(**found), self.contract_path == "contracts"

    def panel_context(self, request: HttpRequest, record: Any) -> dict[str, Any]:
        return {}

    def offers(self, name: str, record: Any) -> bool:
        """Withdraws operations from a whole kind of record, whatever their own `when` says."""
        return True

    def downloads(self) -> dict[str, Callable[[HttpRequest, Any], HttpResponseBase]]:
        """Files that belong to a record, by the last part of their address."""
        return {}

    @classmethod
    def operations(cls) -> dict[str, Operation]:
        found = (item for base in cls.__mro__ for item in vars(base).items())
        return {name: each for name, each in found if isinstance(each, Operation)}

    def get_urls(self) -> list[URLPattern]:
        own = [
            *(
                (
                    f"{'' if each.on_list else '<str:object_id>/'}do/{name}/",
                    name,
                    partial(self._operate, each),
                )
                for name, each in self.operations().items()
            ),
            *(
                (f"<str:object_id>/{name}/", name, partial(self._download, send))
                for name, send in self.downloads().items()
            ),
        ]
        # The library's page for an old version would save a form posted to it, whoever sent it.
        inherited = super().get_urls()
        for each in inherited:
            if str(each.name).endswith("history"):
                each.callback = require_safe(each.callback)
        return [
            *(
                path(route, self.admin_site.admin_view(view), name=self._url_name(name))
                for route, name, view in own
            ),
            *inherited,
        ]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        title = str(self.opts.verbose_name_plural)
        shown = {"operations": self._buttons(request, None), "title": title[0].upper() + title[1:]}
        return super().changelist_view(request, shown | (extra_context or {}))

    def render_change_form(self, request: HttpRequest, context: Any, **options: Any) -> Any:
        record = options["obj"]
        context |= {
            "operations": self._buttons(request, record),
            "mending": self._buttons(request, record, mends=True),
            "panel": self.panel,
            "record": record,
        }
        return super().render_change_form(
            request, context | self.panel_context(request, record), **options
        )

    def _url_name(self, name: str) -> str:
        return f"{self.opts.app_label}_{self.opts.model_name}_{name}"

    def _page(self, record: Model | None) -> str:
        return (
            page_of(record)
            if record and record.pk
            else reverse(f"admin:{self._url_name('changelist')}")
        )

    def _buttons(
        self, request: HttpRequest, record: Any, *, mends: bool = False
    ) -> list[tuple[str, str]]:
        return [
            (
                each.label,
                reverse(
                    f"admin:{self._url_name(name)}", args=[] if each.on_list else [quote(record.pk)]
                ),
            )
            for name, each in self.operations().items()
            if (each.on_list, each.mends) == (record is None, mends)
            and each.allows(request)
            and self.offers(name, record)
            and each.when(record)
        ]

    def _record(self, request: HttpRequest, object_id: str) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if (record := self.get_object(request, unquote(object_id))) is None:
            raise Http404
        return record

    def _download(
        self, send: Callable[..., HttpResponseBase], request: HttpRequest, object_id: str
    ) -> HttpResponseBase:
        return send(request, self._record(request, object_id))

    def _operate(
        self, each: Operation, request: HttpRequest, object_id: str | None = None
    ) -> HttpResponseBase:
        if not each.allows(request):
            raise PermissionDenied
        record, today = (
            self._record(request, object_id) if object_id else None,
            timezone.localdate(),
        )
        back = self._page(record)
        if not (self.offers(each.handler.__name__, record) and each.when(record)):
            messages.warning(request, f"“{each.label}” does not apply now.")
            return redirect(back)
        sent = (request.POST, request.FILES) if request.method == "POST" else ()
        form, preview = each.form(*sent, **each.prepare(record, today)), {}
        if form.is_valid():
            with refusals_on(form):
                act = Act(request, record, form, today)
                if not (each.preview and "preview" in request.POST):
                    return redirect(self._page(self._carry_out(each, act) or record))
                each.handler(self, act)
                preview = each.preview(act)
                transaction.set_rollback(True)
        context = {
            "title": each.label,
            "help": each.help or each.handler.__doc__,
            "form": form,
            "record": record,
            "back": back,
            "once": uuid4(),
            "can_preview": bool(each.preview),
            "opts": self.opts,
        }
        return render(
            request,
            "desk/operation.html",
            self.admin_site.each_context(request) | context | preview,
        )

    def _carry_out(self, each: Operation, act: Act) -> Model | None:
        once = act.request.POST.get("once")
        if once and not RequestKey.objects.get_or_create(user=act.user, key=f"form:{once[:40]}")[1]:
            messages.info(act.request, "That was already done, so it was not repeated.")
            return None
        result = each.handler(self, act)
        results = result if isinstance(result, tuple) else (result,)
        message = next((item for item in results if isinstance(item, str)), "Done.")
        target = next((item for item in results if isinstance(item, Model)), None)
        subject = act.record if act.record and act.record.pk else target
        if subject:
            self.log_change(act.request, subject, str(each.label))
        else:
            log_on_list(act.user, self.model, str(each.label))
        messages.success(act.request, message)
        return target


class TrackedAdmin(DeskAdmin, SimpleHistoryAdmin):
    """For a model that keeps every version of its records."""

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        # A past version's page would otherwise build inputs for them.
        return self.fields or super().get_readonly_fields(request, obj)

    def history_form_view(
        self, request: HttpRequest, object_id: str, version_id: str, **more: Any
    ) -> Any:
        if not version_id.isdecimal():
            raise Http404
        self._record(request, object_id)
        return super().history_form_view(request, object_id, version_id, **more)


def log_on_list(user: User, model: type[Model], label: str) -> None:
    LogEntry.objects.create(
        user=user,
        content_type=ContentType.objects.get_for_model(model),
        object_repr=str(model._meta.verbose_name_plural),
        action_flag=CHANGE,
        change_message=label,
    )


def state_filter(
    name: str, states: dict[str, tuple[Any, Callable[[Any], Any]]]
) -> type[admin.SimpleListFilter]:
    """Make a list filter from {value: (label, function that narrows the queryset)}."""

    class StateFilter(admin.SimpleListFilter):
        title = parameter_name = name

        def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
            return [(value, label) for value, (label, _) in states.items()]

        def queryset(self, request: HttpRequest, queryset: Any) -> Any:
            return states[value][1](queryset) if (value := self.value()) in states else queryset

    return StateFilter

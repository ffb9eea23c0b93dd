"""The back office's one pattern: a page shows a record, and every change is a named operation.

An operation has a permission, a form and a handler that calls business code. It runs in a
transaction, at most once for each time its form was shown, and is logged.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from django.contrib import admin
from django.contrib.admin.utils import quote, unquote
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import URLPattern, path, reverse
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_safe
from simple_history.admin import SimpleHistoryAdmin
from unfold.admin import ModelAdmin

from revma.backoffice import listing, operating
from revma.backoffice.filters import parameters_of, state_filter
from revma.backoffice.finding import find_contracts
from revma.backoffice.history import history_page
from revma.backoffice.links import euros_column, link, list_of, page_of
from revma.backoffice.log import log_on_list
from revma.backoffice.operations import Act, Operation, editing, operation

__all__ = ["Act", "DeskAdmin", "Operation", "TrackedAdmin", "editing", "euros_column", "link"]
__all__ += ["log_on_list", "operation", "page_of", "state_filter"]


class DeskAdmin(ModelAdmin):
    """`panel` names a template shown above the record's fields, filled by `panel_context`.

    `contract_path` leads from the model to a contract, and gives its list the common search.
    """

    panel = ""
    contract_path = ""
    actions = ()
    show_facets = admin.ShowFacets.NEVER
    show_full_result_count = False
    list_per_page = 50
    compressed_fields = True
    change_form_template = "desk/record.html"
    change_list_template = "desk/list.html"
    list_before_template = "desk/parts/operations.html"

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        offered = (name for each in self.list_filter for name in parameters_of(each))
        return lookup.removesuffix("__exact") in offered

    def get_search_fields(self, request: HttpRequest) -> Any:
        return ["pk"] if self.contract_path else super().get_search_fields(request)

    @property
    def search_help_text(self) -> Any:
        return str(_("Name, ΑΦΜ, phone, supply, address…")) if self.contract_path else None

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

    def applies(self, each: Operation, record: Any) -> bool:
        return bool(self.offers(each.handler.__name__, record) and each.when(record))

    def menu_of(self, name: str, record: Any) -> Any:
        """Return the name of the menu that holds an operation, or None for a button."""
        return _("Undo or put right") if self.operations()[name].mends else None

    def downloads(self) -> dict[str, Callable[[HttpRequest, Any], HttpResponseBase]]:
        """Files that belong to a record, by the last part of their address."""
        return {}

    @classmethod
    @cache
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

    def get_actions(self, request: HttpRequest) -> dict[str, Any]:
        return {
            name: (partial(operating.on_many, each=each), name, str(each.label))
            for name, each in self.operations().items()
            if each.bulk and each.allows(request)
        }

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if listing.wants_export(request):
            return listing.export(self, request)
        shown = {
            **self._buttons(request, None),
            "title": capfirst(self.opts.verbose_name_plural),
        }
        response = super().changelist_view(request, shown | (extra_context or {}))
        if rows := (getattr(response, "context_data", None) or {}).get("cl"):
            response.context_data["filters"] = listing.filter_menus(rows)
        return response

    def render_change_form(self, request: HttpRequest, context: Any, **options: Any) -> Any:
        record = options["obj"]
        context |= {
            **self._buttons(request, record),
            "title": capfirst(self.opts.verbose_name),
            "panel": self.panel,
            "record": record,
        }
        return super().render_change_form(
            request, context | self.panel_context(request, record), **options
        )

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> Any:
        return history_page(self, request, self._record(request, object_id))

    def _url_name(self, name: str) -> str:
        return f"{self.opts.app_label}_{self.opts.model_name}_{name}"

    def _buttons(self, request: HttpRequest, record: Any) -> dict[str, Any]:
        menus: dict[Any, list[tuple[str, str]]] = defaultdict(list)
        for name, each in self.operations().items():
            belongs_here = each.on_list == (record is None)
            if belongs_here and each.allows(request) and self.applies(each, record):
                key = [] if each.on_list else [quote(record.pk)]
                address = reverse(f"admin:{self._url_name(name)}", args=key)
                menus[self.menu_of(name, record)].append((each.label, address))
        return {"operations": menus.pop(None, []), "menus": list(menus.items())}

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
        try:
            record = self._record(request, object_id) if object_id else None
        except Http404:
            if operating.was_done(request):
                return redirect(list_of(self.model))
            raise
        return operating.on_one(self, each, request, record)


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

"""Imports with a preview, their templates, and exports."""

from collections.abc import Callable
from functools import partial
from typing import Any
from uuid import uuid4

from django import forms
from django.contrib import admin
from django.http import FileResponse, Http404, HttpRequest
from django.utils import timezone
from django.utils.translation import get_language, gettext
from django.utils.translation import gettext_lazy as _

from common.files.counts import summary_of
from common.files.source import MAX_FILE_BYTES, MEGABYTE
from common.refusals import Refusal
from common.tasks import nudge
from revma import exporting, importing
from revma.access.powers import powers_of, require
from revma.access.rights import May
from revma.backoffice.desk import Act, DeskAdmin, operation, state_filter
from revma.backoffice.filters import date_filter
from revma.downloads import download
from revma.models import Upload, lately_stopped

_IMPORTERS = (May.IMPORT_FILES, May.IMPORT_PAYMENTS)


class UploadForm(forms.Form):
    kind = forms.ChoiceField(
        label=_("What the file holds"),
        choices=[(name, each.title) for name, each in importing.KINDS.items()],
    )
    file = forms.FileField(
        label=_("File"),
        help_text=_("CSV or XLSX, with Greek or English headers, or a bank's or publisher's file."),
        max_length=200,
    )


class ImportForm(forms.Form):
    skip_invalid = forms.BooleanField(
        label=_("Import the good rows even if others have errors"), required=False
    )


def _check_role(act: Act, kind: str) -> None:
    if not powers_of(act.request).allow(importing.KINDS[kind].permission):
        raise Refusal(gettext("Your role cannot import this kind of file."), field="kind")


def _having(**values: str) -> Callable[[Any], Any]:
    return lambda uploads: uploads.filter(**values)


def _outcome(upload: Upload) -> str:
    """An upload from before counts were kept has only its summary."""
    return summary_of(dict(upload.counts)) or upload.summary


def _can_be_checked_again(upload: Upload) -> bool:
    """What its errors missed may have come since, and its reader may speak another language."""
    has_errors = upload.status == Upload.Status.CHECKED and upload.problem_count > 0
    return has_errors or upload.status == Upload.Status.FAILED


_STATES = {
    **{each.value: (each.label, _having(status=each)) for each in Upload.Status},
    "stopped": (_("Stopped this week"), lately_stopped),
    "errors": (_("With errors"), lambda uploads: uploads.exclude(problem_count=0)),
}
_KINDS = {name: (each.title, _having(kind=name)) for name, each in importing.KINDS.items()}


@admin.register(Upload)
class UploadAdmin(DeskAdmin):
    list_display = ["name", "kind_title", "uploaded_at", "status", "outcome", "problem_count"]
    list_filter = [
        state_filter("state", _STATES),
        state_filter("kind", _KINDS, title=_("Kind")),
        date_filter("uploaded_at", title=_("Date")),
    ]
    fields = ["kind_title", "uploaded_at", "uploaded_by", "status"]
    readonly_fields = ["kind_title"]
    panel = "desk/panels/upload.html"
    list_after_template = "desk/parts/templates_and_exports.html"

    @admin.display(description=_("Kind"), ordering="kind")
    def kind_title(self, upload: Upload) -> str:
        return str(importing.KINDS[upload.kind].title)

    @admin.display(description=_("Summary"))
    def outcome(self, upload: Upload) -> str:
        return _outcome(upload) or "–"

    def panel_context(self, request: HttpRequest, record: Upload) -> dict[str, Any]:
        unlisted = record.problem_count - len(record.problems)
        return {"summary": _outcome(record), "unlisted": unlisted}

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        may_export = powers_of(request).allow(May.READ_REPORTS)
        exports = {name: exporting.TITLES[name] for name in exporting.KINDS if may_export}
        return super().changelist_view(request, {"kinds": importing.KINDS, "exports": exports})

    @operation(
        _("Upload a file"),
        needs=_IMPORTERS,
        form=UploadForm,
        help=_("Nothing is imported yet: you first see what the file would do, and its errors."),
        on_list=True,
    )
    def upload(self, act: Act) -> Any:
        kind, file = act.data["kind"], act.data["file"]
        _check_role(act, kind)
        if file.size > MAX_FILE_BYTES:
            raise Refusal(
                gettext("The file is larger than %(size)s MB.")
                % {"size": MAX_FILE_BYTES // MEGABYTE},
                field="file",
            )
        upload = Upload(
            kind=kind, name=file.name, uploaded_by=act.user, language=get_language() or "en"
        )
        upload.file.save(uuid4().hex, file)
        nudge("revma.tasks.process_upload", upload.pk)
        return gettext("%(name)s is uploaded. This is the preview: nothing is imported yet.") % {
            "name": upload.name
        }, upload

    @operation(
        _("Import it"),
        needs=_IMPORTERS,
        form=ImportForm,
        help=_("Stores what the preview shows. Importing a file again adds nothing twice."),
        when=lambda upload: upload.status == Upload.Status.CHECKED and upload.summary,
    )
    def commit(self, act: Act) -> str:
        _check_role(act, act.record.kind)
        if act.record.problem_count and not act.data["skip_invalid"]:
            raise Refusal(
                gettext("The file has errors. Mend it and upload it again, or tick the box.")
            )
        act.record.status, act.record.skip_invalid = (
            Upload.Status.IMPORTING,
            act.data["skip_invalid"],
        )
        act.record.language = get_language()
        act.record.save()
        nudge("revma.tasks.process_upload", act.record.pk)
        return gettext("The import of %(name)s has started.") % {"name": act.record.name}

    @operation(
        _("Try again"),
        needs=_IMPORTERS,
        help=_("Checks the file again. Nothing is imported until you have seen the preview."),
        when=_can_be_checked_again,
    )
    def retry(self, act: Act) -> str:
        _check_role(act, act.record.kind)
        unchanged = Upload.objects.filter(pk=act.record.pk, status=act.record.status)
        unchanged.update(
            status=Upload.Status.CHECKING, failure="", skip_invalid=False, language=get_language()
        )
        nudge("revma.tasks.process_upload", act.record.pk)
        return gettext("%(name)s is being checked again.") % {"name": act.record.name}


def template(request: HttpRequest, kind: str, file_format: str) -> FileResponse:
    require(request, May.SEE_STAFF_WORK)
    if kind not in importing.TEMPLATES or file_format not in (
        ("csv", "xlsx") if importing.TEMPLATES[kind] else ("toml",)
    ):
        raise Http404
    return download(
        partial(importing.write_template, kind=kind, file_format=file_format),
        name=f"{kind}.{file_format}",
    )


def export(request: HttpRequest, kind: str, file_format: str) -> FileResponse:
    require(request, May.READ_REPORTS)
    if kind not in exporting.KINDS or file_format not in ("csv", "xlsx"):
        raise Http404
    write = partial(
        exporting.export, kind=kind, file_format=file_format, today=timezone.localdate()
    )
    return download(write, name=f"{kind}.{file_format}")

"""Imports with a preview, their templates, and exports."""

from functools import partial
from typing import Any
from uuid import uuid4

from django import forms
from django.contrib import admin
from django.http import FileResponse, Http404, HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from common.files.source import MAX_FILE_BYTES, MEGABYTE
from common.refusals import Refusal
from common.tasks import nudge
from revma import exporting, importing
from revma.access.powers import powers_of, require
from revma.access.rights import May
from revma.backoffice.desk import Act, DeskAdmin, operation, state_filter
from revma.downloads import download
from revma.models import Upload, lately_stopped

_IMPORTERS = (May.IMPORT_FILES, May.IMPORT_PAYMENTS)


class UploadForm(forms.Form):
    kind = forms.ChoiceField(choices=[(name, each.title) for name, each in importing.KINDS.items()])
    file = forms.FileField(max_length=200)


class ImportForm(forms.Form):
    skip_invalid = forms.BooleanField(
        label="Import the good rows even if others have errors", required=False
    )


def _check_role(act: Act, kind: str) -> None:
    if not powers_of(act.request).allow(importing.KINDS[kind].permission):
        raise Refusal("Your role cannot import this kind of file.", field="kind")


@admin.register(Upload)
class UploadAdmin(DeskAdmin):
    list_display = ["name", "kind", "uploaded_at", "status", "summary", "problem_count"]
    list_filter = [state_filter("state", {"stopped": (_("Stopped this week"), lately_stopped)})]
    fields = ["kind", "uploaded_at", "uploaded_by", "status"]
    panel = "desk/panels/upload.html"
    list_after_template = "desk/parts/templates_and_exports.html"

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        may_export = powers_of(request).allow(May.READ_REPORTS)
        exports = {name: name.replace("_", " ") for name in exporting.KINDS if may_export}
        return super().changelist_view(request, {"kinds": importing.KINDS, "exports": exports})

    @operation("Upload a file", needs=_IMPORTERS, form=UploadForm, on_list=True)
    def upload(self, act: Act) -> Any:
        """Nothing is imported yet: you first see what the file would do, and its errors."""
        kind, file = act.data["kind"], act.data["file"]
        _check_role(act, kind)
        if file.size > MAX_FILE_BYTES:
            raise Refusal(f"The file is larger than {MAX_FILE_BYTES // MEGABYTE} MB.", field="file")
        upload = Upload(kind=kind, name=file.name, uploaded_by=act.user)
        upload.file.save(uuid4().hex, file)
        nudge("revma.tasks.process_upload", upload.pk)
        return "Uploaded. This is the preview.", upload

    @operation(
        "Import it",
        needs=_IMPORTERS,
        form=ImportForm,
        when=lambda upload: upload.status == Upload.Status.CHECKED and upload.summary,
    )
    def commit(self, act: Act) -> str:
        _check_role(act, act.record.kind)
        if act.record.problem_count and not act.data["skip_invalid"]:
            raise Refusal("The file has errors. Mend it and upload it again, or tick the box.")
        act.record.status, act.record.skip_invalid = (
            Upload.Status.IMPORTING,
            act.data["skip_invalid"],
        )
        act.record.save()
        nudge("revma.tasks.process_upload", act.record.pk)
        return "The import has started."

    @operation(
        _("Try again"),
        needs=_IMPORTERS,
        help=_("Checks the file again. Nothing is imported until you have seen the preview."),
        when=lambda upload: upload.status == Upload.Status.FAILED,
    )
    def retry(self, act: Act) -> None:
        _check_role(act, act.record.kind)
        stopped = Upload.objects.filter(pk=act.record.pk, status=Upload.Status.FAILED)
        stopped.update(status=Upload.Status.CHECKING, failure="", skip_invalid=False)
        nudge("revma.tasks.process_upload", act.record.pk)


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

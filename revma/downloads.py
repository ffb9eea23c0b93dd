"""Files sent to a browser. None of them can be shown as a page."""

import io
import re
from collections.abc import Callable
from pathlib import PurePath
from typing import IO

from django.db.models.fields.files import FieldFile
from django.http import FileResponse, Http404

from billing.delivery.files import pdf_of
from billing.models import Bill


def download(content: bytes | Callable[[IO[bytes]], None], *, name: str) -> FileResponse:
    """`content` is the bytes, or a function that writes them."""
    file = io.BytesIO(content if isinstance(content, bytes) else b"")
    if callable(content):
        content(file)
        file.seek(0)
    return FileResponse(file, as_attachment=True, filename=name)


def bill_download(bill: Bill, *, for_staff: bool = False, accessible: bool = False) -> FileResponse:
    try:
        content = pdf_of(bill, for_staff=for_staff, accessible=accessible)
    except FileNotFoundError:
        raise Http404 from None
    name = re.sub(r"[/\\]", "-", f"{bill.number}.pdf")
    # Another system's PDF could hold anything, so it is not shown in place.
    return FileResponse(io.BytesIO(content), as_attachment=bill.is_past, filename=name)


def stored_download(file: FieldFile) -> FileResponse:
    if not file:
        raise Http404
    name = PurePath(file.name or "").name
    # A photo was redrawn when it came in, so it alone is safe to show in place.
    response = FileResponse(file.open("rb"), as_attachment=not name.endswith(".jpg"), filename=name)
    response["Content-Security-Policy"] = "sandbox; default-src 'none'"
    return response

"""Photos and documents from customers, accepted by what they hold and not by their name."""

import io
import warnings
from uuid import uuid4

from django.core.files.base import ContentFile
from django.core.files.uploadedfile import UploadedFile
from django.utils.translation import gettext as _
from PIL import Image, ImageOps
from pypdf import PdfReader

from common.files.source import MEGABYTE
from common.refusals import Refusal

MAX_UPLOAD_BYTES = 15 * MEGABYTE
MAX_PIXELS = 60_000_000
_KEPT_SIZE = (2400, 2400)


def checked_photo(upload: UploadedFile) -> ContentFile:
    """Redraw the picture as a JPEG, which also drops its location and anything hidden in it."""
    content, redrawn = _read(upload), io.BytesIO()
    try:
        with warnings.catch_warnings(action="ignore"):
            picture = Image.open(io.BytesIO(content), formats=("JPEG", "PNG", "WEBP"))
        if picture.width * picture.height > MAX_PIXELS:
            raise Refusal(_("The picture is too large. Send one of at most 60 megapixels."))
        picture.thumbnail(_KEPT_SIZE)
        ImageOps.exif_transpose(picture).convert("RGB").save(redrawn, "JPEG", quality=85)
    except Refusal:
        raise
    except Exception as error:  # Each decoder has errors of its own.
        raise Refusal(_("The file is not a JPEG, PNG or WebP picture.")) from error
    return ContentFile(redrawn.getvalue(), name=f"{uuid4().hex}.jpg")


def checked_document(upload: UploadedFile) -> ContentFile:
    content = _read(upload)
    if not content.startswith(b"%PDF-"):
        try:
            return checked_photo(upload)
        except Refusal:
            raise Refusal(_("Send a PDF, or a JPEG, PNG or WebP picture.")) from None
    try:
        pages = len(PdfReader(io.BytesIO(content)).pages)
    except Exception:
        pages = 0
    if not pages:
        raise Refusal(_("The PDF is damaged or locked with a password."))
    return ContentFile(content, name=f"{uuid4().hex}.pdf")


def _read(upload: UploadedFile) -> bytes:
    if (upload.size or 0) > MAX_UPLOAD_BYTES:
        raise Refusal(_("The file is larger than 15 MB."))
    upload.seek(0)
    return upload.read()

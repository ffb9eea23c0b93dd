"""The supplier's name, colour, logo and typeface on the web."""

import mimetypes
from pathlib import Path
from typing import Any

from django.conf import settings
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.views.decorators.cache import cache_control

from billing.documents.drawing import tint
from billing.documents.fonts import WEIGHTS, small_font

_kept_for_a_day = cache_control(public=True, max_age=24 * 3600)


def supplier(request: HttpRequest) -> dict[str, Any]:
    return {"supplier": settings.REVMA_SUPPLIER}


@_kept_for_a_day
def theme(request: HttpRequest) -> HttpResponse:
    colours = (
        f"--accent:{settings.REVMA_SUPPLIER['colour']};--tint:{tint(0.09)};--light:{tint(0.42)}"
    )
    return HttpResponse(f":root{{{colours}}}", content_type="text/css")


@_kept_for_a_day
def icon(request: HttpRequest) -> HttpResponse:
    drawing = (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">'
        f'<rect width="32" height="32" rx="8" fill="{settings.REVMA_SUPPLIER["colour"]}"/>'
        '<path d="M18 5 9 18h6l-1 9 9-13h-6z" fill="#fff"/></svg>'
    )
    return HttpResponse(drawing, content_type="image/svg+xml")


@_kept_for_a_day
def logo(request: HttpRequest) -> FileResponse:
    if not (path := settings.REVMA_SUPPLIER["logo"]):
        raise Http404
    return FileResponse(Path(path).open("rb"), content_type=mimetypes.guess_type(path)[0])


@_kept_for_a_day
def font(request: HttpRequest, weight: int) -> FileResponse:
    if weight not in WEIGHTS:
        raise Http404
    return FileResponse(small_font(weight).open("rb"), content_type="font/ttf")

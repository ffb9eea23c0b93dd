from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import translation
from django.utils.cache import add_never_cache_headers
from django.utils.translation.trans_real import parse_accept_lang_header

from common.files.source import MAX_FILE_BYTES, MEGABYTE
from common.files.uploads import MAX_UPLOAD_BYTES
from revma.access.doors import to_second_step
from revma.access.sessions import owes_second_step
from revma.monitoring.views import health

Handler = Callable[[HttpRequest], HttpResponse]
_DOCUMENTS_IN_A_FORM = 4


def health_check(handle: Handler) -> Handler:
    """Answer before the host and HTTPS checks, which a load balancer's probe would fail."""
    return lambda request: health(request) if request.path == "/healthz" else handle(request)


def bounded_requests(handle: Handler) -> Handler:
    """Refuse an oversized upload by its declared length, before any of it is read."""

    def middleware(request: HttpRequest) -> HttpResponse:
        limit = (
            MAX_FILE_BYTES if _is_back_office(request) else _DOCUMENTS_IN_A_FORM * MAX_UPLOAD_BYTES
        )
        length = request.META.get("CONTENT_LENGTH") or "0"
        if length.isdigit() and int(length) > limit + MEGABYTE:
            text = (
                f"Η αποστολή ξεπερνά τα {limit // MEGABYTE} MB. "
                f"The upload is larger than {limit // MEGABYTE} MB."
            )
            return HttpResponse(text, status=413, content_type="text/plain; charset=utf-8")
        if "\x00" in request.path or "%00" in request.META.get("QUERY_STRING", ""):
            return HttpResponse(
                "The address has a null character.", status=400, content_type="text/plain"
            )
        return handle(request)

    return middleware


def language(handle: Handler) -> Handler:
    """The portal starts in Greek. The back office follows the login, and the API the request."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if _is_back_office(request):
            code = getattr(request.user, "language", "") or _browsers_language(request)
        elif request.path.startswith("/api/"):
            code = "el" if request.headers.get("Accept-Language", "").startswith("el") else "en"
        else:
            chosen = request.COOKIES.get(settings.LANGUAGE_COOKIE_NAME) or _customers_language(
                request
            )
            code = "en" if chosen == "en" else "el"
        with translation.override(code):
            response = handle(request)
        response.headers.setdefault("Content-Language", code)
        if "Cache-Control" not in response:
            add_never_cache_headers(response)
        return response

    return middleware


def back_office(handle: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        if not _is_back_office(request):
            return handle(request)
        if owes_second_step(request) and request.path != reverse("admin:logout"):
            return to_second_step(request)
        response = handle(request)
        # Unfold sets its colours inline, and its Alpine.js evaluates attributes.
        response._csp_update = {  # type: ignore[attr-defined]
            "script-src": ["'self'", "'unsafe-eval'"],
            "style-src": ["'self'", "'unsafe-inline'"],
        }
        return response

    return middleware


def _is_back_office(request: HttpRequest) -> bool:
    return request.path.startswith("/admin/")


def _browsers_language(request: HttpRequest) -> str:
    wanted = parse_accept_lang_header(request.headers.get("Accept-Language", ""))
    codes = (tag.partition("-")[0] for tag, weight in wanted if weight)
    return next((code for code in codes if code in dict(settings.LANGUAGES)), "en")


def _customers_language(request: HttpRequest) -> str | None:
    if not request.user.is_authenticated:
        return None
    return (
        request.user.accesses.filter(holder=True)
        .values_list("customer__language", flat=True)
        .first()
    )

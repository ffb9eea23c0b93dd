from collections.abc import Callable
from functools import wraps
from typing import Any

from csp.decorators import csp_update
from django.urls import path
from django.utils import translation
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.permissions import AllowAny
from rest_framework.response import Response
from rest_framework.routers import DefaultRouter

from revma.api import catalogue, contracts, records

router = DefaultRouter()
router.include_format_suffixes = False
router.APIRootView = type("Root", (router.APIRootView,), {"permission_classes": [AllowAny]})
for prefix, endpoints in {
    "contracts": contracts.Contracts,
    "readings": records.Readings,
    "bills": records.Bills,
    "payments": records.Payments,
    "requests": records.Requests,
    "deposit-reviews": records.DepositReviews,
    "collection-steps": records.CollectionSteps,
    "corrections": records.Corrections,
    "programmes": catalogue.Programmes,
    "reports": catalogue.Reports,
}.items():
    router.register(prefix, endpoints, basename=f"api-{prefix}")


def _in_english(view: Callable[..., Response]) -> Callable[..., Response]:
    """The schema is for programmers, and would otherwise take fields' names in Greek."""

    @wraps(view)
    def english_view(*args: Any, **kwargs: Any) -> Response:
        with translation.override("en"):
            return view(*args, **kwargs)

    return english_view


_inline_styles = csp_update({"style-src": ["'self'", "'unsafe-inline'"]})
urlpatterns = [
    *router.urls,
    path("quote/", catalogue.Quote.as_view(), name="api-quote"),
    path("schema/", _in_english(SpectacularAPIView.as_view()), name="schema"),
    path("docs/", _inline_styles(SpectacularSwaggerSplitView.as_view()), name="api-docs"),
]

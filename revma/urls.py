from allauth.account import urls as account_urls
from django.urls import include, path, register_converter
from django.urls.converters import IntConverter
from django.views.i18n import set_language

from revma.monitoring import views as monitoring


class IdConverter(IntConverter):
    """Digits that fit in a database key."""

    regex = "[0-9]{1,18}"


register_converter(IdConverter, "id")

# Logins come only from activation links, and keep the address that the link was sent to.
_CLOSED = (
    "account_signup",
    "account_email",
    "account_confirm_email",
    "account_email_verification_sent",
    "account_confirm_login_code",
)

urlpatterns = [
    path("", include("revma.portal.urls")),
    path(
        "accounts/",
        include([each for each in account_urls.urlpatterns if each.name not in _CLOSED]),
    ),
    path("accounts/2fa/", include("allauth.mfa.urls")),
    path("admin/", include("revma.backoffice.urls")),
    path("api/v1/", include("revma.api.urls")),
    path("language/", set_language, name="set_language"),
    path("healthz", monitoring.health, name="health"),
    path("metrics", monitoring.metrics, name="metrics"),
]

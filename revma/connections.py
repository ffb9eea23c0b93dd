"""Turns REDIS_URL and EMAIL_URL into settings that mean what the URLs say."""

from collections.abc import Collection
from urllib.parse import SplitResult, parse_qsl, unquote, urlencode, urlsplit

from django.core.exceptions import ImproperlyConfigured

_REDIS_OPTIONS = (
    "ssl_cert_reqs",
    "ssl_check_hostname",
    "ssl_ca_certs",
    "ssl_certfile",
    "ssl_keyfile",
)
_MAIL_OPTIONS = ("email_use_tls", "email_use_ssl")
_YES, _NO = ("1", "true", "yes", "on"), ("0", "false", "no", "off")


def checked_redis_url(url: str) -> str:
    """Spell out the checks of `rediss://`, which Celery would otherwise leave off."""
    parts = _split("REDIS_URL", url)
    secure = parts.scheme == "rediss"
    options = _options("REDIS_URL", parts, known=_REDIS_OPTIONS if secure else ())
    if not secure:
        return url
    # The broker and the cache read the URL with different libraries. Both know this spelling.
    checks = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if checks not in ("required", "optional", "none"):
        raise ImproperlyConfigured("REDIS_URL's ssl_cert_reqs must be required, optional or none.")
    by_name = checks != "none" and _is_on("REDIS_URL", options.get("ssl_check_hostname", "true"))
    options |= {"ssl_cert_reqs": checks, "ssl_check_hostname": str(by_name).lower()}
    return parts._replace(query=urlencode(options)).geturl()


def mail_settings(url: str) -> dict[str, object]:
    """`smtps` is TLS from the first byte, and `smtp+tls` is STARTTLS, which must succeed."""
    parts = _split("EMAIL_URL", url)
    options = _options("EMAIL_URL", parts, known=_MAIL_OPTIONS)
    starttls = parts.scheme == "smtp+tls" or _is_on("EMAIL_URL", options.get("email_use_tls", "0"))
    implicit = parts.scheme in ("smtps", "smtp+ssl")
    implicit |= _is_on("EMAIL_URL", options.get("email_use_ssl", "0"))
    if starttls and implicit:
        raise ImproperlyConfigured("EMAIL_URL asks for both TLS and STARTTLS. Choose one.")
    if not parts.hostname:
        raise ImproperlyConfigured("EMAIL_URL names no host.")
    return {
        "EMAIL_BACKEND": "django.core.mail.backends.smtp.EmailBackend",
        "EMAIL_HOST": parts.hostname,
        "EMAIL_PORT": parts.port or (465 if implicit else 587 if starttls else 25),
        "EMAIL_HOST_USER": unquote(parts.username or ""),
        "EMAIL_HOST_PASSWORD": unquote(parts.password or ""),
        "EMAIL_USE_TLS": starttls,
        "EMAIL_USE_SSL": implicit,
    }


def _split(name: str, url: str) -> SplitResult:
    try:
        parts = urlsplit(url)
        if "@" in parts.path + parts.query + parts.fragment or parts.port == 0:
            raise ValueError
    except ValueError:
        # Without its cause, which would quote a part of the password.
        raise ImproperlyConfigured(
            f"{name} cannot be read. Check its port, and write / ? # in a password as %2F %3F %23."
        ) from None
    return parts


def _options(name: str, parts: SplitResult, *, known: Collection[str]) -> dict[str, str]:
    options = {key.lower(): value for key, value in parse_qsl(parts.query, keep_blank_values=True)}
    if unknown := [key for key in options if key not in known]:
        raise ImproperlyConfigured(
            f"{name} has an option that {parts.scheme}:// would ignore: {unknown[0]}."
        )
    return options


def _is_on(name: str, value: str) -> bool:
    if value.lower() not in (*_YES, *_NO):
        raise ImproperlyConfigured(f"{name} has '{value}' where true or false belongs.")
    return value.lower() in _YES

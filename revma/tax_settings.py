"""Reads and checks the tax channels' settings."""

from django.core.exceptions import ImproperlyConfigured

from revma.environment import Environment

AADE_URL, AADE_SANDBOX = "https://mydatapi.aade.gr/myDATA", "https://mydataapidev.aade.gr"
_SECURE = r"https://[^\s?#@]+"
_LOOPBACK = r"http://(127\.0\.0\.1|localhost):[0-9]+(/[^\s?#@]*)?"
_KEY = "[!-~]+"


def channel(env: Environment, of: str) -> str:
    name = f"REVMA_TAX_CHANNEL_{of}"
    chosen = env.text(name, "off", "off|files|aade|invosign|stand-in")
    if chosen == "aade" and of == "BUSINESS":
        raise ImproperlyConfigured(
            f"{name}=aade is not lawful: a business's bill must go through a licensed provider. "
            "Use files or invosign."
        )
    if chosen == "stand-in" and env.production:
        raise ImproperlyConfigured(f"{name}=stand-in declares nothing, so production refuses it.")
    return chosen


def aade(env: Environment, *, needed: bool) -> dict[str, str]:
    """Outside production it is the sandbox, so that a copy of the books declares nothing."""
    url = _url(env, "REVMA_AADE_URL", AADE_URL if env.production else AADE_SANDBOX)
    if env.production and url.startswith(AADE_SANDBOX):
        raise ImproperlyConfigured("REVMA_AADE_URL is the sandbox, so production refuses it.")
    keys = {key: env.text(f"REVMA_AADE_{key.upper()}", pattern=_KEY) for key in ("user_id", "key")}
    return _complete("AADE", {"url": url, **keys}, needed=needed)


def invosign(env: Environment, *, needed: bool) -> dict[str, str]:
    url, token = _url(env, "REVMA_INVOSIGN_URL", ""), env.text("REVMA_INVOSIGN_TOKEN", pattern=_KEY)
    return _complete("INVOSIGN", {"url": url, "token": token}, needed=needed)


def _url(env: Environment, name: str, default: str) -> str:
    pattern = _SECURE if env.production else f"{_SECURE}|{_LOOPBACK}"
    return env.text(name, default, pattern).rstrip("/")


def _complete(service: str, keys: dict[str, str], *, needed: bool) -> dict[str, str]:
    missing = [f"REVMA_{service}_{key.upper()}" for key, value in keys.items() if not value]
    if needed and missing:
        raise ImproperlyConfigured(f"the {service.lower()} channel needs {', '.join(missing)}.")
    return keys

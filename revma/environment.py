"""Reads and checks the environment variables behind the settings."""

import os
import re
import secrets
from collections.abc import Collection
from contextlib import suppress
from decimal import Decimal
from importlib.util import find_spec
from pathlib import Path

import environ
from django.core.exceptions import ImproperlyConfigured

from revma.connections import checked_redis_url, mail_settings

SETTINGS_FILE = "settings.env"
SUPPLIER_DEFAULTS = {
    "name": "Sample Energy (δείγμα)",
    "tax_id": "999999993",
    "address": "Οδός Δείγματος 1, 105 00 Αθήνα",
    "phone": "210 000 0000",
    "email": "help@example.com",
    "colour": "#0b6b62",
    "logo": "",
    "iban": "",
    "bic": "",
    "creditor_id": "",
}
_VIVA_KEYS = ("client_id", "client_secret", "merchant_id", "api_key", "source_code")
_FONT_MARKS = (b"\0\1\0\0", b"OTTO", b"true", b"ttcf")
_NEEDED_IN_PRODUCTION = (
    *("SECRET_KEY", "ALLOWED_HOSTS", "DATABASE_URL", "REDIS_URL", "EMAIL_URL"),
    *(f"REVMA_SUPPLIER_{key.upper()}" for key in ("name", "tax_id", "address", "phone", "email")),
)


class Environment:
    """Variables win over the data folder's settings file. An empty one counts as not set."""

    def __init__(self) -> None:
        self.data_dir = Path(os.environ.get("REVMA_DATA_DIR") or "var").resolve()
        try:
            self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise ImproperlyConfigured(f"REVMA_DATA_DIR cannot be used: {error}.") from error
        self._values = _read_file(self.data_dir / SETTINGS_FILE)
        self._values |= {name: value for name, value in os.environ.items() if value}
        self.production = self.text("REVMA_ENV", "local", "local|production") == "production"
        missing = [name for name in _NEEDED_IN_PRODUCTION if not self._values.get(name)]
        if self.production and missing:
            raise ImproperlyConfigured(f"production needs {', '.join(missing)}.")

    def text(self, name: str, default: str = "", pattern: str = ".*") -> str:
        value = self._values.get(name) or default
        if value != default and not re.fullmatch(pattern, value):
            raise ImproperlyConfigured(f"{name} must match {pattern}.")
        return value

    def count(self, name: str, default: int) -> int:
        return int(self.text(name, str(default), "[1-9][0-9]*"))

    def flag(self, name: str) -> bool:
        return self.text(name, "no", "yes|no") == "yes"

    def words(self, name: str, default: str = "") -> list[str]:
        return self.text(name, default).replace(",", " ").split()

    def some_of(self, name: str, known: Collection[str]) -> list[str]:
        if unknown := [each for each in self.words(name) if each not in known]:
            raise ImproperlyConfigured(f"{name} has {unknown[0]}. It takes: {', '.join(known)}.")
        return self.words(name)

    def figure(self, name: str, default: str) -> Decimal:
        return Decimal(self.text(name, default, r"[0-9]{1,12}(\.[0-9]{1,2})?"))

    def share(self, name: str) -> Decimal:
        return Decimal(self.text(name, "1", r"0(\.[0-9]+)?|1(\.0+)?"))

    def secret_key(self) -> str:
        if key := self.text("SECRET_KEY", pattern=".{50,}" if self.production else ".*"):
            return key
        path = self.data_dir / "secret_key"
        if not path.exists():
            draft = path.with_suffix(f".{os.getpid()}")
            draft.touch(mode=0o600)
            draft.write_text(secrets.token_urlsafe(50))
            # Linking fails if another process got there first, and then its key stands.
            with suppress(FileExistsError):
                path.hardlink_to(draft)
            draft.unlink()
        return path.read_text()

    def supplier(self) -> dict[str, str]:
        patterns = {
            "colour": "#[0-9a-fA-F]{6}",
            "logo": r".*\.(png|jpg|jpeg|svg)",
            "email": r"[^@\s,;<>]+@[\w-]+(\.[\w-]+)*",
            "iban": "[A-Z]{2}[0-9A-Z]{13,32}",
        }
        supplier = {
            key: self.text(f"REVMA_SUPPLIER_{key.upper()}", default, patterns.get(key, ".*"))
            for key, default in SUPPLIER_DEFAULTS.items()
        }
        if supplier["logo"] and not Path(supplier["logo"]).is_file():
            raise ImproperlyConfigured(f"REVMA_SUPPLIER_LOGO names no file: {supplier['logo']}.")
        return supplier

    def gateway(self, name: str) -> str:
        chosen = self.text(name, pattern="viva|viva-demo|stand-in")
        if self.production and chosen not in ("", "viva"):
            raise ImproperlyConfigured(
                f"{name}={chosen} takes no real money, so production refuses it."
            )
        return chosen

    def viva(self, *, needed: bool) -> dict[str, str]:
        keys = {key: self.text(f"REVMA_VIVA_{key.upper()}") for key in _VIVA_KEYS}
        missing = [f"REVMA_VIVA_{key.upper()}" for key, value in keys.items() if not value]
        if needed and missing:
            raise ImproperlyConfigured(f"Viva needs {', '.join(missing)}.")
        return keys

    def database(self) -> dict[str, object]:
        if url := self.text("DATABASE_URL", pattern="(postgres|postgresql)://.*"):
            config = environ.Env.db_url_config(url)
            # Compiling a batch's short queries would take longer than running them.
            options = {"options": "-c jit=off", "connect_timeout": 10, **config.get("OPTIONS", {})}
            return {**config, "OPTIONS": options, "CONN_MAX_AGE": 300, "CONN_HEALTH_CHECKS": True}
        return {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": self.data_dir / "revma.sqlite3",
            "OPTIONS": {
                "transaction_mode": "IMMEDIATE",
                "timeout": 120,
                # Without recursive triggers, INSERT OR REPLACE would get past the guards.
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA recursive_triggers=ON;",
            },
        }

    def redis_url(self) -> str:
        url = self.text("REDIS_URL", pattern="rediss?://.*")
        return url and checked_redis_url(url)

    def fonts(self, name: str) -> list[Path]:
        paths = [Path(each).resolve() for each in self.text(name).split(os.pathsep) if each]
        for path in paths:
            if not (path.is_file() and _starts_with(path, _FONT_MARKS)):
                raise ImproperlyConfigured(f"{name} names no TTF or OTF font: {path}.")
        return paths

    def pdf_engine(self, name: str) -> str:
        chosen = self.text(name, "weasyprint", "weasyprint|plutoprint")
        if find_spec(chosen) is None:
            raise ImproperlyConfigured(f"{name}={chosen} needs that library. Install it with pip.")
        return chosen

    def mail(self) -> dict[str, object]:
        if url := self.text("EMAIL_URL", pattern=r"(smtp|smtps|smtp\+tls|smtp\+ssl)://.*"):
            return mail_settings(url)
        return {"EMAIL_BACKEND": "customers.mail.backends.OutboxBackend"}

    def file_store(self) -> dict[str, object]:
        if bucket := self.text("REVMA_S3_BUCKET"):
            options = {
                "bucket_name": bucket,
                "endpoint_url": self.text("REVMA_S3_ENDPOINT") or None,
                "file_overwrite": False,
            }
            return {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": options}
        return {"BACKEND": "django.core.files.storage.FileSystemStorage"}


def _starts_with(path: Path, marks: tuple[bytes, ...]) -> bool:
    with path.open("rb") as file:
        return file.read(4) in marks


def _read_file(path: Path) -> dict[str, str]:
    class FileOnly(environ.Env):
        ENVIRON: dict[str, str] = {}

    if path.exists():
        FileOnly.read_env(path, encoding="utf-8-sig")
    return FileOnly.ENVIRON

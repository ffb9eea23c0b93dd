"""Settings, all from the environment. docs/operations.md lists the variables."""

from email.utils import formataddr
from pathlib import Path

import django_stubs_ext

from billing.jobs.timetable import TIMES
from common.private_files import FILE_MODE, FOLDER_MODE
from revma import tax_settings
from revma.backoffice.menu import unfold_settings
from revma.environment import Environment

django_stubs_ext.monkeypatch()
env = Environment()
_PACKAGE = Path(__file__).parent
# A wheel has the templates, styles and translations inside the package; a checkout beside it.
_ASSETS = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

REVMA_PRODUCTION = env.production
REVMA_DATA_DIR = env.data_dir
REVMA_SUPPLIER = env.supplier()
REVMA_VAT_ROUNDING = env.text("REVMA_VAT_ROUNDING", "total", "total|section")
REVMA_PAYMENT_PREFIX = env.text("REVMA_PAYMENT_PREFIX", "90000", "[0-9]{1,9}")
REVMA_BILL_SERIES = env.text("REVMA_BILL_SERIES", "A", "[A-Z]{1,8}")
REVMA_DEPOSIT_WEIGHTS = tuple(env.share(f"REVMA_DEPOSIT_{n}") for n in ("DELTA", "EPSILON", "ZETA"))
REVMA_MINIMUM_DEBT = env.figure("REVMA_MINIMUM_DEBT", "5")
REVMA_UNUSUAL_BILL_EUROS = env.figure("REVMA_UNUSUAL_BILL_EUROS", "500")
REVMA_UNUSUAL_BILL_FACTOR = env.figure("REVMA_UNUSUAL_BILL_FACTOR", "4")
REVMA_UNUSUAL_BILL_USES = env.some_of("REVMA_UNUSUAL_BILL_USES", ("household", "business")) or [
    "household"
]
REVMA_ESTIMATE_DELAY_DAYS = int(env.text("REVMA_ESTIMATE_DELAY_DAYS", "0", "[12]?[0-9]"))
REVMA_DEBIT_SCHEMA = env.text("REVMA_DEBIT_SCHEMA", "pain.008.001.08", r"pain\.008\.001\.0[28]")
REVMA_TRANSFER_SCHEMA = env.text(
    "REVMA_TRANSFER_SCHEMA", "pain.001.001.09", r"pain\.001\.001\.0[39]"
)
REVMA_DEBIT_NOTICE_DAYS = int(env.text("REVMA_DEBIT_NOTICE_DAYS", "14", "[1-9]|1[0-4]"))
REVMA_QR_WITH_AMOUNT = env.flag("REVMA_QR_WITH_AMOUNT")
REVMA_GATEWAY = env.gateway("REVMA_GATEWAY")
REVMA_VIVA = env.viva(needed=REVMA_GATEWAY.startswith("viva"))
REVMA_CARD_STANDING_ORDERS = env.flag("REVMA_CARD_STANDING_ORDERS")
REVMA_GATEWAY_TIMEOUT_SECONDS = env.count("REVMA_GATEWAY_TIMEOUT_SECONDS", 10)
REVMA_GATEWAY_PAYOUT_TEXT = env.text("REVMA_GATEWAY_PAYOUT_TEXT", "VIVA PAYMENT,VIVA.COM")
REVMA_GATEWAY_MOST_FEE_PERCENT = env.figure("REVMA_GATEWAY_MOST_FEE_PERCENT", "3")
REVMA_TAX_CHANNEL_BUSINESS = tax_settings.channel(env, "BUSINESS")
REVMA_TAX_CHANNEL_RETAIL = tax_settings.channel(env, "RETAIL")
_TAX_CHANNELS = (REVMA_TAX_CHANNEL_BUSINESS, REVMA_TAX_CHANNEL_RETAIL)
REVMA_AADE = tax_settings.aade(env, needed="aade" in _TAX_CHANNELS)
REVMA_INVOSIGN = tax_settings.invosign(env, needed="invosign" in _TAX_CHANNELS)
REVMA_TAX_RETAIL_WAITS = env.flag("REVMA_TAX_RETAIL_WAITS")
REVMA_TAX_TIMEOUT_SECONDS = env.count("REVMA_TAX_TIMEOUT_SECONDS", 60)
REVMA_TAX_RETRY_SECONDS = env.count("REVMA_TAX_RETRY_SECONDS", 60)
REVMA_TAX_LAG_SECONDS = env.count("REVMA_TAX_LAG_SECONDS", 600)
REVMA_APPLICATION_DAYS = env.count("REVMA_APPLICATION_DAYS", 90)
REVMA_BATCH_SIZE = env.count("REVMA_BATCH_SIZE", 500)
REVMA_SWEEP_SECONDS = env.count("REVMA_SWEEP_SECONDS", 60)
REVMA_MAIL_RETRY_SECONDS = env.count("REVMA_MAIL_RETRY_SECONDS", 300)
REVMA_MAIL_PER_MINUTE = env.count("REVMA_MAIL_PER_MINUTE", 0)
REVMA_BIND = env.text("REVMA_BIND", "127.0.0.1:8000")
REVMA_PROCESSES = {
    part: env.count(f"REVMA_{part.upper()}_PROCESSES", 2)
    for part in ("web", "billing", "pdf", "mail", "tax")
}
REVMA_MANUAL_JOBS = env.some_of("REVMA_MANUAL_JOBS", TIMES)
REVMA_METRICS_TOKEN = env.text("REVMA_METRICS_TOKEN")
REVMA_STAFF_NEED_TOTP = env.production
REVMA_SESSION_IDLE_MINUTES = env.count(
    "REVMA_SESSION_IDLE_MINUTES", 60 if env.production else 20160
)
REVMA_SESSION_HOURS = env.count("REVMA_SESSION_HOURS", 12 if env.production else 336)
REVMA_REDIS_URL = env.redis_url()
REVMA_EXTRA_FONTS = env.fonts("REVMA_EXTRA_FONTS")
REVMA_PDF_ENGINE = env.pdf_engine("REVMA_PDF_ENGINE")

DEBUG = False
SECRET_KEY = env.secret_key()
SECRET_KEY_FALLBACKS = env.text("SECRET_KEY_FALLBACKS").split()
ALLOWED_HOSTS = env.words("ALLOWED_HOSTS", "localhost 127.0.0.1 [::1]")
_OWN_URL = f"https://{ALLOWED_HOSTS[0]}" if env.production else "http://localhost:8000"
REVMA_SITE_URL = env.text("REVMA_SITE_URL", _OWN_URL, "https?://.+").rstrip("/")
ROOT_URLCONF = "revma.urls"
WSGI_APPLICATION = "revma.wsgi.application"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
DATABASES = {"default": env.database()}

INSTALLED_APPS = [
    "revma",
    "billing",
    "customers",
    "tariffs",
    "unfold",
    "unfold.contrib.simple_history",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "simple_history",
    "rest_framework",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "revma.middleware.health_check",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "revma.middleware.bounded_requests",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "revma.access.sessions.ended_sessions",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "revma.middleware.language",
    "revma.middleware.back_office",
    "revma.backoffice.viewing.as_customer",
    "allauth.account.middleware.AccountMiddleware",
    "simple_history.middleware.HistoryRequestMiddleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["common.filters"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "revma.portal.branding.supplier",
            ],
        },
    }
]

LANGUAGE_CODE = "el"
LANGUAGES = [("el", "Ελληνικά"), ("en", "English")]
LANGUAGE_COOKIE_AGE = 365 * 24 * 3600
LOCALE_PATHS = [_ASSETS / "locale"]
FORMAT_MODULE_PATH = "revma.formats"
TIME_ZONE = "Europe/Athens"

STATIC_URL = "/static/"
STATICFILES_DIRS = [_ASSETS / "static"]
# Static files are indexed where they lie at start-up, so there is nothing to collect.
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 3600
MEDIA_ROOT = env.data_dir / "files"
FILE_UPLOAD_PERMISSIONS, FILE_UPLOAD_DIRECTORY_PERMISSIONS = FILE_MODE, FOLDER_MODE
STORAGES = {
    "default": env.file_store(),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}

vars().update(env.mail())
EMAIL_TIMEOUT = env.count("REVMA_MAIL_TIMEOUT_SECONDS", 30)
# Long enough for every step of one SMTP conversation to take its full time.
REVMA_MAIL_LEASE_SECONDS = 10 * EMAIL_TIMEOUT
DEFAULT_FROM_EMAIL = formataddr((REVMA_SUPPLIER["name"], REVMA_SUPPLIER["email"]))

if REVMA_REDIS_URL:
    CACHES = {
        "default": {
            "BACKEND": "django.core.cache.backends.redis.RedisCache",
            "LOCATION": REVMA_REDIS_URL,
            "OPTIONS": {"socket_connect_timeout": 5, "socket_timeout": 5},
        }
    }
CELERY_BROKER_URL = REVMA_REDIS_URL or "memory://localhost/"
CELERY_TASK_ALWAYS_EAGER = not REVMA_REDIS_URL
CELERY_TASK_IGNORE_RESULT = True
# A task that hangs would renew its lease for ever.
CELERY_TASK_TIME_LIMIT = 12 * 3600
CELERY_TASK_DEFAULT_QUEUE = "billing"
# Work in bulk has a higher number, and is taken only when no other work waits.
CELERY_TASK_ROUTES = {
    "billing.tasks.bill_batch": {"queue": "billing", "priority": 9},
    "billing.tasks.render_bills": {"queue": "pdf", "priority": 9},
    "billing.tasks.print_all": {"queue": "pdf", "priority": 6},
    "customers.tasks.send_in_turn": {"queue": "pdf", "priority": 3},
    "billing.tasks.send_tax_documents": {"queue": "tax"},
    "billing.tasks.send_bill": {"queue": "mail"},
    "billing.tasks.sweep": {"queue": "mail"},
    "revma.tasks.sweep": {"queue": "mail"},
    "customers.tasks.send_notice": {"queue": "mail"},
}
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 300_000
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
# The sweep finds lost tasks. With Kombu's own tracking of them, a worker that holds one
# crashes when Redis goes away.
CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_connect_timeout": 5, "ack_emulation": False}
CELERY_TIMEZONE = TIME_ZONE

AUTH_USER_MODEL = "customers.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": 10},
    },
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
    {"NAME": "revma.access.passwords.NotFromContext"},
]
PASSWORD_RESET_TIMEOUT = 3600
SESSION_COOKIE_AGE = 3600 * REVMA_SESSION_HOURS
LOGIN_REDIRECT_URL = "home"
ACCOUNT_ADAPTER = "revma.portal.sign_in.AccountAdapter"
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*"]
# An address is proved by the activation link, before the login exists.
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = ""
ACCOUNT_SESSION_REMEMBER = False
ACCOUNT_RATE_LIMITS = {
    "activate": "10/h/ip,3/h/key",
    "apply": "10/h/ip",
    "compare": "30/m/ip",
    "write": "30/h/user",
    "pay": "60/h/ip,20/h/key",
}
# A mailbox can already reset the password, so it must not stand in for the second step too.
ACCOUNT_REAUTHENTICATION_METHODS = {"password", "mfa"}
MFA_ADAPTER = "revma.access.two_steps.TwoStepAdapter"
# Nobody signs up, so nobody can claim another's address. Asking for a reset marks one unverified.
MFA_ALLOW_UNVERIFIED_EMAIL = True
MFA_TOTP_ISSUER = REVMA_SUPPLIER["name"]
MFA_TOTP_TOLERANCE = 1

CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "img-src": ["'self'", "data:"],
        "object-src": ["'none'"],
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'none'"],
    }
}
_PROXIES = env.count("REVMA_PROXIES", 1) if env.production else 0
ALLAUTH_TRUSTED_PROXY_COUNT = _PROXIES
if env.production:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = LANGUAGE_COOKIE_SECURE = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["revma.api.tokens.TokenAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["rest_framework.parsers.JSONParser"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "revma.api.paging.Pages",
    "DEFAULT_THROTTLE_CLASSES": [
        "rest_framework.throttling.AnonRateThrottle",
        "rest_framework.throttling.UserRateThrottle",
    ],
    "DEFAULT_THROTTLE_RATES": {"anon": "30/min", "user": f"{env.count('REVMA_API_RATE', 600)}/min"},
    "NUM_PROXIES": _PROXIES,
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "revma.api.conventions.handle_exception",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Revma",
    "VERSION": "1",
    "DESCRIPTION": "Send `Authorization: Bearer TOKEN`. Money and kWh are decimal strings.",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "POSTPROCESSING_HOOKS": [],
}
SIMPLE_HISTORY_REVERT_DISABLED = True
UNFOLD = unfold_settings(REVMA_SUPPLIER)

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "revma.monitoring.logs.JsonFormatter"}, "plain": {}},
    "handlers": {
        "stderr": {
            "class": "logging.StreamHandler",
            "formatter": "json" if env.production else "plain",
        }
    },
    "root": {"handlers": ["stderr"], "level": "INFO" if env.production else "WARNING"},
    "loggers": {
        **{
            name: {"handlers": [], "level": "ERROR", "propagate": True}
            for name in ("django", "django.server")
        },
        **{name: {"level": "ERROR"} for name in ("weasyprint", "fontTools", "pypdf")},
        **{name: {"level": "WARNING"} for name in ("celery.app.trace", "celery.worker.strategy")},
    },
}

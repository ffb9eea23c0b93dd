"""Points the settings at the demo's own folder. It runs before Django starts."""

import os
import re
from collections.abc import Sequence

DEFAULT_PORT = 8000
NOT_IN_PRODUCTION = "The demo has public passwords, so it never runs on production settings."
PASSWORD = "revma-demo"
LOGINS = {"customer": "customer@example.com", "staff": "staff@example.com"}


def enter_demo(arguments: Sequence[str]) -> None:
    """Whatever the shell has set, the demo touches no real database, broker or outside service."""
    if os.environ.get("REVMA_ENV") == "production":
        raise SystemExit(NOT_IN_PRODUCTION)
    for name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "REVMA_S3_BUCKET"):
        os.environ.pop(name, None)
    os.environ.update(REVMA_GATEWAY="stand-in", REVMA_CARD_STANDING_ORDERS="yes")
    os.environ.update(REVMA_TAX_CHANNEL_BUSINESS="stand-in", REVMA_TAX_CHANNEL_RETAIL="off")
    port = re.search(r"--port[ =](\d+)", " ".join(arguments))
    defaults = {
        "REVMA_DATA_DIR": "var/demo",
        "REVMA_SITE_URL": f"http://localhost:{port[1] if port else DEFAULT_PORT}",
        "REVMA_SUPPLIER_IBAN": "GR1601101250000000012300695",
        "REVMA_SUPPLIER_BIC": "ETHNGRAA",
        "REVMA_SUPPLIER_CREDITOR_ID": "GR00ZZZ999999993",
    }
    for name, value in defaults.items():
        os.environ[name] = os.environ.get(name) or value

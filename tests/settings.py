"""The real settings, kept away from any real data. REVMA_TEST_DATABASE_URL picks PostgreSQL."""

import atexit
import os
import shutil
import tempfile

_folder = tempfile.mkdtemp(prefix="revma-test-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
for _name in [name for name in os.environ if name.startswith("REVMA_") and "_TEST_" not in name]:
    del os.environ[_name]
os.environ.update(
    REVMA_DATA_DIR=_folder,
    DATABASE_URL=os.environ.get("REVMA_TEST_DATABASE_URL", ""),
    REDIS_URL="",
    EMAIL_URL="",
    ALLOWED_HOSTS="",
    REVMA_SUPPLIER_IBAN="GR1601101250000000012300695",
    REVMA_SUPPLIER_BIC="ETHNGRAA",
    REVMA_SUPPLIER_CREDITOR_ID="GR00ZZZ999999993",
)

from revma.settings import *  # noqa: E402, F403
from revma.settings import DATABASES  # noqa: E402

if not os.environ["DATABASE_URL"]:
    DATABASES["default"]["TEST"] = {"NAME": f"{_folder}/test.sqlite3"}
    DATABASES["default"]["OPTIONS"]["init_command"] += "PRAGMA synchronous=OFF;"
else:
    # A test's tables are tiny and never analysed, and its data need not outlive a crash.
    DATABASES["default"].setdefault("OPTIONS", {})["options"] = (
        "-c jit=off -c synchronous_commit=off"
    )
DATABASES["default"]["CONN_MAX_AGE"] = 0
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
CELERY_TASK_EAGER_PROPAGATES = True
# The tests' clock is in the past, so a browser would take every style and script for stale.
WHITENOISE_MAX_AGE = 10**9
# Otherwise each new test client would list every static file.
WHITENOISE_AUTOREFRESH = True

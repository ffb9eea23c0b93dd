"""Replays one acceptance scenario, and also checks every bill's tax documents.

Its arguments are an empty, migrated SQLite database to start from, and the scenario's folder.
"""

import json
import os
import shutil
import sys
from collections import defaultdict
from contextlib import redirect_stdout
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT), str(ROOT.parent / "shared")]
LEFT_OUT = ("deposit", "deposit_offset", "transfer")


def main(folder: Path, scratch: Path) -> int:
    from acceptance import check

    for name in [name for name in os.environ if name.startswith("REVMA_")]:
        del os.environ[name]
    os.environ.update(
        dict.fromkeys(("DATABASE_URL", "REDIS_URL", "EMAIL_URL"), ""),
        **check.read_json(folder / "scenario.json").get("settings", {}),
        REVMA_DATA_DIR=str(scratch / "data"),
        REVMA_TAX_CHANNEL_BUSINESS="files",
        REVMA_TAX_CHANNEL_RETAIL="files",
    )
    with open(os.devnull, "w") as quiet, redirect_stdout(quiet):
        check.replay(folder, scratch)
    right, faults = check.compare(folder, scratch)

    from django.core.management import call_command

    from tests.tax.helpers import load_schema, signed_sums

    for kind in ("bills", "tax_documents"):
        call_command("export_data", kind, "--output", scratch / kind)
    bills, documents = json.loads((scratch / "bills").read_text()), defaultdict(list)
    for each in json.loads((scratch / "tax_documents").read_text()):
        documents[each["bill"]].append(each["xml"])
    for bill in bills:
        gross = sum(Decimal(e["amount"]) for e in bill["lines"] if e["code"] not in LEFT_OUT)
        vat = sum(Decimal(e["amount"]) for e in bill["lines"] if e["code"] == "vat")
        if signed_sums(documents[bill["number"]], load_schema()) != (gross, vat):
            faults.append(f"{bill['number']}: its tax documents do not add up to it")
    count = sum(map(len, documents.values()))
    print(
        f"{folder.name}: {right} right, {count} tax documents of {len(bills)} bills",
        *faults,
        sep="\n",
    )
    return 1 if faults or not (right and count) else 0


with TemporaryDirectory() as name:
    Path(name, "data").mkdir()
    shutil.copy(sys.argv[1], Path(name, "data/revma.sqlite3"))
    sys.exit(main(Path(sys.argv[2]).resolve(), Path(name)))

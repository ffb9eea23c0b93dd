"""The peer's rate, from its own script in ../shared/bench."""

import json
import os
import subprocess
import sys
from pathlib import Path

from benchmarks.servers import ROOT, Postgres

SCRIPT = ROOT.parent / "shared/bench/tryton_bench.py"
PACKAGES = ("trytond==8.2.1", "trytond_account_invoice==8.2.0", "psycopg[binary,pool]")


def best_rate(database: Postgres, folder: Path) -> float | None:
    """Return its most invoices a second over three batch sizes, or None without the script."""
    if not SCRIPT.exists():
        print(f"No comparison with Tryton: {SCRIPT} is missing.", file=sys.stderr)
        return None
    tools, password = folder / "tryton/bin", folder / "tryton-password"
    password.write_text("a sample password for the peer")
    env = os.environ | {
        "TRYTOND_DATABASE__URI": database.url(""),
        "TRYTOND_DATABASE__PATH": str(folder),
        "TRYTONPASSFILE": str(password),
    }

    def run(*command: object) -> str:
        return subprocess.run(
            [*map(str, command)], env=env, check=True, capture_output=True, text=True
        ).stdout

    print("Installing and timing Tryton…", file=sys.stderr)
    run(sys.executable, "-m", "venv", tools.parent)
    run(tools / "pip", "install", *PACKAGES)
    database.create("bench")
    run(
        tools / "trytond-admin",
        "-d",
        "bench",
        "-u",
        "account_invoice",
        "--activate-dependencies",
        "--email",
        "admin@example.com",
    )
    results = run(tools / "python", SCRIPT, "bench", "--invoices", 50, "--batches", "1,10,50")
    return max(float(json.loads(line)["invoices_per_second"]) for line in results.splitlines())

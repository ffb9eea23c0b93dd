"""`make drill`: starts a whole stack, and has `benchmarks.faults` break it during a run."""

import argparse
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import django

from benchmarks import servers
from benchmarks.tax_faults import TaxChannels
from benchmarks.tax_servers import Aade, InvoSign


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--contracts", type=int, default=2000)
    parser.add_argument("--engine", choices=("weasyprint", "plutoprint"), default="weasyprint")
    servers.stop_on_signals()
    arguments = parser.parse_args()
    size = arguments.contracts
    with (
        TemporaryDirectory() as name,
        servers.postgres() as database,
        servers.Redis(folder := Path(name)) as redis,
        servers.MailServer() as mail,
        Aade() as aade,
        InvoSign() as provider,
    ):
        tax = TaxChannels(aade, provider)
        env = servers.environment(
            DATABASE_URL=database.create("drill"),
            REDIS_URL=redis.url,
            EMAIL_URL=mail.url,
            REVMA_DATA_DIR=folder,
            REVMA_PDF_ENGINE=arguments.engine,
            # Small batches and short waits, so that every fault lands in the run and heals soon.
            REVMA_BATCH_SIZE=max(1, size // 100),
            REVMA_SWEEP_SECONDS=3 + size // 200,
            REVMA_MAIL_RETRY_SECONDS=1,
            REVMA_MAIL_TIMEOUT_SECONDS=3,
            REVMA_MANUAL_JOBS=(
                "review_deposits run_billing prepare_debits run_collections send_notices"
            ),
            **tax.settings(),
        )
        os.environ.clear()
        os.environ.update(env)
        django.setup()
        from benchmarks.faults import Drill

        try:
            faults = Drill(size, folder, database, redis, mail, tax=tax).run()
        except (TimeoutError, ChildProcessError) as error:
            faults = [str(error)]
        for log in folder.glob("*.log") if faults else ():
            print(f"--- {log.name}\n{log.read_text()[-3000:]}")
    print("\n".join(faults) or "The drill passed.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())

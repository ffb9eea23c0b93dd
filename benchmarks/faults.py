"""The drill's faults, and what must be true afterwards with no repair by hand."""

import os
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from threading import Lock
from typing import Any

from django.core.files.storage import default_storage
from django.db import connection
from django.db.models import Count
from django.utils import timezone

from benchmarks import book, doubled, servers  # noqa: F401
from benchmarks.tax_faults import TaxChannels
from billing.accounting.verify import verify
from billing.models import Bill, Delivery, JobRun, Payment, RunBatch, TaxDocument
from billing.runs.run import start_run
from common.periods import DAY
from customers.models import Contract, Customer
from revma.celery import QUEUES
from revma.management.commands.serve import command_line

UNKNOWN, SILENT = "sample3@example.com", "sample5@example.com"
MAIL_PROCESSES = 2
ERASED = "to be anonymised"


@dataclass
class Drill:
    size: int
    folder: Path
    database: servers.Postgres
    redis: servers.Redis
    mail: servers.MailServer
    workers: dict[str, servers.Process] = field(default_factory=dict)
    missed: list[str] = field(default_factory=list)
    trouble: Iterator[str] = field(default_factory=lambda: iter(()))
    redis_in_hand: Any = field(default_factory=Lock)
    workers_in_hand: Any = field(default_factory=Lock)
    tax: TaxChannels = field(kw_only=True)

    def run(self) -> list[str]:
        book.build(self.size, 0)
        (self.folder / "store").mkdir()
        self._point_store_at("store")
        self.mail.answer = self._answer
        self.tax.prepare()
        started, job_due_at = time.monotonic(), _a_minute_soon()
        os.environ["DRILL_JOB_TIME"] = f"{job_due_at:%H:%M}"
        with ExitStack() as running:
            for part in (*QUEUES, "beat"):
                command = [
                    word.replace("revma.celery", "benchmarks.doubled")
                    for word in command_line(part)
                ]
                self.workers[part] = running.enter_context(
                    servers.Process(command, log=self.folder / f"{part}.log")
                )
            beside = running.enter_context(ThreadPoolExecutor(2))
            outage = beside.submit(self._lose_redis_at, job_due_at)
            tax_faults = beside.submit(self.tax.break_things, lambda: self._kill("tax"))
            print("Every task is queued twice. Two runs start at once.", flush=True)
            with ThreadPoolExecutor(2) as threads:
                list(threads.map(_start_run, range(2)))
            self._break_things()
            left = (
                RunBatch.objects.filter(done=False),
                TaxDocument.objects.filter(state__in=("waiting", "unsure")),
                Delivery.objects.filter(state__in=("pending", Delivery.UNMARKED)),
            )
            self._wait(lambda: not any(rows.exists() for rows in left), "the end")
            outage.result()
            tax_faults.result()
            self._wait(JobRun.objects.filter(status="done").exists, "the daily job")
        print(f"Finished after {time.monotonic() - started:.0f} s.")
        return [*self.missed, *self._faults(), *self.tax.faults()]

    def _break_things(self) -> None:
        def billed() -> int:
            return Bill.objects.count()

        def mailed() -> int:
            return len(self.mail.messages)

        self._at(0.03, billed, "import payments", self._import_payments)
        self._at(0.15, billed, "kill -9 the billing worker", lambda: self._kill("billing"))
        self._at(0.30, billed, "restart Redis empty", self._restart_redis)
        self._at(0.50, billed, "cut the database connections", self._cut_connections)
        self._at(0.10, mailed, "the mail server refuses with 451 and hangs", self._upset_mail)
        self._at(0.20, mailed, "the file store fails", self._break_store)
        self._at(
            0.35, mailed, "kill -9 the PDF and mail workers", lambda: self._kill("pdf", "mail")
        )
        self._at(0.50, mailed, "cut the database connections", self._cut_connections)
        self._at(0.60, mailed, "restart Redis empty", self._restart_redis)

    def _at(
        self, share: float, progress: Callable[[], int], name: str, fault: Callable[[], None]
    ) -> None:
        self._wait(lambda: progress() >= share * self.size, name)
        reached = progress()
        print(f"At {reached} {progress.__name__}: {name}.", flush=True)
        if reached >= self.size - 2:
            self.missed.append(f"The work was over before this fault: {name}.")
        fault()

    def _wait(self, ready: Callable[[], bool], what: str) -> None:
        def ready_and_alive() -> bool:
            with self.workers_in_hand:
                dead = [part for part, each in self.workers.items() if not each.is_running()]
            if dead:
                raise ChildProcessError(f"The {dead[0]} process stopped by itself.")
            return ready()

        servers.wait_until(ready_and_alive, what, seconds=120 + self.size)

    def _import_payments(self) -> None:
        rows = (
            (book.supply_number(n), book.RUN_DATE - DAY, "10.00", f"P{n}")
            for n in range(0, self.size, 2)
        )
        book.load("payments", book.table(book.PAYMENT, rows))

    def _kill(self, *parts: str) -> None:
        with self.workers_in_hand:
            for part in parts:
                self.workers[part].kill()
                self.workers[part].start()

    def _restart_redis(self) -> None:
        with self.redis_in_hand:
            self.redis.kill()
            time.sleep(1)
            self.redis.start()

    def _lose_redis_at(self, due_at: datetime) -> None:
        """Keep Redis down from just before the daily job is due until beat has given it up."""
        time.sleep(max(0, due_at.timestamp() - 3 - time.time()))
        with self.redis_in_hand:
            self.redis.kill()
            print("Redis is lost at the moment of a daily job.", flush=True)
            if time.time() > due_at.timestamp():
                self.missed.append("The daily job was due before Redis was lost.")
            Customer.objects.create(tax_id=ERASED, name="Sample", erased_date=book.RUN_DATE)
            connection.close()
            time.sleep(max(0, due_at.timestamp() + 10 - time.time()))
            self.redis.start()

    def _cut_connections(self) -> None:
        connection.close()
        self.database.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = 'drill'"
        )

    def _upset_mail(self) -> None:
        self.trouble = iter(["451 Try again later", "hang", "451 Try again later", "hang"])

    def _answer(self, recipient: str) -> str | None:
        return {UNKNOWN: "550 No such user", SILENT: "hang later"}.get(recipient) or next(
            self.trouble, None
        )

    def _break_store(self) -> None:
        self._point_store_at("secret_key")  # A file, where a folder should be.
        failed = Delivery.objects.filter(error__regex="Directory|directory|FileExists")
        servers.wait_until(failed.exists, "the file store's failure to show")
        self._point_store_at("store")

    def _point_store_at(self, name: str) -> None:
        (self.folder / "next").symlink_to(name)
        (self.folder / "next").replace(self.folder / "files")

    def _faults(self) -> Iterator[str]:
        yield from verify()
        if wrong := Contract.objects.annotate(count=Count("bills")).exclude(count=1).count():
            yield f"{wrong} contracts do not have exactly one bill."
        if JobRun.objects.count() != 1 or Customer.objects.filter(tax_id=ERASED).exists():
            yield "The daily job was not done exactly once."
        if Payment.objects.count() != len(range(0, self.size, 2)):
            yield "Payments were lost or repeated."
        received = Counter(str(message["To"]) for message in self.mail.messages)
        for delivery in Delivery.objects.select_related("bill__contract__customer"):
            address = delivery.bill.contract.customer.email
            with default_storage.open(delivery.pdf) as file:
                if not file.read().rstrip().endswith(b"%%EOF"):
                    yield f"{delivery} has no whole PDF."
            expected = ("failed" if address in (UNKNOWN, SILENT) else "sent", address != UNKNOWN)
            if (delivery.state, address in received) != expected:
                yield (
                    f"{delivery} is {delivery.state}, "
                    f"and arrived {received[address]} times. {delivery.error}"
                )
        repeats = sum(received.values()) - len(received)
        if repeats > MAIL_PROCESSES:
            yield f"{repeats} mails were repeated, more than the killed processes explain."
        if len({message["Message-ID"] for message in self.mail.messages}) != len(received):
            yield "A repeated mail has a Message-ID of its own."
        print(
            f"{Bill.objects.count()} bills; {len(received)} mails arrived, {repeats} of them "
            f"twice; {Delivery.objects.filter(state='failed').count()} shown as failed."
        )


def _a_minute_soon() -> datetime:
    """Return the start of a minute, today, by which the workers and beat will be up."""
    while True:
        now = timezone.localtime()
        soon = (now + timedelta(seconds=85)).replace(second=0, microsecond=0)
        if soon.date() == now.date():
            return soon
        time.sleep(1)


def _start_run(_: int) -> None:
    start_run(book.RUN_DATE, today=book.RUN_DATE)
    connection.close()

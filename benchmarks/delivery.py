"""Whole runs on real workers: from pricing, through the PDF, to the mail server's acceptance."""

import shutil
import socketserver
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from threading import Thread
from typing import NamedTuple

from benchmarks import processes, servers
from benchmarks.bench import RELEASE, Bench, Row, times

_PARTS = ("billing", "pdf", "mail", "beat")
_START = """
from benchmarks.book import RUN_DATE
from benchmarks.servers import wait_until
from billing.runs.run import start_run
from revma.celery import app
wait_until(lambda: len(app.control.ping(timeout=0.5)) == 3, "the workers")
print(flush=True)
input()
start_run(RUN_DATE, today=RUN_DATE)
"""
_DAILY_JOBS = "review_deposits run_billing prepare_debits run_collections send_notices anonymise"


class Run(NamedTuple):
    """Times are for one bill, in milliseconds."""

    ms: float
    workers_ms: float
    servers_ms: float
    alone_ms: float
    megabytes: int

    @property
    def processor_ms(self) -> float:
        return self.workers_ms + self.servers_ms


def beside_the_release(bench: Bench) -> Iterator[Row]:
    size = bench.small // 5
    old = _run(bench, size, root=bench.release)
    new = _run(bench, size)
    yield (
        f"A bill from pricing to the mail server, on PlutoPrint, beside {RELEASE}",
        f"{new.ms:.1f} ms and {old.ms:.1f} ms",
        f"{old.ms / new.ms:.1f}× as fast",
    )


def whole_runs(bench: Bench) -> Iterator[Row]:
    """The large run takes too long to repeat, so each is made once."""
    bench.book(bench.large)
    small = _run(bench, bench.small, with_alone=True)
    yield (
        "The processor time of that path, beside PlutoPrint alone",
        f"{small.workers_ms:.1f} ms in the workers and {small.servers_ms:.1f} ms in PostgreSQL "
        f"and Redis, and {small.alone_ms:.1f} ms",
        f"{small.processor_ms / small.alone_ms:.2f}× the time",
    )
    large = _run(bench, bench.large, with_alone=True)
    yield (
        f"A bill in a whole run of {bench.large:,}, beside {bench.small:,}",
        *times(large.ms, small.ms, "ms"),
    )
    yield "Its processor time in those runs", *times(large.processor_ms, small.processor_ms, "ms")
    yield "PlutoPrint alone during those runs", *times(large.alone_ms, small.alone_ms, "ms")
    yield "The largest worker in those runs", f"{large.megabytes} MB and {small.megabytes} MB", ""


def _run(bench: Bench, size: int, *, root: Path = servers.ROOT, with_alone: bool = False) -> Run:
    name = bench.fresh(bench.book(size) if root == servers.ROOT else bench.book(size, root=root))
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, bench.folder / "files", ignore_errors=True)
        redis, sink = stack.enter_context(servers.Redis(bench.folder)), stack.enter_context(_sink())
        env = bench.env(
            name,
            PYTHONPATH=root,
            REDIS_URL=redis.url,
            EMAIL_URL=f"smtp://{servers.HOST}:{sink.server_address[1]}",
            REVMA_PDF_ENGINE="plutoprint",
            REVMA_MANUAL_JOBS=_DAILY_JOBS,
        )
        workers = [
            stack.enter_context(
                servers.Process(
                    servers.revma("serve", "--only", part, root=root),
                    log=bench.folder / f"{part}.log",
                    env=env,
                    cwd=root,
                )
            ).pid
            for part in _PARTS
        ]
        groups = workers, [bench.database.pid, redis.pid]

        def spent() -> list[float]:
            return [sum(map(processes.processor_seconds, each)) for each in groups]

        command, pipe = servers.revma("shell", "-v0", "-c", _START, root=root), subprocess.PIPE
        with subprocess.Popen(command, env=env, cwd=root, stdin=pipe, stdout=pipe) as starter:
            assert starter.stdout
            starter.stdout.readline()
            before, started, megabytes = spent(), time.monotonic(), 0
            starter.communicate(b"\n")
        beside = ThreadPoolExecutor(1)
        stack.callback(beside.shutdown, wait=False)
        alone = beside.submit(bench.job, name, "pluto_alone", size) if with_alone else None
        while len(sink.accepted_at) < size:
            if time.monotonic() - max([started, *sink.accepted_at[-1:]]) > 120:
                raise TimeoutError((bench.folder / "pdf.log").read_text()[-3000:])
            megabytes = max(megabytes, *map(processes.peak_megabytes, workers))
            time.sleep(1)
        seconds = [
            sink.accepted_at[-1] - started,
            *(a - b for a, b in zip(spent(), before, strict=True)),
        ]
        sent = bench.database.execute("SELECT count(*) FROM billing_delivery WHERE pdf != ''", name)
        assert len(sink.accepted_at) == size == sent[0][0]
        ms, workers_ms, servers_ms = (1000 * each / size for each in seconds)
        return Run(ms, workers_ms, servers_ms, alone.result()["ms"] if alone else 0, megabytes)


class _Sink(socketserver.ThreadingTCPServer):
    """An SMTP server that only counts. aiosmtpd would take a fifth of the cores under test."""

    daemon_threads = True

    def __init__(self) -> None:
        super().__init__((servers.HOST, 0), _Conversation)
        self.accepted_at: list[float] = []


class _Conversation(socketserver.StreamRequestHandler):
    server: _Sink

    def handle(self) -> None:
        self.wfile.write(b"220 Ready\r\n")
        while (verb := self.rfile.readline()[:4].upper()) not in (b"", b"QUIT"):
            if verb == b"DATA":
                self.wfile.write(b"354 Go on\r\n")
                message = b""
                while not message.endswith(b"\r\n.\r\n"):
                    if not (more := self.connection.recv(1 << 20)):
                        return
                    message += more
                if b"application/pdf" in message:
                    self.server.accepted_at.append(time.monotonic())
            self.wfile.write(b"250 OK\r\n")
        self.wfile.write(b"221 Bye\r\n")


@contextmanager
def _sink() -> Iterator[_Sink]:
    with _Sink() as sink:
        Thread(target=sink.serve_forever, daemon=True).start()
        try:
            yield sink
        finally:
            sink.shutdown()

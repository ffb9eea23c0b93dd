"""Throwaway PostgreSQL, Redis, SMTP and Revma processes on loopback."""

import asyncio
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from email import message_from_bytes, policy
from email.message import EmailMessage
from pathlib import Path
from typing import Any

import psycopg
from aiosmtpd.controller import Controller

ROOT = Path(__file__).parent.parent
HOST = "127.0.0.1"


def postgresql_tool(name: str) -> str | None:
    installed = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return str(installed[-1]) if installed else shutil.which(name)


def free_port() -> int:
    with socket.create_server((HOST, 0)) as listener:
        return int(listener.getsockname()[1])


def wait_until(ready: Callable[[], Any], what: str, *, seconds: float = 90) -> None:
    deadline = time.monotonic() + seconds
    while not ready():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds:.0f} s for {what}.")
        time.sleep(0.05)


def is_listening(port: int) -> bool:
    with suppress(OSError), socket.create_connection((HOST, port), timeout=1):
        return True
    return False


def environment(**variables: object) -> dict[str, str]:
    """Return this process's environment with only the given Revma settings."""
    own = ("REVMA_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL", "SECRET_KEY", "ALLOWED_HOSTS")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(own)}
    given = {name: str(value) for name, value in variables.items()}
    return kept | {"DJANGO_SETTINGS_MODULE": "revma.settings", "PYTHONPATH": str(ROOT)} | given


class Guard:
    """Runs a command if this process ends without calling it off, even by kill -9."""

    def __init__(self, command: Sequence[str], *, user: str | None = None) -> None:
        self._process = subprocess.Popen(
            ["sh", "-c", 'read -r _; exec "$@"', "sh", *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd="/",
            user=user,
            start_new_session=True,
        )

    def call_off(self) -> None:
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        self._process.stdin.close()


def stop_on_signals() -> None:
    """Treat being told to end as Ctrl-C, so that everything is tidied away."""
    for each in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(each, signal.default_int_handler)


class Process:
    """A process with its children, which can be killed and started again."""

    def __init__(
        self,
        command: Sequence[str],
        *,
        log: Path,
        env: Mapping[str, str] | None = None,
        cwd: Path | None = None,
    ) -> None:
        self._command, self._log, self._env, self._cwd = command, log, env, cwd
        self.start()

    def start(self) -> None:
        with self._log.open("ab") as log:
            self._process = subprocess.Popen(
                self._command,
                env=self._env,
                cwd=self._cwd,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self.pid = self._process.pid
        self._guard = Guard(["sh", "-c", f"kill -9 -{self.pid}"])

    def is_running(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._guard.call_off()

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()


def revma(*arguments: object, root: Path = ROOT) -> list[str]:
    return [sys.executable, str(root / "manage.py"), *map(str, arguments)]


class Postgres:
    def __init__(self, port: int, pid: int) -> None:
        self.port, self.pid = port, pid

    def url(self, database: str) -> str:
        return f"postgresql://revma@{HOST}:{self.port}/{database}"

    def execute(self, statement: str, database: str = "postgres") -> list[Any]:
        with psycopg.connect(self.url(database), autocommit=True) as connection:
            cursor = connection.execute(statement.encode())
            return cursor.fetchall() if cursor.description else []

    def create(self, database: str, template: str = "template1") -> str:
        self.execute(f"DROP DATABASE IF EXISTS {database} WITH (FORCE)")
        self.execute(f"CREATE DATABASE {database} TEMPLATE {template}")
        return self.url(database)


@contextmanager
def postgres() -> Iterator[Postgres]:
    """A cluster with the two settings that docs/operations.md recommends, and fsync on."""
    folder, port = tempfile.mkdtemp(prefix="revma-postgres-"), free_port()
    # PostgreSQL refuses to run as root.
    user = "postgres" if os.geteuid() == 0 else None
    if user:
        shutil.chown(folder, user)

    def tool(name: str, *arguments: str) -> None:
        command = [postgresql_tool(name) or name, "--pgdata", folder, *arguments]
        subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

    options = f"-p {port} -h {HOST} -k {folder} -c shared_buffers=1GB -c max_wal_size=4GB"
    stop = [postgresql_tool("pg_ctl") or "pg_ctl", "--pgdata", folder, "stop", "--mode=immediate"]
    guard = Guard(["sh", "-c", '"$@"; rm -r "$3"', "sh", *stop], user=user)
    try:
        tool(
            "initdb",
            "--username=revma",
            "--auth=trust",
            "--encoding=UTF8",
            "--locale=C.UTF-8",
            "--no-sync",
        )
        tool("pg_ctl", "start", "--wait", "--log", f"{folder}/log", "--options", options)
        yield Postgres(port, int(Path(folder, "postmaster.pid").read_text().split()[0]))
    finally:
        with suppress(subprocess.CalledProcessError):
            tool("pg_ctl", "stop", "--mode=immediate")
        shutil.rmtree(folder)
        guard.call_off()


class Redis(Process):
    """It keeps nothing on disk, so it comes back empty."""

    def __init__(self, folder: Path, *, certificate: Path | None = None) -> None:
        """`certificate` is a file with a certificate and its key, for TLS."""
        self.port = free_port()
        self.url = f"redis{'s' if certificate else ''}://{HOST}:{self.port}/0"
        options = ["--bind", HOST, "--save", "", "--dir", str(folder)]
        if certificate:
            options += ["--port", "0", "--tls-port", str(self.port), "--tls-auth-clients", "no"]
            options += ["--tls-cert-file", str(certificate), "--tls-key-file", str(certificate)]
        else:
            options += ["--port", str(self.port)]
        super().__init__(["redis-server", *options], log=folder / "redis.log")

    def start(self) -> None:
        super().start()
        wait_until(lambda: is_listening(self.port), "Redis")

    def __enter__(self) -> "Redis":
        return self


class MailServer:
    """Keeps what it accepts. `answer` may return "hang", "hang later", or an SMTP refusal."""

    def __init__(self, **options: Any) -> None:
        port = self.port = free_port()
        self.url = f"smtp://{HOST}:{port}"
        self.messages: list[EmailMessage] = []
        self.answer: Callable[[str], str | None] = lambda recipient: None
        self.peers: set[Any] = set()
        self.answer_to_data: str | None = None
        self._controller = Controller(self, hostname=HOST, port=port, ready_timeout=30, **options)

    async def handle_RCPT(
        self, server: Any, session: Any, envelope: Any, address: str, _: Any
    ) -> str:
        self.peers.add(session.peer)
        answer = envelope.answer = self.answer(address)
        if answer == "hang":
            await asyncio.sleep(600)
        if answer not in (None, "hang later"):
            return str(answer)
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server: Any, session: Any, envelope: Any) -> str:
        if self.answer_to_data:
            return self.answer_to_data
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        if envelope.answer == "hang later":
            await asyncio.sleep(600)
        return "250 OK"

    def __enter__(self) -> "MailServer":
        self._controller.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._controller.stop()

import os
import signal
import subprocess
import sys
import time
from argparse import ArgumentParser
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.management.base import CommandError

from revma.celery import QUEUES
from revma.management.base import RevmaCommand

PARTS = ("web", *QUEUES, "beat")
SETTLED_SECONDS = 30


class Command(RevmaCommand):
    help = "Start the site, and with Redis also the workers and the schedule."
    needs_setup = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--only", choices=PARTS, help="Become that one process, for a supervisor."
        )

    def handle(self, *, only: str | None, **_: Any) -> None:
        if only not in (None, "web") and not settings.REVMA_REDIS_URL:
            raise CommandError("Workers and the schedule need REDIS_URL.")
        if only is None:
            call_command("setup", verbosity=0)
        if only in (None, "web"):
            call_command("check", deploy=settings.REVMA_PRODUCTION, databases=["default"])
        if only:
            os.execv(sys.executable, command_line(only))
        parts = PARTS if settings.REVMA_REDIS_URL else PARTS[:1]
        self.say(f"Starting {', '.join(parts)}. The site is at {settings.REVMA_SITE_URL}/")
        self.stdout.flush()
        _supervise(parts)


def command_line(part: str) -> list[str]:
    processes = str(settings.REVMA_PROCESSES.get(part))
    if part == "web":
        options = [
            "--bind",
            settings.REVMA_BIND,
            "--workers",
            processes,
            "--timeout",
            "300",
            "--no-control-socket",
        ]
        return [sys.executable, "-m", "gunicorn", "revma.wsgi", *options]
    celery = [sys.executable, "-m", "celery", "--quiet", "--app", "revma.celery"]
    if part == "beat":
        return [*celery, "beat", "--schedule", str(settings.REVMA_DATA_DIR / "beat")]
    options = [
        "--queues",
        part,
        "--hostname",
        f"{part}-{os.getpid()}@%h",
        "--concurrency",
        processes,
    ]
    return [
        *celery,
        "worker",
        *options,
        "--without-gossip",
        "--without-mingle",
        "--without-heartbeat",
    ]


def _supervise(parts: Sequence[str]) -> None:
    """Start a part again if it dies. If it cannot stay up, stop them all, so that someone knows."""
    children: dict[str, subprocess.Popen[bytes]] = {}
    started: dict[str, float] = {}
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        while True:
            for part in parts:
                if child := children.get(part):
                    if child.poll() is None:
                        continue
                    with suppress(ProcessLookupError):
                        os.killpg(child.pid, signal.SIGKILL)  # What it left behind.
                    if time.monotonic() - started[part] < SETTLED_SECONDS:
                        raise CommandError(f"{part} stopped, so the rest is being stopped too.")
                children[part] = subprocess.Popen(command_line(part), start_new_session=True)
                started[part] = time.monotonic()
            time.sleep(0.5)
    except KeyboardInterrupt:
        pass
    finally:
        for child in children.values():
            child.terminate()
        for child in children.values():
            child.wait()

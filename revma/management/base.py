"""What Revma's commands share: dates, progress bars and plain refusals."""

import io
import sys
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import IO, Any

from django.core.management.base import BaseCommand, CommandError
from django.db import OperationalError, connection
from django.utils import timezone, translation
from tqdm import tqdm

from billing import daily
from billing.jobs import record
from billing.models import BillCounter
from common.files import dates
from common.formats import tally
from common.refusals import Refusal


class RevmaCommand(BaseCommand):
    requires_system_checks: list[str] = []
    needs_setup = True

    @property
    def today(self) -> date:
        return timezone.localdate()

    def execute(self, *args: Any, **options: Any) -> Any:
        # A name that the terminal cannot show must not stop a report of work that is done.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
                stream.reconfigure(errors="backslashreplace")
        try:
            if options.get("date"):  # call_command hands over a keyword as it was given.
                options["date"] = day_argument(options["date"])
            with translation.override("en"):
                if (
                    self.needs_setup
                    and BillCounter._meta.db_table not in connection.introspection.table_names()
                ):
                    raise Refusal("The database is not set up. Run the setup command first.")
                return super().execute(*args, **options)
        except Refusal as refusal:
            raise CommandError(refusal.cause) from refusal
        except OperationalError as error:
            raise CommandError(f"The database cannot be used: {error}") from error

    def say(self, text: str) -> None:
        self.stdout.write(text)


def progress(what: str) -> Callable[[Sequence[Any]], Iterable[Any]]:
    """Show a bar on a terminal, once the work has lasted a moment."""
    return lambda items: tqdm(items, desc=what, delay=0.5, leave=False, disable=None)


def writing_to(path: Path | str) -> IO[bytes]:
    try:
        return Path(path).open("wb")
    except OSError as error:
        raise Refusal(f"{path} cannot be written: {error.strerror}.") from error


def day_argument(text: str | date) -> date:
    try:
        with translation.override("en"):
            return dates.day(text)
    except Refusal as refusal:
        raise ArgumentTypeError(f"'{text}': {refusal.cause}") from refusal


def add_date(parser: ArgumentParser) -> None:
    parser.add_argument("--date", type=day_argument, help="The day to act on. Today by default.")


class DailyJobCommand(RevmaCommand):
    """Runs the daily job that the command's module is named for."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_date(parser)

    def handle(self, **options: Any) -> None:
        name, day = self.__module__.rpartition(".")[2], options["date"] or self.today
        started_at = timezone.now()
        done = daily.JOBS[name](day, today=self.today, track=progress(name))
        record.done_by_hand(name, day, done, started_at=started_at)
        self.say(f"{day}: {tally(done) or 'nothing to do'}.")

from argparse import ArgumentParser
from datetime import date
from pathlib import Path
from typing import Any

from billing.takeover.leaving import FILES, export_book, last_issue_date
from common.formats import counted
from common.periods import DAY
from revma.management.base import RevmaCommand, day_argument, progress


class Command(RevmaCommand):
    help = "Write the whole book in the files that take_over reads. It changes nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, help="A new or empty folder.")
        parser.add_argument(
            "--date", type=day_argument, help="The day of the balances. The first with no bills."
        )

    def handle(self, *, folder: Path, date: date | None, **_: Any) -> None:
        day = date or max(self.today, last_issue_date() + DAY)
        counts = export_book(Path(folder), day=day, track=progress("export_book"))
        self.say(f"The book at the start of {day} is in {folder}:")
        for name in FILES:
            self.say(f"  {name}.csv: {counted(counts[name], 'rows')}")
        if counts["left_out"]:
            self.say("Read left_out.csv: it lists what a person must carry over.")

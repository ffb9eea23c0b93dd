from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from billing.accounting.reports import REPORTS, write_sheet
from common.formats import counted
from common.periods import Period
from revma.management.base import RevmaCommand, day_argument, writing_to


class Command(RevmaCommand):
    help = "Write an accounting report as a workbook. For a book too large to wait for on screen."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", choices=REPORTS)
        parser.add_argument("first_day", type=day_argument)
        parser.add_argument("last_day", type=day_argument)
        parser.add_argument("--output", type=Path, required=True, metavar="FILE")

    def handle(self, *, name: str, output: Path, **options: Any) -> None:
        sheet = REPORTS[name][1](Period(options["first_day"], options["last_day"]))
        with writing_to(output) as file:
            write_sheet(file, sheet)
        self.say(f"{output}: {counted(len(sheet.rows), 'rows')}.")

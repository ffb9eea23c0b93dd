from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from billing.takeover import sheets
from billing.takeover.comparing import compare_bills
from common import formats
from revma.management.base import RevmaCommand, day_argument, progress, writing_to

SHOWN = 15


class Command(RevmaCommand):
    help = "Price the earlier system's bills again, and say what differs. It changes nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--from", type=day_argument, help="The first issue date to compare.")
        parser.add_argument("--until", type=day_argument, help="The last one.")
        parser.add_argument("--output", type=Path, metavar="FILE.xlsx")

    def handle(self, **options: Any) -> None:
        first, last = (options[name] and day_argument(options[name]) for name in ("from", "until"))
        if first and last and last < first:
            raise CommandError("--until is before --from.")
        comparison = compare_bills(
            from_date=first, until_date=last, today=self.today, track=progress("compare_bills")
        )
        for line in sheets.headlines(comparison):
            self.say(line)
        found = sheets.findings(comparison)
        for each in found[:SHOWN]:
            figures, (example, worked) = each.figures, each.examples[0]
            self.say(f"\n{each.line} ({figures.code}), {each.programme}: {each.cause}")
            self.say(f"  {formats.counted(figures.bills, 'bills')}: {_both(figures)}.")
            self.say(f"  Such as {example.number}: {_both(example)}" + (worked and f" = {worked}"))
        if len(found) > SHOWN:
            self.say(f"\n{len(found) - SHOWN} more. Give --output FILE.xlsx to have them all.")
        if options["output"]:
            with writing_to(options["output"]) as file:
                sheets.write_comparison(file, comparison)


def _both(figures: Any) -> str:
    return f"the earlier system {figures.old} €, Revma {figures.new} €"

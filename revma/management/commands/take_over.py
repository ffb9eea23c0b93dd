from argparse import ArgumentParser
from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError
from django.utils import timezone

from billing.models import TakeOver
from billing.takeover import inviting, sheets
from billing.takeover.discarding import discard
from billing.takeover.results import Outcome
from billing.takeover.taking import take_over
from common.files.source import Source
from common.formats import counted, tally
from common.wording import in_words
from customers.models import Contract
from revma.management.base import RevmaCommand, day_argument, progress, writing_to

SHOWN = 50


class Command(RevmaCommand):
    help = "Prove the contracts that wait, and take over those that pass. It can be repeated."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("--date", type=day_argument, help="The first day on which the contracts are Revma's.")
        add("--balances", type=Path, metavar="FILE", help="The balances at the start of that day.")
        add("--dry-run", action="store_true", help="Prove, and take nothing over.")
        add("--wave", action="store_true", help="Contracts that FILE does not name come later.")
        add("--output", type=Path, metavar="FILE.xlsx", help="Write all that is still wrong.")
        add("--invite", type=int, metavar="N", help="Send that day's customers N links an hour.")
        add("--discard", nargs="*", metavar="SUPPLY", help="Discard these that wait, or all.")

    def handle(self, **options: Any) -> None:
        day, path, rate = options["date"], options["balances"], options["invite"]
        if options["discard"] is not None:
            if path or rate is not None:
                raise CommandError("--discard takes supply numbers, and no other file or rate.")
            self._discard(options["discard"], dry_run=options["dry_run"])
        elif not day or not (path or rate is not None):
            raise CommandError("Give --date with --balances or --invite, or give --discard.")
        elif rate is not None and (rate < 0 or path or options["dry_run"]):
            raise CommandError("--invite takes a rate of 0 or more, and only --date beside it.")
        elif rate is not None:
            self._invite(day, rate)
        else:
            self._take_over(Source.from_path(Path(path)), day, options)

    def _take_over(self, source: Source, day: date, options: dict[str, Any]) -> None:
        dry_run, partial = options["dry_run"], options["wave"]
        if options["output"]:
            writing_to(options["output"]).close()  # Better to fail now than after the take-over.
        outcome = take_over(
            source,
            day=day,
            today=self.today,
            dry_run=dry_run,
            partial=partial,
            track=progress("take_over"),
        )
        if outcome.taken and not dry_run:
            about = {"name": source.name[-200:], "partial": partial, "outcome": outcome}
            TakeOver.objects.create(date=day, done=True, **about)
        self._report(outcome, day, dry_run=dry_run)
        for each in outcome.warnings[:SHOWN]:
            self.say(f"Worth a look: {each.supply_number}: {in_words(each.cause)}")
        if options["output"]:
            with writing_to(options["output"]) as file:
                sheets.write_outcome(file, outcome)
        if outcome.obstacles:
            listed = [f"{e.supply_number}: {in_words(e.cause)}" for e in outcome.obstacles[:SHOWN]]
            if (more := len(outcome.obstacles) - SHOWN) > 0:
                listed.append(f"{more} more. Give --output FILE.xlsx to have them all.")
            raise CommandError("\n".join(["These are not taken over:", *listed]))

    def _report(self, outcome: Outcome, day: date, *, dry_run: bool) -> None:
        verb = "would be taken over (dry run)" if dry_run else "taken over"
        before = f", {outcome.already} taken over before" if outcome.already else ""
        self.say(f"{day}: {counted(outcome.taken, 'contracts')} {verb}{before}.")
        for row in (["", "Earlier system", "Revma", "Difference"], *sheets.control_totals(outcome)):
            self.say(f"  {row[0]:16}" + "".join(f"{each:>16}" for each in row[1:]))

    def _discard(self, numbers: list[str], *, dry_run: bool) -> None:
        waiting = Contract.objects.incoming()
        if numbers:
            waiting = waiting.filter(supply_number__in=numbers)
        if others := set(numbers) - set(waiting.values_list("supply_number", flat=True)):
            raise CommandError(f"These do not wait to be taken over: {', '.join(sorted(others))}.")
        if dry_run:
            self.say(f"{counted(waiting.count(), 'contracts')} would be discarded (dry run).")
        else:
            self.say(f"{tally(discard(waiting, today=self.today)) or 'Nothing waits'}.")

    def _invite(self, day: date, rate: int) -> None:
        wave = TakeOver.objects.filter(date=day, dry_run=False).order_by("pk").last()
        if wave is None:
            raise CommandError(f"Nothing was taken over on {day}.")
        inviting.set_rate(wave, an_hour=rate, now=timezone.now())
        left = counted(inviting.to_invite(day).count(), "customers")
        self.say(
            f"{left} to invite: " + (f"the sweep sends {rate} an hour." if rate else "stopped.")
        )

from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.utils import timezone

from billing.delivery.sending import release
from billing.documents.pdf import weasyprint
from billing.jobs import record
from billing.models import Bill
from billing.runs.run import run_billing
from common.formats import counted
from revma.management.base import RevmaCommand, add_date, progress
from revma.management.commands.deliver_bills import deliver

SHOWN = 100


class Command(RevmaCommand):
    help = "Issue the bills that are due, then render and send them."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_date(parser)
        parser.add_argument("--no-deliver", action="store_true", help="Issue, but send nothing.")
        parser.add_argument("--dry-run", action="store_true", help="Show what would be issued.")

    def handle(self, *, no_deliver: bool, dry_run: bool, **options: Any) -> None:
        day, sends = options["date"] or self.today, not (no_deliver or dry_run)
        if sends and settings.CELERY_TASK_ALWAYS_EAGER:
            weasyprint()  # Without its library, say so before anything is issued.
        started_at = timezone.now()
        outcome = run_billing(
            day, today=self.today, deliver=sends, preview=dry_run, track=progress("Billing")
        )
        if not dry_run:
            done = {"bills issued": outcome.count}
            record.done_by_hand("run_billing", day, done, started_at=started_at)
        kinds = ", ".join(f"{count} {kind}" for kind, count in outcome.issued.items())
        verb = "would issue" if dry_run else "issued"
        self.say(
            f"{day}: {verb} {counted(outcome.count, 'bills')}{f' ({kinds})' if kinds else ''} "
            f"for {outcome.total} €; {len(outcome.held)} held."
        )
        for line in outcome.listed:
            self.say(f"  {line}")
        for word, setbacks in (("Held", outcome.held), ("Not billed", outcome.skipped)):
            for each in setbacks[:SHOWN]:
                self.say(f"  {word} {each.supply_number}: {each.reason}")
            if len(setbacks) > SHOWN:
                self.say(f"  {word}: {len(setbacks) - SHOWN} more, which the back office lists.")
        if sends:
            release(Bill.objects.filter(issue_date=day))
            self.say(deliver(today=self.today))

from argparse import ArgumentParser
from datetime import date
from pathlib import Path
from typing import Any

from django.db import transaction
from django.db.models import Count
from django.utils import timezone

from billing.declaring import filing, sending
from billing.models import TaxDocument
from billing.tasks import send_tax_documents
from billing.tax import making
from common.formats import counted
from common.periods import Period
from revma.management.base import RevmaCommand, day_argument, writing_to


class Command(RevmaCommand):
    help = "Send the tax documents that wait, or write them as files for a provider."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--output", type=Path, metavar="FOLDER", help="Where the files channel's files go."
        )
        parser.add_argument(
            "--earlier",
            nargs=2,
            type=day_argument,
            metavar=("FIRST_DAY", "LAST_DAY"),
            help="First make those of bills that were issued while their channel was off.",
        )

    def handle(self, *, output: Path | None, earlier: list[date] | None, **_: Any) -> None:
        if earlier:
            self.say(f"Declared {counted(making.declare_earlier(Period(*earlier)), 'bills')}.")
        while output and filing.to_file().exists():
            with transaction.atomic():
                made = filing.make_file(now=timezone.now())
                with writing_to(path := output / f"tax-documents-{made.pk}.xml") as file:
                    file.write(made.request.encode())
            self.say(f"{path}: {counted(made.count, 'documents')}.")
        for channel in sending.channels_with_work(now=timezone.now()):
            send_tax_documents(channel)
        states = TaxDocument.objects.values_list("state").annotate(Count("pk")).order_by("state")
        self.say(", ".join(f"{count} {state}" for state, count in states) or "No documents.")
        if filing.to_file().exists():
            self.say("To put those that wait in files, give --output FOLDER.")
        for failing in sending.failing():
            self.say(f"{failing.name} is failing, and will be tried again: {failing.cause}")

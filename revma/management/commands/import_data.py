from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from common.files.report import Report
from common.files.source import OpenSource
from common.refusals import Refusal
from revma.importing import KINDS, run_import
from revma.management.base import RevmaCommand, progress

SHOWN = 50


class Command(RevmaCommand):
    help = "Import files, each whole or not at all. Repeating an import changes nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=KINDS)
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
        parser.add_argument("--dry-run", action="store_true", help="Check, and store nothing.")
        parser.add_argument("--skip-invalid", action="store_true", help="Keep the good rows.")
        parser.add_argument(
            "--pdfs", type=Path, help="The folder or zip of past bills' PDFs, if not the file's."
        )

    def handle(
        self, *, kind: str, files: list[Path], dry_run: bool, skip_invalid: bool, **more: Any
    ) -> None:
        errors: list[str] = []
        for path in files:
            try:
                with OpenSource.at(
                    path, attachments=Path(more.get("pdfs") or path.parent)
                ) as source:
                    report = run_import(
                        kind,
                        source,
                        today=self.today,
                        dry_run=dry_run,
                        skip_invalid=skip_invalid,
                        track=progress(path.name),
                    )
            except Refusal as refusal:
                errors.append(f"{path}: {refusal.cause}")
                continue
            if report.problem_count and not (skip_invalid and report.counts):
                errors += [*_problems(report), f"Nothing was imported from {path.name}."]
                continue
            for problem in _problems(report):
                self.stderr.write(f"Skipped {problem}")
            self.say(
                f"{path.name}: "
                f"{report.summary}{' (dry run: nothing was stored)' if dry_run else ''}."
            )
            for note in report.notes[:SHOWN]:
                self.say(f"  {note}")
        if errors:
            raise CommandError("\n".join(errors))


def _problems(report: Report) -> list[str]:
    more = report.problem_count - SHOWN
    return [
        *map(str, report.problems[:SHOWN]),
        *([f"{report.file}: {more} more errors."] if more > 0 else []),
    ]

import shutil
from argparse import ArgumentParser
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from common.files.writing import CONTENT_TYPES
from revma.exporting import KINDS, export
from revma.management.base import RevmaCommand, writing_to


class Command(RevmaCommand):
    help = "Export to standard output or to a file."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=KINDS)
        parser.add_argument("--format", choices=CONTENT_TYPES, default="json")
        parser.add_argument("--output", type=Path, metavar="FILE")

    def handle(self, *, kind: str, output: Path | None, **options: Any) -> None:
        # Written aside first, so that a failure leaves no half of a file behind.
        with TemporaryFile() as written:
            export(written, kind, options["format"], today=self.today)
            written.seek(0)
            if output:
                with writing_to(output) as file:
                    shutil.copyfileobj(written, file)
            elif binary := getattr(self.stdout, "buffer", None):
                shutil.copyfileobj(written, binary)
            else:
                self.stdout.write(written.read().decode(), ending="")

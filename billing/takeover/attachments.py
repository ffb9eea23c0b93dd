"""Past bills' PDFs, from a folder or a zip. No name can reach a file outside it."""

import hashlib
import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction

from common.files import bundles
from common.files.report import Report
from common.files.source import MEGABYTE, Source
from common.phrases import Phrase
from common.phrases import gettext_noop as _
from common.refusals import Refusal

LARGEST_PDF = 20 * MEGABYTE
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError)


class Pdfs:
    def __init__(self, place: Path | zipfile.ZipFile | None) -> None:
        self._place = place
        # The names in the file store, each with the name that a row gave.
        self.wanted: dict[str, str] = {}
        self._members: dict[str, str] = {}
        for each in filter(
            _stays_inside, place.namelist() if isinstance(place, zipfile.ZipFile) else ()
        ):
            # Zipping a folder puts its own name in front of every file's.
            self._members.setdefault(_tidy(each).partition("/")[2], each)
            self._members[_tidy(each)] = each

    def name_for(self, given: str, *, number: str) -> str:
        digest = hashlib.sha256(number.encode() + self.read(given)).hexdigest()
        name = f"past-bills/{digest[:2]}/{digest[2:40]}.pdf"
        self.wanted[name] = given
        return name

    def read(self, given: str) -> bytes:
        try:
            with self._open(given) as file:
                content = file.read(LARGEST_PDF + 1)
        except (OSError, KeyError, ValueError, *_ZIP_FAULTS):
            cause = Phrase(_("No readable file has this name in the folder or zip of PDFs."))
            raise Refusal(cause, field="pdf") from None
        if len(content) > LARGEST_PDF or b"%PDF-" not in content[:1024]:
            text = _("The file is not a PDF of up to %(size)s MB.")
            raise Refusal(Phrase(text, size=LARGEST_PDF // MEGABYTE), field="pdf")
        return content

    def _open(self, given: str) -> IO[bytes]:
        if not _stays_inside(given):
            raise _leads_outside()
        if isinstance(self._place, zipfile.ZipFile):
            return self._place.open(self._members[_tidy(given)])
        if self._place is None:
            raise FileNotFoundError
        path = (self._place / _tidy(given)).resolve()
        if not path.is_relative_to(self._place.resolve()):
            raise _leads_outside()
        if not path.is_file():
            raise FileNotFoundError
        return path.open("rb")


@contextmanager
def opened(source: Source, report: Report) -> Iterator[tuple[Iterable[Source], Pdfs]]:
    """Give the tables to read, and their PDFs. One zip may hold both."""
    with _place_of(source) as place:
        tables: Iterable[Source] = [source]
        if isinstance(place, zipfile.ZipFile):
            for name in (each for each in place.namelist() if not _stays_inside(each)):
                report.refuse(Phrase(_("This path leads outside the folder or zip.")), value=name)
            if bundles.is_zip(source):
                tables = _tables_in(place, source.name)
        yield tables, Pdfs(place)


def keep(source: Source, wanted: Mapping[str, str]) -> None:
    with _place_of(source) as place:
        pdfs = Pdfs(place)
        for name, given in wanted.items():
            if not default_storage.exists(name):
                default_storage.save(name, ContentFile(pdfs.read(given)))


def delete_on_commit(names: Iterable[str]) -> None:
    for name in names:
        transaction.on_commit(partial(default_storage.delete, name))


@contextmanager
def _place_of(source: Source) -> Iterator[Path | zipfile.ZipFile | None]:
    given = io.BytesIO(source.content) if bundles.is_zip(source) else source.attachments
    if given is None or (isinstance(given, Path) and given.is_dir()):
        yield given
        return
    try:
        archive = zipfile.ZipFile(given)
    except (OSError, ValueError, *_ZIP_FAULTS):
        raise Refusal(
            Phrase(_("The PDFs are neither in a folder nor in a zip that can be read."))
        ) from None
    with archive:
        yield archive


def _tables_in(archive: zipfile.ZipFile, name: str) -> Iterator[Source]:
    listed = [
        each
        for each in archive.infolist()
        if each.filename.lower().endswith(_TABLES)
        and _stays_inside(each.filename)
        and "__MACOSX" not in each.filename
    ]
    if not listed:
        raise Refusal(Phrase(_("The zip holds no table.")))
    for each in sorted(listed, key=lambda member: member.filename):
        try:
            with archive.open(each) as file:
                table = Source.from_file(file, name=f"{name}/{each.filename}", size=each.file_size)
        except _ZIP_FAULTS:
            raise Refusal(
                Phrase(_("The zip is damaged or has a password. Unpack it first."))
            ) from None
        yield table


def _leads_outside() -> Refusal:
    return Refusal(Phrase(_("This path leads outside the folder or zip.")), field="pdf")


def _stays_inside(name: str) -> bool:
    path = PureWindowsPath(name)
    return not (path.anchor or ".." in path.parts)


def _tidy(name: str) -> str:
    return str(PurePosixPath(name.replace("\\", "/")))

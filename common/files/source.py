"""A file to import, the limits on it, and its decoding."""

import codecs
import os
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import IO

from django.utils.translation import gettext as _

from common.files.libraries import explained
from common.refusals import Refusal

MEGABYTE = 1024 * 1024
MAX_FILE_BYTES = 512 * MEGABYTE
MAX_UNPACKED_BYTES = 2048 * MEGABYTE
MAX_ROWS = 5_000_000
MAX_COLUMNS = 500
MAX_SHEET_CELLS = 60_000_000
MAX_XML_DEPTH = 40
PIECE_BYTES = 4 * MEGABYTE

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GREEK_IN_UTF8 = rb"(?:[\xce\xcf][\x80-\xbf]){3}"
_HEAD_BYTES = 4000
_LONGEST_LINE = MEGABYTE


@dataclass(frozen=True)
class Source:
    name: str
    content: bytes
    # A folder or zip with the files that its rows name.
    attachments: Path | None = None

    @classmethod
    def from_path(cls, path: Path) -> "Source":
        with _opened(path) as file:
            return cls.from_file(file, name=_name_of(path), size=path.stat().st_size)

    @classmethod
    def from_file(cls, file: IO[bytes], *, name: str, size: int) -> "Source":
        # A pipe reports no size, so the read is bounded too.
        content = b"" if size > MAX_FILE_BYTES else file.read(MAX_FILE_BYTES + 1)
        if max(size, len(content)) > MAX_FILE_BYTES:
            raise Refusal(
                _("The file is larger than %(size)s MB. Split it.")
                % {"size": MAX_FILE_BYTES // MEGABYTE}
            )
        return cls(name, content)

    @property
    def is_workbook(self) -> bool:
        return self.head.startswith(b"PK\x03\x04")

    @property
    def is_xml(self) -> bool:
        return self.opening.lstrip().startswith("<")

    @property
    def is_blank(self) -> bool:
        return all(run.isspace() for run in self.runs() if run)

    @property
    def head(self) -> bytes:
        return self.content[:_HEAD_BYTES]

    @property
    def opening(self) -> str:
        """The ASCII near the start of the file, whatever its encoding, to tell formats apart."""
        return self.head.replace(b"\x00", b"").decode("ascii", "ignore")

    def text(self) -> str:
        return "".join(self.pieces())

    def runs(self) -> Iterator[bytes]:
        """Yield the bytes a few megabytes at a time, cut after a line's end where there is one."""
        start = 0
        while run := self._read(start, PIECE_BYTES):
            if len(run) == PIECE_BYTES:
                # A last CR may be the first half of a line's end.
                run = run[: run.rfind(b"\n") + 1 or run.rfind(b"\r", 0, -1) + 1 or None]
            start += len(run)
            yield run

    def pieces(self) -> Iterator[str]:
        """Yield the text in runs of whole lines, so that a large file is never all decoded."""
        if self.head.startswith(b"\xd0\xcf\x11\xe0"):
            raise Refusal(_("This is an old or password-protected Excel file. Save it as .xlsx."))
        decoder, rest, lines = codecs.getincrementaldecoder(self._encoding)(), "", 1
        for run in chain(self.runs(), [b""]):
            try:
                text = rest + decoder.decode(run, final=not run)
            except UnicodeDecodeError as error:
                row = lines + error.object.count(b"\n", 0, error.start)
                cause = _("Line %(line)s is not %(encoding)s text. Save the file as UTF-8.")
                raise Refusal(cause % {"line": row, "encoding": self._encoding}) from error
            if "\x00" in text:
                raise Refusal(_("The file is not text. Save it as CSV (UTF-8) or as .xlsx."))
            cut = text.rfind("\n") + 1 or text.rfind("\r", 0, -1) + 1
            cut = cut or (len(text) if len(text) > _LONGEST_LINE else 0)
            text, rest = (text[:cut], text[cut:]) if run else (text, "")
            lines += run.count(b"\n")
            if text or not run:
                yield text if run else text.rstrip("\x1a")

    def _read(self, start: int, size: int) -> bytes:
        return self.content[start : start + size]

    @cached_property
    def _encoding(self) -> str:
        for mark, encoding in _MARKS:
            if self.head.startswith(mark):
                return encoding
        head = self.head[:200]
        if head.count(0) > len(head) // 20:
            return "utf-16-le" if head[1::2].count(0) >= head[::2].count(0) else "utf-16-be"
        try:
            deque(codecs.iterdecode(self.runs(), "utf-8"), maxlen=0)
        except UnicodeDecodeError:
            # Damaged UTF-8 is refused, because a code page would turn its Greek into nonsense.
            return "utf-8" if self._count(_GREEK_IN_UTF8) else self._greek_code_page()
        return "utf-8"

    def _greek_code_page(self) -> str:
        """Tell the two apart by the few bytes they place differently: Ά, € and the apostrophe."""
        if self._count(rb"[\x80-\x9f]"):
            return "cp1253"
        # 0xA2 is Ά in Windows and an apostrophe in ISO, which follows a letter and ends a word.
        apostrophes = self._count(rb"[\xc1-\xfe]\xa2(?![\xc1-\xfe])")
        iso = self._count(rb"[\xa4\xb6]") or 2 * apostrophes > self._count(b"\xa2")
        return "iso8859-7" if iso else "cp1253"

    def _count(self, pattern: bytes) -> int:
        return sum(len(re.findall(pattern, run)) for run in self.runs())


class OpenSource(Source):
    """A file that stays where it is. Only a reader that asks for `content` holds it whole."""

    _file: IO[bytes]

    def __init__(self, name: str, file: IO[bytes], attachments: Path | None = None) -> None:
        vars(self).update(name=name, _file=file, attachments=attachments)

    @classmethod
    @contextmanager
    def at(cls, path: Path, *, attachments: Path | None = None) -> Iterator[Source]:
        if not path.is_file():  # A pipe can be read only once.
            yield replace(Source.from_path(path), attachments=attachments)
            return
        with _opened(path) as file:
            yield cls(_name_of(path), file, attachments)

    @cached_property
    def content(self) -> bytes:
        size = self._file.seek(0, os.SEEK_END)
        self._file.seek(0)
        return Source.from_file(self._file, name=self.name, size=size).content

    @property
    def head(self) -> bytes:
        return self._read(0, _HEAD_BYTES)

    def _read(self, start: int, size: int) -> bytes:
        self._file.seek(start)
        return self._file.read(size)


def _opened(path: Path) -> IO[bytes]:
    try:
        return path.open("rb")
    except OSError as error:
        raise Refusal(
            _("The file cannot be opened: %(fault)s.") % {"fault": explained(error.strerror)}
        ) from error


def _name_of(path: Path) -> str:
    return os.fsencode(path.name).decode(errors="replace")

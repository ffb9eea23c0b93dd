"""A file to import, the limits on it, and its decoding."""

import codecs
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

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
_GREEK_IN_UTF8 = re.compile(rb"(?:[\xce\xcf][\x80-\xbf]){3}")


@dataclass(frozen=True)
class Source:
    name: str
    content: bytes
    # A folder or zip with the files that its rows name.
    attachments: Path | None = None

    @classmethod
    def from_path(cls, path: Path) -> "Source":
        try:
            with path.open("rb") as file:
                name = os.fsencode(path.name).decode(errors="replace")
                return cls.from_file(file, name=name, size=path.stat().st_size)
        except OSError as error:
            raise Refusal(f"The file cannot be opened: {error.strerror}.") from error

    @classmethod
    def from_file(cls, file: IO[bytes], *, name: str, size: int) -> "Source":
        # A pipe reports no size, so the read is bounded too.
        content = b"" if size > MAX_FILE_BYTES else file.read(MAX_FILE_BYTES + 1)
        if max(size, len(content)) > MAX_FILE_BYTES:
            raise Refusal(f"The file is larger than {MAX_FILE_BYTES // MEGABYTE} MB. Split it.")
        return cls(name, content)

    @property
    def is_workbook(self) -> bool:
        return self.content.startswith(b"PK\x03\x04")

    @property
    def is_xml(self) -> bool:
        return self.opening.lstrip().startswith("<")

    @property
    def opening(self) -> str:
        """The ASCII near the start of the file, whatever its encoding, to tell formats apart."""
        return self.content[:4000].replace(b"\x00", b"").decode("ascii", "ignore")

    def text(self) -> str:
        return "".join(self.pieces())

    def pieces(self) -> Iterator[str]:
        """Yield the text in runs of whole lines, so that a large file is never all decoded."""
        if self.content.startswith(b"\xd0\xcf\x11\xe0"):
            raise Refusal("This is an old or password-protected Excel file. Save it as .xlsx.")
        encoding = _encoding(self.content)
        is_wide = encoding.startswith(("utf-16", "utf-32"))
        for start, end in [(0, len(self.content))] if is_wide else _runs(self.content):
            try:
                text = self.content[start:end].decode(encoding)
            except UnicodeDecodeError as error:
                row = self.content.count(b"\n", 0, start + error.start) + 1
                cause = f"Line {row} is not {encoding} text. Save the file as UTF-8."
                raise Refusal(cause) from error
            if "\x00" in text:
                raise Refusal("The file is not text. Save it as CSV (UTF-8) or as .xlsx.")
            yield text.rstrip("\x1a") if end == len(self.content) else text


def _runs(content: bytes) -> Iterator[tuple[int, int]]:
    start = 0
    while (end := content.find(b"\n", start + PIECE_BYTES) + 1) and end < len(content):
        yield start, end
        start = end
    yield start, len(content)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    if head.count(0) > len(head) // 20:
        return "utf-16-le" if head[1::2].count(0) >= head[::2].count(0) else "utf-16-be"
    try:
        for start, end in _runs(content):
            content[start:end].decode("utf-8")
    except UnicodeDecodeError:
        # Damaged UTF-8 is refused, because a code page would turn its Greek into nonsense.
        return "utf-8" if _GREEK_IN_UTF8.search(content) else _greek_code_page(content)
    return "utf-8"


def _greek_code_page(content: bytes) -> str:
    """Tell the two apart by the few bytes they place differently: Ά, € and the apostrophe."""
    if re.search(rb"[\x80-\x9f]", content):
        return "cp1253"
    # 0xA2 is Ά in Windows and an apostrophe in ISO, which follows a letter and ends a word.
    apostrophes = len(re.findall(rb"[\xc1-\xfe]\xa2(?![\xc1-\xfe])", content))
    iso = re.search(rb"[\xa4\xb6]", content) or 2 * apostrophes > content.count(b"\xa2")
    return "iso8859-7" if iso else "cp1253"

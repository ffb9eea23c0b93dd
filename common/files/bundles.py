"""Files that hold several: a zip, or XML documents joined end to end."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath

from django.utils.translation import gettext as _

from common.files import source as limits
from common.files.source import Source
from common.refusals import Refusal

MAX_MEMBERS = 5000
_DOCUMENT_END = re.compile(r"(</(?:\w+:)?Document\s*>)[\s\ufeff]*(?=<\?xml|<(?:\w+:)?Document\b)")
# A bank's zip has these beside the statements.
_COMPANIONS = (".pdf", ".p7s", ".sig", ".xsl", ".xslt", ".xsd")


def is_zip(source: Source) -> bool:
    """A workbook is a zip too, and is told apart by what it holds."""
    if not source.head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return False
    try:
        names = zipfile.ZipFile(io.BytesIO(source.content)).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return source.name.lower().endswith(".zip")
    return not {"[Content_Types].xml", "xl/workbook.xml", "mimetype"} & set(names)


def members(source: Source) -> Iterator[Source]:
    """Yield a zip's files in order of name. Nothing is written to disk."""
    try:
        with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
            listed = [each for each in archive.infolist() if _is_content(each)]
            _check_size(listed)
            for each in sorted(listed, key=lambda member: member.filename):
                with archive.open(each) as file:
                    name = f"{source.name}/{each.filename}"
                    yield Source.from_file(file, name=name, size=each.file_size)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise Refusal(_("The zip is damaged or has a password. Unpack it first.")) from error


def is_companion(source: Source) -> bool:
    return source.name.lower().endswith(_COMPANIONS)


def documents(source: Source) -> list[Source]:
    """Cut a file of ISO 20022 messages into one for each."""
    if len(re.findall(rb"</(?:\w+:)?Document\s*>", source.content.replace(b"\0", b""))) < 2:
        return [source]
    texts = _DOCUMENT_END.sub("\\1\0", source.text()).split("\0")
    return [Source(source.name, each.encode()) for each in texts]


def _is_content(member: zipfile.ZipInfo) -> bool:
    parts = PurePosixPath(member.filename).parts
    litter = ("__MACOSX", "Thumbs.db", "desktop.ini", ".DS_Store")
    return not member.is_dir() and not any(part in litter for part in parts)


def _check_size(listed: list[zipfile.ZipInfo]) -> None:
    if len(listed) > MAX_MEMBERS or sum(each.file_size for each in listed) > limits.MAX_FILE_BYTES:
        raise Refusal(
            _("The zip has more than %(count)s files, or unpacks to over %(size)s MB. Split it.")
            % {"count": MAX_MEMBERS, "size": limits.MAX_FILE_BYTES // limits.MEGABYTE}
        )

"""XML from banks and publishers, read with entities off and without namespaces."""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring, iterparse
from django.utils.translation import gettext as _

from common import formats
from common.files import source as limits
from common.files.libraries import explained
from common.files.source import Source
from common.refusals import Refusal

MAX_OPEN_ELEMENTS = 5_000_000


def elements(source: Source, *names: str) -> Iterator[Element]:
    """Yield each named element when it is complete, then drop it to keep memory flat."""
    parents: list[Element] = []
    held, held_before = 0, []
    try:
        for event, element in iterparse(_stream(source), ("start", "end"), forbid_dtd=True):
            if event == "start":
                parents.append(element)
                held_before.append(held)
                held += 1
                if len(parents) > limits.MAX_XML_DEPTH:
                    raise Refusal(
                        _("The XML is nested more than %(depth)s deep.")
                        % {"depth": limits.MAX_XML_DEPTH}
                    )
                if held > MAX_OPEN_ELEMENTS:
                    raise Refusal(
                        _("One record has more than %(count)s XML elements.")
                        % {"count": formats.number(MAX_OPEN_ELEMENTS)}
                    )
                continue
            parents.pop()
            before = held_before.pop()
            element.tag = element.tag.rpartition("}")[2]
            if element.tag in names:
                yield element
                if parents:
                    parents[-1].remove(element)
                held = before
    except DefusedXmlException as error:
        raise Refusal(
            _("The XML declares a document type or entities, which are not read.")
        ) from error
    except (ParseError, LookupError, ValueError) as error:
        raise Refusal(_("The XML is damaged: %(fault)s.") % {"fault": explained(error)}) from error


def whole_tree(text: str) -> Element:
    """Parse a short text, such as a server's answer. The parser's own errors pass through."""
    root: Element = fromstring(_undeclared(text), forbid_dtd=True)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_at(element: Element | None, *paths: str) -> str:
    """Return the text at the first of `paths` that has any."""
    if element is not None:
        for path in paths:
            if text := " ".join((element.findtext(path) or "").split()):
                return text
    return ""


def _stream(source: Source) -> io.IOBase:
    # An editor that saves in another encoding leaves the old declaration in place, so only a
    # declared single-byte encoding is believed, and only if the bytes are not UTF-8.
    if re.search(r"""encoding=["'](iso|windows)""", source.opening[:100], re.IGNORECASE):
        try:
            source.content.decode("utf-8")
        except UnicodeDecodeError:
            if b"\x00" not in source.content[:100]:
                return io.BytesIO(source.content.lstrip())
    return io.BytesIO(_undeclared(source.text()).encode())


def _undeclared(text: str) -> str:
    return re.sub(r"^[\s\ufeff]*(<\?xml.*?\?>)?", "", text, count=1, flags=re.DOTALL)

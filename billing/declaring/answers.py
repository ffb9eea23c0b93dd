"""Reads what ΑΑΔΕ and providers answer. Elements are found by name, in any order."""

import re
from datetime import date, datetime
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from msgspec import Struct

from billing.tax.channels import ChannelFault
from common.files.xml import text_at, whole_tree
from common.phrases import Phrase, gettext_noop

MARK = re.compile(r"[1-9][0-9]{0,17}")
UID = re.compile(r"[0-9A-Za-z]{20,64}")
AUTHENTICATION_CODE = re.compile(r"[0-9A-Za-z+/=_-]{1,100}")
URL = re.compile(r"https://[!-~]{1,492}")
_LONGEST_MESSAGE = 500


class Registration(NamedTuple):
    mark: int
    uid: str = ""
    authentication_code: str = ""
    url: str = ""


class Answer(NamedTuple):
    """With neither a registration nor errors, it says nothing that can be relied on."""

    place: int | None
    registration: Registration | None
    errors: list[tuple[str, str]]
    technical: bool


class Listed(NamedTuple):
    type: str
    series: str
    aa: str
    registration: Registration


class Page(NamedTuple):
    """`following` is what to add to the query for the next page."""

    invoices: list[Listed]
    following: dict[str, str]


class Search(Struct, frozen=True):
    """A reading of one day's listing, from the MARK `after`."""

    day: date
    after: int
    started_at: datetime
    following: dict[str, str] = {}


def read_answers(text: str) -> list[Answer]:
    return [_answer(each) for each in _root(text, "ResponseDoc").iter("response")]


def read_page(text: str) -> Page:
    root = _root(text, "RequestedDoc")
    invoices = []
    for each in root.iterfind("invoicesDoc/invoice"):
        if not (found := _registration(each, "mark", "uid", "qrCodeUrl")):
            raise ChannelFault(Phrase(gettext_noop("A listed document has no MARK.")), answer=text)
        if not text_at(each, "cancelledByMark"):
            header = (text_at(each, f"invoiceHeader/{n}") for n in ("invoiceType", "series", "aa"))
            invoices.append(Listed._make([*header, found]))
    keys = {n: text_at(root, f"continuationToken/{n}") for n in ("nextPartitionKey", "nextRowKey")}
    return Page(invoices, keys if any(keys.values()) else {})


def _answer(response: Element) -> Answer:
    index, status = text_at(response, "index"), text_at(response, "statusCode")
    errors = [
        (text_at(each, "code")[:20], text_at(each, "message")[:_LONGEST_MESSAGE])
        for each in response.iter("error")
    ]
    return Answer(
        int(index) if re.fullmatch("[0-9]{1,9}", index) else None,
        _registration(response, "invoiceMark", "invoiceUid", "qrUrl"),
        [] if status in ("Success", "") else errors or [("", status[:_LONGEST_MESSAGE])],
        status == "TechnicalError",
    )


def _registration(element: Element, mark: str, uid: str, url: str) -> Registration | None:
    def sound(name: str, shape: re.Pattern[str]) -> str:
        return text if shape.fullmatch(text := text_at(element, name)) else ""

    if not (digits := sound(mark, MARK)):
        return None
    code = sound("authenticationCode", AUTHENTICATION_CODE)
    return Registration(int(digits), sound(uid, UID), code, sound(url, URL))


def _root(text: str, name: str) -> Element:
    try:
        root = whole_tree(text)
        if root.tag == "string":
            root = whole_tree(root.text or "")
    except (ParseError, DefusedXmlException):
        raise ChannelFault(
            Phrase(gettext_noop("The answer is not XML that can be read.")), answer=text
        ) from None
    if root.tag != name:
        raise ChannelFault(
            Phrase(gettext_noop("The answer is no %(name)s."), name=name), answer=text
        )
    return root
